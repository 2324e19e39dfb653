"""The probability plot by failure mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrival import ARRIVAL
from .._errors import DataError, listed, shorten
from ..diagnostics import empirical
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Method
from ..lifetimes import family_label, values_of
from ..likelihood import typical_conditions
from ..model import Conditions, covariate_terms, has_profile, term_values_in, term_values_under
from ..prediction import arrangement_of
from ..table import RIGHT, LifeData
from ._axes import MARKERS, Axes, axes, colour, in_words, label, last_age, legend, require
from ._bands import curve_of, draw_band, is_blank
from ._carrying import carried, cause_chances, failed_unseen, first_entry, from_new, has_estimates, is_steady, own_rows
from ._mode_estimates import ModePoints, has_own_lives, mode_points, modelled_modes
from ._numbers import rounded
from ._paper import ages_across, paper_for, rule_paper, thinned
from ._units import age_label, unit_of

_MOST_POINTS, _MOST_VALUES = 160, 3
_FAINTEST = 0.02  # a masked failure that is less likely the mode's still counts, but is not drawn
_AREA = 30.0
_AT_ONCE = 1e10 * ARRIVAL  # failures on arrival have no place on a log scale, under any conditions


def plot_modes(
    fit: Answers,
    components: Sequence[str] | str | None = None,
    *,
    paper: str | None = None,
    at: Conditions | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """Each failure mode on probability paper, as if it acted alone: its points, its line and its estimates.

    A failure of known cause is a filled mark. A masked one is an open mark on each mode that may have caused it, and
    counts by that chance, which its area shows.

    A redundant component is seen only when it brings a system down. Its points and solid line are of those failures,
    and its own life is dashed. With covariates the plot is for the conditions `at`, or else for the data's medians.
    """
    require(fit, Answers)
    estimates, model, paper = estimates_of(fit), fit.model, paper_for(fit.model, paper)
    names = _chosen(fit, components)
    if at is None and covariate_terms(model):
        at = typical_conditions(model, estimates.table)
    term_values_under(model, at)  # for its errors
    if has_profile(at):
        raise DataError("the modes are drawn under steady conditions, not a profile. Give one value for each column.")
    points, last = _points(fit, names, at)
    firsts = [own.age[_is_telling(own)].min(initial=last / 2) for own in points.values()]
    ages, ax = ages_across(min(firsts, default=last / 10), last), axes(ax)
    seen = None if has_own_lives(model) else modelled_modes(model, ages, at)
    handles, captions, has_dashes = [], [], False
    for name in names:
        number, shade = arrangement_of(fit).part(name), colour(fit, name)
        life = 1 - curve_of(fit, "reliability", ages, name, level, method, at)
        line = draw_band(ax, life, shade, method is not None)
        if seen is not None and not np.allclose(seen[:, number], 1 - model.reliability(ages, name, at=at), 0.02):
            line.set(linestyle="--", linewidth=1)
            (line,), has_dashes = ax.plot(ages, seen[:, number] + 0 * life["estimate"], color=shade), True
        marker = MARKERS[number % len(MARKERS)]
        if name in points:
            _draw_points(ax, points[name], shade, marker)
        handles.append(_key(color=shade, marker=marker))
        captions.append(_estimates_in_words(fit, name, at))
    if len(model.structure.components) > 1:
        system = 1 - curve_of(fit, "reliability", ages, None, level, None, at)
        if not is_blank(system):
            handles += ax.plot(ages, system["estimate"], color="black", linewidth=1, zorder=1.5)
            captions.append("system, by any mode")
    if any((own.chance[_is_drawn(own)] >= _FAINTEST).any() for own in points.values()):
        handles.append(_key(color="0.3", marker="o", linestyle="", fillstyle="none"))
        captions.append("masked failure, sized by its chance")
    if has_dashes:
        handles.append(_key(color="0.3", linestyle="--", linewidth=1))
        captions.append("the part's own life, seen or not")
    drawn = [own.position[_is_telling(own)] for own in points.values()]
    tops = [np.asarray(line.get_ydata())[-1:] for line in ax.lines]
    rule_paper(ax, paper, _span(np.concatenate([[], *drawn]), np.concatenate(tops)), ages)
    # Where a mode's line climbs steeply from the left, the usual corner is taken.
    middle = int(0.45 * len(ages))
    is_taken = any(np.asarray(line.get_ydata())[middle] > min(ax.get_ylim()[1], 0.7) for line in ax.lines)
    legend(ax, handles, captions, loc="lower right" if is_taken else "upper left")
    where = f", at {in_words(at)}" if at else ""
    label(ax, age_label(unit_of(fit)) + where, f"percent failed, on {paper.capitalize()} paper")
    return ax


def _chosen(fit: Answers, components: Sequence[str] | str | None) -> list[str]:
    inside = fit.model.structure.components
    names = [components] if isinstance(components, str | int) else list(inside if components is None else components)
    if not names:
        raise DataError("components is empty. Name the modes to draw, or give None for all.")
    if outside := [str(name) for name in names if arrangement_of(fit).part(str(name)) >= len(inside)]:
        raise DataError(f"{fit.model.structure} has no {listed(outside, 'or')}. Draw that with plot_reliability.")
    return list(dict.fromkeys(map(str, names)))


def _points(fit: Answers, names: list[str], at: Conditions | None) -> tuple[dict[str, ModePoints], float]:
    """Of each mode whose chances the data settle; and the last age to draw."""
    table, model = own_rows(fit), fit.model
    is_carried = at is not None and has_own_lives(model)
    if at is not None and not is_carried:
        table = _tested_at(fit, table, at)
    seen = empirical(table, warns=not is_carried)
    chances = cause_chances(fit, table)
    found = {}
    for name in names:
        own = chances[:, arrangement_of(fit).part(name)]
        if not np.isnan(own[table.status != RIGHT]).any() and (has_estimates(fit, name) or not is_carried):
            moved = carried(fit, table, at, name) if is_carried else table
            points = mode_points(moved, empirical(moved, warns=False) if is_carried else seen, own)
            found[name] = from_new(points, _failed_unseen(fit, moved, at, name))
    lasts = [own.age[_is_drawn(own)].max(initial=0) for own in found.values()] if is_carried else []
    return found, max(lasts, default=0) or last_age(table)


def _failed_unseen(fit: Answers, table: LifeData, at: Conditions | None, name: str) -> float:
    if has_own_lives(fit.model):
        return failed_unseen(fit, table, at, name)
    if not (entry := first_entry(table)) or not has_estimates(fit):
        return 0.0
    return float(np.nan_to_num(modelled_modes(fit.model, np.array([entry]), at)[0, arrangement_of(fit).part(name)]))


def _tested_at(fit: Answers, table: LifeData, at: Conditions) -> LifeData:
    values: Any = term_values_in(fit.model, table.frame, table.source)
    rows = np.flatnonzero(
        np.isclose(values.T, term_values_under(fit.model, at), 1e-9, 0).all(1) & is_steady(fit, table)
    )
    if (table.status[rows] == RIGHT).all():
        raise DataError(
            f"no system failed at {in_words(at)}. The failures of a mode can be carried to other conditions only for "
            "independent components in series. Give tested conditions, as at= or --at."
        )
    return table.take(rows)


def _is_drawn(points: ModePoints) -> np.ndarray:
    is_there = (points.known > _FAINTEST) | ((points.shared > _FAINTEST) & (points.chance >= _FAINTEST))
    return is_there & (points.age > _AT_ONCE) & (points.position > 0) & (points.position < 1 - 1e-6)


def _is_telling(points: ModePoints) -> np.ndarray:
    """The paper has room for these. A sliver of a failure would stretch it far below all the others."""
    is_telling = _is_drawn(points) & (np.cumsum(points.known + points.shared) >= 0.25)
    return is_telling if is_telling.any() else _is_drawn(points)


def _span(drawn: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """All the points, and the ends of the lines as far as that leaves the points room."""
    return np.append(drawn, tops.clip(drawn.min(), max(drawn.max(), 0.9))) if len(drawn) else drawn


def _draw_points(ax: "Axes", points: ModePoints, shade: str, marker: str) -> None:
    steps = np.flatnonzero(_is_drawn(points))
    area = _AREA * (1 if len(steps) < 60 else 0.6)
    own = ModePoints(*(column[steps[thinned(len(steps), _MOST_POINTS)]] for column in points))
    is_known, is_masked = own.known > _FAINTEST, (own.shared > _FAINTEST) & (own.chance >= _FAINTEST)
    ax.scatter(own.age[is_known], own.position[is_known], area, shade, marker=marker, linewidths=0, zorder=3)
    # Where both kinds fall at one age, the open mark is a ring round the filled one.
    areas = area * (1.2 * own.chance + 2 * is_known)[is_masked]
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": shade, "linewidths": 0.8, "zorder": 3}
    ax.scatter(own.age[is_masked], own.position[is_masked], areas, marker=marker, **style)


def _key(**style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], markersize=5, **style)


def _estimates_in_words(fit: Answers, name: str, at: Conditions | None) -> str:
    estimates = estimates_of(fit)
    if not has_estimates(fit, name):
        return f"{shorten(name, 30)}: no estimate"
    life = (fit.model if at is None else fit.model.at(at)).lifetimes[name]
    values: dict[str, Any] = values_of(life)
    if estimates.draws is not None or len(values) > _MOST_VALUES or type(life) is not type(fit.model.lifetimes[name]):
        b10 = fit.quantile(0.1, name, at=at)["estimate"].iloc[0]
        return f"{shorten(name, 30)}: {family_label(fit.model.lifetimes[name])}, B10 {rounded(b10)}"
    words = ", ".join(f"{parameter} {rounded(float(value))}" for parameter, value in values.items())
    return f"{shorten(name, 30)}: {family_label(life)}, {words}"
