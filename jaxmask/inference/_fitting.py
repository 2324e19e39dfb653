"""Maximum likelihood, for one data set and for many."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import jax
import numpy as np

from .._errors import DataError, FitWarning, listed
from ..data import Table, TableLike, read
from ..likelihood import Model, log_likelihood, pack, split
from ..optimise import Coordinates, Solution, Status, cores, maximise
from ._findings import problems
from ._fit import Fit
from ._fits import Fits


def fit(
    model: Model,
    data: TableLike,
    *,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
) -> Fit:
    """Fits `model` by maximum likelihood. It needs no starting values; any that it has are one more start.

    `fixed={"A.shape": 1}` holds parameters at a value, and `tied=[["A.shape", "B.shape"]]` makes them equal.
    A status other than `converged` gives a `FitWarning`.
    """
    table, coordinates = read(data), coordinates_of(model, fixed, tied)
    solution = _solve(model, table, coordinates, None)
    result = Fit(model, coordinates, jax.tree.map(lambda x: x[0], solution), table._tally(), table._source.name)
    if fixed and not solution.is_possible[0]:
        _refuse_impossible(result.model, table, fixed)
    if result.status != Status.CONVERGED:
        warnings.warn(f"{result.status}: {' '.join(problems(result))}", FitWarning, stacklevel=2)
    return result


def fit_many(
    model: Model,
    data: TableLike,
    *,
    by: str,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
) -> Fits:
    """Fits `model` to each group of rows that share a value in the column `by`.

    Each fit has its own status. None of them warns or raises.
    """
    table, coordinates = read(data), coordinates_of(model, fixed, tied)
    group, labels = table._groups(by)
    solution = _solve(model, table, coordinates, group)
    return Fits(model, coordinates, solution, table._tally(group), table._source.name, labels)


def coordinates_of(
    model: Model, fixed: Mapping[str, float] | None, tied: Iterable[Sequence[str]] | None
) -> Coordinates:
    if not isinstance(model, Model):
        raise DataError(
            f'the model is a {type(model).__name__}. Give one such as jm.Model("A", jm.Weibull), then the data.'
        )
    if not isinstance(fixed, Mapping | None):
        raise DataError(f'fixed is a {type(fixed).__name__}. Give a dict, as in fixed={{"A.shape": 1}}.')
    model._require_single_values()
    return Coordinates(model, fixed or {}, tied or ())


def _solve(model: Model, table: Table, coordinates: Coordinates, group: np.ndarray | None) -> Solution:
    terms = split(model, table)
    given = np.array([np.nan if value is None else float(value) for value in model.params.values()])
    groups, solutions = [], []
    for batch in pack(terms, group):
        groups.append(batch.groups)
        solutions.append(maximise(coordinates, terms.system, batch.packed, given, group is None, cores()))
    order = np.argsort(np.concatenate(groups))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[order], *solutions)


def _refuse_impossible(model: Model, table: Table, fixed: Mapping[str, float]) -> None:
    values = listed(f"{name} = {float(value):g}" for name, value in fixed.items())
    table._source.require(
        np.asarray(log_likelihood(model, table, per_row=True)) != -np.inf,
        lambda row: (
            f"this row, at time {table._time[row]:.15g}, cannot happen with {values}. Change or free what is fixed."
        ),
    )
