"""Newton's method with a safeguarded step, on a queue of runs.

A few lanes take one step each per iteration. A lane that finishes takes the next run from the queue, so none waits
for a slower one. Inside, every array has the lanes on its last axis, where small matrices vectorise.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import Numbers, namespace
from ..kernels import fold
from ._bounds import is_pressed, side_of, within
from ._matrices import diagonal_of, inverted

# No coordinate goes further from 0, so that squares of parameters stay in range. Its negative stands for log 0.
LIMIT = 300.0

# The states of a run. REGULAR is a maximum with positive definite information. SETTLED is any other place where
# the likelihood has stopped rising: a ridge, an edge or an asymptote. A REDUNDANT run can find nothing new.
RUNNING, REGULAR, SETTLED, STUCK, REDUNDANT = 0.0, 1.0, 2.0, 3.0, 4.0

_DAMPING = 0.15  # times the gradient, added to the information: no coordinate on a plateau takes a giant step
_LONGEST_STEP = 8.0
_NEAR_KNOWN = 0.1  # in each coordinate; a tenth of it for a threshold, which can have a maximum between any two ages
_VAGUEST_WARM = 25.0  # in single precision, a ridge can pass for a maximum with a larger variance


class Progress(NamedTuple):
    """All that a run needs in order to go on."""

    x: Any
    last_rise: Any  # where the gain was last substantial; a coordinate that moves on from there is running off
    is_held: Any  # 1 for a coordinate that this run leaves where it starts
    known: Any  # a maximum that has been found already, or NaN; a run that heads for it ends
    radius: Any  # the longest step to try
    stalled_steps: Any  # those in a row with no gain to speak of
    state: Any

    @staticmethod
    def at(x: Numbers, is_held: Numbers = False, known: Numbers = np.nan) -> "Progress":
        xp = namespace(x)
        zero = xp.zeros(len(x))
        is_held, known = (xp.broadcast_to(own, x.shape).astype(float) for own in (is_held, known))
        return Progress(x, x, is_held, known, zero + 2, zero, zero + RUNNING)


class Point(NamedTuple):
    value: Any
    gradient: Any
    information: Any
    step: Any  # the full Newton step
    gain: Any  # gradient times step


class Run(NamedTuple):
    progress: Progress
    point: Point

    @staticmethod
    def unstarted(progress: Progress) -> "Run":
        xp, (runs, size) = namespace(progress), progress.x.shape
        vector, matrix = xp.zeros((runs, size)), xp.zeros((runs, size, size))
        return Run(progress, Point(xp.full(runs, -np.inf, float), vector, matrix, vector, xp.zeros(runs)))

    @property
    def is_regular(self) -> Numbers:
        return self.progress.state == REGULAR

    @property
    def is_finished(self) -> Numbers:
        return self.is_regular | (self.progress.state == SETTLED)

    def as_table(self) -> Numbers:
        """One row for each run, so that a lane loads or stores a run in one operation."""
        columns = [leaf.reshape(len(leaf), math.prod(leaf.shape[1:])) for leaf in jax.tree.leaves(self)]
        return namespace(self).concatenate(columns, 1)


def _shapes(size: int) -> list[tuple[int, ...]]:
    return [(size,), (size,), (size,), (size,), (), (), (), (), (size,), (size, size), (size,), ()]


def from_table(table: Numbers, size: int) -> Run:
    return jax.tree.map(lambda leaf: leaf.transpose(-1, *range(leaf.ndim - 1)), _from_columns(table.T, size))


def _from_columns(columns: Any, size: int) -> Run:
    ends = list(itertools.accumulate(map(math.prod, _shapes(size))))
    parts = zip([0, *ends[:-1]], ends, _shapes(size), strict=True)
    leaves = [columns[begin:end].reshape(*shape, columns.shape[-1]) for begin, end, shape in parts]
    return Run(Progress(*leaves[:7]), Point(*leaves[7:]))


Evaluate = Callable[[Array, Array], tuple[Array, Array, Array]]  # by lane: a run, or none beyond the table; a place


def at_pole(gradient: Any, curvature: Any) -> Any:
    """Near a pole c log(distance), the gradient squared over the curvature stays at c while both explode."""
    return (curvature < -1e9) & (gradient**2 > -1e-4 * curvature)


def _held_at_pole(is_threshold: np.ndarray, gradient: Array, information: Array) -> Array:
    """Creeping on towards the pole would only confirm it, and would keep the other coordinates from their maximum."""
    return is_threshold[:, None] & at_pole(gradient, diagonal_of(information))


class Problem(NamedTuple):
    """What all the runs of a queue share. Each array is by coordinate."""

    is_free: Array
    is_threshold: np.ndarray
    is_single_precision: bool
    # From each lane's run to its bounds, by [lower or upper, coordinate, lane].
    box_of: Callable[[Array], Array] | None = None

    @property
    def least_gain(self) -> float:
        """Less than this counts as none."""
        return 1e-4 if self.is_single_precision else 1e-11


def newton(
    evaluate: Evaluate,
    table: Array,
    length: Array,
    lanes: int,
    problem: Problem,
    budget: Array,
    order: Array | None = None,
) -> Array:
    """Advances the first `length` runs of `table`, each until it ends or has had `budget` more iterations.

    With an `order` of the rows, they are the first in that.
    """
    size, capacity, is_threshold = len(problem.is_free), len(table), problem.is_threshold
    spare = capacity + jnp.arange(lanes)  # a row for each idle lane to write to

    def row_at(place: Array) -> Array:
        return jnp.where(place < length, place if order is None else order.at[place].get(mode="clip"), spare)

    def iterate(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        table, row, spent, waiting = carry
        run = _from_columns(_stored(table.at[row].get(mode="promise_in_bounds").T), size)
        box = problem.box_of and open_where_held(problem.box_of(row), problem.is_free, run.progress.is_held, jnp)
        run = _advance(lambda x: evaluate(row, x), run, problem, box)
        if is_threshold.any():  # at a pole, a run ends when the other coordinates have
            is_held = jnp.any(_held_at_pole(is_threshold, run.point.gradient, run.point.information), 0)
            has_ended = (run.progress.state != RUNNING) | (run.point.gain < problem.least_gain)
            state = jnp.where(is_held & has_ended, STUCK, run.progress.state)
            run = run._replace(progress=run.progress._replace(state=state))
        columns = jnp.concatenate([leaf.reshape(-1, lanes) for leaf in jax.tree.leaves(run)])
        table = table.at[row].set(columns.T, mode="promise_in_bounds", unique_indices=True)
        is_done = (run.progress.state != RUNNING) | (spent + 1 >= budget) | (row >= capacity)
        taken = jnp.cumsum(is_done.astype(row.dtype))
        row = jnp.where(is_done, row_at(waiting + taken - 1), row)
        return table, row, jnp.where(is_done, 0, spent + 1), waiting + taken[-1]

    first = jnp.arange(lanes)
    start = (jnp.pad(table, ((0, lanes), (0, 0))), row_at(first), 0 * first, jnp.array(lanes))
    return lax.while_loop(lambda carry: jnp.any(carry[1] < capacity), iterate, start)[0][:capacity]


def _stored(tree: Any) -> Any:
    """The same arrays. Behind a branch XLA computes them once, and not again in each loop that reads them."""
    return lax.cond(jnp.isnan(jax.tree.leaves(tree)[0].ravel()[0]), lax.optimization_barrier, lambda same: same, tree)


def open_where_held(box: Any, is_free: Any, is_held: Any, xp: Any) -> Any:
    """Whoever holds a coordinate decides where, as in a fit without a population whose share has a bound."""
    return xp.where((is_free[:, None] & (is_held == 0))[None], box, np.array([-np.inf, np.inf])[:, None, None])


def next_place(x: Any, step: Any, radius: Any, xp: Any, box: Any = None) -> Any:
    step = step * (radius / xp.maximum(xp.abs(step).max(0), radius))[None]
    return xp.clip(x + step if box is None else within(x, step, box[0], box[1], xp), -LIMIT, LIMIT)


def _advance(evaluate: Callable[[Array], tuple[Array, Array, Array]], run: Run, problem: Problem, box: Any) -> Run:
    """Tries the step within the radius. It is kept if the likelihood rises; otherwise the radius shrinks."""
    (old, here), is_free, is_threshold = run, problem.is_free[:, None], problem.is_threshold
    is_single_precision = problem.is_single_precision
    length = jnp.minimum(fold(jnp.maximum, jnp.abs(here.step)), old.radius)
    x = next_place(old.x, here.step, old.radius, jnp, box)
    value, gradient, hessian = evaluate(x.T)
    gradient = jnp.where(is_free, gradient.T, 0.0)
    information = jnp.where(is_free[:, None] & is_free[None], -jnp.moveaxis(hessian, 0, -1), 0.0)
    x, gradient, information = _stored((x, gradient, information))

    moves = is_free & (old.is_held == 0) & _can_move(x, value, gradient, information, is_threshold)
    side = None if box is None else side_of(x, box[0], box[1])
    moves = moves if side is None else moves & ~(side * gradient > 0)
    there, variance, is_definite = _newton_step(value, gradient, information, moves)
    if side is not None:  # a maximum on a bound is regular in the other coordinates
        is_free &= ~is_pressed(side, gradient, information, there.step, jnp)
    is_regular = is_definite & _is_at_maximum(there, variance, moves, is_free, is_single_precision)
    is_near = jnp.abs(x + there.step - old.known) < _NEAR_KNOWN * np.where(is_threshold, 0.1, 1)[:, None]
    is_redundant = is_definite & fold(jnp.logical_and, is_near)
    there, ending = _stored((there, jnp.where(is_redundant, REDUNDANT, jnp.where(is_regular, REGULAR, RUNNING))))

    # So near the top, a change in the value is rounding or quadrature error and tells nothing.
    slack = (1e-6 if is_single_precision else 1e-13) * jnp.abs(here.value) + jnp.where(here.gain < 1e-6, 1e-7, 0.0)
    is_better = jnp.isfinite(value) & jnp.isfinite(there.gain) & (value >= here.value - slack)
    stalled_steps = jnp.where(there.gain < problem.least_gain + 1e-15 * jnp.abs(value), old.stalled_steps + 1, 0.0)
    advanced = old._replace(
        x=x,
        last_rise=jnp.where((here.gain > 1e-5)[None], x, old.last_rise),
        radius=jnp.clip(2 * length, old.radius, _LONGEST_STEP),
        stalled_steps=stalled_steps,
        state=jnp.where((ending == RUNNING) & (stalled_steps >= 3), SETTLED, ending),
    )
    given_up = jnp.where((here.gain < 1e-9) & jnp.isfinite(here.value), SETTLED, STUCK)
    retreated = old._replace(radius=length / 3, state=jnp.where(length < 1e-13, given_up, RUNNING))
    choose = lambda new, kept: jnp.where(jnp.broadcast_to(is_better, new.shape), new, kept)  # noqa: E731
    return jax.tree.map(choose, Run(advanced, there), Run(retreated, here))


def _can_move(x: Array, value: Array, gradient: Array, information: Array, is_threshold: np.ndarray) -> Array:
    """Flags the coordinates that are neither pressed against the limit, nor at a pole, nor without any effect."""
    is_pinned = (jnp.abs(x) >= LIMIT) & (x * gradient > 0)
    if is_threshold.any():
        is_pinned |= _held_at_pole(is_threshold, gradient, information)
    is_idle = jnp.abs(diagonal_of(information)) + jnp.abs(gradient) <= (1e-14 + 1e-16 * jnp.abs(value))[None]
    return ~is_pinned & ~is_idle


def _newton_step(value: Array, gradient: Array, information: Array, moves: Array) -> tuple[Point, Array, Array]:
    """(information + damping)^-1 gradient. Also the diagonal of that inverse, and whether it is definite."""
    diagonal = diagonal_of(information) + _DAMPING * jnp.abs(gradient)
    inverse, is_definite = inverted(information, diagonal, moves)
    step = fold(jnp.add, inverse * gradient[:, None])
    return Point(value, gradient, information, step, fold(jnp.add, gradient * step)), diagonal_of(inverse), is_definite


def _is_at_maximum(point: Point, variance: Array, moves: Array, is_free: Array, is_single_precision: bool) -> Array:
    """Whether the step is too short to matter, and the curvature more than the remaining gradient accounts for."""
    largest_variance = fold(jnp.maximum, variance)
    # Its root bounds each coordinate's step and, through the value, the change in the information along the step.
    remaining = point.gain * jnp.maximum(largest_variance, 1 / jnp.abs(point.value))
    if is_single_precision:
        return (remaining < 2e-3**2) & (largest_variance < _VAGUEST_WARM)
    # Near a ridge or an asymptote the curvature is only as large as the gradient, and vanishes with it.
    is_curved = (jnp.abs(point.gradient) * variance < 1e-3) & (diagonal_of(point.information) > 1e-9)
    is_at_rest = fold(jnp.logical_and, (moves & is_curved & (jnp.abs(point.step) < 1e-4)) | ~is_free)
    return is_at_rest & ((point.gain < 1e-8) | (remaining < 1e-5**2))
