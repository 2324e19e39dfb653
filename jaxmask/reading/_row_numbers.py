"""The status and the numbers of each row, checked against each other."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import DataError
from ..table import FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES, Source
from ._cells import numbers

# Beyond these the squares in a covariance matrix leave the range of floating point.
_SMALLEST, _LARGEST = 1e-100, 1e100


class Times(NamedTuple):
    status: np.ndarray
    time: np.ndarray
    upper: np.ndarray
    counts: np.ndarray
    entry: np.ndarray


def read_times(frame: pd.DataFrame, status: np.ndarray, source: Source) -> Times:
    """A column that is absent needs no check, which saves a large table most of them."""
    time, upper = numbers(frame, "time"), numbers(frame, "upper")
    count, entry = numbers(frame, "count", 1.0), numbers(frame, "entry", 0.0)
    source.require(~np.isnan(time), lambda _: "time is missing. Give the system's age at the observation.")
    check_ages("time", time, source)
    if "count" in frame:
        source.require(
            (count >= 0) & (count == np.floor(count)) & (count < 2**53),
            lambda i: (
                f"count {count[i]:.15g} is not a number of systems. Give a whole number, or leave it blank for 1."
            ),
        )
        if not count.any():
            raise DataError(f"{source.name}: every count is 0. Give the number of systems that each row stands for.")
    if "upper" in frame or (status == INTERVAL).any():
        upper = _checked_upper(status, time, upper, source)
    if "entry" in frame:
        _check_entry(status, np.where(status == INTERVAL, upper, time), entry, source)
    time[(time == 0) & (status != RIGHT) & (status != INTERVAL)] = ARRIVAL
    return Times(status, time, upper, count, entry)


def check_ages(name: str, ages: np.ndarray, source: Source) -> None:
    def problem(row: int) -> str:
        if ages[row] < 0:
            return f"{name} {ages[row]:.15g} is negative. Give an age of 0 or more."
        if ages[row] == np.inf:
            return f"{name} is inf. Give a finite age."
        return f"{name} {ages[row]:.15g} is outside {_SMALLEST} to {_LARGEST}. Use another unit of time."

    source.require((ages == 0) | ((ages >= _SMALLEST) & (ages <= _LARGEST)), problem)


def _checked_upper(status: np.ndarray, time: np.ndarray, upper: np.ndarray, source: Source) -> np.ndarray:
    is_interval, has_upper = status == INTERVAL, np.isfinite(upper)
    source.require(
        has_upper | ~is_interval,
        lambda i: (
            f"upper is {'missing' if np.isnan(upper[i]) else upper[i]} on an interval row. "
            "Give the end of the interval, or the status right if the system has not failed."
        ),
    )
    source.require(
        (upper > time) | ~is_interval,
        lambda i: (
            f"upper {upper[i]:.15g} is not after time {time[i]:.15g}. "
            "Put the start of the interval in time and its end in upper, or use the status exact."
        ),
    )
    is_idle = np.isnan(upper) | np.where(status == RIGHT, upper == np.inf, upper == time)
    source.require(
        is_interval | is_idle,
        lambda i: (
            f"upper is {upper[i]:.15g} and status is {STATUSES[status[i]]}. "
            "Leave upper blank, or use the status interval."
        ),
    )
    check_ages("upper", np.where(is_interval, upper, 0), source)
    return np.where(is_interval, upper, np.nan)


def _check_entry(status: np.ndarray, end: np.ndarray, entry: np.ndarray, source: Source) -> None:
    is_interval = status == INTERVAL
    check_ages("entry", entry, source)
    source.require(
        (entry == 0) | (status != FOUND_DOWN),
        lambda i: f"entry is {entry[i]:.15g} on a found_down row. Leave entry blank, or use the status left.",
    )
    source.require(
        np.where(is_interval | (status == LEFT), (entry < end) | (entry == 0), entry <= end),
        lambda i: (
            f"entry {entry[i]:.15g} is not before {'upper' if is_interval[i] else 'time'} {end[i]:.15g}. "
            "Give as entry the age at which observation began."
        ),
    )
