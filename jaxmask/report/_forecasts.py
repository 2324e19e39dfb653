"""A report's forecast of the failures to come, period by period."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._errors import listed, quoted
from ..estimation import age
from ..intervals import Bootstrap, Request
from ..prediction import time_unwatched
from ..table import RIGHT
from . import _html as html
from ._forecast_plots import plot_forecast
from ._numbers import counted, exactly, with_bounds
from ._subject import MOST_NAMED, Subject
from ._tables import cells, headings, page_of

_MOST_PERIODS = 12


def usual_horizon(subject: Subject) -> float | None:
    """A warranty chart is read for its forecast, so it gets one as far ahead as it looks back, up to 12 periods."""
    if subject.chart is None or not subject.estimates.tally[RIGHT]:
        return None
    return subject.chart.period * min(max(round(subject.last / subject.chart.period), 1), _MOST_PERIODS)


def _periods(horizon: float, least: float) -> np.ndarray:
    """The ends of equal ones, whose length is a whole multiple of `least` if that can be."""
    steps = round(horizon / least, 9)
    count = next(
        (count for count in range(_MOST_PERIODS, 1, -1) if (steps / count).is_integer()), 1 if steps == 1 else 4
    )
    return horizon * np.arange(1, count + 1) / count


def _failures(value: float, _: float) -> str:
    return f"{value:,.0f}" if value >= 10 or float(value).is_integer() else f"{value:.2g}"


def forecast(subject: Subject, horizon: float, bootstrap: Bootstrap) -> tuple[list[str], str]:
    """Its findings, and the content of its section."""
    request, warranty = subject.request.resampling(bootstrap), subject.chart.warranty if subject.chart else None
    ends = _periods(age("horizon", horizon, may_be_zero=False), subject.chart.period if subject.chart else 1.0)
    ahead = subject.fit.forecast(ends, None, request.level, request.method, side=request.side, warranty=warranty)
    whole: Any = ahead.loc[ends[-1]]
    limit = "" if warranty is None else f", before their warranty ends at {subject.age(warranty)}"
    table, state = subject.estimates.table, "working" if warranty is None else "working and under warranty"
    covered = table.count[(table.status == RIGHT) & (table.time + time_unwatched(table) < (warranty or np.inf))].sum()
    said = (
        f"Of the {counted(covered, 'system')} still {state}, expect "
        f"{with_bounds(whole.iloc[-1], request, write=_failures)} to fail in the next {subject.span(horizon)}{limit}."
    )
    by_mode = whole["estimate"].iloc[:-1].dropna().sort_values(ascending=False)
    if 1 < len(by_mode) <= MOST_NAMED:
        said += f" That is about {listed(f'{_failures(own, 0)} from {quoted(name)}' for name, own in by_mode.items())}."
    if subject.chart:
        said += " This leaves out future shipments" + ", and takes the warranty to have no end" * (not warranty) + "."
    plot = partial(plot_forecast, ahead, unit=subject.unit)
    parts = [_by_period(subject, ahead, request), html.figure("The failures to expect in each period.", plot, True)]
    if len(subject.names) > 1:
        body = ([str(name).removesuffix("|"), *cells(row, request, _failures)] for name, row in whole.iterrows())
        parts.append(
            html.table(f"By mode, in the next {subject.span(horizon)}", page_of(["mode", *headings(request)], body))
        )
    return [said], "".join(parts)


def _by_period(subject: Subject, ahead: pd.DataFrame, request: Request) -> str:
    totals = ahead.groupby(level="horizon").tail(1).droplevel("cause")
    periods = totals.filter(like="period_").rename(columns=lambda name: name.removeprefix("period_"))
    ends = totals.index.to_list()
    body = [
        [
            f"{exactly(start)} to {exactly(end)}",
            *cells(periods.loc[end], request, _failures),
            *cells(totals.loc[end], request, _failures),
        ]
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    bounds = headings(request)[1:]
    notes = [
        "The bounds are prediction bounds: they allow for chance, and for the uncertainty of the fit. Those of the "
        f"periods do not add up to those of the total. {request.caption({'failed': ahead['failed']})}"
    ]
    head = [f"{subject.unit or 'time'} from now", "in the period", *bounds, "so far", *bounds]
    return html.table("Failures to expect", page_of(head, body, notes))
