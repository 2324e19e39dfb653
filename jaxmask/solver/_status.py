"""What the place where a search ended says of the likelihood: estimates, their covariance and a status."""

import enum
from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules, take, with_flagged_rows
from ._coordinates import Coordinates
from ._matrices import definite_inverse
from ._newton import Run
from ._on_bounds import swaps_within_bounds
from ._roles import Role, roles_and_covariance
from ._rounds import Best
from ._spurious import with_spurious_populations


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


class Solution(NamedTuple):
    """Each array has the data sets on its first axis."""

    values: Numbers  # [parameter]; where there is no estimate, the place at which the search stopped
    covariance: Numbers  # [parameter, parameter]; 0 where fixed, NaN where there is none
    loglik: Numbers
    status: Numbers  # index into STATUSES
    role: Numbers  # [parameter]
    swaps: Numbers  # [component]: see `label_swaps`
    rival: Numbers  # the log-likelihood of the next best regular maximum, or -inf
    seen_unbounded: Numbers  # whether the likelihood rose without limit from any start
    is_possible: Numbers  # False where no start gave the data any probability


@numpy_rules()
def classify(coordinates: Coordinates, best: Best, origin: Numbers, swaps: Numbers, is_real: Numbers) -> Solution:
    """For the best run of each data set. `origin` is its first start."""
    run, rival, seen_unbounded, *_ = best
    xp, is_regular = namespace(run), run.is_regular
    coordinates = coordinates.for_each(len(origin))
    # The last step is too short to need checking, and squares the error.
    x = run.progress.x + xp.where(is_regular[:, None], run.point.step, 0.0)
    loglik = run.point.value + xp.where(is_regular, run.point.gain / 2, 0.0)

    role, covariance = with_flagged_rows(
        _as_if_regular(coordinates, run),
        is_real & ~is_regular,
        lambda sets: roles_and_covariance(coordinates, take(run, sets), origin[sets]),
    )
    role = with_spurious_populations(coordinates, run, role, best.without)
    if coordinates.has_bounds:
        side = coordinates.sides(x)
        role = xp.where((side != 0) & (role == Role.ESTIMATED), Role.AT_ZERO, role)
    role, covariance = _by_parameter(coordinates, x, role, covariance)
    edges = np.array([kind.edge for kind in coordinates.parameter_ranges])
    values = xp.where(role == Role.AT_ZERO, edges, coordinates.values(x))
    if coordinates.has_bounds:
        side, (low, high) = coordinates.sides(x)[:, coordinates.index], coordinates.limits[:, coordinates.index]
        values = xp.where(side < 0, low, xp.where(side > 0, high, xp.clip(values, low, high)))
        swaps = swaps_within_bounds(coordinates, swaps, values)
    swaps = _swaps_that_matter(coordinates, swaps, role)
    status = _status(role, swaps, loglik)
    return Solution(values, covariance, loglik, status, role, swaps, rival, seen_unbounded, xp.isfinite(loglik))


def _as_if_regular(coordinates: Coordinates, run: Run) -> tuple[Numbers, Numbers]:
    """The roles, and the inverse of the observed information."""
    xp, is_free = namespace(run), coordinates.is_free
    is_pair = run.is_regular[:, None, None] & (is_free[:, None] & is_free)
    covariance = definite_inverse(xp.where(is_pair, run.point.information, np.eye(len(is_free)))) * is_pair
    return xp.broadcast_to(np.where(is_free, Role.ESTIMATED, Role.FIXED), run.progress.x.shape), covariance


def _by_parameter(coordinates: Coordinates, x: Numbers, role: Numbers, covariance: Numbers) -> tuple[Numbers, Numbers]:
    """From the centred coordinates, by the delta method."""
    xp, index = namespace(x), coordinates.index
    if coordinates.centring.centre is not None:
        matrix, varies = coordinates.centring.matrix, role != Role.AT_ZERO
        covariance = matrix @ (covariance * varies[:, None] * varies[..., None]) @ matrix.swapaxes(1, 2)
        # A family's value at the reference is unknown where a coefficient is.
        is_open = ((role > Role.AT_ZERO)[:, None] & (matrix != 0)).any(-1) & (role == Role.ESTIMATED)
        role = xp.where(is_open, Role.ON_RIDGE, role)
    slopes = xp.where(role[:, index] > Role.FIXED, np.nan, coordinates.slopes(x))
    return role[:, index], covariance[:, index[:, None], index] * slopes[:, :, None] * slopes[:, None]


def _swaps_that_matter(coordinates: Coordinates, swaps: Numbers, role: Numbers) -> Numbers:
    """Swapping components that are all at the same edge changes nothing."""
    is_inside = (role != Role.AT_ZERO) @ (coordinates.component[:, None] == np.arange(swaps.shape[1]))
    return namespace(swaps).where(((swaps[:, None] == swaps[..., None]) & is_inside[:, None]).any(-1), swaps, -1)


def _status(role: Numbers, swaps: Numbers, loglik: Numbers) -> Numbers:
    xp = namespace(role)

    def has(*roles: Role) -> Numbers:
        return (role[..., None] == np.array(roles)).any((1, 2))

    findings = {
        Status.NO_MAXIMUM: has(Role.RISES, Role.FALLS, Role.AT_SPIKE),
        Status.NOT_CONVERGED: has(Role.UNSETTLED) | ~xp.isfinite(loglik),
        Status.NOT_IDENTIFIED: has(Role.ON_RIDGE, Role.WITHOUT_EFFECT) | (swaps >= 0).any(1),
        Status.BOUNDARY: has(Role.AT_ZERO),
    }
    return xp.select(list(findings.values()), list(map(STATUSES.index, findings)), STATUSES.index(Status.CONVERGED))
