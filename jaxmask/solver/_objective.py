"""The log-likelihood and its derivatives as a function of the coordinates."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..kernels import Blocks, StackedComponents, is_single_precision
from ..lifetimes import (
    DeadOnArrival,
    Frail,
    Lifetime,
    Range,
    member_with,
    parameters,
    populations_of,
    runs_user_code,
    threshold_parameter,
)
from ..likelihood import derivatives
from ._newton import LIMIT, Problem


@dataclass(frozen=True, eq=False)
class Objective:
    """The log-likelihood as a function of the coordinates. Equal ones are one object, so they compile once."""

    families: tuple[Lifetime, ...]  # without values
    members: tuple[tuple[int, ...], ...]
    slots: np.ndarray  # [parameter of its family, component]: a coordinate, or -1

    @property
    def has_threshold(self) -> bool:
        return any(threshold_parameter(family) for family in self.families)

    @property
    def has_populations(self) -> bool:
        return any(len(populations_of(family)) > 1 for family in self.families)

    @property
    def can_warm_start(self) -> bool:
        """Not with a user's formula, which may need 64 bits, or a threshold, whose many maxima lie too close.

        Nor with mixed populations, where a spike would screen out the maximum that is sought. The rule for a frailty
        needs 64 bits too, and so does the age of a failure on arrival.
        """

        def needs_64_bits(node: Any) -> bool:
            return isinstance(node, Frail | DeadOnArrival) or (isinstance(node, Lifetime) and runs_user_code(node))

        return not (self.has_threshold or self.has_populations or jax.tree.leaves(self.families, is_leaf=needs_64_bits))

    def problem(self, is_free: Array, is_single_precision: bool) -> Problem:
        return Problem(is_free, self.is_threshold(len(is_free)), is_single_precision)

    def is_threshold(self, size: int) -> np.ndarray:
        slots = [
            self.slots[list(parameters(family)).index(threshold_name), members]
            for family, members in zip(self.families, self.members, strict=True)
            if (threshold_name := threshold_parameter(family))
        ]
        return np.isin(np.arange(size), np.concatenate([[], *slots]))

    def __call__(self, x: Array, blocks: Blocks) -> tuple[Array, Array, Array]:
        if not is_single_precision(blocks):
            return self._derivatives(x, blocks)
        x = x.astype(np.float32)  # and all constants with it
        with jax.enable_x64(False):
            found = self._derivatives(x, blocks)
        return jax.tree.map(lambda own: own.astype(np.float64), found)

    def differentiable(self, x: Array, blocks: Blocks) -> tuple[Array, Array, Array]:
        """The same, in a form that has derivatives of its own, in both modes."""
        return self._derivatives(x, blocks, is_differentiated=True)

    def _derivatives(self, x: Array, blocks: Blocks, is_differentiated: bool = False) -> tuple[Array, Array, Array]:
        families = []
        for family, members in zip(self.families, self.members, strict=True):
            declared = zip(parameters(family).values(), self.slots[:, members], strict=False)
            families.append(member_with(family, (_value(kind, _take(x, slots))[:, None] for kind, slots in declared)))
        value, gradient, hessian = derivatives(
            StackedComponents(tuple(families), self.members), blocks, is_differentiated
        )
        if np.array_equal(self.slots.ravel(), np.arange(len(x))):
            return value, gradient, hessian
        spread = (self.slots.reshape(-1, 1) == np.arange(len(x))).astype(float)
        return value, gradient @ spread, spread.T @ hessian @ spread


def _value(kind: Range, x: Array) -> Array:
    return jnp.where(x > -LIMIT, kind.at(x, jnp), 0.0) if kind.edge == 0 else kind.at(x, jnp)


def _take(x: Array, index: np.ndarray) -> Array:
    return x[index[0] : index[-1] + 1] if (np.diff(index) == 1).all() else x[index]


@lru_cache(maxsize=256)
def objective_of(trees: tuple[Any, ...], slots: tuple[tuple[int, ...], ...]) -> Objective:
    distinct = list(dict.fromkeys(trees))
    members = tuple(tuple(j for j, tree in enumerate(trees) if tree == family) for family in distinct)
    return Objective(tuple(tree.unflatten([]) for tree in distinct), members, np.array(slots))
