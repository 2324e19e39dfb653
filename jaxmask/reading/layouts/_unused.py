"""Columns with no role that look as if they had one: by their values and the sense of their name together."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._errors import closest, quoted
from ...table import COLUMNS, INTERVAL, RIGHT, Message, Offer
from .._header import header_key, is_positional, meanings
from .._numbers import holds_counts, is_running_number, loose_numbers
from .._options import typed_name
from .._state import Reading
from .._words import UNITS, phrases

_AGE = UNITS | phrases("t, time, times, age, ages, life, mileage, odometer, odo, meter, usage, distance, runtime")
_FILLERS = phrases(
    "at, of, on, in, the, obs, observation, observed, study, test, window, follow, up, risk, monitoring, period, "
    "left, late, point, interval, record, records, x, l"
)
_BEGINNING = (
    "start(ed|ing|s)?|beg[aiu]n(ning)?|beg|entry|enter(ed|ing)?|entrance|enrol+(ed|ment)?|init(ial)?|first|from|"
    "l?trunc(ated|ation)?|delay(ed)?|prior|previous|already|baseline|origin|onset|join(ed|ing)?|inclusion|recruit\\w*|"
    "install\\w*|purchased?|bought|acqui\\w+|arriv\\w+|intake|eintritt\\w*|anfang\\w*|beginn|debut|inicio|0"
)
_ENDING = "end|stop|upper|until|to|next|latest|2"
_COUNTING = phrases(
    "n, no, nr, nb, num, number, count, counts, cnt, qty, quantity, freq, frequency, nobs, tally, multiplicity, "
    "replicates, reps, repeats, amount, many, total, anzahl, menge, stuck, nombre, cantidad"
)
_SYSTEMS = phrases("units, items, systems, pieces, pcs, parts, specimens, samples, devices, cases, failures, events")
# What one system has a number of, and what a number may name.
_PER_SYSTEM = re.compile(
    r"\b(start|stop|repair|overhaul|service|visit|shock|load|landing|flight|trip|use|user|owner|cylinder|phase|stage|"
    r"pole|layer|turn|blade|cell|pin|core|shift|prior|previous|serial|id|code|hz|khz|rpm|cost|price|per|replaced)s?\b"
)
_WEIGHTS = re.compile(
    r"((case|sampl(e|ing)|survey|prob(ability)?|freq(uency)?|ipc?|[afip]) ?)(weights?|wt|wgt|w)|weights"
)
_CAUSES = re.compile(r"\bcauses?\b|^(fail(ure|ed)?|fault) (desc|comp|part|item|loc|categ)")
_HOLDS = {"entry": "the ages at which observation began", "count": "the number of systems in each row"}
_HOLDS |= {"upper": "the ends of intervals", "causes": "the causes of failure"}


class Ages(NamedTuple):
    time: np.ndarray
    end: np.ndarray  # the latest age that each row names
    status: np.ndarray


def warn_of_unused(reading: Reading, numbers: dict[str, np.ndarray], status: np.ndarray) -> None:
    """A column that was meant as one of ours would change the answer, so it must not pass in silence."""
    names = [name for name in reading.free_columns() if name not in COLUMNS]
    if not names:
        return
    missing = {role for role in COLUMNS[1:] if role not in reading.roles} - {"status"}
    missing -= {"upper"} if reading.has("start") or reading.has("lower") else set()
    time = numbers["time"]
    ages = Ages(time, np.where(status == INTERVAL, numbers.get("upper", time), time), status)
    for name in names:
        if doubt := _doubt(reading, name, ages, missing):
            text = f"the column {quoted(name)} does not enter the fit, except as a covariate or a group. {doubt[0]}"
            reading.warnings.append(Message(text, *doubt[1], column=name))


def _doubt(reading: Reading, name: Any, ages: Ages, missing: set[str]) -> tuple[str, list[Offer]] | None:
    key = header_key(name)[0]
    if reading.has("causes") and re.fullmatch(r"(second(ary)?|other|alternative) cause|(cause|mode) ?[23]", key):
        return "If it holds further causes, write each set in one cell: A|B.", []
    if "right_truncation" not in reading.roles and _is_right_truncation(reading, name, ages):
        looks = "It looks like right truncation. If it is, the lives will come out short."
        return looks, _either("right_truncation", name)
    if "weight" not in reading.roles and _is_weight(reading, name):
        return "It looks like weights, but every system counts alike.", _either("weight", name)
    is_unnamed = is_positional(reading.frame.columns)
    if is_unnamed and is_running_number(reading.frame[name]):
        return None
    roles = [role for role in dict.fromkeys(_roles_by_name(name, missing, is_unnamed)) if role in missing]
    roles = [role for role in roles if _has_values_of(reading, name, role, ages)][: None if is_unnamed else 1]
    if not roles:
        return None
    offers = [Offer(f"if it holds {_HOLDS.get(role, role)}", columns={role: typed_name(name)}) for role in roles]
    looks = "It has no name to go by." if is_unnamed else f"It looks like {quoted(roles[0])}."
    return looks, [*offers, Offer("if not", columns=dict.fromkeys(roles))]


def _either(role: str, name: Any) -> list[Offer]:
    return [Offer("to use it", columns={role: typed_name(name)}), Offer("to leave it out", columns={role: None})]


def _words(name: Any) -> list[str]:
    """Also of names that run together, such as tstart, startage and time0."""
    text = " ".join(header_key(name)).replace("#", "number") + " number" * str(name).strip().endswith("#")
    text = "number " * str(name).strip().startswith("#") + text
    text = re.sub(rf"\b(t|time|age)({_BEGINNING}|{_ENDING}|\d)\b", r"\1 \2", text)
    text = re.sub(rf"\b({_BEGINNING}|{_ENDING})(time|age)\b", r"\1 age", text)
    return re.sub(rf"\b(n|num)({'|'.join(_SYSTEMS)})\b", r"\1 \2", text).split()


def _names_an_age(name: Any, moment: str) -> bool:
    """`initial age` and `start` do, and `initial voltage` does not."""
    words = _words(name)
    rest = [word for word in words if not re.fullmatch(moment, word)]
    is_bare = set(rest) <= _FILLERS and not any(map(str.isdigit, words))
    is_age = bool(set(rest) & _AGE) and not {"date", "year"} & set(words)
    return len(rest) < len(words) and (is_age or is_bare)


def names_an_entry(name: Any) -> bool:
    words = _words(name)
    is_short = words in (["lt"], ["time", "1"], ["t", "1"]) or (words[1:] == ["in"] and words[0] in _AGE)
    return "entry" in meanings(name) or is_short or _names_an_age(name, _BEGINNING)


def _names_a_count(name: Any) -> bool:
    """`No. of items` does. `Item no.` names one, and `number of starts` is of one."""
    words, remark = _words(name), header_key(name)[1]
    if meanings(name) & {"count", "maybe count"} and words != ["weight"]:
        return True
    if not words or remark in UNITS or set(words) & _AGE - {"s", "d", "y"} or _PER_SYSTEM.search(" ".join(words)):
        return False
    is_size = words[-1] == "size" and words[0] in ("group", "sample", "fleet", "cohort", "batch")
    is_label = words[-1] in ("no", "nr", "num", "number", "n") and len(words) > 1
    return is_size or (not is_label and bool(set(words) & (_COUNTING | _SYSTEMS)))


def _roles_by_name(name: Any, missing: set[str], is_unnamed: bool) -> Iterator[str]:
    key = header_key(name)[0]
    if is_unnamed:
        yield from ("count", "entry", "upper", "causes")
    yield from sorted(meanings(name) - {"count", "upper"})
    yield from ["entry"] * names_an_entry(name) + ["count"] * _names_a_count(name)
    yield from ["upper"] * ("upper" in meanings(name) or _names_an_age(name, _ENDING))
    yield from ["causes"] * ("maybe causes" in meanings(name) or bool(_CAUSES.search(key)))
    # A slip of the pen, which county and country are not.
    if not key.startswith("count") and (near := closest(key.replace(" ", "_"), missing - {"system"}, cutoff=0.8)):
        yield near


def _has_values_of(reading: Reading, name: Any, role: str, ages: Ages) -> bool:
    if role not in ("entry", "count", "upper"):
        if role == "causes" and is_positional(reading.frame.columns):  # survivors have none
            return not (~reading.words(name).is_blank() & (ages.status == RIGHT)).any()
        return role != "system" and bool(reading.first_words(name) - {""})
    column = reading.frame[name]
    values = loose_numbers(column)
    is_given = ~np.isnan(values)
    if not is_given.any() or (len(column) > 3 and is_running_number(column)):
        return False
    if role == "count":
        is_label = header_key(name)[0] in ("no", "nr", "num", "number")
        is_serial = len(values) > 3 and ((np.diff(values) == 1).all() or (is_label and len(set(values)) == len(values)))
        return holds_counts(values) and not is_serial and bool((values[is_given] != 1).any())
    # One slip in the column must not silence the warning.
    is_in_order = (values >= 0) & (values <= ages.end) if role == "entry" else values >= ages.time
    is_idle = values == 0 if role == "entry" else (values == ages.time) | np.isinf(values)
    return bool(is_in_order[is_given].mean() >= 0.8 and not is_idle[is_given].all())


def _is_right_truncation(reading: Reading, name: Any, ages: Ages) -> bool:
    key = header_key(name)[0]
    is_named = "trunc" in key or key in ("tr", "rt")
    is_limit = re.search(r"cut ?off|observable|window|horizon|^max(imum)? (age|time|delay|lag)", key)
    if not is_named and not (is_limit and (ages.status != RIGHT).all()):
        return False
    values = loose_numbers(reading.frame[name])
    is_given = np.isfinite(values)
    return bool(is_given.any() and (values >= ages.end)[is_given].mean() >= 0.8 and (values > ages.end)[is_given].any())


def _is_weight(reading: Reading, name: Any) -> bool:
    """Whole numbers may be counts, and are offered as such. A plain `weight` far from 1 is a mass."""
    key, remark = header_key(name)
    is_plain = key in ("weight", "wt", "wgt", "w")
    if remark or not (is_plain or _WEIGHTS.fullmatch(key)):
        return False
    values = loose_numbers(reading.frame[name])
    values = values[np.isfinite(values)]
    if not len(values) or (values < 0).any() or (values == 1).all() or (is_plain and values.min() > 5):
        return False
    return not (holds_counts(values) and _names_a_count(name) and "count" not in reading.roles)
