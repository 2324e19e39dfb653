"""A gamma frailty: one random factor, of mean 1, on the hazards of all components of a system.

With q the root of its variance, the factor is exp(q w), where w follows Prentice's log-gamma law. That is smooth as
the variance goes to 0.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from ._curves import log_age_at
from ._lifetime import Lifetime, brief
from ._log_gamma import log_gamma_hazards
from ._parameters import Range
from ._special import fast_log, log_ratio_near_one, safe_log, softplus
from ._wrappers import Wrapper

FRAILTY = "frailty.variance"


def frailty_spread(variance: Array) -> Array:
    """Its root, with no infinite slope at 0."""
    return jnp.sqrt(jnp.where(variance > 1e-100, variance, 1e-100))


def log_frailty_at(variance: Array, log_level: Array) -> Array:
    """The log of the factor at which its own log H reaches this level."""
    q = jnp.broadcast_to(frailty_spread(variance), log_level.shape)

    def curve(w: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = log_gamma_hazards(w, q)
        return log_cumulative, log_hazard - w

    return q * log_age_at(curve, log_level)


class Frail(Wrapper):
    """A component of a system with a frailty. Its own curves are the mean over the frailty; the kernels look inside."""

    variance: Any

    def __repr__(self) -> str:
        return f"{self._base!r} with a frailty of variance {brief(self.variance)}"

    def _own(self) -> dict[str, Range]:
        return {FRAILTY: Range.NONNEGATIVE}

    def _given(self, covariates: Any, reports: Any) -> "Frail":
        return Frail(self._base._given(covariates, reports), self.variance)

    def _plain(self) -> Lifetime:
        return Frail(self._base._plain(), self.variance)

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        return mean_over_frailty(self.variance, *self._base._log_hazards(age, log_age))

    def _own_level(self, log_level: Array) -> Array:
        """log H at a factor of 1."""
        x = jnp.maximum(self.variance * jnp.exp(log_level), 1e-100)
        return log_level + x + jnp.log(-jnp.expm1(-x) / x)

    def _age_at(self, log_level: Array) -> Array:
        return self._base._age_at(self._own_level(log_level))

    def _marks(self, log_level: Array) -> Array:
        return self._base._marks(jnp.minimum(self._own_level(log_level), 100 + log_level))


def mean_over_frailty(variance: Array, log_cumulative: Array, log_hazard: Array) -> tuple[Array, Array]:
    """From log H and log h at a factor of 1: H becomes log(1 + x) / variance, with x the variance times H."""
    log_x = safe_log(variance) + log_cumulative
    is_small = log_x < -1
    near_zero = fast_log(log_ratio_near_one(jnp.exp(jnp.where(is_small, log_x, -1.0))))
    log_large = jnp.where(is_small, 0.0, log_x)
    log_ratio = jnp.where(is_small, near_zero, fast_log(softplus(log_large)) - log_large)
    return log_cumulative + log_ratio, log_hazard - softplus(log_x)
