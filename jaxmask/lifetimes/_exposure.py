"""Stress that changes in steps over a life: Nelson's cumulative exposure. Each step sets the pace of one clock."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ._lifetime import brief
from ._parameters import Range
from ._wrappers import Wrapper

_WIDEST = 80.0  # in the log of the ratio of two paces; beyond it one step is all that counts


class Steps(NamedTuple):
    """Covariates that change with age. A step holds after its start, up to and at the next one's."""

    values: Any  # [..., step and column, term]; or [step and column] for one profile
    starts: Any  # [..., step, term]; or a tuple. They rise from 0, and shorter lives are padded in front

    @property
    def by_step(self) -> Any:
        """[step, column, ...]."""
        return self.values.reshape(len(self.starts), -1, *self.values.shape[1:])


class _Stepped(Wrapper):
    """As in `Scaled`, it is the life beyond any threshold that is stretched."""

    def _steps(self, axes: int) -> tuple[Array, Array]:
        """Each step's log factor on the life, and its start. After the first axis they broadcast against the ages."""
        raise NotImplementedError

    def _stretches(self, axes: int) -> tuple[Array, Array, Array]:
        """Log factors, and the start and the end of each step beyond the threshold."""
        log_factors, starts = self._steps(axes)
        threshold = jnp.asarray(self._threshold(), starts.dtype)
        starts = jnp.maximum(starts - jnp.expand_dims(threshold, tuple(range(starts.ndim - threshold.ndim))), 0.0)
        return log_factors, starts, jnp.concatenate([starts[1:], jnp.full_like(starts[:1], jnp.inf)])

    def _clock(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        """The log of the age on the family's own clock, and the log factor that holds just then."""
        log_factors, starts, ends = self._stretches(jnp.ndim(log_age))
        age = jnp.maximum(age, jnp.finfo(log_factors.dtype).tiny)[None]
        is_past = ends < age
        current = jnp.sum(jnp.where((starts < age) & ~is_past, log_factors, 0.0), 0)
        pace = jnp.exp(jnp.clip(current[None] - log_factors, -_WIDEST, _WIDEST))
        exposure = jnp.sum(jnp.where(starts < age, jnp.where(is_past, ends, age) - starts, 0.0) * pace, 0)
        has_changed = jnp.any(is_past & (ends > 0), 0)  # before that, `log_age` is exact where `age` is not
        return jnp.where(has_changed, jnp.log(jnp.where(has_changed, exposure, 1.0)), log_age) - current, current

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        own, log_factor = self._clock(age, log_age)
        log_cumulative, log_hazard = self._base._log_hazards(jnp.exp(own), own)
        return log_cumulative, log_hazard - log_factor

    def _unstretched(self, log_age: Array) -> Array:
        return self._base._unstretched(self._clock(jnp.exp(log_age), log_age)[0])

    def _stretched(self, age: Array) -> Array:
        """From the family's own clock."""
        log_factors, starts, _ = self._stretches(jnp.ndim(age))
        factors, remaining = jnp.exp(log_factors), age - self._threshold()
        room = jnp.diff(starts, axis=0) / factors[:-1]
        before = jnp.cumsum(room, 0) - room
        spent = jnp.sum(jnp.clip(remaining[None] - before, 0.0, room) * factors[:-1], 0)
        return self._threshold() + spent + jnp.maximum(remaining - jnp.sum(room, 0), 0.0) * factors[-1]

    def _age_at(self, log_level: Array) -> Array:
        return self._stretched(self._base._age_at(log_level))

    def _marks(self, log_level: Array) -> Array:
        return self._stretched(self._base._marks(log_level))

    def _powers(self) -> None:
        return None


class Exposed(_Stepped):
    """For terms that each have their own steps. No interval of theirs may hold a change."""

    _log_factors: Array  # [step, member, term]
    _starts: Array

    def _steps(self, axes: int) -> tuple[Array, Array]:
        return self._log_factors, self._starts


class Profiled(_Stepped):
    """A component under one profile of stress."""

    _log_factors: tuple[Any, ...]
    _starts: tuple[float, ...] = eqx.field(static=True)

    def __repr__(self) -> str:
        steps = zip(self._log_factors, self._starts, strict=True)
        return f"{self._base!r} times {', '.join(f'{brief(jnp.exp(own))} from {start:g}' for own, start in steps)}"

    @property
    def _breaks(self) -> tuple[float, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._starts[1:]

    def _own(self) -> dict[str, Range]:
        return {f"log_factor[{i}]": Range.COEFFICIENT for i in range(len(self._starts))}

    def _steps(self, axes: int) -> tuple[Array, Array]:
        stacked = jnp.stack(self._log_factors)
        padding = (1,) * (axes + 1 - stacked.ndim)
        starts = jnp.asarray(self._starts).reshape(-1, *padding, *(1,) * (stacked.ndim - 1))
        return stacked.reshape(len(stacked), *padding, *stacked.shape[1:]), starts
