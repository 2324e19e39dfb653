"""Lifetimes made from another: the common part, and a life that is stretched by one factor."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._arrays import Numbers
from .._errors import DataError
from ._lifetime import Lifetime, brief, parameters, values_of
from ._parameters import Range
from ._starting_values import StartingCurve


class Compound(Lifetime):
    """A lifetime that is given the families inside it, and checks them itself."""


class Wrapper(Compound):
    """Behaves as `_base` does, except where a subclass says otherwise. Its own parameters come last."""

    _base: Lifetime

    @property
    def _threshold_name(self) -> str | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._base._threshold_name

    @property
    def _breaks(self) -> tuple[float, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._base._breaks

    @property
    def _smooth_at_zero(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._base._smooth_at_zero

    @classmethod
    def from_moments(cls, mean: float, variance: float | None = None, **others: float) -> Any:
        raise DataError(f"{cls.__name__} has no moments to start from. Give them to the family inside it.")

    def _own(self) -> dict[str, Range]:
        return {}

    def _ranges(self) -> dict[str, Range]:
        return parameters(self._base) | self._own()

    def _threshold(self) -> Any:
        return self._base._threshold()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        return self._base._log_hazards(age, log_age)

    def _age_at(self, log_level: Array) -> Array:
        return self._base._age_at(log_level)

    def _marks(self, log_level: Array) -> Array:
        return self._base._marks(log_level)

    def _unwrapped(self) -> Lifetime:
        return self._base._unwrapped()

    def _parts(self) -> tuple[Lifetime, ...]:
        if len(parts := self._base._parts()) == 1:
            return (self,)
        (_, *others), tree = jax.tree.flatten(self, is_leaf=lambda node: node is self._base)
        return tuple(tree.unflatten([part, *others]) for part in parts)

    def _unstretched(self, log_age: Array) -> Array:
        return self._base._unstretched(log_age)

    def _label(self) -> str:
        return self._base._label()

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        return *self._base._start(curve), *[curve.xp.zeros_like(curve.slope)] * len(self._own())

    def _powers(self) -> tuple[float, ...] | None:
        powers = self._base._powers()
        return None if powers is None else powers + (0,) * len(self._own())


class Scaled(Wrapper):
    """The life beyond any threshold, times exp(`log_factor`): a component under certain conditions."""

    _log_factor: Any

    def __repr__(self) -> str:
        return f"{self._base!r} times {brief(jnp.exp(self._log_factor))}"

    def _own(self) -> dict[str, Range]:
        return {"log_factor": Range.COEFFICIENT}

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        own = log_age - self._log_factor
        log_cumulative, log_hazard = self._base._log_hazards(jnp.exp(own), own)
        return log_cumulative, log_hazard - self._log_factor

    def _unstretched(self, log_age: Array) -> Array:
        return self._base._unstretched(log_age - self._log_factor)

    def folded(self) -> Lifetime:
        """As a member of its own family, where that has one."""
        with jax.ensure_compile_time_eval():
            powers = self._base._powers()
        if powers is None:
            return self
        each = zip(parameters(self._base).values(), values_of(self._base).values(), powers, strict=True)
        return self._base._with(kind.moved(value, power * self._log_factor) for kind, value, power in each)

    def _stretched(self, age: Array) -> Array:
        return self._threshold() + (age - self._threshold()) * jnp.exp(self._log_factor)

    def _age_at(self, log_level: Array) -> Array:
        return self._stretched(self._base._age_at(log_level))

    def _marks(self, log_level: Array) -> Array:
        return self._stretched(self._base._marks(log_level))
