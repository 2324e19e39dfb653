"""Weighted sums over terms."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float


def weighted(values: Float[Array, "row term"], weight: Float[Array, " term"]) -> Float[Array, " row"]:
    return jnp.sum(values * weight[None], -1)


def gram(vectors: Float[Array, "row term"], weight: Float[Array, " term"]) -> Float[Array, "row row"]:
    return (vectors * weight[None]) @ vectors.T


def block_diagonal(own: Mapping[tuple[int, int], Any], weight: Float[Array, " term"]) -> Array:
    """From each component's own second derivatives, [a, b][component, term] for b <= a, to the whole matrix."""
    sums = {pair: weighted(values, weight) for pair, values in own.items()}
    depth = range(max(own)[0] + 1)
    blocks = jnp.stack([jnp.stack([sums[max(a, b), min(a, b)] for b in depth]) for a in depth])
    size = blocks.shape[-1]
    spread = jnp.where(jnp.eye(size, dtype=bool)[None, :, None, :], blocks[:, None], 0.0)
    return spread.reshape(len(depth) * size, -1)
