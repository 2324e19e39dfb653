"""Files, streams and frames, each to a frame of raw cells. A file's content says what it is, not its name."""

import io
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from ..._errors import DataError, listed, quoted, refuse_traced, shorten
from ...table import Fault, Source
from .._header import are_lists, column_names
from .._options import Options
from .._state import Raw
from ._csv import read_csv
from ._decoding import as_utf8
from ._excel import Workbook, read_workbook
from ._json import read_json
from ._margins import from_rows

_JSON = re.compile(rb'\s*+(\{\s*+["}]|\[\s*+(?:[\[{\]]|[-\d\s.,eE+]++\]\s*+$))')
Loader = Callable[[Options, list[Fault] | None], Raw]  # the list, if given, collects the bad rows


def opened(data: Any) -> Loader:
    """What loads the data with any options. A stream or an iterator is used up here, and only here."""
    is_stream = not isinstance(data, pd.DataFrame | pd.Series) and hasattr(data, "read")
    if isinstance(data, str | os.PathLike) or is_stream:
        content, name, is_text = _content(data)
        book = Workbook(content, name)
        return lambda options, log: _from_file(
            content, book, Source(name, log=log), replace(options, encoding="utf-8") if is_text else options
        )
    refuse_traced(data=data)
    if rows := _rows(data):
        return partial(_from_rows, rows)
    return partial(_from_frame, *_as_frame(data))


def _rows(data: Any) -> list[list[Any]]:
    """Of a list of lists, or an array of two axes."""
    if hasattr(data, "__array__") and not hasattr(data, "columns") and getattr(data, "ndim", 1) == 2:
        data = np.ma.asarray(data).tolist()
    if not isinstance(data, list | tuple) or not all(isinstance(row, list | tuple) and row for row in data):
        return []
    return [[None if isinstance(cell, float) and np.isnan(cell) else cell for cell in row] for row in data]


def _from_rows(rows: list[list[Any]], options: Options, log: list[Fault] | None) -> Raw:
    source = Source("the list", "item", log=log)
    _refuse_options(source, options, "sheet", "encoding", "separator")
    return Raw(*from_rows(rows, source, options), is_file=False)


def _from_frame(frame: pd.DataFrame, source: Source, options: Options, log: list[Fault] | None) -> Raw:
    _refuse_options(source, options, "sheet", "encoding", "separator", "header")
    return Raw(_named(frame, source).copy(), replace(source, log=log), is_file=False)


def _as_frame(data: Any) -> tuple[pd.DataFrame, Source]:
    source = Source("the DataFrame")
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name if isinstance(data.name, str) else "time")
    if isinstance(data, pd.DataFrame):
        frame, source = data, replace(source, unit="index", labels=data.index)
    elif isinstance(data, Mapping):
        frame, source = _from_columns(data), replace(source, name="the dict")
    elif type(data).__module__.startswith("polars") and hasattr(data, "lazy"):  # by column, so that it needs no Arrow
        columns = data.lazy().collect().get_columns()
        frame = _from_columns({c.name: c.to_numpy() if c.dtype.is_float() else c.to_list() for c in columns})
    elif type(data).__module__.startswith("pyarrow") and hasattr(data, "column_names"):
        frame, source = data.to_pandas(ignore_metadata=True), replace(source, name="the Arrow table")
    elif isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        frame, source = pd.DataFrame(list(data)), replace(source, name="the list")
    elif getattr(getattr(data, "dtype", None), "names", None):  # an array with named fields
        frame, source = pd.DataFrame(data), replace(source, name="the array")
    elif _is_list_of_ages(data):
        frame, source = _from_columns({"time": data}), replace(source, name="the list of ages")
    elif type(data).__name__ == "Packed":
        raise DataError("packed data are for jm.solve and jm.log_likelihood. Here, give the table that they came from.")
    else:
        raise DataError(
            f"a {type(data).__name__} is not a table. Give a file's path, a pandas, Polars or Arrow frame, a dict "
            "of columns, or a list of ages."
        )
    return frame, source


