"""What the place where a search ended says of the likelihood: a status, and a role for each parameter."""

import enum
from typing import NamedTuple

import numpy as np

from ..lifetimes import Range
from ._coordinates import Coordinates
from ._matrices import definite_inverse
from ._newton import REGULAR, SETTLED, Run, at_pole
from ._objective import LIMIT
from ._runner import take


class Status(enum.StrEnum):
    """How a fit ended. Each compares equal to its name in lower case."""

    CONVERGED = "converged"
    BOUNDARY = "boundary"
    NO_MAXIMUM = "no_maximum"
    NOT_IDENTIFIED = "not_identified"
    NOT_CONVERGED = "not_converged"

    def __repr__(self) -> str:
        return repr(self.value)


STATUSES = tuple(Status)


class Role(enum.IntEnum):
    """Those up to AT_ZERO have an estimate."""

    ESTIMATED = 0
    FIXED = 1
    AT_ZERO = 2  # or at the other edge that a range may have
    RISES = 3  # runs off upwards
    FALLS = 4
    AT_SPIKE = 5  # a threshold that runs into a failure time
    DRAGGED = 6  # belongs to a component of which another parameter runs off
    ON_RIDGE = 7
    WITHOUT_EFFECT = 8
    UNSETTLED = 9


class Solution(NamedTuple):
    """Each array has the data sets on its first axis."""

    values: np.ndarray  # [parameter]; where there is no estimate, the place at which the search stopped
    covariance: np.ndarray  # [parameter, parameter]; 0 where fixed, NaN where there is none
    loglik: np.ndarray
    status: np.ndarray  # index into STATUSES
    role: np.ndarray  # [parameter]
    swaps: np.ndarray  # [component]: see `label_swaps`
    rival: np.ndarray  # the log-likelihood of the next best regular maximum, or -inf
    seen_unbounded: np.ndarray  # whether the likelihood rose without limit from any start
    is_possible: np.ndarray  # False where no start gave the data any probability


_FAR = 8.0  # a factor of 3,000 from the best guess
_FADED = 1e-7  # information below this is a standard error of 3,000 in the log of a parameter
_FLAT = 1e-7  # in the eigenvalues of the information, scaled to a unit diagonal
_POLE_DISTANCE = 1e-5  # about where a run stops, in the log of a threshold


def _diagonal(run: Run) -> np.ndarray:
    return np.diagonal(run.point.information, axis1=-2, axis2=-1)


def _at_spike(run: Run) -> np.ndarray:
    return at_pole(run.point.gradient, _diagonal(run))


def is_unbounded(run: Run, origin: np.ndarray) -> np.ndarray:
    is_far = np.abs(run.progress.x - origin).max(-1) > _FAR
    is_steep = np.abs(run.point.gradient).max(-1) > 0.05
    return (run.progress.stand != REGULAR) & ((is_far & is_steep) | _at_spike(run).any(-1))


def pole_count(run: Run) -> np.ndarray:
    return _at_spike(run).sum(-1)


def comparable_value(run: Run) -> np.ndarray:
    """The log-likelihood as if each pole, c log(1 / distance), had been approached equally closely."""
    at_spike = _at_spike(run)
    gradient, curvature = np.where(at_spike, np.abs(run.point.gradient), 1.0), np.where(at_spike, -_diagonal(run), 1.0)
    distance = gradient / curvature
    return run.point.value + np.sum(at_spike * gradient * distance * np.log(distance / _POLE_DISTANCE), -1)


def is_finished(run: Run) -> np.ndarray:
    return (run.progress.stand == REGULAR) | (run.progress.stand == SETTLED)


