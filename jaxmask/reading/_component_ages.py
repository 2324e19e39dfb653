"""The ages in known_failed, as in A@120 and A@100..200, held against those of their rows."""

import math

import numpy as np
import pandas as pd

from ..table import EXACT, INTERVAL, LEFT, NO_WINDOWS, KnownAges, KnownWindows, Source
from ._cells import Age, TextColumn
from ._row_numbers import Times

Sets = TextColumn[dict[str, Age]]


def known_ages(column: Sets, index: dict[str, int], times: Times, source: Source) -> tuple[KnownAges, np.ndarray]:
    """The ages before each row's end, and for each row the component that failed at its exact time, or -1."""
    listed = [
        (code, index[n], age)
        for code, cell in enumerate(column.values)
        for n, age in cell.items()
        if isinstance(age, float)
    ]
    timed_cause = np.full(len(column.codes), -1, np.int16)
    if not listed:
        return KnownAges(np.zeros(0, int), np.zeros(0, int), np.zeros(0)), timed_cause
    row, name, age = _by_row(column, listed)
    status = times.status[row]
    ends = _ends(times)
    end = ends[row]
    is_at_end = _is_same(age, end)
    is_cause = is_at_end & (status == EXACT)
    is_late = np.where(is_at_end, (status == LEFT) | (status == INTERVAL), age > end)

    def rows_with(flag: np.ndarray) -> np.ndarray:
        return np.bincount(row[flag], minlength=len(column.codes))

    source.require(
        rows_with(is_late) == 0,
        lambda i: (
            f"known_failed {column.text(i)} has an age that is not before the end of the observation, "
            f"{ends[i]:.15g}. Correct it; if the system failed at that age, use an exact row."
        ),
    )
    source.require(
        rows_with(is_cause) <= 1,
        lambda i: (
            f"known_failed {column.text(i)} has several components fail at the system's own time, which independent "
            "ones never do. List them in causes, without ages."
        ),
    )
    timed_cause[row[is_cause]] = name[is_cause]
    return KnownAges(row[~is_cause], name[~is_cause], age[~is_cause]), timed_cause


def known_windows(column: Sets, index: dict[str, int], times: Times, source: Source) -> KnownWindows:
    cells = enumerate(column.values)
    listed = [(code, index[n], *ages) for code, cell in cells for n, ages in cell.items() if isinstance(ages, tuple)]
    if not listed:
        return NO_WINDOWS
    row, name, lower, upper = _by_row(column, listed)
    ends = _ends(times)
    for age in (ends[row], times.time[row], times.entry[row]):
        upper = np.where(_is_same(upper, age), age, upper)
    source.require(
        np.bincount(row[(upper > ends[row]) | (lower >= upper)], minlength=len(ends)) == 0,
        lambda i: (
            f"known_failed {column.text(i)} reaches beyond the end of the observation, {ends[i]:.15g}. If the "
            "component was down by then, let its ages end there. If it may have failed later, leave it out."
        ),
    )
    return KnownWindows(row, name, lower, upper)


def failed_earlier(windows: KnownWindows, last_event: np.ndarray, times: Times, names: int) -> np.ndarray:
    """[row, name] flags of the windows that close before the system can have failed."""
    status, time = times.status[windows.row], times.time[windows.row]
    earliest = np.max([time * (status == INTERVAL), times.entry[windows.row], last_event[windows.row]], 0)
    is_vague = (status == LEFT) | (status == INTERVAL)
    flags = np.zeros((len(times.time), names), bool)
    flags[windows.row, windows.name] = np.where(
        is_vague, windows.upper <= earliest, (status == EXACT) & (windows.upper < time)
    )
    return flags


def _by_row(column: Sets, listed: list[tuple]) -> list[np.ndarray]:
    """From tuples that begin with a cell's code, to columns that begin with the rows of that cell."""
    cells = pd.DataFrame(listed).rename(columns={0: "code"})
    joined = pd.DataFrame({"row": np.arange(len(column.codes)), "code": column.codes}).merge(cells)
    return [joined[key].to_numpy() for key in joined if key != "code"]


def _ends(times: Times) -> np.ndarray:
    return np.where(times.status == INTERVAL, times.upper, times.time)


def _is_same(age: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The same number may differ in its last digit between a text cell and a float."""
    return np.abs(age - other) <= 4 * math.ulp(1.0) * other
