"""The stages of a search: one start where that is safe, and several where it is not."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace, take
from ..kernels import Blocks, Kind, System
from ..lifetimes import Exponential, PiecewiseExponential
from ._coordinates import Coordinates
from ._newton import RUNNING, STUCK, Progress, Run
from ._on_bounds import without_pressed
from ._populations import in_order, mixed_components
from ._queue import work_of
from ._roles import departures, is_unbounded, siblings_of
from ._rounds import Best, Optimiser, Round, Stage, chosen_runs, first_runs, highest_of, replaced
from ._screening import screened
from ._spurious import omissions_of, start_without
from ._starts import MOST_STARTS, Starts
from ._statistics import Statistics

_MANY_PARAMETERS = 64  # from here on a Hessian costs as much as dozens of gradients
_HEAVY_WORK = 200_000
_FEW_STARTS, _MANY_STARTS = 4, MOST_STARTS // 2


class Rule(NamedTuple):
    is_thorough: bool = False  # for one table, where further starts cost little beside the wait for an answer
    has_warm_start: bool = False


class Stages:
    def __init__(
        self,
        coordinates: Coordinates,
        system: System,
        blocks: Blocks,
        statistics: Statistics,
        optimiser: Optimiser,
        rule: Rule,
    ) -> None:
        self.xp, self.coordinates, self.optimiser = namespace(statistics), coordinates.for_each(blocks.sets), optimiser
        self.starts = Starts(coordinates, statistics, blocks)
        self.origin = self.starts(self.xp.arange(blocks.sets), 0)
        self.is_wide = coordinates.is_free.sum() >= _MANY_PARAMETERS
        self.starts_warm = rule.has_warm_start and coordinates.objective.can_warm_start and not self.is_wide
        self.has_integrals = Kind.INTEGRAL in blocks.terms

        is_heavy, has_threshold = work_of(blocks) > _HEAVY_WORK, coordinates.objective.has_threshold
        self.is_thorough = rule.is_thorough and not is_heavy
        self.is_concave = _is_concave(coordinates, blocks) or not coordinates.is_free.any()
        takes_all = self.is_thorough or has_threshold
        self.most = _MANY_STARTS * (2 if takes_all and not self.has_integrals else 1)
        self.most = _FEW_STARTS if is_heavy or self.is_concave else self.most
        self.is_mixed, self.omissions = bool(mixed_components(coordinates)), omissions_of(coordinates)
        needed = self.most if takes_all or self.is_mixed else _by_evidence(coordinates, system, statistics)
        self.least = self.xp.minimum(needed, self.most)

    def in_order(self) -> list[Stage]:
        once, highest = (lambda _: 1), partial(highest_of, self.coordinates, self.origin)
        first = Stage(
            once, lambda best, sets, _: self.begun(sets, best.run.progress.x[sets]), self.first_kept, self.starts_warm
        )
        further = Stage(self.further_starts, self.scattered, self.further_kept, self.starts_warm)
        stages = [first, further, further]  # a set whose few further starts disagree then takes the rest
        if self.coordinates.has_given:
            stages.append(Stage(once, self.given, partial(highest, 1)))
        if self.optimiser.compiles_on_demand:
            stages.append(Stage(self.is_lost, self.by_lbfgs, partial(highest, 1)))
        return stages + self.at_the_end()

    def at_the_end(self) -> list[Stage]:
        """Those that look for no other maximum."""
        stages = [Stage(lambda best: self.departed(best.run, self.origin).any(1), self.held_at_origin, self.on_ridge)]
        if self.is_mixed:
            stages.append(Stage(self.is_out_of_order, self.reordered, replaced))
        if self.omissions:
            stages.append(Stage(lambda _: 2 * len(self.omissions), self.without_a_population, self.omissions_kept))
        if self.is_thorough:
            # The information is from before the last step, which can show in the fifth digit of a standard error.
            last_step = lambda best, sets, _: Progress.at((best.run.progress.x + best.run.point.step)[sets])  # noqa: E731
            stages.append(Stage(lambda best: best.run.is_regular, last_step, partial(replaced, only_regular=True)))
        return stages

    def as_judged(self, run: Run, sets: Numbers) -> Run:
        return without_pressed(take(self.coordinates, sets), run) if self.coordinates.has_bounds else run

    def begun(self, sets: Numbers, x: Numbers, known: Numbers = np.nan) -> Progress:
        return Progress.at(self.optimiser.lbfgs(sets, x) if self.is_wide else x, known=known)

    def warmed(self, start: Progress, sets: Numbers, best: Best) -> Progress:
        own = take(best, self.xp.minimum(sets, len(self.origin) - 1))
        warm = self.optimiser.approach(sets, start._replace(state=self.xp.where(own.trusts_warm, RUNNING, STUCK)))
        return screened(warm, start, sets, own.run, self.most, is_biased=self.has_integrals)

    def first_kept(self, best: Best, made: Round) -> Best:
        """A short rule for integrals is trusted where the exact steps hardly moved on from its maximum."""
        best = replaced(best, made)
        if not self.has_integrals:
            return best
        moved = abs(best.run.progress.x - made.start[self.xp.minimum(made.first, len(made.sets) - 1)]).max(-1)
        is_confirmed = best.run.is_regular & (moved < 0.1)
        return best._replace(trusts_warm=self.xp.where(made.counts > 0, is_confirmed, best.trusts_warm))

    def further_starts(self, best: Best) -> Numbers:
        if self.is_concave:
            return self.xp.where(best.run.is_finished, 0, self.most - best.starts_taken)
        needed = self.xp.where(best.run.is_regular & ~best.is_contested, self.least, self.most)
        if self.coordinates.has_bounds:  # a bound can stop a run that a start on its other side would not meet
            is_stopped = (self.coordinates.sides(best.run.progress.x) != 0).any(1)
            needed = self.xp.maximum(needed, _FEW_STARTS * is_stopped)
        return self.xp.maximum(needed - best.starts_taken, 0)

    def scattered(self, best: Best, sets: Numbers, place: Numbers) -> Progress:
        known = self.xp.where(best.run.is_regular[:, None], best.run.progress.x, np.nan)
        return self.begun(sets, self.starts(sets, best.starts_taken[sets] + place + 1), known[sets])

    def further_kept(self, best: Best, made: Round) -> Best:
        highest = highest_of(self.coordinates, self.origin, self.most, best, made)
        return highest._replace(starts_taken=best.starts_taken + made.counts)

    def given(self, _: Best, sets: Numbers, __: Numbers) -> Progress:
        """The model's own values, with the best guess for any that it lacks."""
        given = self.coordinates.given
        values = self.xp.where(self.xp.isnan(given), self.coordinates.values(self.origin), given)
        return self.begun(sets, self.coordinates.from_values(values)[sets])

    def is_lost(self, best: Best) -> Numbers:
        return ~best.run.is_finished & ~is_unbounded(best.run, self.origin) & self.xp.isfinite(best.run.point.value)

    def by_lbfgs(self, best: Best, sets: Numbers, _: Numbers) -> Progress:
        return Progress.at(self.optimiser.lbfgs(sets, best.run.progress.x[sets]))

    def departed(self, run: Run, origin: Numbers) -> Numbers:
        return departures(self.coordinates, run, origin) & ~run.is_regular[:, None]

    def held_at_origin(self, best: Best, sets: Numbers, _: Numbers) -> Progress:
        """Of each component that ran off, the coordinate that crept furthest is held there; the rest start there."""
        xp, siblings, run, origin = self.xp, siblings_of(self.coordinates), take(best.run, sets), self.origin[sets]
        has_left = self.departed(run, origin)
        creep = xp.where(has_left, abs(run.progress.x - run.progress.last_rise), -1.0)
        is_held = has_left & (creep >= xp.where(siblings, creep[:, :, None], -1.0).max(1))
        return Progress.at(xp.where(has_left @ siblings, origin, run.progress.x), is_held)

    def on_ridge(self, best: Best, made: Round) -> Best:
        """A search can drift along a ridge as if it ran off. It did, if the profile is as high back at the origin."""
        held, top = first_runs(made), best.run.point.value
        is_level = held.is_finished & (held.point.value >= top - 1e-9 - 1e-14 * abs(top))
        if self.coordinates.has_bounds:  # where they kept all runs low, a held one can end far higher, on a slope
            is_level &= held.point.value < top + 1e-4
        is_ridge = (made.counts > 0) & is_level & ~self.departed(held, self.origin).any(1)
        return best._replace(run=chosen_runs(is_ridge, held, best.run))

    def is_out_of_order(self, best: Best) -> Numbers:
        return (in_order(self.coordinates, best.run.progress.x) != best.run.progress.x).any(1)

    def reordered(self, best: Best, sets: Numbers, _: Numbers) -> Progress:
        """A run from the same place with other labels gives the information in those."""
        return Progress.at(in_order(self.coordinates, best.run.progress.x)[sets])

    def without_a_population(self, best: Best, sets: Numbers, place: Numbers) -> Progress:
        """Each omission starts from the maximum, and from the origin, where the populations that stay are wider."""
        x = self.xp.where((place % 2 == 0)[:, None], best.run.progress.x[sets], self.origin[sets])
        return start_without(self.omissions, place // 2 % len(self.omissions), x)

    def omissions_kept(self, best: Best, made: Round) -> Best:
        runs = self.xp.minimum(made.first[:, None] + np.arange(2 * len(self.omissions)), len(made.sets) - 1)
        highest = made.runs.point.value[runs].reshape(len(runs), -1, 2).max(-1)
        return best._replace(without=self.xp.where(made.counts[:, None] > 0, highest, best.without))


def _is_concave(coordinates: Coordinates, blocks: Blocks) -> bool:
    """In their rates, exponentials in series have one maximum, or one ridge."""
    return (
        list(blocks.terms) == [Kind.HAZARDS]
        and not coordinates.has_frailty
        and all(type(life) in (Exponential, PiecewiseExponential) for life in coordinates.lifetimes)
    )


def _by_evidence(coordinates: Coordinates, system: System, statistics: Statistics) -> Numbers:
    """The further starts of a batch. Several maxima arise where components can take over each other's failures.

    In series, a few failures of known cause for each component all but rule that out. A parallel system is a series
    system in reversed time, but its early failures are hidden, so it still takes a few. Elsewhere causes are not
    enough, and it takes knowledge of the components' states.
    """
    xp, failures, certain = namespace(statistics), statistics.failures, statistics.certain
    examined = statistics.examined
    has_freedom = coordinates.is_free @ coordinates.owners
    by_causes = xp.where(certain >= 0.02 * failures, certain, 0)
    by_states = xp.minimum(xp.where(examined >= 0.1 * failures.sum(1, keepdims=True), certain / 2, 0), examined)

    evidence = by_causes if system.is_series else by_states
    if system.is_parallel:
        evidence = xp.maximum(evidence, 3 * (by_causes >= 5))
    least = xp.where(has_freedom, evidence, np.inf).min(1)
    return xp.where(least >= 5, 0, xp.where(least >= 3, _FEW_STARTS, _MANY_STARTS))
