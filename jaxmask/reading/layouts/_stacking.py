"""Layouts in which one row holds systems of several kinds. Each kind gets a row of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import quoted
from .._cells import as_text
from .._header import header_key, is_positional, list_status, meanings
from .._numbers import is_running_number, loose_numbers
from .._state import Raw
from .._words import NO_VALUES, value_key

_KINDS = {"exact": "failures", "right": "survivors", "left": "failures before that age"}


def joined(raw: Raw, parts: list[pd.DataFrame], told: str) -> Raw:
    """The rows of the parts, whose index is the row from which each came, in the order of the original."""
    frame = pd.concat(parts).sort_index(kind="stable")
    source = replace(raw.source.taking(frame.index.to_numpy()), notes=(*raw.source.notes, told))
    return raw._replace(frame=frame.reset_index(drop=True), source=source)


def stacked(raw: Raw) -> Raw:
    """A column of failure ages beside one of suspension ages becomes one column of ages, with a status."""
    frame = raw.frame
    if len(frame) == 1 and len(frame.columns) > 2 and is_positional(frame.columns):
        return _transposed(raw)
    lists = {name: status for name in frame.columns if (status := list_status(name))}
    others = [name for name in frame.columns if name not in lists]
    if (
        "exact" not in lists.values()
        or len(set(lists.values())) < len(lists)
        or any(meanings(name) & {"time", "status", "lower", "start"} for name in others)
        or any(_holds_flags(frame[name]) for name, status in lists.items() if status != "exact" or len(lists) > 1)
    ):
        return raw
    is_filled = {name: _is_filled(frame[name]) for name in lists}
    by_key = {header_key(name)[0]: name for name in others}
    counts = {name: by_key.get(f"number of {header_key(name)[0]}") for name in lists}
    others = [name for name in others if name not in counts.values()]
    if not _are_lists(frame, is_filled, others):
        return raw
    parts = []
    for name, status in lists.items():
        count = counts[name]
        cells = {"time": frame[name], "status": status} | ({"count": frame[count]} if count else {})
        is_used = is_filled[name] | (_is_filled(frame[count]) if count else False)
        parts.append(pd.concat([pd.DataFrame(cells), frame[others]], axis=1)[is_used])
    return joined(raw, parts, " and ".join(f"{quoted(name)} as ages of {_KINDS[s]}" for name, s in lists.items()))


def _are_lists(frame: pd.DataFrame, is_filled: dict[Any, np.ndarray], others: list[Any]) -> bool:
    """Both ages on one row may also be those at which one system would fail, and would be withdrawn."""
    keys, filled = {header_key(name)[0] for name in is_filled}, np.array(list(is_filled.values()))
    is_alone = all(is_running_number(frame[name]) for name in others)
    if len(keys) == 1:
        return keys == {"failures"} and is_alone
    is_one_each = (filled.sum(0) == 1).all()
    is_padded = not filled.all() and (filled[:, 1:] <= filled[:, :-1]).all()
    is_plural = any(key.endswith(("failures", "times")) for key in keys)
    return bool(is_one_each or is_padded or (is_plural and (is_alone or "right censored" in keys)))


def _is_filled(column: pd.Series) -> np.ndarray:
    if column.dtype.kind != "O":
        return column.notna().to_numpy()
    texts = column.astype(object).map(as_text)
    blanks = [text for text in texts.unique() if not text or (value_key(text) in NO_VALUES and "#" not in text)]
    return ~texts.isin(blanks).to_numpy()


def _holds_flags(column: pd.Series) -> bool:
    words = {value_key(as_text(cell)) for cell in column.iloc[:1000]} - {"", *NO_VALUES}
    has_no_age = words <= {"0", "1"} or not any(letter.isdigit() for word in words for letter in word)
    return bool(words) and has_no_age and words != {"1"} and not all("#" in as_text(c) for c in column.dropna()[:1000])


def _transposed(raw: Raw) -> Raw:
    """Ages that were typed on one line."""
    ages = pd.Series(raw.frame.to_numpy(object)[0], index=np.zeros(len(raw.frame.columns), int))
    is_ages = (loose_numbers(ages) > 0).all()
    return joined(raw, [ages.to_frame("time")], "each number of the one row as an age") if is_ages else raw
