"""Maximum likelihood, for one data set and for many."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import jax
import numpy as np

from .._arrays import take
from .._errors import DataError, listed, refuse_traced, warn
from .._threads import in_parallel
from ..estimation import (
    Estimates,
    Sample,
    check_word,
    coordinates_of,
    estimates_of,
    maximum_likelihood,
    problems,
    reduced_bias,
    uncorrected,
)
from ..intervals import design_of
from ..likelihood import bound, log_likelihood, typical_conditions
from ..model import FittedMasking, Model, check_model, input_columns, with_fields
from ..reading import TableLike, read_for
from ..simulation import infer_design
from ..solver import Bounds, Coordinates, Role, Solution, Status
from ..table import LifeData
from ._batch_result import Fits
from ._em import solve_by_em
from ._result import Fit

_LOG_LARGEST = 250.0
_TABLES_IN_A_BATCH = 500  # simulated for each group's reduction of bias


def fit(
    model: Model,
    data: TableLike,
    *,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    bounds: Bounds | None = None,
    masking: FittedMasking = None,
    method: str = "newton",
) -> Fit:
    """Fits `model` by maximum likelihood. It needs no starting values; any that it has are one more start.

    `fixed={"A.shape": 1}` holds parameters at a value, and `tied=[["A.shape", "B.shape"]]` makes them equal.
    `bounds={"A.shape": (1, None)}` keeps them in a range; an estimate on a bound has the status `boundary`.
    Where masking depends on the cause, `masking` is a `MaskingSets`, a function of set, cause and time, or "estimate".
    `method="em"` is for exponential components, and `method="reduced_bias"` removes the leading term of the mean bias.
    A status other than `converged` gives a `FitWarning`.
    """
    model, coordinates, solution, sample = _solved(
        model, _table_for(model, data), None, fixed, tied, bounds, masking, method
    )
    result = Fit(Estimates(model, coordinates, take(solution, 0), sample))
    if fixed and not solution.is_possible[0]:
        _refuse_impossible(estimates_of(result).fitted, sample.table, fixed)
    if method == "reduced_bias":
        likeliest = estimates_of(result)
        correction = reduced_bias(likeliest, design_of(likeliest, None))
        result = Fit(replace(likeliest, sample=sample._replace(correction=correction)))
        for said in uncorrected(estimates_of(result)):
            warn(said)
    if result.status != Status.CONVERGED:
        warn(f"{result.status}: {' '.join(problems(estimates_of(result)))}")
    return result


def fit_many(
    model: Model,
    data: TableLike,
    *,
    by: str,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    bounds: Bounds | None = None,
    masking: FittedMasking = None,
    method: str = "newton",
) -> Fits:
    """Fits `model` to each group of rows that share a value in the column `by`.

    Each fit has its own status. None of them warns or raises.
    """
    table = _table_for(model, data, by)
    group, labels = table.groups(by)
    model, coordinates, solution, sample = _solved(model, table, group, fixed, tied, bounds, masking, method)
    sample = sample._replace(table=replace(sample.table, by=by))
    if method == "reduced_bias":
        each = map(estimates_of, Fits(Estimates(model, coordinates, solution, sample), labels))
        parts = in_parallel(
            lambda own: reduced_bias(own, infer_design(model, own.table), most=_TABLES_IN_A_BATCH), each
        )
        sample = sample._replace(correction=jax.tree.map(lambda *own: np.stack(own), *parts))
    return Fits(Estimates(model, coordinates, solution, sample), labels)


def _table_for(model: Model, data: TableLike, *by: str) -> LifeData:
    check_model(model)
    return read_for(data, model.components, (*input_columns(model), *by))


def _solved(
    model: Model,
    table: LifeData,
    group: np.ndarray | None,
    fixed: Mapping[str, float] | None,
    tied: Iterable[Sequence[str]] | None,
    bounds: Bounds | None,
    masking: FittedMasking,
    method: str,
) -> tuple[Model, Coordinates, Solution, Sample]:
    check_word("method", method, ("newton", "em", "reduced_bias"))
    refuse_traced(model=model, fixed=fixed, masking=masking)
    table = table.heeding(input_columns(model))
    model, tied = bound(model, table, masking), list(tied or ())
    coordinates, paths = coordinates_of(model, fixed, tied, table, bounds), None
    if coordinates.has_bounds and method != "newton":
        raise DataError(f'the method "{method}" cannot keep to bounds. Leave out one of the two.')
    if method == "em":
        solution, paths = solve_by_em(model, table, coordinates, group)
    else:
        solution = maximum_likelihood(model, table, coordinates, group)
    if _is_out_of_range(coordinates, solution):
        # Such as the scale in the year 0. At a reference among the data the same model has ordinary numbers.
        model = with_fields(model, reference=tuple(typical_conditions(model, table, are_numbers=True).items()))
        coordinates = coordinates_of(model, fixed, tied, table, bounds)
        solution = maximum_likelihood(model, table, coordinates, group)
    return model, coordinates, solution, Sample(table, table.source.name, group, None, paths)


def _is_out_of_range(coordinates: Coordinates, solution: Solution) -> bool:
    is_moved = coordinates.centring.is_mixed[coordinates.index] & [
        kind.is_logged for kind in coordinates.parameter_ranges
    ]
    values = solution.values[is_moved & (solution.role == Role.ESTIMATED)]
    return bool(((values > np.exp(_LOG_LARGEST)) | (values < np.exp(-_LOG_LARGEST))).any())


def _refuse_impossible(model: Model, table: LifeData, fixed: Mapping[str, float]) -> None:
    values = listed(f"{name} = {float(value):g}" for name, value in fixed.items())
    table.source.require(
        np.asarray(log_likelihood(model, table, per_row=True)) != -np.inf,
        lambda row: (
            f"this row, at time {table.time[row]:.15g}, cannot happen with {values}. Change or free what is fixed."
        ),
    )
