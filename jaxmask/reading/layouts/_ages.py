"""From one age, two bounds or two dates to `time`, `upper` and the final status."""

import re
from datetime import date, timedelta

import numpy as np

from ..._errors import quoted
from ...table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, Message, Offer
from .._header import header_key
from .._numbers import read_numbers
from .._options import SECONDS, typed_name
from .._state import Reading
from .._words import FAILED, NO, SAID, UNSAID, YES
from ._dates import looks_like_dates, read_dates

Numbers = dict[str, np.ndarray]
_FURTHER_AGES = ("upper", "entry", "right_truncation")  # each may be a date, where the ages come from dates


def read_ages(reading: Reading, said: np.ndarray) -> tuple[Numbers, np.ndarray]:
    """The standard columns of numbers, and the status. That is still UNSAID where nothing gives it."""
    roles = [
        role for role in ("time", "lower", "upper", "count", "entry", "right_truncation", "weight") if reading.has(role)
    ]
    dated = [role for role in ("start", "end", "failure date") if reading.has(role)]
    dated += [r for r in _FURTHER_AGES if dated and r in roles and looks_like_dates(reading, reading.roles[r])]
    numbers = read_numbers(reading, [role for role in roles if role not in dated])
    _open_entry(reading, numbers)
    if "bounded" in numbers:
        said = _with_bounded_ages(reading, numbers.pop("bounded"), said)
    _open_ends(reading, numbers, said)
    if dated:
        said = _from_dates(reading, dated, numbers, said)
    else:
        is_unit_used = f"time in {reading.options.unit}" in reading.notes
        for name in ("until", "date_order") if is_unit_used else ("unit", "until", "date_order"):
            if getattr(reading.options, name):
                problem = f"{name} applies to ages from dates, and this table gives its ages as numbers."
                reading.refuse(f"{problem} Leave it out.")
    if reading.has("lower"):
        return numbers, _from_bounds(reading, numbers, said)
    if "upper" in numbers and (said < 0).any() and not np.isnan(numbers["upper"]).all():
        upper = numbers["upper"]
        reading.source.require(
            ~np.isnan(upper) | (said >= 0),
            lambda _: Message(
                "upper is blank and the table has no status, so the system may have failed at time or still work. "
                'Add a column "status".',
                Offer("if a blank marks one that works", columns={"lower": typed_name(reading.roles.get("time"))}),
            ),
        )
        said = np.where(said >= 0, said, np.where(upper == np.inf, RIGHT, FAILED))
    if (is_failed := said == FAILED).any():
        is_interval = numbers["upper"] > numbers["time"] if "upper" in numbers else False
        said = np.where(is_failed, np.where(is_interval, INTERVAL, EXACT), said)
    return numbers, said


def _with_bounded_ages(reading: Reading, bounded: np.ndarray, said: np.ndarray) -> np.ndarray:
    """Ages such as `<5` and `>900` give the status of their rows."""
    agrees = (bounded == UNSAID) | (said == UNSAID) | (said == bounded)
    agrees |= (bounded == LEFT) & np.isin(said, (FAILED, FOUND_DOWN))
    if reading.has("status"):  # "censored" does not say on which side
        column = reading.roles["status"]
        is_flag = header_key(column)[0].removeprefix("is ").startswith("cens")
        is_sideless = reading.words(column).where(lambda word: word in ("censored", "cens", "c") or is_flag)
        agrees |= (bounded == LEFT) & (said == RIGHT) & is_sideless
    reading.source.require(
        agrees,
        lambda i: (
            f"the age says that the system {'had failed before' if bounded[i] == LEFT else 'still worked at'} it, "
            f"and the status is {SAID[said[i]]}. Correct one of them."
        ),
    )
    told = {LEFT: "ages with < as failed before them", RIGHT: "ages with > or + as still working"}
    reading.notes += [text for status, text in told.items() if (bounded == status).any()]
    return np.where((bounded == UNSAID) | (said == FOUND_DOWN), said, bounded).astype(np.int8)


def _open_ends(reading: Reading, numbers: Numbers, said: np.ndarray) -> None:
    """Some programs write -1 for a bound that there is not."""
    roles = [role for role in ("lower", "upper") if role in numbers and (numbers[role] == -1).any()]
    for role in roles:
        is_survivor = role == "upper" and not reading.has("lower") and (said == UNSAID)
        numbers[role] = np.where(numbers[role] == -1, np.where(is_survivor, np.inf, np.nan), numbers[role])
    reading.notes += ["-1 as an open end"] * bool(roles)


def _open_entry(reading: Reading, numbers: Numbers) -> None:
    """In surpyval's names, an infinite bound is no truncation."""
    if reading.has("entry") and header_key(reading.roles["entry"])[0] == "tl":
        numbers["entry"] = np.where(numbers["entry"] == -np.inf, 0, numbers["entry"])


