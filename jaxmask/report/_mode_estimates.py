"""Each failure mode as if it acted alone: from the data with no family, and from a model.

Both come from the rate at which the mode brings working systems down, its cause-specific hazard. For a component in
series that is the component's own hazard. A redundant one fails unseen, so its own life is not what the data show.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..diagnostics import Empirical
from ..likelihood import cause_shares, cumulative_hazards
from ..model import Conditions, Model, has_frailty
from ..reading import read
from ..structure import is_series_system
from ..table import EXACT, RIGHT, LifeData, life_data

_SURE = 1 - 1e-9
_MOST_STEPS = 300
_NODES = 400


class ModePoints(NamedTuple):
    """By age of failure."""

    age: np.ndarray
    failed: np.ndarray  # the product-limit estimate
    position: np.ndarray  # where it is drawn
    known: np.ndarray  # the number of failures that are surely the mode's
    shared: np.ndarray  # its part of those that are masked
    chance: np.ndarray  # the mean chance of those that it has a part of


def has_own_lives(model: Model) -> bool:
    """Whether each mode acts on the system as its component's life says: in series, with nothing shared."""
    return is_series_system(model.structure) and not has_frailty(model)


def mode_points(table: LifeData, seen: Empirical, chances: np.ndarray) -> ModePoints:
    """`seen` is the estimate for the table's systems, and `chances` says by row how likely this mode was the cause.

    With known causes and ages it is the Kaplan-Meier estimate in which other modes are suspensions.
    """
    rows = np.flatnonzero(table.status != RIGHT)
    counts, chances = table.with_unit_weights().weighted_count[rows], chances[rows]
    lower, upper = (end[rows] for end in table.window())
    is_exact, last = table.status[rows] == EXACT, np.searchsorted(seen.age, upper, "right")
    first = np.where(is_exact, np.searchsorted(seen.age, upper), np.searchsorted(seen.age, lower, "right"))
    before = np.append(0, seen.failed[:-1])
    drops = np.nan_to_num(seen.failed - before)

    def spread(numbers: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Each row's number over the steps in its window, in proportion to their masses."""
        running = np.append(0, np.cumsum(masses))
        room = running[last] - running[first]
        weights = np.divide(numbers, room, out=np.zeros(len(rows)), where=room > 1e-13)
        changes = np.bincount(first, weights, len(running)) - np.bincount(last, weights, len(running))
        return masses * np.cumsum(changes)[:-1].clip(0)

    # Within an interval, a failure of this mode more likely came where the mode has more of the failures.
    share, masses = np.full(len(drops), 0.5), drops
    for _ in range(1 if is_exact.all() else _MOST_STEPS):
        own, others = spread(counts * chances, drops * share), spread(counts * (1 - chances), drops * (1 - share))
        masses, share = drops * share, np.divide(own, own + others, out=np.zeros(len(own)), where=own + others > 0)
    is_shared = (chances > 0) & (chances < _SURE)
    known, shared, candidates = (
        spread(counts * part, masses) for part in (chances >= _SURE, chances * is_shared, is_shared)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = ((seen.failed - before) / (1 - before)).clip(0, 1)
        # At a tie the other modes' systems are at risk throughout. Within an interval they leave on the way.
        spared = 1 - hazard * share if is_exact.all() else (1 - hazard) ** share
        failed, chance = 1 - np.cumprod(spared), shared / candidates
    position = (failed + np.append(0, failed[:-1])) / 2 if is_exact.all() else failed
    return ModePoints(seen.age, failed, position, known, shared, chance)


def modelled_modes(model: Model, ages: np.ndarray, at: Conditions | None) -> np.ndarray:
    """[age, component]: the share failed, from the integral of its share of the failures over the system's H."""
    edges = np.geomspace(ages[0] / 1e3, ages[-1], _NODES)
    middles = np.sqrt(edges * np.append(edges[0] / 2, edges[:-1]))
    table = life_data(read({"time": middles}))
    table = replace(table, frame=table.frame.assign(**at or {}))
    steps = np.diff(cumulative_hazards(model, table, edges), prepend=0)
    integrals = np.cumsum(steps[:, None] * np.nan_to_num(cause_shares(model, table, np.arange(_NODES))), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = [np.interp(np.log(ages), np.log(edges), np.log(own)) for own in integrals.T]
    return -np.expm1(-np.exp(np.transpose(logs)))
