"""The columns that name components: sets as people type them, rewritten as A|B with one spelling for each name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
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

Cells = TextColumn[list[str]]
_WRAPPED = re.compile(r"\{([^{}]*+)\}|\[([^\[\]]*+)\]|c?\(([^()]*+)\)")
# Not inside brackets, so that "seal (inner, left)" is one name.
_ITEM = r"\([^()]*+\)|({})"
_EITHER = re.compile(_ITEM.format(r"[,;\n\uff0c\u3001]|(?<=[\s,])or(?=\s)"), re.IGNORECASE)
_BOTH = re.compile(_ITEM.format(r"[,;\n\uff0c\u3001&]|(?<=[\s,])and(?=\s)"), re.IGNORECASE)
_MAYBE_SET = re.compile(r"[,;\n{\[(&\uff0c\u3001]|\s(or|and)\s", re.IGNORECASE)
_AGES = re.compile(r"@ *+(\d(?:[\d.,]| *+\.\. *+)*\d)")
_LABELS = re.compile(r"\d+|(?<![^\W_])[^\W_](?![^\W_])|(?<=[a-z])[A-Z]$|(?<![^\W_])(?:[A-Z]{2}|[IVX]+)(?![^\W_])")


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
    barred = (text for c in columns.values() for text in c.texts if "|" in text and text[0] not in "{[(")
    whole |= {fold(item.partition("@")[0]) for text in barred for item in text.split("|")} - UNKNOWN_CAUSES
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
    is_idle = np.array(is_mark) & ~on_failures
    blanked = ["" if idle else text for text, idle in zip(cells.texts, is_idle, strict=True)]
    survivor_words = SURVIVOR_WORDS - {"suspension"} - reading.options.failed
    for text in blanked:
        if value_key(text) in survivor_words and fold(text) not in known and not reading.is_literal:
            reading.warnings.append(f"{quoted(text)} is the cause of a failure, and is read as a component.")
    reading.doubts |= {fold(text) for text, kept in zip(cells.texts, blanked, strict=True) if text != kept}
    return cells._replace(texts=blanked)


def _split(reading: Reading, role: str, column: TextColumn[str], whole: set[str], status: np.ndarray) -> Cells:
    blanks = UNKNOWN_CAUSES | NO_VALUES
    if role == "causes" and reading.is_standard and (status == UNSAID).any() and not reading.options.failed:
        blanks = UNKNOWN_CAUSES  # with no status, NA is not known to be a failure's blank

    def plain(age: str) -> str:
        try:
            if reading.decimal == ",":
                return repr(spelled_number(age, ","))
        except ValueError:
            pass
        if "," in age:
            raise DataError(f"{role} has the unclear age {quoted(age)}. Write A@1250.5, and sets as A@120|B.")
        return age

    def ages(match: re.Match[str]) -> str:
        return "@" + "..".join(plain(age.strip()) for age in match[1].split(".."))

    def items(text: str) -> list[str]:
        if "@" not in text and value_key(text) in blanks and fold(text) not in whole:
            return []
        found = split_set(role, _AGES.sub(ages, text), whole)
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
    pairs = (pair for column in split.values() for pair in zip(column.texts, column.values, strict=True))
    cells = [(text, [item.partition("@")[0].strip() for item in items]) for text, items in pairs]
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


def is_typed(name: str) -> bool:
    """Whether this would be read as something other than one name."""
    is_blank = value_key(name) in UNKNOWN_CAUSES | NO_VALUES
    return is_blank or any(split_set(role, name, ()) != [name] for role in ("causes", "known_failed"))


def split_set(role: str, text: str, whole: Collection[str]) -> list[str]:
    """The items of a cell. `whole` has the folded names that are known, and so are never split."""
    if not _MAYBE_SET.search(text) or (
        fold(text.partition("@")[0]) in whole and text.count("@") < 2 and not _MAYBE_SET.search(text.partition("@")[2])
    ):
        return [item.strip() for item in text.split("|")] if text else []
    if wrapped := _WRAPPED.fullmatch(text):
        text = "".join(wrapped.groups("")).strip()
        text = re.sub(r"\s+", ",", text) if re.fullmatch(r"[\d\s]+", text) else text
    if "|" in text:
        return [item.strip() for item in text.split("|")]
    marks = [m.span(1) for m in (_BOTH if role.startswith("known") else _EITHER).finditer(text) if m[1]]
    edges = [0, *(edge for span in marks for edge in span), len(text)]
    items = [text[a:b].strip() for a, b in zip(edges[::2], edges[1::2], strict=True)]
    items = [item[1:-1].strip() if wrapped and re.fullmatch(r"""'.+'|".+\"""", item) else item for item in items]
    if role.startswith("known") and any(re.search(r"\sor\s", item, re.IGNORECASE) for item in items):
        raise DataError(f"{role} {quoted(text)} does not say which one. List only those that are certain.")
    return [item for item in items if item] or [""] * bool(text)


def split_loosely(name: str, alone: Collection[str]) -> list[str]:
    """`A/B` and `1 2` are sets only if their parts are names too, since `I/O board` is not one."""
    for parts in (name.split("/"), name.split()):
        if parts[1:] and all(fold(part) in alone for part in parts):
            return [part.strip() for part in parts]
    return [name]


def spellings(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Each name's one spelling: that of the model or of a structure if there is one, or else the first."""
    names, known = list(names), list(known)
    by_fold: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(known):
        by_fold[fold(name)].append(name)
    has_sections = any(re.fullmatch(r"\d+\.\d*[1-9]", name) for name in names)  # then 1.0 stands beside 1.1
    chosen = {}
    for name in names:
        is_float = not has_sections and re.fullmatch(r"\d+\.0+", name)
        tidy = fold(name) if is_float else unicodedata.normalize("NFC", " ".join(name.split()))
        options = by_fold.setdefault(fold(name), [tidy])
        chosen[name] = options[0] if len(options) == 1 else name
    return chosen


def near_names(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Pairs that are one slip apart. Mode1 and Mode2, or pump A and pump B, differ on purpose."""
    seen: dict[tuple[str, str], str] = {}
    for name in names:
        plain = "".join(c for c in unicodedata.normalize("NFKD", name[:100]) if c.isalnum() or c in " _-")
        label, word = "|".join(_LABELS.findall(plain)).lower(), re.sub(r"[ _-]", "", _LABELS.sub("", plain)).lower()
        slips = [word[:i] + word[i + 1 :] for i in range(len(word))] if len(word) > 3 else []
        twins = [seen.setdefault((label, slip), name) for slip in (word, *slips) if word]
        if twin := next((twin for twin in twins if twin != name), None):
            yield twin, name
