"""The tails of the gamma law. JAX's own `gammainc` underflows, is slow, and has no second derivative in the shape.

A tail is x times the density times a ratio S. For the lower one S is a power series in x. Its coefficients depend on
the shape alone, so all rows share them. Where the series will not do, S is a Gauss sum.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import most_in_batch
from ._special import LOG_HUGE, fast_log, safe_exp

_TERMS = 40
_LEAST_UPPER_TAIL = 1e-3  # as one less the lower tail, it then keeps 13 digits
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)
_DROP = 38.0  # the integral of a tail ends where its integrand has fallen by exp(-38)


@jax.jit  # so that a program which needs it in several places traces it once
def log_gamma_tail(shape: Array, log_x: Array) -> tuple[Array, Array, Array]:
    """The log of one tail of the gamma law at x, whether it is the upper one, and log(x times the density)."""
    log_front = shape * log_x - safe_exp(log_x) - lax.lgamma(shape)
    log_x = jnp.broadcast_to(jnp.where(log_x > LOG_HUGE, LOG_HUGE, log_x), log_front.shape)
    ratio, is_upper = gamma_tail_ratio(shape, log_x, log_front)
    return log_front + fast_log(ratio), is_upper, log_front


def gamma_tail_ratio(shape: Array, log_x: Array, log_front: Array) -> tuple[Array, Array]:
    """S, and whether it is that of the upper tail. `log_front` is log(x times the density), and chooses the tail."""
    (ratio,), side = _ratios(0, shape, log_x, lax.stop_gradient(log_front))
    return ratio, side > 0


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _ratios(order: int, shape: Array, log_x: Array, log_front: Array) -> tuple[list[Array], Array]:
    """S and its derivatives by the shape, up to `order`. Also the side: 1 for the upper tail, and -1 for the lower."""
    x = jnp.exp(log_x)
    series, last_term = _series(order, shape, log_x)
    accuracy = jnp.finfo(x.dtype).eps
    has_converged = (last_term < accuracy * series[0]) & (x < shape + _TERMS)
    # Below 3 the integrand is too skewed for the Gauss rule. There only a tiny shape has a tiny upper tail.
    is_series = (x < 3) | (has_converged & (series[0] * jnp.exp(log_front) < 1 - _LEAST_UPPER_TAIL))
    side = jnp.where(~is_series & (x >= shape), 1.0, -1.0)

    def with_integrals() -> list[Array]:
        integrals = _integrals(order, shape, jnp.where(is_series, shape + 3, x), jnp.where(is_series, 1.0, side))
        return [jnp.where(is_series, one, other) for one, other in zip(series, integrals, strict=True)]

    return lax.cond(most_in_batch(jnp.any(~is_series)), with_integrals, lambda: series), side


@_ratios.defjvp
def _ratios_jvp(order: int, primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[tuple, tuple]:
    """By log x, S follows from the density: dS / d log x = (x - shape) S - side."""
    shape, log_x, _ = primals
    ratios, side = _ratios(order + 1, *primals)
    gap = jnp.exp(log_x) - shape
    by_log_x = [gap * ratios[k] - (k * ratios[k - 1] if k else side) for k in range(order + 1)]
    changes = [ratios[k + 1] * tangents[0] + by_log_x[k] * tangents[1] for k in range(order + 1)]
    return (ratios[:-1], side), (changes, jnp.zeros_like(side))


def _series(order: int, shape: Array, log_x: Array) -> tuple[list[Array], Array]:
    """The sum of x^n / (shape (shape + 1) ... (shape + n)), its derivatives by the shape, and its last term."""
    terms = _TERMS if log_x.dtype == np.float64 else _TERMS // 2
    # In units of the last factor nothing overflows or underflows, whatever the shape.
    unit = lax.stop_gradient(shape) + terms
    steps = np.arange(terms).reshape(-1, *[1] * shape.ndim)
    y = jnp.minimum(jnp.exp(log_x) / unit, 1.0)

    def coefficients(shape: Array) -> Array:
        log_factors = jnp.log(unit[None] / (shape[None] + steps))
        return jnp.exp(jnp.tensordot(np.tri(terms), log_factors, 1)) / unit[None]

    def horner(sums: list[Array], own: list[Array]) -> tuple[list[Array], None]:
        return [total * y + coefficient for total, coefficient in zip(sums, own, strict=True)], None

    table = _with_derivatives(coefficients, order)(shape)
    sums, _ = lax.scan(horner, [jnp.zeros_like(y)] * len(table), table, reverse=True, unroll=10)
    return sums, table[0][-1] * y ** (terms - 1)


def _with_derivatives(function: Callable[[Array], Array], order: int) -> Callable[[Array], list[Array]]:
    def each(at: Array) -> list[Array]:
        if not order:
            return [function(at)]
        values, changes = jax.jvp(_with_derivatives(function, order - 1), (at,), (jnp.ones_like(at),))
        return [values[0], *changes]

    return each


def _integrals(order: int, shape: Array, x: Array, side: Array) -> list[Array]:
    """S is the integral of exp(shape s - x expm1(s)) from 0 outwards, and each derivative has one more factor s."""
    reach = lax.stop_gradient(side * _tail_reach(shape, x, side)) / 2

    def add_node(sums: list[Array], rule: Array) -> tuple[list[Array], None]:
        shift = reach * (rule[0] + 1)
        term = rule[1] * jnp.exp(shape * shift - x * jnp.expm1(shift))
        return [own + term * shift**k for k, own in enumerate(sums)], None

    sums, _ = lax.scan(add_node, [jnp.zeros_like(x)] * (order + 1), jnp.array([_GAUSS_NODES, _GAUSS_WEIGHTS]).T)
    return [own * side * reach for own in sums]


def _tail_reach(shape: Array, x: Array, side: Array) -> Array:
    """The distance s in log x at which x expm1(side s) - shape side s reaches `_DROP`."""
    slope = jnp.abs(x - shape)
    reach = 2 * _DROP / (slope + jnp.sqrt(slope**2 + 2 * x * _DROP))
    reach = jnp.where(side > 0, jnp.minimum(reach, jnp.log1p((_DROP + shape * reach) / x)), reach)
    for _ in range(2):  # Newton's method on a convex function ends beyond the root, which is the safe side
        growth = jnp.expm1(side * reach)
        reach -= (x * growth - shape * side * reach - _DROP) / (side * (x * growth + x - shape))
    return reach
