"""Special functions in log space, with finite derivatives of every order on both sides of each branch."""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from .._arrays import once

# Stands for log 0. It is finite, so that differences and products with 0 give no NaN.
LOG_ZERO = -1e200
# Above this a cumulative hazard counts as infinite: its derivatives can no longer be squared.
LOG_HUGE = 230.0
_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_CENTRE = 4.0  # the z that the variable of the polynomial for Mills' ratio maps to 0


def log_zero() -> float:
    """`LOG_ZERO`, or what stands for it while a start is sought in single precision."""
    return LOG_ZERO if jax.dtypes.canonicalize_dtype(float) == np.float64 else -1e30


@jax.custom_jvp
def fast_log(x: Array) -> Array:
    """The log of a number from 1e-307 to 1e307, to the last digit or two.

    Before JAX 0.12 the log of a 64-bit number is a library call, which stops a whole fused loop from vectorising.
    """
    return _log_by_platform(x) if x.dtype == np.float64 else jnp.log(x)


@jax.jit  # so that the two branches are traced once for each shape
def _log_by_platform(x: Array) -> Array:
    # Only a CPU gains, and a TPU cannot take the bits of a 64-bit number.
    return lax.platform_dependent(x, cpu=_log_from_bits, default=jnp.log)


def _log_from_bits(x: Array) -> Array:
    exponent = (lax.bitcast_convert_type(x, np.int64) - _ROOT_HALF_BITS) >> 52
    # A product, not more bit fiddling: inside a loop, a second derivative may bypass the rule below.
    mantissa = x * lax.bitcast_convert_type((1023 - exponent) << 52, np.float64)  # from sqrt(1/2) to sqrt(2)
    return once(jnp.where(x < jnp.inf, exponent.astype(float) * _LOG_2 + _log_near_one(mantissa - 1), x))


def _log_near_one(excess: Array) -> Array:
    return excess * log_ratio_near_one(excess)


def log_ratio_near_one(excess: Array) -> Array:
    """log(1 + excess) / excess, for an excess from -0.3 to 0.42."""
    inverse, series = 1 / (excess + 2), 1 / 21
    for odd in range(19, 0, -2):
        series = 1 / odd + (excess * inverse) ** 2 * series
    return 2 * inverse * series


@jax.custom_jvp
def fast_log1p(x: Array) -> Array:
    return jnp.where(jnp.abs(x) < 0.29, _log_near_one(x), fast_log(1 + x))


fast_log.defjvps(lambda change, _, x: change * (1 / x))
fast_log1p.defjvps(lambda change, _, x: change * (1 / (1 + x)))


def safe_log(x: ArrayLike) -> Array:
    is_zero = jnp.asarray(x) <= 0
    return jnp.where(is_zero, log_zero(), fast_log(jnp.where(is_zero, 1.0, x)))


def safe_exp(x: Array) -> Array:
    is_huge = x > LOG_HUGE
    return jnp.where(is_huge, -log_zero(), jnp.exp(jnp.where(is_huge, 0.0, x)))


def log_one_minus_exp(x: Array) -> Array:
    """log(1 - exp(-x)) for x >= 0, to an absolute error near 1e-16."""
    # The derivative that JAX gives expm1 cancels for large x, where it decides if a likelihood still rises.
    is_large = x > 1
    return safe_log(jnp.where(is_large, 1 - jnp.exp(-x), -jnp.expm1(-x)))


@jax.custom_jvp
def log_failed(log_cumulative_hazard: Array) -> Array:
    """log F from log H, also where H underflows."""
    return jnp.where(log_cumulative_hazard < -40, log_cumulative_hazard, fast_log(_failed(log_cumulative_hazard)[1]))


def _failed(log_cumulative_hazard: Array) -> tuple[Array, Array]:
    """H and F, with H kept within the range in which they are needed."""
    cumulative = jnp.exp(jnp.clip(log_cumulative_hazard, -41, 7))
    return cumulative, -jnp.expm1(-cumulative)


@jax.custom_jvp
def _failed_slope(log_cumulative_hazard: Array) -> Array:
    """d log F / d log H = H R / F."""
    cumulative, failed = _failed(log_cumulative_hazard)
    return cumulative * jnp.exp(-cumulative) / failed


log_failed.defjvps(lambda change, _, x: change * _failed_slope(x))
_failed_slope.defjvps(lambda change, slope, x: change * (slope * (1 - slope - _failed(x)[0])))


def softplus(x: Array) -> Array:
    is_positive = x > 0
    return jnp.where(is_positive, x, 0.0) + fast_log1p(jnp.exp(jnp.where(is_positive, -x, x)))


def hazards_from_tail(log_tail: Array, is_upper: Array, log_density: Array) -> tuple[Array, Array]:
    """log H and log h from one tail: R where `is_upper`, and F elsewhere. The tail must be short of 1."""
    is_tiny = ~is_upper & (log_tail < -40)
    lower = jnp.exp(jnp.where(is_upper | is_tiny, -1.0, log_tail))
    cumulative = jnp.where(is_upper, -log_tail, -fast_log1p(-lower))
    return jnp.where(is_tiny, log_tail, fast_log(cumulative)), log_density + jnp.where(is_tiny, 0.0, cumulative)


@cache
def _mills_coefficients(degree: int) -> list[float]:
    """Of (z + centre) times Mills' ratio, in powers of (z - centre) / (z + centre). It is smooth for all z >= 0."""

    def scaled_ratio(t: np.ndarray) -> np.ndarray:
        z = _CENTRE * (1 + t) / (1 - t)
        return (z + _CENTRE) * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))

    return Chebyshev.interpolate(scaled_ratio, degree).convert(kind=Polynomial).coef.tolist()


def _mills_ratio(z: Array) -> Array:
    """P(Z > z) over the density, for z >= 0."""
    t, total = 1 - 2 * _CENTRE / (z + _CENTRE), jnp.zeros_like(z)
    for coefficient in reversed(_mills_coefficients(20 if z.dtype == np.float64 else 9)):
        total = total * t + coefficient
    return total / (z + _CENTRE)


@jax.custom_jvp
def _normal_hazards(z: Array) -> tuple[Array, ...]:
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


@_normal_hazards.defjvp
def _normal_slopes(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """H' = h and h' = h (h - z), so every derivative is arithmetic on the same four values."""
    (z,), (change,) = primals, tangents
    found = _, _, relative, hazard = _normal_hazards(z)
    slopes = relative, hazard - z, relative * (hazard - z - relative), hazard * (hazard - z)
    return found, tuple(own * change for own in slopes)


@jax.jit  # so that a program which needs it in several places traces it once
def normal_log_hazards(z: Array) -> tuple[Array, Array]:
    """log H and log h of the standard normal law, in arithmetic that vectorises."""
    log_cumulative, log_hazard, *_ = _normal_hazards(z)
    return log_cumulative, log_hazard
