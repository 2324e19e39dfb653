"""The age that each cell of a warranty chart stands for, and how long each shipment has been watched."""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import quoted
from ...table import Offer
from .._cells import as_text
from .._header import header_key
from ._chart_cells import Chart, ChartColumns
from ._periods import Clock, on_one_clock, period_of

_HEAD_START = {"start": 1.0, "middle": 0.5, "end": 0.0}  # the age at the end of the period of shipment
_MISSED = 10  # so many returns do not stay away by chance


class ChartAges(NamedTuple):
    lower: np.ndarray  # [row, column]: the age at the start of the column's period
    upper: np.ndarray  # and at its end
    watched: np.ndarray  # [row]: the age of those that have not come back; below 0 for a shipment yet to be made
    unwatched: np.ndarray  # [row]: how much older they are by now, as their warranty or the columns have run out
    unit: str


def chart_ages(chart: Chart, columns: ChartColumns, ranks: np.ndarray, restarts: np.ndarray) -> ChartAges:
    """`ranks` numbers the shipments in their order, for a chart that does not say when they were made."""
    reading, names = chart.reading, list(map(as_text, columns.returns))
    periods: list[Any] = [period_of(name) for name in names]
    if {period.kind for period in periods} <= {"number", "age"}:
        clock, is_by_age = _numbered(chart, columns, ranks, restarts)
    else:
        clock, is_by_age = on_one_clock(reading, chart.labels, names, restarts), False
        if not chart.labels:
            clock = _in_turn(chart, clock._replace(shipments=ranks))
    steps = np.diff(clock.columns)
    if not ((steps > 0).all() or (steps < 0).all()):
        place = np.flatnonzero(steps * steps[0] <= 0)[0]
        reading.refuse(
            f"{quoted(names[place + 1])} follows {quoted(names[place])}. Give each period once, in order, and with its "
            "year if the chart spans two."
        )
    elapsed = np.tile(clock.columns, (len(ranks), 1)) - (0 if is_by_age else clock.shipments[:, None])
    _require_shipped_first(chart, elapsed, names)
    head_start = _HEAD_START[reading.options.shipped_at or "end"]
    step = np.abs(steps).min()
    upper = elapsed + head_start
    if is_by_age:
        lower, (watched, unwatched) = _ages_before(chart, upper), _watched_by_age(chart, clock)
    else:
        lower, watched = np.maximum(upper - step, 0), _watched_by_calendar(chart, clock, elapsed, step)
        unwatched = np.zeros(len(watched))
    return _within_warranty(chart, ChartAges(lower, upper, watched + head_start, unwatched, clock.unit), names)


def _ages_before(chart: Chart, upper: np.ndarray) -> np.ndarray:
    """In a chart by age, each column begins where the one before it ends."""
    rising = np.sort(upper[0])
    if np.ptp(np.diff(rising)):
        chart.reading.warn(
            "the ages of the columns are not evenly spaced. Each cell was read as the new returns since the column "
            "before, and not as a running total."
        )
    return np.append(0, rising)[np.searchsorted(rising, upper)]


def _in_turn(chart: Chart, clock: Clock) -> Clock:
    source = chart.reading.source
    places = np.arange(len(chart.shipped)) if source.rows is None else source.rows
    gaps = np.diff(places if source.labels is None or source.unit == "index" else np.asarray(source.labels)[places])
    if len(gaps) and np.ptp(gaps):
        chart.reading.warn(
            "a row between two shipments was passed over, and counts as no period. For a period with no shipment, "
            "write 0 as the number shipped."
        )
    chart.reading.notes.append("one shipment in each period, the first in the period before the first column")
    return clock._replace(shipments=clock.shipments + clock.columns.min() - 1)


def _numbered(chart: Chart, columns: ChartColumns, ranks: np.ndarray, restarts: np.ndarray) -> tuple[Clock, bool]:
    """Columns 1, 2, 3 count the periods of the calendar, or those in service. The empty corner shows which."""
    periods: list[Any] = [period_of(name) for name in columns.returns]
    own: list[Any] = [period_of(label) for label in chart.labels]
    places, unit = np.array([period.place for period in periods]), periods[0].unit
    is_counted = bool(own) and all(period.kind == "number" for period in own)
    if is_counted:
        shipments = np.array([period.place for period in own])
        named = period_of(f"{' '.join(header_key(columns.period)).strip()} 1")
        own_unit = own[0].unit if own[0].unit != "periods" or not named else named.unit
    elif own:
        shipments, _, own_unit = on_one_clock(chart.reading, chart.labels, sorted(set(chart.labels)), restarts)
        shipments = shipments - shipments.min()
    else:
        shipments, own_unit = ranks, unit
    if "periods" not in (unit, own_unit) and unit != own_unit:
        chart.reading.refuse(f"the shipments are by {own_unit}, and the returns by {unit}. Give both in one unit.")
    clock = Clock(shipments, places, own_unit if unit == "periods" else unit)
    if any(period.kind == "age" for period in periods) or _is_by_age(chart, clock):
        return clock, True
    return clock if is_counted else _in_turn(chart, clock), False


