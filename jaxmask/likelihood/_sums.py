"""Sums and loops, in the forms that XLA runs fastest."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

_SHORT, _FEW = 12, 6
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


def weighted(values: Float[Array, "row term"], weight: Float[Array, " term"]) -> Float[Array, " row"]:
    return values @ weight


def gram(parts: Sequence[Float[Array, "component term"]], weight: Float[Array, " term"]) -> Array:
    """The weighted sum over terms of the outer products of the parts, laid end to end."""
    size, depth = len(parts[0]), range(len(parts))
    if size > _FEW:
        whole = jnp.concatenate(parts)
        return (whole * weight[None]) @ whole.T
    # A matrix product this thin is several times slower than its columns taken one by one.
    columns = [[part[j] * weight for j in range(size)] for part in parts]
    lower = {(a, b): jnp.stack([parts[a] @ column for column in columns[b]], 1) for a in depth for b in range(a + 1)}
    return jnp.block([[lower[a, b] if b <= a else lower[b, a].T for b in depth] for a in depth])


def block_diagonal(own: Mapping[tuple[int, int], Array], weight: Float[Array, " term"]) -> Array:
    """From each component's own second derivatives, [a, b][component, term] for b <= a, to the whole matrix."""
    sums = {pair: weighted(values, weight) for pair, values in own.items()}
    depth = range(max(own)[0] + 1)
    blocks = jnp.stack([jnp.stack([sums[max(a, b), min(a, b)] for b in depth]) for a in depth])
    size = blocks.shape[-1]
    spread = jnp.where(jnp.eye(size, dtype=bool)[None, :, None, :], blocks[:, None], 0.0)
    return spread.reshape(len(depth) * size, -1)


def gradient(score: Sequence[Float[Array, "component term"]], weight: Float[Array, " term"]) -> Array:
    return jnp.concatenate([weighted(part, weight) for part in score])
