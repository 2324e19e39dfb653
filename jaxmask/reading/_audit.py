"""All that is wrong with a table at once, and what it can say of each component."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError
from ..table import FOUND_DOWN, RIGHT, Fault, LifeData
from ._advice import Adviser
from ._options import checked
from ._read import attempt, validated
from .formats import opened
from .layouts import without_summaries


class Audit(NamedTuple):
    name: str
    unit: str  # of the faults' labels
    table: LifeData | None  # of the good rows, if they could be read
    faults: list[Fault]  # in the order of the file
    warnings: list[str]
    error: str  # what stopped the reading, if it was no row's fault


def audit(data: Any, known: Sequence[str], check: Callable[[LifeData], Any], **options: Any) -> Audit:
    """Reads again and again, without the rows that were refused, until the rest pass both the reading and `check`."""
    chosen, faults = checked(**options), list[Fault]()
    load = opened(data)
    adviser = Adviser(partial(attempt, load, known), options)
    try:
        raw = without_summaries(load(chosen, faults))
    except DataError as refusal:
        raise adviser.refusal(refusal) from None
    is_good, table, warnings, error = np.ones(len(raw.frame), bool), None, [], ""
    while table is None and not error and (is_good.any() or not faults):
        rows, before = np.flatnonzero(is_good), len(faults)
        try:
            rest = raw._replace(frame=raw.frame.iloc[rows].reset_index(drop=True), source=raw.source.taking(rows))
            read, warnings = validated(rest, chosen, known)
            check(read)
            table = read
        except DataError as refusal:
            is_good[[fault.row for fault in faults[before:]]] = False
            error = "" if faults[before:] else str(adviser.refusal(refusal))
    advised = cache(partial(adviser.advised, names_faults=False))  # all faults are listed anyway
    faults = sorted((fault._replace(problem=advised(fault.problem)) for fault in faults), key=lambda fault: fault.label)
    warnings = list(map(adviser.advised, warnings))
    return Audit(raw.source.name, raw.source.unit or "row", table, faults, warnings, error)


def evidence(table: LifeData, names: Sequence[str], usual: Sequence[str]) -> pd.DataFrame:
    """By component: the systems in which it surely failed, those in which it may have, and the components from which
    no row tells it apart. `usual` has the components of a row with no structure of its own."""
    patterns = table.patterns
    weight = np.bincount(table.pattern, table.count, len(patterns.status))
    causes, true_cause, failed, aged, working = (
        table.flags(flags, names)
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.aged, patterns.working)
    )
    structures = [*(structure.components for structure in table.systems), usual]
    is_member = np.array([np.isin(names, members) for members in structures]).T[:, patterns.system]
    candidate = np.where(true_cause.any(0), true_cause, causes | ~causes.any(0))
    candidate &= is_member & ~working & ~aged & (patterns.status != RIGHT)
    is_alone = (candidate.sum(0) == 1) & ((patterns.status != FOUND_DOWN) | (is_member.sum(0) == 1))
    is_sure = failed | (candidate & is_alone)
    alike: dict[bytes, list[str]] = {}
    said = np.hstack([flags[:, weight > 0] for flags in (candidate, failed, working, is_member)])
    keys = [row.tobytes() for row in said]
    for name, key in zip(names, keys, strict=True):
        alike.setdefault(key, []).append(name)
    twins = [[twin for twin in alike[key] if twin != name] for name, key in zip(names, keys, strict=True)]
    columns = {"sure": is_sure @ weight, "possible": (candidate & ~is_sure) @ weight, "twins": twins}
    return pd.DataFrame(columns, index=pd.Index(names))
