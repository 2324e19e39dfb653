"""The log-likelihood that a profile is taken of, where some components have no estimate.

Two things set it apart from the plain one. A component whose likelihood is unbounded is held still, if the others do
not depend on it. And a component with no failures gets the exact bound in place of the chi-squared one.
"""

import numpy as np
from scipy.special import log_ndtr

from .._arrays import take
from ..execution import Runner, put
from ..solver import STATUSES, Point, Role, Solution, Status

_LEVEL = 1e-8  # a gain in log-likelihood that counts as none


def no_failure_drop(drop: float) -> float:
    """No failure has the chance exp(-fall), so the exact bound lies where that is the tail which `drop` stands for."""
    return float(-log_ndtr(-np.sqrt(2 * drop)))


def _is_level(point: Point, is_free: np.ndarray) -> np.ndarray:
    curvature = 1 + np.abs(np.diagonal(point.information, axis1=1, axis2=2))
    return ((np.abs(point.gradient) < np.sqrt(_LEVEL * curvature)) | ~is_free).all(1) & np.isfinite(point.value)


class Profiled:
    """Each array has the data sets on its first axis. `never_failed` flags components, and `guess` is a plain start."""

    def __init__(
        self, runner: Runner, solution: Solution, guess: np.ndarray, drop: float, never_failed: np.ndarray
    ) -> None:
        coordinates, everyone = runner.coordinates, np.arange(len(solution.loglik))
        self.runner, self.centre, self.top = runner, coordinates.from_values(solution.values), solution.loglik.copy()
        self.is_lost = solution.role[:, coordinates.first] > Role.AT_ZERO
        self.at_centre = runner.evaluate(everyone, self.centre)

        # A likelihood that rises towards a limit has a region too. One that rises without limit has none.
        is_inside = ~coordinates.is_on_bound(solution.values)[:, coordinates.first]
        is_level = _is_level(self.at_centre, coordinates.is_free & is_inside) & (
            np.abs(self.at_centre.value - self.top) < 1e-4
        )
        is_level &= (solution.role != Role.AT_SPIKE).all(1)
        is_unbounded = (solution.status == STATUSES.index(Status.NO_MAXIMUM)) & ~is_level
        self.is_held = self.is_lost & is_unbounded[:, None]
        self.is_free = coordinates.is_free & ~self.is_held
        self.exists = solution.is_possible & ~is_unbounded & (solution.status != STATUSES.index(Status.NOT_CONVERGED))
        if len(sets := np.flatnonzero(is_unbounded & self.is_free.any(1))):
            # The others have a region of their own if their maximum stays put when these are moved off their spike.
            self.centre[sets] = np.where(self.is_held, guess, self.centre)[sets]
            put(self.at_centre, sets, point := runner.evaluate(sets, self.centre[sets]))
            self.top[sets], self.exists[sets] = point.value, _is_level(point, (self.is_free & is_inside)[sets])

        self.has_no_failures = self.is_free & ~(~never_failed @ coordinates.owners.T)
        self.share = drop / no_failure_drop(drop)

    def evaluate(self, sets: np.ndarray, x: np.ndarray) -> Point:
        """The fall that is due to components with no failures counts only by `share`, so they reach the exact bound."""
        point = self.runner.evaluate(sets, x)
        if not len(runs := np.flatnonzero(self.has_no_failures[sets].any(1))):
            return point
        is_other, whole = ~self.has_no_failures[sets[runs]], take(point, runs)
        rest = self.runner.evaluate(sets[runs], np.where(is_other, x[runs], self.centre[sets[runs]]))
        is_pair = is_other[:, :, None] & is_other[:, None]
        with np.errstate(invalid="ignore"):  # at a place that is impossible
            blend = whole._replace(
                value=self.share * whole.value + (1 - self.share) * rest.value,
                gradient=self.share * whole.gradient + (1 - self.share) * rest.gradient * is_other,
                information=self.share * whole.information + (1 - self.share) * rest.information * is_pair,
            )
        # Outside a series system, a component that never fails can make the others' failures less likely.
        is_fall = rest.value >= whole.value - _LEVEL
        put(point, runs[is_fall], take(blend, is_fall))
        return point
