"""Numbers as people write them: 1250.5, 1,250.5, 1.250,5 or 1 250,5."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listed, quoted
from ..table import LEFT, RIGHT, Message, Offer
from ._cells import as_text, factorized, number, parsed
from ._options import COUNT_ROLES, SECONDS, typed_name
from ._state import Reading
from ._words import NO_VALUES, UNITS, UNSAID, value_key

NO_NUMBER = ("", "NA", "NaN", "nan", "N/A")
_PLAIN = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-", "\u221e": "inf"}
_SPELLING = {".": str.maketrans(_PLAIN), ",": str.maketrans(_PLAIN | {",": ".", ".": ","})}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # digits and their marks
_GROUPED = re.compile(r"[-+]?[1-9](?:\d{0,2}([, '])\d{3}(?:\1\d{3})*+|\d?(?:,\d\d(?=,))++,\d{3})(?:\.\d*+)?")
_MARKED = re.compile(r"[-+\u2212]?[\d.,'\u2019\s]++(?:[eE][-+]?\d++)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"(.*\d)\s*+([A-Za-z]++)")
_BOUNDED = re.compile(r"([<>≤≥])=? *+(.*\d.*)|(.*\d) *+\+")
_NAMES = {".": "point", ",": "comma"}


def spelled_number(text: str, decimal: str) -> float:
    """Raises `ValueError`, also for digits that are not grouped in thousands."""
    text = text.translate(_SPELLING[decimal])
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or ",", "")
    return number(text)


def decimal_signs(texts: Iterable[str]) -> Counter[str]:
    """How many numbers show each decimal mark. Those that could be read both ways count under "?," and "?."."""
    signs = Counter[str]()
    for text in texts:
        points, commas = text.count("."), text.count(",")
        if not (points or commas) or text == "." or not _MARKED.fullmatch(text):
            continue
        last = "." if text.rfind(".") > text.rfind(",") else ","
        if points + commas == 1:
            signs["?" + last if _EITHER_WAY.fullmatch(text) else last] += 1
        else:
            mark = last if points and commas else _other(last)
            signs.update((mark, "grouped" + mark))
    return signs


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Text, and as floats the cells that were stored as numbers, to which no convention applies."""
    if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "empty"):
        is_number = lambda cell: isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool)  # noqa: E731
        column = column.map(lambda cell: _float(cell) if is_number(cell) else as_text(cell))
    codes, cells = factorized(column)
    return codes, [cell if isinstance(cell, float) else as_text(cell).translate(_FULL_WIDTH) for cell in cells]


def _float(cell: Any) -> float:
    return float(Decimal(cell) if isinstance(cell, int) else cell)  # a huge integer becomes inf


