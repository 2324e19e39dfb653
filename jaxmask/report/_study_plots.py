"""A study's measures against an axis of its grid."""

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING

import pandas as pd

from .._errors import DataError, quoted, shorten, suggestion
from ..studies import MEASURES, TITLES, Study, study_level
from ._axes import axes, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))


def plot_study(
    study: Study,
    measure: str = "bias",
    against: str | None = None,
    *,
    parameters: Sequence[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plots a measure of `study.summary()` against an axis of the grid, by default its longest.

    There is a colour for each parameter, and a line style for each setting of the other axes. The bars reach two
    Monte Carlo standard errors.
    """
    summary = study.summary().reset_index()
    if not study.axes:
        raise DataError("this study has no grid to plot against. Give n, or another argument, as a list.")
    against = against or max(study.axes, key=lambda axis: summary[axis].nunique())
    names = list(dict.fromkeys(summary["parameter"]))
    chosen = [parameters] if isinstance(parameters, str) else list(parameters or names)
    for word, choices in ((measure, MEASURES), (against, study.axes), *((name, names) for name in chosen)):
        if word not in choices:
            raise DataError(f"the study has no {quoted(word)} to plot. {suggestion(word, choices)}")
    ax = axes(ax)

    labels, others = list(dict.fromkeys(summary[against])), [axis for axis in study.axes if axis != against]
    is_numeric = all(isinstance(label, Real) for label in labels)
    summary["x"] = summary[against] if is_numeric else summary[against].map(labels.index)
    settings = list(summary.groupby(others, sort=False)) if others else [((), summary)]
    handles, captions = [], []
    for i, (setting, rows) in enumerate(settings):
        line, marker = _STYLES[i % len(_STYLES)]
        for colour, name in enumerate(chosen):
            own = pd.DataFrame(rows[rows["parameter"] == name]).sort_values("x")
            style = {"color": f"C{colour}", "linestyle": line if is_numeric else "", "marker": marker, "markersize": 4}
            handles.append(ax.errorbar(own["x"], own[measure], 2 * own[f"{measure}_mcse"], capsize=2, **style))
            captions.append(
                ", ".join([name, *(f"{axis} {label}" for axis, label in zip(others, setting, strict=True))])
            )

    level = study_level(study)
    ideals = {"bias": 0, "median_bias": 0, "coverage": level, "miss_low": (1 - level) / 2, "miss_high": (1 - level) / 2}
    if (ideal := ideals.get(measure)) is not None:
        ax.axhline(ideal, color="0.5", linewidth=0.8, zorder=0)
    elif (summary[measure] > 0).all() and summary[measure].max() > 20 * summary[measure].min():
        ax.set_yscale("log")
    if against == "n" and is_numeric and max(labels) >= 10 * min(labels) > 0:
        ax.set_xscale("log")
        ax.set_xticks([], minor=True)
    if not is_numeric or against == "n":
        ticks = labels if is_numeric else range(len(labels))
        ax.set_xticks(ticks, [shorten(str(label), 30) for label in labels], parse_math=False)
    ax.set(xlabel=against, ylabel=TITLES[measure])
    legend(ax, handles, captions)
    return ax
