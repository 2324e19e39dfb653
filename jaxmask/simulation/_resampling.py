"""Parametric resampling: new lives for the systems of a real table, observed under its design."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from .._errors import DataError
from ..model import Model, input_columns, reporting_of, term_values_in
from ..reading import read_for, spell
from ..structure import Structure, system_life
from ..table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES, LifeData
from ._dated_cells import with_ages
from ._draw import MOST_REDRAWS
from ._inferred import InferredDesign
from ._inspections import Found
from ._lives import ENDLESS, draw_lives
from ._observation import Mixture, mixture_parts
from ._reports import minimal_cut, modelled_reports, resolved_shares
from ._stated import draw_entries_and_ends, draw_ways, inspect_as_stated
from ._strata import donors


class Systems(NamedTuple):
    """The new systems, copy by copy, on the last axis."""

    row: np.ndarray  # in the design's table
    lives: np.ndarray  # [component, system]
    life: np.ndarray
    entry: np.ndarray
    end: np.ndarray  # of observation
    found: Found


def resample(
    design: InferredDesign, model: Model, copies: int, rng: np.random.Generator
) -> tuple[LifeData, np.ndarray]:
    """One table that holds all the copies, and the copy of each row. `model` may have any values."""
    return resample_each(design, [(model, rng)], copies)


def resample_each(
    design: InferredDesign, models: Sequence[tuple[Model, np.random.Generator]], copies: int
) -> tuple[LifeData, np.ndarray]:
    """The same for several models, each with its own random numbers. Their copies follow one another."""
    parts = [_columns(design, model, copies, rng) for model, rng in models]
    frame = pd.DataFrame({name: _joined([part[name] for part in parts]) for name in parts[0]}, copy=False)
    return read_for(frame, models[0][0].components), np.arange(copies * len(models)).repeat(design.systems)


def _joined(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    is_coded = all(isinstance(part, pd.Categorical) for part in parts)
    return pd.api.types.union_categoricals(parts) if is_coded else np.concatenate(parts)


def _columns(design: InferredDesign, model: Model, copies: int, rng: np.random.Generator) -> dict[str, Any]:
    table, model = design.table, jax.tree.map(np.asarray, model)
    row = np.tile(np.repeat(np.arange(len(table)), table.count.astype(int)), copies)
    if design.stated is None:
        systems = _observed_as_inferred(design, model, row, copies, rng)
    else:
        systems = _observed_as_stated(design, design.stated, model, row, copies, rng)
    columns = {name: table.frame[name].to_numpy()[row] for name in input_columns(model)}
    columns |= _records(design, model, _with_an_end(systems, table), rng)
    if table.systems:
        cells = pd.Categorical([*map(str, table.systems), ""])
        columns["system"] = cells[table.patterns.system[table.pattern[row]]]
    return columns


def _by_structure(design: InferredDesign, row: np.ndarray) -> Iterator[tuple[Structure, Any]]:
    """Each structure, with the index of its systems."""
    structures = list(dict.fromkeys(design.structures))
    number = np.array([structures.index(own) for own in design.structures])[design.stratum]
    for i, structure in enumerate(structures):
        yield structure, np.flatnonzero(number[row] == i) if len(structures) > 1 else slice(None)


def _lives(
    design: InferredDesign, model: Model, row: np.ndarray, entry: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    covariates = term_values_in(model, design.table.frame, design.table.source)
    lives = np.empty((len(model.components) + 1, len(row)))
    for structure, own in _by_structure(design, row):
        conditions = None if covariates is None else covariates[:, row[own]]
        lives[:, own] = draw_lives(model, structure, entry[own], conditions, rng)
    return lives


def _observed_as_inferred(
    design: InferredDesign, model: Model, row: np.ndarray, copies: int, rng: np.random.Generator
) -> Systems:
    entry = design.table.entry[row]
    lives = _lives(design, model, row, entry, rng)
    end = design.censoring.draw(row, lives[-1], copies, rng)
    found = design.inspections.draw(design.table, design.stratum, row, lives[-1], rng)
    return Systems(row, lives[:-1], lives[-1], entry, end, found)


def _observed_as_stated(
    design: InferredDesign, stated: Mixture, model: Model, row: np.ndarray, copies: int, rng: np.random.Generator
) -> Systems:
    """A system that fails or is withdrawn before its entry is never seen, so another takes its place."""
    way, waiting = draw_ways(stated, len(row), rng), np.arange(len(row))
    has_stated_entry = np.array([own.entry is not None for own in mixture_parts(stated)])[way]
    own_entry = np.where(has_stated_entry, 0, design.table.entry[row])
    lives, entry, end = np.empty((len(model.components) + 1, len(row))), np.empty(len(row)), np.empty(len(row))
    for _ in range(MOST_REDRAWS):
        entry[waiting], end[waiting] = draw_entries_and_ends(stated, way[waiting], own_entry[waiting], rng)
        lives[:, waiting] = _lives(design, model, row[waiting], own_entry[waiting], rng)
        is_unseen = (entry[waiting] > 0) & (np.minimum(lives[-1, waiting], end[waiting]) <= entry[waiting])
        if not len(waiting := waiting[is_unseen]):
            way, life, end = (own.reshape(copies, -1) for own in (way, lives[-1], end))
            found, end = inspect_as_stated(stated, design.table, way, life, end, rng)
            return Systems(row, lives[:-1], lives[-1], entry, end, found)
    raise DataError(
        f"under the stated observation hardly any system is working and observed at the entry age "
        f"{entry[waiting].max():g}, so none can be drawn. Give a later end, or an earlier entry."
    )


def _with_an_end(systems: Systems, table: LifeData) -> Systems:
    """Where some units never fail, no observation goes on for ever: an open one ends at the table's greatest age."""
    is_open, oldest = systems.end >= ENDLESS, np.fmax(table.time, table.upper).max()
    needs_end = is_open & ((systems.found.upper == np.inf) | (is_open & (systems.life >= ENDLESS)).any())
    return systems._replace(end=np.where(needs_end, np.maximum(oldest, systems.entry), systems.end))


