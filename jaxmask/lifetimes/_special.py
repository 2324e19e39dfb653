"""Special functions in log space, with finite derivatives of every order on both sides of each branch."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

# Stands for log 0. It is finite, so that differences and products with 0 give no NaN.
LOG_ZERO = -1e200
# Above this a cumulative hazard counts as infinite: its derivatives can no longer be squared.
_LOG_HUGE = 230.0
_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
LOG_ROOT_2PI = math.log(2 * math.pi) / 2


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
    return jnp.where(x < jnp.inf, exponent.astype(float) * _LOG_2 + _log_near_one(mantissa - 1), x)


def _log_near_one(excess: Array) -> Array:
    ratio, series = excess / (excess + 2), 1 / 21
    for odd in range(19, 0, -2):
        series = 1 / odd + ratio**2 * series
    return 2 * ratio * series


@jax.custom_jvp
def _fast_log1p(x: Array) -> Array:
    return jnp.where(jnp.abs(x) < 0.29, _log_near_one(x), fast_log(1 + x))


fast_log.defjvps(lambda change, _, x: change * (1 / x))
_fast_log1p.defjvps(lambda change, _, x: change * (1 / (1 + x)))


def safe_log(x: ArrayLike) -> Array:
    is_zero = jnp.asarray(x) <= 0
    return jnp.where(is_zero, log_zero(), fast_log(jnp.where(is_zero, 1.0, x)))


def safe_exp(x: Array) -> Array:
    is_huge = x > _LOG_HUGE
    return jnp.where(is_huge, -log_zero(), jnp.exp(jnp.where(is_huge, 0.0, x)))


def log_one_minus_exp(x: Array) -> Array:
    """log(1 - exp(-x)) for x >= 0, to an absolute error near 1e-16."""
    # The derivative that JAX gives expm1 cancels for large x, where it decides if a likelihood still rises.
    is_large = x > 1
    return safe_log(jnp.where(is_large, 1 - jnp.exp(-x), -jnp.expm1(-x)))


def log_failed(log_cumulative_hazard: Array) -> Array:
    """log F from log H, also where H underflows."""
    is_tiny = log_cumulative_hazard < -40
    ordinary = log_one_minus_exp(safe_exp(jnp.where(is_tiny, 0.0, log_cumulative_hazard)))
    return jnp.where(is_tiny, log_cumulative_hazard, ordinary)


def softplus(x: Array) -> Array:
    is_positive = x > 0
    return jnp.where(is_positive, x, 0.0) + _fast_log1p(jnp.exp(jnp.where(is_positive, -x, x)))


def hazards_from_tail(log_tail: Array, is_upper: Array, log_density: Array) -> tuple[Array, Array]:
    """log H and log h from one tail: R where `is_upper`, and F elsewhere. The tail must be short of 1."""
    is_tiny = ~is_upper & (log_tail < -40)
    lower = jnp.exp(jnp.where(is_upper | is_tiny, -1.0, log_tail))
    cumulative = jnp.where(is_upper, -log_tail, -_fast_log1p(-lower))
    return jnp.where(is_tiny, log_tail, fast_log(cumulative)), log_density + jnp.where(is_tiny, 0.0, cumulative)


@jax.custom_jvp
def log_normal_tail(z: Array) -> Array:
    """log P(Z > z) for z >= 0."""
    is_far = z > 25
    far = jnp.where(is_far, z, 25.0)
    factor = jnp.where(is_far, _mills_series(far) / far, lax.erfc(jnp.where(is_far, 0.0, z) / math.sqrt(2)))
    return fast_log(factor) - jnp.where(is_far, far**2 / 2 + LOG_ROOT_2PI, _LOG_2)


@log_normal_tail.defjvp
def _log_normal_tail_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # One exp, in place of the derivatives of both branches.
    (z,), (change,) = primals, tangents
    value, is_far = log_normal_tail(z), z > 25
    far = jnp.where(is_far, z, 25.0)
    near = jnp.exp(jnp.where(is_far, 0.0, -(z**2) / 2 - LOG_ROOT_2PI - value))
    return value, -jnp.where(is_far, far / _mills_series(far), near) * change


def _mills_series(z: Array) -> Array:
    total, inverse_square = jnp.ones_like(z), 1 / z**2
    for odd in range(13, 0, -2):
        total = 1 - odd * inverse_square * total
    return total


_SERIES_BELOW = 3.0
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)
_DROP = 38.0  # the integral of a gamma tail ends where its integrand has fallen by exp(-38)


def log_gamma_tail(shape: Array, log_x: Array) -> tuple[Array, Array, Array]:
    """The log of one tail of the gamma law at x, whether it is the upper one, and log(x times the density).

    JAX's own `gammainc` underflows, is slow, and has no second derivative in the shape.
    """
    log_front = shape * log_x - safe_exp(log_x) - lax.lgamma(shape)
    x = jnp.exp(jnp.where(log_x > _LOG_HUGE, _LOG_HUGE, log_x))
    shape, x = jnp.broadcast_arrays(shape, x)
    is_small = x < _SERIES_BELOW
    is_upper = ~is_small & (x >= shape)
    return log_front + _log_tail_ratio(shape, x), is_upper, log_front


@jax.custom_jvp
def _log_tail_ratio(shape: Array, x: Array) -> Array:
    return _tail_ratio_jet(shape, x)[0]


@_log_tail_ratio.defjvp
def _log_tail_ratio_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    value, by_shape, by_x = _tail_ratio_jet(*primals)
    return value, by_shape * tangents[0] + by_x * tangents[1]


def _tail_ratio_jet(shape: Array, x: Array) -> tuple[Array, Array, Array]:
    """log(tail / (x density)) and its derivatives, by a series for small x and a Gauss rule in log x elsewhere."""
    is_small = x < _SERIES_BELOW
    small, large = jnp.where(is_small, x, 1.0), jnp.where(is_small, _SERIES_BELOW, x)
    side = jnp.where(large >= shape, 1.0, -1.0)
    reach = lax.stop_gradient(side * _tail_reach(shape, large, side)) / 2

    def add_terms(sums: tuple[Array, ...], rule: Array) -> tuple[tuple[Array, ...], None]:
        series, series_by_shape, series_by_x, integral, integral_by_shape, integral_by_x = sums
        order, node, weight = rule
        inverse = 1 / (shape + order)  # Horner's rule for the sum of x^n / (shape (shape + 1) ... (shape + n))
        longer = (1 + small * series) * inverse
        shift = reach * (node + 1)
        growth = jnp.expm1(shift)
        term = weight * jnp.exp(shape * shift - large * growth)
        return (
            longer,
            (small * series_by_shape - longer) * inverse,
            (series + small * series_by_x) * inverse,
            integral + term,
            integral_by_shape + term * shift,
            integral_by_x - term * growth,
        ), None

    orders = np.arange(len(_GAUSS_NODES), dtype=float)[::-1]
    sums, _ = lax.scan(add_terms, (jnp.zeros_like(x),) * 6, jnp.array([orders, _GAUSS_NODES, _GAUSS_WEIGHTS]).T)
    total, by_shape, by_x = (jnp.where(is_small, sums[i], sums[i + 3]) for i in range(3))
    return jnp.log(total * jnp.where(is_small, 1.0, side * reach)), by_shape / total, by_x / total


def _tail_reach(shape: Array, x: Array, side: Array) -> Array:
    """The distance s in log x at which x expm1(side s) - shape side s reaches `_DROP`."""
    slope = jnp.abs(x - shape)
    reach = 2 * _DROP / (slope + jnp.sqrt(slope**2 + 2 * x * _DROP))
    reach = jnp.where(side > 0, jnp.minimum(reach, jnp.log1p((_DROP + shape * reach) / x)), reach)
    for _ in range(2):  # Newton's method on a convex function ends beyond the root, which is the safe side
        growth = jnp.expm1(side * reach)
        reach -= (x * growth - shape * side * reach - _DROP) / (side * (x * growth + x - shape))
    return reach
