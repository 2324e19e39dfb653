"""Dates in any usual spelling, as seconds. All columns share one order of day and month."""

import math
import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, quoted
from ...table import Offer
from .._cells import TextColumn, as_text, parsed, texts
from .._options import DATE_ORDERS
from .._state import Reading
from .._words import NO_VALUES, value_key

_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:(?:T|,? +)(\d.*))?")
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_EPOCH_OF_1904 = datetime(1904, 1, 1)
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = """jan|ene|gen  fe[bv]  mar|maa|mrz|mrt  a[pvb]r  ma[iy]|mei|mag  jun|juin|giu
jul|juil|lug  aug|aou|ago  sep|set  o[ck]t|ott|out  nov  de[cz]|dic"""
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap])?(?:\.?m\.?)? ?(z|utc|gmt)? ?([-+]\d\d:?\d\d|[-+]\d\d)?"
)


def looks_like_dates(reading: Reading, column: Any) -> bool:
    cells = reading.frame[column]
    if cells.dtype.kind in "Miufb":
        return cells.dtype.kind == "M"
    words = [as_text(cell) for cell in cells.dropna().iloc[:20]]
    dates = sum(any(_is_date(word, order) for order in ("dmy", "mdy")) for word in words if not _NUMBER.fullmatch(word))
    return dates > 0 and 2 * dates >= sum(any(map(str.isdigit, word)) for word in words)


def _is_date(text: str, order: str) -> bool:
    try:
        return parse_date(text, order) is not None
    except DataError:
        return False


def parse_date(text: str, order: str, epoch: datetime = _SPREADSHEET_EPOCH) -> datetime | None:
    """None for a blank. `order` applies where neither a month's name nor a full year in front settles it."""
    if not text or (len(text) < 5 and value_key(text) in NO_VALUES):
        return None
    try:
        if len(text) > 80:
            raise ValueError(text)
        if _SERIAL.fullmatch(text):
            return epoch + timedelta(float(text.replace(",", ".")))
        if re.fullmatch(r"(19|20)\d{6}(T.*)?", text):
            return datetime.fromisoformat(text)
        plain = re.sub(r"\s*[年月]\s*", "-", " ".join(text.split())).replace("日", "")
        if numeric := _NUMERIC.fullmatch(plain):
            parts = dict(zip("ymd" if len(numeric[1]) > 2 else order, numeric.group(1, 3, 4), strict=True))
            return _assemble(parts["y"], int(parts["m"]), parts["d"], (numeric[5] or "").lower())
        return _with_month_name(plain, order)
    except (ValueError, OverflowError):
        spelling = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}[order]
        way_out = f" as {spelling}" * bool(_NUMERIC.fullmatch(text[:80]))
        raise DataError(f"{quoted(text)} is not a date{way_out}. Write it like 2021-05-18.") from None


def _with_month_name(text: str, order: str) -> datetime:
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower())
    clock = re.search(r"(?<!\d)\d{1,2}:\d\d(?!\d).*", text)
    day = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|at)\b", " ", text[: clock.start()] if clock else text)
    (name,), (first, second) = re.findall(r"[a-z]+", day), re.findall(r"\d+", day)
    (month,) = (i for i, start in enumerate(_MONTHS.split(), 1) if re.match(start, name))
    if len(first) > 2 or (order == "ymd" and len(second) < 3):
        first, second = second, first
    return _assemble(second, month, first, clock[0] if clock else "")


def _assemble(year: str, month: int, day: str, clock: str) -> datetime:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year)
    moment = datetime(int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000), month, int(day))
    if not clock:
        return moment
    if not (time := _CLOCK.fullmatch(clock)) or (time[5] and int(time[1]) > 12):
        raise ValueError(clock)
    hour = int(time[1]) % 12 + 12 * (time[5] == "p") if time[5] else int(time[1])
    zone = time[7] or "Z" * bool(time[6])
    return datetime.fromisoformat(f"{moment.date()}T{hour:02}:{time[2]}:{time[3] or '00'}.{time[4] or 0}{zone}")


