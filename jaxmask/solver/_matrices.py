"""Small symmetric matrices side by side. In JAX they lie along the last axis."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import Numbers, namespace, while_loop
from ..kernels import fold

_SMALLEST_PIVOT = 1e-10
_LARGEST_SWEPT = 16


def diagonal_of(matrix: Array) -> Array:
    return matrix.reshape(len(matrix) ** 2, -1)[:: len(matrix) + 1]


def inverted(matrix: Array, diagonal: Array, is_kept: Array) -> tuple[Array, Array]:
    """With this diagonal, the inverse of the kept rows and columns, and whether they are positive definite.

    Where they are not, pivots are raised as Gill and Murray do, which serves for a step but never for a covariance.
    """
    index = jnp.arange(len(matrix))[:, None]
    scale = jnp.where(is_kept & (diagonal != 0), 1 / jnp.sqrt(jnp.abs(diagonal)), 0.0)
    outer = scale[:, None] * scale[None]

    def pivot_of(swept: Array, k: Array | int) -> tuple[Array, Array]:
        row = lax.dynamic_index_in_dim(swept, k, keepdims=False)
        return row, lax.dynamic_index_in_dim(row, k, keepdims=False)

    def sweep(k: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        swept, is_definite, row, pivot = carry  # sliced a step early, or the arithmetic would not be vectorised
        least = jnp.maximum(fold(jnp.maximum, jnp.where(index > k, row**2, 0.0)) / 2, _SMALLEST_PIVOT)
        is_own = index == k
        edge = jnp.where(is_own, -1.0, row)
        rest = jnp.where(is_own[:, None] | is_own[None], 0.0, swept)
        reciprocal = 1 / jnp.maximum(jnp.abs(pivot), least)
        swept = rest - edge[:, None] * (edge * reciprocal[None])[None]
        return swept, is_definite & (pivot >= least), *pivot_of(swept, k + 1)

    unit = jnp.where(scale == 0, 1.0, jnp.sign(diagonal))
    start = jnp.where(index[:, None] == index[None], unit[None], matrix * outer)
    first = (start, jnp.ones(matrix.shape[-1], bool), *pivot_of(start, 0))
    swept, is_definite, *_ = lax.fori_loop(0, len(matrix), sweep, first)
    return -swept * outer, is_definite


def definite_inverse(matrices: Numbers) -> Numbers:
    """Of [set, row, column], by the sweep operator. LAPACK spends longer on calling than on a small matrix."""
    xp, size = namespace(matrices), matrices.shape[1]
    if size > _LARGEST_SWEPT:
        return xp.linalg.inv(matrices)

    def sweep(state: tuple[Numbers, Numbers]) -> tuple[Numbers, Numbers]:
        k, swept = state
        is_own = np.arange(size)[:, None] == k
        edge = xp.where(is_own, -1.0, swept[k])
        rest = xp.where(is_own[:, None] | is_own[None], 0.0, swept)
        return k + 1, rest - edge[:, None] * (edge / swept[k, k][None])[None]

    return -while_loop(lambda state: state[0] < size, sweep, (0, matrices.transpose(1, 2, 0)))[1].transpose(2, 0, 1)
