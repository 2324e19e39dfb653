"""The search for each data set's maximum: one start where that is safe, and several where it is not."""

import math

import jax
import numpy as np

from ..lifetimes import Exponential, PiecewiseExponential
from ..likelihood import Kind, Packed, System
from ._coordinates import Coordinates
from ._devices import on_devices, width
from ._newton import REGULAR, SETTLED, Progress, Run
from ._runner import Runner, put, take, work_of
from ._starts import Starts
from ._survey import Survey, survey
from ._swaps import label_swaps
from ._verdict import Solution, comparable_value, departures, is_finished, is_unbounded, judge, pole_count, siblings_of

_MANY_PARAMETERS = 64  # from here on a Hessian costs as much as dozens of gradients
_HEAVY_WORK = 200_000
_ROUGH_WORK = 800_000  # for less, a second program is not worth compiling
_LARGEST_PIECE = 2**22
_FEW_STARTS, _MANY_STARTS = 4, 14
_MOST_NUMBERS = 2**22  # in the Hessians of the runs that are compared at one time


def maximise(
    coordinates: Coordinates, system: System, packed: Packed, is_single: bool, as_if: int | None = None
) -> Solution:
    """With `as_if`, the search is that for so many data sets, however many there are."""
    sets, ways, work = packed.sets, width(), work_of(packed)
    is_rough_first = work * (as_if or sets) > _ROUGH_WORK and coordinates.objective.can_be_rough
    # Each core takes whole searches, so that one can compute while another has the interpreter.
    count = min(sets, math.ceil(work * sets / (ways * _LARGEST_PIECE)) * ways) if work * sets > _ROUGH_WORK else 1
    pieces = [packed.take(np.s_[at * sets // count : (at + 1) * sets // count]) for at in range(count)]
    found = on_devices(lambda piece: _search(coordinates, system, piece, is_single, is_rough_first), pieces)
    return jax.tree.map(lambda *parts: np.concatenate(parts), *found)


def _search(
    coordinates: Coordinates, system: System, packed: Packed, is_single: bool, is_rough_first: bool
) -> Solution:
    found = survey(system, packed)
    runner, starts = Runner(coordinates, packed, is_single), Starts(coordinates, found, packed)
    everyone = np.arange(len(found.slope))
    origin = starts(everyone, [0])
    is_heavy, is_wide = runner.work > _HEAVY_WORK, coordinates.is_free.sum() >= _MANY_PARAMETERS

    def climb(sets: np.ndarray, start: np.ndarray) -> Run:
        if is_wide:
            start = runner.lbfgs(sets, start)
        return runner.newton(sets, start)

    best = climb(everyone, runner.approach(everyone, origin) if is_rough_first and not is_wide else origin)
    rival, seen_unbounded = np.full(len(everyone), -np.inf), np.zeros(len(everyone), bool)

    def compete(sets: np.ndarray, runs: Run, count: int) -> None:
        """`runs` holds `count` runs for each of the sets, one start after another."""
        field = jax.tree.map(
            lambda old, new: np.concatenate([old[None, sets], new.reshape(count, len(sets), *new.shape[1:])]),
            best,
            runs,
        )
        value, unbounded = comparable_value(field), is_unbounded(field, origin[sets])
        # A spike of unbounded likelihood counts only where there is nothing else, and two only where one will not do.
        spikes = np.where(np.isfinite(value), np.maximum(pole_count(field), unbounded), np.inf)
        score = np.where(spikes > spikes.min(0), -np.inf, value)
        is_level = score >= score.max(0) - 1e-7 - 1e-12 * np.abs(np.where(np.isfinite(value), value, 0)).min(0)
        winner = take(field, (np.argmax(is_level * (1 + is_finished(field)), 0), np.arange(len(sets))))
        is_apart = (field.progress.stand == REGULAR) & (np.abs(field.progress.x - winner.progress.x).max(-1) > 1e-2)
        rival[sets] = np.maximum(rival[sets], np.where(is_apart, value, -np.inf).max(0))
        seen_unbounded[sets] |= unbounded.any(0)
        put(best, sets, winner)

    if _is_concave(coordinates, packed) or not coordinates.is_free.any():
        further = np.where(is_finished(best), 0, _FEW_STARTS)
    else:
        most, has_threshold = _FEW_STARTS if is_heavy else _MANY_STARTS, coordinates.objective.has_threshold
        if not is_heavy and (is_single or has_threshold) and Kind.INTEGRAL not in packed.terms:
            most *= 2
        is_thorough = (best.progress.stand != REGULAR) | has_threshold | (is_single and not is_heavy)
        further = np.where(is_thorough, most, np.minimum(_starts_needed(coordinates, system, found), most))
    for count in np.unique(further[further > 0]):
        doubtful, length = np.flatnonzero(further == count), max(1, _MOST_NUMBERS // (count * len(coordinates) ** 2))
        for sets in (doubtful[at : at + length] for at in range(0, len(doubtful), length)):
            scatter = starts(sets, range(1, count + 1))
            compete(sets, climb(np.tile(sets, count), scatter), count)
    if not np.isnan(given := coordinates.given).all():
        start = coordinates.from_values(np.where(np.isnan(given), coordinates.values(origin), given))
        compete(everyone, climb(everyone, start), 1)
    lost = np.flatnonzero(~is_finished(best) & ~is_unbounded(best, origin) & np.isfinite(best.point.value))
    if len(lost):
        compete(lost, runner.newton(lost, runner.lbfgs(lost, best.progress.x[lost])), 1)
    _undo_drift(runner, best, origin)
    if is_single and not is_heavy and best.progress.stand[0] == REGULAR:
        # The information is from before the last step, which can show in the fifth digit of a standard error.
        final = runner.newton(everyone, best.progress.x + best.point.step)
        best = final if final.progress.stand[0] == REGULAR else best
    swaps = label_swaps(coordinates, system, packed, found.failures)
    return judge(coordinates, best, origin, swaps, rival, seen_unbounded)


def _undo_drift(runner: Runner, best: Run, origin: np.ndarray) -> None:
    """A search can drift along a ridge as if it ran off. It did, if the profile is just as high back at the origin."""
    coordinates, siblings = runner.coordinates, siblings_of(runner.coordinates)
    has_left = departures(coordinates, best, origin) & (best.progress.stand != REGULAR)[:, None]
    # Of each component, the coordinate that crept furthest is held at the origin, and the others start there.
    creep = np.where(has_left, np.abs(best.progress.x - best.progress.mark), -1.0)
    is_held = has_left & (creep >= np.where(siblings, creep[:, :, None], -1.0).max(1))
    start = np.where(has_left @ siblings, origin, best.progress.x)
    for pattern in np.unique(is_held[is_held.any(1)], axis=0):  # a queue of runs shares its free coordinates
        sets = np.flatnonzero((is_held == pattern).all(1))
        held = runner.newton(sets, start[sets], coordinates.is_free & ~pattern)
        top = best.point.value[sets]
        is_level = is_finished(held) & (held.point.value + held.point.gain / 2 >= top - 1e-9 - 1e-14 * np.abs(top))
        is_ridge = is_level & ~departures(coordinates, held, origin[sets]).any(1)
        x = held.progress.x + held.point.step * (held.progress.stand == REGULAR)[:, None]
        sets, x = sets[is_ridge], x[is_ridge]
        at_rest = Progress.at(x)._replace(stand=np.full(len(x), SETTLED))
        put(best, sets, Run(at_rest, runner.evaluate(sets, x)))


def conclude(coordinates: Coordinates, system: System, packed: Packed, values: np.ndarray) -> Solution:
    """For one data set whose maximum another method has found: Newton's method gives its information and status."""
    found, sets = survey(system, packed), np.zeros(1, int)
    run = Runner(coordinates, packed, is_single=True).newton(sets, coordinates.from_values(values[None]))
    swaps, origin = (
        label_swaps(coordinates, system, packed, found.failures),
        Starts(coordinates, found, packed)(sets, [0]),
    )
    return judge(coordinates, run, origin, swaps, np.full(1, -np.inf), np.zeros(1, bool))


def _is_concave(coordinates: Coordinates, packed: Packed) -> bool:
    """In their rates, exponentials in series have one maximum, or one ridge."""
    return list(packed.terms) == [Kind.HAZARDS] and all(
        type(life) in (Exponential, PiecewiseExponential) for life in coordinates.lifetimes
    )


def _starts_needed(coordinates: Coordinates, system: System, found: Survey) -> np.ndarray:
    """Several maxima arise where components can take over each other's failures.

    In series, a few failures of known cause for each component all but rule that out. Elsewhere causes are not
    enough, and it takes knowledge of the components' states.
    """
    has_freedom = np.bincount(coordinates.component, coordinates.is_free[coordinates.index]) > 0
    if system.is_series:
        evidence = np.where(found.certain >= 0.02 * found.failures, found.certain, 0)
    else:
        evidence = np.where(found.examined >= 0.1 * found.failures.sum(1, keepdims=True), found.certain / 2, 0)
        evidence = np.minimum(evidence, found.examined)
    least = evidence[:, has_freedom].min(1)
    return np.select([least >= 5, least >= 3], [0, _FEW_STARTS], _MANY_STARTS)
