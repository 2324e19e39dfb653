"""Which columns give the ages: one of ages, two of bounds, or two of dates."""

import re
from itertools import combinations
from typing import Any, NoReturn

import numpy as np

from ..._errors import listed, quoted
from ...table import Offer
from .._header import NUMBER_SHIPPED, header_key, is_numeric, is_positional, list_status, meanings
from .._numbers import holds_counts, loose_numbers, numeric_columns
from .._options import typed_name
from .._state import Reading
from ._dates import looks_like_dates
from ._unused import names_an_entry

_SPOILT_NUMBER = re.compile(r"\d[\d.,]*[a-z]\d*|nan?|n/a", re.I)
_PLAIN_UPPER = ("upper", "t upper", "time upper", "upper time", "upper bound")


def take_ages(reading: Reading) -> None:
    roles = reading.roles

    def found(meaning: str, as_dates: bool) -> list[Any]:
        names = [] if meaning in roles else reading.candidates(meaning)
        dated = [name for name in names if "date" in header_key(name)[0] or looks_like_dates(reading, name)]
        return dated if as_dates else [name for name in names if name not in dated]

    if not any(map(reading.has, ("time", "lower", "start", "end"))):
        times, lower, start = found("time", False), found("lower", False), found("start", True)
        upper = [roles["upper"]] if reading.has("upper") else found("upper", False)
        has_dates = bool(start and (found("end", True) or found("failure date", True) or reading.options.until))
        times = _likely_times(reading, [name for name in times if not (lower and name in upper)])
        ways = [("time", name) for name in times]
        ways += [("lower", name) for name in lower[:1] if upper] + [("start", name) for name in start[:1] if has_dates]
        if has_dates and (reading.options.unit or reading.options.until):
            ways = ways[-1:]
        if not ways:
            times = [_only_ages(reading)]
            ways = [("time", times[0])]
        if ways[1:]:
            offers = (Offer("", columns={role: typed_name(name)}) for role, name in ways)
            reading.refuse(f"the ages could come from {listed(quoted(name) for _, name in ways)}.", *offers)
        reading.take_one(ways[0][0], {"time": times, "lower": lower, "start": start}[ways[0][0]])
    if reading.has("time"):
        reading.take_one("upper", [name for name in reading.candidates("upper") if header_key(name)[0] in _PLAIN_UPPER])
        inspected = [name for name in reading.candidates("lower") if header_key(name)[0].startswith("last")]
        if inspected and not reading.is_standard and not reading.has("upper") and "lower" not in roles:
            reading.take_one("lower", [name for name in inspected if not looks_like_dates(reading, name)])
            if reading.has("lower"):
                roles["upper"] = roles.pop("time")
    elif reading.has("lower"):
        reading.take_one("upper", found("upper", False) or found("time", False) or ["time"] * ("time" in reading.frame))
        if not reading.has("upper"):
            offers = (Offer("", columns={"upper": typed_name(name)}) for name in numeric_columns(reading))
            reading.refuse("there are lower bounds, and no column is named for the upper ones.", *offers)
    else:
        reading.take_one("start", found("start", True))
        if "end" not in reading.options.columns:
            reading.take_one("failure date", found("failure date", True))
        reading.take_one("end", found("end", True))
        if not reading.has("start"):
            offers = (Offer("", columns={"start": typed_name(name)}) for name in _dated(reading))
            reading.refuse("there are end dates, and no column is named for the start dates.", *offers)


def _dated(reading: Reading) -> list[Any]:
    return [name for name in reading.free_columns() if looks_like_dates(reading, name)]


