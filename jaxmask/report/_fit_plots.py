"""The fitted system against the data's own estimates."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._errors import DataError
from ..diagnostics import Empirical, empirical
from ..estimation import check_word, estimates_of
from ..fitting import Answers
from ..intervals import Method
from ..likelihood import cumulative_hazards, typical_conditions
from ..model import Conditions, input_columns, term_values_in, without_reporting
from ..table import LifeData, distinct
from ._axes import Axes, ages_for, axes, in_words, label, legend, plain_log_scale, require
from ._curve_plots import draw_band

_MOST_POINTS = 400
_PERCENTS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 95, 99, 99.9])
_MOST_CONDITIONS = 6


class Seen(NamedTuple):
    at: Conditions | None
    seen: Empirical
    last: float  # the greatest age in its data


# From a share to its height on the paper, and back.
PAPERS: dict[str, tuple[Callable[[Any], np.ndarray], ...]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(np.minimum(y, 50)))),
    "lognormal": (special.ndtri, special.ndtr),
    "loglogistic": (special.logit, special.expit),
    "exponential": (lambda p: -np.log1p(-p), lambda y: -np.expm1(-y)),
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
    groups, ax, marks = _seen_by_condition(fit, at), axes(ax), []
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
    groups, ax, (height, share), marks = _seen_by_condition(fit, at), axes(ax), PAPERS[paper], []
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


def _seen_by_condition(fit: Answers, at: Conditions | None) -> list[Seen]:
    """Of the rows that have the model's own structure."""
    require(fit, Answers)
    table, model = estimates_of(fit).table, without_reporting(estimates_of(fit).fitted)
    table = table.take(np.flatnonzero(table.has_system(model.structure) & (table.count > 0)))
    if not len(table) or np.isinf(table.window()[1]).all():
        raise DataError(f"no system with the structure {model.structure} has failed, so there is nothing to plot.")
    if (covariates := term_values_in(model, table.frame, table.source)) is None:
        return [_seen(at, table)]
    number, first = distinct(list(covariates))
    if at is not None or len(first) > _MOST_CONDITIONS:
        at = typical_conditions(model, table) if at is None else at
        return [_seen(at, _carried(fit, table, at))]
    rows = table.frame.iloc[first][list(input_columns(model))].to_dict("records")
    conditions = ({str(name): value for name, value in row.items()} for row in rows)
    found = [_seen(own, part) for own, part in zip(conditions, table.split(number), strict=True)]
    return sorted(found, key=lambda own: [(isinstance(value, str), value) for value in (own.at or {}).values()])


def _seen(at: Conditions | None, table: LifeData) -> Seen:
    return Seen(at, empirical(table), float(np.fmax(table.time, table.upper).max()))


def _carried(fit: Answers, table: LifeData, at: Conditions) -> LifeData:
    """Each age becomes the one at which a system under these conditions has the same fitted reliability."""
    if np.isnan(estimates_of(fit).point_estimates()).any():
        raise DataError("data can be carried to other conditions only by a fit that has all its estimates.")
    ages = np.nan_to_num([table.time, table.upper, table.entry])
    shares = -np.expm1(-cumulative_hazards(estimates_of(fit).fitted, table, ages))
    carried = np.where(shares > 0, fit.model.quantile(shares.clip(1e-300, 1 - 1e-15), at=at), 0.0)
    time, upper, entry = np.minimum(carried, carried[np.isfinite(carried)].max())
    return dataclasses.replace(table, time=time, upper=upper + 0 * table.upper, entry=entry)
