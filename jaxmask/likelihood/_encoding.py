"""A table's patterns held against a model's structures: checked, and turned into a code for each component."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array

from .._arrival import ARRIVAL
from .._errors import DataError, listed, quoted, shorten, suggestion
from ..kernels import ABSENT, AGED, DOWN_BEFORE, NOW, UP, System, Windows, state_codes
from ..lifetimes import LOG_ZERO
from ..model import Members, Model, Reporting, dead_on_arrival, has_frailty, members_of, reporting_of, without_reporting
from ..structure import DOWN, FAILS, WORKS, admits
from ..table import FOUND_DOWN, INTERVAL, RIGHT, LifeData
from ._arrivals import FOUND_ON_ARRIVAL, check_arrivals
from ._contradictions import WAY_OUT, check_contradictions, said_in


class Codebook(NamedTuple):
    """What terms say of components, with one entry on the last axis for each distinct statement."""

    codes: np.ndarray  # [component, entry]
    outcome: np.ndarray
    structure: np.ndarray
    reports: np.ndarray | None = None  # [component, entry]


def encode(model: Model, table: LifeData) -> tuple[System, Codebook]:
    """One entry for each of the table's patterns. Raises `DataError` for a row that the model cannot produce."""
    return _encoded(model, table, trusts_sets=True)


def encode_without_masking(model: Model, table: LifeData) -> tuple[System, Codebook]:
    """For questions that do not weigh the reports. A set that the rest of its row contradicts is passed over."""
    return _encoded(without_reporting(model), table, trusts_sets=False)


def _encoded(model: Model, table: LifeData, trusts_sets: bool) -> tuple[System, Codebook]:
    patterns, reporting = table.patterns, reporting_of(model)
    used, structure = np.unique(patterns.system, return_inverse=True)
    system = System(model.components, tuple(model.structure if i < 0 else table.systems[i] for i in used))
    _check_names(model, table, system, structure)

    causes, true_cause, failed, aged, working = (
        table.flags(flags, system.names)
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.aged, patterns.working)
    )
    outcome = np.select([patterns.status == RIGHT, patterns.status == FOUND_DOWN], [WORKS, DOWN], FAILS)
    system = system._replace(
        outcomes=(*[DOWN] * bool((outcome == DOWN).any()), WORKS, FAILS), has_frailty=has_frailty(model)
    )
    is_member = system.members[:, structure]
    said = Codebook(np.zeros(causes.shape, np.uint8), outcome.astype(np.int8), structure.astype(np.int32))

    suspects = causes | ~causes.any(0)
    if reporting and reporting.outsiders:
        number = listed_numbers(reporting, reported_sets(table, system, said), system, said)
        suspects |= reporting.outsider_flags(system.names)[number].T & (number >= 0)
    if trusts_sets:
        check_contradictions(table, system.names, suspects, reporting)
    may_be_cause = (true_cause | ~true_cause.any(0)) & is_member & ~working & ~aged & (outcome == FAILS)

    def can_happen(now: np.ndarray, can_fail: np.ndarray | bool = True) -> np.ndarray:
        branches = [~failed, is_member & ~working & can_fail, now & can_fail]
        return admits(system.diagram, np.stack(branches, axis=1), structure, outcome)

    now = may_be_cause & (suspects | true_cause)
    if not (is_possible := can_happen(now)).all():
        is_possible_if_wrong = can_happen(may_be_cause)
        if trusts_sets:
            _check_possible(table, system, structure, is_possible, is_possible_if_wrong)
        _check_possible(table, system, structure, is_possible_if_wrong, is_possible_if_wrong)
        now = np.where(is_possible, now, may_be_cause)
    check_arrivals(model, table)
    if dead := dead_on_arrival(model):
        can_be_dead = np.isin(system.names, dead)[:, None]
        _check_possible_on_arrival(table, dead, can_happen(now if trusts_sets else may_be_cause, can_be_dead))
    codes = state_codes(now, failed, working | ~is_member, system.is_series)
    said = said._replace(codes=codes + ~is_member * np.uint8(ABSENT) + aged * np.uint8(AGED))
    return system, said if reporting is None else _with_reports(reporting, table, system, said)


def windows_in(table: LifeData, names: tuple[str, ...], with_dates: bool = False) -> Windows | None:
    """By [component, row]. With `with_dates`, a known age is a window of no width."""
    parts = [table.windows, *[(*table.ages, table.ages.age)] * with_dates]
    row, name, lower, upper = (np.concatenate(own) for own in zip(*parts, strict=True))
    if not len(row):
        return None
    found = Windows(*np.zeros((2, len(names), len(table))))
    place = np.array([names.index(own) for own in table.names], int)[name], row
    found.lower[place], found.upper[place] = lower, upper
    return found


