"""How a real table was censored and masked, as estimated from the table itself."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from ..data import FOUND_DOWN, RIGHT, Table
from ..likelihood import Model, symmetric_chances
from ..structure import Structure


def censoring_after(table: Table, ages: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The ages at which watching would have ended, for systems that failed at these.

    They are drawn from the Kaplan-Meier estimate of the censoring, as in the conditional bootstrap.
    """
    is_censored, counts = table._status == RIGHT, table._count
    ends, number = np.unique(table._time[is_censored], return_inverse=True)
    censored = np.bincount(number, counts[is_censored], len(ends))

    def later_than_each_end(times: np.ndarray) -> np.ndarray:
        return np.bincount(np.searchsorted(ends, times), counts, len(ends) + 1)[::-1].cumsum()[::-1][1:]

    remaining = later_than_each_end(np.where(is_censored, table._time, table._window()[1]))
    remaining = remaining - later_than_each_end(table._entry)
    hazard = np.append(0, np.cumsum(np.log1p(censored / np.maximum(remaining, 1e-30))))
    level = hazard[np.searchsorted(ends, ages)] + rng.exponential(size=len(ages))
    return np.append(ends, np.inf)[np.searchsorted(hazard[1:], level)]


class MaskingHabit:
    """The chance of reporting each set of causes: the same at all ages, and for every cause in the set."""

    def __init__(self, table: Table, names: Sequence[str], structure: Structure) -> None:
        patterns, is_member = table._patterns, np.isin(names, structure.components)[:, None]
        causes, true_cause = table._flags(patterns.causes, names), table._flags(patterns.true_cause, names)
        reported = np.where(true_cause.any(0), true_cause, causes | (~causes.any(0) & is_member))
        counts = np.bincount(table._pattern, table._count, len(patterns.status))
        counts = counts * ~np.isin(patterns.status, (RIGHT, FOUND_DOWN))
        self.sets, number = np.unique(reported[:, counts > 0], axis=1, return_inverse=True)
        self.ends = np.cumsum(
            self.sets * symmetric_chances(self.sets, np.bincount(number.ravel(), counts[counts > 0])), 1
        )

    def draw(self, is_cause: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The candidates, from [component, system] flags."""
        chosen, uniform = np.full(is_cause.shape[1], -1), rng.random(is_cause.shape[1])
        for ends, is_own in zip(self.ends, is_cause, strict=True):
            chosen[is_own] = np.searchsorted(ends, uniform[is_own], side="right")
        return is_cause | np.pad(self.sets, ((0, 0), (0, 1))).take(chosen, 1)


def modelled_reports(
    model: Model, structure: Structure, is_cause: np.ndarray, life: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The candidates, by the chances of the model's own masking, among the sets that the structure allows."""
    reporting, found = model._reporting, is_cause.copy()
    for name, lifetime, is_own in zip(model.components, model._lifetimes, is_cause, strict=True):
        if reporting and (sets := reporting.sets_of(name)):
            is_allowed = [[set(members) <= set(structure.components)] for members in sets]
            chances = np.array(reporting.chances_of(name, lifetime, jnp.asarray(life)))[:, is_own] * is_allowed
            chosen = np.sum(rng.random(chances.shape[1]) * chances.sum(0) > np.cumsum(chances, 0), 0)
            found[:, is_own] = reporting._replace(sets=sets).membership(model.components).T[:, chosen]
    return found


def resolved_share(table: Table) -> float:
    """Of the masked failures, those whose true cause is known."""
    is_masked = (table._patterns.causes[table._pattern].sum(1) != 1) & ~np.isin(table._status, (RIGHT, FOUND_DOWN))
    counts = table._count * is_masked
    return float(counts @ table._patterns.true_cause[table._pattern].any(1) / max(counts.sum(), 1))
