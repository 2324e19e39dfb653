"""The causes that each failure may have had, in so far as that can be used with no model of the lifetimes."""

from typing import NamedTuple

import numpy as np

from .._errors import DataError, warn
from ..lifetimes import DeadOnArrival, Exponential
from ..likelihood import encode, require_right_diagnoses, seen_by_structure
from ..model import Model, is_same, members_of
from ..structure import Structure, is_series_system
from ..table import EXACT, LifeData


class Candidates(NamedTuple):
    names: tuple[str, ...]
    sets: np.ndarray  # [pattern, cause] flags
    structure: np.ndarray  # [pattern]: a number that those of one structure share


def candidates(table: LifeData, structure: Structure | None) -> Candidates:
    """`structure` is that of the rows that give none."""
    require_right_diagnoses(table)
    patterns, model = table.patterns, _checked_model(table, structure)
    names = tuple(sorted(table.names)) if model is None else model.components
    if not names:
        raise DataError(f"{table.source.name} names no cause. Add a column causes, with a name or a set such as A|B.")
    causes, true_cause, failed, aged, working = (
        table.flags(flags, names).T
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.aged, patterns.working)
    )
    structures = list(dict.fromkeys([*table.systems, structure]))
    number = np.where(patterns.system < 0, structures.index(structure), patterns.system)
    members = np.array([np.isin(names, own.components if own else names) for own in structures])[number]
    is_series = np.array([own is not None and is_series_system(own) for own in structures])[number, None]
    is_failure = (patterns.status == EXACT) & (np.bincount(table.pattern, table.count, len(number)) > 0)

    reported = _or_else(causes, members)
    is_resolved = _is_resolved(table) & true_cause.any(1)
    stated = np.where(is_resolved[:, None], true_cause, reported)
    narrowed = _or_else(true_cause, _or_else(failed & is_series, reported)) & ~working & ~aged

    # Outside a series the states point to some causes more readily than to others. To heed them in only some of
    # the failures would make masking depend on the cause.
    has_masked = np.isin(number, number[is_failure & (narrowed.sum(1) > 1)])
    sets = np.where(has_masked[:, None] & ~is_series, stated, narrowed)
    has_idle_states = is_failure & (sets.sum(1) > 1) & ~is_series[:, 0] & (failed | working).any(1)
    if model is None:
        table.source.require(
            ~has_idle_states[table.pattern] | (table.count == 0),
            lambda _: (
                "what known_failed and known_working say of a masked cause depends on the structure. "
                "Give it, with structure= or --system."
            ),
        )
    elif has_idle_states.any():
        if (sets != narrowed)[has_idle_states].any():
            warn(
                "known_failed and known_working rule out some causes, but are not used for that: outside a series "
                "system it takes a model of the lifetimes. The estimate holds without them, and a fit uses them."
            )
        sets = _with_cuts_joined(model, table, structures, Candidates(names, sets, number))
    return Candidates(names, sets, number)


def _or_else(flags: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(flags.any(1, keepdims=True), flags, otherwise)


def _is_resolved(table: LifeData) -> np.ndarray:
    """By pattern. `true_cause` alone does not tell, as it also holds what `known_failed` shows."""
    found = np.zeros(len(table.patterns.status), bool)
    if "resolved" in table.frame:
        found[table.pattern] = table.frame["resolved"].notna()
    return found


def _checked_model(table: LifeData, structure: Structure | None) -> Model | None:
    """Holds the rows against their structures, if any is given. The model's families play no part."""
    if structure is None and not table.systems:
        return None
    if structure is None:
        table.source.require(
            table.patterns.system[table.pattern] >= 0,
            lambda _: "system is blank, though other rows have one. Fill it in, or give structure= or --system.",
        )
        structure = table.systems[0]
    names = (name for own in (structure, *table.systems) for name in own.components)
    model = Model(structure, dict.fromkeys(names, DeadOnArrival(Exponential)))
    encode(model, table)
    return model


def _with_cuts_joined(
    model: Model, table: LifeData, structures: list[Structure | None], found: Candidates
) -> np.ndarray:
    """The states pick which of several overlapping cuts is reported, so only their union is even between causes."""
    sets = found.sets.copy()
    for structure, seen in seen_by_structure(model, table).items():
        unions = {cut: pool.union for pool in seen.pools for cut in pool.cuts}
        numbers = [i for i, own in enumerate(structures) if unions and own and is_same(own, structure)]
        for pattern in np.flatnonzero(np.isin(found.structure, numbers)):
            if union := unions.get(members_of(found.names, sets[pattern])):
                sets[pattern] = np.isin(found.names, union)
    return sets
