"""What each row says of components, checked as far as that can be done without a structure."""

import math
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from ..structure import MAX_COMPONENTS, Structure, parse
from ..table import (
    FOUND_DOWN,
    RIGHT,
    STATUSES,
    LifeData,
    Patterns,
    Source,
    distinct,
    last_known_event,
)
from ._cells import TextColumn, members, parsed, texts
from ._component_ages import Sets, failed_earlier, known_ages, known_windows
from ._limits import MAX_STRUCTURES
from ._row_numbers import Times

SET_COLUMNS = ("causes", "known_failed", "known_working", "resolved")


def structures(frame: pd.DataFrame, source: Source) -> TextColumn[Structure | None]:
    cells = texts(frame, "system", source, str)
    if len(set(cells.texts) - {""}) > MAX_STRUCTURES:
        raise DataError(
            f"{source.name} has more than the limit of {MAX_STRUCTURES:,} distinct structures in the column system. "
            "If that column holds serial numbers, rename it."
        )
    return parsed(cells.codes, cells.texts, source, lambda text: parse(text) if text else None)


def with_states(frame: pd.DataFrame, cells: dict[str, TextColumn[str]], times: Times, source: Source) -> LifeData:
    """The table. It holds `frame` itself, whose column of structures becomes categorical."""
    blank = TextColumn(np.zeros(len(frame), np.int8), [""], [""])
    sets = {name: parsed(*cells.get(name, blank)[:2], source, partial(members, name)) for name in SET_COLUMNS}
    system = structures(frame, source)
    systems = {structure: i for i, structure in enumerate(dict.fromkeys(filter(None, system.values)))}
    named = chain((s.components for s in systems), *(column.values for column in sets.values()))
    index = {name: i for i, name in enumerate(dict.fromkeys(chain.from_iterable(named)))}
    if len(index) > MAX_COMPONENTS:
        raise DataError(
            f"{source.name} names {len(index):,} components, and the limit is {MAX_COMPONENTS}. "
            "Keep remarks in a column of their own, and write sets as A|B."
        )
    ages, timed_cause = known_ages(sets["known_failed"], index, times, source)
    windows = known_windows(sets["known_failed"], index, times, source)

    # Cells of known_failed that differ only in their ages share a pattern.
    failures = sets["known_failed"]
    kinds: dict[tuple, int] = {}
    shapes = (tuple((name, type(age)) for name, age in cell.items()) for cell in failures.values)
    kind = [kinds.setdefault(shape, len(kinds)) for shape in shapes]
    keys = [(sets[name].codes, len(sets[name].texts)) for name in ("causes", "known_working", "resolved")]
    keys += [(times.status, len(STATUSES)), (system.codes, len(system.texts))]
    if "known_failed" in frame:
        keys += [(np.array(kind)[failures.codes], len(kinds)), (timed_cause + 1, len(index) + 1)]
    is_earlier = None
    if len(windows.row):
        is_earlier = failed_earlier(windows, last_known_event(ages, windows, len(frame)), times, len(index))
        keys += [(own.astype(np.int8), 2) for own in is_earlier.T if own.any()]
    pattern, first = _combinations(keys)

    def flags(column: Sets, only_aged: bool = False) -> np.ndarray:
        used, inverse = np.unique(column.codes[first], return_inverse=True)
        table = np.zeros((len(used), len(index)), bool)
        for i, code in enumerate(used):
            named = (name for name, age in column.values[code].items() if isinstance(age, float) or not only_aged)
            table[i, [index[name] for name in named]] = True
        return table[inverse]

    is_timed = timed_cause[first, None] == np.arange(len(index))
    patterns = Patterns(
        status=times.status[first],
        system=np.array([systems[structure] if structure else -1 for structure in system.values])[system.codes[first]],
        causes=flags(sets["causes"]),
        true_cause=flags(sets["resolved"]) | is_timed,
        failed=flags(failures),
        aged=flags(failures, only_aged=True) & ~is_timed | (is_earlier is not None and is_earlier[first]),
        working=flags(sets["known_working"]),
    )
    _check(patterns, pattern, sets, source)
    if "system" in frame:
        frame["system"] = system.categorical()
    numbers = times.time, times.upper, times.counts, times.entry
    return LifeData(source, frame, *numbers, pattern, patterns, ages, tuple(index), tuple(systems), windows=windows)


def _combinations(keys: list[tuple[np.ndarray, int]]) -> tuple[np.ndarray, np.ndarray]:
    """As `distinct`, for codes below known sizes. Few combinations fit a table, which is quicker than hashing."""
    size, rows = math.prod(size for _, size in keys), len(keys[0][0])
    if size > rows:
        return distinct([codes for codes, _ in keys])
    key = np.zeros(rows, np.intp)
    for codes, own in (key for key in keys if key[1] > 1):
        key *= own
        key += codes
    first, number = np.full(size, rows), np.zeros(size, np.int64)
    np.minimum.at(first, key, np.arange(rows))
    first = np.sort(first[first < rows])
    number[key[first]] = np.arange(len(first))
    return number[key], first


def _check(patterns: Patterns, pattern: np.ndarray, sets: dict[str, Sets], source: Source) -> None:
    def refuse(is_bad: Any, columns: tuple[str, ...], problem: str) -> None:
        def message(row: int) -> str:
            cells = [f"{name} {sets[name].text(row)}" for name in columns if sets[name].texts[sets[name].codes[row]]]
            return f"{' and '.join(cells)}: {problem.format(status=STATUSES[patterns.status[pattern[row]]])}"

        if is_bad.any():
            source.require(~is_bad[pattern], message)

    has_causes, has_true_cause = patterns.causes.any(1), patterns.true_cause.any(1)
    refuse(
        (has_causes | has_true_cause) & np.isin(patterns.status, (RIGHT, FOUND_DOWN)),
        ("causes", "resolved"),
        "a {status} row has no cause. Leave it blank, and put components that are down in known_failed.",
    )
    refuse(
        (patterns.failed & patterns.working).any(1),
        ("known_failed", "known_working"),
        "a component cannot be both down and up. Remove it from one of them.",
    )
    refuse(
        patterns.true_cause.sum(1) > 1,
        ("resolved", "known_failed"),
        "more than one component is given as the true cause. Name one, or list them in causes.",
    )
    # A reported set may be a wrong diagnosis, which only a model's masking can tell. The true cause cannot be.
    refuse(
        (patterns.true_cause & (patterns.working | patterns.aged)).any(1),
        ("causes", "resolved", "known_failed", "known_working"),
        "every possible cause is known to be working, or to have failed earlier. Correct one of these cells.",
    )
