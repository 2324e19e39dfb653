"""Sums over the paths of a diagram that has few enough to list, as matrix products."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..lifetimes import fast_log, log_zero
from ..structure import Diagram
from ._sums import fold, weighted

_MOST_PATHS, _MOST_COMPONENTS = 128, 8  # beyond these, going layer by layer is faster
_OUTCOMES = 3


class Paths(NamedTuple):
    takes: Any  # [branch, component, path]: 1 where the path takes that branch
    ends: Any  # [path]: its root and its outcome as one number; -1 for padding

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
        padding = -len(kept) % 8
        takes = np.pad(branches[:, kept] == np.arange(3)[:, None, None], ((0, 0), (0, 0), (0, padding)))
        ends = np.pad((root * _OUTCOMES + node)[kept], (0, padding), constant_values=-1)
        return Paths(takes.astype(float), ends.astype(np.int32))

    @property
    def cost(self) -> int:
        return len(self.ends)

    def total(
        self, log_weights: Float[Array, "3 component term"], root: Array, outcome: Array
    ) -> tuple[Float[Array, " term"], Float[Array, "path term"]]:
        """The log of each term's total, and the chance of each path."""
        logs = self.takes.reshape(-1, len(self.ends)).T @ log_weights.reshape(-1, log_weights.shape[-1])
        is_own = self.ends[:, None] == (root * _OUTCOMES + outcome.astype(root.dtype)).astype(self.ends.dtype)[None]
        logs = jnp.where(is_own, logs, log_zero())
        top = lax.stop_gradient(jnp.max(logs, 0))
        weights = jnp.exp(logs - top[None])
        total = jnp.ones(len(weights)) @ weights
        return top + fast_log(total), weights * (1 / total)[None]

    def moments(
        self, chances: Float[Array, "path term"], slopes: Float[Array, "coordinate 3 component term"]
    ) -> tuple[Float[Array, "3 component term"], Callable[[Array], Array]]:
        """The chance of each branch, and a function for the weighted mean products of different components' slopes."""
        depth, _, size, length = slopes.shape
        taken = (self.takes.reshape(3 * size, -1) @ chances).reshape(3, size, length)

        def cross(weight: Array) -> Array:
            # Round a ring, each component is paired with those up to half way on. That lists every pair.
            upper = jnp.zeros((depth, size, depth, size))
            for gap in range(1, size // 2 + 1):
                both = self.takes[:, None] * jnp.roll(self.takes, gap, 1)[None]
                joint = (both.reshape(9 * size, -1) @ chances).reshape(3, 3, size, length)
                others = jnp.roll(slopes, gap, 2)
                given = fold(jnp.add, joint[None] * others[:, None], 2)
                products = fold(jnp.add, slopes[:, None] * given[None], 2)
                sums = weighted(products, weight).reshape(depth, depth, size)
                partner = np.roll(np.eye(size), gap, 0) / (2 if 2 * gap == size else 1)
                upper += sums.swapaxes(1, 2)[..., None] * partner[None, :, None]
            upper = upper.reshape(depth * size, -1)
            return upper + upper.T

        return taken, cross
