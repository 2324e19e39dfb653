"""A table's patterns held against a model's structures: checked, and turned into a code for each component."""

from typing import NamedTuple

import numpy as np

from .._errors import DataError, quoted, shorten, suggestion
from ..kernels import ABSENT, AGED, NOW, System, state_codes
from ..lifetimes import LOG_ZERO
from ..model import Members, Model, Reporting, members_of, reporting_of
from ..structure import DOWN, FAILS, WORKS, admits
from ..table import FOUND_DOWN, RIGHT, LifeData


class Codebook(NamedTuple):
    """What terms say of components, with one entry on the last axis for each distinct statement."""

    codes: np.ndarray  # [component, entry]
    outcome: np.ndarray
    structure: np.ndarray
    reports: np.ndarray | None = None  # [component, entry]


def encode(model: Model, table: LifeData) -> tuple[System, Codebook]:
    """One entry for each of the table's patterns. Raises `DataError` for a row that the model cannot produce."""
    patterns = table.patterns
    used, structure = np.unique(patterns.system, return_inverse=True)
    system = System(model.components, tuple(model.structure if i < 0 else table.systems[i] for i in used))
    _check_names(model, table, system, structure)

    causes, true_cause, failed, aged, working = (
        table.flags(flags, system.names)
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.aged, patterns.working)
    )
    outcome = np.select([patterns.status == RIGHT, patterns.status == FOUND_DOWN], [WORKS, DOWN], FAILS)
    system = system._replace(outcomes=(*[DOWN] * bool((outcome == DOWN).any()), WORKS, FAILS))
    is_member = system.members[:, structure]
    candidate = np.where(true_cause.any(0), true_cause, causes | ~causes.any(0))
    now = candidate & is_member & ~working & ~aged & (outcome == FAILS)
    is_open = np.stack([~failed, is_member & ~working, now], axis=1)
    _check_possible(table, system, structure, admits(system.diagram, is_open, structure, outcome))
    codes = state_codes(now, failed, working | ~is_member, system.is_series)
    codes += ~is_member * np.uint8(ABSENT) + aged * np.uint8(AGED)
    said = Codebook(codes, outcome.astype(np.int8), structure.astype(np.int32))
    reporting = reporting_of(model)
    return system, said if reporting is None else _with_reports(reporting, table, system, said)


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


def _check_possible(table: LifeData, system: System, structure: np.ndarray, is_possible: np.ndarray) -> None:
    def problem(row: int) -> str:
        pattern, cells = table.pattern[row], table.frame.iloc[row]
        columns = ("causes", "resolved", "known_failed", "known_working")
        said = " and ".join(f"{c} {quoted(cells[c])}" for c in columns if isinstance(cells.get(c), str))
        event = {RIGHT: "be working", FOUND_DOWN: "be down"}.get(int(table.patterns.status[pattern]), "fail")
        own = shorten(str(system.structures[structure[pattern]]))
        return f"{own} cannot {event} with {said}. Correct these cells, the status or the structure."

    if not is_possible.all():
        table.source.require(is_possible[table.pattern], problem)
    is_found_down = table.patterns.failed.any(1) & (table.patterns.status == RIGHT)
    if not is_found_down.any():
        return
    table.source.require(
        ~((table.time == 0) & is_found_down[table.pattern]),
        lambda row: (
            f"known_failed is {quoted(table.frame['known_failed'].iloc[row])} at time 0, but no lifetime ends at "
            "age 0. Give the age of the inspection."
        ),
    )
