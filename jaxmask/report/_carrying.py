"""The rows that a fitted line is held against, and their ages under other conditions."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._arrival import ARRIVAL
from .._errors import DataError
from ..diagnostics import Empirical
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Arrangement
from ..kernels import NOW
from ..likelihood import cumulative_hazards, encode
from ..model import Conditions, changing_columns
from ..prediction import arrangement_of, causes_of
from ..reading import read
from ..structure import component
from ..table import LifeData, life_data
from ._mode_estimates import ModePoints

Points = TypeVar("Points", Empirical, ModePoints)


def own_rows(fit: Answers) -> LifeData:
    """Those that have the model's own structure."""
    table, structure = estimates_of(fit).table, fit.model.structure
    table = table.take(np.flatnonzero(table.has_system(structure) & (table.count > 0)))
    if not len(table) or np.isinf(table.window()[1]).all():
        raise DataError(f"no system with the structure {structure} has failed, so there is nothing to plot.")
    return table


def first_entry(table: LifeData) -> float:
    return float(table.entry[table.count > 0].min())


def failed_unseen(fit: Answers, table: LifeData, at: Conditions | None, name: str | None = None) -> float:
    """The fitted share that fails before any system is watched. The data alone speak only of those that outlive it."""
    if not (entry := first_entry(table)) or not has_estimates(fit, name):
        return 0.0
    return 1 - float(fit.model.reliability(entry, name, at=at))


def from_new(points: Points, unseen: float) -> Points:
    """As shares of all systems, like the fitted line (Meeker and Escobar's adjustment for left truncation)."""
    shares = {name: unseen + (1 - unseen) * getattr(points, name) for name in ("failed", "position")}
    return points._replace(**shares)


def cause_chances(fit: Answers, table: LifeData) -> np.ndarray:
    """[row, component]. A masked failure never has a chance of 0 or 1, however sure the model is of its cause."""
    estimates = estimates_of(fit)
    chances = causes_of(estimates, arrangement_of(fit), table, is_reported=True)
    system, said = encode(estimates.model, table)
    if not system.is_series:  # there the states of the other components can settle the cause
        return chances
    is_candidate = (said.codes & NOW != 0).T[table.pattern]
    return np.where(is_candidate & (is_candidate.sum(1, keepdims=True) > 1), chances.clip(1e-12, 1 - 1e-8), chances)


def is_steady(fit: Answers, table: LifeData) -> np.ndarray:
    """Flags the systems whose covariates never changed."""
    found, stretches = np.ones(len(table), bool), table.stretches
    for name in changing_columns(fit.model, table) if stretches else ():
        found &= ~stretches.changes(name)[stretches.padded()[0]].any(1)  # pyright: ignore[reportOptionalMemberAccess]
    return found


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
    time, upper, entry = np.where(ages == ARRIVAL, ARRIVAL, np.minimum(found, found[np.isfinite(found)].max()))
    return replace(table, time=time, upper=upper + 0 * table.upper, entry=entry)


def _unnamed(table: LifeData) -> LifeData:
    """With its conditions, and no word of components."""
    plain = life_data(read({"time": [1.0]}))
    return replace(
        table,
        windows=plain.windows,
        pattern=0 * table.pattern,
        patterns=plain.patterns,
        ages=plain.ages,
        names=plain.names,
        systems=(),
    )
