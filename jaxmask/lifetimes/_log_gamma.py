"""Prentice's log-gamma law: that of w = log(G / k) / q, where G is gamma with the shape k = 1 / q^2. At q = 0, normal.

A tail is the density times a ratio. The incomplete gamma function gives that ratio, except where its derivatives
cancel: near q = 0, where Temme's expansion takes over, and far out, where a continued fraction does. Both are smooth
through q = 0. Each of the three is given harmless arguments where it is not used.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import most_in_batch
from ._gamma import gamma_tail_ratio
from ._polynomials import polynomial
from ._special import LOG_ROOT_2PI, fast_log, hazards_from_tail, normal_log_hazards

_SMALL_Q = 0.25
_STIRLING = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360])
_EXP_REMAINDER = np.array([1 / math.factorial(n + 2) for n in range(18)])  # of (exp(x) - 1 - x) / x^2, for |x| < 1
_TEMME_TERMS = 28
_FRACTION_DEPTH = 12
_STEEP = 10.0  # the slope of the log density from which that depth is enough


@jax.jit  # so that a program which needs it in several places traces it once
def log_gamma_hazards(w: Array, q: Array) -> tuple[Array, Array]:
    """log H and log h."""
    # Where exp(q w) would overflow, it is all that still changes.
    reach = math.log(jnp.finfo(w.dtype).max) / 7
    is_beyond = q * w > reach
    excess = jnp.where(is_beyond, q * w - reach, 0.0)
    log_cumulative, log_hazard = _log_hazards(jnp.where(is_beyond, reach / jnp.where(is_beyond, q, 1.0), w), q)
    growth = jnp.exp(jnp.minimum(excess, reach))

    def continued(value: Array) -> Array:
        return jnp.where(q > 0, value + excess, value * growth)

    return continued(log_cumulative), continued(log_hazard)


def _log_hazards(w: Array, q: Array) -> tuple[Array, Array]:
    fall, slope, deviate = _fall_from_mode(w, q)
    log_density = -fall - LOG_ROOT_2PI - _stirling_error(q)

    # The lower tail of one law is the upper tail of that with -q.
    side = jnp.where(w > 0, 1.0, -1.0)
    is_far = side * slope > _STEEP + 4 * _STEEP * jnp.maximum(side * q, 0.0)
    is_near_normal = ~is_far & (jnp.abs(q) < _SMALL_Q) & (jnp.abs(q * w) < 1)
    is_gamma = ~is_far & ~is_near_normal

    ratio, is_gamma_upper = _incomplete_gamma(w, q, log_density, is_gamma)
    ratio = _where_needed(is_near_normal, lambda: _temme(jnp.where(is_near_normal, deviate, 0.0), side, q), ratio)
    far_slope, far_q = jnp.where(is_far, side * slope, _STEEP), jnp.where(is_far, side * q, 0.0)
    log_ratio = fast_log(_where_needed(is_far, lambda: _continued_fraction(far_slope, far_q), ratio))
    is_upper = jnp.where(is_gamma, is_gamma_upper, w > 0)

    log_cumulative, log_hazard = hazards_from_tail(log_density + log_ratio, is_upper, log_density)
    return log_cumulative, jnp.where(is_upper, -log_ratio, log_hazard)  # the density and R would cancel


def log_gamma_density(w: Array, q: Array) -> Array:
    """Its log."""
    return -_fall_from_mode(w, q)[0] - LOG_ROOT_2PI - _stirling_error(q)


def _where_needed(is_needed: Array, ratio: Callable[[], Array], otherwise: Array) -> Array:
    """It costs nothing where no element needs it."""
    is_any = most_in_batch(jnp.any(is_needed))
    return lax.cond(is_any, lambda: jnp.where(is_needed, ratio(), otherwise), lambda: otherwise)


def _fall_from_mode(w: Array, q: Array) -> tuple[Array, Array, Array]:
    """The fall of the log density, and its slope. For |q w| < 1, also the normal deviate that has the same fall."""
    is_small = jnp.abs(q * w) < 1
    small_w, large_q = jnp.where(is_small, w, 0.0), jnp.where(is_small, 1.0, q)
    remainder = polynomial(_EXP_REMAINDER, q * small_w)
    small_fall = small_w**2 * remainder
    slope = jnp.where(is_small, w + q * small_fall, (jnp.exp(q * w) - 1) / large_q)
    return jnp.where(is_small, small_fall, (slope - w) / large_q), slope, small_w * jnp.sqrt(2 * remainder)


def _stirling_error(q: Array) -> Array:
    """log Gamma(k) less Stirling's formula for it."""
    is_small = jnp.abs(q) < _SMALL_Q
    shape = jnp.where(is_small, 1.0, q) ** -2
    direct = lax.lgamma(shape) - (shape - 0.5) * jnp.log(shape) + shape - LOG_ROOT_2PI
    return jnp.where(is_small, _stirling_series(jnp.where(is_small, q, 0.0)), direct)


def _stirling_series(q: Array) -> Array:
    return q**2 * polynomial(_STIRLING, q**4)


def _continued_fraction(slope: Array, q: Array) -> Array:
    """Legendre's, for the upper tail. At q = 0 it is Laplace's for Mills' ratio."""

    def one_level(below: Array, n: Array) -> tuple[Array, None]:
        return slope + (2 * n - 1) * q + n * (1 - n * q**2) / below, None

    levels = jnp.arange(_FRACTION_DEPTH, 0, -1, dtype=slope.dtype)
    return 1 / lax.scan(one_level, slope + (2 * _FRACTION_DEPTH + 1) * q, levels)[0]


@cache
def _temme_coefficients() -> np.ndarray:
    """By [power of eta, power of q^2], from integrating eta / u by parts. Here eta^2 / 2 = u - log(1 + u)."""
    u = [Fraction(0), Fraction(1)]
    for n in range(2, _TEMME_TERMS + 2):  # u u' = eta (1 + u)
        u.append((u[n - 1] - sum(j * u[j] * u[n + 1 - j] for j in range(2, n))) / (n + 1))
    eta_over_u = [Fraction(1)]
    for n in range(1, _TEMME_TERMS + 1):
        eta_over_u.append(-sum((u[j + 1] * eta_over_u[n - j] for j in range(1, n + 1)), Fraction(0)))
    table = np.zeros((_TEMME_TERMS, _TEMME_TERMS // 2))
    table[:, 0] = eta_over_u[1:]
    for n in reversed(range(_TEMME_TERMS - 2)):
        table[n, 1:] = (n + 2) * table[n + 2, :-1]
    return table


def _temme(deviate: Array, side: Array, q: Array) -> Array:
    """The normal tail at the deviate, and a power series in eta, which is q times the deviate."""
    q = jnp.where(jnp.abs(q) < _SMALL_Q, q, 0.0)
    mills_ratio = jnp.exp(-normal_log_hazards(side * deviate)[1])
    series = polynomial(_temme_coefficients(), q * deviate, q**2)
    return jnp.exp(_stirling_series(q)) * mills_ratio + side * q * series


def _incomplete_gamma(w: Array, q: Array, log_density: Array, is_used: Array) -> tuple[Array, Array]:
    """The ratio, and whether it is that of the upper tail of w."""
    size = jnp.maximum(jnp.abs(q), 0.1 / _STEEP)  # for any smaller q the other two cover every w
    log_x = jnp.where(is_used, q * w - 2 * jnp.log(size), 0.0)
    ratio, is_upper = gamma_tail_ratio(size**-2, log_x, log_density - jnp.log(size))
    return ratio / size, is_upper == (q > 0)
