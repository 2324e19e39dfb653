"""Each row's pull on each estimate, and the rows that decide a result alone."""

from collections.abc import Callable

import numpy as np

from .._errors import DataError, listed
from ..estimation import Estimates, maximum_likelihood
from ..likelihood import log_likelihood
from ..model import with_values
from ..solver import Role
from ..table import LifeData

_STEP = 1e-4  # in standard errors; the central difference then has about eight digits
_SUSPECT = 0.4  # standard errors of pull. A row holds the fit near itself, so its pull understates its effect
_DECISIVE = 1.96  # standard errors: without the row, the estimate leaves its 95% interval
_MOST_SUSPECTS = 3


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
    for i in np.flatnonzero(is_regular):
        direction = np.where(is_regular, np.nan_to_num(solution.covariance[i]), 0) / errors[i]
        step = _STEP * _room(fit, direction)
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


def decisive_rows(fit: Estimates) -> list[str]:
    """A remark for each row of which a single system decides an estimate, as a fit without that system confirms."""
    if fit.draws is not None or fit.tally.sum() < 2:
        return []
    table, errors = fit.table, fit.std_errors()
    # Of components that could swap names, another fit may return either.
    is_judged = (errors > 0) & (fit.solution.swaps < 0)[fit.coordinates.component]
    if not is_judged.any():
        return []
    number = table.distinct()[0]
    pull = np.nan_to_num(np.abs(influence(fit)[:, is_judged]) / errors[is_judged]).max(1) * (table.count > 0)
    suspects = np.flatnonzero(pull > _SUSPECT)
    suspects = suspects[np.unique(number[suspects], return_index=True)[1]]  # one of any equal rows
    suspects = suspects[np.argsort(-pull[suspects], kind="stable")][:_MOST_SUSPECTS]
    return [
        f"{table.source.place(row)} decides a result alone: without {_systems(table, row)}, {listed(changes)}. "
        "Check that record."
        for row in suspects.tolist()
        if (changes := _changes_without(fit, row, is_judged))
    ]


def _systems(table: LifeData, row: int) -> str:
    return "it" if table.count[row] == 1 else "one of its systems"


def _changes_without(fit: Estimates, row: int, is_judged: np.ndarray) -> list[str]:
    """In words, the estimates that are lost, or that leave their Wald interval, with one system fewer."""
    table, coordinates, values = fit.table, fit.coordinates, fit.solution.values
    rows = np.arange(len(table))
    refit = maximum_likelihood(fit.model, table.take(rows, table.count - (rows == row)), coordinates)
    changes, errors = [], fit.std_errors()
    for i in np.intersect1d(np.flatnonzero(is_judged), coordinates.first):
        name, kind, new = coordinates.names[i], coordinates.parameter_ranges[i], refit.values[0, i]
        if refit.role[0, i] > Role.AT_ZERO:
            changes.append(f"{name} has no estimate")
            continue
        with np.errstate(divide="ignore"):
            before, after = kind.coordinate(np.array([values[i], new]))
        if abs(after - before) * kind.slope(before) > _DECISIVE * errors[i]:
            changes.append(f"{name} is {new:.3g} in place of {values[i]:.3g}")
    return changes
