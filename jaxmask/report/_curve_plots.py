"""Components over their ages: reliability, hazard, and share of the failures."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import FitWarning
from ..estimation import estimates_of
from ..intervals import Method
from ..model import Conditions, covariate_terms, term_values_under
from ..prediction import Predictions, arrangement_of, causes_of
from ..reading import read
from ..table import life_data
from ._axes import Axes, age_axis, ages_for, axes, colour, in_words, label, legend, plain_log_scale, require
from ._bands import curve_of, draw_band, is_blank
from ._units import age_label, per, unit_of

Parts = Sequence[str | None] | str | None


def plot_reliability(
    fit: Predictions,
    components: Parts = None,
    *,
    until: float | None = None,
    at: Conditions | None = None,
    against: Predictions | pd.DataFrame | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """By default of every component and the system, which is None in a list. `method=None` leaves out the bands.

    `against` is drawn in dashes: another fit, such as a piecewise one, or the result of `nonparametric`.
    """
    ax, _ = _curves(fit, "reliability", components, until, at, against, level, method, ax)
    ax.set_ylim(top=1 + 0.02 * (1 - ax.get_ylim()[0]), bottom=max(ax.get_ylim()[0], 0))
    return ax


def plot_hazard(
    fit: Predictions,
    components: Parts = None,
    *,
    until: float | None = None,
    at: Conditions | None = None,
    against: Predictions | pd.DataFrame | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """As `plot_reliability`, for the failure rate, on a log scale."""
    ax, rates = _curves(fit, "hazard", components, until, at, against, level, method, ax)
    if len(rates := rates[(rates > 0) & np.isfinite(rates)]):
        ax.set_ylim(max(rates.min(), 1e-4 * np.quantile(rates, 0.9)) / 3, 3 * rates.max())
        plain_log_scale(ax, "y")
    return ax


def _curves(
    fit: Predictions,
    curve: str,
    components: Parts,
    until: float | None,
    at: Conditions | None,
    against: Predictions | pd.DataFrame | None,
    level: float,
    method: Method | None,
    ax: "Axes | None",
) -> tuple["Axes", np.ndarray]:
    require(fit)
    names = arrangement_of(fit).names
    if components is None:
        components = [*names, None] if len(names) > 1 else names
    parts, ages = [components] if isinstance(components, str | int) else list(components), ages_for(fit, until, 40, at)
    frames, ax = [curve_of(fit, curve, ages, part, level, method, at) for part in parts], axes(ax)
    lines, captions = [], []
    for frame, part in zip(frames, parts, strict=True):
        lines.append(draw_band(ax, frame, colour(fit, part), method is not None))
        captions.append(("system" if part is None else str(part)) + " (no estimate)" * is_blank(frame))
    if isinstance(against, pd.DataFrame) and curve == "reliability" and list(against) == ["system", "component"]:
        for column, shade in (("system", "black"), ("component", "0.5")):
            lines += ax.step([0, *against.index], [1, *against[column]], "--", where="post", color=shade, linewidth=1)
        captions += ["system, nonparametric", "each, if all are alike"]
    elif against is not None:
        require(against)
        lines.append(_dashes(ax, fit, against, curve, parts, ages[-1], at))  # pyright: ignore[reportArgumentType]
        captions.append("the other fit")
    legend(ax, lines, captions, loc="best" if curve == "hazard" else "lower left")
    age_axis(ax, ages[-1])
    title = f"failures {per(unit_of(fit))}" if curve == "hazard" else curve
    label(ax, _ages_in_words(fit, at), title if method is None else f"{title}, with {100 * level:.10g}% bands")
    return ax, np.array([frame["estimate"] for frame in frames])


def _dashes(
    ax: "Axes", fit: Predictions, other: Predictions, curve: str, parts: list, last: float, at: Conditions | None
) -> Any:
    """On many more ages, as a piecewise fit has steps."""
    ages, own_at = np.linspace(last / 400, last, 400), at if covariate_terms(estimates_of(other).model) else None
    for part in parts:
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are of bands, which are not drawn
            frame = getattr(other, curve)(ages, part, at=own_at)
        ax.plot(ages, frame["estimate"], "--", color=colour(fit, part), linewidth=1.2)
    return ax.plot([], [], "--", color="0.4")[0]


def plot_causes(
    fit: Predictions, *, until: float | None = None, at: Conditions | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Each component's share of the system failures that occur at each age. What the data do not settle stays blank."""
    require(fit)
    ages, names = ages_for(fit, until, 100, at), arrangement_of(fit).structure.components
    term_values_under(estimates_of(fit).model, at)  # for its errors
    shares = causes_of(estimates_of(fit), arrangement_of(fit), life_data(read({"time": ages})), at=at)[:, : len(names)]
    ax = axes(ax)
    areas = ax.stackplot(ages, np.nan_to_num(shares).T, colors=[colour(fit, name) for name in names], alpha=0.75)
    legend(ax, areas[::-1], names[::-1], loc="upper right")
    ax.set_ylim(0, 1)
    age_axis(ax, ages[-1])
    label(ax, _ages_in_words(fit, at), "share of the failures at that age")
    return ax


def _ages_in_words(fit: Predictions, at: Conditions | None) -> str:
    return age_label(unit_of(fit)) + (f", at {in_words(at)}" if at else "")