def judge(
    coordinates: Coordinates,
    run: Run,
    origin: np.ndarray,
    swaps: np.ndarray,
    rival: np.ndarray,
    seen_unbounded: np.ndarray,
) -> Solution:
    is_regular = run.progress.stand == REGULAR
    # The last step is too short to need checking, and squares the error.
    x = run.progress.x + np.where(is_regular[:, None], run.point.step, 0.0)
    loglik = run.point.value + np.where(is_regular, run.point.gain / 2, 0.0)
    role = np.tile(np.where(coordinates.is_free, Role.ESTIMATED, Role.FIXED), (len(x), 1))
    is_free = coordinates.is_free
    is_pair = is_regular[:, None, None] & is_free[:, None] & is_free
    covariance = definite_inverse(np.where(is_pair, run.point.information, np.eye(len(is_free)))) * is_pair
    odd = np.flatnonzero(~is_regular)
    if len(odd):
        role[odd], covariance[odd] = _diagnose(coordinates, take(run, odd), origin[odd])

    if coordinates.centring.centre is not None:
        matrix = coordinates.centring.matrix
        covariance = (
            matrix @ (covariance * (role != Role.AT_ZERO)[:, None] * (role != Role.AT_ZERO)[..., None]) @ matrix.T
        )
        # A family's value at the reference is unknown where a coefficient is.
        is_open = ((role > Role.AT_ZERO) @ (matrix != 0).T) & (role == Role.ESTIMATED)
        role = np.where(is_open, Role.ON_RIDGE, role)
    role, slopes = role[:, coordinates.index], coordinates.slopes(x)
    covariance = covariance[:, coordinates.index[:, None], coordinates.index]
    with np.errstate(over="ignore", invalid="ignore"):  # only for parameters that ran off
        slopes = np.where(role > Role.FIXED, np.nan, slopes)
        covariance = covariance * slopes[:, :, None] * slopes[:, None]

    # Swapping components that are all at the same edge changes nothing.
    has_substance = (role != Role.AT_ZERO) @ (coordinates.component[:, None] == np.arange(swaps.shape[1]))
    for j in np.flatnonzero((swaps >= 0).any(0)):
        swaps[~((swaps == swaps[:, j, None]) & has_substance).any(1), j] = -1
    has = lambda *roles: np.isin(role, roles).any(1)  # noqa: E731
    findings = {
        Status.NO_MAXIMUM: has(Role.RISES, Role.FALLS, Role.AT_SPIKE),
        Status.NOT_CONVERGED: has(Role.UNSETTLED) | ~np.isfinite(loglik),
        Status.NOT_IDENTIFIED: has(Role.ON_RIDGE, Role.WITHOUT_EFFECT) | (swaps >= 0).any(1),
        Status.BOUNDARY: has(Role.AT_ZERO),
    }
    status = np.select(list(findings.values()), [STATUSES.index(s) for s in findings], STATUSES.index(Status.CONVERGED))
    values = np.where(role == Role.AT_ZERO, [kind.edge for kind in coordinates.parameter_ranges], coordinates.values(x))
    return Solution(values, covariance, loglik, status, role, swaps, rival, seen_unbounded, np.isfinite(loglik))


def siblings_of(coordinates: Coordinates) -> np.ndarray:
    """[coordinate, coordinate] flags. A tied parameter may stay well determined when one of its components runs off."""
    owners = coordinates.owners
    return owners @ owners.T & (owners.sum(1) == 1) | np.eye(len(coordinates), dtype=bool)


def _is_faded(coordinates: Coordinates, run: Run) -> np.ndarray:
    return coordinates.is_free & (np.abs(_diagonal(run)) < _FADED) & (np.abs(run.point.gradient) < _FADED)


def _is_low(coordinates: Coordinates, run: Run, origin: np.ndarray) -> np.ndarray:
    return _is_faded(coordinates, run) & ((run.progress.x - origin) * coordinates.outward > 2)


def departures(coordinates: Coordinates, run: Run, origin: np.ndarray) -> np.ndarray:
    """[set, coordinate] flags of those that seem to run off, other than to an edge that their range includes."""
    x, is_settled = run.progress.x, (run.progress.stand == SETTLED)[:, None]
    distance = np.abs(x - origin)
    # On a ridge Newton's method lands and stays. Towards an asymptote it keeps moving while the gain dies away.
    creeps = is_settled & (np.abs(x - run.progress.mark) > 0.1)
    is_on_plateau = _is_faded(coordinates, run) & (distance > 0.3)
    is_at_limit = coordinates.is_free & (np.abs(x) >= LIMIT)
    has_left = creeps | is_on_plateau | is_at_limit | (~is_settled & (distance > _FAR))
    return has_left & ~_is_low(coordinates, run, origin)


