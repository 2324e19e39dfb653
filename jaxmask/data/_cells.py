"""From the cells of one column to arrays. Text is parsed once for each distinct value."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataError, quoted
from ._source import Source

NO_NUMBER = ("", "NA", "NaN", "nan", "N/A", "#N/A")
Parsed = TypeVar("Parsed")


def number(text: str) -> float:
    if "_" in text:  # Python would read 1_000
        raise ValueError(text)
    return float(text)


def numbers(frame: pd.DataFrame, name: str, source: Source, default: float = math.nan) -> np.ndarray:
    if name not in frame:
        return np.full(len(frame), default)
    column = pd.Series(frame[name])
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, copy=True, na_value=math.nan)
    else:

        def parse(text: str) -> float:
            try:
                return math.nan if text in NO_NUMBER else number(text)
            except ValueError:
                raise DataError(f"{name} {quoted(text)} is not a number. Write a plain one, such as 1250.5.") from None

        parsed = texts(frame, name, source, parse)
        values = np.array(parsed.values, float)[parsed.codes]
    values[np.isnan(values)] = default
    return values


class TextColumn(NamedTuple, Generic[Parsed]):
    codes: np.ndarray  # [row]: index into the others
    texts: list[str]
    values: list[Parsed]

    def text(self, row: int) -> str:
        return quoted(self.texts[self.codes[row]])

    def is_blank(self) -> np.ndarray:
        return np.array([not text for text in self.texts])[self.codes]

    def categorical(self) -> pd.Categorical:
        codes, categories = pd.factorize(np.array([text or None for text in self.texts], object))
        return pd.Categorical.from_codes(codes[self.codes], pd.Index(categories, dtype=object))


def texts(frame: pd.DataFrame, name: str, source: Source, parse: Callable[[str], Parsed]) -> TextColumn[Parsed]:
    if name not in frame:
        return TextColumn(np.zeros(len(frame), np.int8), [""], [parse("")])
    try:
        codes, cells = pd.factorize(frame[name], use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # cells that hold lists or sets
        codes, cells = pd.factorize(frame[name].map(_as_text))
    words, values = [_as_text(cell) for cell in cells], []
    for code, word in enumerate(words):
        try:
            values.append(parse(word))
        except DataError as error:
            source.refuse(int(np.argmax(codes == code)), str(error))
    return TextColumn(codes, words, values)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, set | frozenset | list | tuple | np.ndarray):
        members: Iterable[str] = map(_as_text, cell)
        return "|".join(sorted(members) if isinstance(cell, set | frozenset) else members)
    if pd.isna(cell) is True:
        return ""
    # A column of numbered components turns into floats as soon as one cell is blank.
    return str(int(cell)) if isinstance(cell, float | np.floating) and float(cell).is_integer() else str(cell).strip()


def members(column: str, text: str) -> dict[str, float | None]:
    """`A|B@120` as each name with its age of failure, if it has one."""
    found: dict[str, float | None] = {}
    for item in text.split("|") if text else ():
        name, mark, rest = (part.strip() for part in item.partition("@"))
        if not name:
            raise DataError(f"{column} {quoted(text)} has a blank name. Write a set as A|B.")
        if mark and column != "known_failed":
            raise DataError(f"{column} {quoted(text)} has an age. Ages such as A@120 belong in known_failed.")
        try:
            age = number(rest) if mark else None
        except ValueError:
            age = math.nan
        if age is not None and not 0 < age < math.inf:
            raise DataError(f"{column} {quoted(text)} has the age {quoted(rest)}. Give a number above 0, as in A@120.")
        if found.setdefault(name, age) != age:
            raise DataError(f"{column} {quoted(text)} names {quoted(name)} twice, in different ways. Keep one.")
    return found