def _seconds(moment: datetime | None) -> float:
    if moment is None:
        return math.nan
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)).total_seconds()


def read_dates(reading: Reading, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """By role, with "until" if that option is given."""
    words = {role: texts(reading.frame, column, reading.source, str) for role, column in columns.items()}
    for column in columns.values():
        _require_one_kind(reading, column)
    unsettled = _open_dates(words)
    order = reading.options.date_order or _order(reading, words, unsettled)
    epoch = _EPOCH_OF_1904 if reading.raw.counts_from_1904 else _SPREADSHEET_EPOCH
    parse = partial(parse_date, order=order, epoch=epoch)
    dates = {role: parsed(column.codes, column.texts, reading.source, parse) for role, column in words.items()}
    moments = [moment for column in dates.values() for moment in column.values if moment]
    if len({moment.tzinfo is None for moment in moments}) > 1:
        reading.refuse("some dates have a time zone and some have none. Give one to all, or to none.")
    found = {role: np.array([_seconds(moment) for moment in c.values])[c.codes] for role, c in dates.items()}
    if unsettled:
        reading.notes.append(f"dates as {'/'.join({'d': 'day', 'm': 'month', 'y': 'year'}[part] for part in order)}")
    if reading.options.until is not None:
        text = as_text(reading.options.until)
        is_open = _NUMERIC.fullmatch(text) and not re.match(r"\d{4}", text)
        if not _is_date(text, order) or (is_open and not reading.options.date_order and not unsettled):
            reading.refuse(f"until {quoted(text)} is not a plain date. Write it like 2024-06-30.")
        found["until"] = np.array(_seconds(parse(text)))
    return found


def _open_dates(words: Mapping[str, TextColumn[str]]) -> list[str]:
    """Those whose spelling does not give the order, without their time of day."""
    every = (text for column in words.values() for text in column.texts)
    found = (_NUMERIC.fullmatch(" ".join(text.split())) for text in every)
    return list(dict.fromkeys(match[0][: match.end(4)] for match in found if match and len(match[1]) < 3))


def _order(reading: Reading, words: Mapping[str, TextColumn[str]], unsettled: list[str]) -> str:
    valid = {order: sum(_is_date(text, order) for text in unsettled) for order in DATE_ORDERS}
    orders = [order for order in DATE_ORDERS if valid[order] == max(valid.values())]

    def seconds(role: str, order: str) -> np.ndarray:
        moments = (parse_date(text, order) if _is_date(text, order) else None for text in words[role].texts)
        return np.array([_seconds(moment) for moment in moments])[words[role].codes]

    # 18/05/21 is also a date in 2018. That rarer order is dropped if systems would then end before they start.
    if unsettled and orders[1:] and "ymd" in orders:
        start = seconds("start", "ymd")
        if any((seconds(role, "ymd") < start).any() for role in words):
            orders.remove("ymd")
    for text in unsettled if orders[1:] else ():
        readings = {order: parse_date(text, order) for order in orders if _is_date(text, order)}
        if len(set(readings.values())) > 1:
            reading.refuse(
                f"the dates do not show which number is the day and which the month, as in {quoted(text)}.",
                *(Offer(f"for {moment:%d %B %Y}", date_order=order) for order, moment in readings.items()),
            )
    return orders[0]


def _require_one_kind(reading: Reading, column: Any) -> None:
    """A spreadsheet set to the other order converts the dates that it can, swapped, and leaves the rest as text."""
    cells = reading.frame[column].dropna()
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        days = [cell.day for cell in cells if isinstance(cell, date)]
        typed = [c for c in cells if isinstance(c, str) and _NUMERIC.fullmatch(c) and not re.match(r"\d{4}", c)]
        if days and typed and max(days) <= 12:
            reading.refuse(
                f"the column {quoted(column)} holds both real dates and text such as {quoted(typed[0])}, so a "
                "spreadsheet may have swapped day and month in the real ones. Import the original again, as text."
            )
