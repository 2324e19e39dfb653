"""The law whose F is a power of another's."""

import jax
import jax.numpy as jnp
from jax import Array

from ._special import fast_log, fast_log1p, hazards_from_tail, log_failed

_LATE = 45.0  # where R is below exp(-45), before and after, the power only multiplies it


@jax.jit  # so that a program which needs it in several places traces it once
def exponentiated(log_cumulative: Array, power: Array) -> tuple[Array, Array]:
    """From log H, the new log H and the log of the slope of the new H by the old log H."""
    log_power = jnp.log(power)
    is_late = log_cumulative > jnp.log(_LATE + jnp.maximum(log_power, 0.0))
    late, early = jnp.where(is_late, log_cumulative, 7.0), jnp.where(is_late, 0.0, log_cumulative)
    late_cumulative = late + fast_log1p(-log_power * jnp.exp(-late))

    # A large power needs log F to its last digit, also where F is all but 1.
    cumulative = jnp.exp(early)
    failed = jnp.where(early > 0, fast_log1p(-jnp.exp(-jnp.maximum(cumulative, 0.5))), log_failed(early))
    new_failed = power * failed
    new_working = log_failed(log_power + fast_log(-failed))
    is_upper = new_working < new_failed
    log_density = log_power + new_failed + (early - failed) - cumulative  # in log H, so that nothing large cancels
    found, log_slope = hazards_from_tail(jnp.where(is_upper, new_working, new_failed), is_upper, log_density)
    return jnp.where(is_late, late_cumulative, found), jnp.where(is_late, late, log_slope)
