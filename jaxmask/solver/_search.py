"""The search for each data set's maximum: one start where that is safe, and several where it is not.

The search goes through stages. Each says how many runs every set needs, where they start, and what to keep of them.
One loop makes the runs of all stages, so a traced search holds Newton's method once.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import jax
import numpy as np

from .._arrays import Numbers, namespace, numpy_rules, switch, take, while_loop
from ..kernels import Blocks, Kind, System
from ..lifetimes import Exponential, PiecewiseExponential
from ._coordinates import Coordinates
from ._newton import REDUNDANT, RUNNING, STUCK, Progress, Run
from ._queue import work_of
from ._roles import comparable_value, departures, is_unbounded, poles, siblings_of
from ._screening import screened
from ._starts import MOST_STARTS, Starts
from ._statistics import Statistics
from ._status import Solution, classify
from ._swaps import label_swaps

_MANY_PARAMETERS = 64  # from here on a Hessian costs as much as dozens of gradients
_HEAVY_WORK = 200_000
_FEW_STARTS, _MANY_STARTS = 4, MOST_STARTS // 2
_MOST_NUMBERS = 2**22  # in the Hessians of the runs that are compared at one time


class Optimiser(Protocol):
    """Each method takes the data set of each run, and a start for each. A set beyond the last is padding."""

    compiles_on_demand: bool  # whether a method costs nothing unless it is used

    def run(self, sets: Numbers, start: Progress) -> Run: ...

    def approach(self, sets: Numbers, start: Progress) -> Run:
        """As `run`, in single precision and with few steps."""
        ...

    def lbfgs(self, sets: Numbers, start: Numbers) -> Numbers: ...


class Rule(NamedTuple):
    is_thorough: bool = False  # for one table, where further starts cost little beside the wait for an answer
    has_warm_start: bool = False


class _Best(NamedTuple):
    run: Run
    rival: Numbers  # as in `Solution`
    seen_unbounded: Numbers
    starts_taken: Numbers  # beyond the first
    is_contested: Numbers  # whether any further start has led elsewhere
    trusts_warm: Numbers  # whether the likelihood of the warm start is fit to screen further starts


class _Round(NamedTuple):
    """The runs that were made together. Those of one set lie next to each other."""

    runs: Run
    start: Numbers  # [run, coordinate]: that of the exact steps
    sets: Numbers  # [run]
    first: Numbers  # [set]: its first run
    counts: Numbers  # [set]


class _Stage(NamedTuple):
    runs_needed: Callable[[_Best], Numbers]
    start: Callable[[_Best, Numbers, Numbers], Progress]  # also from each new run's set, and its place among the set's
    kept: Callable[[_Best, _Round], _Best]
    starts_warm: bool = False


@numpy_rules()
def search(
    coordinates: Coordinates,
    system: System,
    blocks: Blocks,
    statistics: Statistics,
    optimiser: Optimiser,
    rule: Rule,
    length: Numbers | None = None,
    only_from: Numbers | None = None,
) -> Solution:
    """It runs in NumPy or in JAX, as `statistics` does. Only the first `length` sets are searched.

    With `only_from` it makes one run, from there.
    """
    xp, size = namespace(statistics), blocks.sets
    is_real = xp.arange(size) < (size if length is None else length)
    stages = _Stages(coordinates, system, blocks, statistics, optimiser, rule)

    origin = stages.origin if only_from is None else only_from
    no_set = xp.zeros(size, bool)
    best = _Best(Run.unstarted(Progress.at(origin)), xp.full(size, -np.inf, float), no_set, 0 * no_set, no_set, ~no_set)
    capacity = max(size, stages.most, _MOST_NUMBERS // len(coordinates) ** 2 if xp is np else 0)
    chosen = stages.in_order()[: None if only_from is None else 1]
    run, rival, seen_unbounded, *_ = _through(chosen, best, is_real, capacity, stages)

    swaps = label_swaps(coordinates, system, blocks, statistics.failures, is_real)
    return classify(coordinates, run, stages.origin, swaps, rival, seen_unbounded, is_real)


def _through(order: list[_Stage], best: _Best, is_real: Numbers, capacity: int, plan: "_Stages") -> _Best:
    stages = list(dict.fromkeys(order))  # one that comes twice is compiled once
    xp, starts_warm = namespace(best), np.array([each.starts_warm for each in stages], int)

    def one_round(stage: Numbers, needed: Numbers, best: _Best) -> tuple[Numbers, _Best]:
        """As many sets as there is room for make all their runs."""
        counts = xp.where(xp.cumsum(needed) <= capacity, needed, 0)
        ends = xp.cumsum(counts)
        place = xp.arange(ends[-1] if xp is np else capacity)
        sets = xp.searchsorted(ends, place, side="right")
        own, first = xp.minimum(sets, len(counts) - 1), ends - counts
        start = switch(stage, [each.start for each in stages], best, own, place - first[own])
        if starts_warm.any():
            start = switch(xp.asarray(starts_warm)[stage], [lambda same, *_: same, plan.warmed], start, sets, best)
        made = _Round(plan.optimiser.run(sets, start), start.x, own, first, counts)
        return needed - counts, switch(stage, [each.kept for each in stages], best, made)

    def one_stage(state: tuple[Numbers, _Best]) -> tuple[Numbers, _Best]:
        position, best = state
        stage = xp.asarray([stages.index(own) for own in order])[position]
        counters = [lambda best, own=own: xp.where(is_real, own.runs_needed(best), 0).astype(int) for own in stages]
        first = switch(stage, counters, best), best
        return position + 1, while_loop(lambda own: own[0].any(), lambda own: one_round(stage, *own), first)[1]

    return while_loop(lambda state: state[0] < len(order), one_stage, (0, best))[1]


class _Stages:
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
        self.least = (
            self.most if takes_all else self.xp.minimum(_by_evidence(coordinates, system, statistics), self.most)
        )

    def in_order(self) -> list[_Stage]:
        once, highest = (lambda _: 1), partial(_highest, self.origin)
        first = _Stage(
            once, lambda best, sets, _: self.begun(sets, best.run.progress.x[sets]), self.first_kept, self.starts_warm
        )
        further = _Stage(self.further_starts, self.scattered, self.further_kept, self.starts_warm)
        stages = [first, further, further]  # a set whose few further starts disagree then takes the rest
        if self.coordinates.has_given:
            stages.append(_Stage(once, self.given, partial(highest, 1)))
        if self.optimiser.compiles_on_demand:
            stages.append(_Stage(self.is_lost, self.by_lbfgs, partial(highest, 1)))
        stages.append(
            _Stage(lambda best: self.departed(best.run, self.origin).any(1), self.held_at_origin, self.on_ridge)
        )
        if self.is_thorough:
            # The information is from before the last step, which can show in the fifth digit of a standard error.
            last_step = lambda best, sets, _: Progress.at((best.run.progress.x + best.run.point.step)[sets])  # noqa: E731
            stages.append(_Stage(lambda best: best.run.is_regular, last_step, partial(_replaced, only_regular=True)))
        return stages

    def begun(self, sets: Numbers, x: Numbers, known: Numbers = np.nan) -> Progress:
        return Progress.at(self.optimiser.lbfgs(sets, x) if self.is_wide else x, known=known)

    def warmed(self, start: Progress, sets: Numbers, best: _Best) -> Progress:
        own = take(best, self.xp.minimum(sets, len(self.origin) - 1))
        warm = self.optimiser.approach(sets, start._replace(state=self.xp.where(own.trusts_warm, RUNNING, STUCK)))
        return screened(warm, start, sets, own.run, self.most, is_biased=self.has_integrals)

    def first_kept(self, best: _Best, made: _Round) -> _Best:
        """A short rule for integrals is trusted where the exact steps hardly moved on from its maximum."""
        best = _replaced(best, made)
        if not self.has_integrals:
            return best
        moved = abs(best.run.progress.x - made.start[self.xp.minimum(made.first, len(made.sets) - 1)]).max(-1)
        is_confirmed = best.run.is_regular & (moved < 0.1)
        return best._replace(trusts_warm=self.xp.where(made.counts > 0, is_confirmed, best.trusts_warm))

    def further_starts(self, best: _Best) -> Numbers:
        if self.is_concave:
            return self.xp.where(best.run.is_finished, 0, self.most - best.starts_taken)
        needed = self.xp.where(best.run.is_regular & ~best.is_contested, self.least, self.most)
        return self.xp.maximum(needed - best.starts_taken, 0)

    def scattered(self, best: _Best, sets: Numbers, place: Numbers) -> Progress:
        known = self.xp.where(best.run.is_regular[:, None], best.run.progress.x, np.nan)
        return self.begun(sets, self.starts(sets, best.starts_taken[sets] + place + 1), known[sets])

    def further_kept(self, best: _Best, made: _Round) -> _Best:
        return _highest(self.origin, self.most, best, made)._replace(starts_taken=best.starts_taken + made.counts)

    def given(self, _: _Best, sets: Numbers, __: Numbers) -> Progress:
        """The model's own values, with the best guess for any that it lacks."""
        given = self.coordinates.given
        values = self.xp.where(self.xp.isnan(given), self.coordinates.values(self.origin), given)
        return self.begun(sets, self.coordinates.from_values(values)[sets])

    def is_lost(self, best: _Best) -> Numbers:
        return ~best.run.is_finished & ~is_unbounded(best.run, self.origin) & self.xp.isfinite(best.run.point.value)

    def by_lbfgs(self, best: _Best, sets: Numbers, _: Numbers) -> Progress:
        return Progress.at(self.optimiser.lbfgs(sets, best.run.progress.x[sets]))

    def departed(self, run: Run, origin: Numbers) -> Numbers:
        return departures(self.coordinates, run, origin) & ~run.is_regular[:, None]

    def held_at_origin(self, best: _Best, sets: Numbers, _: Numbers) -> Progress:
        """Of each component that ran off, the coordinate that crept furthest is held there; the rest start there."""
        xp, siblings, run, origin = self.xp, siblings_of(self.coordinates), take(best.run, sets), self.origin[sets]
        has_left = self.departed(run, origin)
        creep = xp.where(has_left, abs(run.progress.x - run.progress.last_rise), -1.0)
        is_held = has_left & (creep >= xp.where(siblings, creep[:, :, None], -1.0).max(1))
        return Progress.at(xp.where(has_left @ siblings, origin, run.progress.x), is_held)

    def on_ridge(self, best: _Best, made: _Round) -> _Best:
        """A search can drift along a ridge as if it ran off. It did, if the profile is as high back at the origin."""
        held, top = _first_runs(made), best.run.point.value
        is_level = held.is_finished & (held.point.value >= top - 1e-9 - 1e-14 * abs(top))
        is_ridge = (made.counts > 0) & is_level & ~self.departed(held, self.origin).any(1)
        return best._replace(run=_chosen(is_ridge, held, best.run))


