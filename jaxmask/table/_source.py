"""Where a table came from and how it was read, so that a message can point at a row and offer a way out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd

from .._errors import DataError, shorten


class Offer:
    """Keywords of `read`, and when they are the right ones. The user sees it only once it has read the data."""

    def __init__(self, purpose: str, **keywords: Any) -> None:
        self.purpose, self.keywords = purpose, keywords


class Message(str):
    """The text names no option. It is a `str`, so it goes wherever the text of an error or a warning does."""

    offers: tuple[Offer, ...]
    column: Any  # the column that it calls unused, if any

    def __new__(cls, text: str, *offers: Offer, column: Any = None) -> Self:
        message = super().__new__(cls, text)
        message.offers, message.column = offers, column
        return message


def offers_of(message: str) -> tuple[Offer, ...]:
    return message.offers if isinstance(message, Message) else ()


def placed(place: str, problem: str, ending: str = "") -> Message:
    return Message(f"{place}: {problem}{ending}", *offers_of(problem), column=getattr(problem, "column", None))


class Fault(NamedTuple):
    row: int  # among the rows as loaded; -1 for a line that never became one
    label: Any  # its line in the file
    problem: str


@dataclass(frozen=True)
class Source:
    name: str
    unit: str = ""  # what `labels` holds: "line" for a file, "index" for a DataFrame
    labels: np.ndarray | pd.Index | None = None
    notes: tuple[str, ...] = ()  # what every fit says of the reading
    details: tuple[str, ...] = ()  # what `jaxmask check` adds
    keywords: Mapping[str, Any] = field(default_factory=dict)  # what `read` was given besides the data
    rows: np.ndarray | None = None  # each row's place among the rows as loaded, where the two differ
    log: list[Fault] | None = None  # if given, collects every bad row, where an error names only the first
    doubts: frozenset[str] = frozenset()  # folded words that would be read otherwise if a model named them
    again: Callable[[Sequence[str]], Any] | None = field(default=None, repr=False)  # reads again, for such a model
    # Where a column called tr was taken for right truncation: reads again, for a model that has it as a covariate.
    untruncated: Callable[[Sequence[str]], Any] | None = field(default=None, repr=False)

    def taking(self, rows: np.ndarray) -> "Source":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def place(self, row: int) -> str:
        """Rows count from 1, without the header."""
        row = self._loaded(row)
        also = "" if self.labels is None else f" ({self.unit} {shorten(str(self.labels[row]))})"
        return f"{self.name}, row {row + 1}{also}"

    def refuse(self, row: int, problem: str) -> NoReturn:
        self._record([row], lambda _: problem)
        raise DataError(placed(self.place(row), problem)) from None

    def require(self, is_good: np.ndarray, problem: Callable[[int], str]) -> None:
        """Refuses the first row that is not good."""
        if not is_good.all():
            rows = np.flatnonzero(~is_good)
            self._record(rows, problem)
            row, others = int(rows[0]), len(rows) - 1
            also = f" {others:,} more {'row has' if others == 1 else 'rows have'} a fault of this kind." * bool(others)
            raise DataError(placed(self.place(row), problem(row), also)) from None

    def _loaded(self, row: int) -> int:
        return int(row if self.rows is None else self.rows[row])

    def _record(self, rows: Sequence[int] | np.ndarray, problem: Callable[[int], str]) -> None:
        if self.log is not None:
            for row in rows:
                loaded = self._loaded(row)
                self.log.append(Fault(loaded, loaded + 1 if self.labels is None else self.labels[loaded], problem(row)))