def _diagnose(coordinates: Coordinates, run: Run, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roles and covariance, by coordinate, for runs that did not end at a regular maximum."""
    x, gradient, is_free = run.progress.x, run.point.gradient, coordinates.is_free
    travel, is_settled = x - origin, (run.progress.stand == SETTLED)[:, None]
    siblings = siblings_of(coordinates)

    is_faded, is_low = _is_faded(coordinates, run), _is_low(coordinates, run, origin)
    is_at_limit = is_free & (np.abs(x) >= LIMIT)
    pulls_inward = -coordinates.outward * gradient > 1e-2 * np.exp(np.minimum(-coordinates.outward * travel, 0))
    at_zero, at_spike = is_low & ~pulls_inward, _at_spike(run)
    has_left = departures(coordinates, run, origin)
    is_dragged = is_free & ((has_left | at_spike) @ siblings)
    runs_off = has_left | (is_dragged & ~is_low & (np.abs(travel) > _FAR / 2))

    # Profile out whatever still has an effect. A parameter with no part in a flat direction keeps its variance.
    counts = is_free & ~is_faded & ~is_at_limit & (is_settled | ~is_dragged) & (_diagonal(run) != 0)
    scale = np.where(counts, 1 / np.sqrt(np.where(counts, np.abs(_diagonal(run)), 1.0)), 0.0)
    scaled = (
        np.nan_to_num(run.point.information * scale[:, :, None] * scale[:, None])
        + np.eye(len(coordinates)) * ~counts[:, None]
    )
    curvature, directions = np.linalg.eigh(scaled)
    part_in = lambda chosen: counts & (np.sum(directions**2 * chosen[:, None], -1) > 1e-8)  # noqa: E731
    # Next to a ridge the curvature along it is of the size of the gradient that remains.
    remaining = np.einsum("sij,si->sj", directions**2, np.nan_to_num(np.abs(gradient) * scale**2))
    flat = _FLAT + 100 * remaining * is_settled
    inverse = (directions / np.where(curvature > flat, curvature, np.inf)[:, None]) @ directions.swapaxes(1, 2)
    covariance = inverse * scale[:, :, None] * scale[:, None]
    gain = np.einsum("si,sij,sj->s", gradient, covariance, gradient)[:, None]

    # A threshold was stopped at an arbitrary distance from its pole, so whatever responds to its component is too.
    is_beside_spike = is_free & (at_spike @ siblings)
    own_scale = is_beside_spike / np.sqrt(np.maximum(np.abs(_diagonal(run)), _FADED))
    response = inverse @ np.nan_to_num(run.point.information * scale[:, :, None] * own_scale[:, None])
    follows_spike = counts & (np.abs(response).max(-1) > 1e-6)

    # A shape with no effect at the maximum, as when half have failed at the one inspection, still sets the errors of
    # the rest of its component: they are on a ridge that happens to lie along it.
    is_positive = np.array([kind is Range.POSITIVE for kind in coordinates.ranges])
    is_beside_idle = counts & ((is_faded & is_positive) @ siblings)
    is_on_straight_ridge = is_beside_idle | (is_faded & is_positive & (is_beside_idle @ siblings))

    # Where the likelihood has not settled, the rest keep their estimates only if they are at rest themselves.
    is_unsettled = ~is_settled & (~is_dragged.any(1, keepdims=True) | ~(gain < 1e-8))
    findings = {
        Role.FIXED: np.broadcast_to(~is_free, x.shape),
        Role.AT_SPIKE: at_spike,
        Role.RISES: runs_off & (travel > 0),
        Role.FALLS: runs_off,
        Role.DRAGGED: is_dragged | follows_spike,
        Role.UNSETTLED: is_unsettled | part_in(curvature < -100 * _FLAT - flat) | (is_low & pulls_inward),
        Role.AT_ZERO: at_zero,
        Role.ON_RIDGE: part_in(curvature <= flat) | is_on_straight_ridge,
        Role.WITHOUT_EFFECT: is_faded,
    }
    return np.select(list(findings.values()), list(findings), Role.ESTIMATED), covariance
