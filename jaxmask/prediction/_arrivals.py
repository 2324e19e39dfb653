"""Quantiles that lie among the systems that are dead on arrival."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import FitWarning, warn
from ..intervals import Request

_LOG_AGES = np.log([1e-100, 1e100])
_HALVINGS = 24


def with_arrivals(quantiles: pd.DataFrame, request: Request, reliability: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    """Such a quantile is 0. No slope there shows how far above 0 it may be, so the bound on reliability does."""
    values = [name for name in ("estimate", "lower", "upper", "median_unbiased") if name in quantiles]
    quantiles[values] = quantiles[values].mask(quantiles[values] <= 1.001 * ARRIVAL, 0.0)
    if (is_zero := (quantiles["estimate"] == 0).to_numpy()).any():
        warn(
            f"By the estimate over {100 * quantiles.index[is_zero].max():.4g}% are dead on arrival, so that quantile "
            "is 0. The reliability at age 0 says more."
        )
        if (request.is_normal or request.follows_profile) and request.side != "lower":
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                quantiles.loc[is_zero, "upper"] = _latest(np.asarray(quantiles.index[is_zero]), request, reliability)
    return quantiles


def _latest(shares: np.ndarray, request: Request, reliability: Callable[..., pd.DataFrame]) -> np.ndarray:
    """The ages at which the upper bound on reliability leaves these shares failed, by bisection."""
    low, high = (np.full(len(shares), end) for end in _LOG_AGES)
    is_lost = np.zeros(len(shares), bool)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        frame = reliability(np.exp(middle), level=request.level, method=request.method, side=request.side)
        is_early = frame["upper"].to_numpy() > 1 - shares
        is_lost |= frame["upper"].isna().to_numpy()
        low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
    return np.select([is_lost, low == _LOG_AGES[0], high == _LOG_AGES[1]], [np.nan, 0.0, np.inf], np.exp(high))
