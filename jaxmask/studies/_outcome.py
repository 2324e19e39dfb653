"""What one method made of some replications."""

from typing import NamedTuple

import numpy as np

from ..intervals import delta_errors
from ..solver import Role, Solution
from ._targets import Estimands


class Outcome(NamedTuple):
    """Each array has the replications on its first axis. NaN stands for what does not exist."""

    estimate: np.ndarray  # [target]
    std_error: np.ndarray  # [target]
    loglik: np.ndarray
    status: np.ndarray  # index into the statuses
    bounds: np.ndarray | None = None  # [target, lower or upper]; Wald's follow from the errors, and are not stored

    @staticmethod
    def empty(replications: int, targets: int, has_bounds: bool = False) -> "Outcome":
        table = (replications, targets)
        estimate, error, loglik = (np.full(shape, np.nan) for shape in (table, table, replications))
        bounds = np.full((*table, 2), np.nan) if has_bounds else None
        return Outcome(estimate, error, loglik, np.zeros(replications, np.int8), bounds)

    @staticmethod
    def of(estimands: Estimands, found: Solution) -> "Outcome":
        estimate, slopes = estimands.linearised(found.values)
        # A parameter on its boundary counts as known, as it does for the other parameters' errors.
        has_variance = (found.role == Role.ESTIMATED)[:, None]
        error = delta_errors(np.where(has_variance, slopes, 0.0), np.nan_to_num(found.covariance))
        is_void = np.zeros(estimate.shape, bool)
        is_void[:, : len(estimands.coordinates.names)] = found.role > Role.AT_ZERO
        # Where a parameter has run off, a slope of 0 does not show that a function is free of it.
        is_void[:, len(estimands.coordinates.names) :] = is_void.any(1, keepdims=True)
        estimate = np.where(is_void | ~found.is_possible[:, None], np.nan, estimate)
        error = np.where(np.isfinite(estimate) & (error > 0), error, np.nan)
        return Outcome(estimate, error, found.loglik, found.status.astype(np.int8))

    def with_estimate(self, estimate: np.ndarray) -> "Outcome":
        """Another estimate, wherever the maximum gives one."""
        return self._replace(estimate=np.where(np.isnan(self.estimate), np.nan, estimate))