def _from_bounds(reading: Reading, numbers: Numbers, said: np.ndarray) -> np.ndarray:
    lower, upper, names = numbers.pop("lower"), numbers["upper"], (reading.roles["lower"], reading.roles["upper"])
    has_lower, has_upper = ~np.isnan(lower) & (lower != -np.inf), ~np.isnan(upper) & (upper != np.inf)
    is_span, key = has_lower & has_upper & (lower != upper), header_key(names[0])[0]
    if "lower" not in reading.options.columns and re.search("start|from|begin", key):
        _require_bounds(reading, lower, upper, is_span, said)
    is_inspection = key.startswith("last")  # there a survivor's age is the second of the two
    is_lifelines = key == "lower bound" and reading.has("status")
    if is_lifelines and set(reading.words(reading.roles["status"]).values) <= YES | NO:
        said = np.where((said == RIGHT) & is_span, UNSAID, said)  # lifelines marks only exact failures as observed
    shown = np.select([~has_upper, ~has_lower | (lower == 0), is_span], [RIGHT, LEFT, INTERVAL], EXACT)
    status = np.where(said == UNSAID, shown, np.where(said == FAILED, np.where(has_upper, shown, EXACT), said))

    def problem(row: int) -> str:
        cells = ("blank" if np.isnan(bound[row]) else f"{bound[row]:.15g}" for bound in (lower, upper))
        return " and ".join(f"{quoted(name)} is {cell}" for name, cell in zip(names, cells, strict=True))

    require = reading.source.require
    require(has_lower | has_upper, lambda i: f"{problem(i)}. Give at least one bound.")
    require(~has_lower | (lower >= 0), lambda i: f"{problem(i)}. Give ages of 0 or more.")
    require(~is_span | (lower < upper), lambda i: f"{problem(i)}. Put the earlier age first.")
    is_unclear = (said == FAILED) & (~has_upper & ~np.isnan(upper) | ~has_lower & is_inspection)
    is_unclear |= is_span & (np.isin(status, (EXACT, FOUND_DOWN)) | (status == LEFT) & (lower > 0))
    is_unclear |= is_span & (status == RIGHT) & (not is_inspection)
    require(
        ~is_unclear,
        lambda i: (
            f"{problem(i)}, which does not fit the status {SAID[said[i]]}. Give equal bounds for a "
            "known age, and a lower bound of 0 for a failure before the first inspection."
        ),
    )
    is_at_upper = has_upper & (status != INTERVAL)
    numbers["time"] = np.where(is_at_upper, upper, np.where(has_lower, lower, 0.0))
    numbers["upper"] = np.where(status == INTERVAL, upper, np.nan)
    return status


def _require_bounds(
    reading: Reading, lower: np.ndarray, upper: np.ndarray, is_span: np.ndarray, said: np.ndarray
) -> None:
    """Start and End may also be the span of observation, or dates that lost their format."""
    start, end = reading.roles["lower"], reading.roles["upper"]
    is_observation = (is_span & (said == RIGHT)).any() or (is_span.all() and (said == FAILED).all())
    known = np.concatenate([lower, upper[np.isfinite(upper)]])
    is_calendar = any(((known >= a) & (known <= b)).all() for a, b in ((1950, 2100), (31412, 55000), (19e6, 21e6)))
    if is_observation or (is_calendar and (lower != upper).all()):
        first, second = typed_name(start), typed_name(end)
        reading.refuse(
            f"{quoted(start)} and {quoted(end)} may bound the age at failure, or be the start and end of observation.",
            Offer("for ages at entry and exit", columns={"entry": first, "time": second}),
            Offer("for bounds on the age at failure", columns={"lower": first, "upper": second}),
            *[Offer("for dates", columns={"start": first, "end": second})] * is_calendar,
        )


def _from_dates(reading: Reading, roles: list[str], numbers: Numbers, said: np.ndarray) -> np.ndarray:
    dates = read_dates(reading, {role: reading.roles[role] for role in roles})
    start, blank, unit = dates["start"], np.full(len(said), np.nan), reading.options.unit or "days"
    failure, end, require = dates.get("failure date", blank), dates.get("end", blank), reading.source.require
    no_start = f"{quoted(reading.roles['start'])} is blank. Give the date on which service began."
    require(~np.isnan(start), lambda _: no_start)
    require(
        np.isnan(failure) | (said != RIGHT) | np.isnan(end),
        lambda _: "a system that still works has both a failure date and an end date. Correct the status or a date.",
    )
    end = np.where(np.isnan(failure), end, failure)
    if "failure date" in dates:
        said = np.where(said == UNSAID, np.where(np.isnan(failure), RIGHT, FAILED), said)
    if "until" in dates:
        if_ended = UNSAID if reading.has("causes") else FAILED
        said = np.where(said == UNSAID, np.where(np.isnan(end), RIGHT, if_ended), said)
        end = np.where(np.isnan(end) & (said == RIGHT), dates["until"], end)
    if np.isnan(end).any():
        latest = date(1970, 1, 1) + timedelta(np.ceil(np.nanmax([start, end]) / SECONDS["days"]).clip(-7e5, 29e5))
        offer = Offer("if that is the latest date in the table, and likewise for a later one", until=str(latest))
        problem = "the end date is blank. A system that still works needs the date up to which it was watched."
        require(~np.isnan(end), lambda _: Message(problem, offer))
    require(end >= start, lambda _: "the end date is before the start date. Correct it, or check day against month.")
    numbers["time"] = (end - start) / SECONDS[unit]
    numbers |= {role: (dates[role] - start) / SECONDS[unit] for role in _FURTHER_AGES if role in dates}
    if "entry" in dates:
        numbers["entry"] = np.maximum(numbers["entry"], 0)
    reading.notes.append(f"ages in {unit}")
    return said
