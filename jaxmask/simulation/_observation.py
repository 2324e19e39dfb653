"""How systems are watched."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from .._arrays import is_traced
from .._errors import DataError, quoted
from ..lifetimes import Lifetime, parameters
from ..model import probability

_ON_ONE_CLOCK = ("stop_after", "least_failures", "withdraw", "withdraw_at")
_UNSEEN = "as a failure is then not seen when it happens. Use withdraw_at."
_EXCLUSIONS = (
    ("inspect_at", "inspect_every", "as it gives every inspection there is. Use stop_time, or list all the ages."),
    *((name, "entry", "as the systems then share no clock. Use stop_time or censoring.") for name in _ON_ONE_CLOCK),
    ("withdraw", "inspect_every", _UNSEEN),
    ("withdraw", "inspect_at", _UNSEEN),
    ("withdraw", "withdraw_at", "as they are different schemes. Keep one."),
    *(
        ("right_truncation", name, "as only failures are then seen. Mix the two in a Mixture, or keep one.")
        for name in ("stop_time", "censoring", "inspect_at", *_ON_ONE_CLOCK)
    ),
)
_NEEDS = {"least_time": "stop_after", "least_failures": "stop_time", "withdraw_until": "withdraw"}


class Observation(eqx.Module):
    """With no arguments, every system is watched until it fails. The arguments combine, and times are ages.

    stop_time: the test ends here.
    stop_after: the test ends when this many failures have been found. With `stop_time`, at the earlier of the two.
    least_time: `stop_after` does not end the test before this age.
    least_failures: `stop_time` does not end the test before this many failures have been found.
    censoring: each system is withdrawn at an age drawn from this distribution.
    withdraw: so many survivors are taken off at the first failure, the second, and so on.
    withdraw_until: those that are due after this age stay on until the last failure of `withdraw`.
    withdraw_at: by age, the number of survivors to take off, or their share if it is below 1.
    inspect_every: failures are found only at multiples of this, and when observation ends.
    inspect_at: the only inspection, at a fixed age or one drawn from a distribution; or a list of rising ages.
    entry: observation begins here, at a fixed or a drawn age. Systems that end before it are never seen.
    right_truncation: only systems that fail by this age, fixed or drawn, are ever seen.
    examine_every: every component is examined at multiples of this, and at the end. That gives cells like A@100..200.

    A single number may be a JAX scalar. One that is traced is not checked.
    """

    stop_time: Any
    stop_after: Any
    censoring: Any
    inspect_every: Any
    inspect_at: Any
    entry: Any
    least_time: Any
    least_failures: Any
    withdraw: Any
    withdraw_until: Any
    withdraw_at: Any  # [stage, age or amount]
    right_truncation: Any
    examine_every: Any

    def __init__(
        self,
        *,
        stop_time: float | None = None,
        stop_after: int | None = None,
        censoring: Lifetime | None = None,
        inspect_every: float | None = None,
        inspect_at: float | Lifetime | Sequence[float] | None = None,
        entry: float | Lifetime | None = None,
        least_time: float | None = None,
        least_failures: int | None = None,
        withdraw: Sequence[int] | None = None,
        withdraw_until: float | None = None,
        withdraw_at: Mapping[float, float] | None = None,
        right_truncation: float | Lifetime | None = None,
        examine_every: float | None = None,
    ) -> None:
        self.stop_time, self.inspect_every = _age("stop_time", stop_time), _age("inspect_every", inspect_every)
        self.censoring = _age_or_law("censoring", censoring)
        self.inspect_at = (_rising_ages if _is_list(inspect_at) else _age_or_law)("inspect_at", inspect_at)
        is_from_new = isinstance(_plain(entry), Real) and entry == 0
        self.entry = None if is_from_new else _age_or_law("entry", entry)
        self.stop_after = _number_of_failures("stop_after", stop_after)
        self.least_time = _age("least_time", least_time)
        self.least_failures = _number_of_failures("least_failures", least_failures)
        self.withdraw, self.withdraw_at = _withdrawals(withdraw), _withdrawals_by_age(withdraw_at)
        self.withdraw_until = _age("withdraw_until", withdraw_until)
        self.right_truncation = _age_or_law("right_truncation", right_truncation)
        self.examine_every = _age("examine_every", examine_every)
        _check_combination(given_settings(self))

    def __repr__(self) -> str:
        return f"Observation({', '.join(f'{name}={_shown(value)}' for name, value in given_settings(self).items())})"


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


def _shown(value: Any) -> str:
    if isinstance(value, Lifetime | Tracer):
        return repr(value)
    if np.ndim(value) == 2:
        return f"{{{', '.join(f'{age:.12g}: {amount:.12g}' for age, amount in value)}}}"
    return f"[{', '.join(map(_shown, value))}]" if np.ndim(value) else f"{value:.12g}"


def _check_combination(given: dict[str, Any]) -> None:
    for name, other, why in _EXCLUSIONS:
        if name in given and other in given:
            raise DataError(f"{name} cannot go with {other}, {why}")
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise DataError(f"{name} qualifies {needed}, which is not given. Give both, or neither.")
    for least, most in (("least_time", "stop_time"), ("least_failures", "stop_after")):
        if least in given and most in given and not is_traced(given[least], given[most]) and given[least] > given[most]:
            raise DataError(f"{least} is {given[least]:g}, beyond the {most} of {given[most]:g}. Make it the smaller.")


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (not isinstance(value, Lifetime) and np.ndim(value) == 1)


def _numbers(value: Any) -> np.ndarray:
    """Empty unless it is a list of plain, finite numbers."""
    cells = list(map(_plain, value)) if _is_list(value) else []
    is_good = all(isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell) for cell in cells)
    return np.array(cells if is_good else [], float)


def _rising_ages(name: str, value: Any) -> np.ndarray:
    if not len(ages := _numbers(value)) or (np.diff(ages, prepend=0) <= 0).any():
        raise DataError(f"{name} cannot be {quoted(value)}. Give rising ages above 0, as in [6, 12, 24].")
    return ages


def _withdrawals(value: Any) -> np.ndarray | None:
    if value is None:
        return None
    if not len(counts := _numbers(value)) or ((counts < 0) | (counts % 1 != 0) | (counts >= 2**31)).any():
        raise DataError(f"withdraw cannot be {quoted(value)}. Give a whole number for each failure, as in [3, 0, 7].")
    return counts.astype(np.int64)


def _withdrawals_by_age(value: Any) -> np.ndarray | None:
    if value is None:
        return None
    stages = value if isinstance(value, Mapping) else {}
    ages, amounts = _numbers(list(stages)), _numbers(list(stages.values()))
    is_bad = not len(ages) or len(amounts) != len(ages) or (ages <= 0).any()
    if is_bad or ((amounts < 0) | ((amounts > 1) & (amounts % 1 != 0))).any():
        raise DataError(
            f"withdraw_at cannot be {quoted(value)}. Give a number or a share by age, as in {{100: 3, 200: 0.25}}."
        )
    return np.column_stack([ages, amounts])[np.argsort(ages)]


def _number_of_failures(name: str, value: Any) -> Any:
    if value is None or _is_traced(value := _plain(value), (jnp.integer,)):
        return value
    if not isinstance(value, Integral) or value < 1:
        raise DataError(f"{name} cannot be {quoted(value)}. Give a number of failures, 1 or more.")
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


def has_readouts(observation: Observation) -> bool:
    """Whether there are several inspections, so that a failure can lie between two."""
    return observation.inspect_every is not None or _is_list(observation.inspect_at)


def is_on_one_clock(observation: Observation) -> bool:
    """Whether what is seen of one system depends on the lives of the others."""
    return not given_settings(observation).keys().isdisjoint(_ON_ONE_CLOCK)


def own_ends(observation: Observation) -> dict[str, Any]:
    """The ages, or their distributions, at which a system's observation ends whatever the others do."""
    inspections = observation.inspect_at
    ends = {"censoring": observation.censoring, "inspect_at": inspections[-1] if _is_list(inspections) else inspections}
    return ends | {"stop_time": observation.stop_time if observation.least_failures is None else None}


def mixture_shares(mixture: Mixture) -> Any:
    return mixture._shares


def mixture_parts(mixture: Mixture) -> tuple[Observation, ...]:
    return mixture._observations
