"""The user's own columns: kept under their names, and as numbers where they hold numbers."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import closest, quoted
from ...table import Offer
from .._cells import as_text, factorized
from .._header import header_key, meanings
from .._numbers import NO_NUMBER, decimal_signs, spelled_number
from .._options import typed_name
from .._state import Reading
from .._words import NO, STATUS_WORDS, YES, hints_at_survival
from ._inspections import count_offers

_STATUS_NAMES = re.compile(r"status|cens|event|fail|susp|state|observed|delta|outcome|^c$|^type$", re.IGNORECASE)
_STATUS_VALUES = {*STATUS_WORDS, *YES, *NO, "-1"} - {"x", "l", "i", "r", "t", "good", "active"}
_LONE_MARKS = ({"s"}, {"c"}, {"f"}, {"+"}, {"*"}, {"x"}, {"1"}, {"yes"})
_CODE = re.compile(r"\n[-+]?0\d|_")  # as a number, a lot called 007 would lose something


def require_no_status(reading: Reading) -> None:
    """Before every row is taken for a failure."""
    for name in reading.free_columns():
        words = reading.first_words(name)
        is_marked = len(words - {""}) > 1 and words - {""} <= _STATUS_VALUES
        if not reading.is_standard:
            is_marked |= any(map(hints_at_survival, words)) or ("" in words and words - {""} in _LONE_MARKS)
            is_marked |= bool(meanings(name) & {"status", "is failed", "is working"})
        if is_marked or _STATUS_NAMES.search(str(name)) or closest(header_key(name)[0], ["status"], cutoff=0.8):
            reading.refuse(
                f'there is no column "status", so every row would count as a failure, but the column {quoted(name)} '
                "looks like one.",
                Offer(f"if {quoted(name)} is the status", columns={"status": typed_name(name)}),
                *count_offers(reading, name),
                Offer("if all systems failed", columns={"status": None}),
            )


def own_column(reading: Reading, name: Any) -> Any:
    column = reading.frame[name]
    if reading.raw.separator and column.dtype.kind == "f":  # it was parsed with the file
        return column.astype(np.int64) if ((column == column.round()) & (column.abs() < 2**53)).all() else column
    is_text = column.dtype == object or isinstance(column.dtype, pd.StringDtype) or bool(reading.raw.separator)
    if reading.is_literal or not is_text:
        return column
    if not reading.raw.separator and pd.api.types.infer_dtype(column) not in ("string", "mixed", "mixed-integer"):
        return column.infer_objects()
    try:
        codes, cells = factorized(column)
    except TypeError:  # cells that hold lists
        return column
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
    values = _as_numbers(reading, cells)
    return pd.Series(cells, dtype=object).take(codes).reset_index(drop=True) if values is None else values[codes]


def _as_numbers(reading: Reading, cells: list[Any]) -> np.ndarray | None:
    """None where they are not numbers, where they could be read in two ways, or where two labels would become one."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell not in NO_NUMBER]
    if texts and not any(map(str.isdigit, texts[0])) and "inf" not in texts[0]:
        return None
    joined = "\n" + "\n".join(texts)
    if _CODE.search(joined) or (cells and not texts and all(isinstance(cell, str) for cell in cells)):
        return None
    try:
        if len(texts) == len(cells) and "," not in joined and reading.decimal != "," and reading.raw.separator != ";":
            values = np.array(cells, object).astype(float)
        else:
            mark = _mark(reading, texts)
            values = np.array([_number(cell, mark) for cell in cells], float)
    except (ValueError, TypeError, OverflowError):
        return None
    present = values[~np.isnan(values)]
    different = len(pd.unique(present))
    if different < len(present) and different < len(set(map(as_text, cells)) - {*NO_NUMBER}):
        return None
    if len(texts) == len(cells) and not re.search(r"[^-+\d\n]", joined):
        try:
            return np.array(cells, object).astype(np.int64)
        except (ValueError, OverflowError):
            pass
    return values


def _mark(reading: Reading, texts: list[str]) -> str:
    signs = decimal_signs(texts)
    if signs["."] or signs[","]:
        return "." if signs["."] else ","
    if not reading.decimal and (signs["?,"] or (signs["?."] and reading.raw.separator == ";")):
        raise ValueError("1,234 with nothing to go by")
    return reading.decimal or "."


def _number(cell: Any, mark: str) -> float:
    return float(cell) if not isinstance(cell, str) else math.nan if cell in NO_NUMBER else spelled_number(cell, mark)
