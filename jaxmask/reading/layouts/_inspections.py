"""Tables that count: at each age, so many failed of so many inspected."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import quoted
from ...table import Offer, require_no_errors
from .._header import header_key, meanings
from .._numbers import holds_counts, loose_numbers, read_numbers
from .._options import COUNT_ROLES, Options, typed_name
from .._state import Raw, Reading
from ._roles import take_chosen
from ._stacking import joined

_THINGS = "( ?(units|items|parts|pieces|systems|specimens|samples) ?)?"


def _counting(words: str) -> re.Pattern[str]:
    return re.compile(f"((number|no|num|nr|n|qty|count|total)( of)? ?)?{_THINGS}({words}){_THINGS}( count| qty)?")


NUMBER_FAILED = _counting("fail(ed|ures?|s)?|cracked|defect(ive)?s?|dead|deaths|broken?|reject(ed|s)|leaking|bad")
_INSPECTED = _counting("inspected|tested|examined|checked|sampled|exposed|trials|on test|sample size")
_ALL = _counting("|n|number|total|count|qty|quantity|size")
_PASSED = _counting("(not |un|non ?)(failed|cracked|defective)|pass(ed|es)?|surviv(ed|ors|ing)|ok|good|working|intact")
# These left the test at the age of their row, so its failures too happened at that age.
_WITHDRAWN = _counting("(right )?censored|suspended|suspensions|removed|withdrawn|withdrawals")


def counted(raw: Raw, options: Options) -> tuple[Raw, Options]:
    """With a row for those that failed and one for the rest, and the options that are left to apply to that."""
    reading = Reading(raw, options, ())
    is_chosen = any(options.columns.get(role) is not None for role in COUNT_ROLES)
    has_status = "status" in raw.frame or options.columns.keys() & {"status", "count", *COUNT_ROLES}
    if not is_chosen and (has_status or options.failed or options.working or options.left_censored):
        return raw, options
    take_chosen(reading)
    if not is_chosen and not _recognise(reading):
        return raw, options
    roles = {role: reading.roles[role] for role in COUNT_ROLES if reading.has(role)}
    if len(roles) != 2:
        reading.refuse(f"of the columns {', '.join(COUNT_ROLES)}, exactly two are needed.")
    others = raw.frame.drop(columns=list(roles.values()))
    if clash := next((name for name in ("status", "count") if name in others or reading.has(name)), None):
        reading.refuse(f"the numbers that failed give the {clash} of each row. Remove or rename the column for it.")
    failed, working = _numbers(reading, roles)
    is_exact = "number_working" in roles and _WITHDRAWN.fullmatch(header_key(roles["number_working"])[0])
    if not is_exact:
        raw = _doubt_fresh_units(reading, failed, working)
    kinds = {"exact" if is_exact else "left": failed, "right": working}
    parts = [others.assign(status=status, count=count)[count > 0] for status, count in kinds.items()]
    told = " and ".join(f"{quoted(name)} as the {role.replace('_', ' ')}" for role, name in roles.items())
    told += " at each age" if is_exact else ", each failure at or before its age"
    rest = {role: name for role, name in options.columns.items() if role not in COUNT_ROLES}
    return joined(raw, parts, told), replace(options, columns=rest)


def _recognise(reading: Reading) -> bool:
    frame, free = reading.frame, reading.free_columns()

    def named(pattern: re.Pattern[str]) -> list[Any]:
        found = [name for name in free if (key := header_key(name)[0]) and pattern.fullmatch(key)]
        return [name for name in found if header_key(name)[1] != "%" and "%" not in str(name) and _counts(frame[name])]

    def most(name: Any) -> float:
        return float(np.nanmax(loose_numbers(frame[name])))

    failed, inspected = named(NUMBER_FAILED), [name for name in named(_INSPECTED) if most(name) > 1]
    working = named(_PASSED) + named(_WITHDRAWN)
    has_ages = reading.has("time") or any("time" in meanings(name) for name in free if name not in failed + working)
    is_plain = not reading.candidates("status", "lower", "start") and len(failed) < 2 and len(inspected) < 2
    if not is_plain or not (has_ages or (inspected and len(free) > 2)):
        return False
    if failed and inspected and most(failed[0]) <= 1:
        roles = {"number_failed": typed_name(failed[0]), "number_inspected": typed_name(inspected[0])}
        reading.refuse(
            f"{quoted(failed[0])} may be a status, or count the failures among {quoted(inspected[0])}.",
            Offer("if it counts them", columns=roles),
            Offer("if each row is one system", columns={"status": typed_name(failed[0])}),
        )
    if failed and inspected:
        found = {"number_failed": failed[0], "number_inspected": inspected[0]}
    elif inspected and len(working) == 1:
        found = {"number_working": working[0], "number_inspected": inspected[0]}
    elif failed and len(working) == 1 and max(most(failed[0]), most(working[0])) > 1:
        found = {"number_failed": failed[0], "number_working": working[0]}
    elif failed and most(failed[0]) > 2 and (totals := totals_for(reading, failed[0], named(_ALL))):
        found = {"number_failed": failed[0], "number_inspected": totals[0]}  # up to 2, they may be codes
    else:
        if inspected and not reading.candidates("is failed", "is working"):
            _ask_for_failures(reading, inspected[0])
        return False
    reading.roles |= found
    return True


def _counts(column: pd.Series) -> bool:
    """A bad cell among them is refused later, by its row."""
    values = loose_numbers(column)
    return 2 * np.isfinite(values).sum() >= len(values) and holds_counts(values)


def totals_for(reading: Reading, failed: Any, names: list[Any]) -> list[Any]:
    """Those of the columns that could hold the number inspected."""
    least = loose_numbers(reading.frame[failed])
    columns = {name: loose_numbers(reading.frame[name]) for name in names if name != failed}
    return [name for name, values in columns.items() if holds_counts(values) and not (values < least).any()]


def counts_failures(reading: Reading, name: Any) -> bool:
    if not NUMBER_FAILED.fullmatch(header_key(name)[0]):
        return False
    values = loose_numbers(reading.frame[name])
    return holds_counts(values) and bool(np.nanmax(values) > 2 or (np.nanmax(values) == 2 and 0 in values))


def count_offers(reading: Reading, name: Any) -> list[Offer]:
    """For a column that was taken for a status, and may be the number that failed."""
    if not counts_failures(reading, name):
        return []
    others = reading.free_columns() + ([reading.roles["count"]] if reading.has("count") else [])
    failed, offers = typed_name(name), []
    for total in totals_for(reading, name, others)[:3]:
        columns = {"number_failed": failed, "number_inspected": typed_name(total)}
        offers.append(Offer(f"if so many had failed of {quoted(total)} inspected", columns=columns))
    as_count = Offer("if so many failed at each age, and none survived", columns={"count": failed, "status": None})
    return [*offers, as_count]


def _ask_for_failures(reading: Reading, inspected: Any) -> None:
    names = [name for name in reading.free_columns() if name != inspected and "time" not in meanings(name)]
    names = [name for name in names if _counts(reading.frame[name]) and totals_for(reading, name, [inspected])]
    total = {"number_inspected": typed_name(inspected)}
    offers = [
        Offer(f"if {quoted(name)} counts those that {what}", columns={role: typed_name(name), **total})
        for name in names[:3]
        for role, what in (("number_failed", "had failed"), ("number_working", "still worked"))
    ]
    if offers:
        reading.refuse(
            f"{quoted(inspected)} looks like the number inspected, and no column is named for the number that failed.",
            *offers,
            Offer("if each row is one system", columns={"number_inspected": None}),
        )


def _numbers(reading: Reading, roles: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """How many had failed, and how many still worked."""
    for name in roles.values():
        require_no_errors(reading.frame[name], name, reading.source)
    numbers = read_numbers(reading, roles)
    for role, values in numbers.items():
        reading.source.require(
            np.isfinite(values) & (values >= 0) & (values == np.floor(values)),
            lambda _, role=role: f"{quoted(roles[role])} is not a number of systems. Give a whole number, 0 for none.",
        )
    if "number_inspected" not in numbers:
        return numbers["number_failed"], numbers["number_working"]
    inspected, (role, some) = numbers.pop("number_inspected"), numbers.popitem()
    reading.source.require(
        some <= inspected,
        lambda i: (
            f"{quoted(roles[role])} is {some[i]:.15g}, and {quoted(roles['number_inspected'])} only "
            f"{inspected[i]:.15g}. Correct one of them."
        ),
    )
    return (some, inspected - some) if role == "number_failed" else (inspected - some, some)


def _doubt_fresh_units(reading: Reading, failed: np.ndarray, working: np.ndarray) -> Raw:
    """One batch that is inspected again and again would be counted again and again."""
    inspected = failed + working
    way_out = "If so, give each interval a row, with the columns lower, upper and count, and one to the survivors."
    if len(failed) > 2 and failed[:-1].any() and (inspected[1:] == working[:-1]).all():
        problem = "each row inspects the survivors of the row before, so they seem to be the same systems."
        reading.refuse(f"{problem} {way_out}")
    is_cumulative = (inspected == inspected[0]).all() and (np.diff(failed) >= 0).all()
    if len(failed) > 2 and (is_cumulative or (inspected[1:] <= working[:-1]).all()):
        doubt = f"each row is read as other systems, inspected once, but they may be the same ones again. {way_out}"
        return reading.raw._replace(warnings=(*reading.raw.warnings, doubt))
    return reading.raw
