"""One loop makes the runs of all stages of a search, so a traced search holds Newton's method once."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax
import numpy as np

from .._arrays import Numbers, namespace, switch, take, while_loop
from ._coordinates import Coordinates
from ._newton import REDUNDANT, Progress, Run
from ._roles import comparable_value, is_unbounded, poles
from ._spurious import spikes_of_populations


class Optimiser(Protocol):
    """Each method takes the data set of each run, and a start for each. A set beyond the last is padding."""

    compiles_on_demand: bool  # whether a method costs nothing unless it is used

    def run(self, sets: Numbers, start: Progress) -> Run: ...

    def approach(self, sets: Numbers, start: Progress) -> Run:
        """As `run`, in single precision and with few steps."""
        ...

    def lbfgs(self, sets: Numbers, start: Numbers) -> Numbers: ...


class Best(NamedTuple):
    run: Run
    rival: Numbers  # as in `Solution`
    seen_unbounded: Numbers
    starts_taken: Numbers  # beyond the first
    is_contested: Numbers  # whether any further start has led elsewhere
    trusts_warm: Numbers  # whether the likelihood of the warm start is fit to screen further starts
    without: Numbers = None  # [omission]: the log-likelihood with one population left out


class Round(NamedTuple):
    """The runs that were made together. Those of one set lie next to each other."""

    runs: Run
    start: Numbers  # [run, coordinate]: that of the exact steps
    sets: Numbers  # [run]
    first: Numbers  # [set]: its first run
    counts: Numbers  # [set]


class Stage(NamedTuple):
    runs_needed: Callable[[Best], Numbers]
    start: Callable[[Best, Numbers, Numbers], Progress]  # also from each new run's set, and its place among the set's
    kept: Callable[[Best, Round], Best]
    starts_warm: bool = False


def through_stages(
    order: list[Stage],
    best: Best,
    is_real: Numbers,
    capacity: int,
    optimiser: Optimiser,
    warmed: Callable[[Progress, Numbers, Best], Progress],
    as_judged: Callable[[Run, Numbers], Run],
) -> Best:
    """`capacity` is the most runs in a round. `warmed` improves the starts of a stage that `starts_warm`.

    `as_judged` takes the runs and their sets, and gives what the stages are to see of them.
    """
    stages = list(dict.fromkeys(order))  # one that comes twice is compiled once
    xp, starts_warm = namespace(best), np.array([each.starts_warm for each in stages], int)

    def one_round(stage: Numbers, needed: Numbers, best: Best) -> tuple[Numbers, Best]:
        """As many sets as there is room for make all their runs."""
        counts = xp.where(xp.cumsum(needed) <= capacity, needed, 0)
        ends = xp.cumsum(counts)
        place = xp.arange(ends[-1] if xp is np else capacity)
        sets = xp.searchsorted(ends, place, side="right")
        own, first = xp.minimum(sets, len(counts) - 1), ends - counts
        start = switch(stage, [each.start for each in stages], best, own, place - first[own])
        if starts_warm.any():
            start = switch(xp.asarray(starts_warm)[stage], [lambda same, *_: same, warmed], start, sets, best)
        made = Round(as_judged(optimiser.run(sets, start), own), start.x, own, first, counts)
        return needed - counts, switch(stage, [each.kept for each in stages], best, made)

    def one_stage(state: tuple[Numbers, Best]) -> tuple[Numbers, Best]:
        position, best = state
        stage = xp.asarray([stages.index(own) for own in order])[position]
        counters = [lambda best, own=own: xp.where(is_real, own.runs_needed(best), 0).astype(int) for own in stages]
        first = switch(stage, counters, best), best
        return position + 1, while_loop(lambda own: own[0].any(), lambda own: one_round(stage, *own), first)[1]

    return while_loop(lambda state: state[0] < len(order), one_stage, (0, best))[1]


def first_runs(made: Round) -> Run:
    return take(made.runs, namespace(made).minimum(made.first, len(made.sets) - 1))


def chosen_runs(is_new: Numbers, new: Run, old: Run) -> Run:
    xp = namespace(new)
    return jax.tree.map(lambda one, other: xp.where(is_new.reshape(-1, *[1] * (one.ndim - 1)), one, other), new, old)


def replaced(best: Best, made: Round, only_regular: bool = False) -> Best:
    new = first_runs(made)
    return best._replace(run=chosen_runs((made.counts > 0) & (new.is_regular | (not only_regular)), new, best.run))


def highest_of(coordinates: Coordinates, origin: Numbers, most: int, best: Best, made: Round) -> Best:
    """The highest maximum wins. Among equals it is the first that finished."""
    xp, everyone, place = namespace(best), namespace(best).arange(len(origin)), np.arange(most)[:, None]
    pool = jax.tree.map(lambda old, new: xp.concatenate([old, new]), best.run, made.runs)
    # [entry, set]: the best so far, and then the set's new runs. Where it has fewer, the best so far again.
    entries = xp.vstack([everyone, xp.where(place < made.counts, len(origin) + made.first + place, everyone)])
    is_new = (pool.progress.state != REDUNDANT)[entries]
    value = xp.where(is_new, comparable_value(pool)[entries], -np.inf)
    unbounded = is_new & is_unbounded(pool, xp.concatenate([origin, origin[made.sets]]))[entries]
    if has_populations := coordinates.objective.has_populations:
        unbounded |= is_new & spikes_of_populations(coordinates, pool).any(-1)[entries]

    # A spike of unbounded likelihood counts only where no run finished, and two only where one will not do.
    spikes = xp.where(xp.isfinite(value), xp.maximum(poles(pool).sum(-1)[entries], unbounded), np.inf)
    fewest = xp.where(pool.is_finished[entries] | (spikes > 0), spikes, np.inf).min(0)
    score = xp.where(spikes > fewest, -np.inf, value)
    is_level = score >= score.max(0) - 1e-7 - 1e-12 * abs(xp.where(xp.isfinite(value), value, 0)).min(0)
    winner = take(pool, entries[xp.argmax(is_level * (1 + pool.is_finished[entries]), 0), everyone])

    is_rival = pool.is_regular[entries] & (abs(pool.progress.x[entries] - winner.progress.x).max(-1) > 1e-2)
    if has_populations:  # the same maximum with other labels is no rival
        is_rival &= ~unbounded & ~is_level
    rival = xp.maximum(best.rival, xp.where(is_rival, value, -np.inf).max(0))
    seen_unbounded = best.seen_unbounded | (unbounded.any(0) & (made.counts > 0))
    is_contested = best.is_contested | (is_new[1:] & (place < made.counts)).any(0)
    return best._replace(run=winner, rival=rival, seen_unbounded=seen_unbounded, is_contested=is_contested)
