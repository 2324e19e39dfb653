"""The hazards of the standard normal law, in arithmetic that vectorises."""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from ._special import LOG_ROOT_2PI, fast_log, log_ratio_near_one

_CENTRE = 4.0  # the z that the variable of the polynomial maps to 0


@cache
def _coefficients(degree: int) -> list[float]:
    """Of (z + centre) times Mills' ratio, in powers of (z - centre) / (z + centre). It is smooth for all z >= 0."""

    def scaled_ratio(t: np.ndarray) -> np.ndarray:
        z = _CENTRE * (1 + t) / (1 - t)
        return (z + _CENTRE) * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))

    return Chebyshev.interpolate(scaled_ratio, degree).convert(kind=Polynomial).coef.tolist()


def _mills_ratio(z: Array) -> Array:
    """P(Z > z) over the density, for z >= 0."""
    t, total = 1 - 2 * _CENTRE / (z + _CENTRE), jnp.zeros_like(z)
    for coefficient in reversed(_coefficients(20 if z.dtype == np.float64 else 9)):
        total = total * t + coefficient
    return total / (z + _CENTRE)


def _hazards(z: Array) -> tuple[Array, Array, Array, Array]:
    """log H, log h, h / H and h."""
    is_upper = z > 0
    ratio, log_density = _mills_ratio(jnp.where(is_upper, z, -z)), -(z**2) / 2 - LOG_ROOT_2PI
    density = jnp.exp(log_density)
    tail = density * ratio
    # Below the median H = -log(1 - tail). It is kept as a multiple of the density, which may underflow.
    is_early = ~is_upper & (tail < 0.29)
    log_rest = fast_log(jnp.where(is_upper, ratio, 1 - tail))
    cumulative = -log_rest - jnp.where(is_upper, log_density, 0.0)
    scaled = jnp.where(is_early, ratio * log_ratio_near_one(-tail), cumulative)
    hazard = jnp.where(is_upper, 1.0, density) / jnp.where(is_upper, ratio, 1 - tail)
    log_cumulative = fast_log(scaled) + jnp.where(is_early, log_density, 0.0)
    log_hazard = jnp.where(is_upper, 0.0, log_density) - log_rest
    return log_cumulative, log_hazard, jnp.where(is_early, 1 / (1 - tail), hazard) / scaled, hazard


@jax.custom_jvp
def _with_slopes(z: Array) -> tuple[Array, ...]:
    return _hazards(z)


@_with_slopes.defjvp
def _slopes(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """H' = h and h' = h (h - z), so every derivative is arithmetic on the same four values."""
    (z,), (change,) = primals, tangents
    found = _, _, relative, hazard = _with_slopes(z)
    slopes = relative, hazard - z, relative * (hazard - z - relative), hazard * (hazard - z)
    return found, tuple(own * change for own in slopes)


@jax.jit  # so that a program which needs it in several places traces it once
def normal_log_hazards(z: Array) -> tuple[Array, Array]:
    """log H and log h."""
    log_cumulative, log_hazard, *_ = _with_slopes(z)
    return log_cumulative, log_hazard
