"""Which sets of causes are reported: by the fit's own masking, or as inferred from the table."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..data import FOUND_DOWN, RIGHT, Table
from ..likelihood import Model, symmetric_chances
from ..structure import Structure


class SymmetricMasking(NamedTuple):
    """The most likely chance of reporting each set, if that is the same at all ages and for every cause in the set."""

    sets: np.ndarray  # [component, set] flags
    cumulative: np.ndarray  # [cause, set]

    @staticmethod
    def of(table: Table, weight: np.ndarray, names: Sequence[str], structure: Structure) -> "SymmetricMasking":
        """`weight` is the number of systems to count for each of the table's patterns."""
        patterns, is_member = table._patterns, np.isin(names, structure.components)[:, None]
        causes, true_cause = table._flags(patterns.causes, names), table._flags(patterns.true_cause, names)
        reported = np.where(true_cause.any(0), true_cause, causes | (~causes.any(0) & is_member))
        weight = weight * has_report(table)
        sets, number = np.unique(reported[:, weight > 0], axis=1, return_inverse=True)
        chances = symmetric_chances(sets, np.bincount(number.ravel(), weight[weight > 0]))
        return SymmetricMasking(sets, np.cumsum(sets * chances, 1))

    def draw(self, is_cause: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The candidates, from [component, system] flags."""
        chosen, uniform = np.full(is_cause.shape[1], -1), rng.random(is_cause.shape[1])
        for cumulative, is_own in zip(self.cumulative, is_cause, strict=True):
            chosen[is_own] = np.searchsorted(cumulative, uniform[is_own], side="right")
        return is_cause | np.pad(self.sets, ((0, 0), (0, 1))).take(chosen, 1)


def has_report(table: Table) -> np.ndarray:
    """By pattern."""
    return ~np.isin(table._patterns.status, (RIGHT, FOUND_DOWN))


def is_masked(table: Table) -> np.ndarray:
    """By pattern."""
    return has_report(table) & (table._patterns.causes.sum(1) != 1)


def reported_cuts(table: Table, weight: np.ndarray, names: Sequence[str], structure: Structure) -> np.ndarray:
    """Flags the masked patterns, if each reports a minimal cut that is known to be down, as `CutMasking` does."""
    causes, failed = (table._flags(flags, names) for flags in (table._patterns.causes, table._patterns.failed))
    is_cut = ~structure._life(dict(zip(names, ~causes, strict=True)), np) & (causes <= failed).all(0)
    is_own = is_masked(table) & (weight > 0)
    is_rule = is_cut[is_own].all() and (minimal_cut(structure, names, causes) == causes)[:, is_own].all()
    return is_own & is_rule


def minimal_cut(structure: Structure, names: Sequence[str], is_down: np.ndarray) -> np.ndarray:
    """Restores in turn each component that the failure does not need."""
    cut = is_down.copy()
    for j in np.flatnonzero(cut.any(1)):
        was_down, cut[j] = cut[j].copy(), False
        cut[j] = was_down & structure._life(dict(zip(names, ~cut, strict=True)), np)
    return cut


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
    counts = table._count * is_masked(table)[table._pattern]
    return float(counts @ table._patterns.true_cause[table._pattern].any(1) / max(counts.sum(), 1))
