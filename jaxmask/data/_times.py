"""The status and the numbers of each row, checked against each other."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listed, quoted
from ._cells import numbers, texts
from ._source import Source
from ._table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES

# Beyond these the squares in a covariance matrix leave the range of floating point.
_SMALLEST, _LARGEST = 1e-100, 1e100


class Times(NamedTuple):
    status: np.ndarray
    time: np.ndarray
    upper: np.ndarray
    counts: np.ndarray
    entry: np.ndarray


def _status(text: str) -> int:
    word = text.lower().replace(" ", "_").replace("-", "_")
    if word not in STATUSES:
        raise DataError(
            f"status {quoted(text) + ' is not known' if text else 'is blank'}. Use exact (failed at time), "
            "right (still working at time), left (failed by time), interval (between time and upper) or found_down."
        )
    return STATUSES.index(word)


def read_times(frame: pd.DataFrame, source: Source) -> Times:
    time, upper = numbers(frame, "time", source), numbers(frame, "upper", source)
    count, entry = numbers(frame, "count", source, 1.0), numbers(frame, "entry", source, 0.0)
    require = source.require
    if "status" in frame:
        column = texts(frame, "status", source, _status)
        status = np.array(column.values, np.int8)[column.codes]
    else:
        status = np.full(len(frame), EXACT, np.int8)
        way_out = f'Add a column "status" that holds {listed(STATUSES, "or")}.'
        require(np.isnan(upper), lambda i: f"upper is {upper[i]:.15g}, and the table has no status. {way_out}")

    require(~np.isnan(time), lambda _: "time is missing. Give the system's age at the observation.")
    for name, ages in (("time", time), ("entry", entry)):
        require(ages >= 0, lambda i, n=name, a=ages: f"{n} {a[i]:.15g} is negative. Give an age of 0 or more.")
        require(np.isfinite(ages), lambda _, n=name: f"{n} is inf. Give a finite age.")
    require(
        (time > 0) | (status == RIGHT) | (status == INTERVAL),
        lambda i: (
            f"time is 0 and status is {STATUSES[status[i]]}, but no lifetime ends at age 0. "
            "If it failed before the first reading, give that reading's age with the status left."
        ),
    )
    require(
        (count >= 0) & (count == np.floor(count)) & (count < 2**53),
        lambda i: f"count {count[i]:.15g} is not a number of systems. Give a whole number, or leave it blank for 1.",
    )
    if not count.any():
        raise DataError(f"{source.name}: every count is 0. Give the number of systems that each row stands for.")

    is_interval, has_upper = status == INTERVAL, np.isfinite(upper)
    require(
        has_upper | ~is_interval,
        lambda i: (
            f"upper is {'missing' if np.isnan(upper[i]) else upper[i]} on an interval row. "
            "Give the end of the interval, or the status right if the system has not failed."
        ),
    )
    require(
        (upper > time) | ~is_interval,
        lambda i: (
            f"upper {upper[i]:.15g} is not after time {time[i]:.15g}. "
            "Put the start of the interval in time and its end in upper, or use the status exact."
        ),
    )
    is_idle = np.isnan(upper) | np.where(status == RIGHT, upper == np.inf, upper == time)
    require(
        is_interval | is_idle,
        lambda i: (
            f"upper is {upper[i]:.15g} and status is {STATUSES[status[i]]}. "
            "Leave upper blank, or use the status interval."
        ),
    )
    upper = np.where(is_interval, upper, np.nan)
    end = np.where(is_interval, upper, time)
    for name, ages in (("time", time), ("upper", end), ("entry", entry)):
        require(
            (ages == 0) | ((ages >= _SMALLEST) & (ages <= _LARGEST)),
            lambda i, n=name, a=ages: (
                f"{n} {a[i]:.15g} is outside {_SMALLEST} to {_LARGEST}. Use another unit of time."
            ),
        )
    require(
        (entry == 0) | (status != FOUND_DOWN),
        lambda i: f"entry is {entry[i]:.15g} on a found_down row. Leave entry blank, or use the status left.",
    )
    require(
        np.where(is_interval | (status == LEFT), entry < end, entry <= end),
        lambda i: (
            f"entry {entry[i]:.15g} is not before {'upper' if is_interval[i] else 'time'} {end[i]:.15g}. "
            "Give as entry the age at which observation began."
        ),
    )
    return Times(status, time, upper, count, entry)
