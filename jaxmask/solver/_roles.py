"""What became of each coordinate in a run that did not end at a regular maximum."""

import enum
from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace
from ..lifetimes import Range
from ._coordinates import Coordinates
from ._newton import LIMIT, RUNNING, SETTLED, Run, at_pole

_FAR = 8.0  # a factor of 3,000 from the best guess
_FADED = 1e-7  # information below this is a standard error of 3,000 in the log of a parameter
_FLAT = 1e-7  # in the eigenvalues of the information, scaled to a unit diagonal
_SPENT_GAIN = 1e-6
_POLE_DISTANCE = 1e-5  # about where a run stops, in the log of a threshold


class Role(enum.IntEnum):
    """Those up to AT_ZERO have an estimate."""

    ESTIMATED = 0
    FIXED = 1
    AT_ZERO = 2  # or at the other edge that a range may have, or on a user's bound
    RISES = 3  # runs off upwards
    FALLS = 4
    AT_SPIKE = 5  # a threshold that runs into a failure time, or a population that narrows onto a few
    DRAGGED = 6  # belongs to a component of which another parameter runs off
    ON_RIDGE = 7
    WITHOUT_EFFECT = 8
    UNSETTLED = 9


def _diagonal(run: Run) -> Numbers:
    return run.point.information.diagonal(0, -2, -1)


def poles(run: Run) -> Numbers:
    """[run, coordinate] flags of the thresholds that have run into a failure time."""
    return at_pole(run.point.gradient, _diagonal(run))


def is_unbounded(run: Run, origin: Numbers) -> Numbers:
    is_far, is_steep = abs(run.progress.x - origin).max(-1) > _FAR, abs(run.point.gradient).max(-1) > 0.05
    return ~run.is_regular & ((is_far & is_steep) | poles(run).any(-1))


def comparable_value(run: Run) -> Numbers:
    """The log-likelihood as if each pole, c log(1 / distance), had been approached equally closely."""
    xp, is_pole = namespace(run), poles(run)
    gradient, curvature = xp.where(is_pole, abs(run.point.gradient), 1.0), xp.where(is_pole, -_diagonal(run), 1.0)
    distance = gradient / curvature
    return run.point.value + (is_pole * gradient * distance * xp.log(distance / _POLE_DISTANCE)).sum(-1)


def siblings_of(coordinates: Coordinates) -> np.ndarray:
    """[coordinate, coordinate] flags. A tied parameter may stay well determined when one of its components runs off."""
    owners = coordinates.owners
    return owners @ owners.T & (owners.sum(1) == 1) | np.eye(len(coordinates), dtype=bool)


def _is_faded(coordinates: Coordinates, run: Run) -> Numbers:
    return (abs(_diagonal(run)) < _FADED) & (abs(run.point.gradient) < _FADED) & coordinates.is_free


def _is_near_edge(coordinates: Coordinates, run: Run, origin: Numbers) -> Numbers:
    return _is_faded(coordinates, run) & ((run.progress.x - origin) * coordinates.outward > 2)


def _is_settled(run: Run) -> Numbers:
    return (run.progress.state == SETTLED)[:, None]


def _is_at_limit(coordinates: Coordinates, run: Run) -> Numbers:
    return (abs(run.progress.x) >= LIMIT) & coordinates.is_free


def departures(coordinates: Coordinates, run: Run, origin: Numbers) -> Numbers:
    """[set, coordinate] flags of those that seem to run off, other than to an edge that their range includes."""
    distance = abs(run.progress.x - origin)
    # On a ridge Newton's method lands and stays. Towards an asymptote it keeps moving while the gain dies away.
    # Along a narrow, curved valley it can run out of steps before the gain is quite gone.
    is_spent = (run.progress.state == RUNNING) & (abs(run.point.gain) < _SPENT_GAIN)
    creeps = (_is_settled(run) | is_spent[:, None]) & (abs(run.progress.x - run.progress.last_rise) > 0.1)
    is_on_plateau = _is_faded(coordinates, run) & (distance > 0.3)
    has_left = creeps | is_on_plateau | _is_at_limit(coordinates, run) | (~_is_settled(run) & (distance > _FAR))
    return has_left & ~_is_near_edge(coordinates, run, origin)


class _Spectrum(NamedTuple):
    """The information of the coordinates that still have an effect, scaled to a unit diagonal."""

    scale: Numbers  # 0 for the others
    inverse: Numbers  # without the flat directions, so that a parameter with no part in them keeps its variance
    is_on_ridge: Numbers
    is_on_saddle: Numbers


