"""The likelihood region of each data set, and the range of any function over it: its profile interval.

A region may have several arms, or several parts. So each search starts from the maximum, and again from the most
promising starts: other maxima, components brought back from an edge, and the ends of the coordinates' own ranges.
"""

from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from .._arrays import take
from ..execution import Runner, put
from ..kernels import Blocks, System
from ..solver import STATUSES, Coordinates, Point, Solution, Starts, Status, starting_statistics, unseparated
from ..table import distinct
from ._barrier import CROSSED, LOST, ON_SPIKE, RUNS_OFF, Measure, SecondOrder, furthest
from ._profile_starts import ProfileStarts
from ._profiled import Profiled
from ._spikes import Spikes

_SIGNS = np.array([-1.0, 1.0])
_ROUND = 0.1  # with standard errors of the coordinates below this, a region is all but an ellipsoid
_CHECKS = 3
_MOST_NUMBERS = 2**21  # in the Hessians of the runs that go at one time


class Ends(NamedTuple):
    """Each array is [set, function, lower or upper]."""

    value: np.ndarray  # infinite where the function runs off, and NaN where the search failed
    is_open: np.ndarray  # the likelihood does not fall far enough on that side
    is_flat: np.ndarray  # the function is infinite at every start, so no search began
    x: np.ndarray | None = None  # [..., coordinate]: where each end was found


class _Reached(NamedTuple):
    height: np.ndarray  # the function, times the sign of the side
    x: np.ndarray
    state: np.ndarray
    drop: np.ndarray  # the fall in log-likelihood at which each is sought; NaN for none

    def ends(self) -> Ends:
        height = np.select([self.state == RUNS_OFF, self.state == LOST], [np.inf, np.nan], self.height)
        return Ends(height * _SIGNS, ~np.isin(self.state, (CROSSED, LOST)), self.height == -np.inf, self.x)


def linear(rows: np.ndarray) -> Measure:
    return lambda number, x: (np.sum(rows[number] * x, 1), rows[number], np.zeros((*x.shape, x.shape[1])))


