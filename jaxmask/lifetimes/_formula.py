"""From a user's formula for H to log H and log h."""

import math
from contextvars import ContextVar
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._errors import DataError
from ._special import LOG_ZERO

# Below this age a user's formula is continued as a power law, because its derivatives overflow.
_LOG_YOUNGEST = math.log(1e-60)
# A formula may call other families. Its caller sees to the edges, so they need not.
IS_IN_FORMULA = ContextVar("is_in_formula", default=False)


def differentiated(lifetime: Any, log_age: Array) -> tuple[Array, Array]:
    """log H and log h at one age, for single parameter values."""

    def cumulative_and_slope(lifetime: Any, log_age: Array) -> tuple[Array, Array]:
        token = IS_IN_FORMULA.set(True)
        try:
            return jax.jvp(lambda y: lifetime.cumulative_hazard(jnp.exp(y)), (log_age,), (jnp.ones_like(log_age),))
        except IndexError as error:
            if "0-dimensional" not in str(error):
                raise
            raise DataError(
                f"the formula of {type(lifetime).__name__} takes an element of a single number. Its age t is one "
                "number, and a vector of parameters is declared with its size, as in weights: Array = jm.real(3)."
            ) from error
        finally:
            IS_IN_FORMULA.reset(token)

    floored = jnp.where(log_age < _LOG_YOUNGEST, _LOG_YOUNGEST, log_age)
    size, slope_size = cumulative_and_slope(*lax.stop_gradient((lifetime, floored)))
    is_zero, is_infinite = size == 0, size > 1e100
    is_plain = ~is_zero & ~is_infinite
    is_rising = is_plain & (slope_size != 0)
    # Where the formula has run out of range its derivatives may be NaN, and must not reach the parameters.
    guarded = jax.tree.map(lambda x: jnp.where(is_plain, x, lax.stop_gradient(x)), (lifetime, floored))
    cumulative, slope = cumulative_and_slope(*guarded)

    def log(x: Array, size: Array, is_valid: Array) -> Array:
        size = jnp.where(is_valid, size, 1.0)  # the second derivative of log at a tiny x overflows
        return jnp.log(jnp.where(is_valid, x, 1.0) * (1 / size)) + jnp.log(size)

    log_cumulative, log_slope = log(cumulative, size, is_plain), log(slope, slope_size, is_rising)
    continuation = jnp.exp(log_slope - log_cumulative) * (log_age - floored)
    log_hazard = jnp.where(is_rising, log_slope + continuation - log_age, LOG_ZERO)
    return jnp.where(is_plain, log_cumulative + continuation, jnp.where(is_zero, LOG_ZERO, 1000.0)), log_hazard
