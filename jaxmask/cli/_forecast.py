"""The options of a forecast, for jaxmask predict."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, quoted
from .._files import write_atomically
from ..estimation import age, ages, estimates_of
from ..fitting import Answers
from ..intervals import Request
from ..prediction import planned_shipments
from ..report import picture, plot_forecast, unit_of
from ..simulation import check_count
from ..table import LifeData
from ._modelling import check_forecast
from ._output import picture_format

_MOST_PERIODS = 1000


class Outlook(NamedTuple):
    fit: Answers
    fleet: LifeData | None
    horizons: list[float]
    is_by_period: bool
    warranty: float | None
    shipments: dict[str, Any] | None
    plot: Path | None

    @staticmethod
    def checked(
        fit: Answers,
        fleet: LifeData | None,
        horizons: list[float],
        periods: int | None,
        warranty: float | None,
        ship: Sequence[str] | None,
        conditions: Mapping[str, str] | None,
        plot: Path | None,
    ) -> "Outlook":
        ages("--forecast", horizons, may_be_zero=False)
        step = horizons[0]
        if periods is not None:
            if horizons[1:]:
                raise DataError("--periods takes one --forecast, as the length of each period. Keep one.")
            horizons = [step * (1 + i) for i in range(check_count("--periods", periods, most=_MOST_PERIODS + 1))]
        if warranty is not None:
            age("--warranty", warranty, may_be_zero=False)
        if plot:
            picture_format(plot)
        shipments = None
        if ship:
            times, counts = zip(*(pair for word in ship for pair in _shipments(word, step)), strict=True)
            shipments = {**(conditions or {}), "time": times, "count": counts}
            planned_shipments(shipments, fit.model)
        else:
            check_forecast(horizons, estimates_of(fit).table if fleet is None else fleet)
        return Outlook(fit, fleet, horizons, periods is not None or bool(plot), warranty, shipments, plot)

    def answers(self, request: Request) -> dict[str, tuple[pd.DataFrame, Request | None]]:
        """Also writes the plot."""
        options: dict[str, Any] = {"side": request.side, "warranty": self.warranty, "shipments": self.shipments}
        ask = partial(self.fit.forecast, data=self.fleet, level=request.level, method=request.method, **options)
        if not self.is_by_period:
            each = {horizon: ask(horizon) for horizon in self.horizons}
            return {"forecast": (pd.concat(each, names=["horizon"]) if len(each) > 1 else each.popitem()[1], request)}
        frame = ask(self.horizons)
        if self.plot:
            write_atomically(
                self.plot, picture(partial(plot_forecast, frame, unit=unit_of(self.fit)), picture_format(self.plot))
            )
        ends = [name for name in frame.columns if name.startswith("period_")]
        by_period = frame.loc[:, [*ends, "failed"]].rename(columns=lambda name: name.removeprefix("period_"))
        return {"forecast": (frame.drop(columns=ends), request), "forecast_by_period": (by_period, request)}

    def titles(self) -> dict[str, str]:
        whom = "the systems that still work" + " and those to be shipped" * bool(self.shipments)
        limit = "" if self.warranty is None else f", up to an age of {self.warranty:.10g}"
        return {"forecast": f"Failures to expect among {whom}{limit}"}


def _shipments(word: str, step: float) -> list[tuple[float, int]]:
    """From TIME=COUNT, or FROM:TO=COUNT for one shipment in each period."""
    when, _, count = word.partition("=")
    first, mark, last = when.partition(":")
    try:
        start, number = float(first), int(count)
        repeats = (float(last) - start) / step if mark else 0
        if 0 <= repeats < _MOST_PERIODS:
            return [(start + i * step, number) for i in np.arange(int(repeats + 1e-9) + 1)]
    except ValueError:
        pass
    raise DataError(
        f"--ship {quoted(word)} is not a time and a number of systems. Write --ship 1=300, or --ship 1:6=300 for so "
        f"many in each period from 1 to 6, with at most {_MOST_PERIODS:,} periods."
    )
