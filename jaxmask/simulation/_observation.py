"""How systems are watched."""

import dataclasses
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._errors import DataError, quoted
from ..lifetimes import Lifetime, parameters
from ..likelihood import probability


class Observation(eqx.Module):
    """With no arguments, every system is watched until it fails. The arguments combine, and all are ages.

    stop_time: the test ends here.
    stop_after: the test ends when this many failures have been found.
    censoring: each system is withdrawn at an age drawn from this distribution.
    inspect_every: failures are found only at multiples of this, and when observation ends.
    inspect_at: the only inspection, at a fixed age or one drawn from a distribution.
    entry: observation begins here, at a fixed or a drawn age. Systems that end before it are never seen.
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
        self.entry = None if isinstance(entry, Real) and entry == 0 else _age_or_law("entry", entry)
        if stop_after is not None and (not isinstance(stop_after, Integral) or stop_after < 1):
            raise DataError(f"stop_after cannot be {quoted(stop_after)}. Give a number of failures, 1 or more.")
        self.stop_after = None if stop_after is None else np.asarray(stop_after, np.int64)
        if inspect_every is not None and inspect_at is not None:
            raise DataError("inspect_at is a single inspection, so it cannot go with inspect_every. Use stop_time.")
        if stop_after is not None and self.entry is not None:
            raise DataError("stop_after cannot go with entry, as the systems then share no clock. Use stop_time.")

    def __repr__(self) -> str:
        words = (
            f"{name}={value!r}" if isinstance(value, Lifetime) else f"{name}={value:.12g}"
            for name, value in self._given().items()
        )
        return f"Observation({', '.join(words)})"

    def _given(self) -> dict[str, Any]:
        return {
            field.name: value for field in dataclasses.fields(self) if (value := getattr(self, field.name)) is not None
        }

    @property
    def _is_inspected(self) -> bool:
        return self.inspect_every is not None or self.inspect_at is not None


class Mixture(eqx.Module):
    """Each system is watched in one of several ways, at random: `Mixture([(0.7, one), (0.3, another)])`."""

    _shares: Any
    _observations: tuple[Observation, ...]

    def __init__(self, parts: Iterable[tuple[float, Observation]]) -> None:
        pairs = list(parts) if isinstance(parts, Iterable) else [parts]
        if not all(isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[1], Observation) for p in pairs):
            raise DataError("a mixture takes pairs. Write Mixture([(0.7, Observation()), (0.3, Observation(...))]).")
        self._shares = np.array([probability(share, "a share of a mixture") for share, _ in pairs])
        self._observations = tuple(observation for _, observation in pairs)
        if abs(self._shares.sum() - 1) > 1e-9:
            raise DataError(f"the shares of the mixture sum to {self._shares.sum():g}. Make them sum to 1.")

    def __repr__(self) -> str:
        return f"Mixture({list(zip(self._shares.tolist(), self._observations, strict=True))})"


def _age(name: str, value: Any, also: str = "") -> Any:
    if value is not None and (not isinstance(value, Real) or not 0 < float(value) < math.inf):
        raise DataError(f"{name} cannot be {quoted(value)}. Give a finite age above 0{also}.")
    return None if value is None else np.asarray(value, float)


def _age_or_law(name: str, value: Any) -> Any:
    if isinstance(value, Lifetime) and [np.shape(x) for x in jax.tree.leaves(value)] == [()] * len(parameters(value)):
        return value
    return _age(name, value, ", or a distribution with values such as Exponential(rate=0.01)")
