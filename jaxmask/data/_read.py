"""The one way in: a file, a frame or a dict becomes a validated table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listed, quoted
from ._csv import read_csv
from ._header import check_other_columns, column_names
from ._source import Source
from ._states import read_states
from ._table import STATUSES, Table
from ._times import read_times

TableLike = Table | str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]


def read(data: TableLike) -> Table:
    """Reads and validates a table: the path of a CSV file, a DataFrame, or a dict of columns.

    Raises `DataError`, naming the row, for anything that is wrong with it.
    """
    if isinstance(data, Table):
        return data
    frame, source = read_csv(Path(data)) if isinstance(data, str | os.PathLike) else _from_memory(data)
    if frame.empty:
        raise DataError(f"{source.name} has no rows. Add one for each system.")
    check_other_columns(frame, source.name)
    times = read_times(frame, source)
    states = read_states(frame, times, source)
    clean = {name: column.categorical() for name, column in states.columns.items() if name in frame}
    numbers = {"time": times.time, "upper": times.upper, "count": times.counts.astype(np.int64), "entry": times.entry}
    frame = frame.assign(
        **clean,
        **{name: values for name, values in numbers.items() if name in frame},
        status=pd.Categorical.from_codes(times.status, pd.Index(STATUSES, dtype=object)),
    )
    return Table(
        source,
        frame,
        *(times.time, times.upper, times.counts, times.entry),
        *(states.pattern, states.patterns, states.ages, states.names, states.systems),
    )


def _from_memory(data: pd.DataFrame | Mapping[str, Any]) -> tuple[pd.DataFrame, Source]:
    if isinstance(data, pd.DataFrame):
        frame, source = data, Source("the DataFrame", "index", data.index)
    elif isinstance(data, Mapping):
        frame, source = _from_columns(data), Source("the dict")
    else:
        raise DataError(
            f"a {type(data).__name__} is not a table. Give a CSV file's path, a DataFrame or a dict of columns."
        )
    names = column_names(frame.columns, source.name)
    return frame.set_axis(names, axis=1).reset_index(drop=True).copy(), source


def _from_columns(data: Mapping[str, Any]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, column in data.items():
        if isinstance(column, set | frozenset | Mapping):
            raise DataError(f"the dict: column {quoted(name)} has no order. Give a list, with one cell for each row.")
        if isinstance(column, pd.Series):
            column = column.array  # by position: pandas would align the indexes, and invent rows
        elif hasattr(column, "__array__") and not hasattr(column, "isna"):
            column = np.asarray(column)
            column = column.item() if column.ndim == 0 else list(column) if column.ndim > 1 else column
        elif pd.api.types.is_iterator(column):
            column = list(column)
        columns[name] = column
    lengths = {name: len(column) for name, column in columns.items() if pd.api.types.is_list_like(column)}
    if len(set(lengths.values())) > 1:
        sizes = listed(f"{quoted(name)} has {length}" for name, length in lengths.items())
        raise DataError(f"the dict: the columns differ in length: {sizes}. Give each one cell for every row.")
    return pd.DataFrame(columns, index=pd.RangeIndex(max(lengths.values(), default=1)))
