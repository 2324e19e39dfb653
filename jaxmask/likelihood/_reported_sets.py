"""The sets that a table reports, structure by structure, and those among them that follow from the states.

A cut set can be reported only while it is down, so a cause's cuts do not share one chance between them: the states
pick the cut, and all that is left to chance is whether it is reported. Cuts that overlap therefore count as one set,
their union, and the row's own states say the rest.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import DOWN_BEFORE, NOW, UP, System
from ..model import FittedMasking, Members, Model, Reporting, WrongDiagnosis, is_same
from ..structure import FAILS, Structure, admits, is_series_system
from ..table import LifeData
from ._encoding import Codebook, encode_without_masking, reported_sets

_TELLING = 5  # so many reports of each of two sets, all of them down, are not put down to chance


class Pool(NamedTuple):
    """Overlapping sets whose members were all down wherever the states are known."""

    cuts: tuple[Members, ...]
    is_sure: bool = True
    unstated_row: int | None = None  # one that reports such a set without the states

    @property
    def union(self) -> Members:
        return tuple(sorted({name for cut in self.cuts for name in cut}))


class Seen(NamedTuple):
    counts: dict[Members, float]  # of failures, the most frequent set first
    pools: list[Pool]
    resolved: dict[Members, dict[str, float]]  # of each set's failures, those with a known true cause, by cause

    @property
    def wrong_diagnoses(self) -> list[WrongDiagnosis]:
        pairs = ((members, cause) for members, causes in self.resolved.items() for cause in causes)
        return [WrongDiagnosis(members, cause) for members, cause in pairs if cause not in members]


def seen_by_structure(model: Model, table: LifeData) -> dict[Structure, Seen]:
    system, said = encode_without_masking(model, table)
    sets, weights = reported_sets(table, system, said), np.bincount(table.pattern, table.count, len(said.outcome))
    same = [next(i for i, other in enumerate(system.structures) if is_same(own, other)) for own in system.structures]
    number, found = np.array(same)[said.structure], {}
    for i in np.unique(number[weights > 0]).tolist() or [0]:
        patterns: dict[Members, list[int]] = {}
        for pattern in np.flatnonzero((number == i) & (weights > 0) & (said.outcome == FAILS)).tolist():
            patterns.setdefault(sets[pattern], []).append(pattern)
        counts = by_frequency((members, float(weights[own].sum())) for members, own in patterns.items())
        pools = [] if is_series_system(system.structures[i]) else _pools(table, system, said, i, patterns, weights)
        resolved = {members: _true_causes(table, own, weights) for members, own in patterns.items()}
        found[system.structures[i]] = Seen(counts, pools, resolved)
    return found


def _true_causes(table: LifeData, patterns: list[int], weights: np.ndarray) -> dict[str, float]:
    counts = weights[patterns] @ table.patterns.true_cause[patterns]
    return {name: count for name, count in zip(table.names, counts.tolist(), strict=True) if count}


def by_frequency(counts: Iterable[tuple[Members, float]]) -> dict[Members, float]:
    totals = Counter[Members]()
    for members, count in counts:
        totals[members] += count  # pyright: ignore[reportArgumentType]
    return dict(sorted(totals.items(), key=lambda pair: (-pair[1], pair[0])))


def overlapping(sets: Iterable[Members]) -> list[tuple[Members, ...]]:
    """The groups of two or more sets that are linked by common members."""
    groups: list[list[Members]] = []
    for members in sets:
        linked = [group for group in groups if any(set(members) & set(own) for own in group)]
        groups = [group for group in groups if group not in linked]
        groups.append([members, *(own for group in linked for own in group)])
    return [tuple(sorted(group)) for group in groups if len(group) > 1]


def with_pools(
    masking: FittedMasking, names: Sequence[str], counts: dict[Members, float], pools: Sequence[Pool]
) -> Reporting:
    """For one structure. A function is asked about each cut, and known chances serve a pool if they name its union."""
    union = {} if callable(masking) else {cut: pool.union for pool in pools for cut in pool.cuts}
    pooled = by_frequency((union.get(members, members), count) for members, count in counts.items())
    reporting = Reporting.of(masking, names, list(pooled if union else counts))
    assert reporting is not None
    return reporting if callable(masking) else counting_cuts(reporting, pools)


def counting_cuts(reporting: Reporting, pools: Sequence[Pool]) -> Reporting:
    named = [pool for pool in pools if pool.union in reporting.sets]
    cuts = [(cut, reporting.sets.index(pool.union)) for pool in named for cut in pool.cuts if cut not in reporting.sets]
    return reporting._replace(cuts=tuple(cuts))


def _pools(
    table: LifeData,
    system: System,
    said: Codebook,
    number: int,
    patterns: dict[Members, list[int]],
    weights: np.ndarray,
) -> list[Pool]:
    stated, unstated = {}, {}
    branches = np.array([UP, DOWN_BEFORE, NOW], np.uint8)[None, :, None]
    is_member = system.members[:, number]
    for members, own in patterns.items():
        is_in = np.isin(system.names, members)
        is_open = said.codes[:, None, own] & branches != 0
        if len(members) < 2 or not is_open[is_in, 1].all():  # a member was seen working
            continue
        # The last row knows nothing, and shows whether the structure itself has all the members down.
        unknown = np.column_stack([np.ones_like(is_in), is_member, is_in])[..., None]
        may_work = _may_work(system, number, np.concatenate([is_open, unknown], -1), is_in)
        if may_work[-1] and not may_work[:-1].all():
            stated[members], unstated[members] = weights[own] @ ~may_work[:-1], np.array(own)[may_work[:-1]]
    found = []
    for cuts in overlapping(stated):
        is_sure = sum(stated[cut] >= _TELLING for cut in cuts) > 1
        lacking = np.concatenate([unstated[cut] for cut in cuts])
        if not len(lacking):
            found.append(Pool(cuts, is_sure))
        elif is_sure:
            found.append(Pool(cuts, True, int(np.argmax(np.isin(table.pattern, lacking) & (table.count > 0)))))
    return found


def _may_work(system: System, number: int, is_open: np.ndarray, is_in: np.ndarray) -> np.ndarray:
    """For each row of the [component, branch, row] flags, whether the system can fail with one of these still up."""
    rows = is_open.shape[-1]
    found = np.zeros(rows, bool)
    for j in np.flatnonzero(is_in):
        stays_up = is_open.copy()
        stays_up[j, 1:] = False
        found |= admits(system.diagram, stays_up, np.full(rows, number), np.full(rows, FAILS))
    return found
