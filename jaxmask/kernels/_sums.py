"""Sums and loops, in the forms that XLA runs fastest."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

_SHORT, _FEW = 12, 16
_REDUCTIONS = {jnp.add: jnp.sum, jnp.maximum: jnp.max, jnp.minimum: jnp.min, jnp.logical_and: jnp.all}


def fold(operation: Callable[[Array, Array], Array], values: Array, axis: int = 0) -> Array:
    """Reduces an axis. A short one is written out, so that it fuses with its neighbours."""
    if values.shape[axis] > _SHORT:
        return _REDUCTIONS[operation](values, axis)  # pyright: ignore[reportArgumentType]
    return reduce(operation, [lax.index_in_dim(values, i, axis, keepdims=False) for i in range(values.shape[axis])])


def scan(
    step: Callable[[Any, Any], tuple[Any, Any]], first: Any, inputs: Any, reverse: bool = False
) -> tuple[Any, Any]:
    """`lax.scan`, but each input is sliced one step early and handed on in the carry.

    On a CPU, XLA does not vectorise arithmetic that it has fused with a dynamic slice or a gather. Nothing fuses
    across the carry.
    """
    length = len(jax.tree.leaves(inputs)[0])
    at = lambda index: jax.tree.map(lambda x: lax.dynamic_index_in_dim(x, index, keepdims=False), inputs)  # noqa: E731

    def early(carry: tuple[Any, Any], following: Array) -> tuple[tuple[Any, Any], Any]:
        state, output = step(*carry)
        return (state, at(following)), output

    following = jnp.roll(jnp.arange(length), 1 if reverse else -1)
    (last, _), outputs = lax.scan(early, (first, at(length - 1 if reverse else 0)), following, reverse=reverse)
    return last, outputs


def product(matrix: Float[Array, "row inner"], values: Float[Array, "inner term"]) -> Float[Array, "row term"]:
    """`matrix @ values`. A short one is written out on a CPU, which spares a library call and two transposes."""
    if len(values) > _FEW or jax.default_backend() != "cpu":
        return matrix @ values
    return reduce(jnp.add, [matrix[:, i : i + 1] * values[i : i + 1] for i in range(len(values))])


def weighted(values: Float[Array, "*rows term"], weight: Float[Array, " term"]) -> Float[Array, "*rows"]:
    return (values.reshape(-1, len(weight)) @ weight).reshape(values.shape[:-1])


def gram(values: Float[Array, "*rows term"], weight: Float[Array, " term"]) -> Float[Array, "row row"]:
    """The weighted sum over terms of the outer products of the rows."""
    rows = values.reshape(-1, len(weight))
    if len(rows) > _FEW or jax.default_backend() != "cpu":
        return (rows * weight[None]) @ rows.T
    # A matrix product this thin is several times slower than its columns taken one by one. In a loop they also
    # stay on one thread, where XLA would hand so many small products to others.
    columns = rows * weight[None]
    numbers = np.arange(len(rows), dtype=np.uint32)
    return lax.map(lambda i: rows @ lax.dynamic_index_in_dim(columns, i, keepdims=False), numbers)


def pairs(depth: int) -> np.ndarray:
    """[2, pair]: each coordinate with itself, and then with each earlier one."""
    return np.hstack([np.diag_indices(depth), np.tril_indices(depth, -1)])


def block_diagonal(own: Float[Array, "pair component"]) -> Array:
    """From each component's own second derivatives to the whole matrix."""
    count, size = own.shape
    depth = math.isqrt(2 * count)
    (one, other), number = pairs(depth), np.empty((depth, depth), int)
    number[one, other] = number[other, one] = np.arange(count)
    coordinate, component = np.divmod(np.arange(depth * size), size)
    place = number[coordinate[:, None], coordinate] * size + component
    return jnp.where(component[:, None] == component, own.ravel()[place], 0.0)
