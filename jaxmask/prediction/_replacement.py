"""The age at which a planned replacement costs least, and whether any pays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import warn
from ..estimation import Estimates, age
from ..intervals import AGE, COST, LAST_RATIO, LEAST_RATIO, Quantity, Request, log_replacement, quantity_intervals

_NO_PAY = "No planned replacement pays at these costs: running to failure costs least."
_WORDS = {
    "no": _NO_PAY,
    "probably not": f"{_NO_PAY} But the data do not rule out that one pays.",
    "probably": "The data do not rule out that no planned replacement pays, so the best age has no upper bound.",
}


def replacement_age(
    fit: Estimates,
    planned: float,
    failure: float,
    request: Request,
    built_in: Callable[..., Quantity],
    answer: Callable[[Quantity, pd.Index, Request], pd.DataFrame],
) -> pd.DataFrame:
    """`built_in` takes a formula, its value and its settings."""
    failure = age("the cost of a failure", failure, may_be_zero=False)
    share = min(age("the planned cost", planned, may_be_zero=False) / failure, 1 - 1e-12)

    def quantity(*what: int) -> Quantity:
        return built_in(log_replacement, np.exp, np.array(what), share, failure)

    frame = answer(quantity(AGE, COST), pd.Index(["age", "cost_rate"], name="replacement"), request)
    both_sides = request if request.side == "both" else request._replace(level=1 - 2 * request.tail, side="both")
    # Without wear-out the least ratio hardly moves, and a normal approximation would not see the last one fall.
    ratios = quantity_intervals(fit, quantity(LEAST_RATIO, *[LAST_RATIO] * request.is_normal), both_sides)
    found = {"estimate": ratios["estimate"][0], "lower": ratios["lower"].min(), "upper": ratios["upper"][0]}
    is_in_vain = {end: bool(ratio >= 1 - share) for end, ratio in found.items()}
    # A bound that could not be found rules nothing out.
    is_in_vain["upper"] |= is_in_vain["estimate"] or (np.isnan(found["upper"]) and not np.isnan(found["estimate"]))
    is_in_vain["lower"] &= is_in_vain["estimate"]

    for end in ("estimate", "lower", "upper"):
        if end != "estimate" and request.side not in (end, "both"):
            continue
        if is_in_vain[end]:
            _set(frame, {end: np.inf, f"{end}_open": end == "upper", f"{end}_mcse": np.nan})
        elif np.isnan(found[end]) or (is_in_vain["estimate"] and request.is_normal):
            _set(frame, {end: np.nan})
    if is_in_vain["estimate"]:
        _set(frame, {"median_unbiased": np.nan})
    if np.isnan(found["estimate"]):
        verdict, frame["estimate"] = "unknown", np.nan
    elif is_in_vain["estimate"]:
        verdict = "no" if is_in_vain["lower"] else "probably not"
    else:
        verdict = "probably" if is_in_vain["upper"] else "yes"
    if verdict in _WORDS:
        advice = " Profile intervals give the earliest such age." * (verdict == "probably not" and request.is_normal)
        warn(_WORDS[verdict] + advice)
    frame.attrs["pays"] = verdict
    return frame


def _set(frame: pd.DataFrame, cells: dict[str, Any]) -> None:
    for name in cells.keys() & set(frame.columns):
        frame.loc["age", name] = cells[name]
