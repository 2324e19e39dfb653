"""The labels of periods in a warranty chart, such as Feb-24, 2024Q1, Week 5 or a date, as places on one clock."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._errors import DataError, quoted
from ...table import Offer
from .._cells import as_text
from .._options import DATE_ORDERS
from .._state import Reading
from ._dates import parse_date

_FILLER = re.compile(r"\b(return(s|ed)?|fail(ures|ed)|claims?|ship(ped|ment)?s?|sales|in|of)\b|[_()#]")
_AGE = re.compile(r"(?<![a-z])(age|mis|mos|in.service|after)(?![a-z])")
_NUMBERED = re.compile(r"([a-z]*)[ .-]*(\d{1,4})(?:\.0+|st|nd|rd|th)? ?([a-z]*)")
_UNITS = {
    "periods": "|p|per|periods?|lot|batch",
    "days": "d|days?",
    "weeks": "w|wk|wks|cw|kw|weeks?",
    "months": "m|mo|mon|mth|months?|monat",
    "quarters": "q|qtr|quarters?",
    "years": "y|yr|fy|years?",
}
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_MONTH = [re.compile(text) for text in (_YEAR + r"[-/. ]?m?(?P<n>\d\d?)", r"(?P<n>\d\d?)[-/. ]" + _YEAR)]
_QUARTER = [
    re.compile(text)
    for text in (r"(?:fy)?(?P<year>\d\d|\d{4})[-/ ]?q(?P<n>[1-4])", r"q(?P<n>[1-4])[-/ ']*(?:fy)?(?P<year>\d\d|\d{4})")
]
_WEEK = [
    re.compile(text)
    for text in (_YEAR + r"[-/ ]?(?:[ck]?w|wk|week) ?(?P<n>\d\d?)", r"(?:[ck]?w|wk|week) ?(?P<n>\d\d?)[-/, ]+" + _YEAR)
]
_NAMED_MONTH = re.compile(r"(?:(\d\d|\d{4})[-/. ]*)?([a-z]{3,10})[-/.,' ]*(\d\d|\d{4})?")

# In the languages that `parse_date` knows. It goes by the first letters, and would take Magnet for a month.
_MONTH_NAMES = """january janvier januar janner januari janeiro enero gennaio february fevrier februar februari
fevereiro febrero febbraio march mars marz maerz marzo marco maart mrz mrt april avril abril aprile may mai maio mayo
mei maggio june juin juni junio junho giugno july juillet juli julio julho luglio august augustus aout agosto september
septembre septiembre setembro settembre october octobre oktober octubre outubro ottobre november novembre noviembre
novembro december decembre dezember dezembro diciembre dicembre"""


class Period(NamedTuple):
    kind: str  # "number", "age", "month name", "date", or the unit of a label that has its year
    place: int = 0  # a date has none until the order of day and month is settled
    unit: str = "periods"


@lru_cache(maxsize=4096)
def period_of(label: Any) -> Period | None:
    text = as_text(label)
    if not text or len(text) > 40:
        return None
    plain = _plain(text)
    words = " ".join(_FILLER.sub(" ", _AGE.sub(" ", plain)).split())
    if (numbered := _NUMBERED.fullmatch(words)) and not (numbered[1] and numbered[3]):
        for unit in (unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, numbered[1] or numbered[3])):
            if int(numbered[2]) > 1900:
                return Period("years", int(numbered[2]), "years")
            is_age = bool(_AGE.search(plain)) or numbered[3].endswith("s")
            unit = "months" if re.search("mis|mos", plain) else unit
            return Period("age" if is_age else "number", int(numbered[2]), unit)
    with suppress(ValueError, DataError):
        if found := _with_year(words):
            return found
    return Period("date") if any(_date(text, order) for order in DATE_ORDERS) else None


def _plain(text: str) -> str:
    text = re.sub(r"[\u2010-\u2015年]", "-", text)
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower().rstrip("月")


def _with_year(words: str) -> Period | None:
    def matched(patterns: list[re.Pattern[str]]) -> tuple[int, int] | None:
        match = next(filter(None, (pattern.fullmatch(words) for pattern in patterns)), None)
        return match and (_full_year(match["year"]), int(match["n"]))

    if (found := matched(_MONTH)) and 1 <= found[1] <= 12:
        return Period("months", 12 * found[0] + found[1] - 1, "months")
    if found := matched(_QUARTER):
        return Period("quarters", 4 * found[0] + found[1] - 1, "quarters")
    if found := matched(_WEEK):
        return Period("weeks", datetime.fromisocalendar(*found, 1).toordinal() // 7, "weeks")
    if (named := _NAMED_MONTH.fullmatch(words)) and not (named[1] and named[3]) and _is_month(named[2]):
        month, year = parse_date(f"1 {named[2]} 2000", "dmy").month - 1, named[1] or named[3]  # pyright: ignore
        return (
            Period("months", 12 * _full_year(year) + month, "months") if year else Period("month name", month, "months")
        )
    return None


def _is_month(word: str) -> bool:
    return any(name.startswith(word) for name in _MONTH_NAMES.split())


def _full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 1900 if int(digits) >= 69 else 2000)


def _date(text: str, order: str) -> datetime | None:
    for spelling in (text, _FILLER.sub(" ", text.lower()).strip()):
        with suppress(DataError):
            return parse_date(spelling, order)
    return None


class Clock(NamedTuple):
    """Whole numbers of `unit`."""

    shipments: np.ndarray
    columns: np.ndarray
    unit: str


def on_one_clock(reading: Reading, shipments: Sequence[str], columns: Sequence[str], restarts: np.ndarray) -> Clock:
    """For labels from the calendar. `restarts` flags the rows at which the list of shipments may begin again."""
    labels = [*shipments, *columns]
    periods: list[Any] = [period_of(label) for label in labels]
    kinds, split = {period.kind for period in periods}, len(shipments)
    if "date" in kinds:
        periods = _dated(reading, labels, periods, split)
        kinds = {period.kind for period in periods}
    places = np.array([period.place for period in periods], int)
    if "month name" in kinds and kinds <= {"month name", "months"}:
        first = places[0]
        returns = _unwrapped(places[split:], np.zeros(len(columns), bool)) + (places[split] - first) % 12 * bool(split)
        return Clock(_unwrapped(places[:split], restarts), returns, "months")
    if len(kinds) > 1:
        other = next(label for label, period in zip(labels, periods, strict=True) if period.kind != periods[-1].kind)
        reading.refuse(f"{quoted(other)} and {quoted(labels[-1])} are periods of different kinds. Write all alike.")
    return Clock(places[:split], places[split:], periods[0].unit)


def _unwrapped(months: np.ndarray, restarts: np.ndarray) -> np.ndarray:
    """Months without years follow each other in order. The first is 0."""
    places = np.zeros(len(months), int)
    for i in range(1, len(months)):
        is_again = restarts[i] and months[i] == months[0]
        places[i] = 0 if is_again else places[i - 1] + (months[i] - months[i - 1]) % 12
    return places


def _dated(reading: Reading, labels: list[str], periods: list[Period], split: int) -> list[Period]:
    """Of the orders of day and month, the one that spaces the columns evenly, in the longest unit."""
    found: dict[str, list[Period]] = {}
    for order in [reading.options.date_order] if reading.options.date_order else DATE_ORDERS:
        dates = [_date(text, order) if own.kind == "date" else own for text, own in zip(labels, periods, strict=True)]
        if all(dates):
            found[order] = _in_longest_unit(dates, split)
    if not found:
        reading.refuse("the dates of the chart are not all in one order of day and month. Write them like 2024-02-01.")

    def merit(own: list[Period]) -> tuple[bool, bool]:
        steps = np.diff([period.place for period in own[split:]])
        return bool((steps == 1).all()), own[0].unit != "days"

    best = max(map(merit, found.values()))
    found = {order: own for order, own in found.items() if merit(own) == best}
    if len({tuple((period.place - own[0].place, period.unit) for period in own) for own in found.values()}) > 1:
        reading.refuse(
            f"the dates do not show which number is the day and which the month, as in {quoted(labels[-1])}.",
            *(Offer(f"for ages in {own[0].unit}", date_order=order) for order, own in found.items()),
        )
    return next(iter(found.values()))


def _in_longest_unit(labels: list[Any], split: int) -> list[Period]:
    """Dates a month or more apart stand for their months, whatever their days."""
    dates = [label for label in labels if isinstance(label, datetime)]
    months = [12 * label.year + label.month - 1 if isinstance(label, datetime) else label.place for label in labels]
    if len(dates) < len(labels):
        pairs = zip(labels, months, strict=True)
        return [Period("months", month, "months") if isinstance(own, datetime) else own for own, month in pairs]
    days = np.array([date.toordinal() for date in dates])
    is_weekly = not np.any((days - days[0]) % 7) and np.abs(np.diff(days[split:])).max(initial=0) < 28
    if len(set(months[split:])) < len(labels) - split or is_weekly:
        places, units = days, (("weeks", 7), ("days", 1))
    else:
        places, units = np.array(months), (("years", 12), ("quarters", 3), ("months", 1))
    unit, length = next(own for own in units if not np.any((places - places[0]) % own[1]))
    return [Period(unit, place // length, unit) for place in places]
