"""Cells as they were loaded, and the state of one attempt to understand them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import pandas as pd

from .._errors import DataError, listed, quoted
from ..table import COLUMNS, Message, Offer, Source, is_error, placed, require_no_errors
from ._cells import TextColumn, texts
from ._header import meanings
from ._options import Options, typed_name
from ._words import value_key


class Raw(NamedTuple):
    frame: pd.DataFrame
    source: Source
    is_file: bool = True
    separator: str = ""  # of a text file
    decimal: str = ""  # with which a text file's number columns were already parsed
    counts_from_1904: bool = False  # a workbook's day numbers; else they count from 1900
    warnings: tuple[str, ...] = ()


@dataclass
class Reading:
    raw: Raw
    options: Options
    known: Sequence[str]  # the components of the model, if there is one yet
    roles: dict[str, Any] = field(default_factory=dict)  # a column, a list of flag columns, or None for "has none"
    is_standard: bool = False  # time and status have their own names and words
    decimal: str = ""  # the mark, once it is known
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: set[str] = field(default_factory=set)
    sound_columns: set[Any] = field(default_factory=set)  # known to hold no error of a formula
    _words: dict[Any, TextColumn[str]] = field(default_factory=dict)

    @property
    def frame(self) -> pd.DataFrame:
        return self.raw.frame

    @property
    def source(self) -> Source:
        return self.raw.source

    @property
    def is_literal(self) -> bool:
        """A program made the table in our layout, so its other columns are its own."""
        return self.is_standard and not self.raw.is_file

    def has(self, role: str) -> bool:
        return self.roles.get(role) is not None

    def free_columns(self) -> list[Any]:
        taken = {name for role in self.roles.values() for name in (role if isinstance(role, list) else [role])}
        return [name for name in self.frame.columns if name not in taken]

    def candidates(self, *wanted: str) -> list[Any]:
        """The free columns whose names can have one of these meanings."""
        return [name for name in self.free_columns() if meanings(name) & set(wanted) and name not in COLUMNS]

    def take_one(self, role: str, found: list[Any]) -> None:
        """Gives an open role to the one column that could have it. Of several, the user must choose."""
        if role not in self.roles and found:
            if found[1:]:
                offers = (Offer("", columns={role: typed_name(name)}) for name in found)
                self.refuse(f"{listed(map(quoted, found))} could each hold {role}.", *offers)
            self.roles[role] = found[0]

    def words(self, column: Any) -> TextColumn[str]:
        """A column's distinct texts, with their keys as values."""
        if column not in self._words:
            self._words[column] = texts(self.frame, column, self.source, _key)
        return self._words[column]

    def first_words(self, column: Any, rows: int = 1000) -> set[str]:
        """Enough to rule a column out, without a pass over all of it."""
        return set(texts(self.frame[[column]].iloc[:rows], column, self.source, _key).values)

    def require_no_errors(self) -> None:
        """In the columns that have a role so far."""
        skipped = {*self.free_columns(), *self.sound_columns}
        for name in (name for name in self.frame.columns if name not in skipped):
            known = self.words(name) if name == self.roles.get("causes") else self._words.get(name)
            if known is None or any(map(is_error, known.texts)):
                require_no_errors(self.frame[name], name, self.source)
            self.sound_columns.add(name)

    def warn(self, problem: str, *offers: Offer) -> None:
        self.warnings.append(Message(problem, *offers))

    def refuse(self, problem: str, *offers: Offer) -> NoReturn:
        raise DataError(placed(self.source.name, Message(problem, *offers))) from None


def _key(text: str) -> str:
    """An error does not keep its column from being recognised. It is refused once that column has a role."""
    return "" if is_error(text) else value_key(text)
