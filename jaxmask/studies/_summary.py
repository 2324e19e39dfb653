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
# In words, for plots and tables.
TITLES = {
    "bias": "bias",
    "variance": "variance",
    "mse": "mean square error",
    "median_bias": "median bias",
    "coverage": "coverage",
    "width": "interval width",
    "miss_low": "interval too low",
    "miss_high": "interval too high",
    "median_width": "median interval width",
}
MEASURES = tuple(TITLES)


def check_keep(keep: Keep) -> Keep:
    if callable(keep):
        return keep
    statuses = tuple(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else (keep,)
    for status in statuses:
        if status not in STATUSES:
            raise DataError(f"keep: {quoted(status)} is not a status. {suggestion(status, STATUSES)}")
    return statuses


@np.errstate(all="ignore")  # a wild estimate may overflow, and inf is then the honest answer
def _contributions(truth: float, estimate: np.ndarray, lower: Any, upper: Any) -> dict[str, np.ndarray]:
    """By replication, for the measures that are means. NaN where one does not count.

    An estimate without an interval stands for it, so it covers only if it is the truth itself. The bounds are None
    where the method never gives any.
    """
    if_known = 1.0 if math.isfinite(truth) and lower is not None else math.nan
    lower, upper = (np.full(len(estimate), np.nan) if own is None else own for own in (lower, upper))
    has_interval = ~np.isnan(lower) & ~np.isnan(upper)
    is_low, is_high = np.where(has_interval, upper, estimate) < truth, np.where(has_interval, lower, estimate) > truth
    return {
        "bias": estimate - truth,
        "mse": (estimate - truth) ** 2,
        "coverage": if_known * ~(is_low | is_high),
        "width": upper - lower,
        "miss_low": if_known * is_low,
        "miss_high": if_known * is_high,
    }


def measures(truth: float, estimate: np.ndarray, lower: Any, upper: Any) -> dict[str, float]:
    """Of the replications that count."""
    each, size, mean = _contributions(truth, estimate, lower, upper), len(estimate), _mean(estimate)[0]
    widths = each["width"][~np.isnan(each["width"])]
    found = {name: _mean(own) for name, own in (each | {"width": widths}).items()}
    with np.errstate(all="ignore"):
        found["variance"] = _mean((estimate - mean) ** 2 * (size / (size - 1) if size > 1 else math.nan))
    found |= {"median_bias": _median(each["bias"]), "median_width": _median(widths)}
    return {"truth": truth, "mean": mean, **_with_errors(found), "no_interval": size - len(widths)}


def differences(first: tuple, second: tuple) -> dict[str, float]:
    """From the arguments of `measures`, for the same replications. Pairing cancels the noise that the two share."""
    one, other = _contributions(*first), _contributions(*second)
    with np.errstate(all="ignore"):
        changes = {name: one[name] - other[name] for name in one}
    changes["width"] = changes["width"][~np.isnan(one["width"]) & ~np.isnan(other["width"])]
    return _with_errors({name: _mean(own) for name, own in changes.items()})


def _with_errors(found: dict[str, tuple[float, float]]) -> dict[str, float]:
    pairs = ((name, found[name]) for name in MEASURES if name in found)
    return {name + ending: own[i] for name, own in pairs for i, ending in enumerate(("", "_mcse"))}


def _mean(values: np.ndarray) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return float(values.mean()) if len(values) else math.nan, float(error)


def _median(values: np.ndarray) -> tuple[float, float]:
    """The error is from the order statistics that bound the median with 95% confidence, whatever the distribution."""
    if len(values) < 4:
        return float(np.median(values)) if len(values) else math.nan, math.nan
    reach = 0.98 / math.sqrt(len(values))
    # Between two infinite widths there is nothing to interpolate.
    method = "linear" if np.isfinite(values).all() else "inverted_cdf"
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach], method=method).tolist()
    return median, (high - low) / 3.92
