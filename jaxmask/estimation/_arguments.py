"""The numbers and words in a question, checked."""

from typing import Any

import numpy as np

from .._errors import DataError, quoted, suggestion


def _listed(name: str, given: Any) -> np.ndarray:
    try:
        values = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not values.size:
        raise DataError(f"{name} cannot be {quoted(given)}. Give a number, or a list of numbers.")
    return values


def ages(name: str, given: Any, may_be_zero: bool = True) -> np.ndarray:
    values = _listed(name, given)
    if not (is_good := ((values >= 1e-100) & (values <= 1e100)) | ((values == 0) & may_be_zero)).all():
        allowed = "of 0 or more" if may_be_zero else "above 0"
        raise DataError(f"{name} cannot be {values[~is_good][0]:g}. Give a finite number {allowed}.")
    return values


def age(name: str, given: Any, may_be_zero: bool = True) -> float:
    if len(values := ages(name, given, may_be_zero)) > 1:
        raise DataError(f"{name} cannot be {quoted(given)}. Give one number.")
    return float(values[0])


def shares(given: Any) -> np.ndarray:
    values = _listed("the share", given)
    if not (is_good := (values > 0) & (values < 1)).all():
        raise DataError(f"the share {values[~is_good][0]:g} is not between 0 and 1. For the B10 life give 0.1.")
    return values


def check_word(name: str, word: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(word, str) or word not in choices:
        raise DataError(f"{name} {quoted(word)} is not known. {suggestion(word, choices)}")
