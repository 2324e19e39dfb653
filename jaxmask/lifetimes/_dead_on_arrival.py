"""A share of the units that never work."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._arrays import Numbers
from .._arrival import ARRIVAL
from .._errors import DataError
from ._checks import checked
from ._lifetime import Lifetime, brief, parameters
from ._parameters import Range, as_array
from ._special import log_zero, safe_log
from ._starting_values import StartingCurve
from ._wrappers import Wrapper

_FIRST_SHARE = 0.05


class DeadOnArrival(Wrapper):
    """The share `dead_on_arrival` of the units have failed at age 0. The others fail as `family` says."""

    dead_on_arrival: Any

    def __init__(self, family: Lifetime | type[Lifetime] | str, dead_on_arrival: float | None = None) -> None:
        self._base, self.dead_on_arrival = checked(family), as_array(dead_on_arrival)
        if "dead_on_arrival" in parameters(self._base) or self._base._threshold_name:
            problem = "a threshold" if self._base._threshold_name else "such a share already"
            raise DataError(
                f"{self._base._label()} has {problem}, so it cannot go in DeadOnArrival. Use another family."
            )

    def __repr__(self) -> str:
        share = "" if self.dead_on_arrival is None else f", dead_on_arrival={brief(self.dead_on_arrival)}"
        return f"DeadOnArrival({self._base!r}{share})"

    @property
    def _breaks(self) -> tuple[float, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return ARRIVAL, *self._base._breaks

    def _own(self) -> dict[str, Range]:
        return {"dead_on_arrival": Range.PART}

    def _label(self) -> str:
        return f"DeadOnArrival({self._base._label()})"

    def _in_service(self, change: Callable[[Lifetime], Lifetime]) -> Lifetime:
        tree = jax.tree.structure(self, is_leaf=lambda node: node is not self)
        return tree.unflatten([change(self._base), self.dead_on_arrival])

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = self._base._log_hazards(age, log_age)
        log_loss, past = safe_log(-jnp.log1p(-self.dead_on_arrival)), log_age - jnp.log(ARRIVAL)
        log_rate = jnp.where(age <= ARRIVAL * (1 + 1e-12), log_loss - jnp.log(ARRIVAL), log_zero())
        return _log_sum(log_cumulative, log_loss + jnp.minimum(past, 0.0)), _log_sum(log_hazard, log_rate)

    def _age_at(self, log_level: Array) -> Array:
        loss = -jnp.log1p(-self.dead_on_arrival)
        remaining = 1 - loss * jnp.exp(-log_level)
        in_service = self._base._age_at(log_level + jnp.log(jnp.where(remaining > 0, remaining, 1.0)))
        return jnp.where(remaining > 0, in_service, ARRIVAL / jnp.maximum(1 - remaining, 1.0))

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        return *self._base._start(curve), _FIRST_SHARE + 0 * curve.slope


def _log_sum(one: Array, other: Array) -> Array:
    top = jax.lax.stop_gradient(jnp.maximum(one, other))
    return top + jnp.log(jnp.exp(one - top) + jnp.exp(other - top))


def can_be_dead_on_arrival(lifetime: Lifetime) -> bool:
    return ARRIVAL in lifetime._breaks
