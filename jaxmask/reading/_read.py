"""The one way in: a file, a frame or a dict becomes a validated table."""

import datetime
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError
from ..table import STATUSES, LifeData, Table, life_data, placed
from ._advice import Adviser, Keywords
from ._cells import as_text
from ._ids import by_system
from ._options import Options, checked
from ._row_components import SET_COLUMNS, with_states
from ._row_numbers import read_times
from ._sampling import with_sampling, with_sampling_roles
from ._state import Raw, Reading
from ._words import fold
from .formats import Loader, opened
from .layouts import (
    counted,
    is_doubtful,
    is_typed,
    sampling_columns,
    stacked,
    standard_layout,
    uncharted,
    without_summaries,
)

# Where a table's own frame lists the names that a second reading would take for something else, such as "unknown".
_LITERAL_NAMES = "jaxmask components"
# The likelihood keeps what it has prepared by table, so one model must get the same table each time.
_READ_AGAIN: WeakKeyDictionary[LifeData, dict[tuple[str, ...], LifeData]] = WeakKeyDictionary()


class ArrowFrame(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


_File = str | os.PathLike[str] | IO[Any]
_Frame = pd.DataFrame | Mapping[str, Any] | ArrowFrame
TableLike = Table | LifeData | _File | _Frame | ArrayLike | Sequence[Any]


def read(
    data: TableLike,
    *,
    columns: Mapping[str, Any] | None = None,
    failed: Any = None,
    working: Any = None,
    left_censored: Any = None,
    groups: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    until: str | datetime.date | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    returns: str | None = None,
    shipped_at: str | None = None,
    warranty: float | str | None = None,
) -> Table:
    """Reads and validates a table, in our layout or another.

    `data` is a CSV, Excel, Parquet or JSON file, by path or open ("-" is standard input); a pandas, Polars or Arrow
    frame; a dict of columns; or a list or array of ages. What is wrong or ambiguous raises `DataError`. The options
    override every guess:

    - `columns`: the column for a role, as in `{"time": "Hours"}`; a list for flag columns; `None` for "has none".
      Only this gives a column the role "weight", "cluster" or "id".
    - `failed`, `working`: the value or values that mean so, in the status or else among the causes.
    - `left_censored`: the value or values of the status that mean "failed at or before this age".
    - `groups`: names that stand for several components, as in `{"card": ["A", "B"]}`.
    - `decimal`: "." or ",".
    - `date_order`: "dmy", "mdy" or "ymd". `unit`: of ages from dates, "days" unless given. `until`: the end date
      of systems that still work and have none.
    - `sheet`, `encoding`, `separator`: of the file. `header`: whether its columns have names.
    - For a warranty chart of shipments by returns. `returns`: "exact" or "interval", for a failure at the end of its
      period or within it. `shipped_at`: the "start", "middle" or "end" of its period, from which a shipment ages.
      `warranty`: the age, in periods, after which no return is recorded.
    """
    words = {"columns": columns, "failed": failed, "working": working, "left_censored": left_censored, "groups": groups}
    numbers = {"decimal": decimal, "date_order": date_order, "unit": unit, "until": until}
    given = words | numbers | {"sheet": sheet, "encoding": encoding, "separator": separator, "header": header}
    given |= {"returns": returns, "shipped_at": shipped_at, "warranty": warranty}
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(data, Table | LifeData):
        if checked(**given) != Options():
            raise DataError("this table has been read already. Give the options with the file or the frame.")
        return data if isinstance(data, Table) else Table(data)
    return Table(read_with(data, given))


def read_with(data: Any, given: Keywords, known: Sequence[str] = (), used: Collection[str] = ()) -> LifeData:
    """`given` are keywords of `read`, `known` the components of a model, and `used` its covariates and groups."""
    checked(**given)
    load = opened(data)
    adviser = Adviser(partial(attempt, load, known), given)
    try:
        table, messages = attempt(load, known, given)
    except DataError as error:
        raise adviser.refusal(error) from None
    for message in messages:
        if getattr(message, "column", None) not in used:
            warnings.warn(adviser.advised(message), stacklevel=3)
    return _with_own_tr(table, known, used)


def _with_own_tr(table: LifeData, known: Sequence[str], used: Collection[str]) -> LifeData:
    """A column called tr that serves as a covariate or a group is no right truncation."""
    is_used = any(fold(str(name)) == "tr" for name in used)
    return table.source.untruncated(known) if is_used and table.source.untruncated else table


def attempt(load: Loader, known: Sequence[str], given: Keywords) -> tuple[LifeData, list[str]]:
    options = checked(**given)
    raw = without_summaries(load(options, None))
    raw = raw._replace(source=replace(raw.source, keywords=given))
    return validated(raw, options, known) if known else _tolerant(raw, options)


def read_for(data: TableLike, components: Sequence[str], used: Collection[str] = ()) -> LifeData:
    """As `read`, for a model: its components keep their spelling, and are never taken for anything else."""
    data = life_data(data) if isinstance(data, Table) else data
    if not isinstance(data, LifeData):
        return read_with(data, {}, components, used)
    data = _with_own_tr(data, components, used)
    source, absent = data.source, {fold(name) for name in set(components) - set(data.components)}
    is_respelled = bool(absent) and any(fold(name) in absent for name in set(data.components) - set(components))
    if not is_respelled and not (source.again and absent & source.doubts):
        return data
    tables, names = _READ_AGAIN.setdefault(data, {}), tuple(components)
    if names not in tables and source.again:
        tables[names] = source.again(names)
    elif names not in tables:
        table = _again(Raw(*data.every_row, is_file=False), Options(), names)
        tables[names] = replace(table, source=source)
    return tables[names]


def validated(raw: Raw, options: Options, known: Sequence[str] = ()) -> tuple[LifeData, list[str]]:
    """The table, and what to warn of."""
    known, options = known or raw.frame.attrs.get(_LITERAL_NAMES, ()), with_sampling_roles(options, raw.frame)
    if not len(raw.frame) and len(raw.frame.columns):
        raise DataError(f"{raw.source.name} has no rows. Add one for each system.")
    rows, left = uncharted(raw, options)
    reading = Reading(*counted(rows if left.columns.keys() & {"time", "status"} else stacked(rows), left), known)
    if not len(reading.frame) and len(reading.frame.columns):
        raise DataError(f"{raw.source.name} has no systems. Add a row for each.")
    frame, status, sets, source = standard_layout(reading)
    times = read_times(frame, status, source)
    source = replace(source, again=partial(_again, raw, options) if source.doubts else None)
    if is_doubtful(reading):
        denied = replace(options, columns={**options.columns, "right_truncation": None})
        source = replace(source, untruncated=partial(_again, raw, denied))
    table = with_sampling(with_states(frame, sets, times, source), sampling_columns(reading))
    frame["status"] = pd.Categorical.from_codes(times.status, pd.Index(STATUSES, dtype=object))
    for name, values in (("upper", times.upper), ("count", times.counts), ("entry", times.entry)):
        if name in frame:
            frame[name] = values.astype(np.int64 if name == "count" else float)
    if any(map(is_typed, table.names)):
        frame.attrs[_LITERAL_NAMES] = table.names
    if (ids := sampling_columns(reading).get("id")) is not None:
        table = by_system(table, ids)
    return table, [placed(source.name, warning) for warning in (*reading.raw.warnings, *reading.warnings)]


def _again(raw: Raw, options: Options, known: Sequence[str]) -> LifeData:
    try:
        return validated(raw, options, known)[0]
    except DataError as error:
        adviser = Adviser(lambda given: validated(raw, checked(**given), known), raw.source.keywords)
        raise adviser.refusal(error) from None


def _tolerant(raw: Raw, options: Options) -> tuple[LifeData, list[str]]:
    """A table in our layout whose rows contradict themselves only if `a` is `A` has two such components."""
    try:
        return validated(raw, options)
    except DataError:
        if options == Options() and "time" in raw.frame:
            columns = (raw.frame[role] for role in SET_COLUMNS if role in raw.frame)
            cells = (cell for column in columns for cell in column.map(as_text).unique())
            names = {item.partition("@")[0].strip() for cell in cells for item in as_text(cell).split("|")} - {""}
            if len(set(map(fold, names))) < len(names) and not any(map(is_typed, names)):
                with suppress(DataError):
                    return validated(raw, options, sorted(names))
        raise
