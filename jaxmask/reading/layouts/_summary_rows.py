"""Rows that stand for no system: totals, averages and footnotes. They are left out, with a warning."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..._errors import listed, quoted, shorten
from .._cells import as_text, factorized
from .._header import is_footnote, is_numeric, list_status, meanings
from .._numbers import loose_numbers
from .._state import Raw
from .._words import NO_VALUES, STATUS_WORDS, hints_at_survival, value_key
from ._warranty_chart import is_chart

_SUMS = "(sub ?|grand ?)?totals?|totale?s?|totaal|sum|summe|summa|somme|suma|gesamt(summe)?|итого|合计|合計|σ"  # noqa: RUF001
_AVERAGES = "averages?|avg|mean|median|mittelwert|durchschnitt|moyenne|promedio|mt[bt]f|st(an)?d(ard)? ?dev(iation)?"
_OTHERS = "min(imum)?|max(imum)?|count|number|n|sd|std|variance|range|all|overall"
_PLAIN_LABEL = re.compile(f"({_SUMS}|{_AVERAGES})( (hours|time|life|age|cycles|units))?|.*:")
_LABEL = re.compile(rf"\b({_SUMS}|{_AVERAGES})\b|^({_OTHERS})\b(?!.*\d)|:$")
_EDGE = 200  # a column of many different texts is searched throughout only if a row this near an end has a label
_MOST_UNLABELLED = 3
_ENOUGH_ROWS = 5  # a sum of so many is no coincidence


def without_summaries(raw: Raw) -> Raw:
    if len(raw.frame) < 2 or not len(raw.frame.columns) or _all_have_a_status(raw.frame):
        return raw
    if is_chart(raw):  # its last row has gaps and may equal an average, so it has rules of its own
        return raw
    rows = _Rows(raw.frame)
    footnotes = set(rows.footnotes())
    labelled = rows.labelled(footnotes)
    unlabelled, doubtful = rows.unlabelled(footnotes | labelled, trusts_numbers=raw.is_file)
    if doubtful is not None:
        doubt = f"{_shown(raw, rows, doubtful)} equals the total or average of the rows above, and is read as a system."
        raw = raw._replace(warnings=(*raw.warnings, f"{doubt} Remove it if it is none."))
    left_out = sorted(footnotes | labelled | unlabelled)
    if not left_out or len(left_out) == len(raw.frame):
        return raw
    kinds = ["total", "average"] * bool(labelled | unlabelled) + ["footnote"] * bool(footnotes)
    told = f"left out as a {listed(kinds, 'or')}: {listed((_shown(raw, rows, row) for row in left_out), limit=5)}"
    kept = np.delete(np.arange(len(raw.frame)), left_out)
    return raw._replace(
        frame=raw.frame.iloc[kept].reset_index(drop=True),
        source=replace(raw.source.taking(kept), notes=(*raw.source.notes, told)),
        warnings=(*raw.warnings, f"{told}. A row that has a status in words is always read as a system."),
    )


def _shown(raw: Raw, rows: "_Rows", row: int) -> str:
    source = raw.source
    place = f"row {row + 1}" if source.labels is None else f"{source.unit} {source.labels[row]}"
    return f"{place} ({quoted(shorten(', '.join(filter(None, rows.texts(row))), 40))})"


def _all_have_a_status(frame: pd.DataFrame) -> bool:
    """The usual case, which needs no closer look."""
    if "status" not in frame or frame["status"].dtype.kind != "O":
        return False
    try:
        return all(value_key(as_text(cell)) in STATUS_WORDS for cell in frame["status"].unique())
    except TypeError:  # cells that hold lists
        return False


def _may_be_blank(name: object) -> bool:
    optional = {"upper", "causes", "maybe causes", "known_failed", "known_working"}
    return bool(meanings(name) & optional or list_status(name))


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(_LABEL.search(value_key(cell)))


def _texts(frame: pd.DataFrame) -> list[list[str]]:
    return [[as_text(cell) for cell in row] for row in frame.to_numpy(object)]


class _Rows:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        head = self.head = _texts(frame.iloc[:_EDGE])
        self.texts = cache(lambda row: head[row] if row < len(head) else _texts(frame.iloc[row : row + 1])[0])
        self.numbers = cache(lambda column: loose_numbers(frame.iloc[:, column]))

    @cached_property
    def numeric_columns(self) -> list[int]:
        columns = enumerate(zip(*self.head, strict=True))
        return [i for i, cells in columns if 2 * sum(map(is_numeric, cells)) >= max(sum(map(bool, cells)), 1)]

    def has_status(self, row: int) -> bool:
        return any(value_key(text) in STATUS_WORDS for text in self.texts(row))

    def has_gap(self, row: int, others: set[int]) -> bool:
        """Whether it is blank where no system is, and where a blank would not mean something."""
        systems = [cells for i, cells in enumerate(self.head) if i not in others and i != row]
        names = self.frame.columns
        blanks = [i for i, text in enumerate(self.texts(row)) if not text and not _may_be_blank(names[i])]
        return bool(systems) and any(all(cells[i] for cells in systems) for i in blanks)

    def has_odd_word(self, row: int, others: set[int]) -> bool:
        """Whether it begins with a plain word, where the systems have serial numbers."""
        first, systems = self.texts(row)[0], (cells[0] for i, cells in enumerate(self.head) if i not in others)
        return bool(first) and not re.search(r"\d", first) and all(re.search(r"\d", text) for text in systems)

    def footnotes(self) -> Iterator[int]:
        """Rows of prose at the end, among the totals or after them."""
        for row in range(len(self.frame) - 1, max(len(self.frame) - _EDGE, 0), -1):
            texts = [text for text in self.texts(row) if text]
            is_mark = bool(texts) and len(texts[0]) < 25 and hints_at_survival(value_key(texts[0]))
            if is_footnote(texts) and not self.has_status(row) and not is_mark:
                yield row
            elif not any(map(_is_label, texts)):
                return

    def labels(self) -> dict[tuple[int, str], np.ndarray]:
        """The rows of each word such as Total, by its column."""
        found = {}
        for i, (_, column) in enumerate(self.frame.items()):
            if column.dtype.kind != "O":
                continue
            if not isinstance(column.dtype, pd.CategoricalDtype) or len(column.cat.categories) > 2 * _EDGE:
                ends = {cell for cell in (*column.iloc[:_EDGE], *column.iloc[-_EDGE:]) if isinstance(cell, str)}
                if not any(map(_is_label, ends)):
                    continue
                column = column.map(as_text)
            codes, cells = factorized(column)
            found |= {(i, value_key(c)): np.flatnonzero(codes == code) for code, c in enumerate(cells) if _is_label(c)}
        return found

    def labelled(self, footnotes: set[int]) -> set[int]:
        """A label is not enough, since a customer may be called Total and a cause "total loss"."""
        labels = {key: rows.tolist() for key, rows in self.labels().items() if 2 * len(rows) <= len(self.frame)}
        others = footnotes.union(*labels.values())
        systems = np.delete(np.arange(len(self.frame)), sorted(others))

        def is_summary(row: int, column: int, label: str, is_alone: bool) -> bool:
            if self.has_status(row) or not len(systems) or label in NO_VALUES:
                return False
            is_at_end = row > systems[-1] or row < systems[0]
            is_plain = bool(_PLAIN_LABEL.fullmatch(label))
            is_first = not any(self.texts(row)[:column])
            if column in self.numeric_columns and re.match(rf"({_SUMS}|{_AVERAGES})\b", label):
                return True
            if is_plain and is_alone and is_first and row > systems[-1]:
                return True
            if self.has_gap(row, others) and (is_plain or (is_at_end and is_first)):
                return True
            above = systems[systems < row]
            start = max((other for other in others if len(above) and other < above[-1]), default=-1)
            is_sum = any(self.agreeing(row, rows, ("sum",)) for rows in (systems, above[above > start]))
            is_average = re.search(_AVERAGES, label) and self.agreeing(row, systems, ("mean", "median"))
            is_other = is_at_end and is_alone and self.agreeing(row, systems, ("min", "max", "size", "sd"))
            is_total = is_sum and (is_at_end or re.search(_SUMS, label))
            return bool(is_total or is_average or (is_other and re.match(_OTHERS, label)))

        found = (rows for key, rows in labels.items() if all(is_summary(row, *key, len(rows) == 1) for row in rows))
        return set().union(*found) - footnotes

    def agreeing(self, row: int, rows: np.ndarray, statistics: tuple[str, ...]) -> set[int]:
        """The columns in which this row holds one of these statistics of those rows, as far as its digits go."""
        found = set()
        for column in self.numeric_columns:
            value, values = self.numbers(column)[row], self.numbers(column)[rows]
            values = values[np.isfinite(values)]
            if len(values) > 1 and np.isfinite(value) and value:
                digits = len(f"{value:.10g}".partition(".")[2])
                margin = max(min(0.5 * 10.0**-digits, 0.005 * abs(value)), 1e-9 * abs(value))
                with np.errstate(all="ignore"):
                    wanted = [values.std(ddof=1) if name == "sd" else getattr(np, name)(values) for name in statistics]
                    found |= {column for want in wanted if abs(want - value) <= margin}
        return found

    def unlabelled(self, others: set[int], trusts_numbers: bool) -> tuple[set[int], int | None]:
        """The last rows, if all their numbers are totals or averages, under any name. Also one that may be."""
        rows = np.delete(np.arange(len(self.frame)), sorted(others))
        if len(rows) < 3 or self.has_status(rows[-1]) or not self.may_sum_up(rows[-1], rows):
            return set(), None
        if len(rows) > _EDGE and not any(self.stands_out(row, others) for row in rows[-_MOST_UNLABELLED:]):
            return set(), None
        for count in range(min(_MOST_UNLABELLED, len(rows) - 2), 0, -1):
            systems, last = rows[:-count], set(rows[-count:].tolist())
            if not all(self.filled(row) <= self.agreeing(row, systems, ("sum", "mean")) for row in last):
                continue
            if not all(self.filled(row) and not self.has_status(row) and self.may_sum_up(row, systems) for row in last):
                continue
            is_striking = all(self.is_striking(row, systems) for row in last)
            has_gaps = all(self.has_gap(row, others | last) or self.has_odd_word(row, others | last) for row in last)
            is_long = len(systems) >= _ENOUGH_ROWS
            is_shown_by_gaps = has_gaps and (is_long or (is_striking and len(systems) > 2))
            if is_shown_by_gaps or (is_striking and is_long and trusts_numbers):
                return last, None
            has_label = len(systems) > 2 and len(self.numeric_columns) < len(self.frame.columns)
            if has_gaps or (is_striking and (has_label or len(systems) >= _ENOUGH_ROWS - trusts_numbers)):
                return set(), min(last)
        return set(), None

    def stands_out(self, row: int, others: set[int]) -> bool:
        """A quick test, which saves a large table the sums of its columns."""
        numbers = (loose_numbers(self.frame.iloc[[*range(_EDGE), row], column]) for column in self.filled(row))
        return self.has_gap(row, others) or all(values[-1] >= np.nansum(values[:-1]) for values in numbers)

    def filled(self, row: int) -> set[int]:
        return {column for column in self.numeric_columns if is_numeric(self.texts(row)[column])}

    def may_sum_up(self, row: int, systems: np.ndarray) -> bool:
        """A row that repeats a word of the systems, such as their cause, is one of them."""
        head = [self.head[i] for i in systems[:_EDGE] if i < _EDGE and i != row]
        words = [(i, text) for i, text in enumerate(self.texts(row)) if text and not is_numeric(text)]
        return not any(cells[i] == text for i, text in words for cells in head)

    def is_striking(self, row: int, systems: np.ndarray) -> bool:
        """One age may well lie at the average of the rest, but not at their total, nor to many digits."""
        has_many_digits = any(len(re.sub(r"\D", "", self.texts(row)[i]).strip("0")) > 6 for i in self.filled(row))
        is_new = any(self.numbers(i)[row] not in self.numbers(i)[systems] for i in self.filled(row))
        return (has_many_digits and is_new) or bool(self.agreeing(row, systems, ("sum",)))