def _first_runs(made: _Round) -> Run:
    return take(made.runs, namespace(made).minimum(made.first, len(made.sets) - 1))


def _chosen(is_new: Numbers, new: Run, old: Run) -> Run:
    xp = namespace(new)
    return jax.tree.map(lambda one, other: xp.where(is_new.reshape(-1, *[1] * (one.ndim - 1)), one, other), new, old)


def _replaced(best: _Best, made: _Round, only_regular: bool = False) -> _Best:
    new = _first_runs(made)
    return best._replace(run=_chosen((made.counts > 0) & (new.is_regular | (not only_regular)), new, best.run))


def _highest(origin: Numbers, most: int, best: _Best, made: _Round) -> _Best:
    """The highest maximum wins. Among equals it is the first that finished."""
    xp, everyone, place = namespace(best), namespace(best).arange(len(origin)), np.arange(most)[:, None]
    pool = jax.tree.map(lambda old, new: xp.concatenate([old, new]), best.run, made.runs)
    # [entry, set]: the best so far, and then the set's new runs. Where it has fewer, the best so far again.
    entries = xp.vstack([everyone, xp.where(place < made.counts, len(origin) + made.first + place, everyone)])
    is_new = (pool.progress.state != REDUNDANT)[entries]
    value = xp.where(is_new, comparable_value(pool)[entries], -np.inf)
    unbounded = is_new & is_unbounded(pool, xp.concatenate([origin, origin[made.sets]]))[entries]

    # A spike of unbounded likelihood counts only where no run finished, and two only where one will not do.
    spikes = xp.where(xp.isfinite(value), xp.maximum(poles(pool).sum(-1)[entries], unbounded), np.inf)
    fewest = xp.where(pool.is_finished[entries] | (spikes > 0), spikes, np.inf).min(0)
    score = xp.where(spikes > fewest, -np.inf, value)
    is_level = score >= score.max(0) - 1e-7 - 1e-12 * abs(xp.where(xp.isfinite(value), value, 0)).min(0)
    winner = take(pool, entries[xp.argmax(is_level * (1 + pool.is_finished[entries]), 0), everyone])

    is_rival = pool.is_regular[entries] & (abs(pool.progress.x[entries] - winner.progress.x).max(-1) > 1e-2)
    rival = xp.maximum(best.rival, xp.where(is_rival, value, -np.inf).max(0))
    seen_unbounded = best.seen_unbounded | (unbounded.any(0) & (made.counts > 0))
    is_contested = best.is_contested | (is_new[1:] & (place < made.counts)).any(0)
    return best._replace(run=winner, rival=rival, seen_unbounded=seen_unbounded, is_contested=is_contested)


