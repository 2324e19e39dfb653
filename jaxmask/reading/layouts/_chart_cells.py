"""Which columns and rows of a warranty chart hold what, and its numbers."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import listed, quoted
from ...table import Offer, require_no_errors
from .._cells import as_text
from .._header import NUMBER_SHIPPED, column_names, header_key, meanings
from .._numbers import holds_counts, loose_numbers, read_numbers, spelled_number
from .._options import Options, typed_name
from .._state import Raw, Reading
from .._words import NO_VALUES, value_key
from ._periods import period_of

_SHIP_PERIOD = re.compile(r"\b(months?|weeks?|quarter|year|period|date|day|mis|monat|cohort)\b")
_SUMS = r"(sub|grand)?totals?|sum|summe|gesamt|totale|totaal|all"
_DERIVED = re.compile(
    rf"\b({_SUMS}|return(s|ed)|fail(ed|ures)|claims|remaining|surviv\w+|suspen\w+|censored|left|in service|in field|"
    r"at risk|rate|percent|ppm|cum\w*|average|mean)\b"
)
_TOTAL = re.compile(rf"(grand )?({_SUMS})( (returns|returned|failures|failed|claims))?")
_PLAIN_TOTAL_ROW = re.compile(rf"(grand |sub )?({_SUMS})( (returns|returned|failures|modes|parts|causes))?:?")
_TOTAL_ROW = re.compile(f"(.* )?{_PLAIN_TOTAL_ROW.pattern}")


class ChartColumns(NamedTuple):
    shipped: list[Any]  # those that could hold the number shipped
    period: Any  # of the shipment; None where the rows simply follow each other
    returns: list[Any]


def with_period_names(raw: Raw) -> Raw:
    """A header of two rows has a word such as Returns above the periods."""
    frame = raw.frame
    if len(frame) < 2 or len(frame.columns) < 3 or not any(map(_names_shipments, frame.columns[:5])):
        return raw
    cells = dict(zip(frame.columns, map(as_text, frame.iloc[0]), strict=True))
    is_open = any(_names_shipments(name) and not cell for name, cell in cells.items())
    if not is_open or sum(bool(period_of(cell)) for cell in cells.values()) < 2 or any(map(period_of, cells)):
        return raw
    names = column_names((cell or name for name, cell in cells.items()), raw.source.name)
    lower = frame.iloc[1:].set_axis(names, axis=1).reset_index(drop=True)
    found = raw._replace(frame=lower, source=raw.source.taking(np.arange(1, len(frame))))
    return found if chart_columns(lower, Options()) else raw


def _names_shipments(name: Any) -> bool:
    key, remark = header_key(name)
    return bool(NUMBER_SHIPPED.fullmatch(key)) and not _SHIP_PERIOD.search(remark)


def chart_columns(frame: pd.DataFrame, options: Options) -> ChartColumns | None:
    """None for a table that is no chart."""
    chosen = {role: name for role, name in options.columns.items() if name is not None}
    if chosen.keys() - {"count", "start", "causes"} or {"time", "status"} & set(frame.columns):
        return None
    returns = [name for name in frame.columns if period_of(name)]
    if len(returns) < 2:
        return None
    others = [name for name in frame.columns if name not in returns]
    named = {role: [own for own in others if typed_name(own) == typed_name(name)] for role, name in chosen.items()}
    is_dated = all(period_of(name).kind not in ("number", "age") for name in returns)  # pyright: ignore
    if not all(named.values()) or _has_other_layout(others, is_dated):
        return None
    before = list(frame.columns[: list(frame.columns).index(returns[0])])
    periods = [name for name in others if _holds_periods(frame[name], name) and [name] != named.get("count")]
    period = next(iter(named.get("start") or periods), None)
    counts = [name for name in others if name != period and _holds_counts(frame[name])]
    shipped = named.get("count") or [name for name in counts if _names_shipments(name)]
    if not shipped and (is_dated or period is not None):
        shipped = [name for name in counts if name in before and (is_dated or _TOTAL.fullmatch(header_key(name)[0]))]
    if period is None and before and {*shipped} - {before[0]} and _is_numbered(frame[before[0]]):
        period = before[0]
    shipped = [name for name in shipped if name != period]
    # Beside a mere Qty, further numbers or dates may be ages under a name that is not known.
    is_doubtful = len(periods) > 1 or (period is None and any(name in before for name in {*counts} - {*shipped}))
    if is_doubtful and not is_dated and not chosen and not any(map(_says_shipped, shipped)):
        return None
    return ChartColumns(shipped, period, returns) if shipped or (is_dated and period is not None) else None


def _says_shipped(name: Any) -> bool:
    return _names_shipments(name) and "start" in meanings(name)


def _has_other_layout(names: list[Any], is_dated: bool) -> bool:
    """Numbered columns may as well flag components, beside a column of ages or statuses."""
    if any(map(_says_shipped, names)):  # then a column Months is that of the shipments
        names = [name for name in names if not _SHIP_PERIOD.search(header_key(name)[0])]
    roles = {"time", "status"} if is_dated else {"time", "status", "is failed", "upper"}
    return any(meanings(name) & roles and header_key(name)[0] != "type" for name in names)


def _holds_periods(column: pd.Series, name: Any) -> bool:
    texts = [text for text in map(as_text, column.iloc[:200]) if text and not _TOTAL_ROW.fullmatch(value_key(text))]
    is_named = bool(_SHIP_PERIOD.search(" ".join(header_key(name))))
    if header_key(name)[0] and not is_named and not str(name).startswith("column "):  # 45000 units are no date
        texts = [text if not text.isdigit() else "?" for text in texts]
    kinds = [period.kind for period in map(period_of, texts) if period]
    return 2 * sum(is_named or kind != "number" for kind in kinds) > len(texts)


def _is_numbered(column: pd.Series) -> bool:
    places = [period.place for text in map(as_text, column) if (period := period_of(text))]
    return 2 * len(places) > len(column) and set(np.diff(places)) in ({1}, {0, 1})


def _holds_counts(column: pd.Series) -> bool:
    values = loose_numbers(column)
    return 2 * np.isfinite(values).sum() >= max(column.map(as_text).astype(bool).sum(), 1)


class Chart(NamedTuple):
    reading: Reading  # of the rows that are left
    labels: list[str]  # of the shipments' periods, if the chart has them
    shipped: np.ndarray  # NaN for a blank
    returns: np.ndarray  # [row, column], likewise
    kept: list[Any]  # the user's own columns


def chart_of(raw: Raw, options: Options, columns: ChartColumns) -> Chart:
    reading = Reading(raw, options, ())
    if not columns.shipped:
        reading.refuse(
            "this chart of returns has no column for the number shipped. Give each shipment a row, with its size in a "
            "column called Shipped."
        )
    if columns.shipped[1:]:
        offers = (Offer("", columns={"count": typed_name(name)}) for name in columns.shipped)
        reading.refuse(f"{listed(map(quoted, columns.shipped))} could each hold the number shipped.", *offers)
    counted = [*columns.shipped, *columns.returns]
    others = [name for name in raw.frame.columns if name not in counted and name != columns.period]
    derived = [name for name in others if _is_derived(raw.frame[name], name)]
    kept = [name for name in others if name not in derived]
    reading = Reading(_without_totals(raw, columns, kept), options, ())
    if not len(reading.frame):
        reading.refuse("this chart has no shipments. Add a row for each.")
    numbers = _whole_numbers(reading, counted)
    for name in (name for name in derived if _TOTAL.fullmatch(header_key(name)[0])):
        total = loose_numbers(reading.frame[name])
        for row in np.flatnonzero(np.abs(total - np.nansum(numbers[:, 1:], 1)) > 0.5)[:1]:
            reading.warn(
                f"{quoted(name)} is {total[row]:g} in a row whose returns add up to {np.nansum(numbers[row, 1:]):g}. "
                "Each cell was read as the new returns of its period, and not as a running total."
            )
    if derived:
        reading.notes.append(f"left out as derived from the chart: {listed(map(quoted, derived))}")
    labels = [] if columns.period is None else list(map(as_text, reading.frame[columns.period]))
    return Chart(reading, labels, numbers[:, 0], numbers[:, 1:], kept)


def _is_derived(column: pd.Series, name: Any) -> bool:
    is_named = bool(_DERIVED.search(header_key(name)[0])) or "%" in str(name)
    return is_named and _holds_counts(column.map(as_text).astype(str).str.rstrip("% "))


def _without_totals(raw: Raw, columns: ChartColumns, kept: list[Any]) -> Raw:
    """Also without footnotes. A total with no label is known by its sums."""
    frame = raw.frame
    numbers = np.column_stack([loose_numbers(frame[name]) for name in (*columns.shipped, *columns.returns)])
    labels = [""] * len(frame) if columns.period is None else list(map(as_text, frame[columns.period]))
    words = frame[[*kept, *columns.shipped]].to_numpy(object)
    is_left_out = np.zeros(len(frame), bool)
    for row, label in enumerate(labels):
        is_labelled = any(_TOTAL_ROW.fullmatch(value_key(as_text(cell))) for cell in (label, *words[row]))
        is_labelled |= not period_of(label) and bool(_DERIVED.search(value_key(label)) or "%" in label)
        is_left_out[row] = is_labelled or (not period_of(label) and np.isnan(numbers[row]).all())
    for name, own in _false_totals(labels, words, np.nan_to_num(numbers[:, 1:])).items():
        is_left_out[own] = False
        doubt = f"the rows of {quoted(name)} were read as shipments, as they are no totals of their neighbours."
        raw = raw._replace(warnings=(*raw.warnings, f"{doubt} Remove them if they are meant to be."))
    rows = np.flatnonzero(~is_left_out)
    if len(rows) > 2 and not labels[rows[-1]]:
        sums, last = np.nansum(numbers[rows[:-1], 1:], 0), np.nan_to_num(numbers[rows[-1], 1:])
        is_left_out[rows[-1]] = np.count_nonzero(sums) > 1 and (sums == last).all()
    if not is_left_out.any():
        return raw
    rows, count = np.flatnonzero(~is_left_out), is_left_out.sum()
    told = f"{count} row{'s' * bool(count > 1)} of totals or notes left out"
    source = replace(raw.source.taking(rows), notes=(*raw.source.notes, told))
    return raw._replace(frame=frame.iloc[rows].reset_index(drop=True), source=source)


def _false_totals(labels: list[str], words: np.ndarray, returns: np.ndarray) -> dict[str, list[int]]:
    """By name, the rows of a product that is only called like a total, such as Drive All."""
    named: dict[str, list[int]] = {}
    for row in (row for row, label in enumerate(labels) if period_of(label)):
        names = [text for text in map(as_text, words[row]) if _TOTAL_ROW.fullmatch(value_key(text))]
        if names and not any(_PLAIN_TOTAL_ROW.fullmatch(value_key(name)) for name in names):
            named.setdefault(names[0], []).append(row)
    # Totals are sometimes mistyped, and a product sometimes equals its neighbour.
    shares = {name: np.mean([_is_subtotal(returns, labels, row) for row in rows]) for name, rows in named.items()}
    return {name: rows for name, rows in named.items() if shares[name] <= 0.5}


def _is_subtotal(returns: np.ndarray, labels: list[str], row: int) -> bool:
    """Of some of the rows just above it or just below, among all rows or among those of its period."""
    everyone, fellows = np.arange(len(labels)), np.flatnonzero(np.array(labels) == labels[row])
    runs = (run for rows in (everyone, fellows) for run in (rows[rows < row][::-1], rows[rows > row]))
    return any((np.cumsum(returns[run], 0) == returns[row]).all(1).any() for run in runs)


def _whole_numbers(reading: Reading, names: list[Any]) -> np.ndarray:
    """[row, name], with NaN for a blank."""
    for name in names:
        require_no_errors(reading.frame[name], name, reading.source)
    roles = {f"chart {i}": name for i, name in enumerate(names)}
    options = replace(reading.options, decimal=reading.options.decimal or _decimal_mark(reading.frame[names]))
    numbers = np.column_stack(list(map(read_numbers(Reading(reading.raw, options, (), roles), roles).get, roles)))  # pyright: ignore
    is_good = np.isnan(numbers) | (np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers)))
    reading.source.require(
        is_good.all(1),
        lambda row: (
            f"{quoted(names[is_good[row].argmin()])} is {numbers[row, is_good[row].argmin()]:g}, which is not a number "
            "of systems. Give a whole number, 0 for none."
        ),
    )
    return numbers


def _decimal_mark(cells: pd.DataFrame) -> str | None:
    """Systems come in whole numbers, so 1,200 can only be thousands."""
    texts = {cell.strip() for cell in cells.to_numpy(object).ravel() if isinstance(cell, str)}
    texts, marks = [text for text in texts if text and value_key(text) not in NO_VALUES], []
    for mark in ".,":
        with suppress(ValueError):
            marks += [mark] * holds_counts(np.array([spelled_number(text, mark) for text in texts], float))
    return marks[0] if len(marks) == 1 else None
