"""Whether a column holds right truncation, where the user has not said."""

import re
from typing import Any

import numpy as np

from ..._errors import quoted
from ...table import RIGHT, Offer
from .._header import header_key
from .._numbers import loose_numbers
from .._state import Reading

ROLE = "right_truncation"
_CLEAR_NAMES = re.compile(r"(right ?trunc(ation)?|r ?trunc)( age| time| limit)?")


def take_right_truncation(reading: Reading) -> None:
    if ROLE in reading.roles:
        return
    named = [name for name in reading.free_columns() if _CLEAR_NAMES.fullmatch(header_key(name)[0])]
    short = [name for name in reading.free_columns() if header_key(name) == ("tr", "")]
    in_order = [name for name in named if _share_in_order(reading, name) >= 0.5]
    for name in (name for name in named if name not in in_order):
        reading.warn(
            f"{quoted(name)} is not taken for right truncation, as most of its values are not at or after the age.",
            Offer("if that is as it should be", columns={ROLE: None}),
        )
    short = [name for name in short if _is_surpyval(reading) or _is_surely_in_order(reading, name)]
    reading.take_one(ROLE, in_order or short)


def _is_surpyval(reading: Reading) -> bool:
    return header_key(reading.roles.get("time", reading.roles.get("lower")))[0] in ("x", "xl")


def is_doubtful(reading: Reading) -> bool:
    """Outside surpyval's layout, a column called tr may as well be a temperature or a treatment."""
    return _is_guess(reading) and header_key(reading.roles[ROLE])[0] == "tr"


def _is_guess(reading: Reading) -> bool:
    return reading.has(ROLE) and ROLE not in reading.options.columns and not _is_surpyval(reading)


def release_if_survivors(reading: Reading, numbers: dict[str, np.ndarray], status: np.ndarray) -> None:
    """A truncated sample has no survivor with a limit. Such a column may hold the ages at which a test ended."""
    if _is_guess(reading) and (np.isfinite(numbers[ROLE]) & (status == RIGHT)).any():
        del reading.roles[ROLE], numbers[ROLE]


def _limits_and_ages(reading: Reading, name: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows that have a limit. Ages from dates are not known yet, and count as 0."""
    limits, ages = loose_numbers(reading.frame[name]), np.zeros(len(reading.frame))
    for role in (role for role in ("time", "lower", "upper") if reading.has(role)):
        ages = np.fmax(ages, np.nan_to_num(loose_numbers(reading.frame[reading.roles[role]]), posinf=0))
    return limits[np.isfinite(limits)], ages[np.isfinite(limits)]


def _share_in_order(reading: Reading, name: Any) -> float:
    limits, ages = _limits_and_ages(reading, name)
    return float((limits >= ages).mean()) if len(limits) else 1.0


def _is_surely_in_order(reading: Reading, name: Any) -> bool:
    limits, ages = _limits_and_ages(reading, name)
    is_all_numbers = len(limits) == (~reading.words(name).where(lambda word: word in ("", "inf", "nan", "na"))).sum()
    return bool(is_all_numbers and ages.any() and (limits >= ages).all() and (limits > ages).any())
