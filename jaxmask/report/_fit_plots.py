"""The fitted system against the data's own estimates."""

from typing import NamedTuple

import numpy as np

from .._arrival import ARRIVAL
from ..diagnostics import Empirical, empirical
from ..fitting import Answers
from ..intervals import Method
from ..likelihood import typical_conditions
from ..model import Conditions, input_columns, term_values_in
from ..table import LifeData, distinct
from ._axes import MARKERS, Axes, ages_for, axes, in_words, label, last_age, legend, require
from ._bands import curve_of, draw_band
from ._carrying import carried, failed_unseen, first_entry, from_new, is_steady, own_rows
from ._numbers import rounded
from ._paper import ages_across, paper_for, rule_paper, thinned
from ._units import age_label, unit_of

_MOST_POINTS = 400
_MOST_CONDITIONS = 6
_WORTH_A_WORD = 1e-3


class Seen(NamedTuple):
    at: Conditions | None
    seen: Empirical
    last: float  # the greatest age in its data
    start: tuple[float, float]  # the first entry, and the share that the fit has failed by then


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
            entry, unseen = groups[0].start
            steps = [entry, *seen.age, last], [unseen, *seen.failed, *seen.failed[-1:]]
            marks += ax.step(*steps, where="post", color=shade)
        else:
            marks += ax.plot(*_points(seen), "o", color=shade, markersize=4)
    _finish(ax, fit, ages_for(fit, last, 50), groups, marks, level, method)
    ax.set(xlim=(0, None), ylim=(0, None))
    label(ax, age_label(unit_of(fit)), "share of systems failed")
    return ax


def plot_probability(
    fit: Answers,
    paper: str | None = "weibull",
    *,
    at: Conditions | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """The same on "weibull", "lognormal", "loglogistic" or "exponential" paper, where that family is straight.

    With None the paper is that of the fitted family.
    """
    require(fit, Answers)
    paper = paper_for(fit.model, paper)
    groups, ax, marks = _seen_by_condition(fit, at), axes(ax), []
    for group, shade, marker in zip(groups, _shades(groups), MARKERS, strict=False):
        age, position = _points(group.seen)
        marks += ax.plot(age[position < 1 - 1e-6], position[position < 1 - 1e-6], marker, color=shade, markersize=4)
    first, last = (
        min(_points(group.seen)[0].min(initial=group.last) for group in groups),
        max(group.last for group in groups),
    )
    ages = ages_across(first, last)
    _finish(ax, fit, ages, groups, marks, level, method)
    rule_paper(ax, paper, np.concatenate([mark.get_ydata() for mark in marks]), ages)
    label(ax, age_label(unit_of(fit)), f"percent of systems failed, on {paper.capitalize()} paper")
    return ax


def _shades(groups: list[Seen]) -> list[str]:
    return [f"C{i}" for i in range(len(groups))] if groups[1:] else ["C3"]


def _points(seen: Empirical) -> tuple[np.ndarray, np.ndarray]:
    later = np.flatnonzero(seen.age > ARRIVAL)  # failures on arrival have no place on a log scale
    kept = later[thinned(len(later), _MOST_POINTS)]
    return seen.age[kept], seen.position[kept]


def _finish(
    ax: "Axes", fit: Answers, ages: np.ndarray, groups: list[Seen], marks: list, level: float, method: Method | None
) -> None:
    lines = []
    for group, shade in zip(groups, _shades(groups), strict=True):
        frame = curve_of(fit, "reliability", ages, None, level, method, group.at)
        lines.append(draw_band(ax, 1 - frame, shade if groups[1:] else "black", method is not None))
    if groups[1:]:
        captions = [in_words(group.at) + " (no failures)" * (not len(group.seen.age)) for group in groups]
        return legend(ax, marks, captions, loc="upper left")
    caption = "fit" if method is None else f"fit, with its {100 * level:.10g}% band"
    moved = f", carried to {in_words(groups[0].at)}" if groups[0].at else ""
    if (start := groups[0].start)[1] > _WORTH_A_WORD:
        moved += f", joined to the fit at {rounded(start[0])}"
    return legend(ax, lines + marks, [caption, f"data: {groups[0].seen.method}{moved}"], loc="upper left")


def _seen_by_condition(fit: Answers, at: Conditions | None) -> list[Seen]:
    require(fit, Answers)
    table, model = own_rows(fit), fit.model
    if (covariates := term_values_in(model, table.frame, table.source)) is None:
        return [_seen(fit, at, table)]
    number, first = distinct(list(covariates))
    if at is not None or len(first) > _MOST_CONDITIONS or not is_steady(fit, table).all():
        at = typical_conditions(model, table) if at is None else at
        return [_seen(fit, at, carried(fit, table, at))]
    rows = table.frame.iloc[first][list(input_columns(model))].to_dict("records")
    conditions = ({str(name): value for name, value in row.items()} for row in rows)
    found = [_seen(fit, own, part) for own, part in zip(conditions, table.split(number), strict=True)]
    return sorted(found, key=lambda own: [(isinstance(value, str), value) for value in (own.at or {}).values()])


def _seen(fit: Answers, at: Conditions | None, table: LifeData) -> Seen:
    unseen = failed_unseen(fit, table, at)
    return Seen(at, from_new(empirical(table), unseen), last_age(table), (first_entry(table), unseen))
