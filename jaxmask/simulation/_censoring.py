"""When the observation of each system of a table ends, as inferred from the table."""

from typing import NamedTuple

import numpy as np

from ..table import EXACT, RIGHT, LifeData

_MOST_STAGES = 100  # with more, censoring at given ages is close to censoring at given failures, and much faster


class KaplanMeier(NamedTuple):
    """The product-limit estimate of the law of an age. What is left after the last of `ages` lies at infinity."""

    ages: np.ndarray
    cumulative_hazard: np.ndarray

    @staticmethod
    def of(age: np.ndarray, is_event: np.ndarray, count: np.ndarray, entry: np.ndarray | None = None) -> "KaplanMeier":
        """Where not `is_event`, the age is a lower bound, and the row is not at risk at that very age."""
        ages, number = np.unique(age[is_event], return_inverse=True)
        events = np.bincount(number, count[is_event], len(ages))

        def later_than_each_age(times: np.ndarray) -> np.ndarray:
            return np.bincount(np.searchsorted(ages, times), count, len(ages) + 1)[::-1].cumsum()[::-1][1:]

        remaining = later_than_each_age(age) - (0 if entry is None else later_than_each_age(entry))
        return KaplanMeier(ages, np.cumsum(np.log1p(events / np.maximum(remaining, 1e-30))))

    def draw_from(self, least: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Ages that are at least these."""
        reached = np.append(0, self.cumulative_hazard)[np.searchsorted(self.ages, least)]
        level = reached + rng.exponential(size=len(least))
        return np.append(self.ages, np.inf)[np.searchsorted(self.cumulative_hazard, level)]


class Withdrawals(NamedTuple):
    """Progressive type II censoring: survivors are taken off at given failures. With one stage it is plain type II."""

    has_row: np.ndarray  # flags the rows of the test
    failures: np.ndarray  # [stage]: the number of failures by then
    withdrawn: np.ndarray  # [stage]

    @staticmethod
    def of(table: LifeData, has_row: np.ndarray) -> "Withdrawals | None":
        """None unless every survivor leaves at the very age of one failure."""
        is_present = has_row & (table.count > 0)
        is_failure, is_survivor = (is_present & (table.status == status) for status in (EXACT, RIGHT))
        if not is_survivor.any() or (is_present & ~is_failure & ~is_survivor).any() or table.entry[is_present].any():
            return None
        stages, stage = np.unique(table.time[is_survivor], return_inverse=True)
        if len(stages) > _MOST_STAGES:
            return None
        ages = np.sort(np.repeat(table.time[is_failure], table.count[is_failure].astype(int)))
        before, through = np.searchsorted(ages, stages), np.searchsorted(ages, stages, side="right")
        if (through - before != 1).any():
            return None
        # Rounded ages may meet by chance, so with ties only a stop at the last failure is believed.
        if (np.diff(ages) == 0).any() and through.tolist() != [len(ages)]:
            return None
        return Withdrawals(has_row, through, np.bincount(stage, table.count[is_survivor]).astype(int))

    def ends(self, life: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By [copy, system], as is `life`."""
        order = np.argsort(life, axis=1)
        life, end = np.take_along_axis(life, order, 1), np.full(life.shape, np.inf)
        queue, place = np.argsort(rng.random(life.shape), axis=1), np.arange(life.shape[1])
        copy = np.arange(len(life))[:, None]
        for failures, withdrawn in zip(self.failures, self.withdrawn, strict=True):
            is_on_test = end == np.inf
            last = np.argmax(np.cumsum(is_on_test, 1) == failures, 1)[:, None]
            is_queuing = (is_on_test & (place > last))[copy, queue]
            is_taken = np.zeros(life.shape, bool)
            is_taken[copy, queue] = is_queuing & (np.cumsum(is_queuing, 1) <= withdrawn)
            end = np.where(is_taken, life[copy, last], end)
        found = np.empty(life.shape)
        found[copy, order] = end
        return found


class Censoring(NamedTuple):
    """As in the conditional bootstrap: a known end is kept, and any other is drawn. Or else withdrawals at failures."""

    stratum: np.ndarray  # [row]
    age: np.ndarray  # [row]: the end of observation, or the least that it can be
    is_known: np.ndarray  # [row]: whether `age` is the end itself
    laws: tuple[KaplanMeier, ...]  # of the end, by stratum
    withdrawals: tuple[Withdrawals, ...]

    @staticmethod
    def of(table: LifeData, stratum: np.ndarray, is_cut_short: np.ndarray, is_single: np.ndarray) -> "Censoring":
        """The flags are of failures whose observation ended between two readouts, or with its only inspection."""
        is_right = table.status == RIGHT
        age, is_event = np.where(is_right, table.time, table.window()[1]), is_right | is_cut_short
        strata = [stratum == number for number in range(stratum.max() + 1)]
        laws = tuple(KaplanMeier.of(age[own], is_event[own], table.count[own], table.entry[own]) for own in strata)
        # A stratum in which all failed would have been stopped with the rest of the test.
        if (is_right & (age == age.max()) & (table.count > 0)).any():
            stop = KaplanMeier(age.max(keepdims=True), np.array([np.inf]))
            laws = tuple(law if law.cumulative_hazard.any() else stop for law in laws)
        withdrawals = [Withdrawals.of(table, own) for own in strata]
        # One stop for all strata shows as survivors at an age at which nothing of their own stratum failed.
        is_unexplained = [not found and (is_right & own).any() for found, own in zip(withdrawals, strata, strict=True)]
        if len(strata) > 1 and any(is_unexplained) and (whole := Withdrawals.of(table, np.ones(len(table), bool))):
            withdrawals = [whole]
        return Censoring(stratum, age, is_event | is_single, laws, tuple(filter(None, withdrawals)))

    def draw(self, row: np.ndarray, life: np.ndarray, copies: int, rng: np.random.Generator) -> np.ndarray:
        """The end of observation of each system. They come copy by copy."""
        end, unknown = self.age[row], np.flatnonzero(~self.is_known[row])
        stratum = self.stratum[row[unknown]]
        for number, law in enumerate(self.laws):
            own = unknown[stratum == number]
            end[own] = law.draw_from(end[own], rng)
        for test in self.withdrawals:
            own = test.has_row[row]
            end[own] = test.ends(life[own].reshape(copies, -1), rng).ravel()
        return end
