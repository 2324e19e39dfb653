"""A family with covariates, on the length of its life and on its shape."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ._exposure import Exposed, Profiled, Steps
from ._lifetime import Lifetime
from ._parameters import Range
from ._wrappers import Scaled, Wrapper


class Accelerated(Wrapper):
    """A family with a coefficient for each of some of the model's columns. Those of `offsets` enter as they are.

    Life is multiplied by exp(sum of coefficient times column), as in Rodrigues et al., section II-B. The last
    `shape_terms` multiply the family's parameter number `shape_place` instead.
    """

    coefficients: tuple[Any, ...]
    names: tuple[str, ...] = eqx.field(static=True)
    columns: tuple[int, ...] = eqx.field(static=True)
    offsets: tuple[int, ...] = eqx.field(static=True)
    shape_terms: int = eqx.field(static=True, default=0)
    shape_place: int = eqx.field(static=True, default=0)

    def _own(self) -> dict[str, Range]:
        return dict.fromkeys(self.names, Range.COEFFICIENT)

    @property
    def on_life(self) -> slice:
        return slice(len(self.columns) - self.shape_terms)

    @property
    def on_shape(self) -> slice:
        return slice(len(self.columns) - self.shape_terms, None)

    def log_factor(self, covariates: Any) -> Any:
        """`covariates` is [column] or [column, term]."""
        if not self.columns[self.on_life]:
            return jnp.zeros_like(self.coefficients[0])
        return self._sum(self.on_life, covariates) + sum(_column(covariates, i) for i in self.offsets)

    def _sum(self, terms: slice, covariates: Any) -> Any:
        return sum(
            own * _column(covariates, i) for own, i in zip(self.coefficients[terms], self.columns[terms], strict=True)
        )

    def _shaped(self, covariates: Any) -> Lifetime:
        if not self.shape_terms:
            return self._base
        values = jax.tree.leaves(self._base)
        values[self.shape_place] *= jnp.exp(self._sum(self.on_shape, covariates))
        return self._base._with(values)

    def _given(self, covariates: Any, reports: Any) -> Lifetime:
        if not isinstance(covariates, Steps):
            return self._shaped(covariates)._in_service(lambda own: Scaled(own, self.log_factor(covariates)))
        by_step = covariates.by_step
        base, log_factors = self._shaped(by_step[0]), jax.vmap(self.log_factor)(jnp.asarray(by_step))
        if isinstance(covariates.starts, tuple):
            return base._in_service(lambda own: Profiled(own, tuple(log_factors), covariates.starts))
        return base._in_service(lambda own: Exposed(own, log_factors, covariates.starts[:, None]))

    def _plain(self) -> Lifetime:
        return self._base


def _column(covariates: Any, i: int) -> Any:
    return covariates[i][None] if covariates.ndim > 1 else covariates[i]
