"""How systems are watched."""

import dataclasses
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from .._errors import DataError, quoted
from ..lifetimes import Lifetime, parameters
from ..model import probability


class Observation(eqx.Module):
    """With no arguments, every system is watched until it fails. The arguments combine, and all are ages.

    stop_time: the test ends here.
    stop_after: the test ends when this many failures have been found.
    censoring: each system is withdrawn at an age drawn from this distribution.
    inspect_every: failures are found only at multiples of this, and when observation ends.
    inspect_at: the only inspection, at a fixed age or one drawn from a distribution.
    entry: observation begins here, at a fixed or a drawn age. Systems that end before it are never seen.

    A number may be a JAX scalar. One that is traced is not checked.
    """

    stop_time: Any
    stop_after: Any
    censoring: Any
    inspect_every: Any
    inspect_at: Any
    entry: Any

    def __init__(
        self,
        *,
        stop_time: float | None = None,
        stop_after: int | None = None,
        censoring: Lifetime | None = None,
        inspect_every: float | None = None,
        inspect_at: float | Lifetime | None = None,
        entry: float | Lifetime | None = None,
    ) -> None:
        self.stop_time, self.inspect_every = _age("stop_time", stop_time), _age("inspect_every", inspect_every)
        self.censoring = _age_or_law("censoring", censoring)
        self.inspect_at = _age_or_law("inspect_at", inspect_at)
        is_from_new = isinstance(_plain(entry), Real) and entry == 0
        self.entry = None if is_from_new else _age_or_law("entry", entry)
        self.stop_after = _number_of_failures(stop_after)
        if inspect_every is not None and inspect_at is not None:
            raise DataError("inspect_at is a single inspection, so it cannot go with inspect_every. Use stop_time.")
        if stop_after is not None and self.entry is not None:
            raise DataError("stop_after cannot go with entry, as the systems then share no clock. Use stop_time.")

    def __repr__(self) -> str:
        words = (
            f"{name}={value!r}" if isinstance(value, Lifetime | Tracer) else f"{name}={value:.12g}"
            for name, value in given_settings(self).items()
        )
        return f"Observation({', '.join(words)})"


class Mixture(eqx.Module):
    """Each system is watched in one of several ways, at random: `Mixture([(0.7, one), (0.3, another)])`."""

    _shares: Any
    _observations: tuple[Observation, ...]

    def __init__(self, parts: Iterable[tuple[float, Observation]]) -> None:
        pairs = list(parts) if isinstance(parts, Iterable) else [parts]
        if not all(isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[1], Observation) for p in pairs):
            raise DataError("a mixture takes pairs. Write Mixture([(0.7, Observation()), (0.3, Observation(...))]).")
        shares = [own if _is_traced(own) else probability(_plain(own), "a share of a mixture") for own, _ in pairs]
        is_traced = any(map(_is_traced, shares))
        self._shares = jnp.array(shares, float) if is_traced else np.array(shares)
        self._observations = tuple(observation for _, observation in pairs)
        has_few_digits = any(getattr(own, "dtype", None) == np.float32 for own, _ in pairs)
        if not is_traced and abs(self._shares.sum() - 1) > (1e-6 if has_few_digits else 1e-9):
            raise DataError(f"the shares of the mixture sum to {self._shares.sum():g}. Make them sum to 1.")

    def __repr__(self) -> str:
        shares = list(self._shares) if isinstance(self._shares, Tracer) else self._shares.tolist()
        return f"Mixture({list(zip(shares, self._observations, strict=True))})"


def _plain(value: Any) -> Any:
    """A concrete array of one number as that number, and anything else as it is."""
    is_scalar = isinstance(value, np.ndarray | jax.Array) and not isinstance(value, Tracer) and value.ndim == 0
    return value.item() if is_scalar else value


def _is_traced(value: Any, kinds: tuple[type, ...] = (jnp.integer, jnp.floating)) -> bool:
    """Whether it is one number of which only the type is known yet."""
    return isinstance(value, Tracer) and value.ndim == 0 and any(jnp.issubdtype(value.dtype, own) for own in kinds)


def _number_of_failures(value: Any) -> Any:
    if value is None or _is_traced(value := _plain(value), (jnp.integer,)):
        return value
    if not isinstance(value, Integral) or value < 1:
        raise DataError(f"stop_after cannot be {quoted(value)}. Give a number of failures, 1 or more.")
    return np.asarray(value, np.int64)


def _age(name: str, value: Any, also: str = "") -> Any:
    if _is_traced(value := _plain(value)):
        return jnp.asarray(value, float)
    if value is not None and (not isinstance(value, Real) or not 0 < float(value) < math.inf):
        raise DataError(f"{name} cannot be {quoted(value)}. Give a finite age above 0{also}.")
    return None if value is None else np.asarray(value, float)


def _age_or_law(name: str, value: Any) -> Any:
    if isinstance(value, Lifetime) and [np.shape(x) for x in jax.tree.leaves(value)] == [()] * len(parameters(value)):
        return value
    return _age(name, value, ", or a distribution with values such as Exponential(rate=0.01)")


def given_settings(observation: Observation) -> dict[str, Any]:
    return {
        field.name: value
        for field in dataclasses.fields(observation)
        if (value := getattr(observation, field.name)) is not None
    }


def has_inspections(observation: Observation) -> bool:
    return observation.inspect_every is not None or observation.inspect_at is not None


def mixture_shares(mixture: Mixture) -> Any:
    return mixture._shares


def mixture_parts(mixture: Mixture) -> tuple[Observation, ...]:
    return mixture._observations