def _spectrum(run: Run, has_effect: Numbers) -> _Spectrum:
    xp = namespace(run)
    scale = xp.where(has_effect, 1 / xp.sqrt(abs(_diagonal(run))), 0.0)
    scaled = xp.nan_to_num(run.point.information * scale[:, :, None] * scale[:, None])
    curvature, directions = xp.linalg.eigh(scaled + np.eye(scale.shape[1]) * ~has_effect[:, None])
    # Next to a ridge the curvature along it is of the size of the gradient that remains.
    remaining = (directions**2 * xp.nan_to_num(abs(run.point.gradient) * scale**2)[..., None]).sum(1)
    flat = _FLAT + 100 * remaining * _is_settled(run)
    inverse = (directions / xp.where(curvature > flat, curvature, np.inf)[:, None]) @ directions.swapaxes(1, 2)

    def has_part_in(is_chosen: Numbers) -> Numbers:
        return has_effect & ((directions**2 * is_chosen[:, None]).sum(-1) > 1e-8)

    return _Spectrum(scale, inverse, has_part_in(curvature <= flat), has_part_in(curvature < -100 * _FLAT - flat))


def _follows_pole(coordinates: Coordinates, run: Run, spectrum: _Spectrum) -> Numbers:
    """A threshold was stopped at an arbitrary distance from its pole, so whatever responds to its component is too."""
    xp, is_beside_pole = namespace(run), (poles(run) @ siblings_of(coordinates)) & coordinates.is_free
    own_scale = is_beside_pole / xp.sqrt(xp.maximum(abs(_diagonal(run)), _FADED))
    coupling = xp.nan_to_num(run.point.information * spectrum.scale[:, :, None] * own_scale[:, None])
    return abs(spectrum.inverse @ coupling).max(-1) > 1e-6


def _is_on_straight_ridge(coordinates: Coordinates, run: Run, has_effect: Numbers) -> Numbers:
    """A shape with no effect at the maximum, as when half have failed at the one inspection, still sets the errors of
    the rest of its component: they are on a ridge that happens to lie along it.
    """
    is_idle = _is_faded(coordinates, run) & np.array([kind is Range.POSITIVE for kind in coordinates.ranges])
    is_beside_idle = has_effect & (is_idle @ siblings_of(coordinates))
    return is_beside_idle | (is_idle & (is_beside_idle @ siblings_of(coordinates)))


def roles_and_covariance(coordinates: Coordinates, run: Run, origin: Numbers) -> tuple[Numbers, Numbers]:
    """By coordinate. Whatever still has an effect is profiled out."""
    xp, gradient, travel = namespace(run), run.point.gradient, run.progress.x - origin
    is_faded, is_near_edge = _is_faded(coordinates, run), _is_near_edge(coordinates, run, origin)
    pulls_inward = -coordinates.outward * gradient > 1e-2 * xp.exp(xp.minimum(-coordinates.outward * travel, 0))

    has_left = departures(coordinates, run, origin)
    is_dragged = ((has_left | poles(run)) @ siblings_of(coordinates)) & coordinates.is_free
    runs_off = has_left | (is_dragged & ~is_near_edge & (abs(travel) > _FAR / 2))

    has_effect = ~is_faded & ~_is_at_limit(coordinates, run) & (_diagonal(run) != 0) & coordinates.is_free
    has_effect &= _is_settled(run) | ~is_dragged
    spectrum = _spectrum(run, has_effect)
    covariance = spectrum.inverse * spectrum.scale[:, :, None] * spectrum.scale[:, None]

    # Where the likelihood has not settled, the rest keep their estimates only if they are at rest themselves.
    gain = (gradient[:, :, None] * covariance * gradient[:, None]).sum((1, 2))[:, None]
    is_unsettled = ~_is_settled(run) & (~is_dragged.any(1, keepdims=True) | ~(gain < 1e-8))
    findings = {
        Role.FIXED: xp.broadcast_to(~coordinates.is_free, travel.shape),
        Role.AT_SPIKE: poles(run),
        Role.RISES: runs_off & (travel > 0),
        Role.FALLS: runs_off,
        Role.DRAGGED: is_dragged | (has_effect & _follows_pole(coordinates, run, spectrum)),
        Role.UNSETTLED: is_unsettled | spectrum.is_on_saddle | (is_near_edge & pulls_inward),
        Role.AT_ZERO: is_near_edge,
        Role.ON_RIDGE: spectrum.is_on_ridge | _is_on_straight_ridge(coordinates, run, has_effect),
        Role.WITHOUT_EFFECT: is_faded,
    }
    return xp.select(list(findings.values()), list(map(int, findings)), int(Role.ESTIMATED)), covariance
