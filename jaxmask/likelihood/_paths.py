"""Sums over the paths of a diagram, one layer at a time."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from ..lifetimes import LOG_ZERO
from ._terms import Terms


def _follow(values: Array, children: Array) -> Array:
    """A dead end lands on any node, as it has no weight."""
    return values.at[jnp.maximum(children, 0)].get(mode="promise_in_bounds")


def sum_paths(
    log_weights: Float[Array, "component 3 term"], children: Int[Array, "component 3 node"], terms: Terms
) -> tuple[Float[Array, " term"], Float[Array, "component 3 node term"]]:
    """The log of each term's total weight, and the chance of each branch given its node."""

    # A node holds the log of its heaviest path and the total relative to that, so no layer takes a log.
    def layer(below: tuple[Array, Array], level: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        (heaviest, relative), (log_weight, child) = below, level
        through = jnp.where(child[..., None] < 0, 4 * LOG_ZERO, log_weight[:, None] + _follow(heaviest, child))
        top = lax.stop_gradient(jnp.maximum(jnp.maximum(through[0], through[1]), through[2]))
        weight = jnp.exp(through - top[None]) * _follow(relative, child)
        total = weight[0] + weight[1] + weight[2]
        return (top, total), weight * (1 / total)[None]

    node = jnp.arange(children.shape[-1], dtype=terms.root.dtype)[:, None]
    bottom = jnp.where(node == terms.outcome.astype(node.dtype)[None], 0.0, jnp.float64(LOG_ZERO))
    (heaviest, relative), choices = lax.scan(layer, (bottom, jnp.ones_like(bottom)), (log_weights, children), reverse=True)
    at_root = lambda values: jnp.sum(jnp.where(node == terms.root[None], values, 0.0), 0)  # noqa: E731
    return at_root(heaviest) + jnp.log(at_root(relative)), choices


def path_moments(
    choices: Float[Array, "component 3 node term"],
    children: Int[Array, "component 3 node"],
    terms: Terms,
    slopes: Float[Array, "component 3 coordinate term"],
) -> tuple[Float[Array, "component 3 term"], Callable[[Array], Array]]:
    """The chance of each branch, and a function for the weighted mean products of different components' slopes."""
    size, _, width = children.shape
    depth, length = slopes.shape[2:]

    def descend(reach: Array, level: tuple[Array, Array]) -> tuple[Array, Array]:
        choice, child = level
        flow = choice * reach[None]
        return jnp.zeros_like(reach).at[jnp.maximum(child, 0)].add(flow, mode="promise_in_bounds"), flow

    start = (jnp.arange(width, dtype=terms.root.dtype)[:, None] == terms.root[None]).astype(float)
    _, flows = lax.scan(descend, start, (choices, children))

    def cross(weight: Array) -> Array:
        def ascend(ahead: Array, level: tuple[Array, ...]) -> tuple[Array, Array]:
            """`ahead` is the mean slope of every deeper component, given the node: [node, parameter, term]."""
            place, choice, flow, child, slope = level
            onward = [_follow(ahead, child[branch]) for branch in range(3)]
            joint = sum(
                (slope[branch] * weight[None]) @ jnp.sum(flow[branch, :, None] * onward[branch], 0).T for branch in range(3)
            )
            own = sum(choice[branch, :, None] * slope[branch, None] for branch in range(3))
            deeper = sum(choice[branch, :, None] * onward[branch] for branch in range(3))
            is_own = (jnp.arange(size) == place)[None, None, :, None]
            merged = jnp.where(is_own, own[:, :, None], deeper.reshape(width, depth, size, length))
            return merged.reshape(ahead.shape), joint

        levels = (jnp.arange(size), choices, flows, children, slopes)
        _, upper = lax.scan(ascend, jnp.zeros((width, depth * size, length)), levels, reverse=True)
        upper = upper.swapaxes(0, 1).reshape(depth * size, -1)
        return upper + upper.T

    return jnp.sum(flows, 2), cross
