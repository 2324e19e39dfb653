"""A fitted curve with its band."""

from typing import Any

import numpy as np
import pandas as pd

from ..intervals import Method
from ..model import Conditions
from ..prediction import Predictions
from ._axes import Axes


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
    return getattr(fit, curve)(ages, part, level, method or "wald", at=at)[["estimate", "lower", "upper"]]


def draw_band(ax: "Axes", frame: pd.DataFrame, colour: str, has_band: bool) -> Any:
    if has_band:
        ax.fill_between(frame.index, frame["lower"], frame["upper"], color=colour, alpha=0.13, linewidth=0)
    return ax.plot(frame.index, frame["estimate"], color=colour)[0]
