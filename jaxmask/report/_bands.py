"""A fitted curve with its band."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._errors import quoted, warn
from ..estimation import estimates_of
from ..intervals import Method
from ..model import Conditions
from ..prediction import Predictions, arrangement_of
from ._axes import Axes

_COLUMNS = ["estimate", "lower", "upper"]


def curve_of(
    fit: Predictions,
    curve: str,
    ages: np.ndarray,
    part: str | None,
    level: float,
    method: Method | None,
    at: Conditions | None,
) -> pd.DataFrame:
    """`curve` is "reliability" or "hazard". With no method the bounds are Wald's, which cost next to nothing."""
    answer = partial(getattr(fit, curve), component=part, level=level, method=method or "wald", at=at)
    estimates = estimates_of(fit)
    if method in (None, "wald") and np.isnan(estimates.point_estimates()).any():
        # Each age would take searches to show that it has no estimate either. A few ages settle that for all curves.
        key = "has no curve", arrangement_of(fit), part, repr(at)
        if estimates.once(key, lambda: is_blank(answer(ages[[0, len(ages) // 2, -1]]))):
            warn(f"There is no estimate for {'the system' if part is None else quoted(part)}, so it has no curve.")
            return pd.DataFrame(np.nan, pd.Index(ages), pd.Index(_COLUMNS))
    return answer(ages)[_COLUMNS]


def is_blank(frame: pd.DataFrame) -> bool:
    return bool(frame["estimate"].isna().to_numpy().all())


def draw_band(ax: "Axes", frame: pd.DataFrame, colour: str, has_band: bool) -> Any:
    if has_band:
        ax.fill_between(frame.index, frame["lower"], frame["upper"], color=colour, alpha=0.13, linewidth=0)
    return ax.plot(frame.index, frame["estimate"], color=colour)[0]
