"""How well a target was estimated, with the Monte Carlo error of each measure."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, quoted, suggestion
from ..solver import STATUSES

Keep = Collection[str] | Callable[[pd.DataFrame], Any]
DEFAULT_KEEP = ("converged", "boundary")
MEASURES = ("bias", "variance", "mse", "median_bias", "coverage", "width")


def check_keep(keep: Keep) -> Keep:
    if callable(keep):
        return keep
    statuses = tuple(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else (keep,)
    for status in statuses:
        if status not in STATUSES:
            raise DataError(f"keep: {quoted(status)} is not a status. {suggestion(status, STATUSES)}")
    return statuses


def measures(truth: float, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, float]:
    """Of the replications that count. One without an interval covers only if its estimate is the truth itself."""
    has_interval, size = ~np.isnan(lower), len(estimate)
    covers = np.where(has_interval, (lower <= truth) & (truth <= upper), estimate == truth).astype(float)
    mean = _mean(estimate)[0]
    with np.errstate(all="ignore"):  # a wild estimate may overflow, and inf is then the honest answer
        found = {
            "bias": _mean(estimate - truth),
            "variance": _mean((estimate - mean) ** 2 * (size / (size - 1) if size > 1 else math.nan)),
            "mse": _mean((estimate - truth) ** 2),
            "median_bias": _median(estimate - truth),
            "coverage": _mean(covers if math.isfinite(truth) else covers[:0]),
            "width": _mean((upper - lower)[has_interval]),
        }
    columns = {"truth": truth, "mean": mean}
    for name in MEASURES:
        columns[name], columns[f"{name}_mcse"] = found[name]
    return {**columns, "no_interval": int(np.sum(~has_interval))}


def _mean(values: np.ndarray) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return float(values.mean()) if len(values) else math.nan, float(error)


def _median(values: np.ndarray) -> tuple[float, float]:
    """The error is from the order statistics that bound the median with 95% confidence, whatever the distribution."""
    if len(values) < 4:
        return float(np.median(values)) if len(values) else math.nan, math.nan
    reach = 0.98 / math.sqrt(len(values))
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return float(median), float(high - low) / 3.92
