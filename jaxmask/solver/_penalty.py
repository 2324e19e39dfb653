"""Holds a function of the coordinates near a value, so that Newton's method finds a constrained maximum."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax import Array

from ..likelihood import Derivatives


class Penalty(NamedTuple):
    """Less weight (function - target)^2 / 2. A pytree, so `function` is a `jax.tree_util.Partial`."""

    function: Callable[[Array], Array]
    target: Any
    weight: Any
    curvature: Any  # of the function, at one place near the answer: it only guides the steps

    def added_to(self, derivatives: Derivatives, x: Array) -> Derivatives:
        slope, value = jax.jacfwd(lambda x: (self.function(x),) * 2, has_aux=True)(x)
        pull = self.weight * (value - self.target)
        own = pull * (value - self.target) / 2, pull * slope, self.weight * slope[:, None] * slope[None]
        loglik, gradient, hessian = derivatives
        return loglik - own[0], gradient - own[1], hessian - own[2] - pull * self.curvature
