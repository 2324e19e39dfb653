"""Newton's method with a safeguarded step. Each iteration evaluates once, so lanes of a batch stay in step."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..likelihood import Packed
from ._coordinates import LIMIT, Objective

# How a run stands. REGULAR is a maximum with positive definite information. SETTLED is any other place where
# the likelihood has stopped rising: a ridge, an edge or an asymptote.
RUNNING, REGULAR, SETTLED, STUCK = range(4)

_DAMPING = 0.15  # times the gradient, added to the information: no coordinate on a plateau takes a giant step
_SMALLEST_PIVOT = 1e-10
_LONGEST_STEP = 8.0


class Progress(NamedTuple):
    """All that a run needs in order to go on."""

    x: Any
    mark: Any  # where the gain was last substantial; a coordinate that moves on from there is running off
    radius: Any
    calm: Any  # steps in a row with no gain to speak of
    stand: Any

    @staticmethod
    def at(x: np.ndarray) -> "Progress":
        zero = np.zeros(len(x), np.int32)
        return Progress(x.copy(), x.copy(), np.full(len(x), 2.0), zero, zero + RUNNING)


class Point(NamedTuple):
    value: Any
    gradient: Any
    information: Any
    step: Any  # the full Newton step
    gain: Any  # gradient times step


class Run(NamedTuple):
    progress: Progress
    point: Point
    covariance: Any  # meaningful at a regular maximum


def newton(objective: Objective, progress: Progress, packed: Packed, is_free: Array, budget: Array) -> Run:
    def iterate(carry: tuple[Progress, Point, Array]) -> tuple[Progress, Point, Array]:
        old, here, count = carry
        length = jnp.max(jnp.abs(here.step))
        taken = jnp.minimum(length, old.radius)
        x = jnp.clip(old.x + here.step * jnp.where(length > old.radius, old.radius / length, 1.0), -LIMIT, LIMIT)
        value, gradient, hessian = objective(x, packed)
        there, is_regular = _examine(x, value, gradient, -hessian, is_free)

        # So near the top, a change in the value is rounding or quadrature error and tells nothing.
        slack = 1e-13 * jnp.abs(here.value) + jnp.where(here.gain < 1e-6, 1e-7, 0.0)
        is_better = jnp.isfinite(value) & jnp.isfinite(there.gain) & (value >= here.value - slack)
        calm = jnp.where(there.gain < 1e-11 + 1e-15 * jnp.abs(value), old.calm + 1, 0)
        advanced = Progress(
            x=x,
            mark=jnp.where(here.gain > 1e-5, x, old.mark),
            radius=jnp.clip(2 * taken, old.radius, _LONGEST_STEP),
            calm=calm,
            stand=jnp.where(is_regular, REGULAR, jnp.where(calm >= 3, SETTLED, RUNNING)).astype(jnp.int32),
        )
        is_stuck = taken < 1e-13
        given_up = jnp.where(here.gain < 1e-9, SETTLED, STUCK)
        retreated = old._replace(radius=taken / 3, stand=jnp.where(is_stuck, given_up, RUNNING).astype(jnp.int32))
        choose = lambda new, kept: type(new)(*(jnp.where(is_better, a, b) for a, b in zip(new, kept, strict=True)))  # noqa: E731
        is_lost = ~is_better & (count == 0)
        retreated = retreated._replace(stand=jnp.where(is_lost, STUCK, retreated.stand))
        return choose(advanced, retreated), choose(there, here), count + 1

    zero = jnp.zeros_like(progress.x)
    nowhere = Point(jnp.float64(-np.inf), zero, jnp.outer(zero, zero), zero, jnp.float64(0.0))
    is_open = lambda carry: (carry[0].stand == RUNNING) & (carry[2] < budget)  # noqa: E731
    progress, point, _ = lax.while_loop(is_open, iterate, (progress, nowhere, jnp.int32(0)))
    return Run(progress, point, _inverse(point.information, is_free)[0])


def _examine(x: Array, value: Array, gradient: Array, information: Array, is_free: Array) -> tuple[Point, Array]:
    """The Newton step from a point, and whether the point is a regular maximum."""
    is_pair = is_free[:, None] & is_free[None]
    gradient, information = jnp.where(is_free, gradient, 0.0), jnp.where(is_pair, information, 0.0)
    identity = jnp.eye(len(x), dtype=bool)
    diagonal, pull = jnp.sum(jnp.where(identity, information, 0.0), 0), jnp.abs(gradient)
    is_pinned = (jnp.abs(x) >= LIMIT) & (x * gradient > 0)
    moves = is_free & ~is_pinned & (jnp.abs(diagonal) + pull > 1e-14 + 1e-16 * jnp.abs(value))
    inverse, is_definite = _inverse(information + jnp.where(identity, _DAMPING * pull[None], 0.0), moves)
    step = jnp.sum(inverse * gradient[:, None], 0)
    gain = jnp.sum(gradient * step) + 0 * jnp.sum(diagonal)
    variance = jnp.sum(jnp.where(identity, inverse, 0.0), 0)
    # Near a ridge or an asymptote the curvature is only as large as the gradient, and vanishes with it.
    is_sound = moves & (pull * variance < 1e-3) & (jnp.abs(step) < 1e-4) & (diagonal > 1e-9)
    is_regular = is_definite & jnp.all(is_sound | ~is_free) & (gain < 1e-9)
    return Point(value, gradient, information, step, gain), is_regular


def _inverse(matrix: Array, is_kept: Array) -> tuple[Array, Array]:
    """The inverse of the kept rows and columns, and whether they are positive definite.

    Where they are not, pivots are raised as Gill and Murray do, which serves for a step but never for a
    covariance. Sweeps are plain array arithmetic, so a batch of small matrices runs as one.
    """
    index = jnp.arange(len(matrix))
    identity = index[:, None] == index[None]
    size = jnp.abs(jnp.sum(jnp.where(identity, matrix, 0.0), 0))
    scale = jnp.where(is_kept & (size > 0), lax.rsqrt(size), 0.0)
    outer = scale[:, None] * scale[None]

    def sweep(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        swept, is_definite = carry
        row = lax.dynamic_index_in_dim(swept, k, keepdims=False)
        pivot = lax.dynamic_index_in_dim(row, k, keepdims=False)
        least = jnp.maximum(jnp.max(jnp.where(index > k, row**2, 0.0)) / 2, _SMALLEST_PIVOT)
        is_own = index == k
        edge = jnp.where(is_own, -1.0, row)
        rest = jnp.where(is_own[:, None] | is_own[None], 0.0, swept)
        reciprocal = 1 / jnp.maximum(jnp.abs(pivot), least)
        return rest - edge[:, None] * (edge * reciprocal)[None], is_definite & (pivot >= least)

    start = jnp.where(identity & (scale == 0)[None], 1.0, matrix * outer)
    swept, is_definite = lax.fori_loop(0, len(matrix), sweep, (start, jnp.array(True)))
    return -swept * outer, is_definite
