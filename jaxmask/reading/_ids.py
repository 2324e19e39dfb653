"""Rows that share an id are stretches of one system's life. They are checked, and joined into one row."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, quoted
from ..table import FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES, LifeData, Stretches
from ._sampling import require_labels

_MOST_STRETCHES = 1000


def by_system(table: LifeData, column: Any) -> LifeData:
    """With one row for each id, in the order in which they first appear."""
    require_labels(table, column, "the id is blank. Give every row the id of its system.")
    if table.right_truncation is not None:
        raise DataError(
            f"{table.source.name} has both ids and right truncation. The chance of being seen would depend on the "
            "stress after the failure, which no row gives. Use one row for each system."
        )
    ids, ends = pd.factorize(table.frame[column])[0], np.where(table.status == INTERVAL, table.upper, table.time)
    order = np.lexsort((table.status != RIGHT, ends, ids))
    rows = replace(table.take(order), source=table.source.taking(order))
    system, ends = ids[order], ends[order]
    is_first, is_last = np.diff(system, prepend=-1) > 0, np.diff(system, append=len(system)) > 0
    start = np.where(is_first, rows.entry, np.roll(ends, 1))
    stretches = Stretches(rows.frame, rows.source, column, system, start)
    _check(rows, stretches, is_last, has_entry=bool(table.entry.any()))

    last = np.flatnonzero(is_last)
    return replace(
        _joined(rows.take(last), start[last], start[is_first]), source=rows.source.taking(last), stretches=stretches
    )


def _joined(last: LifeData, start: np.ndarray, entry: np.ndarray) -> LifeData:
    """The last stretches, as whole lives from `entry`. A failure within one came after its `start`."""
    was_left = (last.status == LEFT) & (start > entry)
    upper = np.where(was_left, last.time, last.upper)
    time = np.where(was_left, start, np.where(last.status == INTERVAL, np.maximum(last.time, start), last.time))
    last = last.with_status(was_left, INTERVAL)
    status = pd.Categorical.from_codes(last.status, pd.Index(STATUSES, dtype=object))
    frame = last.frame.assign(time=time, status=status, entry=entry, **({"upper": upper} if was_left.any() else {}))
    return replace(last, frame=frame, time=time, upper=upper, entry=entry)


def _check(rows: LifeData, stretches: Stretches, is_last: np.ndarray, has_entry: bool) -> None:
    start, is_later, status = stretches.start, np.append(False, ~is_last[:-1]), rows.status

    def require(is_good: np.ndarray, problem: Any) -> None:
        label = lambda row: f"{stretches.column} {quoted(str(rows.frame[stretches.column].iloc[row]))}"  # noqa: E731
        rows.source.require(is_good, lambda row: f"{label(row)} {problem(row)}")

    require(
        is_last | (status == RIGHT),
        lambda _: (
            "fails here, and has a later row. Give a repaired system a new id, and a stretch that it survived "
            "the status right."
        ),
    )
    require(
        ~is_later | np.isclose(rows.entry, start, 1e-9, 0) | (not has_entry),
        lambda i: (
            f"has the entry {rows.entry[i]:.15g}, and its stretch before ends at {start[i]:.15g}. Let each "
            "stretch begin where the last one ended, as the stress at every age must be known."
        ),
    )
    require(
        ~is_later | (np.fmax(rows.time, rows.upper) > start),
        lambda i: (
            f"has two rows that end at {start[i]:.15g}. Give each stretch a length, and a failure at a change of "
            "stress to the stretch before it."
        ),
    )
    require(
        ~is_later | (status != FOUND_DOWN),
        lambda _: "is found_down after a stretch that it survived. Use the status left.",
    )
    has_states = np.take((rows.patterns.failed | rows.patterns.working).any(1), rows.pattern)
    require(
        is_last | ~has_states,
        lambda _: "has states of components before its last row. Put them there, with ages such as A@100..200.",
    )
    for name in ("count", "system", *rows.sampling_columns.values()):
        require(~stretches.changes(name), lambda _, name=name: f"changes its {name}. Give all its rows the same.")
    require(
        np.bincount(stretches.system)[stretches.system] <= _MOST_STRETCHES,
        lambda _: f"has more than the limit of {_MOST_STRETCHES:,} rows. Join those of equal stress.",
    )
