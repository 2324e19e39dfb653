"""Points of a likelihood region that a climb from its maximum might never pass."""

from functools import cached_property

import numpy as np

from ..solver import LIMIT, Progress, Role, Solution, Starts, in_order, spikes_of_populations
from ._profiled import Profiled
from ._spikes import shape_flags

_SHAPE_OFFSETS = np.array([0, -0.75, 0.75, -1.5, 1.5, -3, 3, -7, 7])  # from the first guess, in the log


class ProfileStarts:
    """Only `sets` are searched, and other maxima count down to the fall `deepest`. NaN stands for no point."""

    def __init__(
        self, profiled: Profiled, starts: Starts, solution: Solution, drop: float, deepest: float, sets: np.ndarray
    ) -> None:
        self.profiled, self.starts, self.solution, self.drop, self.sets = profiled, starts, solution, drop, sets
        self.deepest = deepest
        self.runner, self.coordinates, self.centre = profiled.runner, profiled.runner.coordinates, profiled.centre

    @cached_property
    def inner(self) -> np.ndarray:
        """[set, start, coordinate]: other maxima, and components brought back from an edge."""
        if not len(self.sets):
            return np.empty((len(self.centre), 0, len(self.coordinates)))
        found = np.hstack([self._other_maxima(), self._revived, self._along_shapes[self.sets]])
        profile_starts = np.full((len(self.centre), *found.shape[1:]), np.nan)
        profile_starts[self.sets] = found
        return profile_starts[:, ~np.isnan(found[..., 0]).all(0)]

    @cached_property
    def ordinary(self) -> np.ndarray:
        """[set, start, coordinate]: where components have no failures, places of middling parameters."""
        guesses, has_none = self._along_shapes[:, :: len(_SHAPE_OFFSETS)], self.profiled.has_no_failures.any(1)
        if not has_none[self.sets].any():
            return guesses
        revived = np.full((len(self.centre), *self._revived.shape[1:]), np.nan)
        revived[self.sets] = self._revived
        return np.where(has_none[:, None, None], np.hstack([guesses, revived]), np.nan)

    @cached_property
    def _along_shapes(self) -> np.ndarray:
        """[set, start, coordinate]: a component with no failures at many shapes, each with its shortest life.

        The data allow every shape, and a function may have several local extremes along that edge of the region.
        """
        coordinates, has_none, size = self.coordinates, self.profiled.has_no_failures, len(_SHAPE_OFFSETS)
        is_shape = shape_flags(coordinates)
        shapes = np.flatnonzero((has_none & is_shape)[self.sets].any(0))
        found = np.full((len(self.centre), len(shapes), size, len(coordinates)), np.nan)
        row, slot = np.nonzero(has_none[self.sets][:, shapes])
        if len(row):
            sets, unit = self.sets[row], np.eye(len(coordinates))
            is_own = (coordinates.owners @ coordinates.owners.T)[shapes[slot]] & has_none[sets]
            guess = np.where(is_own, self.starts(sets, 0), self.centre[sets])
            slopes = np.nan_to_num(self.runner.evaluate(sets, guess).gradient) * (is_own & ~is_shape)
            longer = np.sign(slopes) * unit[np.abs(slopes).argmax(1)]
            x = np.concatenate(guess[:, None] + _SHAPE_OFFSETS[:, None] * unit[shapes[slot], None])
            found[sets, slot] = self._just_inside(sets.repeat(size), x, longer.repeat(size, 0)).reshape(
                len(row), size, -1
            )
        return found.reshape(len(self.centre), -1, len(coordinates))

    def _just_inside(self, sets: np.ndarray, x: np.ndarray, longer: np.ndarray) -> np.ndarray:
        """By bisection along the direction in which the likelihood rises."""
        found, low, high = np.full(x.shape, np.nan), np.full(len(x), -LIMIT), np.full(len(x), LIMIT)
        for _ in range(26):
            middle = (low + high) / 2
            place = self.coordinates.clipped(np.clip(x + middle[:, None] * longer, -LIMIT, LIMIT))
            fits = self.profiled.evaluate(sets, place).value > self.profiled.top[sets] - 0.9 * self.drop
            low, high, found[fits] = np.where(fits, low, middle), np.where(fits, middle, high), place[fits]
        return found

    def beyond(self, ends: np.ndarray, reached: np.ndarray, drops: np.ndarray) -> np.ndarray:
        """For ends by [set, coordinate, side], a point at each that is well inside the region, which disproves it.

        `reached` has the place at which each end was found, and `drops` the fall there.
        """
        found, (sets, held, side) = np.full(reached.shape, np.nan), np.nonzero(~np.isnan(ends))
        if len(sets):
            is_held = held[:, None] == np.arange(len(self.coordinates))
            scatter = self._scatter(sets, 14 if self.runner.is_single else 4)
            scatter = np.where(is_held[:, None], ends[sets, held, side, None, None], scatter)
            x, value = self._climbed(sets, scatter, reached[sets, held, side], drops[sets, held, side, None], is_held)
            highest = x[np.arange(len(sets)), value.argmax(1)]
            found[sets, held, side] = np.where(np.isfinite(value).any(1, keepdims=True), highest, np.nan)
        return found

    def _scatter(self, sets: np.ndarray, count: int) -> np.ndarray:
        scatter = self.starts(sets.repeat(count), np.tile(np.arange(1, count + 1), len(sets)))
        scatter = scatter.reshape(len(sets), count, -1)
        return np.where(self.profiled.is_held[sets, None], self.centre[sets, None], scatter)

    def _climbed(
        self,
        sets: np.ndarray,
        scatter: np.ndarray,
        known: np.ndarray,
        drop: np.ndarray | float,
        is_held: np.ndarray | bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places and values by [set, start]. The value is -inf unless it is a new maximum inside the region."""
        count, held = scatter.shape[1], self.profiled.is_held[sets] | is_held
        start = Progress.at(np.concatenate(scatter), held.repeat(count, 0), known.repeat(count, 0))
        run = self.runner.run(sets.repeat(count), start)
        # Of mixed populations, neither a spike nor the same maximum with other labels is part of the region.
        x = in_order(self.coordinates, run.progress.x)
        is_spurious = spikes_of_populations(self.coordinates, run) | ((x != run.progress.x) & (start.is_held > 0))
        value = np.where(run.is_finished & ~is_spurious.any(1), run.point.value, -np.inf).reshape(-1, count)
        is_inside = value > self.profiled.top[sets, None] - 0.997 * drop
        return x.reshape(scatter.shape), np.where(is_inside, value, -np.inf)

    def _other_maxima(self) -> np.ndarray:
        scatter = self._scatter(self.sets, 28 if self.runner.is_single else 14)
        x, value = self._climbed(self.sets, scatter, self.centre[self.sets], self.deepest)
        is_new = np.isfinite(value) & (np.abs(x - self.centre[self.sets, None]).max(-1) > 1e-2)
        for i in range(x.shape[1]):
            is_new[:, i + 1 :] &= ~is_new[:, i, None] | (np.abs(x[:, i + 1 :] - x[:, i, None]).max(-1) > 1e-2)
        return np.where(is_new[..., None], x, np.nan)

    @cached_property
    def _revived(self) -> np.ndarray:
        """A component at an edge has no slope to follow, so each is moved as far towards its first guess as fits."""
        coordinates = self.coordinates
        is_faded = self.solution.role[self.sets][:, coordinates.first] >= Role.AT_ZERO
        is_faded &= self.profiled.is_free[self.sets]
        row, component = np.nonzero(is_faded @ coordinates.owners)
        sets, centre = self.sets[row], self.centre[self.sets[row]]
        way = (self.starts(self.sets, 0)[row] - centre) * is_faded[row] * coordinates.owners[:, component].T
        near, far = np.zeros(len(row)), np.full(len(row), 2.0)
        for _ in range(14 if len(row) else 0):
            middle = np.minimum((near + far) / 2, 1)
            value = self.runner.evaluate(sets, centre + middle[:, None] * way).value
            fits = value > self.profiled.top[sets] - 0.75 * self.drop
            near, far = np.where(fits, middle, near), np.where(fits, far, middle)
        found = np.full((len(self.sets), len(coordinates.lifetimes), len(coordinates)), np.nan)
        found[row, component] = coordinates.clipped(centre + near[:, None] * way)
        return found