def _is_concave(coordinates: Coordinates, blocks: Blocks) -> bool:
    """In their rates, exponentials in series have one maximum, or one ridge."""
    return list(blocks.terms) == [Kind.HAZARDS] and all(
        type(life) in (Exponential, PiecewiseExponential) for life in coordinates.lifetimes
    )


def _by_evidence(coordinates: Coordinates, system: System, statistics: Statistics) -> Numbers:
    """The further starts of a batch. Several maxima arise where components can take over each other's failures.

    In series, a few failures of known cause for each component all but rule that out. A parallel system is a series
    system in reversed time, but its early failures are hidden, so it still takes a few. Elsewhere causes are not
    enough, and it takes knowledge of the components' states.
    """
    xp, failures, certain, examined = (
        namespace(statistics),
        statistics.failures,
        statistics.certain,
        statistics.examined,
    )
    has_freedom = np.bincount(coordinates.component, coordinates.is_free[coordinates.index]) > 0
    by_causes = xp.where(certain >= 0.02 * failures, certain, 0)
    by_states = xp.minimum(xp.where(examined >= 0.1 * failures.sum(1, keepdims=True), certain / 2, 0), examined)

    evidence = by_causes if system.is_series else by_states
    if system.is_parallel:
        evidence = xp.maximum(evidence, 3 * (by_causes >= 5))
    least = xp.where(has_freedom, evidence, np.inf).min(1)
    return xp.where(least >= 5, 0, xp.where(least >= 3, _FEW_STARTS, _MANY_STARTS))
