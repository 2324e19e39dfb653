"""A chart of shipments by returns, or Nevada chart: a row for each shipment, and a column for each period."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, quoted
from ...table import TIME_UNWATCHED, Offer
from .._cells import as_text
from .._header import meanings
from .._options import SECONDS, Options, typed_name
from .._state import Raw
from ._chart_ages import ChartAges, chart_ages
from ._chart_cells import Chart, chart_columns, chart_of, with_period_names
from ._periods import period_of
from ._stacking import joined

_CHART_OPTIONS = ("returns", "shipped_at", "warranty")
_LENGTHS = SECONDS | {"quarters": 3 * SECONDS["months"]}


def is_chart(raw: Raw) -> bool:
    return chart_columns(with_period_names(raw).frame, Options()) is not None


def uncharted(raw: Raw, options: Options) -> tuple[Raw, Options]:
    """With a row for each cell's returns and each shipment's survivors, and the options that are left to apply."""
    named = with_period_names(raw)
    if (columns := chart_columns(named.frame, options)) is None:
        for name in (name for name in _CHART_OPTIONS if getattr(options, name) is not None):
            raise DataError(
                f"{raw.source.name}: the option {name} is for a chart of shipments by returns, and this is none. A "
                "chart has a column such as Shipped, and one for each period."
            )
        return raw, options
    chart = chart_of(named, options, columns)
    chart = chart._replace(labels=_labels(chart, columns.period))
    cause, shipment, own = _shipments(chart)
    first = np.unique(shipment, return_index=True)[1]
    shipped = pd.Series(chart.shipped).groupby(shipment).transform("max").to_numpy()
    returned = np.bincount(shipment, np.nansum(chart.returns, 1))[shipment]
    source = chart.reading.source
    source.require(
        ~np.isnan(shipped), lambda _: f"{quoted(columns.shipped[0])} is blank. Give the number shipped, or 0."
    )
    source.require(
        returned <= shipped,
        lambda row: f"{returned[row]:,.0f} came back of only {shipped[row]:,.0f} shipped. Correct one of them.",
    )
    words = chart.reading.frame[chart.kept].map(as_text)
    restarts = (words != words.shift()).any(axis=1).to_numpy()
    ages = _in_unit(chart, chart_ages(chart._replace(shipped=shipped), columns, shipment, restarts))
    if (is_planned := (ages.watched < 0) & (shipped > 0)).any():
        chart.reading.warn(f"shipments after the last period of returns were left out ({is_planned[first].sum()}).")
    survivors = np.where(np.isin(np.arange(len(shipped)), first) & ~is_planned, shipped - returned, 0)
    rest = {"causes": None} if cause is None and any("maybe causes" in meanings(name) for name in chart.kept) else {}
    left = replace(options, columns=rest, unit=None, date_order=None, **dict.fromkeys(_CHART_OPTIONS))
    return _as_rows(chart, ages, cause, own, survivors), left


def _labels(chart: Chart, column: Any) -> list[str]:
    """A blank repeats the period above, as it does where each shipment has a row for each mode."""
    labels, source = list(chart.labels), chart.reading.source
    if column is None and source.unit == "index":  # a frame may have its periods there
        index = [as_text(label) for label in source.labels[source.rows if source.rows is not None else slice(None)]]  # pyright: ignore
        return index if all((period := period_of(label)) and period.kind != "number" for label in index) else []
    for row in range(1, len(labels) * bool(chart.kept)):
        labels[row] = labels[row] or labels[row - 1]
    source.require(
        np.array([period_of(label) is not None for label in labels], bool),
        lambda row: f"{quoted(column)} {quoted(labels[row])} is not a period. Write it like 2024-01, or as a number.",
    )
    return labels


def _shipments(chart: Chart) -> tuple[Any, np.ndarray, pd.DataFrame]:
    """The column of causes, if there is one; the number of each row's shipment; and the user's other columns."""
    reading, frame, apart = chart.reading, chart.reading.frame, np.arange(len(chart.shipped))
    if "causes" in reading.options.columns:
        chosen = reading.options.columns["causes"]
        found = [name for name in chart.kept if chosen is not None and typed_name(name) == typed_name(chosen)]
    else:
        found = [name for name in chart.kept if "causes" in meanings(name)]
    is_sure = bool(found)
    if not is_sure and "causes" not in reading.options.columns:
        found = [name for name in chart.kept if "maybe causes" in meanings(name)]
    if not found:
        return None, apart, frame[chart.kept]
    cause = found[0]
    if not chart.labels:
        reading.refuse(f"a chart with a column {quoted(cause)} needs one for the period of each shipment. Add it.")
    own = frame[[name for name in chart.kept if name != cause]]
    others = own.map(as_text).astype(object)
    is_continued = np.isnan(chart.shipped)[:, None] & (others == "")
    keys = others.mask(is_continued).ffill().fillna("").to_numpy()
    shipment = pd.factorize(pd.Series([(label, *key) for label, key in zip(chart.labels, keys, strict=True)]))[0]
    sizes = pd.Series(np.where(chart.shipped > 0, chart.shipped, np.nan)).groupby(shipment)
    is_one = (sizes.transform("nunique") <= 1).to_numpy()
    is_repeated = pd.DataFrame({"shipment": shipment, "cause": frame[cause].map(as_text).to_numpy()}).duplicated()
    is_shared = shipment.max() + 1 < len(shipment)
    if not is_sure and not (is_one.all() and is_shared):
        reading.notes.append(f"each row as a shipment of its own, whatever its {quoted(cause)}")
        return None, apart, frame[chart.kept]
    reading.source.require(
        is_one & ~is_repeated.to_numpy(),
        lambda _: (
            f"the rows of one period differ in the number shipped, or repeat a {quoted(cause)}. Give each cause one "
            "row, with the size of the whole shipment, or add a column that tells the shipments apart."
        ),
    )
    if not is_sure and (sizes.count() > 1).any():
        reading.warn(
            f"{quoted(cause)} was read as the cause of a return, and the rows of one period as one shipment.",
            Offer("if each row is a shipment of its own", columns={"causes": None}),
        )
    reading.notes.append(f"{quoted(cause)} as the cause of a return")
    # A shipment's supplier, say, may stand on its first row alone.
    first_rows = own.iloc[np.unique(shipment, return_index=True)[1][shipment]].set_axis(own.index)
    return cause, shipment, own.mask(is_continued, first_rows)


def _in_unit(chart: Chart, ages: ChartAges) -> ChartAges:
    reading, unit, name = chart.reading, chart.reading.options.unit, ages.unit
    shift = {"start": " + 1", "middle": " + 0.5"}.get(reading.options.shipped_at or "", "")
    earlier = {"": "k - 1", " + 1": "k", " + 0.5": "k - 0.5"}[shift]
    when = f"between the ages {earlier} and k{shift}" if reading.options.returns == "interval" else f"at age k{shift}"
    if reading.options.returns == "interval" and (ages.upper - ages.lower > 1).any():
        when = f"after the column before, and by age k{shift}"
    told = f"a warranty chart, in which a return k {name} after its shipment is a failure {when}"
    reading.notes.insert(0, told)
    if reading.options.returns is None:
        reading.warn(
            f"read as {told}. It may have failed earlier in that period.",
            Offer("to take that period as an interval", returns="interval"),
            Offer("to keep this reading", returns="exact"),
        )
    if unit and name not in _LENGTHS:
        reading.refuse(f"the periods of the chart have no known length, so its ages cannot be given in {unit}.")
    scale = _LENGTHS[name] / _LENGTHS[unit] if unit else 1.0
    return ChartAges(scale * ages.lower, scale * ages.upper, scale * ages.watched, scale * ages.unwatched, unit or name)


def _as_rows(chart: Chart, ages: ChartAges, cause: Any, own: pd.DataFrame, survivors: np.ndarray) -> Raw:
    reading = chart.reading
    own = own.assign(ship_period=chart.labels) if chart.labels and "ship_period" not in own else own
    rows, cells = np.nonzero(chart.returns > 0)
    failures: dict[str, Any] = {"time": ages.upper[rows, cells], "status": "exact"}
    if reading.options.returns == "interval":
        failures = {"time": ages.lower[rows, cells], "status": "interval", "upper": ages.upper[rows, cells]}
    failures["count"] = chart.returns[rows, cells]
    if cause is not None:
        failures["causes"] = reading.frame[cause].to_numpy(object)[rows]
    working = np.flatnonzero(survivors > 0)
    rest = {"time": ages.watched[working], "status": "right", "count": survivors[working]}
    if (unwatched := ages.unwatched[working]).any():
        failures[TIME_UNWATCHED], rest[TIME_UNWATCHED] = 0.0, unwatched
    parts = [pd.DataFrame(cells, index).join(own) for cells, index in ((failures, rows), (rest, working)) if len(index)]
    if not parts:
        reading.refuse("nothing was shipped before the last period of this chart. Add the earlier shipments.")
    raw = reading.raw._replace(warnings=(*reading.raw.warnings, *reading.warnings), decimal="")
    raw = raw._replace(source=replace(raw.source, notes=(*raw.source.notes, *reading.notes)))
    return joined(raw, parts, f"ages in {ages.unit}")
