"""The unit of age that a file names, for axes and sentences."""

import re
from collections.abc import Iterable

from .._errors import shorten
from ..estimation import Result, estimates_of

_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour stunden betriebsstunden heures",
    "days": "d day",
    "weeks": "wk wks week",
    "months": "mo month",
    "quarters": "quarter",
    "periods": "period",
    "years": "y yr yrs year",
    "km": "kilometers kilometres kilometer kilometre",
    "miles": "mi mile",
    "cycles": "cycle",
    "kilocycles": "kcycles kcycle kilocycle",
    "megacycles": "megacycle",
    "revolutions": "revs",
    "kilohours": "kh khours",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_OF_DATES = re.compile(r"ages in (\w+)")
_COLUMN = re.compile(r'\b(?:time|lower|upper) from "(.*?)"(?=,|$)')
_BRACKETS = re.compile(r"[(\[]([^)\]]*)")
_FACTOR = re.compile(r"\d+|k|m|x|per|log|ln|kilo|mega|tsd|mio|mill|mn|(ten|hundred|thousand|million)s?")


def unit_in(notes: Iterable[str]) -> str:
    """From the notes on how a table was read, which a saved fit keeps too. Empty where they leave any doubt."""
    notes = list(notes)
    if of_dates := [found[1] for note in notes if (found := _OF_DATES.match(note))]:
        return of_dates[0]
    columns = [column for note in notes[:1] for column in _COLUMN.findall(note)]
    if any("max" in _words(column) for column in columns):  # then min is no minute
        columns = [" ".join(word for word in _words(column) if word != "min") for column in columns]
    units = set(map(_named_by, columns)) - {""}
    return units.pop() if len(units) == 1 else ""


def _named_by(column: str) -> str:
    """As in `miles`, `TimeHrs` or `Age (1000 h)`."""
    remark = " ".join(_BRACKETS.findall(column)).strip()
    if _UNITS.keys() & _words(remark)[-1:] and "or" not in _words(remark):
        return _UNITS.get(remark.lower(), shorten(remark, 30))
    words = _words(column)
    # A single letter is a unit only at the end, as in time_h.
    units = {_UNITS[word] for word in words if word in _UNITS and (len(word) > 1 or [word] == words[1:][-1:])}
    is_scaled = any(map(_FACTOR.fullmatch, words)) or "or" in words
    return units.pop() if len(units) == 1 and not is_scaled else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def unit_of(result: Result) -> str:
    return unit_in(estimates_of(result).sample.table.source.notes)


def age_label(unit: str, what: str = "age") -> str:
    return f"{what} in {unit}" if unit else what


def per(unit: str) -> str:
    """As in `per mile`."""
    return f"per {unit.removesuffix('s') if unit in _SPELLINGS else unit or 'unit of age'}"
