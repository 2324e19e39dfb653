"""The limit of a hazard as the age falls to 0, where no formula in log age can be evaluated."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# Evenly spaced, and above the age from which a user's formula is only continued.
FIRST_LOG_AGES = np.array([-60.0, -95.0, -130.0])


def initial_hazard(log_hazards: Array) -> Array:
    """From log h at `FIRST_LOG_AGES`, on the first axis.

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
