"""Rows at age 0, which only a model with a share that is dead on arrival can tell from nothing."""

import jax.numpy as jnp
import numpy as np

from .._arrival import ARRIVAL
from .._errors import quoted, warn
from ..model import Model, dead_on_arrival
from ..table import EXACT, INTERVAL, LEFT, RIGHT, STATUSES, LifeData
from ._packed import RowArrays

_WAY_OUT = "If units can be dead on arrival, use a family such as DeadOnArrival(Weibull)."

FOUND_ON_ARRIVAL = "For what a test on arrival showed, use the status found_down, with known_failed and known_working."


def with_arrivals(model: Model, table: LifeData) -> LifeData:
    """A failure at age 0 is one by `ARRIVAL`, and a system that works at age 0 has outlived that."""
    if not dead_on_arrival(model):
        return table
    table = table.with_status((table.time == ARRIVAL) & (table.status == EXACT), LEFT)
    return table.after_arrival()


def rows_with_arrivals(rows: RowArrays) -> RowArrays:
    """The same for packed rows."""
    status = jnp.where((rows.time > 0) & (rows.time <= ARRIVAL) & (rows.status == EXACT), np.int8(LEFT), rows.status)
    has_arrived = (rows.time == 0) & ((rows.status == RIGHT) | (rows.status == INTERVAL))
    return rows._replace(time=jnp.where(has_arrived, ARRIVAL, rows.time), status=status)


def warn_of_states_on_arrival(model: Model, table: LifeData) -> None:
    if not (names := dead_on_arrival(model)):
        return
    says_working = table.flags(table.patterns.working, names).any(0) & (table.patterns.status == EXACT)
    for row in np.flatnonzero((table.time == ARRIVAL) & says_working[table.pattern])[:1]:
        warn(
            f"{table.source.place(int(row))}: parts that are dead on arrival count as failing one after another, so "
            f"known_working in a failure at age 0 says only that they were not the first. {FOUND_ON_ARRIVAL}"
        )


def check_arrivals(model: Model, table: LifeData) -> None:
    if dead_on_arrival(model) or table.time.min(initial=np.inf) > ARRIVAL:
        return
    table.source.require(
        table.time != ARRIVAL,
        lambda row: (
            f"time is 0 and status is {STATUSES[table.status[row]]}, but in this model no lifetime ends at age 0. If "
            f"it failed before the first reading, give that reading's age with the status left. {_WAY_OUT}"
        ),
    )
    is_found_down = table.patterns.failed.any(1) & (table.patterns.status == RIGHT)
    table.source.require(
        ~((table.time == 0) & is_found_down[table.pattern]),
        lambda row: (
            f"known_failed is {quoted(table.frame['known_failed'].iloc[row])} at time 0, but in this model no lifetime "
            f"ends at age 0. Give the age of the inspection. {_WAY_OUT}"
        ),
    )
