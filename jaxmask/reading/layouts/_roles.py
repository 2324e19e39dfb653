"""Which column is which. Where two could be, the user is asked."""

from typing import Any

from ..._errors import listed, quoted, suggestion
from ...table import COLUMNS, STATUSES, Offer
from .._cells import as_text
from .._header import header_key, is_numeric, is_positional
from .._numbers import is_running_number, loose_numbers
from .._options import typed_name
from .._state import Reading
from .._words import UNITS, fold
from ._age_roles import take_ages
from ._truncation import take_right_truncation

_STANDARD_WORDS = {status.replace("_", " ") for status in STATUSES}


def assign_roles(reading: Reading) -> None:
    """All but the status and the looser ways to give causes, which depend on the cells."""
    roles = reading.roles
    take_chosen(reading)
    has_other_ages = any(map(reading.has, ("lower", "start", "end")))
    for role in COLUMNS:
        if role not in roles and role in reading.free_columns() and not (role == "time" and has_other_ages):
            roles[role] = role
    status = roles.get("status")
    reading.is_standard = roles.get("time") == "time" and (
        status is None or (status == "status" and set(reading.words(status).values) <= _STANDARD_WORDS)
    )
    take_ages(reading)
    take_right_truncation(reading)
    for role in ("causes", "count", "entry", "known_failed", "known_working", "resolved"):
        found = reading.candidates(role)
        if reading.is_literal:  # there `freq` may be a stress, and `root cause` a remark
            found = [name for name in found if header_key(name)[0] in ("cause", "failure mode", "qty", "quantity")]
        reading.take_one(role, [name for name in found if role != "entry" or not _truncates_right(reading, name)])
    if not reading.is_literal:
        reading.take_one("system", [name for name in reading.candidates("system") if _has_gates(reading, name)])
        reading.take_one("count", [name for name in reading.candidates("maybe count") if _is_count(reading, name)])
    _doubt_standard_names(reading)
    _require_one_unit(reading)


def take_chosen(reading: Reading) -> None:
    columns = list(reading.frame.columns)

    def find(name: Any) -> Any:
        key = fold(str(name)).replace("_", "").replace("-", "")
        for found in (
            [column for column in columns if str(column) == str(name)],
            [column for column in columns if fold(str(column)).replace("_", "").replace("-", "") == key],
            [column for column in columns if header_key(column)[0] == str(name).casefold()],
            [column for column in columns if column == f"column {name}"],
        ):
            if len(found) == 1 and found[0] not in taken:
                taken.append(found[0])
                return found[0]
            if len(found) == 1:
                reading.refuse(f"the column {quoted(found[0])} is given twice in columns. Give it one role.")
        if is_positional(columns) and (found := [c for c in columns if as_text(reading.frame[c].iloc[0]) == str(name)]):
            if reading.options.header is False and len(found) == 1:
                return found[0]
            reading.refuse(
                f"{quoted(name)} is in the first row, which looks like data and not like a header.",
                Offer("if that row is a system too", header=False),
                *[Offer("if it names the columns", header=True)] * is_numeric(str(name)),
            )
        reading.refuse(f"there is no column {quoted(name)}. {suggestion(name, map(str, columns))}")

    taken: list[Any] = []
    for role, name in reading.options.columns.items():
        reading.roles[role] = None if name is None else [*map(find, name)] if isinstance(name, list) else find(name)
    if sum((reading.has("time"), reading.has("lower"), reading.has("start") or reading.has("end"))) > 1:
        reading.refuse("columns gives the ages in two ways. Give time, or lower and upper, or start and end.")


def _truncates_right(reading: Reading, column: Any) -> bool:
    """A plain "truncation" may be on either side."""
    if not header_key(column)[0].startswith("trunc") or not reading.has("time"):
        return False
    limits, ages = (loose_numbers(reading.frame[name].iloc[:1000]) for name in (column, reading.roles["time"]))
    return bool((limits > ages).any() and not (limits < ages).any())


def _has_gates(reading: Reading, column: Any) -> bool:
    gates = ("series(", "parallel(", "k_of_n(", "bridge(", "paths(", "cuts(")
    return any(fold(text).startswith(gates) for text in reading.words(column).texts)


def _is_count(reading: Reading, column: Any) -> bool:
    """`weight` and `frequency` may be measurements, and `n` may number the rows. Counts mostly include a 1."""
    key, words = header_key(column)[0], reading.first_words(column) - {""}
    if not all(word.replace(",", "").replace(" ", "").isdigit() for word in words):
        return False
    if not (words := set(reading.words(column).values) - {""}) or (key == "weight" and reading.is_standard):
        return False
    is_usual = key in ("n", "frequency", "weights") and not reading.is_standard
    if key == "n" and header_key(reading.roles.get("time", reading.roles.get("lower")))[0] in ("x", "xl"):
        return True
    if key in ("n", "number", "num", "units") and is_running_number(reading.frame[column]):
        return False
    is_likely = "1" in words and len(words) < len(reading.frame)
    if is_likely and not is_usual and "count" not in reading.roles:
        offer = Offer("if not", columns={"count": None})
        reading.warn(f"{quoted(column)} is read as the number of systems in a row.", offer)
    return is_usual or is_likely


def _doubt_standard_names(reading: Reading) -> None:
    """In a table that was not made for us, "System" and "Entry" mostly number the rows."""
    roles, chosen = reading.roles, reading.options.columns
    entry = None if reading.is_standard or "entry" in chosen else roles.get("entry")
    if entry is not None and is_running_number(reading.frame[entry]):
        reading.refuse(
            f"the column {quoted(entry)} counts the rows.",
            Offer("if that is all it does", columns={"entry": None}),
            Offer("if it holds the ages at which observation began", columns={"entry": typed_name(entry)}),
        )
    if roles.get("system") == "system" and "system" not in chosen and not _has_gates(reading, "system"):
        causes = roles.get("causes")
        causes = causes if isinstance(causes, list) else reading.words(causes).texts
        labels, names = (set(map(fold, map(str, texts))) - {""} for texts in (reading.words("system").texts, causes))
        # A system of one component can only fail of that one, and a serial number is on one row only.
        is_serial = len(labels) == len(reading.frame) > 2 * len(names) and bool(names)
        is_named = labels <= set(map(fold, reading.known)) or (labels & names and not is_serial)
        if labels and not is_named and (names or not reading.is_standard):
            roles["system"] = None
            reading.doubts |= labels
            reading.notes.append('"system" as a label, not a structure')


def _require_one_unit(reading: Reading) -> None:
    names = [
        reading.roles[role] for role in ("time", "lower", "upper", "entry", "right_truncation") if reading.has(role)
    ]
    units = {name: word for name in names for word in " ".join(header_key(name)).split() if word in UNITS}
    kinds = {word[:2] if word[0] in "mk" else word[0] for word in units.values()}
    if len(kinds) > 1:
        reading.refuse(f"the columns {listed(map(quoted, units))} are in different units. Convert them to one.")