def _records(design: InferredDesign, model: Model, systems: Systems, rng: np.random.Generator) -> dict[str, Any]:
    """The columns of the new table."""
    names, (row, lives, life, entry, end, found) = model.components, systems
    has_failed, is_found_down = life <= end, found.is_found_down & (entry == 0)
    has_report = has_failed & ~is_found_down
    is_member = np.array([np.isin(names, own.components) for own in design.structures]).T[:, design.stratum]
    is_member = is_member[:, :1] if is_member.all() else is_member[:, row]
    is_cause = (lives == life) & has_report & is_member
    is_down = (lives <= np.where(has_report, life, end)) & is_member

    causes, is_cut = _reports(design, model, systems, is_cause, is_down, rng)
    # Inferred sets count a resolved failure as one that was never masked.
    can_be_resolved = (is_cut | (reporting_of(model) is not None)) & (causes.sum(0) > 1) if design.resolved else False
    share = design.resolved
    if (reporting := reporting_of(model)) and reporting.outsiders:
        can_be_resolved, share = has_report, resolved_shares(design.table, names, model.structure, causes)
    is_resolved = can_be_resolved & (rng.random(len(row)) < share)
    pattern = _examined_like(design, row, has_failed, is_cut, rng)
    works_without = partial(_works_without, design, names, row)
    seen = design.examinations.draw(pattern, is_member, is_down, is_cause, works_without, rng)

    lower, upper = np.maximum(found.lower, entry), np.minimum(found.upper, end)
    is_exact = (found.lower == found.upper) | (lower >= upper) | (seen.has_age & is_cause).any(0)
    status = np.select([~has_failed, is_found_down, is_exact, lower == 0], [RIGHT, FOUND_DOWN, EXACT, LEFT], INTERVAL)
    undated = spell(names, (seen.has_state | (causes & is_cut)) & is_down & ~seen.has_age)
    return {
        "time": np.select([~has_report, status == EXACT, status == LEFT], [end, life, upper], lower),
        "status": pd.Categorical.from_codes(status, pd.Index(STATUSES)),
        "upper": np.where(status == INTERVAL, upper, np.nan),
        "entry": entry,
        "causes": spell(names, causes),
        "resolved": spell(names, is_cause & (is_resolved | seen.shows_cause)),
        "known_failed": with_ages(undated, names, seen.has_age, lives),
        "known_working": spell(names, seen.has_state & ~is_down),
    }


def _works_without(design: InferredDesign, names: tuple[str, ...], row: np.ndarray, is_down: np.ndarray) -> np.ndarray:
    works = np.empty(len(row), bool)
    for structure, own in _by_structure(design, row):
        works[own] = system_life(structure, dict(zip(names, ~is_down[:, own], strict=True)), np)
    return works


def _examined_like(
    design: InferredDesign, row: np.ndarray, has_failed: np.ndarray, is_cut: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The pattern of a row with the system's new outcome: a survivor, a failure, or a failure reported as a cut."""
    table, pattern = design.table, design.table.pattern[row]
    if design.examinations.has_any:
        row_outcome = (table.status != RIGHT).astype(int) + design.reports_cut[table.pattern]
        outcome = has_failed.astype(int) + (is_cut & design.reports_cut.any())
        for kind in range(3):
            own = np.flatnonzero(outcome == kind)
            donor = donors(row[own], row_outcome == kind, table.count, design.stratum, rng)
            pattern[own] = np.where(donor < 0, pattern[own], table.pattern[donor])
    return pattern


def _reports(
    design: InferredDesign,
    model: Model,
    systems: Systems,
    is_cause: np.ndarray,
    is_down: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The [component, system] candidates, and the systems that report a cut that is down."""
    causes, is_cut, stratum = is_cause.copy(), np.zeros(len(systems.row), bool), design.stratum[systems.row]
    if reporting_of(model) is not None:
        for structure, own in _by_structure(design, systems.row):
            states = is_cause[:, own], is_down[:, own]
            causes[:, own], is_cut[own] = modelled_reports(model, structure, *states, systems.life[own], rng)
        return causes, is_cut
    if design.cut_share.any():
        is_cut = (rng.random(len(stratum)) < design.cut_share[stratum]) & is_cause.any(0)
    for number, (masking, structure) in enumerate(zip(design.masking, design.structures, strict=True)):
        own = np.flatnonzero(stratum == number) if len(design.masking) > 1 else slice(None)
        causes[:, own] = masking.draw(is_cause[:, own], rng)
        if len(own := np.flatnonzero(is_cut & (stratum == number))):
            causes[:, own] = minimal_cut(structure, model.components, is_down[:, own])
    return causes, is_cut
