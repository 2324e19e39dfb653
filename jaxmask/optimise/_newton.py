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

from ..likelihood import fold
from ._matrices import diagonal_of, inverted
from ._objective import LIMIT

# How a run stands. REGULAR is a maximum with positive definite information. SETTLED is any other place where
# the likelihood has stopped rising: a ridge, an edge or an asymptote.
RUNNING, REGULAR, SETTLED, STUCK = 0.0, 1.0, 2.0, 3.0

_DAMPING = 0.15  # times the gradient, added to the information: no coordinate on a plateau takes a giant step
_LONGEST_STEP = 8.0
_VAGUEST_ROUGH = 25.0  # in single precision, a ridge can pass for a maximum with a larger variance


class Progress(NamedTuple):
    """All that a run needs in order to go on."""

    x: Any
    mark: Any  # where the gain was last substantial; a coordinate that moves on from there is running off
    radius: Any
    calm: Any  # steps in a row with no gain to speak of
    stand: Any

    @staticmethod
    def at(x: np.ndarray) -> "Progress":
        zero = np.zeros(len(x))
        return Progress(x, x, zero + 2, zero, zero + RUNNING)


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
        zero = np.zeros_like(progress.x)
        return Run(progress, Point(zero[:, 0] - np.inf, zero, zero[:, :, None] * zero[:, None], zero, zero[:, 0]))

    def as_table(self) -> np.ndarray:
        """One row for each run, so that a lane loads or stores a run in one operation."""
        return np.hstack([leaf.reshape(len(leaf), math.prod(leaf.shape[1:])) for leaf in jax.tree.leaves(self)])


def _shapes(size: int) -> list[tuple[int, ...]]:
    return [(size,), (size,), (), (), (), (), (size,), (size, size), (size,), ()]


def from_table(table: np.ndarray, size: int) -> Run:
    return jax.tree.map(lambda leaf: leaf.transpose(-1, *range(leaf.ndim - 1)), _from_columns(table.T, size))


def _from_columns(columns: Any, size: int) -> Run:
    ends = list(itertools.accumulate(map(math.prod, _shapes(size))))
    parts = zip([0, *ends[:-1]], ends, _shapes(size), strict=True)
    leaves = [columns[begin:end].reshape(*shape, columns.shape[-1]) for begin, end, shape in parts]
    return Run(Progress(*leaves[:5]), Point(*leaves[5:]))


Evaluate = Callable[[Array, Array], tuple[Array, Array, Array]]  # by lane: a run, or none beyond the table; a place


def at_pole(gradient: Any, curvature: Any) -> Any:
    """Near a pole c log(distance), the gradient squared over the curvature stays at c while both explode."""
    return (curvature < -1e9) & (gradient**2 > -1e-4 * curvature)


def _held_at_pole(is_threshold: np.ndarray, gradient: Array, information: Array) -> Array:
    """Creeping on towards the pole would only confirm it, and would keep the other coordinates from their maximum."""
    return is_threshold[:, None] & at_pole(gradient, diagonal_of(information))


