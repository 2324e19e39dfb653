"""The fitted system against the data."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from ..diagnostics import Empirical
from ..estimation import check_word
from ..fitting import Answers
from ..intervals import Method
from ..model import Conditions
from ._axes import ages_for, axes, in_words, label, legend, plain_log_scale
from ._curve_plots import draw_band
from ._empirical_curves import Seen, seen_by_condition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 400
_PERCENTS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 95, 99, 99.9])


class _Paper(NamedTuple):
    height: Callable[[Any], np.ndarray]
    share: Callable[[np.ndarray], np.ndarray]


PAPERS = {
    "weibull": _Paper(lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(np.minimum(y, 50)))),
    "lognormal": _Paper(special.ndtri, special.ndtr),
    "loglogistic": _Paper(special.logit, special.expit),
    "exponential": _Paper(lambda p: -np.log1p(-p), lambda y: -np.expm1(-y)),
}


def plot_fit(
    fit: Answers,
    *,
    at: Conditions | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """The share of systems failed by each age: the fit with its band, and the data's own estimate.

    That is median ranks for complete data, Kaplan-Meier with survivors, and Turnbull with inspections. With covariates
    each set of conditions has a curve; or with `at`, or too many sets, the model carries all data to one of them.
    """
    groups, ax, marks = seen_by_condition(fit, at), axes(ax), []
    last = max(group.last for group in groups)
    for seen, shade in zip((group.seen for group in groups), _shades(groups), strict=True):
        if seen.method == "Kaplan-Meier" and len(groups) == 1:
            marks += ax.step([0, *seen.age, last], [0, *seen.failed, *seen.failed[-1:]], where="post", color=shade)
        else:
            marks += ax.plot(*_points(seen), "o", color=shade, markersize=4)
    _finish(ax, fit, ages_for(fit, last, 50), groups, marks, level, method)
    ax.set(xlim=(0, None), ylim=(0, None))
    label(ax, "age", "share of systems failed")
    return ax


def plot_probability(
    fit: Answers,
    paper: str = "weibull",
    *,
    at: Conditions | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """The same on "weibull", "lognormal", "loglogistic" or "exponential" paper, where that family is straight."""
    check_word("paper", paper, tuple(PAPERS))
    groups, ax, (height, share), marks = seen_by_condition(fit, at), axes(ax), PAPERS[paper], []
    for group, shade in zip(groups, _shades(groups), strict=True):
        age, position = _points(group.seen)
        marks += ax.plot(age[position < 1 - 1e-6], position[position < 1 - 1e-6], "o", color=shade, markersize=4)
    first, last = min(group.seen.age.min(initial=np.inf) for group in groups), max(group.last for group in groups)
    ages = np.geomspace(first * (first / last) ** 0.1 / 1.05, last * 1.05, 50)
    ax.set_yscale("function", functions=(lambda p: height(np.clip(p, 1e-12, 1 - 1e-12)), share))
    drawn = np.concatenate([mark.get_ydata() for mark in marks]).clip(1e-9, 0.9995)
    ends = share(height(np.array([drawn.min(initial=0.5), drawn.max() if len(drawn) else 0.5])) + np.array([-1, 1]))
    low, high = max(ends[0], 0), min(ends[1], 0.9999)
    ticks = [0.0] if paper == "exponential" else []
    for percent in _PERCENTS[(100 * low <= _PERCENTS) & (100 * high >= _PERCENTS)]:
        if not ticks or height(percent / 100) - height(ticks[-1] / 100) > (height(high) - height(low)) / 16:
            ticks.append(percent)
    ax.set_yticks(np.array(ticks) / 100, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(low, high), xlim=(ages[0], ages[-1]))
    _finish(ax, fit, ages, groups, marks, level, method)
    if paper != "exponential":
        plain_log_scale(ax, "x")
    ax.grid(color="0.9")
    label(ax, "age", f"percent of systems failed, on {paper.capitalize()} paper")
    return ax


def _shades(groups: list[Seen]) -> list[str]:
    return [f"C{i}" for i in range(len(groups))] if groups[1:] else ["C3"]


def _points(seen: Empirical) -> tuple[np.ndarray, np.ndarray]:
    """Of many, those in the tails all stay, where each one shows."""
    if len(seen.age) <= _MOST_POINTS:
        return seen.age, seen.position
    places = special.expit(np.linspace(-1, 1, _MOST_POINTS) * np.log(2 * len(seen.age))) * (len(seen.age) - 1)
    kept = np.unique(places.round().astype(int))
    return seen.age[kept], seen.position[kept]


def _finish(
    ax: "Axes", fit: Answers, ages: np.ndarray, groups: list[Seen], marks: list, level: float, method: Method | None
) -> None:
    lines = []
    for group, shade in zip(groups, _shades(groups), strict=True):
        frame = fit.reliability(ages, None, level, method or "wald", at=group.at)[["estimate", "lower", "upper"]]
        lines.append(draw_band(ax, 1 - frame, shade if groups[1:] else "black", method is not None))
    if groups[1:]:
        return legend(ax, marks, [in_words(group.at) for group in groups], loc="upper left")
    caption = "fit" if method is None else f"fit, with its {100 * level:.10g}% band"
    moved = f", carried to {in_words(groups[0].at)}" if groups[0].at else ""
    return legend(ax, lines + marks, [caption, f"data: {groups[0].seen.method}{moved}"], loc="upper left")
