"""The system's distribution function with no model: median ranks, Kaplan-Meier or Turnbull."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._arrival import ARRIVAL
from .._errors import warn
from ..reading import TableLike, read
from ..structure import Structure, component, parse
from ..table import EXACT, RIGHT, LifeData, life_data

_MOST_STEPS = 5000
_ALL = 1 - 1e-4  # a hazard that EM is taking to 1


class Empirical(NamedTuple):
    method: str
    age: np.ndarray
    failed: np.ndarray  # the share that has failed by each age; NaN where late entry leaves it open
    position: np.ndarray  # where each is drawn as a point


def empirical(table: LifeData, warns: bool = True) -> Empirical:
    """A product-limit estimate. Where failures are known only within intervals, EM shares them out."""
    way_out = "Only a family says how many systems fail beyond the limits."
    table.refuse_sampling("an estimate with no model", way_out, ["right_truncation"])
    table = (table.after_arrival() if (table.time == ARRIVAL).any() else table).with_unit_weights().merged()
    status, counts, (lower, upper) = table.status, table.weighted_count, table.window()
    is_exact, is_vague = status == EXACT, (status != EXACT) & (status != RIGHT)
    # Mass lies only where an end follows a start with none between. An entry acts as an end (Frydman, 1994).
    ends = np.unique(np.concatenate([upper[status != RIGHT], table.entry[table.entry > 0]]))
    has_mass = np.isin(ends, upper[is_exact]) | np.isin(
        np.arange(len(ends)), np.searchsorted(ends, lower[~is_exact], "right")
    )
    ages = ends[has_mass]
    first, last, entry = (np.searchsorted(ages, x, "right") for x in (lower, upper, table.entry))

    def totals(index: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(index, weights, len(ages) + 1)

    def from_each_on(values: np.ndarray) -> np.ndarray:
        return np.cumsum(values[::-1])[::-1]

    known = totals(last[is_exact] - 1, counts[is_exact])[:-1]
    watched = from_each_on(totals(first, counts * (status == RIGHT)) - totals(entry, counts))[1:]
    first, last, counts = first[is_vague], last[is_vague], counts[is_vague]
    working, failures, hazard = np.linspace(1, 0.5, len(ages) + 1), known, np.zeros(len(ages))
    for _ in range(_MOST_STEPS):
        weights = counts / np.maximum(working[first] - working[last], 1e-12)
        failures = known - np.diff(working) * np.cumsum(totals(first, weights) - totals(last, weights))[:-1].clip(0)
        hazard = failures / np.maximum(from_each_on(failures) + watched, np.maximum(failures, 1e-300))
        before, working = working, np.append(1, np.cumprod(1 - hazard * (1 - 1e-9 * is_vague.any())))
        if np.abs(working - before).max() < 1e-9:
            break
    is_step, failed = (known > 0) | (failures > 1e-3), 1 - working
    last_entry = table.entry[table.count > 0].max(initial=0)
    # Systems that enter later show that not all have failed, though all that were watched did.
    emptied = np.flatnonzero(is_step & (hazard > _ALL) & (ages <= last_entry))
    if len(emptied):
        failed[emptied[0] + 1 :] = np.nan
    if warns:
        _warn_of_gaps(table, ages[emptied])
    if is_vague.any():
        return Empirical("Turnbull", ages[is_step], failed[1:][is_step], failed[1:][is_step])
    if (
        is_exact.all() and not table.entry.any() and table.weight is None
    ):  # Benard's approximation, at the middle rank of any ties
        ranks = np.cumsum(known) - (known - 1) / 2
        return Empirical("median ranks", ages, failed[1:], (ranks - 0.3) / (known.sum() + 0.4))
    return Empirical("Kaplan-Meier", ages[is_step], failed[1:][is_step], ((failed[1:] + failed[:-1]) / 2)[is_step])


def _warn_of_gaps(table: LifeData, emptied: np.ndarray) -> None:
    """`emptied` are the ages at which all the systems under observation failed, before others entered."""
    is_real = table.count > 0
    entry, end = table.entry[is_real], np.fmax(table.time, table.upper)[is_real]
    if len(emptied):
        warn(
            f"every system under observation at the age {emptied[0]:.6g} failed, and others entered only later, so "
            "the data alone give no reliability from there on. For that of systems that reach the age "
            f"{entry[entry >= emptied[-1]].min():.6g}, keep the rows that end later, and raise their entry to it."
        )
        return
    order = np.argsort(entry)
    watched_until, next_entry = np.maximum.accumulate(end[order])[:-1], entry[order][1:]
    if len(gaps := np.flatnonzero(next_entry > watched_until)):
        others = f", or in {len(gaps) - 1} more such spans" * (len(gaps) > 1)
        warn(
            f"no system was under observation between the ages {watched_until[gaps[0]]:.6g} and "
            f"{next_entry[gaps[0]]:.6g}{others}. The estimate with no model takes it that none fail then, so its "
            "reliability at later ages may be too high."
        )


LATE_ENTRY = 0.1  # of the median age at failure: a first entry beyond this is worth a word


def nonparametric(structure: Structure | str, data: TableLike) -> pd.DataFrame:
    """The reliability of the `system` at each age of failure, and that of a `component` if all are alike.

    The first is the product-limit or Turnbull estimate. The second is the reliability at which identical, independent
    components would give it. Causes and states are not used, so masking does not matter. Both are NaN from an
    age at which every system under observation failed, if others entered later.

    It is the estimator of Bhattacharya and Samaniego, which Rodrigues et al. compare with in section IV.
    """
    structure, table = parse(structure) if isinstance(structure, str) else component(structure), life_data(read(data))
    table.source.require(
        table.has_system(structure),
        lambda _: f"this row's system is not {structure}. Give the rows of one structure at a time.",
    )
    seen, signature = empirical(table), structure.signature()
    first_entry = table.entry[table.count > 0].min(initial=np.inf)
    if len(seen.age) and first_entry > LATE_ENTRY * np.median(seen.age):
        warn(
            f"no system was under observation before the age {first_entry:.6g}, so this is the reliability of systems "
            "that reach that age. It is too high, for the components too, if any can fail earlier."
        )
    # On logit scales the reliability polynomial is so nearly straight that a table inverts it to 1e-8.
    odds, size = np.linspace(-25, 25, 50_001), len(signature)
    fatal = [(share, i) for i, share in enumerate(signature) if share > 0]
    working = sum(share * special.bdtrc(size - i - 1, size, special.expit(odds)) for share, i in fatal)
    failed = sum(share * special.bdtrc(i, size, special.expit(-odds)) for share, i in fatal)
    curve = np.log(np.maximum(working, 1e-300)) - np.log(np.maximum(failed, 1e-300))
    system = np.where(seen.failed > 1 - 1e-8, 0.0, 1 - seen.failed)
    own = np.where(system == 0, 0.0, special.expit(np.interp(special.logit(system), curve, odds)))
    return pd.DataFrame({"system": system, "component": own}, pd.Index(seen.age * (seen.age > ARRIVAL), name="time"))
