"""The rows that decide a result alone."""

import numpy as np

from .._errors import listed
from ..estimation import Estimates, influence, maximum_likelihood
from ..solver import Role
from ..table import LifeData

_SUSPECT = 0.4  # standard errors of pull. A row holds the fit near itself, so its pull understates its effect
_DECISIVE = 1.96  # standard errors: without the row, the estimate leaves its 95% interval
_MOST_SUSPECTS = 3


def decisive_rows(fit: Estimates) -> list[str]:
    """A remark for each row of which a single system decides an estimate, as a fit without that system confirms."""
    if fit.draws is not None or fit.tally.sum() < 2:
        return []
    table, errors = fit.table, _errors(fit)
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
    changes, errors = [], _errors(fit)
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


def _errors(fit: Estimates) -> np.ndarray:
    """As for failures with a mean weight of 1, so that the scale of the weights decides nothing."""
    return fit.std_errors() * np.sqrt(fit.table.mean_weight()[0])
