"""From the cells of one column to arrays. Text is parsed once for each distinct value."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataError, quoted
from ..table import Source
from ._limits import LONG_CELL, MAX_CELL

Parsed = TypeVar("Parsed")


def number(text: str) -> float:
    if "_" in text:  # Python would read 1_000
        raise ValueError(text)
    return float(text)


def numbers(frame: pd.DataFrame, name: str, default: float = math.nan) -> np.ndarray:
    """A copy of a column of floats, with `default` where it is blank or absent."""
    if name not in frame:
        return np.full(len(frame), default)
    values = frame[name].to_numpy(float, copy=True)
    if not math.isnan(default):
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

    def where(self, test: Callable[[Parsed], Any]) -> np.ndarray:
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def merged(self) -> "TextColumn[str]":
        """With one code for each text."""
        codes, words = pd.factorize(np.array(self.texts, object))
        return TextColumn(self.codes if len(words) == len(codes) else codes[self.codes], list(words), list(words))

    def categorical(self) -> pd.Categorical:
        codes, categories = pd.factorize(np.array([text or None for text in self.texts], object))
        narrow = codes.astype(np.min_scalar_type(-len(codes) - 1))
        return pd.Categorical.from_codes(narrow[self.codes], pd.Index(categories, dtype=object), validate=False)


def texts(frame: pd.DataFrame, name: str, source: Source, parse: Callable[[str], Parsed]) -> TextColumn[Parsed]:
    if name not in frame:
        return TextColumn(np.zeros(len(frame), np.int8), [""], [parse("")])
    try:
        codes, cells = factorized(frame[name])
    except (TypeError, NotImplementedError):  # cells that hold lists or sets
        codes, cells = factorized(frame[name].map(as_text))
    return parsed(codes, [as_text(cell) for cell in cells], source, parse)


def factorized(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each row's code, and the distinct cells in the order in which they appear, a blank among them."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        return codes, np.asarray(cells, object)
    codes, cells = column.array.codes, np.append(np.asarray(column.dtype.categories, object), np.nan)  # pyright: ignore
    used, renumbered = pd.unique(codes), np.zeros(len(cells), np.min_scalar_type(-len(cells)))
    renumbered[used] = np.arange(len(used))
    return renumbered[codes], cells[used]


def parsed(codes: np.ndarray, words: list[str], source: Source, parse: Callable[[str], Parsed]) -> TextColumn[Parsed]:
    """Refuses together all rows whose word does not parse."""
    values, problems = [], {}
    for code, word in enumerate(words):
        try:
            if len(word) > MAX_CELL:
                raise DataError(LONG_CELL)
            values.append(parse(word))
        except DataError as error:
            problems[code] = error.args[0]
    if problems:
        source.require(~np.isin(codes, list(problems)), lambda row: problems[codes[row]])
    return TextColumn(codes, words, values)


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, set | frozenset | list | tuple | np.ndarray):
        members: Iterable[str] = map(as_text, cell)
        return "|".join(sorted(members) if isinstance(cell, set | frozenset) else members)
    if pd.isna(cell) is True:
        return ""
    # A column of numbered components turns into floats as soon as one cell is blank.
    return str(int(cell)) if isinstance(cell, float | np.floating) and float(cell).is_integer() else str(cell).strip()


Age = float | tuple[float, float] | None  # of a failure: known, between two, or not given


def members(column: str, text: str) -> dict[str, Age]:
    """`A|B@120|C@100..200` as each name with its age of failure, if it has one."""
    found: dict[str, Age] = {}
    for item in text.split("|") if text else ():
        name, mark, rest = (part.strip() for part in item.partition("@"))
        if not name:
            raise DataError(f"{column} {quoted(text)} has a blank name. Write a set as A|B.")
        if mark and column != "known_failed":
            raise DataError(f"{column} {quoted(text)} has an age. Ages such as A@120 belong in known_failed.")
        age = (_window if ".." in rest else _age)(rest, f"{column} {quoted(text)}") if mark else None
        if found.setdefault(name, age) != age:
            raise DataError(f"{column} {quoted(text)} names {quoted(name)} twice, in different ways. Keep one.")
    return found


def _number_or_nan(text: str) -> float:
    try:
        return number(text)
    except ValueError:
        return math.nan


def _age(text: str, cell: str) -> float:
    if not 0 < (age := _number_or_nan(text)) < math.inf:
        raise DataError(f"{cell} has the age {quoted(text)}. Give a number above 0, as in A@120, or two: A@100..200.")
    return age


def _window(text: str, cell: str) -> tuple[float, float]:
    lower, upper = map(_number_or_nan, text.split("..", 1))
    if "..." in text or not 0 <= lower < upper < math.inf:
        raise DataError(
            f"{cell} has the ages {quoted(text)}. Give the last age at which it worked and then a greater one, at "
            "which it was down, as in A@100..200."
        )
    return lower, upper
