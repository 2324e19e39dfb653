"""Each row's pull on each estimate."""

from collections.abc import Callable

import numpy as np

from .._errors import DataError
from ..likelihood import log_likelihood
from ..model import with_values
from ..solver import Role
from ..table import LifeData
from ._estimates import Estimates

_STEP = 1e-4  # in standard errors; the central difference then has about eight digits


def influence(fit: Estimates) -> np.ndarray:
    """[row, parameter]: d estimate / d count, which is the covariance times the score of one system of the row."""
    return fit.once("influence", lambda: _influence(fit))


def _influence(fit: Estimates) -> np.ndarray:
    """That product is the slope of the row's log-likelihood along a column of the covariance.

    It is taken as a difference of values, as those compile far faster than derivatives by row would.
    """
    solution, table, errors = fit.solution, fit.table, fit.std_errors()
    number, first = table.distinct()
    found = np.where(solution.role == Role.FIXED, 0.0, np.full((len(first), len(errors)), np.nan))
    if not (is_regular := errors > 0).any():
        return found[number]
    counts = np.bincount(number, table.count)
    rows, row_loglik = _single_systems(fit, table.take(first), counts)
    unit = np.sqrt(table.mean_weight()[0])  # the scale of the weights must not set the step
    for i in np.flatnonzero(is_regular):
        direction = np.where(is_regular, np.nan_to_num(solution.covariance[i]), 0) / errors[i]
        step = _STEP * unit * _room(fit, unit * direction)
        above, below = (row_loglik(solution.values + sign * step * direction) for sign in (1, -1))
        with np.errstate(invalid="ignore"):
            found[rows, i] = errors[i] * (above - below) / (2 * step)
    return found[number]


def _single_systems(
    fit: Estimates, table: LifeData, counts: np.ndarray
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Rows, and the log-likelihood of one system of each as a function of the parameters."""

    def row_loglik(values: np.ndarray) -> np.ndarray:
        return np.asarray(log_likelihood(with_values(fit.fitted, map(np.asarray, values)), singles, per_row=True))

    rows = np.arange(len(table))
    singles = table.take(rows, np.ones(len(rows)))
    if not counts.all():
        try:
            row_loglik(fit.solution.values)
        except DataError:  # a row with a count of 0 may report a set to which the masking gives no chance
            rows = np.flatnonzero(counts)
            singles = table.take(rows, np.ones(len(rows)))
    return rows, row_loglik


def _room(fit: Estimates, direction: np.ndarray) -> float:
    """A share of `direction`, at most 1, that keeps the parameters in range on both sides."""
    ranges, values = fit.coordinates.parameter_ranges, fit.solution.values
    for share in 0.5 ** np.arange(40):
        ends = zip(ranges, values + share * direction, values - share * direction, strict=True)
        if all(above == below or (kind.contains(above) and kind.contains(below)) for kind, above, below in ends):
            return share
    return 0.5**40
