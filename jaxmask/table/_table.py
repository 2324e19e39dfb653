"""The validated table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import DataError, listed, quoted, suggestion
from ..structure import Structure
from ._error_cells import require_no_errors
from ._source import Source
from ._stretches import Stretches

STATUSES = ("exact", "right", "left", "interval", "found_down")
EXACT, RIGHT, LEFT, INTERVAL, FOUND_DOWN = range(len(STATUSES))
NUMBER_COLUMNS = ("time", "upper", "count", "entry")
TEXT_COLUMNS = ("status", "causes", "known_failed", "known_working", "system", "resolved")
COLUMNS = NUMBER_COLUMNS + TEXT_COLUMNS
# These say how the rows were sampled. Their names are not reserved: a column called weight is mostly a mass.
SAMPLING_ROLES = ("right_truncation", "weight", "cluster", "id")
# For forecasts: how long ago a working system had the age in its row, as when its warranty ended.
TIME_UNWATCHED = "time_unwatched"
_IN_WORDS = {"right_truncation": "right truncation", "weight": "weights", "cluster": "clusters"}


class Patterns(NamedTuple):
    """The distinct things that rows say, apart from their numbers. Sets are [pattern, name] flags."""

    status: np.ndarray
    system: np.ndarray  # index into the table's systems, or -1 for the model's
    causes: np.ndarray  # as reported; empty means any
    true_cause: np.ndarray  # from `resolved`, or from a failure at the row's own exact time; mostly empty
    failed: np.ndarray
    aged: np.ndarray  # those of `failed` that went earlier than the system: at a known age, or between two
    working: np.ndarray


class KnownAges(NamedTuple):
    row: np.ndarray
    name: np.ndarray
    age: np.ndarray


class KnownWindows(NamedTuple):
    """Failures of components after `lower`, and at or before `upper`."""

    row: np.ndarray
    name: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


NO_WINDOWS = KnownWindows(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False, repr=False)
class LifeData:
    """The rows of a table, as the packages pass them to each other. Users get them inside a `Table`."""

    source: Source
    frame: pd.DataFrame
    time: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    pattern: np.ndarray  # [row]: index into `patterns`
    patterns: Patterns
    ages: KnownAges
    names: tuple[str, ...]
    systems: tuple[Structure, ...]
    heeded: tuple[str, ...] = ()  # the further columns in which rows must agree to be merged
    by: str | None = None  # the column whose groups are fitted apart
    right_truncation: np.ndarray | None = None  # inf for a row that has none
    weight: np.ndarray | None = None
    cluster: Any = None  # the column whose groups are the independent units
    windows: KnownWindows = NO_WINDOWS
    stretches: Stretches | None = None  # with ids, a row here is a whole system, and `frame` has its last stretch

    def __len__(self) -> int:
        return len(self.time)

    @property
    def components(self) -> tuple[str, ...]:
        return self.names

    @property
    def weighted_count(self) -> np.ndarray:
        """What multiplies each row's log-likelihood."""
        return self.count if self.weight is None else self.count * self.weight

    @property
    def sampling_columns(self) -> dict[str, Any]:
        """The column of `frame` for each of the `SAMPLING_ROLES` that the table has."""
        found = {role: role for role in self._sampling_numbers()}
        labels = {"cluster": self.cluster, "id": None if self.stretches is None else self.stretches.column}
        return found | {role: column for role, column in labels.items() if column is not None}

    @property
    def every_row(self) -> tuple[pd.DataFrame, Source]:
        """With ids, that is every stretch."""
        return (self.frame, self.source) if self.stretches is None else self.stretches[:2]

    def _sampling_numbers(self) -> dict[str, np.ndarray]:
        both = {"right_truncation": self.right_truncation, "weight": self.weight}
        return {role: own for role, own in both.items() if own is not None}

    def mean_weight(self, group: np.ndarray | None = None) -> np.ndarray:
        """Of the failures of each data set, which carry most of the information; or else of its survivors."""
        group, has_failed = np.zeros(len(self), int) if group is None else group, self.status != RIGHT
        is_used = has_failed | (np.bincount(group, self.count * has_failed) == 0)[group]
        systems, total = (np.bincount(group, own * is_used) for own in (self.count, self.weighted_count))
        return np.divide(total, systems, out=np.ones(len(total)), where=systems > 0)

    def with_unit_weights(self, group: np.ndarray | None = None) -> "LifeData":
        """With a `mean_weight` of 1 in each data set, for work whose tolerances are in numbers of systems."""
        if self.weight is None:
            return self
        return replace(self, weight=self.weight / self.mean_weight(group)[0 if group is None else group])

    def refuse_sampling(self, purpose: str, way_out: str, roles: Sequence[str] = tuple(_IN_WORDS)) -> None:
        """For a method that cannot allow for these roles."""
        if found := [_IN_WORDS[role] for role in self.sampling_columns if role in roles]:
            raise DataError(f"{purpose} cannot allow for the {listed(found)} of {self.source.name}. {way_out}")

    def to_frame(self) -> pd.DataFrame:
        frame = self.every_row[0]
        return frame.astype({name: object for name in TEXT_COLUMNS if name in frame}).copy()

    def named(self, name: str) -> "LifeData":
        stretches = self.stretches and self.stretches._replace(source=Source(name))
        return replace(self, source=Source(name), stretches=stretches)

    def heeding(self, columns: tuple[str, ...]) -> "LifeData":
        if columns == self.heeded:
            return self
        for name in (name for name in columns if name in self.frame):
            require_no_errors(self.every_row[0][name], name, self.every_row[1])
        return replace(self, heeded=columns)

    def unused(self) -> list[str]:
        """The columns that are neither ours, nor covariates, nor the groups."""
        used = (*COLUMNS, TIME_UNWATCHED, *self.heeded, self.by, *self.sampling_columns.values())
        return [str(name) for name in self.frame.columns if name not in used]

    def take(self, rows: np.ndarray, counts: np.ndarray | None = None) -> "LifeData":
        """These rows, which may repeat, with other counts if any are given."""
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(
            self,
            source=Source(self.source.name),
            frame=frame if counts is None else frame.assign(count=counts.astype(np.int64)),
            count=self.count[rows] if counts is None else counts.astype(float),
            ages=_of_rows(self.ages, rows),
            windows=_of_rows(self.windows, rows),
            stretches=self.stretches and self.stretches.take(rows, counts),
            **{name: getattr(self, name)[rows] for name in ("time", "upper", "entry", "pattern")},
            **{role: own[rows] for role, own in self._sampling_numbers().items()},
        )

    def with_status(self, is_changed: np.ndarray, status: int) -> "LifeData":
        """In the flagged rows. The frame stays as it is."""
        size = len(self.patterns.status)
        used, pattern = np.unique(self.pattern + is_changed * size, return_inverse=True)
        patterns = Patterns(*(own[used % size] for own in self.patterns))
        patterns = patterns._replace(status=np.where(used < size, patterns.status, np.int8(status)))
        return replace(self, pattern=pattern, patterns=patterns)

    def after_arrival(self) -> "LifeData":
        """A system that works at age 0 has outlived those that fail at age 0."""
        return replace(self, time=np.maximum(self.time, ARRIVAL))

    def has_system(self, structure: Structure) -> np.ndarray:
        """Flags the rows that give this structure, or none."""
        return np.array([*(own == structure for own in self.systems), True])[self.patterns.system[self.pattern]]

    def split(self, group: np.ndarray) -> Iterator["LifeData"]:
        """The table of each group in turn."""
        return map(self.take, np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]))

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """As `distinct`, for rows that say the same to the likelihood."""
        others = [*self.heeded, *["known_failed"] * bool(len(self.ages.row) or len(self.windows.row))]
        codes = [pd.factorize(self.frame[name])[0] + 1 for name in others if name in self.frame]
        if self.stretches is not None:
            steps, starts = self.stretches.padded()
            heeded = (pd.factorize(self.stretches.frame[name])[0] + 1 for name in self.heeded if name in self.frame)
            codes += [step for own in heeded for step in (*own[steps].T, *starts.T)]
        numbers = self.time, np.nan_to_num(self.upper), self.entry, *self._sampling_numbers().values()
        return distinct([self.pattern, *numbers, *codes])

    def merged(self) -> "LifeData":
        """With one row for all that say the same, and none with a count of 0."""
        number, first = self.distinct()
        counts = np.bincount(number, self.count)
        return self.take(first[counts > 0], counts[counts > 0])

    @property
    def status(self) -> np.ndarray:
        return self.patterns.status[self.pattern]

    def window(self) -> tuple[np.ndarray, np.ndarray]:
        """The ages between which each system's life ended. The second is inf for one that still works."""
        status = self.status
        lower = np.where(np.isin(status, (LEFT, FOUND_DOWN)), 0.0, self.time)
        upper = np.select([status == RIGHT, status == INTERVAL], [np.inf, self.upper], self.time)
        return np.maximum(lower, self.entry), upper

    def last_known_event(self) -> np.ndarray:
        return last_known_event(self.ages, self.windows, len(self))

    def refuse_windows(self, purpose: str, way_out: str) -> None:
        if len(self.windows.row):
            place = self.source.place(int(self.windows.row[0]))
            raise DataError(f"{place}: {purpose} cannot take a failure between two ages, as in A@100..200. {way_out}")

    def flags(self, flags: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """One of the patterns' sets, as [name, pattern] for these names."""
        position = {name: i for i, name in enumerate(self.names)}
        return np.vstack([flags.T, np.zeros(len(flags), bool)])[[position.get(name, -1) for name in names]]

    def tally(self, group: np.ndarray | None = None) -> np.ndarray:
        """The number of systems of each status, in all or by [group, status]."""
        status, kinds = self.status, len(STATUSES)
        if group is None:
            return np.bincount(status, self.count, kinds)
        return np.bincount(group * kinds + status, self.count, (group.max() + 1) * kinds).reshape(-1, kinds)

    def groups(self, by: str) -> tuple[np.ndarray, pd.Index]:
        """Each row's group, and the groups' labels in sorted order."""
        if by not in list(self.frame.columns):
            way_out = suggestion(by, map(str, self.frame.columns))
            raise DataError(f"{self.source.name}: there is no column {quoted(by)} to group by. {way_out}")
        if self.stretches is not None:
            self.stretches.source.require(
                ~self.stretches.changes(by),
                lambda _: f"{quoted(by)} changes within one id. Give each system one group.",
            )
        column = self.frame[by].astype(object) if by in TEXT_COLUMNS else self.frame[by]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":  # groups mostly come in runs
            values = column.to_numpy()
            runs = run_starts([values])
            numbers, labels = pd.factorize(values[runs], sort=True)
            return np.repeat(numbers, np.diff(runs, append=len(values))), pd.Index(labels, name=by)
        require_no_errors(self.frame[by], by, self.source)
        codes, labels = pd.factorize(column, sort=True)
        self.source.require(codes >= 0, lambda _: f"{quoted(by)} is blank. Give every row a group.")
        return codes, pd.Index(labels, name=by)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Validated data, as `read` returns it. It never changes."""

    _data: LifeData

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self._data.source.name}: {describe(self._data.tally())}>"

    @property
    def components(self) -> tuple[str, ...]:
        """Every component that the table names."""
        return self._data.components

    def to_frame(self) -> pd.DataFrame:
        """The table as a DataFrame, which `read` takes back."""
        return self._data.to_frame()


def last_known_event(ages: KnownAges, windows: KnownWindows, rows: int) -> np.ndarray:
    """The greatest age at which, or after which, some component of each row is known to have failed; or 0."""
    found = np.zeros(rows)
    np.maximum.at(found, ages.row, ages.age)
    np.maximum.at(found, windows.row, windows.lower)
    return found


def _of_rows(known: Any, rows: np.ndarray) -> Any:
    """The `KnownAges` or `KnownWindows` of these rows, which are numbered anew."""
    if not len(known.row):
        return known
    pairs = pd.DataFrame({"row": rows}).reset_index().merge(pd.DataFrame(known._asdict()))
    return type(known)(*(pairs[column].to_numpy() for column in ("index", *known._fields[1:])))


def life_data(table: Table | LifeData) -> LifeData:
    return table._data if isinstance(table, Table) else table


def describe(tally: np.ndarray) -> str:
    words = ("failed at a known time", "still working", "failed before a time", "failed in an interval", "found down")
    parts = [f"{count:,.0f} {word}" for count, word in zip(tally, words, strict=True) if count]
    return f"{tally.sum():,.0f} system{'s' * bool(tally.sum() != 1)} ({', '.join(parts)})"


def run_starts(columns: Sequence[np.ndarray]) -> np.ndarray:
    """The rows of `columns` that differ from the row before. Equal neighbours are found far faster than by hashing."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(differs)


def distinct(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the distinct rows of `columns` as they appear. Returns each row's number, and each number's first row."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if len(column) and (column != column[0]).any():
            codes, values = pd.factorize(column, use_na_sentinel=False)
            number = pd.factorize(number * len(values) + codes)[0] if number.any() else codes
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
