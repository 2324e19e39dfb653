"""What the user says of a table, which overrides every guess."""

import codecs
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from .._errors import DataError, listed, quoted, suggestion
from ..table import COLUMNS, SAMPLING_ROLES
from ._cells import as_text
from ._words import fold, value_key

COUNT_ROLES = ("number_failed", "number_working", "number_inspected")
ROLES = (*COLUMNS, "lower", "start", "end", *COUNT_ROLES, *SAMPLING_ROLES)
FLAG_ROLES = ("causes", "known_failed", "known_working")
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 7 * 86400}
SECONDS |= {"months": 365.25 * 86400 / 12, "years": 365.25 * 86400}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, Any] = field(default_factory=dict)
    failed: frozenset[str] = frozenset()
    working: frozenset[str] = frozenset()
    left_censored: frozenset[str] = frozenset()
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by folded name
    decimal: str | None = None
    date_order: str | None = None
    unit: str | None = None
    until: Any = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    returns: str | None = None
    shipped_at: str | None = None
    warranty: float | None = None


def typed_name(column: Any) -> str:
    """A column as an option names it: on one line."""
    return " ".join(str(column).split())


def checked(**given: Any) -> Options:
    """From the keywords of `read`."""
    given = {name: value for name, value in given.items() if value is not None}
    cleaners = {
        "columns": _columns,
        "failed": _values,
        "working": _values,
        "left_censored": _values,
        "groups": _groups,
        "decimal": lambda mark: _one_of("decimal", mark, (".", ",")),
        "date_order": lambda order: _one_of("date_order", str(order).lower(), DATE_ORDERS),
        "unit": lambda unit: _one_of("unit", str(unit).lower().removesuffix("s") + "s", SECONDS),
        "until": lambda date: date,
        "sheet": str,
        "encoding": _encoding,
        "separator": _separator,
        "header": _header,
        "returns": lambda word: _one_of("returns", str(word).lower().removesuffix("s"), ("exact", "interval")),
        "shipped_at": lambda word: _one_of("shipped_at", str(word).lower(), ("start", "middle", "end")),
        "warranty": _warranty,
    }
    options = Options(**{name: cleaners[name](value) for name, value in given.items()})
    for first, second in combinations(("failed", "working", "left_censored"), 2):
        if both := getattr(options, first) & getattr(options, second):
            raise DataError(f"{quoted(min(both))} is given as both {first} and {second}. Keep one.")
    return options


def _one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"{name} {quoted(value)} is not known. Use {listed(map(quoted, choices), 'or')}.")
    return value


def several(value: Any) -> list[Any]:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def _values(values: Any) -> frozenset[str]:
    return frozenset(value_key(as_text(value)) for value in several(values))


def _columns(columns: Any) -> dict[str, Any]:
    if not isinstance(columns, Mapping):
        raise DataError(f'columns {quoted(columns)} is not a dict. Write columns={{"time": "Hours"}}.')
    chosen: dict[str, Any] = {}
    for role, column in columns.items():
        if role not in ROLES and isinstance(column, str) and column in ROLES:
            role, column = column, role  # written as for DataFrame.rename
        if role not in ROLES:
            raise DataError(f"columns: {quoted(role)} is not a role that a column can have. {suggestion(role, ROLES)}")
        is_list = isinstance(column, list | tuple | set | frozenset)
        if role in chosen or (is_list and (role not in FLAG_ROLES or not column)):
            raise DataError(f"columns: {role} takes one column. Only {listed(FLAG_ROLES)} take a list of flag columns.")
        chosen[role] = several(column) if is_list else column
    return chosen


def _groups(groups: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(groups, Mapping):
        raise DataError(f'groups {quoted(groups)} is not a dict. Write groups={{"card": ["A", "B"]}}.')
    found = {
        fold(as_text(name)): [part.strip() for member in several(members) for part in as_text(member).split("|")]
        for name, members in groups.items()
    }
    for name, members in found.items():
        if not name or not members or not all(members) or any("@" in member for member in members):
            raise DataError(f'groups: {quoted(name)} needs a name and members without @, as in {{"card": ["A", "B"]}}.')
    if len(found) < len(groups):
        raise DataError("groups: two names differ only in case or spaces. Keep one.")
    resolved: dict[str, tuple[str, ...]] = {}
    while pending := [name for name in found if name not in resolved]:  # a group may hold groups
        ready = [name for name in pending if all(fold(m) in resolved or fold(m) not in found for m in found[name])]
        if not ready:
            raise DataError(f"groups: {quoted(pending[0])} leads to a group that holds itself. List only its parts.")
        for name in ready:
            resolved[name] = tuple(dict.fromkeys(leaf for m in found[name] for leaf in resolved.get(fold(m), (m,))))
    return resolved


def _header(has_header: Any) -> bool:
    if not isinstance(has_header, bool):  # to pandas, 0 means the first row
        raise DataError(f"header {quoted(has_header)} is not True or False. It says whether the columns have names.")
    return has_header


def _warranty(limit: Any) -> float:
    with suppress(TypeError, ValueError):
        if float(limit) > 0 and not isinstance(limit, bool):
            return float(limit)
    raise DataError(f"warranty {quoted(limit)} is not a length. Give a number of the chart's periods, such as 12.")


def _encoding(name: Any) -> str:
    try:
        "a".encode(name)  # refuses codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise DataError(f"encoding {quoted(name)} is not known. Use one such as utf-8, cp1252 or cp932.") from None


def _separator(mark: Any) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(mark), mark)
    if not isinstance(mark, str) or len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise DataError(f'separator {quoted(mark)} is not one plain character. Use one such as ";", "tab" or "space".')
    return mark
