"""What is around the data in a file or on a sheet: empty rows, empty columns and a row of units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...table import Source
from .._cells import as_text, factorized
from .._header import column_names, find_header, positional_names
from .._limits import HEAD_ROWS
from .._options import Options
from .._words import STATUS_WORDS, UNITS


def from_rows(rows: list[list[Any]], source: Source, options: Options) -> tuple[pd.DataFrame, Source]:
    """The table among rows of cells, with or without a header."""
    (place, _, has_header), width = find_header(rows[:HEAD_ROWS], options), max(map(len, rows))
    header = [as_text(cell) for cell in rows[place]] if has_header else positional_names(width)
    header, first = header + [""] * (width - len(header)), place + has_header
    cells = [row + [None] * (width - len(row)) for row in rows[first:]]
    frame = pd.DataFrame(cells, columns=pd.Index(column_names(header, source.name)), dtype=object)
    if has_header:
        notes, detail = (f"header in row {place + 1}",) * bool(place), f"The header is in row {place + 1}."
    else:
        notes, detail = ("no header" + f", data from row {first + 1}" * bool(first),), "There is no header."
    labels = np.arange(len(frame)) + first + 1
    return tidied(frame, header, replace(source, labels=labels, notes=notes, details=(*source.details, detail)))


def tidied(frame: pd.DataFrame, header: Sequence[Any], source: Source) -> tuple[pd.DataFrame, Source]:
    is_empty = np.ones(len(frame), bool)
    for name in sorted(frame.columns, key=lambda name: frame[name].dtype.kind != "f"):  # the quick ones first
        if is_empty.any():
            cells = frame[name] if is_empty.all() else frame[name][is_empty]
            is_empty[is_empty.copy()] = cells.isna() if cells.dtype.kind == "f" else _is_blank(cells)
    if len(frame) > 1 and _holds_units(frame.iloc[0]):
        is_empty[0] = True
        detail = "The row under the header holds units or dashes, and was skipped."
        source = replace(source, details=(*source.details, detail))
    named = {i for i, cell in enumerate(header) if as_text(cell) not in ("", f"column {i + 1}")}
    unnamed = [name for i, name in enumerate(frame.columns) if i not in named]
    frame = frame.drop(columns=[name for name in unnamed if frame[name].isna().all()])
    if is_empty.any() and source.labels is not None:
        frame, source = frame[~is_empty].reset_index(drop=True), replace(source, labels=source.labels[~is_empty])
    return frame, source


def _is_blank(column: pd.Series) -> np.ndarray:
    codes, cells = factorized(column)
    return np.array([not as_text(cell) for cell in cells], bool)[codes]


def _holds_units(row: pd.Series) -> bool:
    """A row of data has a digit, in its age."""
    cells = [text.lower() for text in map(as_text, row) if text]
    bare = {cell: cell.strip("()[]") for cell in cells}
    has_unit = any(unit in UNITS and (unit != cell or unit not in ("s", "y", "d")) for cell, unit in bare.items())
    is_rule = bool(cells) and not "".join(cells).strip("-:")
    has_data = any(cell in STATUS_WORDS.keys() - UNITS or any(map(str.isdigit, cell)) for cell in cells)
    return is_rule or (has_unit and not has_data)