def with_candidates(codes: Array, candidates: Array, is_series: bool) -> Array:
    """[component, row] codes in which these components may be the cause too, where their states allow it."""
    failed, working = codes & UP == 0, codes & DOWN_BEFORE == 0
    return codes | (state_codes(candidates & (codes & AGED == 0), failed, working, is_series) & np.uint8(NOW))


def reported_sets(table: LifeData, system: System, said: Codebook) -> list[Members]:
    """By pattern. A blank stands for all of the row's components, and a row that names no failure has none."""
    causes = table.flags(table.patterns.causes, system.names)
    flags = np.where(causes.any(0), causes, system.members[:, said.structure]) & (said.outcome == FAILS)
    return [members_of(system.names, own) for own in flags.T]


def listed_numbers(reporting: Reporting, sets: list[Members], system: System, said: Codebook) -> np.ndarray:
    """By pattern, the place of its set in `reporting.listed`, or -1."""
    places = {}
    for own, structure in enumerate(system.structures):
        can_report = reporting.can_report(structure)
        places |= {(own, members): i for i, (members, number) in enumerate(reporting.listed) if can_report[number]}
    return np.array([places.get(key, -1) for key in zip(said.structure.tolist(), sets, strict=True)], int)


def _with_reports(reporting: Reporting, table: LifeData, system: System, said: Codebook) -> Codebook:
    sets = reported_sets(table, system, said)
    number = listed_numbers(reporting, sets, system, said)
    reports = reporting.reports(system.names)[:, number]
    is_possible = (number >= 0) & ((said.codes & NOW != 0) & (reports > LOG_ZERO / 2)).any(0)
    table.source.require(
        (is_possible | (said.outcome != FAILS))[table.pattern] | (table.count == 0),
        lambda row: (
            f"the masking gives no chance to the set {quoted('|'.join(sets[table.pattern[row]]))} with any cause "
            "that is possible here. Give the set a chance, or correct the causes. A blank is the set of all components."
            + " Chances that differ by structure go in a dict: {structure: jm.MaskingSets(...)}."
            * (len(system.structures) > 1)
        ),
    )
    return said._replace(reports=reports)


def _check_names(model: Model, table: LifeData, system: System, structure: np.ndarray) -> None:
    patterns = table.patterns
    for i, own in enumerate(system.structures):
        if unknown := [name for name in own.components if name not in model.components]:
            table.source.refuse(
                int(np.argmax(structure[table.pattern] == i)),
                f"system {quoted(own)} has the component {quoted(unknown[0])}, for which the model has no family. "
                "Correct the name, or add it to the model's families by name.",
            )
    in_a_structure = {name for own in (model.structure, *system.structures) for name in own.components}
    if unused := [name for name in model.components if name not in in_a_structure]:
        raise DataError(
            f"a family is given for {quoted(unused[0])}, which is not in {shorten(str(model.structure))} or in any "
            f"row's system. {suggestion(unused[0], sorted(in_a_structure))}"
        )
    is_member = np.array([np.isin(table.names, own.components) for own in system.structures], bool)[structure]
    columns = {
        "cause": patterns.causes,
        "known_failed": patterns.failed,
        "known_working": patterns.working,
        "resolved": patterns.true_cause,
    }
    for column, flags in columns.items():
        strangers = flags & ~is_member

        def problem(row: int, column: str = column, strangers: np.ndarray = strangers) -> str:
            pattern = table.pattern[row]
            name, own = table.names[np.argmax(strangers[pattern])], system.structures[structure[pattern]]
            return f"{column} {quoted(name)} is not in {shorten(str(own))}. {suggestion(name, own.components)}"

        if strangers.any():
            table.source.require(np.asarray(~strangers.any(1))[table.pattern], problem)


def _check_possible(
    table: LifeData, system: System, structure: np.ndarray, is_possible: np.ndarray, is_possible_if_wrong: np.ndarray
) -> None:
    def problem(row: int) -> str:
        pattern, said = table.pattern[row], said_in(table, row, ("causes", "resolved", "known_failed", "known_working"))
        event = {RIGHT: "be working", FOUND_DOWN: "be down"}.get(int(table.patterns.status[pattern]), "fail")
        own = shorten(str(system.structures[structure[pattern]]))
        way_out = f" {WAY_OUT}" * bool(is_possible_if_wrong[pattern])
        way_out += f" {FOUND_ON_ARRIVAL}" * bool(table.time[row] == ARRIVAL and event == "fail")
        return f"{own} cannot {event} with {said}. Correct these cells, the status or the structure.{way_out}"

    table.source.require(is_possible[table.pattern], problem)


def _check_possible_on_arrival(table: LifeData, names: Sequence[str], is_possible: np.ndarray) -> None:
    """`is_possible` says by pattern whether it can happen with no other part down than those `names`."""
    table.source.require(
        (table.time > ARRIVAL) | is_possible[table.pattern] | (table.status == INTERVAL),
        lambda _: (
            f"time is 0, and only {listed(names)} can be dead on arrival, which does not explain this row. Give that "
            "family to each part that was down."
        ),
    )
