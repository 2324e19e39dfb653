"""Random numbers. Checkpoints depend on this stream, so it rests on nothing but the bits of Threefry."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..lifetimes import fast_log


def uniform(key: Array, shape: tuple[int, ...]) -> Array:
    """Strictly between 0 and 1."""
    with jax.threefry_partitionable(True):
        bits = jax.random.bits(key, shape, jnp.uint64)
    return ((bits >> np.uint64(12)).astype(jnp.int64).astype(float) + 0.5) * 2.0**-52


def log_exponential(key: Array, shape: tuple[int, ...]) -> Array:
    """The log of the cumulative hazard at which a life ends, whatever its family."""
    return fast_log(-fast_log(uniform(key, shape)))
