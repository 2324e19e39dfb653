"""The validated table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, quoted, suggestion
from ..structure import Structure
from ._source import Source

STATUSES = ("exact", "right", "left", "interval", "found_down")
EXACT, RIGHT, LEFT, INTERVAL, FOUND_DOWN = range(len(STATUSES))
NUMBER_COLUMNS = ("time", "upper", "count", "entry")
TEXT_COLUMNS = ("status", "causes", "known_failed", "known_working", "system", "resolved")
COLUMNS = NUMBER_COLUMNS + TEXT_COLUMNS


class Patterns(NamedTuple):
    """The distinct things that rows say, apart from their numbers. Sets are [pattern, name] flags."""

    status: np.ndarray
    system: np.ndarray  # index into the table's systems, or -1 for the model's
    causes: np.ndarray  # as reported; empty means any
    true_cause: np.ndarray  # from `resolved`, or from a failure at the row's own exact time; mostly empty
    failed: np.ndarray
    aged: np.ndarray  # those of `failed` that went at a known, earlier age
    working: np.ndarray


class KnownAges(NamedTuple):
    row: np.ndarray
    name: np.ndarray
    age: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Validated data, as `read` returns it. It never changes."""

    _source: Source
    _frame: pd.DataFrame
    _time: np.ndarray
    _upper: np.ndarray
    _count: np.ndarray
    _entry: np.ndarray
    _pattern: np.ndarray  # [row]: index into `_patterns`
    _patterns: Patterns
    _ages: KnownAges
    _names: tuple[str, ...]
    _systems: tuple[Structure, ...]

    def __len__(self) -> int:
        return len(self._time)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self._source.name}: {describe(self._tally())}>"

    @property
    def components(self) -> tuple[str, ...]:
        """Every component that the table names."""
        return self._names

    def to_frame(self) -> pd.DataFrame:
        """The table as a DataFrame, which `read` takes back."""
        return self._frame.astype({name: object for name in TEXT_COLUMNS if name in self._frame}).copy()

    def _named(self, name: str) -> "Table":
        return replace(self, _source=Source(name))

    def _tally(self, group: np.ndarray | None = None) -> np.ndarray:
        """The number of systems of each status, in all or by [group, status]."""
        status, kinds = self._patterns.status[self._pattern], len(STATUSES)
        if group is None:
            return np.bincount(status, self._count, kinds)
        return np.bincount(group * kinds + status, self._count, (group.max() + 1) * kinds).reshape(-1, kinds)

    def _groups(self, by: str) -> tuple[np.ndarray, pd.Index]:
        """Each row's group, and the groups' labels in sorted order."""
        if by not in list(self._frame.columns):
            way_out = suggestion(by, map(str, self._frame.columns))
            raise DataError(f"{self._source.name}: there is no column {quoted(by)} to group by. {way_out}")
        column = self._frame[by].astype(object) if by in TEXT_COLUMNS else self._frame[by]
        codes, labels = pd.factorize(column, sort=True)
        self._source.require(codes >= 0, lambda _: f"{quoted(by)} is blank. Give every row a group.")
        return codes, pd.Index(labels, name=by)


def describe(tally: np.ndarray) -> str:
    words = ("failed at a known time", "still working", "failed before a time", "failed in an interval", "found down")
    parts = [f"{count:,.0f} {word}" for count, word in zip(tally, words, strict=True) if count]
    return f"{tally.sum():,.0f} system{'s' * bool(tally.sum() != 1)} ({', '.join(parts)})"


def distinct(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the distinct rows of `columns` as they appear. Returns each row's number, and each number's first row."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if len(column) and (column != column[0]).any():
            codes, values = pd.factorize(column)
            number = pd.factorize(number * len(values) + codes)[0]
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
