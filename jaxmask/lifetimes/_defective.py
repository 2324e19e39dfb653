"""A mode of failure that only some of the units have."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from .._arrays import Numbers
from .._errors import DataError
from ._checks import checked
from ._lifetime import Lifetime, brief, parameters
from ._parameters import Range, as_array
from ._special import hazards_from_tail, log_failed, safe_exp, safe_log
from ._starting_values import StartingCurve
from ._wrappers import Wrapper


class Defective(Wrapper):
    """Only the share `fraction` of the units ever fail in this way, and those do as `family` says."""

    fraction: Any

    def __init__(self, family: Lifetime | type[Lifetime] | str, fraction: float | None = None) -> None:
        self._base, self.fraction = checked(family), as_array(fraction)
        if "dead_on_arrival" in parameters(self._base):
            raise DataError("DeadOnArrival goes outside: write jm.DeadOnArrival(jm.Defective(jm.Weibull)).")
        if "fraction" in parameters(self._base):
            raise DataError(f"{self._base._label()} has a fraction already, so it cannot be made defective.")

    def __repr__(self) -> str:
        return f"Defective({self._base!r}{'' if self.fraction is None else f', fraction={brief(self.fraction)}'})"

    def _own(self) -> dict[str, Range]:
        return {"fraction": Range.SHARE}

    def _label(self) -> str:
        return f"Defective({self._base._label()})"

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = self._base._log_hazards(age, log_age)
        log_fraction, log_sound = jnp.log(self.fraction), safe_log(1 - self.fraction)
        failed, waiting = log_fraction + log_failed(log_cumulative), log_fraction - safe_exp(log_cumulative)
        is_late = failed > math.log(0.5)
        top = jnp.where(waiting > log_sound, waiting, log_sound)
        # With no sound units their share is a factor, since its log would lose the derivative.
        has_sound, log_largest = self.fraction < 1, math.log(jnp.finfo(top.dtype).max) / 3
        exponent = jnp.where(has_sound, log_sound - top, jnp.where(-top < log_largest, -top, log_largest))
        sound = jnp.where(has_sound, 1.0, 1 - self.fraction) * jnp.exp(exponent)
        working = top + jnp.log(jnp.exp(waiting - top) + sound)
        return hazards_from_tail(jnp.where(is_late, working, failed), is_late, waiting + log_hazard)

    def _age_at(self, log_level: Array) -> Array:
        share = -jnp.expm1(-jnp.exp(log_level)) / self.fraction
        level = jnp.log(-jnp.log1p(-jnp.where(share < 1, share, 0.5)))
        return jnp.where(share < 1, self._base._age_at(level), jnp.inf)

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        xp = curve.xp
        failed = -xp.expm1(-xp.exp(xp.clip(curve.log_level, -100, 1.5)))
        # From a little above the share that has failed, to nearly all.
        fraction = curve.fixed.get("fraction", failed ** (0.9 - 0.85 * curve.blend)) + xp.zeros_like(failed)
        own = xp.minimum(failed / fraction, 0.95)
        return *self._base._start(curve._replace(log_level=xp.log(-xp.log1p(-own)))), fraction
