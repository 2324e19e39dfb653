"""A failure rate with no assumed shape: constant between breaks."""

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .._arrays import Numbers
from .._errors import DataError, quoted
from ._lifetime import Lifetime, brief
from ._parameters import Range, as_array
from ._special import safe_log
from ._starting_values import StartingCurve

MOST_PIECES = 20
_SLACK = 1 + 1e-12  # an age that rounding has put just after a break still belongs to the piece before


class PiecewiseExponential(Lifetime):
    """The rate is `rate1` up to and at the first of `breaks`, `rate2` up to the next, and so on.

    A whole number in place of the breaks is a number of pieces, which a fit places so that they share the failures.
    """

    rates: tuple[Any, ...]
    breaks: tuple[float, ...] | None = eqx.field(static=True)

    def __init__(self, breaks: Iterable[float] | int = 4, rates: Iterable[float] | None = None) -> None:
        ages = list(breaks) if isinstance(breaks, Iterable) else None
        is_rising = ages is not None and all(isinstance(age, Real) for age in ages)
        is_rising = is_rising and all(a < b for a, b in pairwise([0, *(ages or ()), math.inf]))
        pieces = len(ages or ()) + 1 if is_rising else breaks if isinstance(breaks, Integral) and rates is None else 0
        if not 1 <= int(pieces) <= MOST_PIECES:  # pyright: ignore[reportArgumentType]
            raise DataError(
                f"PiecewiseExponential cannot have the breaks {quoted(breaks)}. Give a list of rising ages above 0, "
                f"or without rates a number of pieces. The limit is {MOST_PIECES} pieces."
            )
        self.breaks = None if ages is None else tuple(map(float, ages))
        given = [None] * int(pieces) if rates is None else list(rates) if isinstance(rates, Iterable) else []  # pyright: ignore[reportArgumentType]
        if len(given) != pieces:
            raise DataError(
                f"PiecewiseExponential has {pieces} pieces and {len(given)} rates. Give a list with one for each."
            )
        self.rates = tuple(map(as_array, given))

    def __repr__(self) -> str:
        rates = "" if self.rates[0] is None else f", [{', '.join(map(brief, self.rates))}]"
        return f"PiecewiseExponential({len(self.rates) if self.breaks is None else list(self.breaks)}{rates})"

    @classmethod
    def from_moments(cls, mean: float, variance: float | None = None, **others: float) -> Any:
        raise DataError("moments do not fix a PiecewiseExponential. Give its breaks and its rates.")

    @property
    def _breaks(self) -> tuple[float, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.breaks or ()

    def _ranges(self) -> dict[str, Range]:
        return {f"rate{i + 1}": Range.NONNEGATIVE for i in range(len(self.rates))}

    def _label(self) -> str:
        ages = ", ".join(repr(age).removesuffix(".0") for age in self._breaks)
        return f"PiecewiseExponential({ages or f'pieces={len(self.rates)}'})"

    def _powers(self) -> None:
        return None

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        ends = (*self._breaks, math.inf)
        log_hazard = safe_log(self.rates[0]) + jnp.zeros_like(log_age)
        cumulative = self.rates[0] * ends[0] if self._breaks else 0.0
        first = log_hazard + log_age
        for rate, (start, end) in zip(self.rates[1:], pairwise(ends), strict=True):
            log_hazard = jnp.where(age > start * _SLACK, safe_log(rate), log_hazard)
            cumulative = cumulative + rate * (jnp.clip(age, start, end) - start)
        return jnp.where(age > ends[0], safe_log(cumulative), first), log_hazard

    def _age_at(self, log_level: Array) -> Array:
        left, age = jnp.exp(log_level), 0.0
        for rate, (start, end) in zip(self.rates, pairwise((0.0, *self._breaks, math.inf)), strict=True):
            needed = jnp.where(rate > 0, left / jnp.where(rate > 0, rate, 1.0), jnp.inf)
            age = age + jnp.where(left > 0, jnp.where(needed < end - start, needed, end - start), 0.0)
            left = left - rate * (end - start) if end < math.inf else left
        return jnp.asarray(age)

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        return (curve.xp.exp(curve.log_level - curve.log_age),) * len(self.rates)
