"""Probability paper, on which one family is a straight line."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..estimation import check_word
from ..lifetimes import Loglogistic, Lognormal, populations_of, unwrapped
from ..model import Model
from ._axes import Axes, plain_log_scale

# From a share to its height on the paper, and back.
PAPERS: dict[str, tuple[Callable[[Any], np.ndarray], ...]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(np.minimum(y, 50)))),
    "lognormal": (special.ndtri, special.ndtr),
    "loglogistic": (special.logit, special.expit),
    "exponential": (lambda p: -np.log1p(-p), lambda y: -np.expm1(-y)),
}
_OWN_PAPERS: dict[type, str] = {Lognormal: "lognormal", Loglogistic: "loglogistic"}
_PERCENTS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 95, 99, 99.9])
_MARGINS = {"lognormal": 0.45}  # beyond the points, in heights; a normal score moves less than the others do


def paper_for(model: Model, paper: str | None = None) -> str:
    """The one asked for, or that of most components. Weibull paper serves the families that have none."""
    if paper is not None:
        check_word("paper", paper, tuple(PAPERS))
        return paper
    families = (unwrapped(own) for life in model.lifetimes.values() for own in populations_of(life))
    votes = Counter(_OWN_PAPERS.get(type(family), "weibull") for family in families)
    return max(PAPERS, key=lambda name: votes[name])


def rule_paper(ax: "Axes", paper: str, shares: np.ndarray, ages: np.ndarray) -> None:
    """Scales, ticks and grid, with room for these shares and from the first of the ages to the last."""
    height, share = PAPERS[paper]
    ax.set_yscale("function", functions=(lambda p: height(np.clip(p, 1e-12, 1 - 1e-12)), share))
    shares = shares[np.isfinite(shares)].clip(1e-9, 0.9995)
    span = np.array([shares.min(), shares.max()] if len(shares) else [0.01, 0.9])
    low, high = np.clip(share(height(span) + _MARGINS.get(paper, 0.9) * np.array([-1, 1])), 0, 0.9999)
    ticks = [0.0] if paper == "exponential" else []
    for percent in _PERCENTS[(100 * low <= _PERCENTS) & (100 * high >= _PERCENTS)]:
        if not ticks or height(percent / 100) - height(ticks[-1] / 100) > (height(high) - height(low)) / 16:
            ticks.append(percent)
    ax.set_yticks(np.array(ticks) / 100, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(low, high), xlim=(ages[0], ages[-1]))
    if paper != "exponential":
        plain_log_scale(ax, "x")
    ax.grid(color="0.9")
    ax.set_axisbelow(True)


def ages_across(first: float, last: float) -> np.ndarray:
    """A little beyond both."""
    return np.geomspace(first * (first / last) ** 0.06 / 1.05, last * 1.1, 50)


def thinned(count: int, most: int) -> np.ndarray:
    """Which of so many points to draw. Those in the tails all stay, where each one shows."""
    if count <= most:
        return np.arange(count)
    return np.unique((special.expit(np.linspace(-1, 1, most) * np.log(2 * count)) * (count - 1)).round().astype(int))