def _only_ages(reading: Reading) -> Any:
    """Where no name tells: the one column that there is, or with no header the one that holds numbers."""
    names, free = list(reading.frame.columns), reading.free_columns()
    has_no_header = is_positional(names)
    has_numbers = any(isinstance(name, str) and is_numeric(name) for name in names)
    has_roles = any(meanings(name) - {"is failed", "failure date", "is working"} for name in names)
    if has_numbers and not has_roles and not reading.raw.is_file and not reading.options.header:
        reading.refuse(
            f'there is no column "time", and the names {listed(map(quoted, names))} look like a row of data. '
            "Load the file again without a header, or give its path."
        )
    if len(free) == 1 and (len(names) == 1 or has_no_header) and not _dated(reading):
        is_other = meanings(free[0]) & {"status", "causes", "count", "entry", "is left"}
        holds_numbers = any(map(is_numeric, reading.frame[free[0]].iloc[:20].dropna()))
        if holds_numbers and not is_other and list_status(free[0]) in (None, "exact"):
            if _SPOILT_NUMBER.fullmatch(str(free[0])) and reading.raw.is_file and not reading.options.header:
                doubt = f"{quoted(free[0])} is read as the name of the column. If it is meant as an age, correct it."
                reading.warn(doubt)
            return free[0]
    numeric = numeric_columns(reading)
    if has_no_header and len(numeric) == 1 and not _dated(reading):
        return numeric[0]
    _ask_for_ages(reading, [name for name in numeric if not list_status(name) or len(numeric) == 1])


def _ask_for_ages(reading: Reading, numeric: list[Any]) -> NoReturn:
    names, offers = reading.frame.columns, []
    has_no_header = is_positional(names) and len(names) > 0
    values = {name: loose_numbers(reading.frame[name].iloc[:1000]) for name in numeric[:6]}
    entries = [name for name in values if names_an_entry(name)]
    unlikely = list(entries)  # to hold the ages alone

    def offer(purpose: str, **roles: Any) -> None:
        offers.append(Offer(purpose, columns={role: typed_name(name) for role, name in roles.items()}))

    for first, second in combinations(values, 2):
        if (has_no_header or first in entries) and not (values[first] > values[second]).any():
            offer("for bounds on the age at failure", lower=first, upper=second)
            offer("for the ages at the start and end of observation", entry=first, time=second)
    if has_no_header and len(values) == 2:
        for ages, counts in (numeric, numeric[::-1]):
            if holds_counts(values[counts]) and np.nanmedian(values[counts]) < np.nanmedian(values[ages]):
                offer("for ages and numbers of systems", time=ages, count=counts)
                unlikely.append(counts)
    for name in (name for name in values if name not in unlikely or not offers):
        if not meanings(name) & {"count", "maybe count", "status", "is failed"}:
            offer(f"if {quoted(name)} alone holds the ages" if len(values) > 1 else "", time=name)
    for first, second in combinations(_dated(reading)[:3], 2):
        offer("for the dates on which service began and ended", start=first, end=second)
    if has_no_header and len(names) == 2 and reading.raw.separator == "," and all(map(holds_counts, values.values())):
        offers.append(Offer("if the commas are decimal marks", separator=";", decimal=","))
    if len(names) == 1 and reading.raw.separator:
        marks = [mark for mark in ":/~^=" if mark in str(names[0])]
        offers += [Offer("if that separates the cells", separator=mark) for mark in marks]
    if has_no_header:
        reading.refuse("there is no header, and the cells do not show which column holds the ages.", *offers)
    found = listed(map(quoted, names)) or "no columns"
    advice = "The column of ages needs that name."
    if any(NUMBER_SHIPPED.fullmatch(header_key(name)[0]) and "start" in meanings(name) for name in names):
        advice += " A warranty chart needs a row for each shipment, and a column for each of two or more periods."
    reading.refuse(f'there is no column "time"; found {found}. {advice}', *offers)


def _likely_times(reading: Reading, times: list[Any]) -> list[Any]:
    keys = {header_key(name)[0]: name for name in reading.frame.columns}
    if "c" not in keys:  # x is an age only in the pair x, c
        times = [name for name in times if header_key(name)[0] != "x" or set(keys) <= {"x", "n"}]
    # Beside another tool's own pair of names, `age` is a covariate.
    for time, status in (("t", "e"), ("t", "omega"), ("x", "c"), ("duration", "event observed"), ("duration", "event")):
        if keys.get(time) in times and status in keys:
            return [name for name in times if header_key(name)[0] != "age"]
    if times and all(header_key(name)[0] in ("age", "t") for name in times):
        times = times + [keys[key] for key in ("day", "week", "month") if key in keys]
    return times
