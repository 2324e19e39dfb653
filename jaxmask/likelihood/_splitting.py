"""A log-likelihood is a weighted sum of terms. This splits each row of a table into its terms.

Late entry is one more term: the plain system at work, with a negative count. A failure at a known age is one more
too: its density factors out of the row, and only raises the earliest time at which the system can have failed.
Under a frailty it does not factor out, and stays in the row's own term.
Under right truncation the term with the negative count is instead a failure of any cause, between entry and the limit.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kernels import ABSENT, DOWN_BEFORE, NOW, UP, Kind, System, Windows
from ..model import Model, covariates_in, has_frailty
from ..structure import DOWN, FAILS, WORKS
from ..table import INTERVAL, LEFT, LifeData
from ._arrivals import with_arrivals
from ._encoding import Codebook, encode, windows_in

_NARROW = 1e-4  # below this width, relative to its end, a difference of two cumulative hazards loses digits
_WIDEST_FOR_SPANS = 48  # an interval diagram grows as the square of the failure diagram


class TermList(NamedTuple):
    """Terms of one kind before packing."""

    row: np.ndarray
    entry: np.ndarray  # index into the codebook
    time: np.ndarray
    lower: np.ndarray | None
    counts: np.ndarray

    def take(self, index: np.ndarray) -> "TermList":
        return TermList(*(None if column is None else column[index] for column in self))  # pyright: ignore


class Split(NamedTuple):
    system: System
    codebook: Codebook
    lists: dict[Kind, TermList]
    covariates: Any  # [column, row], `Steps` or None
    windows: Windows | None  # [component, row]


def split(model: Model, table: LifeData, has_spans: bool = True) -> Split:
    """Gives each row the kind of term that its status needs, as in Guo et al. (1)."""
    table = with_arrivals(model, table)
    system, said = encode(model, table)
    size, patterns = len(system.names), len(said.outcome)
    at_work = np.where(system.members, UP | DOWN_BEFORE, UP | ABSENT).astype(np.uint8)
    alone = np.where(np.eye(size, dtype=bool), UP | NOW, UP | ABSENT).astype(np.uint8)
    structures = np.arange(len(system.structures))
    codebook = Codebook(
        np.hstack([said.codes, at_work, alone, any_failure(system)]),
        np.concatenate([said.outcome, np.full(len(structures), WORKS), np.full(size + len(structures), FAILS)]).astype(
            np.int8
        ),
        np.concatenate([said.structure, structures, np.zeros(size), structures]).astype(np.int32),
        None if said.reports is None else np.pad(said.reports, ((0, 0), (0, 2 * len(structures) + size))),
    )
    status, pattern, ages = table.patterns.status, table.pattern, table.ages
    plain_kind = Kind.HAZARDS if system.is_series else Kind.INSTANT
    says_nothing = np.isin(said.codes, (UP | DOWN_BEFORE | NOW, UP | ABSENT)).all(0)
    # A span lets several components fail, so it cannot weigh the report of the one that was the cause.
    is_span = (
        says_nothing & (has_spans and said.reports is None) & (system.diagram.children.shape[-1] <= _WIDEST_FOR_SPANS)
    )
    is_vague = (status == LEFT) | (status == INTERVAL)
    by_pattern = np.select(
        [is_vague & is_span, is_vague, said.outcome == DOWN], [Kind.SPAN, Kind.INTEGRAL, Kind.INSTANT], plain_kind
    )
    kind = by_pattern.astype(np.int8).take(pattern)

    time, lower = table.time, None
    if is_vague.any():
        is_interval = status[pattern] == INTERVAL
        time, lower = np.where(is_interval, table.upper, time), np.maximum(time * is_interval, table.entry)
        lower = np.maximum(lower, table.last_known_event())
        if system.is_series:  # a component that is down is the cause, so its ages are the system's
            is_of_cause = is_vague[pattern[table.windows.row]]
            np.minimum.at(time, table.windows.row[is_of_cause], table.windows.upper[is_of_cause])
        kind[(kind == Kind.SPAN) & (time - lower < _NARROW * time)] = Kind.INTEGRAL
        if np.sum(kind == Kind.SPAN) <= np.sum(kind == Kind.INTEGRAL):  # too few to repay compiling their own kernel
            kind[kind == Kind.SPAN] = Kind.INTEGRAL
    counts = table.weighted_count
    kind[(time == 0) | (counts == 0)] = -1  # these rows contribute exactly 0

    every_row = np.arange(len(table))
    parts: dict[Kind, list[TermList]] = {each: [] for each in Kind}
    for each in Kind:
        is_own = kind == int(each)
        whole = TermList(every_row, pattern, time, lower if each >= Kind.SPAN else None, counts)
        if is_own.any():
            parts[each].append(whole if is_own.all() else whole.take(np.flatnonzero(is_own)))
    late = np.flatnonzero(table.entry > 0)
    late = late[counts[late] > 0]
    if (limit := table.right_truncation) is not None:
        late, seen = late[np.isinf(limit[late])], np.flatnonzero(np.isfinite(limit) & (counts > 0))
        failures = patterns + len(structures) + size + said.structure[pattern[seen]]
        parts[truncation_kind(system, table)].append(
            TermList(seen, failures, limit[seen], table.entry[seen], -counts[seen])
        )
    entries = patterns + said.structure[pattern[late]]
    parts[plain_kind].append(TermList(late, entries, table.entry[late], None, -counts[late]))
    component = np.array([system.names.index(name) for name in table.names], int)[ages.name]
    densities = TermList(ages.row, patterns + at_work.shape[1] + component, ages.age, None, counts[ages.row])
    parts[Kind.HAZARDS].append(densities.take((densities.counts > 0) & (not has_frailty(model))))

    lists = {each: _joined(found) for each, some in parts.items() if (found := [p for p in some if len(p.row)])}
    nothing = TermList(np.zeros(1, int), np.array([patterns]), np.ones(1), None, np.zeros(1))
    covariates = covariates_in(model, table)
    needs_windows = any(map(system.takes_windows, lists))
    windows = windows_in(table, system.names, has_frailty(model)) if needs_windows else None
    return Split(system, codebook, lists or {plain_kind: nothing}, covariates, windows)


def any_failure(system: System) -> np.ndarray:
    """[component, structure]: the codes of a failure of which nothing else is known."""
    return np.where(system.members, UP | DOWN_BEFORE | NOW, UP | ABSENT).astype(np.uint8)


def truncation_kind(system: System, table: LifeData) -> Kind:
    """That of the terms for the chance of a failure between entry and the limit of right truncation."""
    is_narrow = table.right_truncation is not None and (table.entry > (1 - _NARROW) * table.right_truncation).any()
    return Kind.INTEGRAL if is_narrow else interval_kind(system)


def interval_kind(system: System) -> Kind:
    """That of a failure of any cause in an interval that is not narrow."""
    return Kind.INTEGRAL if system.diagram.children.shape[-1] > _WIDEST_FOR_SPANS else Kind.SPAN


def _joined(parts: list[TermList]) -> TermList:
    if len(parts) == 1:
        return parts[0]
    return TermList(*(None if columns[0] is None else np.concatenate(columns) for columns in zip(*parts, strict=True)))  # pyright: ignore
