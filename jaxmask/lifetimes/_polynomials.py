"""Polynomials whose derivatives are polynomials in turn, which is far cheaper than differentiating Horner's rule."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.polynomial import polyder

from .._arrays import once


def polynomial(coefficients: np.ndarray, *variables: Array) -> Array:
    """In x, or in x and y with `coefficients` by [power of x, power of y]. It is fastest where many x share one y."""

    @jax.custom_jvp
    def value(x: Array, *y: Array) -> Array:
        table = jnp.asarray(coefficients, x.dtype)
        if y:
            table = jnp.tensordot(table, jnp.stack([y[0] ** n for n in range(table.shape[1])]), 1)
        return once(jnp.polyval(table[::-1], x, unroll=8))

    @value.defjvp
    def _(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
        slopes = [polynomial(polyder(coefficients, axis=axis), *primals) for axis in range(len(primals))]
        first, *others = (slope * change for slope, change in zip(slopes, tangents, strict=True))
        return value(*primals), sum(others, first)

    return value(*variables)