def newton(
    evaluate: Evaluate,
    table: Array,
    length: Array,
    lanes: int,
    is_free: Array,
    is_threshold: np.ndarray,
    budget: Array,
    is_rough: bool,
) -> Array:
    """Advances the first `length` runs of `table`, each until it ends or has had `budget` more iterations."""
    size, capacity = len(is_free), len(table)
    spare = capacity + jnp.arange(lanes)  # a row for each idle lane to write to

    def iterate(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        table, row, spent, waiting = carry
        run = _from_columns(_stored(table.at[row].get(mode="promise_in_bounds").T), size)
        run = _advance(lambda x: evaluate(row, x), run, is_free[:, None], is_threshold, is_rough)
        if is_threshold.any():  # at a pole, a run ends when the other coordinates have
            is_held = jnp.any(_held_at_pole(is_threshold, run.point.gradient, run.point.information), 0)
            has_ended = (run.progress.stand != RUNNING) | (run.point.gain < 1e-11)
            stand = jnp.where(is_held & has_ended, STUCK, run.progress.stand)
            run = run._replace(progress=run.progress._replace(stand=stand))
        columns = jnp.concatenate([leaf.reshape(-1, lanes) for leaf in jax.tree.leaves(run)])
        table = table.at[row].set(columns.T, mode="promise_in_bounds", unique_indices=True)
        is_done = (run.progress.stand != RUNNING) | (spent + 1 >= budget) | (row >= capacity)
        taken = jnp.cumsum(is_done.astype(row.dtype))
        following = waiting + taken - 1
        row = jnp.where(is_done, jnp.where(following < length, following, spare), row)
        return table, row, jnp.where(is_done, 0, spent + 1), waiting + taken[-1]

    first = jnp.arange(lanes)
    start = (jnp.pad(table, ((0, lanes), (0, 0))), jnp.where(first < length, first, spare), 0 * first, jnp.array(lanes))
    return lax.while_loop(lambda carry: jnp.any(carry[1] < capacity), iterate, start)[0][:capacity]


def _stored(tree: Any) -> Any:
    """The same arrays. Behind a branch XLA computes them once, and not again in each loop that reads them."""
    return lax.cond(jnp.isnan(jax.tree.leaves(tree)[0].ravel()[0]), lax.optimization_barrier, lambda same: same, tree)


def next_place(x: Any, step: Any, radius: Any, xp: Any) -> Any:
    return xp.clip(x + step * (radius / xp.maximum(xp.abs(step).max(0), radius))[None], -LIMIT, LIMIT)


def _advance(
    evaluate: Callable[[Array], tuple[Array, Array, Array]],
    run: Run,
    is_free: Array,
    is_threshold: np.ndarray,
    is_rough: bool,
) -> Run:
    old, here = run
    taken = jnp.minimum(fold(jnp.maximum, jnp.abs(here.step)), old.radius)
    x = next_place(old.x, here.step, old.radius, jnp)
    value, gradient, hessian = evaluate(x.T)
    there, is_regular = _examine(x, value, gradient.T, -jnp.moveaxis(hessian, 0, -1), is_free, is_threshold, is_rough)

    there, is_regular = _stored((there, is_regular))
    # So near the top, a change in the value is rounding or quadrature error and tells nothing.
    slack = (1e-6 if is_rough else 1e-13) * jnp.abs(here.value) + jnp.where(here.gain < 1e-6, 1e-7, 0.0)
    is_better = jnp.isfinite(value) & jnp.isfinite(there.gain) & (value >= here.value - slack)
    calm = jnp.where(there.gain < 1e-11 + 1e-15 * jnp.abs(value), old.calm + 1, 0.0)
    advanced = Progress(
        x=x,
        mark=jnp.where((here.gain > 1e-5)[None], x, old.mark),
        radius=jnp.clip(2 * taken, old.radius, _LONGEST_STEP),
        calm=calm,
        stand=jnp.where(is_regular, REGULAR, jnp.where(calm >= 3, SETTLED, RUNNING)),
    )
    given_up = jnp.where((here.gain < 1e-9) & jnp.isfinite(here.value), SETTLED, STUCK)
    retreated = old._replace(radius=taken / 3, stand=jnp.where(taken < 1e-13, given_up, RUNNING))
    choose = lambda new, kept: jnp.where(jnp.broadcast_to(is_better, new.shape), new, kept)  # noqa: E731
    return jax.tree.map(choose, Run(advanced, there), Run(retreated, here))


def _examine(
    x: Array,
    value: Array,
    gradient: Array,
    information: Array,
    is_free: Array,
    is_threshold: np.ndarray,
    is_rough: bool,
) -> tuple[Point, Array]:
    """The Newton step from a point, and whether the point is a regular maximum."""
    is_pair = is_free[:, None] & is_free[None]
    gradient, information = jnp.where(is_free, gradient, 0.0), jnp.where(is_pair, information, 0.0)
    x, gradient, information = _stored((x, gradient, information))
    diagonal, pull = diagonal_of(information), jnp.abs(gradient)
    is_pinned = (jnp.abs(x) >= LIMIT) & (x * gradient > 0)
    if is_threshold.any():
        is_pinned |= _held_at_pole(is_threshold, gradient, information)
    moves = is_free & ~is_pinned & ~(jnp.abs(diagonal) + pull <= (1e-14 + 1e-16 * jnp.abs(value))[None])
    inverse, is_definite = inverted(information, diagonal + _DAMPING * pull, moves)
    step = fold(jnp.add, inverse * gradient[:, None])
    gain = fold(jnp.add, gradient * step)
    point, variance = Point(value, gradient, information, step, gain), fold(jnp.maximum, diagonal_of(inverse))
    # Its root bounds each coordinate's step and, through the value, the change in the information along the step.
    remaining = gain * jnp.maximum(variance, 1 / jnp.abs(value))
    if is_rough:
        return point, is_definite & (remaining < 2e-3**2) & (variance < _VAGUEST_ROUGH)
    # Near a ridge or an asymptote the curvature is only as large as the gradient, and vanishes with it.
    is_sound = moves & (pull * diagonal_of(inverse) < 1e-3) & (jnp.abs(step) < 1e-4) & (diagonal > 1e-9)
    is_regular = is_definite & fold(jnp.logical_and, is_sound | ~is_free) & ((gain < 1e-8) | (remaining < 1e-5**2))
    return point, is_regular