def loose_numbers(column: pd.Series) -> np.ndarray:
    """NaN for what is no number. Good enough to tell what a column holds, and never what is fitted."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=math.nan)
    if column.dtype.kind != "O":
        return np.full(len(column), math.nan)
    codes, cells = _distinct(column)
    signs = decimal_signs(cell for cell in cells[:1000] if isinstance(cell, str))
    mark = "," if signs[","] > signs["."] else "."

    def value(cell: Any) -> float:
        try:
            return cell if isinstance(cell, float) else spelled_number(cell.strip("<>≤≥=+ "), mark)
        except ValueError:
            return math.nan

    return np.array([value(cell) for cell in cells], float)[codes]


def holds_counts(values: np.ndarray) -> bool:
    given = values[~np.isnan(values)]
    return bool(len(given) and (np.isfinite(given) & (given >= 0) & (given == np.floor(given))).all())


def is_running_number(column: pd.Series) -> bool:
    values = loose_numbers(column.iloc[:1000])
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def numeric_columns(reading: Reading) -> list[Any]:
    """The free columns that could hold ages: mostly numbers, and neither flags nor the numbers of the rows."""
    heads = {name: reading.frame[name].iloc[:1000] for name in reading.free_columns()}
    numbers = {name: loose_numbers(head) for name, head in heads.items() if not is_running_number(head)}
    return [
        name
        for name, values in numbers.items()
        if 2 * (~np.isnan(values)).sum() >= len(values) and not (len(values) > 1 and np.isin(values, (0, 1)).all())
    ]


def read_numbers(reading: Reading, roles: Iterable[str]) -> dict[str, np.ndarray]:
    """The columns with these roles, by one convention. Under "bounded", any status that ages such as `<5` give."""
    found, typed = {}, {}
    for role in roles:
        column = reading.frame[reading.roles[role]]
        if column.dtype == object and pd.api.types.infer_dtype(column) == "timedelta":
            column = pd.to_timedelta(column)
        if column.dtype.kind in "iuf":
            found[role] = column.to_numpy(float, na_value=math.nan)
        elif column.dtype.kind == "m" and role not in ("count", "weight"):
            unit = reading.options.unit or "days"
            found[role] = column.dt.total_seconds().to_numpy(float, na_value=math.nan) / SECONDS[unit]
            reading.notes.append(f"{role} in {unit}")
        else:
            typed[role] = _distinct(column)
    bounded = _drop_bounds(*typed["time"]) if "time" in typed else {}
    _drop_unit(reading, [cells for role, (_, cells) in typed.items() if role not in ("count", "weight")])
    has_fractions = lambda: any((v > np.floor(v)).any() for values in found.values() for v in (values[:1000], values))  # noqa: E731
    parsed_with = reading.raw.decimal
    reading.decimal = reading.options.decimal or (parsed_with if parsed_with and has_fractions() else "")
    reading.decimal = reading.decimal or _decimal_mark(reading, [c for _, cells in typed.values() for c in cells])
    if reading.decimal == ",":
        reading.notes.append("decimal commas")
    return found | bounded | {role: _values(reading, role, *cells) for role, cells in typed.items()}


def _drop_bounds(codes: np.ndarray, cells: list[Any]) -> dict[str, np.ndarray]:
    """`<5` failed before 5, and `>900` or `900+` still worked at 900."""
    status = np.full(len(cells), UNSAID, np.int8)
    for i, cell in enumerate(cells):
        has_mark = isinstance(cell, str) and (cell[:1] in "<>≤≥" or cell[-1:] == "+")
        if has_mark and (match := _BOUNDED.fullmatch(cell[:99])):
            cells[i], status[i] = match[2] or match[3], LEFT if match[1] in ("<", "≤") else RIGHT
    return {"bounded": status[codes]} if (status != UNSAID).any() else {}


def _drop_unit(reading: Reading, columns: list[list[Any]]) -> None:
    """From cells such as `120 h`, if all that have a unit have the same."""
    found = [
        (cells, i, match)
        for cells in columns
        for i, cell in enumerate(cells)
        if isinstance(cell, str) and cell[-1:].isalpha() and len(cell) < 50 and (match := _WITH_UNIT.fullmatch(cell))
    ]
    units = {match[2].lower() for _, _, match in found}
    bare = sum(as_text(cell)[-1:].isdigit() for cells in columns for cell in cells) if found else 0
    if len(units) == 1 and units <= UNITS and not bare:
        for cells, i, match in found:
            cells[i] = match[1]
        reading.details.append(f"The unit {listed(map(quoted, units))} was dropped from the ages.")


def _decimal_mark(reading: Reading, cells: list[Any]) -> str:
    texts, separator = [cell for cell in cells if isinstance(cell, str)], reading.raw.separator
    signs = decimal_signs(texts)
    mark = max(".,", key=lambda mark: signs[mark])
    if signs[mark] and (signs["grouped" + mark] or signs[mark] >= signs["?" + _other(mark)]):
        return mark  # the second test keeps one slip from turning every 1.234 into 1234
    if not signs["?."] and not signs["?,"]:
        return ""
    if not signs[mark]:
        usual = {",": ".", ";": ","}.get(separator)
        others = (reading.frame[name].iloc[:1000] for name in reading.free_columns())
        around = decimal_signs(cell.strip() for column in others for cell in column if isinstance(cell, str))
        if usual and around[usual] and not around[_other(usual)]:
            return usual
        if not signs["?,"] and separator != ";":
            if separator and any(text.isdigit() and len(text) > 1 for text in texts):
                reading.warn("numbers such as 1.234 were read as decimals.", Offer("for thousands", decimal=","))
            return "."
    example = next(text for text in texts if _EITHER_WAY.fullmatch(text))
    reading.refuse(
        f"{quoted(example)} may be {spelled_number(example, '.'):g} or {spelled_number(example, ','):g}, and the other "
        "numbers do not show whether its mark is for decimals or for thousands.",
        *(Offer(f"for {spelled_number(example, mark):g}", decimal=mark) for mark in ".,"),
    )


def _values(reading: Reading, role: str, codes: np.ndarray, cells: list[Any]) -> np.ndarray:
    mark, column = reading.decimal or ".", reading.roles[role]

    def parse(text: str) -> float:
        try:
            return math.nan if text in NO_NUMBER else spelled_number(text, mark)
        except ValueError:
            # As a count, a dash could mean 0 or 1.
            if role not in ("count", *COUNT_ROLES) and value_key(text) in NO_VALUES:
                return math.nan
        problem = f"{role if column == role else quoted(column)} {quoted(text)} is not a number"
        if decimal_signs([text])[_other(mark)]:
            raise DataError(f"{problem} with a decimal {_NAMES[mark]}, as the others are. Write all in one way.")
        raise DataError(Message(f"{problem}. Write a plain one, such as 1250{mark}5.", *other_columns()))

    @cache
    def other_columns() -> list[Offer]:
        """Where the column was a guess, and holds no numbers at all."""
        is_guess = column != role and role not in reading.options.columns
        if not is_guess or not np.isnan(loose_numbers(reading.frame[column].iloc[:1000])).all():
            return []
        names = numeric_columns(reading) if role == "time" else [None]
        purpose = "" if role == "time" else f"if that holds no {role}"
        return [Offer(purpose, columns={role: name and typed_name(name)}) for name in names]

    words = parsed(codes, [cell if isinstance(cell, str) else "" for cell in cells], reading.source, parse)
    return np.array([c if isinstance(c, float) else v for c, v in zip(cells, words.values, strict=True)], float)[codes]
