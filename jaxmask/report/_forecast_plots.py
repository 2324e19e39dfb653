"""A forecast, period by period."""

import numpy as np
import pandas as pd

from .._errors import DataError
from ._axes import Axes, axes, label, legend

_ENDS = ("estimate", "lower", "upper")


def plot_forecast(
    forecast: pd.DataFrame, *, cumulative: bool = False, unit: str = "", ax: "Axes | None" = None
) -> "Axes":
    """The result of `forecast` for several horizons: a bar for each period, divided by cause, with the prediction
    interval of its total. With `cumulative`, the failures from now up to each horizon. `unit` is that of time.
    """
    if not isinstance(forecast, pd.DataFrame) or "period_estimate" not in forecast or forecast.index.nlevels != 2:
        raise DataError("this plot needs a forecast for a list of horizons, such as fit.forecast([30, 60, 90]).")
    causes = list(forecast.index.unique("cause"))
    horizons = forecast.index.unique("horizon").to_numpy(float)
    total = causes.pop() if causes[-1] in ("total", "total|") else None
    if total is None:
        raise DataError("this plot needs the totals of the forecast. Give all of its rows.")
    estimate, lower, upper = (
        forecast[name if cumulative else f"period_{name}"].to_numpy(float).reshape(len(horizons), -1) for name in _ENDS
    )
    # Where the data cannot tell the causes apart, only the total is known.
    is_divided = len(causes) > 1 and not np.isnan(estimate).any()
    layers, captions = (estimate[:, :-1], causes) if is_divided else (estimate[:, -1:], ["expected"])
    ax, starts = axes(ax), np.append(0, horizons[:-1])
    colours = [f"C{number % 10}" for number in range(len(captions))]
    places = horizons if cumulative else (starts + horizons) / 2
    if cumulative:
        handles = ax.stackplot(np.append(0, horizons), np.pad(layers.T, ((0, 0), (1, 0))), colors=colours, alpha=0.75)
    else:
        bottoms, widths = np.cumsum(layers, 1) - layers, horizons - starts
        handles = [
            ax.bar(places, heights, widths - 0.15 * widths.min(), bottom, color=colour, alpha=0.75)
            for heights, bottom, colour in zip(layers.T, bottoms.T, colours, strict=True)
        ]
    side = forecast.attrs.get("side", "both")
    low, high = (estimate if side == other else own for own, other in ((lower, "upper"), (upper, "lower")))
    middles, halves = (high + low)[:, -1] / 2, np.abs(high - low)[:, -1] / 2
    whiskers = ax.errorbar(places, middles, halves, fmt="none", color="black", capsize=3, linewidth=1)
    level = f"{100 * forecast.attrs['level']:.10g}% " if "level" in forecast.attrs else ""
    interval = level + ("prediction interval" if side == "both" else f"{side} prediction bound")
    legend(ax, [whiskers, *handles[::-1]], [interval, *captions[::-1]], loc="upper left")
    top = np.nanmax([*high[:, -1], *estimate[:, -1], 1])
    ax.set(xlim=(0, horizons[-1] * (1.02 if cumulative else 1)), ylim=(0, top * (1.12 + 0.07 * min(len(captions), 8))))
    if len(horizons) <= 13 and np.diff(horizons, prepend=0).min() > horizons[-1] / 20:
        ax.set_xticks(np.append(0, horizons), [f"{horizon:,.6g}" for horizon in (0, *horizons)])
    ax.locator_params("y", integer=True)
    label(ax, f"{unit or 'time'} from now", "failures from now on" if cumulative else "failures in each period")
    return ax