class Region:
    """Where the log-likelihood is less than `drop` below its maximum, as in Guo et al., section 2.

    `never_failed` flags, by [set, component], those that are to get the exact bound for no failures.

    Each end may also be asked for at a drop of its own, by [set, function, side], which is best near `drop` and should
    not pass `deepest`. NaN leaves an end out.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        system: System,
        blocks: Blocks,
        solution: Solution,
        drop: float,
        is_single: bool,
        never_failed: np.ndarray,
        deepest: float | None = None,
    ) -> None:
        self.coordinates, self.drop, deepest = coordinates, drop, deepest or drop
        self.runner = Runner(coordinates, blocks, is_single)
        starts = Starts(coordinates, starting_statistics(system, coordinates, blocks), blocks)
        guess = starts(np.arange(len(solution.loglik)), 0)
        self.profiled = Profiled(self.runner, solution, guess, drop, never_failed)
        self.centre, self.top, self.exists = self.profiled.centre, self.profiled.top, self.profiled.exists
        self.spikes = Spikes(self.profiled)
        self.is_unseparated = unseparated(coordinates, solution.role)[:, coordinates.first]
        variance = np.diagonal(solution.covariance, axis1=1, axis2=2)
        unit = coordinates.slopes(self.centre) * np.abs(coordinates.spread).sum(1)
        self.is_round = (np.sqrt(variance) <= _ROUND * unit).all(1)
        self.is_round &= (solution.status == STATUSES.index(Status.CONVERGED)) & (solution.rival < self.top - deepest)
        self.profile_starts = ProfileStarts(
            self.profiled, starts, solution, drop, deepest, np.flatnonzero(self.exists & ~self.is_round)
        )

    def of_coordinates(self, drops: np.ndarray | None = None) -> Ends:
        """As they are without centring."""
        centring = self.coordinates.centring
        ends = (self._coordinates_reached if drops is None else self._reach_coordinates(drops)).ends()
        ends = jax.tree.map(np.array, ends)
        ends = ends._replace(value=ends.value * np.diag(centring.matrix)[:, None] + centring.shift[:, None])
        if len(mixed := np.flatnonzero(centring.is_mixed)):
            sizes = np.abs(centring.matrix[mixed]).sum(1, keepdims=True)
            found = self.of(
                linear(centring.matrix[mixed] / sizes), len(mixed), None if drops is None else drops[:, mixed]
            )
            put(ends, np.s_[:, mixed], found._replace(value=found.value * sizes + centring.shift[mixed, None]))
        is_held = (self.profiled.is_held @ (centring.matrix != 0).T | self.is_unseparated)[..., None]
        return ends._replace(value=np.where(is_held, np.nan, ends.value), is_open=ends.is_open & ~is_held)

    def of(self, measure: Measure, count: int, drops: np.ndarray | None = None) -> Ends:
        """Of the functions that `measure` numbers from 0 to `count`."""
        profile_starts = self.profile_starts.inner
        if not self.is_round.all():
            profile_starts = np.hstack([profile_starts, self._corners(self._coordinates_reached)])
        return self._reach(measure, self._unreached(count, drops), profile_starts, 3).ends()

    def _unreached(self, count: int, drops: np.ndarray | None) -> _Reached:
        shape = (len(self.centre), count, 2)
        drops = np.full(shape, self.drop) if drops is None else drops.copy()
        return _Reached(np.full(shape, -np.inf), np.zeros((*shape, len(self.coordinates))), np.full(shape, LOST), drops)

    @cached_property
    def _coordinates_reached(self) -> _Reached:
        return self._reach_coordinates(None)

    def _reach_coordinates(self, drops: np.ndarray | None) -> _Reached:
        size = len(self.coordinates)
        measure = linear(np.eye(size))
        best = self._reach(measure, self._unreached(size, drops), self.profile_starts.inner, 2)
        best = self._reach(measure, best, self._corners(best), 2, from_centre=False)
        is_doubtful = ~self.is_round[:, None, None] & self.profiled.is_free[..., None] & (best.state == CROSSED)
        for _ in range(_CHECKS):
            start = self.profile_starts.beyond(np.where(is_doubtful, best.height * _SIGNS, np.nan), best.x, best.drop)
            self._try(best, measure, start[..., None, :])
            is_doubtful = ~np.isnan(start[..., 0]) & (best.state == CROSSED)
        return best

    def _corners(self, reached: _Reached) -> np.ndarray:
        is_useful = ~self.is_round[:, None, None] & self.profiled.is_free[..., None] & np.isfinite(reached.height)
        useful = np.nonzero(is_useful)
        is_useful[useful] = ~self._is_on_spike(useful[0], reached.x[useful])
        return np.where(is_useful[..., None], reached.x, np.nan).reshape(len(reached.x), -1, len(self.coordinates))

    def _is_on_spike(self, sets: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.asarray(self.spikes.at(sets, self.runner.evaluate(sets, x)).any(1))

    def _reach(
        self, measure: Measure, best: _Reached, profile_starts: np.ndarray, tries: int, from_centre: bool = True
    ) -> _Reached:
        """Improves `best` from the maximum, and from the `tries` highest [set, start, coordinate]."""
        shape = best.height.shape
        starts = [np.broadcast_to(self.centre[:, None, None], best.x.shape)] * from_centre
        heights, is_start = np.full((*shape, profile_starts.shape[1]), np.nan), ~np.isnan(profile_starts[..., 0])
        sets, number, slot = np.nonzero(is_start[:, None] & ~np.isnan(best.drop).all(-1, keepdims=True))
        if len(sets):
            heights[sets, number, :, slot] = measure(number, profile_starts[sets, slot])[0][:, None] * _SIGNS
            falls, owner = np.zeros(is_start.shape), np.nonzero(is_start)[0]
            falls[is_start] = self.top[owner] - self.profiled.evaluate(owner, profile_starts[is_start]).value
            is_known = (profile_starts[:, None, None] == best.x[:, :, :, None]).all(-1)
            heights[is_known | ~(falls[:, None, None] < best.drop[..., None])] = np.nan
            for order in np.moveaxis(np.argsort(-heights)[..., :tries], -1, 0):
                is_there = ~np.isnan(np.take_along_axis(heights, order[..., None], -1))
                starts.append(np.where(is_there, profile_starts[np.arange(shape[0])[:, None, None], order], np.nan))
        if starts:
            self._try(best, measure, np.stack(starts, 3))
        return best

    def _try(self, best: _Reached, measure: Measure, starts: np.ndarray) -> None:
        """From all of [set, function, side, start, coordinate] at once."""
        is_open = self.exists[:, None, None] & (best.state != RUNS_OFF) & ~np.isnan(best.drop)
        runs = np.argwhere(~np.isnan(starts[..., 0]) & is_open[..., None])
        length = max(1, _MOST_NUMBERS // len(self.coordinates) ** 2)
        for at in range(0, len(runs), length):
            *place, number = runs[at : at + length].T
            self._improve(best, measure, starts[*place, number], tuple(place), number)

    def _improve(
        self, best: _Reached, measure: Measure, start: np.ndarray, place: tuple[np.ndarray, ...], number: np.ndarray
    ) -> None:
        found = self._furthest(measure, place, start, self.profiled.is_free[place[0]], best.drop[place])
        if len(spiked := np.flatnonzero(found.state == ON_SPIKE)):
            put(found, spiked, self._without_spike(measure, take(place, spiked), start[spiked], take(found, spiked)))
        for own in np.unique(number):
            # A run that failed spoils the answer only if it got further than those that did not.
            old = take(best, place)
            new_height, old_height = (each.height - 1e-6 * (each.state == LOST) for each in (found, old))
            is_better = (number == own) & (old.state != RUNS_OFF)
            is_better &= (new_height > old_height) | (found.state == RUNS_OFF)
            put(best, take(place, is_better), take(found, is_better))

    def _furthest(
        self, measure: Measure, place: tuple[np.ndarray, ...], start: np.ndarray, is_free: np.ndarray, drop: np.ndarray
    ) -> _Reached:
        sets, number, side = place

        def signed(runs: np.ndarray, x: np.ndarray) -> SecondOrder:
            (value, slope, curvature), sign = measure(number[runs], x), _SIGNS[side[runs]]
            return value * sign, slope * sign[:, None], curvature * sign[:, None, None]

        def evaluate(runs: np.ndarray, x: np.ndarray) -> Point:
            return self.profiled.evaluate(sets[runs], x)

        def spikes(runs: np.ndarray, point: Point) -> np.ndarray:
            return self.spikes.at(sets[runs], point)

        kind, first = distinct(place)
        floor = self.top[sets] - drop
        # With no failures the maximum itself lies far out, so a long climb from there shows nothing.
        ordinary, guesses = np.full(len(sets), np.nan), self.profile_starts.ordinary
        runs, slot = np.nonzero(~np.isnan(guesses[sets, :, 0]))
        if len(runs):
            np.fmax.at(ordinary, runs, signed(runs, guesses[sets[runs], slot])[0])
        box = self.runner.box
        return _Reached(
            *furthest(evaluate, signed, start, floor, drop, is_free, spikes, first[kind], box, ordinary), drop
        )

    def _without_spike(
        self, measure: Measure, place: tuple[np.ndarray, ...], start: np.ndarray, found: _Reached
    ) -> _Reached:
        """What stands for runs that climbed a spike, which is no more part of a region than it is a maximum.

        Each is repeated with the shapes that have no estimate held. Failing that, one from a further start is dropped.
        For a function of parts with no estimate alone, a repeat can only prove an end open: otherwise it has failed.
        """
        sets, number, _ = place
        is_free, is_lost, centre = self.profiled.is_free[sets], self.profiled.is_lost[sets], self.centre[sets]
        is_of_estimates = ((np.abs(measure(number, centre)[1]) > 1e-9) & is_free & ~is_lost).any(1)
        is_dropped, is_held = is_of_estimates & (start != centre).any(1), is_lost & self.spikes.is_shape
        if len(runs := np.flatnonzero(is_held.any(1) & ~self._is_on_spike(sets, start))):
            again = self._furthest(
                measure, take(place, runs), start[runs], (is_free & ~is_held)[runs], found.drop[runs]
            )
            counts = is_of_estimates[runs] | (again.state == RUNS_OFF)
            put(found, runs[counts], take(again, counts))
        found.height[is_dropped & (found.state == ON_SPIKE)] = -np.inf
        return found._replace(state=np.where(found.state == ON_SPIKE, LOST, found.state))
