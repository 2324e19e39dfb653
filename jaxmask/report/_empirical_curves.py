"""The data's own estimates that a fit is drawn against."""

import dataclasses
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from ..diagnostics import Empirical, empirical
from ..estimation import estimates_of
from ..fitting import Answers
from ..likelihood import cumulative_hazards, typical_conditions
from ..model import Conditions, input_columns, term_values_in, without_reporting
from ..table import LifeData, distinct
from ._axes import require

_MOST_CONDITIONS = 6


class Seen(NamedTuple):
    at: Conditions | None
    seen: Empirical
    last: float  # the greatest age in its data


def seen_by_condition(fit: Answers, at: Conditions | None) -> list[Seen]:
    """Of the rows that have the model's own structure."""
    require(fit, Answers)
    table, model = estimates_of(fit).table, without_reporting(estimates_of(fit).fitted)
    table = table.take(np.flatnonzero(table.has_system(model.structure) & (table.count > 0)))
    if not len(table) or np.isinf(table.window()[1]).all():
        raise DataError(f"no system with the structure {model.structure} has failed, so there is nothing to plot.")
    if (covariates := term_values_in(model, table.frame, table.source)) is None:
        return [_seen(at, table)]
    number, first = distinct(list(covariates))
    if at is not None or len(first) > _MOST_CONDITIONS:
        at = typical_conditions(model, table) if at is None else at
        return [_seen(at, _carried(fit, table, at))]
    rows = table.frame.iloc[first][list(input_columns(model))].to_dict("records")
    found = [
        _seen({str(k): v for k, v in own.items()}, part) for own, part in zip(rows, table.split(number), strict=True)
    ]
    return sorted(found, key=lambda own: [(isinstance(value, str), value) for value in (own.at or {}).values()])


def _seen(at: Conditions | None, table: LifeData) -> Seen:
    return Seen(at, empirical(table), float(np.fmax(table.time, table.upper).max()))


def _carried(fit: Answers, table: LifeData, at: Conditions) -> LifeData:
    """Each age becomes the one at which a system under these conditions has the same fitted reliability."""
    if np.isnan(estimates_of(fit).point_estimates()).any():
        raise DataError("data can be carried to other conditions only by a fit that has all its estimates.")
    ages = np.nan_to_num([table.time, table.upper, table.entry])
    shares = -np.expm1(-cumulative_hazards(estimates_of(fit).fitted, table, ages))
    carried = np.where(shares > 0, fit.model.quantile(shares.clip(1e-300, 1 - 1e-15), at=at), 0.0)
    time, upper, entry = np.minimum(carried, carried[np.isfinite(carried)].max())
    return dataclasses.replace(table, time=time, upper=upper + 0 * table.upper, entry=entry)