def _is_by_age(chart: Chart, clock: Clock) -> bool:
    """By the calendar, later shipments lack the first columns. By age they lack the last."""
    later = (clock.shipments - clock.shipments.min())[:, None]
    lacks_first, lacks_last = clock.columns - clock.columns.min() < later, clock.columns.max() - clock.columns < later
    if not later.any():
        return bool(clock.columns.min() <= 1)
    has_blanks = np.isnan(chart.returns).any()
    for is_marked in (chart.returns > 0, ~np.isnan(chart.returns))[:: -1 if has_blanks else 1]:
        first, last = is_marked[lacks_first].mean(), is_marked[lacks_last].mean()
        if first != last or (first > 0.5 and (chart.returns[lacks_first] > 0).any()):
            return bool(first > min(last, 0.5))
    chart.reading.refuse(
        "the chart does not show whether its columns count the periods of the calendar or those in service. Name "
        'them as dates, or as "Age 1", "Age 2" and so on.'
    )


def _require_shipped_first(chart: Chart, elapsed: np.ndarray, names: list[str]) -> None:
    reading, is_early = chart.reading, (chart.returns > 0) & (elapsed < 0)
    reading.source.require(
        np.sum(is_early, 1) == 0,
        lambda row: f"there are returns in {quoted(names[is_early[row].argmax()])}, before the shipment. Mend it.",
    )
    if ((chart.returns > 0) & (elapsed == 0)).any() and reading.options.shipped_at in (None, "end"):
        reading.refuse(
            "some systems came back in the period of their shipment, and nothing can fail at age 0.",
            Offer("if shipments are spread over their period, so that such a return has age 0.5", shipped_at="middle"),
            Offer("if they leave at its start, so that it has age 1", shipped_at="start"),
        )


def _watched_by_calendar(chart: Chart, clock: Clock, elapsed: np.ndarray, step: int) -> np.ndarray:
    reading, first = chart.reading, elapsed.min(1)
    youngest = elapsed[chart.returns > 0].min(initial=first.max())
    reading.source.require(
        first - step < max(youngest, 1),
        lambda _: (
            "the chart has no columns for the first periods after this shipment, so its early returns are unknown. "
            "Add those columns, with 0 for none, or remove the row."
        ),
    )
    if np.ptp(np.diff(clock.columns)):
        reading.warn("some periods have no column in the chart, and were read as having no returns.")
    # A sheet that is laid out for the whole year has empty columns for the months to come.
    last = clock.columns[~np.isnan(chart.returns).all(0)].max(initial=clock.columns.min())
    if np.isnan(chart.returns).all():
        last = clock.columns.max()
    elif last < clock.columns.max():
        reading.warn("the last columns of the chart are empty, and were read as still to come. Write 0 for no returns.")
    return last - clock.shipments


def _watched_by_age(chart: Chart, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """The chart ends with its latest entry. In one with no blanks, a 0 may stand for a period that is still to come."""
    reading, has_blanks = chart.reading, np.isnan(chart.returns).any()
    when = clock.shipments[:, None] + clock.columns
    is_entry = ~np.isnan(chart.returns) if has_blanks else chart.returns > 0
    now = when[is_entry].max(initial=when.min(0).max() if not has_blanks else when.min())
    if not has_blanks and (when > now).any():
        reading.warn(
            "the zeros at the ends of the later rows were read as ages not yet reached. Leave such cells blank, to "
            "show where each row ends."
        )
    reading.notes.append("its columns as ages")
    watched = np.where(when <= now, clock.columns, 0).max(1)
    return watched, np.maximum(now - clock.shipments - watched, 0)


def _within_warranty(chart: Chart, ages: ChartAges, names: list[str]) -> ChartAges:
    """Once a warranty has run out nothing comes back, which must not be taken for survival."""
    reading, limit, returns = chart.reading, chart.reading.options.warranty, np.nan_to_num(chart.returns)
    if limit is not None:
        is_late = (returns > 0) & (ages.lower >= limit)
        reading.source.require(
            np.sum(is_late, 1) == 0,
            lambda row: (
                f"there are returns in {quoted(names[is_late[row].argmax()])}, after the warranty of {limit:g} "
                f"{ages.unit}. Remove them, or give a longer warranty."
            ),
        )
        reading.notes.append(f"no system watched beyond age {limit:g}")
        beyond = np.maximum(ages.watched - limit, 0)
        upper, watched = np.minimum(ages.upper, limit), np.minimum(ages.watched, limit)
        return ages._replace(upper=upper, watched=watched, unwatched=ages.unwatched + beyond)
    is_watched = (ages.upper > 0) & (ages.upper <= ages.watched[:, None])
    oldest = ages.upper[returns > 0].max(initial=0)
    is_last, is_beyond = is_watched & (ages.upper == oldest), is_watched & (ages.upper > oldest)
    exposure = np.broadcast_to(np.nan_to_num(chart.shipped)[:, None], returns.shape)
    expected = returns[is_last].sum() * exposure[is_beyond].sum() / max(exposure[is_last].sum(), 1)
    is_blank = np.isnan(chart.returns)
    is_band = is_beyond.sum() > 2 and is_blank[is_beyond].all() and not is_blank[is_watched & ~is_beyond].any()
    if oldest and (is_band or expected >= _MISSED):
        reading.refuse(
            f"the returns stop at an age of {oldest:g} {ages.unit}, though older systems are in the chart.",
            Offer("if later failures are not recorded", warranty=f"{oldest:g}"),
            Offer("if none failed later", warranty=f"{ages.watched.max():g}"),
        )
    if is_blank[is_watched].any():
        reading.notes.append("blanks after a shipment as no returns")
    return ages
