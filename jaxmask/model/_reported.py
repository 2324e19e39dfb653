"""A component whose hazard is multiplied by the chance of the set in which its failure is reported."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..lifetimes import Lifetime, Range, StartingCurve, Wrapper, family_start, for_terms, plain_family, safe_log

Members = tuple[str, ...]  # sorted
MaskingFunction = Callable[[frozenset[str], str, Array], Any]


class WrongDiagnosis(NamedTuple):
    """A set that is reported for a cause outside it."""

    members: Members
    cause: str


class Asked(NamedTuple):
    function: MaskingFunction
    cause: str
    sets: tuple[Members, ...]

    def __call__(self, age: Array) -> list[Array]:
        chances = (self.function(frozenset(members), self.cause, age) for members in self.sets)
        return [jnp.asarray(chance, float) + jnp.zeros_like(age) for chance in chances]


class Reported(Wrapper):
    """It gives the full likelihood of Guess et al., section 2. `rule` says where the chances are.

    None: in the terms. `Asked`: in a function. "traced": in `odds`, as they are. "odds": in `odds`, which leave out
    the first set of each structure; `sizes` has the number of sets in each.
    """

    odds: tuple[Any, ...]
    labels: tuple[str, ...] = eqx.field(static=True)
    rule: Any = eqx.field(static=True)
    sizes: tuple[int, ...] = eqx.field(static=True, default=())

    @property
    def _is_users(self) -> bool:
        return callable(self.rule)

    def _own(self) -> dict[str, Range]:
        return dict.fromkeys(self.labels, Range.NONNEGATIVE)

    def _plain(self) -> Lifetime:
        return plain_family(self._base)

    def chances(self, age: Array) -> list[Array]:
        """Of each of the cause's sets, unless they are known."""
        if callable(self.rule):
            return self.rule(age)  # pyright: ignore[reportReturnType]
        if self.rule == "traced":
            return [chance + jnp.zeros_like(age) for chance in self.odds]
        remaining, found = iter(self.odds), []
        for size in self.sizes:
            own = list(islice(remaining, size - 1))
            total = 1 + sum(own)
            found += [odds / total + jnp.zeros_like(age) for odds in (1.0, *own)]
        return found

    def _given(self, covariates: Any, reports: Any) -> Any:
        base = for_terms(self._base, covariates, None)
        return base if reports is None else _Weighted(base, self, reports)

    def _start(self, curve: StartingCurve) -> tuple[np.ndarray, ...]:
        odds = curve.xp.clip(curve.blend / (1 - curve.blend), 0.1, 10)
        return *family_start(self._base, curve), *(odds / (size - 1) for size in self.sizes for _ in range(size - 1))


class _Weighted(Wrapper):
    """Its h is that of failures with a certain report, so it is no longer the slope of its H."""

    _reported: Reported
    _reports: Array

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = super()._log_hazards(age, log_age)
        if self._reported.rule is None:
            return log_cumulative, log_hazard + self._reports
        # Odds do not vary with age, and are cheaper without it.
        own_age = age + self._threshold() if callable(self._reported.rule) else jnp.zeros((1, 1))
        for place, chance in enumerate(self._reported.chances(own_age), 1):
            log_hazard = log_hazard + jnp.where(self._reports == place, safe_log(chance), 0.0)
        return log_cumulative, log_hazard
