"""Simulated samples as tables."""

from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from .._arrays import is_traced
from .._arrival import ARRIVAL
from .._errors import DataError
from .._limits import check_memory
from ..model import Model
from ..reading import read_for, read_with, spell
from ..table import INTERVAL, STATUSES, LifeData, Table
from ._conditions import At, Conditions, step_starts
from ._dated_cells import with_ages
from ._design import Design, Seed, check_count, check_key, check_seed, is_key, key_of
from ._draw import MOST_REDRAWS, draw_records
from ._masking import Masking
from ._observation import Mixture, Observation


def simulate(
    truth: Model,
    n: int,
    *,
    observation: Observation | Mixture | None = None,
    masking: Masking | None = None,
    examined: float = 0.0,
    seed: Seed = 0,
    resolved: float = 0.0,
    at: At = None,
) -> Table:
    """Draws `n` systems from `truth`, a model with values.

    By default each is watched until it fails, and the cause is known. `examined` is the share of systems of which
    the state of every component is recorded, and `resolved` that of masked failures whose cause is found later;
    of all failures, if the masking has wrong diagnoses. `at` has lists of covariates, such as
    {"celsius": [40, 60, 80]}, which the systems take in turn; a value may be a `StressProfile`. The same seed, a
    number or a JAX key, gives the same table.
    """
    design = Design.checked(truth, observation, masking, examined, resolved, at)
    if is_traced(design, seed):
        raise DataError("simulate gives a table, so it takes no values that JAX traces. Use jm.draw and jm.solve.")
    return Table(
        as_table(design, check_count("n", n), check_key(seed) if is_key(seed) else key_of(check_seed(seed), 0))
    )


_sample = jax.jit(draw_records, static_argnums=1)


def as_table(design: Design, size: int, key: Array) -> LifeData:
    check_memory("n", size, 200 + 16 * len(design.truth.components))
    design.check_size(size)
    records = jax.tree.map(np.asarray, _sample(design, size, key))
    check_times(records.time)

    spelt = partial(spell, design.truth.components)
    is_interval = records.status == INTERVAL
    columns = {
        "time": np.select([is_interval, records.time > ARRIVAL], [records.lower, records.time], 0.0),
        "status": np.array(STATUSES, object)[records.status],
    }
    if design.has_intervals:
        columns["upper"] = np.where(is_interval, records.time, np.nan)
    columns["causes"] = spelt(records.causes)
    if design.records_states:
        columns |= {"known_failed": spelt(records.failed), "known_working": spelt(records.working)}
    if records.windows is not None:
        names, (lower, upper) = design.truth.components, records.windows
        columns["known_failed"] = with_ages(spell(names, records.failed & (upper == 0)), names, upper > 0, lower, upper)
    if design.gives("entry"):
        columns["entry"] = records.entry
    if records.right_truncation is not None:
        columns["right_truncation"] = np.where(np.isinf(records.right_truncation), np.nan, records.right_truncation)
    if design.resolved > 0:
        columns["resolved"] = spelt(records.resolved)
    frame = pd.DataFrame(columns)
    if (conditions := design.conditions) is not None and design.has_steps:
        frame = _in_stretches(frame, conditions, records.time)
        return read_with(frame, {"columns": {"id": "id"}}, design.truth.components).named("simulated data")
    if conditions is not None:
        frame = frame.join(conditions.frame.iloc[conditions.rows(size)].reset_index(drop=True))
    return read_for(frame, design.truth.components).named("simulated data")


def _in_stretches(systems: pd.DataFrame, conditions: Conditions, end: np.ndarray) -> pd.DataFrame:
    """With a row for each step of stress that a system began. All but the last are survived."""
    if "id" in conditions.frame:
        raise DataError("at: with a profile of stress, id is a column of the table itself. Rename the covariate.")
    starts = np.asarray(step_starts(conditions, len(systems)))
    ends = np.column_stack([starts[:, 1:], np.full(len(starts), np.inf)])
    system, step = np.nonzero((starts < end[:, None]) & (ends > starts))
    is_survived = ends[system, step] < end[system]
    rows = systems.iloc[system].reset_index(drop=True)
    rows = rows.mask(np.broadcast_to(is_survived[:, None], rows.shape))
    rows.loc[is_survived, "time"], rows.loc[is_survived, "status"] = ends[system, step][is_survived], "right"
    rows.insert(0, "id", system + 1)
    rows.insert(1, "entry", starts[system, step])
    return rows.join(conditions.frame.iloc[conditions.rows(len(systems))[system, step]].reset_index(drop=True))


def check_times(time: np.ndarray) -> None:
    if np.isnan(time).any():
        raise DataError(
            f"in {MOST_REDRAWS:,} draws, hardly any system was working and under observation at its entry age, or "
            "failed by its right truncation; or a family's formula gave no number. Use an earlier entry or a later "
            "limit, or check the formula."
        )
    if time.max() > 1e100 or ((time < 1e-100) & (time != ARRIVAL)).any():
        raise DataError(
            f"the truth gives ages from {time.min():.3g} to {time.max():.3g}, outside 1e-100 to 1e100. "
            "If some systems never fail, give the observation a stop_time."
        )