def _is_list_of_ages(data: Any) -> bool:
    if hasattr(data, "__array__"):
        return np.ndim(data) == 1
    return pd.api.types.is_iterator(data) or (isinstance(data, Sequence) and not isinstance(data, bytes | bytearray))


def _named(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    return frame.set_axis(column_names(frame.columns, source.name), axis=1).reset_index(drop=True)


def _content(data: Any) -> tuple[bytes, str, bool]:
    """The bytes, their name, and whether they were text already."""
    is_path = isinstance(data, str | os.PathLike)
    is_piped = is_path and os.fspath(data) == "-"
    name = "standard input" if is_piped else shorten(str(data if is_path else getattr(data, "name", "the stream")), 300)
    try:
        stream: Any = getattr(sys.stdin, "buffer", sys.stdin) if is_piped else cast(Any, data)
        content = Path(data).read_bytes() if is_path and not is_piped else stream.read()
        return (content.encode(), name, True) if isinstance(content, str) else (bytes(content), name, False)
    except (OSError, ValueError) as error:
        raise DataError(f"{name} cannot be opened: {getattr(error, 'strerror', error)}. Check the path.") from None


def _refuse_options(source: Source, options: Options, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise DataError(f"{source.name}: the option {name} does not apply to data in this format. Leave it out.")


def _from_file(content: bytes, book: Workbook, source: Source, options: Options) -> Raw:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        _refuse_options(source, options, "encoding", "separator")
        return read_workbook(book, source, options)
    _refuse_options(source, options, "sheet")
    if content.startswith(b"PAR1") and b"\0" in content:
        _refuse_options(source, options, "encoding", "separator", "header")
        return Raw(_named(_parquet(content, source.name), source), source)
    content, encoding = as_utf8(content, source.name, options.encoding)
    is_guess = encoding == "cp1252" and not options.encoding
    source = replace(source, notes=("text as cp1252",) * is_guess, details=(f"The text is in {encoding}.",))
    if _JSON.match(content):
        _refuse_options(source, options, "separator", "header")
        return Raw(read_json(content, source.name), source)
    return read_csv(content, source, options)


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    try:
        import pyarrow.parquet as parquet  # pyright: ignore[reportMissingImports]
    except ImportError:
        raise DataError(f"{name} is a Parquet file, which needs pyarrow. Install it: pip install pyarrow") from None
    try:
        # Without pandas' own notes, an index comes back as a column like any other.
        frame = parquet.ParquetFile(io.BytesIO(content)).read().to_pandas(ignore_metadata=True)
    except Exception as error:  # Arrow raises all kinds for a damaged file
        raise DataError(f"{name} cannot be read as Parquet: {quoted(error)}. Write it again.") from None
    return frame.drop(columns="__index_level_0__", errors="ignore")


def _from_columns(data: Mapping[str, Any]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, column in data.items():
        if isinstance(column, set | frozenset | Mapping):
            raise DataError(f"the dict: column {quoted(name)} has no order. Give a list, with one cell for each row.")
        if isinstance(column, pd.Series):
            column = column.array  # by position: pandas would align the indexes, and invent rows
        elif isinstance(column, np.ma.MaskedArray):
            column = column.tolist()  # with None for what is masked
        elif hasattr(column, "__array__") and not hasattr(column, "isna"):
            column = np.asarray(column)
            column = column.item() if column.ndim == 0 else list(column) if column.ndim > 1 else column
        elif pd.api.types.is_iterator(column):
            column = list(column)
        columns[name] = column
    lengths = {name: len(column) for name, column in columns.items() if pd.api.types.is_list_like(column)}
    if len(set(lengths.values())) > 1 and are_lists(columns):
        longest = max(lengths.values())
        columns |= {name: [*columns[name], *[None] * (longest - length)] for name, length in lengths.items()}
    elif len(set(lengths.values())) > 1:
        sizes = listed(f"{quoted(name)} has {length}" for name, length in lengths.items())
        raise DataError(f"the dict: the columns differ in length: {sizes}. Give each one cell for every row.")
    return pd.DataFrame(columns, index=pd.RangeIndex(max(lengths.values(), default=1)))
