"""What a curve of log H and log h gives only by numerics: the age at a level, and the hazard at age 0."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Curve = Callable[[Array], tuple[Array, Array]]  # from log age to log H and log h

_FARTHEST = 690.0
_MOST_STEPS = 150
# Evenly spaced, and above the age from which a user's formula is only continued.
FIRST_LOG_AGES = np.array([-60.0, -95.0, -130.0])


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


def initial_hazard(log_hazards: Array) -> Array:
    """The limit at age 0, where no formula in log age can be evaluated. From log h at `FIRST_LOG_AGES`, on axis 0.

    Near 0 a hazard is a + b t^c. Aitken's extrapolation gives a where c > 0, and where c < 0 the limit is infinite.
    """
    last = log_hazards[2]
    is_flat = jnp.abs(lax.stop_gradient(log_hazards[1] - last)) < 1e-10
    is_steep = jnp.abs(lax.stop_gradient(log_hazards[:2] - last[None])).max(0) > 100
    is_plain = is_flat | is_steep
    # Both are in units of the last hazard.
    first = jnp.exp(jnp.where(is_plain, 2.0, log_hazards[0] - last))
    second = jnp.exp(jnp.where(is_plain, 1.0, log_hazards[1] - last))
    earlier_change, change = second - first, 1 - second
    is_settling = jnp.abs(change) < jnp.abs(earlier_change)
    limit = 1 + change**2 / jnp.where(is_settling, earlier_change - change, 1.0)
    is_finite = is_flat | (~is_steep & is_settling & (limit > 1e-4))
    finite = jnp.exp(jnp.where(is_finite, last, 0.0)) * jnp.where(is_flat, 1.0, limit)
    return jnp.where(is_finite, finite, jnp.where(last > log_hazards[1], jnp.inf, 0.0))
