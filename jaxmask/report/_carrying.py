"""The rows that a fitted line is held against, and their ages under other conditions."""

from dataclasses import replace

import numpy as np

from .._errors import DataError
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Arrangement
from ..likelihood import cumulative_hazards
from ..model import Conditions
from ..reading import read
from ..structure import component
from ..table import LifeData, life_data


def own_rows(fit: Answers) -> LifeData:
    """Those that have the model's own structure."""
    table, structure = estimates_of(fit).table, fit.model.structure
    table = table.take(np.flatnonzero(table.has_system(structure) & (table.count > 0)))
    if not len(table) or np.isinf(table.window()[1]).all():
        raise DataError(f"no system with the structure {structure} has failed, so there is nothing to plot.")
    return table


def has_estimates(fit: Answers, name: str | None = None) -> bool:
    """Of all parameters, or of those of one component."""
    estimates = estimates_of(fit)
    is_own = name is None or estimates.coordinates.component == fit.model.components.index(name)
    return not (np.isnan(estimates.point_estimates()) & is_own).any()


def carried(fit: Answers, table: LifeData, at: Conditions | None, name: str | None = None) -> LifeData:
    """Each age becomes the one at which the system, or one component, has the same fitted reliability `at`."""
    if not has_estimates(fit, name):
        raise DataError("data can be carried to other conditions only by a fit that has all its estimates.")
    ages, model = np.nan_to_num([table.time, table.upper, table.entry]), fit.model
    if name is None:
        hazards = cumulative_hazards(model, table, ages)
    else:
        alone = Arrangement.redesigned(model, component(name), None).model(model)
        hazards = cumulative_hazards(alone, _unnamed(table), ages)
    shares = -np.expm1(-hazards)
    found = np.where(shares > 0, model.quantile(shares.clip(1e-300, 1 - 1e-15), name, at=at), 0.0)
    time, upper, entry = np.minimum(found, found[np.isfinite(found)].max())
    return replace(table, time=time, upper=upper + 0 * table.upper, entry=entry)


def _unnamed(table: LifeData) -> LifeData:
    """With its conditions, and no word of components."""
    plain = life_data(read({"time": [1.0]}))
    return replace(
        table, pattern=0 * table.pattern, patterns=plain.patterns, ages=plain.ages, names=plain.names, systems=()
    )
