"""Sums over the paths of a diagram that has few enough to list, as products of matrices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import register_static
from jaxtyping import Float

from .._arrays import once
from ..lifetimes import fast_log, log_zero
from ..structure import Diagram
from ._sums import block_diagonal, fold, pairs, product

_MOST_PATHS, _MOST_COMPONENTS = 128, 8  # beyond these, going layer by layer is faster
_OUTCOMES = 3
# Each has an array for each branch: up, down and now.
Slopes = Sequence[Float[Array, "coordinate component term"]]
Taken = Sequence[Float[Array, "component term"]]


def mean_over_branches(taken: Taken, by_branch: Slopes) -> Float[Array, "coordinate component term"]:
    up, down, now = by_branch
    return taken[0][None] * up + taken[1][None] * down + taken[2][None] * now


@register_static
@dataclass(frozen=True)
class Effort:
    """How many times dearer a term is than its diagram alone would make it. It sizes blocks, and changes no result."""

    factor: int = 1


class Paths(NamedTuple):
    takes: Any  # [branch, component, path]: 1 where the path takes that branch
    ends: Any  # [path]: its root and its outcome as one number; -1 for padding
    effort: Effort = Effort()

    @staticmethod
    def of(diagram: Diagram, outcomes: tuple[int, ...]) -> "Paths | None":
        """Those that end in one of the outcomes, or None if they are too many."""
        if len(diagram.children) > _MOST_COMPONENTS:
            return None
        root = node = np.unique(diagram.roots)
        branches = np.zeros((0, len(node)), int)
        for layer in diagram.children:
            branch, path = np.nonzero(layer[:, node] >= 0)
            root, node, branches = root[path], layer[branch, node[path]], np.vstack([branches[:, path], branch])
            if len(node) > _OUTCOMES * _MOST_PATHS:
                return None
        kept = np.flatnonzero(np.isin(node, outcomes))
        if len(kept) > _MOST_PATHS:
            return None
        padding = -len(kept) % (8 if len(kept) > 16 else 2)
        takes = np.pad(branches[:, kept] == np.arange(3)[:, None, None], ((0, 0), (0, 0), (0, padding)))
        ends = np.pad((root * _OUTCOMES + node)[kept], (0, padding), constant_values=-1)
        return Paths(takes.astype(float), ends.astype(np.int32))

    @property
    def cost(self) -> int:
        return max(len(self.ends) // 2, self.takes.shape[1]) * self.effort.factor

    def total(
        self, log_weights: Float[Array, "3 component term"], root: Array, outcome: Array
    ) -> tuple[Float[Array, " term"], Float[Array, "path term"]]:
        """The log of each term's total, and the chance of each path."""
        logs = product(self.takes.reshape(-1, len(self.ends)).T, log_weights.reshape(-1, log_weights.shape[-1]))
        is_own = self.ends[:, None] == (root * _OUTCOMES + outcome.astype(root.dtype)).astype(self.ends.dtype)[None]
        logs = jnp.where(is_own, logs, log_zero())
        top = lax.stop_gradient(once(fold(jnp.maximum, logs)))
        weights = jnp.exp(logs - top[None])
        total = product(jnp.ones((1, len(weights))), weights)[0]
        return top + fast_log(total), weights * (1 / total)[None]

    def moments(self, chances: Float[Array, "path term"], slopes: Slopes) -> tuple[Taken, Callable[[Array], Array]]:
        """The chance of each branch, and a function for the weighted sum of the covariances of the paths' scores.

        A component's slope is that of `down`, plus `by_state` where it is not down, plus `by_cause` where it fails now.
        """
        (depth, size, _), (up, down, now) = slopes[0].shape, slopes
        by_state, by_cause = once(up - down), once(now - up)
        is_up, is_down, is_now = self.takes
        is_alive = is_up + is_now
        taken = up_chance, down_chance, now_chance = tuple(once(product(own, chances)) for own in self.takes)
        alive_chance = up_chance + now_chance

        def with_itself(weight: Array) -> Array:
            one, other = pairs(depth)
            state = down_chance[None] * (alive_chance[None] * by_state + now_chance[None] * by_cause)
            cause = now_chance[None] * (down_chance[None] * by_state + (up_chance + down_chance)[None] * by_cause)
            each = [by_state[a] * state[b] + by_cause[a] * cause[b] for a, b in zip(one, other, strict=True)]
            return jnp.stack([own @ weight for own in each])

        def with_partner(gap: int, weight: Array) -> Array:
            """[coordinate, partner's coordinate, component]. As determinants, covariances near 0 keep their digits."""
            moved = lambda values: jnp.roll(values, gap, -2)  # noqa: E731
            joint = lambda own, partner: product(own * moved(partner), chances)  # noqa: E731
            states = joint(is_alive, is_alive) * joint(is_down, is_down)
            states -= joint(is_alive, is_down) * joint(is_down, is_alive)
            state_cause = joint(is_alive, is_now) * down_chance - joint(is_down, is_now) * alive_chance
            cause_state = joint(is_now, is_alive) * product(moved(is_down), chances)
            cause_state -= joint(is_now, is_down) * product(moved(is_alive), chances)
            causes = joint(is_now, is_now) - now_chance * product(moved(is_now), chances)
            states, state_cause, cause_state, causes = map(once, (states, state_cause, cause_state, causes))
            state = states[None] * moved(by_state) + state_cause[None] * moved(by_cause)
            cause = cause_state[None] * moved(by_state) + causes[None] * moved(by_cause)
            each = [by_state[a] * state[b] + by_cause[a] * cause[b] for a in range(depth) for b in range(depth)]
            return jnp.stack([own @ weight for own in each]).reshape(depth, depth, size)

        def covariance(weight: Array) -> Array:
            # Round a ring, each component is paired with those up to half way on. That lists every pair.
            upper = jnp.zeros((depth, size, depth, size))
            for gap in range(1, size // 2 + 1):
                partner = np.roll(np.eye(size), gap, 0) / (2 if 2 * gap == size else 1)
                upper += with_partner(gap, weight).swapaxes(1, 2)[..., None] * partner[None, :, None]
            upper = upper.reshape(depth * size, -1)
            return upper + upper.T + block_diagonal(with_itself(weight))

        return taken, covariance
