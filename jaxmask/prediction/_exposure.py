"""The systems that a forecast covers, and for how long each is at risk by each horizon."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listed, quoted
from ..estimation import ages
from ..likelihood import Prospects
from ..model import Model, input_columns
from ..reading import read_for
from ..table import TIME_UNWATCHED, LifeData

Shipments = Mapping[Any, Any] | pd.DataFrame | pd.Series


class Planned(NamedTuple):
    """New systems that are still to be shipped."""

    table: LifeData
    delay: np.ndarray  # [row]: from now


def planned_shipments(shipments: Shipments, model: Model) -> Planned:
    """From {time from now: count}, or from the columns time and count, with any covariates or structure."""
    example = 'Give {1: 300, 2: 300}, or columns such as {"time": [1, 2], "count": 300}.'
    if isinstance(shipments, Mapping | pd.Series) and all(isinstance(key, Real) for key in dict(shipments)):
        pairs = list(shipments.items())
        shipments = {"time": [when for when, _ in pairs], "count": [count for _, count in pairs]}
    if not isinstance(shipments, Mapping | pd.DataFrame) or not {"time", "count"} <= set(shipments):
        raise DataError(f"shipments {quoted(shipments)} does not say when and how many. {example}")
    allowed = ("time", "count", "system", *input_columns(model))
    if unknown := [name for name in shipments if name not in allowed]:
        raise DataError(f"shipments has no use for {listed(map(quoted, unknown))}. Its columns are {listed(allowed)}.")
    if missing := [name for name in input_columns(model) if name not in shipments]:
        raise DataError(f"the model needs the {listed(map(quoted, missing))} of the shipments. Give that too.")
    delay = ages("the time of a shipment", shipments["time"])
    columns = {str(name): shipments[name] for name in shipments} | {"time": np.zeros(len(delay)), "status": "right"}
    try:
        table = read_for(columns, model.components, input_columns(model))
    except DataError as error:
        raise DataError(str(error).replace("the dict", "shipments", 1)) from None
    rows = np.flatnonzero(table.count > 0)
    return Planned(table.take(rows).named("shipments"), delay[rows])


def time_unwatched(table: LifeData) -> np.ndarray:
    """By row, how long ago the system was last known to work."""
    if TIME_UNWATCHED not in table.frame:
        return np.zeros(len(table))
    cells = table.frame[TIME_UNWATCHED]
    times = np.where(cells.isna() | (cells == ""), 0.0, pd.to_numeric(cells, errors="coerce"))
    table.source.require(
        np.isfinite(times) & (times >= 0),
        lambda row: f"{TIME_UNWATCHED} is {quoted(cells.iloc[row])}. Give a time of 0 or more, or leave it blank.",
    )
    return times


class Exposure:
    """The rows of one table, each from `delay` on, and until it reaches the age `warranty`.

    With a delay below 0, a system may have failed unseen by now. That is one more period, which is left out.
    """

    def __init__(
        self, model: Model, table: LifeData, delay: np.ndarray, horizons: np.ndarray, warranty: float = np.inf
    ) -> None:
        self.table, self.delay, self.past_periods = table, delay, int((delay < 0).any())
        horizons = np.append(np.zeros(self.past_periods), horizons)
        length = np.maximum(np.minimum(horizons - delay[:, None], (warranty - table.time)[:, None]), 0)
        self.is_at_risk = np.diff(length, prepend=0) > 0  # [row, period]
        self.is_at_risk &= table.time[:, None] + length > table.time[:, None]  # a sliver may be lost in rounding
        self.place = np.cumsum(self.is_at_risk).reshape(length.shape) - 1  # among the prospects
        rows = np.nonzero(self.is_at_risk)[0]
        self.prospects = Prospects(model, table.take(rows), length[self.is_at_risk]) if len(rows) else None  # pyright: ignore[reportArgumentType]

    def chances(self, model: Model, rows: np.ndarray) -> np.ndarray:
        """[row, period, component]: that the system fails in that period, of that component."""
        is_at_risk = self.is_at_risk[rows]
        so_far = np.zeros((*is_at_risk.shape, len(model.components)))
        if self.prospects and is_at_risk.any():
            so_far[is_at_risk] = self.prospects.chances(model, self.place[rows][is_at_risk])
        return np.diff(np.maximum.accumulate(so_far, 1), axis=1, prepend=0)[:, self.past_periods :]
