"""From a CSV file to a frame of raw cells."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, quoted, shorten
from ._cells import NO_NUMBER
from ._header import column_names
from ._source import Source
from ._table import COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Before pandas 3.1 the default parser drops the digits that follow many leading zeros.
_EXACT_NUMBERS: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)


def read_csv(path: Path) -> tuple[pd.DataFrame, Source]:
    name = shorten(str(path), 300)
    content = _as_utf8(path, name)
    body = content.lstrip(b"\n")
    if not body.strip():
        raise DataError(f"{name} is empty. It needs a header such as time,status,causes and a row for each system.")
    skipped = len(content) - len(body)
    first_line = body[: body.find(b"\n")]
    separator = "\t" if b"\t" in first_line and b"," not in first_line else ","
    records = _records(body, separator, name, skipped)
    columns = column_names(next(records)[1], name)
    _check_width(next(records, (0, [])), columns, name)  # pandas would take a long first row for an index
    frame = _parse(body, separator, columns)
    if frame is None or len(frame) + 1 != body.count(b"\n"):  # a faulty row, or a cell that spans lines
        records = _records(body, separator, name, skipped)
        lines = np.array([_check_width(record, columns, name) for record in records][1:], int)
    else:
        lines = np.arange(len(frame)) + skipped + 2
    if frame is None:
        raise DataError(f"{name} cannot be read as CSV. Save it again as CSV in UTF-8.")
    is_kept = frame.notna().any(axis=1).to_numpy()
    frame = frame.loc[is_kept].reset_index(drop=True)
    for column in columns:
        if column not in COLUMNS:
            frame[column] = _typed(pd.Series(frame[column]))
    return frame, Source(name, "line", lines[is_kept])


def _as_utf8(path: Path, name: str) -> bytes:
    """The file's text, with every line ended by one line feed."""
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise DataError(f"{name} cannot be opened: {getattr(error, 'strerror', error)}. Check the path.") from None
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content:
        raise DataError(f"{name} is not a CSV file in UTF-8: it holds binary data. Save it as CSV in UTF-8.")
    try:
        content = content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(f"{name}, line {line}: the text is not in UTF-8. Save the file as CSV in UTF-8.") from None
    if b"\r" in content:
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content if content.endswith(b"\n") else content + b"\n"


def _records(body: bytes, separator: str, name: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts."""
    reader = csv.reader((line.decode() for line in io.BytesIO(body)), delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for record in reader:
            if record and record[-1].endswith("\n") and reader.line_num >= body.count(b"\n") and body[-2:] != b'"\n':
                raise csv.Error("a quote opens and never closes")
            yield line, record
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{name}, line {line}: {error}. Check the quotes in that row.") from None


def _check_width(record: tuple[int, list[str]], columns: list[Any], name: str) -> int:
    line, cells = record
    if len(cells) > len(columns):
        raise DataError(
            f"{name}, line {line}: {quoted(','.join(cells))} has {len(cells)} cells, and the header has "
            f"{len(columns)}. Write sets as A|B and decimals with a point, and quote any cell that has commas."
        )
    return line


def _parse(body: bytes, separator: str, columns: list[Any]) -> pd.DataFrame | None:
    for numbers in (float, object):  # the second keeps a bad number as text, for the message that names it
        kinds = {c: numbers if c in NUMBER_COLUMNS else "category" if c in TEXT_COLUMNS else object for c in columns}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                return pd.read_csv(  # pyright: ignore[reportCallIssue]
                    io.BytesIO(body),
                    sep=separator,
                    header=0,
                    names=columns,
                    dtype=kinds,  # pyright: ignore[reportArgumentType]
                    keep_default_na=False,  # NA may name a component
                    na_values={column: list(NO_NUMBER) if column in NUMBER_COLUMNS else [""] for column in columns},
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **_EXACT_NUMBERS,
                )
        except (ValueError, TypeError, pd.errors.ParserWarning):
            continue
    return None


def _typed(column: pd.Series) -> pd.Series:
    """A column of the user's own becomes numbers, unless that would lose something, as in a lot called 007."""
    codes, texts = pd.factorize(column)
    texts = pd.Series(texts, dtype=object).str.strip()
    for kind in (np.int64, float):
        try:
            values = texts.to_numpy(object).astype(kind)
        except (ValueError, OverflowError):
            continue
        if len(set(values)) == texts.nunique() and not texts.str.contains(r"^[-+]?0\d|_").any():
            texts = pd.Series(values)
        break
    return texts.reindex(codes).reset_index(drop=True)
