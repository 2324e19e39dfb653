"""The age at which a cumulative hazard reaches a level."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

Curve = Callable[[Array], tuple[Array, Array]]  # from log age to log H and log h

_FARTHEST = 690.0
_MOST_STEPS = 150


def log_age_at(curve: Curve, log_level: Array) -> Array:
    """Newton's method on Weibull paper, where most curves are nearly straight, kept safe by bisection.

    The result has first and second derivatives in whatever `curve` depends on.
    """

    def newton_step(y: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = curve(y)
        excess = log_cumulative - log_level
        return excess, -excess * jnp.exp(log_cumulative - log_hazard - y)

    def iterate(state: tuple[Array, ...]) -> tuple[Array, ...]:
        y, low, high, last, count = state
        excess, step = lax.stop_gradient(newton_step(y))
        low, high = jnp.where(excess < 0, y, low), jnp.where(excess < 0, high, y)
        is_useful = (y + step >= low) & (y + step <= high) & (jnp.abs(step) < 0.7 * last) & (jnp.abs(excess) < 1e3)
        step = jnp.where(last < 1e-9, 0.0, jnp.where(is_useful, step, (low + high) / 2 - y))
        return y + step, low, high, jnp.abs(step), count + 1

    zero = jnp.zeros(jnp.shape(log_level))
    start = (zero, zero - _FARTHEST, zero + _FARTHEST, zero + 4 * _FARTHEST, jnp.array(0))
    y = lax.while_loop(lambda state: jnp.any(state[3] >= 1e-9) & (state[4] < _MOST_STEPS), iterate, start)[0]

    def polish(_: int, y: Array) -> Array:
        step = newton_step(y)[1]
        return y + jnp.where(jnp.abs(step) < 1e-6, step, 0.0)

    return jnp.where(y > _FARTHEST - 1, jnp.inf, lax.fori_loop(0, 2, polish, y))
