"""Cells of `known_failed` for simulated rows, such as A|B@120|C@100..200."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def with_ages(
    undated: pd.Categorical, names: Sequence[str], has_age: np.ndarray, *ages: np.ndarray
) -> pd.Categorical | np.ndarray:
    """The arrays are [component, system]. `ages` are those of the failures, or their lower and upper bounds."""
    if not has_age.any():
        return undated
    cells = np.array(undated, object)
    for name, is_dated, own in zip(names, has_age, np.stack(ages, -1), strict=True):
        dates = ("..".join(map(_written, bounds)) for bounds in own[is_dated].tolist())
        cells[is_dated] = [
            f"{cell}|{name}@{date}".lstrip("|") for cell, date in zip(cells[is_dated], dates, strict=True)
        ]
    return cells


def _written(age: float) -> str:
    return repr(age).removesuffix(".0")
