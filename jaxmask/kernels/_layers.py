"""Sums over the paths of a diagram of any size, one layer at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..lifetimes import log_zero
from ._paths import Effort, Slopes, Taken, mean_over_branches
from ._sums import block_diagonal, fold, gram, pairs, scan, weighted


class Layers(NamedTuple):
    children: Any  # [component, branch, node]
    effort: Effort = Effort()

    @property
    def cost(self) -> int:
        return len(self.children) * self.children.shape[-1] * self.effort.factor

    def total(
        self, log_weights: Float[Array, "3 component term"], root: Array, outcome: Array
    ) -> tuple[Float[Array, " term"], tuple[Array, Array]]:
        """The log of each term's total; and for `moments`, each branch's chance at a node, and the roots."""
        children = self.children

        # A node holds the log of its heaviest path and the total relative to that, so no layer takes a log.
        def layer(carry: tuple[Array, ...], level: tuple[Array, Array, Array]) -> tuple[tuple[Array, ...], Array]:
            (_, _, heaviest, relative), (log_weight, penalty, child_above) = carry, level
            through = log_weight[:, None] + heaviest + penalty[..., None]
            top = lax.stop_gradient(fold(jnp.maximum, through))
            weight = jnp.exp(through - top[None]) * relative
            total = fold(jnp.add, weight)
            return handed_up(top, total, child_above), weight

        def handed_up(heaviest: Array, relative: Array, child: Array) -> tuple[Array, ...]:
            return heaviest, relative, _follow(heaviest, child), _follow(relative, child)

        node = jnp.arange(children.shape[-1], dtype=root.dtype)[:, None]
        bottom = jnp.where(node == outcome.astype(node.dtype)[None], 0.0, jnp.full((), log_zero(), float))
        levels = (log_weights.swapaxes(0, 1), jnp.where(children < 0, log_zero(), 0.0), jnp.roll(children, 1, 0))
        roots, weights = scan(layer, handed_up(bottom, jnp.ones_like(bottom), children[-1]), levels, reverse=True)
        heaviest, relative = (jnp.take_along_axis(x, root[None], 0, mode="promise_in_bounds")[0] for x in roots[:2])
        return heaviest + jnp.log(relative), (weights * (1 / fold(jnp.add, weights, 1))[:, None], root)

    def moments(self, chances: tuple[Array, Array], by_branch: Slopes) -> tuple[Taken, Callable[[Array], Array]]:
        """As `Paths.moments`."""
        children, (choices, root), slopes = self.children, chances, jnp.stack(by_branch, 1).swapaxes(0, 2)
        size, _, width = children.shape
        depth, length = slopes.shape[2:]

        def descend(reach: Array, level: tuple[Array, Array]) -> tuple[Array, Array]:
            choice, child = level
            children_reached = jnp.zeros_like(reach).at[jnp.maximum(child, 0)]
            return children_reached.add(choice * reach[None], mode="promise_in_bounds"), reach

        start = (jnp.arange(width, dtype=root.dtype)[:, None] == root[None]).astype(float)
        flows = choices * scan(descend, start, (choices, children))[1][:, None]

        taken = tuple(fold(jnp.add, flows, 2).swapaxes(0, 1))

        def cross(weight: Array) -> Array:
            """The weighted sum of the mean products of different components' slopes."""

            def ascend(ahead: Array, level: tuple[Array, ...]) -> tuple[Array, Array]:
                """`ahead` is the mean slope of every deeper component beyond each edge: [3, node, parameter, term]."""
                is_own, choice, flow, child_above, slope = level
                later = fold(jnp.add, flow[:, :, None] * ahead, 1)
                joint = jnp.stack([_dot(later, slope[:, a, None]) @ weight for a in range(depth)])
                own = sum(is_own[None, :, a, None] * _dot(choice, slope[:, a, None])[:, None] for a in range(depth))
                return _follow(own + _dot(choice[:, :, None], ahead), child_above), joint

            is_own = jnp.eye(depth * size).reshape(-1, depth, size).transpose(2, 0, 1)
            levels = (is_own, choices, flows, jnp.roll(children, 1, 0), slopes)
            _, upper = scan(ascend, jnp.zeros((3, width, depth * size, length)), levels, reverse=True)
            upper = upper.swapaxes(0, 1).reshape(depth * size, -1)
            return upper + upper.T

        def covariance(weight: Array) -> Array:
            one, other = pairs(depth)
            squares = mean_over_branches(taken, [own[one] * own[other] for own in by_branch])
            score = mean_over_branches(taken, by_branch)
            return cross(weight) + block_diagonal(weighted(squares, weight)) - gram(score, weight)

        return taken, covariance


def _follow(values: Array, children: Array) -> Array:
    """A dead end lands on any node, as it has no weight."""
    return values.at[jnp.maximum(children, 0)].get(mode="promise_in_bounds")


def _dot(one: Array, other: Array) -> Array:
    """Along the first axis."""
    return fold(jnp.add, one * other)
