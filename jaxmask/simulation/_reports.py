"""Which sets of causes are reported: by the fit's own masking, or as inferred from the table."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..model import Model, lifetimes_of, reporting_of, symmetric_chances
from ..structure import Structure, system_life
from ..table import FOUND_DOWN, RIGHT, LifeData, distinct


class SymmetricMasking(NamedTuple):
    """The most likely chance of reporting each set, if that is the same at all ages and for every cause in the set."""

    sets: np.ndarray  # [component, set] flags
    cumulative: np.ndarray  # [cause, set]

    @staticmethod
    def of(table: LifeData, weight: np.ndarray, names: Sequence[str], structure: Structure) -> "SymmetricMasking":
        """`weight` is the number of systems to count for each of the table's patterns."""
        patterns, is_member = table.patterns, np.isin(names, structure.components)[:, None]
        causes, true_cause = table.flags(patterns.causes, names), table.flags(patterns.true_cause, names)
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


def has_report(table: LifeData) -> np.ndarray:
    """By pattern."""
    return ~np.isin(table.patterns.status, (RIGHT, FOUND_DOWN))


def is_masked(table: LifeData) -> np.ndarray:
    """By pattern."""
    return has_report(table) & (table.patterns.causes.sum(1) != 1)


def reported_cuts(table: LifeData, weight: np.ndarray, names: Sequence[str], structure: Structure) -> np.ndarray:
    """Flags the masked patterns, if each reports a minimal cut that is known to be down, as `CutMasking` does."""
    causes, failed = (table.flags(flags, names) for flags in (table.patterns.causes, table.patterns.failed))
    is_cut = ~system_life(structure, dict(zip(names, ~causes, strict=True)), np) & (causes <= failed).all(0)
    is_own = is_masked(table) & (weight > 0)
    is_rule = is_cut[is_own].all() and (minimal_cut(structure, names, causes) == causes)[:, is_own].all()
    return is_own & is_rule


def minimal_cut(structure: Structure, names: Sequence[str], is_down: np.ndarray) -> np.ndarray:
    """Restores in turn each component that the failure does not need."""
    cut = is_down.copy()
    for j in np.flatnonzero(cut.any(1)):
        was_down, cut[j] = cut[j].copy(), False
        cut[j] = was_down & system_life(structure, dict(zip(names, ~cut, strict=True)), np)
    return cut


def modelled_reports(
    model: Model,
    structure: Structure,
    is_cause: np.ndarray,
    is_down: np.ndarray,
    life: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The candidates, by the chances of the model's own masking, and the systems that report a cut that is down."""
    reporting, listed = reporting_of(model), np.full(len(life), -1)
    if reporting is None:
        return is_cause, listed >= 0
    can_report, membership = reporting.can_report(structure), reporting.membership(model.components)
    for name, lifetime, is_own in zip(model.components, lifetimes_of(model), is_cause, strict=True):
        numbers = np.array(reporting.numbers_of(name), int)
        if can_report[numbers].any():
            chances = np.array(reporting.chances_of(name, lifetime, jnp.asarray(life)))[:, is_own]
            cumulative = np.cumsum(chances * can_report[numbers, None], 0)
            listed[is_own] = numbers[np.sum(rng.random(chances.shape[1]) * cumulative[-1] > cumulative, 0)]
    # Overlapping cuts have the one chance of their union, and the states decide which of them is reported.
    for place, (_, union) in enumerate(reporting.cuts, len(reporting.sets)):
        is_in_cut = membership[place]
        listed[(listed == union) & is_down[is_in_cut].all(0) & is_cause[is_in_cut].any(0)] = place
    in_set = np.pad(membership, ((0, 1), (0, 0))).T[:, listed]
    return np.where(listed >= 0, in_set, is_cause), listed >= len(reporting.sets)


def resolved_share(table: LifeData) -> float:
    """Of the masked failures, those whose true cause is known."""
    counts = table.count * is_masked(table)[table.pattern]
    return float(counts @ table.patterns.true_cause[table.pattern].any(1) / max(counts.sum(), 1))


def resolved_shares(table: LifeData, names: Sequence[str], usual: Structure, reported: np.ndarray) -> np.ndarray:
    """For the [component, system] flags of new reports, the share of the table's same reports that were resolved.

    Where diagnoses can be wrong, single causes are checked too, and some reports may be checked far more than others.
    """
    if "resolved" not in table.frame:
        return np.zeros(reported.shape[1])
    patterns, causes = table.patterns, table.flags(table.patterns.causes, names)
    is_member = np.array([np.isin(names, own.components) for own in (*table.systems, usual)]).T[:, patterns.system]
    sets = np.where(causes.any(0), causes, is_member)
    number, first = distinct(list(np.hstack([sets, reported])))
    of_row, of_system = number[table.pattern], number[sets.shape[1] :]
    counts = table.count * has_report(table)[table.pattern]
    # A cause that is known by its age is drawn with the examinations.
    is_resolved = np.take(patterns.true_cause.any(1), table.pattern) & table.frame["resolved"].notna().to_numpy()
    failures, resolved = (np.bincount(of_row, own, len(first)) for own in (counts, counts * is_resolved))
    overall = resolved.sum() / max(failures.sum(), 1)
    return np.divide(resolved, failures, out=np.full(len(first), overall), where=failures > 0)[of_system]
