"""The columns that name components, rewritten as A|B with one spelling for each."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from ..._errors import DataError, listed, quoted
from ...structure import MAX_COMPONENTS
from ...table import RIGHT
from .._cells import TextColumn, parsed, texts
from .._numbers import spelled_number
from .._row_components import SET_COLUMNS, structures
from .._state import Reading
from .._words import DOUBTFUL_CAUSES, NO_VALUES, SURVIVOR_WORDS, UNKNOWN_CAUSES, UNSAID, fold, value_key
from ._flags import flag_sets
from ._names import is_typed, near_names, spellings, split_loosely, split_set

Cells = TextColumn[list[str]]


def read_sets(reading: Reading, status: np.ndarray) -> dict[str, TextColumn[str]]:
    columns = {role: _cells(reading, role, status) for role in SET_COLUMNS if reading.has(role)}
    known = list(reading.known)
    written = {item.partition("@")[0].strip() for c in columns.values() for text in c.texts for item in text.split("|")}
    strangers, known_folds = written - {"", *known}, set(map(fold, known))
    is_clean = not reading.options.groups and not any(is_typed(s) or fold(s) in known_folds for s in strangers)
    if reading.is_literal and is_clean and all(reading.roles[role] == role for role in columns):
        return {role: column.merged() for role, column in columns.items()}

    if reading.has("system"):
        system = structures(pd.DataFrame({"system": reading.frame[reading.roles["system"]]}), reading.source)
        known += [name for structure in filter(None, system.values) for name in structure.components]
    flagged = (column for role, column in columns.items() if isinstance(reading.roles[role], list))
    whole = {fold(name) for column in flagged for text in column.texts for name in text.split("|")}
    whole |= {*map(fold, known), *reading.options.groups}
    # Where | separates, a comma is part of a name.
    whole |= {
        fold(i.partition("@")[0])
        for c in columns.values()
        for t in c.texts
        if "|" in t and t[0] not in "{[("
        for i in t.split("|")
    } - UNKNOWN_CAUSES
    split = {role: _split(reading, role, column, whole, status) for role, column in columns.items()}
    spelled = _spelled(reading, split, known, whole)
    reading.doubts |= {fold(name) for name in written if spelled.get(name) != [name]} - {""}

    def joined(items: list[str]) -> str:
        parts = (item.partition("@") for item in items)
        return "|".join(name + mark + age for item, mark, age in parts for name in spelled[item.strip()])

    clean = {role: c._replace(texts=[joined(items) for items in c.values]) for role, c in split.items()}
    return {role: column.merged() for role, column in clean.items()}


def _cells(reading: Reading, role: str, status: np.ndarray) -> TextColumn[str]:
    column = reading.roles[role]
    if isinstance(column, list):
        return texts(pd.DataFrame({role: flag_sets(reading, role, status)}), role, reading.source, str)
    cells = reading.words(column) if role == "causes" else texts(reading.frame, column, reading.source, str)
    if role not in ("causes", "resolved"):
        return cells
    # On a survivor, these only say again that there is no cause.
    marks = SURVIVOR_WORDS | NO_VALUES | DOUBTFUL_CAUSES | UNKNOWN_CAUSES | reading.options.working
    known = set(map(fold, reading.known))
    is_mark = [value_key(text) in marks and fold(text) not in known - reading.options.working for text in cells.texts]
    if not any(mark and text for mark, text in zip(is_mark, cells.texts, strict=True)):
        return cells
    on_failures = np.bincount(cells.codes[status != RIGHT], minlength=len(cells.texts)) > 0
    blanked = [
        "" if mark and not used else text for text, mark, used in zip(cells.texts, is_mark, on_failures, strict=True)
    ]
    for text in (
        text for text in blanked if value_key(text) in SURVIVOR_WORDS - {"suspension"} - reading.options.failed
    ):
        if fold(text) not in known and not reading.is_literal:
            reading.warnings.append(f"{quoted(text)} is the cause of a failure, and is read as a component.")
    reading.doubts |= {fold(text) for text, kept in zip(cells.texts, blanked, strict=True) if text != kept}
    return cells._replace(texts=blanked)


def _split(reading: Reading, role: str, column: TextColumn[str], whole: set[str], status: np.ndarray) -> Cells:
    blanks = UNKNOWN_CAUSES | NO_VALUES
    if role == "causes" and reading.is_standard and (status == UNSAID).any() and not reading.options.failed:
        blanks = UNKNOWN_CAUSES  # with no status, NA is not known to be a failure's blank

    def age(match: re.Match[str]) -> str:
        try:
            if reading.decimal == ",":
                return f"@{spelled_number(match[1], ',')!r}"
        except ValueError:
            pass
        if "," in match[1]:
            raise DataError(f"{role} has the unclear age {quoted(match[1])}. Write A@1250.5, and sets as A@120|B.")
        return match[0]

    def items(text: str) -> list[str]:
        if "@" not in text and value_key(text) in blanks and fold(text) not in whole:
            return []
        found = split_set(role, re.sub(r"@ *+(\d[\d.,]*\d)", age, text), whole)
        is_unknown = [item for item in found if value_key(item) in UNKNOWN_CAUSES and fold(item) not in whole]
        if is_unknown and found[1:]:
            raise DataError(f"{role} {quoted(text)} mixes names with {quoted(is_unknown[0])}. Keep one or the other.")
        groups = [item for item in found if fold(item.partition("@")[0]) in reading.options.groups]
        if role == "known_failed" and groups and len(reading.options.groups[fold(groups[0].partition("@")[0])]) > 1:
            raise DataError(
                f"known_failed has the group {quoted(groups[0])}, and not which part is down. Name the parts."
            )
        return [] if is_unknown else found

    cells = parsed(column.codes, column.texts, reading.source, items)
    if masked := [text for text, found in zip(cells.texts, cells.values, strict=True) if text and not found]:
        reading.notes.append(f"{listed(map(quoted, masked))} as {'any cause' if role == 'causes' else 'blank'}")
    return cells


def _spelled(reading: Reading, split: dict[str, Cells], known: list[str], whole: set[str]) -> dict[str, list[str]]:
    """The components for which each written name stands."""
    cells = [
        (text, [i.partition("@")[0].strip() for i in items])
        for c in split.values()
        for text, items in zip(c.texts, c.values, strict=True)
    ]
    written, groups = dict.fromkeys(name for _, names in cells for name in names), reading.options.groups
    folds, certain = set(map(fold, written)) | whole, {*map(fold, known), *groups}
    parts = {name: [name] if fold(name) in certain else split_loosely(name, folds) for name in written}
    parts = {name: [m for part in found for m in groups.get(fold(part), (part,))] for name, found in parts.items()}
    members = [member for group in groups.values() for member in group]
    spelling = spellings([*members, *(part for found in parts.values() for part in found)], known)
    spelled = {name: list(dict.fromkeys(spelling[part] for part in found)) for name, found in parts.items()}

    if changed := [f"{quoted(name)} as {'|'.join(found)}" for name, found in spelled.items() if found != [name]]:
        reading.notes.append(listed(changed, limit=3))
        reading.details += [f"Names: {listed(changed, limit=100)}."] * (len(changed) > 3)
    names = list(dict.fromkeys(name for found in spelled.values() for name in found))
    for first, second in islice(near_names(names[:MAX_COMPONENTS]), 5):
        if not {first, second} <= set(known):
            reading.warnings.append(
                f"{quoted(first)} and {quoted(second)} are read as two components. If they are one, spell them alike."
            )
    alone = whole | {fold(names[0]) for _, names in cells if len(names) == 1}
    for text, names in cells:
        is_prose = any(fold(name) not in alone and len(name) > 2 for name in names)
        if names[1:] and is_prose and "|" not in text and text[0] not in "{[(" and not known:
            reading.warnings.append(
                f"{quoted(text)} is read as a set of {len(names)} components. "
                "If it is one name, put that name in the structure."
            )
            break
    return spelled
