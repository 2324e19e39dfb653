"""Recognises a table's layout, and maps it to the standard columns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import listed, quoted, shorten
from ...table import COLUMNS, EXACT, RIGHT, SAMPLING_ROLES, Message, Offer, Source
from .._cells import TextColumn
from .._header import meanings
from .._options import ROLES
from .._state import Reading
from .._words import UNSAID, fold
from ._ages import read_ages
from ._flags import find_causes
from ._own_columns import own_column, require_no_status
from ._roles import assign_roles
from ._sets import read_sets
from ._statuses import read_status
from ._truncation import release_if_survivors
from ._unused import warn_of_unused

_BECOMES = {"lower": "time", "start": "time"}
_LABELS = ("cluster", "id")  # roles whose columns keep their names
_EMPTY = {"count": 1.0, "entry": 0.0, "upper": np.nan}


def standard_layout(reading: Reading) -> tuple[pd.DataFrame, np.ndarray, dict[str, TextColumn[str]], Source]:
    """The frame under the standard names, the status, its sets again by distinct text, and how it was read."""
    assign_roles(reading)
    reading.require_no_errors()
    numbers, status = read_ages(reading, read_status(reading))
    find_causes(reading, status)
    reading.require_no_errors()
    sets = read_sets(reading, status)
    if (status == UNSAID).any():
        status = _without_status(reading, status, sets)
    release_if_survivors(reading, numbers, status)
    warn_of_unused(reading, numbers, status)
    ours: dict[str, Any] = numbers | {role: column.categorical() for role, column in sets.items()}
    if reading.has("system"):
        ours["system"] = reading.frame[reading.roles["system"]]
    source = replace(
        reading.source,
        notes=(_columns_taken(reading), *reading.source.notes, *reading.notes),
        details=(*reading.source.details, *reading.details, *_columns_left(reading)),
        doubts=frozenset(reading.doubts - set(map(fold, reading.known))),
    )
    return _assembled(reading, ours), status.astype(np.int8, copy=False), sets, source


def _without_status(reading: Reading, status: np.ndarray, sets: dict[str, TextColumn[str]]) -> np.ndarray:
    options, column = reading.options, reading.roles.get("causes")
    if "status" not in reading.roles and not (status == RIGHT).any():
        require_no_status(reading)
    if options.left_censored:
        reading.refuse("left_censored names values in the status, and the table has none.")
    if column is None:
        if options.failed or options.working:
            reading.refuse("failed and working name values in the status or the causes, and the table has neither.")
        reading.notes += [f"no status, so every {'other ' * bool((status != UNSAID).any())}row is a failure"]
        return np.where(status == UNSAID, EXACT, status)
    is_blank = sets["causes"].is_blank() if isinstance(column, list) else reading.words(column).is_blank()
    if "" in options.working:
        status = np.where(is_blank, RIGHT, status)
    elif "" not in options.failed and "status" not in reading.roles:
        reading.source.require(
            ~is_blank | (status != UNSAID),
            lambda _: Message(
                "causes is blank and the table has no status, so the system may be working or have failed of an "
                'unknown cause. Add a column "status".',
                Offer("if a blank marks a system that works", working=""),
                Offer("if a blank marks a failure", failed=""),
            ),
        )
    return np.where(status == UNSAID, EXACT, status)


def _assembled(reading: Reading, ours: dict[str, Any]) -> pd.DataFrame:
    """In the order of the original. The status is left for the caller to fill."""
    first = {names[0] if isinstance(names, list) else names: role for role, names in reading.roles.items()}
    free, columns = set(reading.free_columns()), {}
    for name in reading.frame.columns:
        role = _BECOMES.get(first.get(name, ""), first.get(name, ""))
        if name in free or role in _LABELS:  # a cluster may be a covariate too
            columns[_own_label(reading, name)] = own_column(reading, name)
        elif role in ours or role == "status":
            columns[role] = ours.get(role, np.int8(0))
    # A role that the user denied stays as an empty column, so that no second reading guesses at it.
    denied = {role: _EMPTY.get(role) for role in COLUMNS[1:] if reading.options.columns.get(role, 0) is None}
    for role, blank in (denied | ours).items():
        is_needed = role in ours or role == "causes" or any(meanings(name) for name in free)
        if is_needed and role not in columns and role != "status":
            empty = pd.Index([], dtype=object)
            columns[role] = pd.Categorical([None] * len(reading.frame), empty) if blank is None else blank
    return pd.DataFrame(columns, index=reading.frame.index, copy=False)


def sampling_columns(reading: Reading) -> dict[str, Any]:
    """By role, its column in the standard layout, or None if the user denied it."""
    found: dict[str, Any] = {
        role: role if reading.has(role) else None for role in SAMPLING_ROLES if role in reading.roles
    }
    return found | {role: _own_label(reading, reading.roles[role]) for role in _LABELS if reading.has(role)}


def _own_label(reading: Reading, name: Any) -> Any:
    """Under which a column of the user's own is kept."""
    reserved = [*COLUMNS, *(role for role in ("right_truncation", "weight") if reading.has(role))]
    label = name
    while label in reserved or (label != name and label in reading.free_columns()):
        label = f"{label}_"
    return label


def _columns_taken(reading: Reading) -> str:
    def told(role: str) -> str:
        column = reading.roles[role]
        if isinstance(column, list):
            return f"{role} from the flags {listed(map(quoted, column), limit=5)}"
        return role if column == role else f"{role} from {quoted(column)}"

    first = ("time", "lower", "start", "end", "failure date", "upper", "status", "left-censoring", "causes")
    return ", ".join(told(role) for role in dict.fromkeys((*first, *ROLES)) if reading.has(role))


def _columns_left(reading: Reading) -> list[str]:
    names = [
        quoted(name) + f" (as {shorten(name)}_)" * (name != _own_label(reading, name))
        if isinstance(name, str)
        else quoted(name)
        for name in reading.free_columns()
    ]
    told = f"Kept, and outside the fit unless used as a covariate or a group: {listed(names, limit=40)}."
    return [told] if names else []
