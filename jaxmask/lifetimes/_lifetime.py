"""The base of every family: from a cumulative hazard to all that the likelihood needs."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jax.typing import ArrayLike

from .._arrays import Numbers, is_traced
from .._arrival import ARRIVAL
from .._errors import DataError
from .._precision import require_64_bits
from ._curves import FIRST_LOG_AGES, initial_hazard, log_age_at
from ._edges import edge_places, log_oldest, with_edge_derivatives
from ._formula import IS_IN_FORMULA, differentiated
from ._moments import with_moments
from ._parameters import Range, Vector, element_names
from ._special import LOG_ZERO
from ._starting_values import StartingCurve, match, time_powers


class Lifetime(eqx.Module):
    """A family of lifetime distributions.

    To add one, subclass this, declare each parameter with `positive()`, `nonnegative()` or `real()`, and write
    `cumulative_hazard` with `jax.numpy`. `weights: Array = real(3)` declares a vector, whose elements are the
    parameters `weights[0]` to `weights[2]`.
    """

    # The parameter that holds an age before which nothing fails. `_log_hazards` counts its ages from there.
    _threshold_name: ClassVar[str | None] = None
    # Ages at which the hazard jumps.
    _breaks: ClassVar[tuple[float, ...]] = ()
    # The parameters that may be 0, and in which log H and log h are smooth there.
    _smooth_at_zero: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A new formula must win over the shortcuts of a built-in parent.
        if "cumulative_hazard" in vars(cls) and "_log_hazards" not in vars(cls):
            cls._log_hazards, cls._start, cls._threshold_name = Lifetime._log_hazards, Lifetime._start, None
            cls._age_at, cls._threshold, cls._powers = Lifetime._age_at, Lifetime._threshold, Lifetime._powers
            cls._smooth_at_zero = ()
        if any(isinstance(own, dataclasses.Field) and "size" in own.metadata for own in vars(cls).values()):
            cls.__getattribute__ = _with_vectors_stacked

    def __check_init__(self) -> None:
        for (name, value), allowed in zip(values_of(self).items(), parameters(self).values(), strict=True):
            if value is not None and not isinstance(value, Tracer) and not allowed.contains(value).all():
                raise DataError(f"{type(self).__name__} has {name} = {value}. Give a value that is {allowed.value}.")

    def __repr__(self) -> str:
        fields = declared_fields(type(self))
        values = {field.name: vars(self)[field.name] for field in fields} if fields else values_of(self)
        words = [f"{name}={brief(value)}" for name, value in values.items() if jax.tree.leaves(value)]
        return type(self).__name__ + (f"({', '.join(words)})" if words else "")

    def cumulative_hazard(self, t: ArrayLike) -> Array:
        """H(t) = -log R(t)."""
        return _predicted(_cumulative_hazard, self, t)

    def hazard(self, t: ArrayLike) -> Array:
        """The failure rate at age t among those that still work.

        It is 0 until ageing begins, and at that age it is the limit from above.
        """
        return _predicted(hazard_of, self, t)

    def reliability(self, t: ArrayLike) -> Array:
        """The chance of working at age t."""
        return _predicted(_reliability, self, t)

    def quantile(self, p: ArrayLike) -> Array:
        """The age by which the share p has failed."""
        return _predicted(_quantile, self, log_level_of(p))

    @classmethod
    def from_moments(cls, mean: float, variance: float | None = None, **others: float) -> Self:
        """The member with this mean and variance. A third parameter is given by name, as in `location=2`."""
        require_64_bits()
        return with_moments(blank(cls), parameters(cls), mean, variance, others)

    def _age_at(self, log_level: Array) -> Array:
        """The age at which log H reaches `log_level`."""
        beyond = jnp.exp(log_age_at(lambda y: self._log_hazards(jnp.exp(y), y), log_level))
        return beyond + self._threshold()

    def _marks(self, log_level: Array) -> Array:
        """Ages that resolve the curve as well as these levels would, were it to reach them all."""
        return self._age_at(log_level)

    def _threshold(self) -> Any:
        return 0.0

    def _ranges(self) -> dict[str, Range]:
        """In the order of the leaves."""
        return _declared(type(self))

    def _with(self, values: Iterable[Any]) -> Self:
        """With other values, which are not checked."""
        return jax.tree.structure(self, is_leaf=lambda leaf: leaf is None).unflatten(list(values))

    @property
    def _is_users(self) -> bool:
        """Whether it runs code that a user wrote."""
        return not type(self).__module__.startswith("jaxmask.")

    def _label(self) -> str:
        """The family in words, as `as_lifetime` reads them."""
        return type(self).__name__

    def _given(self, covariates: Any, reports: Any) -> Any:
        """For terms with these [column, term] covariates, and these [member, term] reports of their causes."""
        return self

    def _in_service(self, change: Callable[["Lifetime"], "Lifetime"]) -> "Lifetime":
        """With this change to the life of the units that work on arrival."""
        return change(self)

    def _plain(self) -> "Lifetime":
        """Without what a model has added for covariates and masking."""
        return self

    def _unwrapped(self) -> "Lifetime":
        """The family inside all wrappers. Its parameters are the first."""
        return self

    def _parts(self) -> tuple["Lifetime", ...]:
        """The lifetime of each population that it mixes."""
        return (self,)

    def _unstretched(self, log_age: Array) -> Array:
        """The log age that `_unwrapped` is given in place of this one."""
        return log_age

    def _powers(self) -> tuple[float, ...] | None:
        """How far each coordinate moves when all lives grow by the factor e. None if no such move does that."""
        return time_powers(self, tuple(parameters(self).values()))

    def _at(self, t: ArrayLike, family: type["Lifetime"]) -> tuple[Array, Array]:
        age = jnp.asarray(t, float) - family._threshold(self)
        age = jnp.where(age == 0, ARRIVAL, age) if ARRIVAL in self._breaks else age
        is_young = age <= 0
        age = jnp.where(is_young, 1.0, age)
        with jax.numpy_rank_promotion("allow"):
            log_cumulative, log_hazard = family._log_hazards(self, age, jnp.log(age))
            return jnp.where(is_young, LOG_ZERO, log_cumulative), jnp.where(is_young, LOG_ZERO, log_hazard)

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        """log H and log h, with parameters that broadcast against the ages.

        `log_age` is exact also where `age` has underflowed to 0.
        """
        leaves, tree = jax.tree.flatten(self)
        one = lambda log_age, *values: differentiated(tree.unflatten(values), log_age)  # noqa: E731
        return jnp.vectorize(one)(*jnp.broadcast_arrays(log_age, *leaves))

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        """Parameter values whose cumulative hazard resembles the curve."""
        return match(self, tuple(parameters(self).items()), curve)


def _with_vectors_stacked(self: Lifetime, name: str, /) -> Any:
    value = Lifetime.__getattribute__(self, name)
    return value.stacked() if isinstance(value, Vector) else value


Prediction = Callable[[Lifetime, Array], Array]


def _predicted(prediction: Prediction, lifetime: Lifetime, argument: ArrayLike) -> Array:
    require_64_bits()
    may_meet_an_edge = is_traced(lifetime) and edge_places(lifetime) and not IS_IN_FORMULA.get()
    evaluate = partial(_one_sided, prediction) if may_meet_an_edge else prediction
    return evaluate(lifetime, jnp.asarray(argument, float))


@partial(jax.jit, static_argnums=0)
def _one_sided(prediction: Prediction, lifetime: Lifetime, argument: Array) -> Array:
    def log_ages(lives: Any, argument: Array) -> list[Array]:
        return [log_oldest(lives[0], _quantile(lives[0], argument) if prediction is _quantile else argument)]

    return with_edge_derivatives(lambda lives, own: prediction(lives[0], own), (lifetime,), argument, log_ages)


def _cumulative_hazard(lifetime: Lifetime, t: Array) -> Array:
    # A user's formula may call this one of its built-in parent, which must not lead back to the user's.
    built_in = next(cls for cls in type(lifetime).__mro__ if cls.__module__.startswith(f"{__package__}."))
    return jnp.exp(lifetime._at(t, built_in)[0])


def _reliability(lifetime: Lifetime, t: Array) -> Array:
    return jnp.exp(-jnp.exp(lifetime._at(t, type(lifetime))[0]))


@jax.jit
def _quantile(lifetime: Lifetime, log_level: Array) -> Array:
    shape = jnp.broadcast_shapes(log_level.shape, *(leaf.shape for leaf in jax.tree.leaves(lifetime)))
    with jax.numpy_rank_promotion("allow"):
        ages = lifetime._age_at(jnp.broadcast_to(log_level, shape))
    return jnp.where(ages <= ARRIVAL, 0.0, ages) if ARRIVAL in lifetime._breaks else ages


def hazard_of(lifetime: Lifetime, t: Array) -> Array:
    axes = max(leaf.ndim for leaf in jax.tree.leaves(lifetime))
    log_ages = jnp.asarray(FIRST_LOG_AGES).reshape(-1, *[1] * axes)
    with jax.numpy_rank_promotion("allow"):
        initial = initial_hazard(lifetime._log_hazards(jnp.exp(log_ages), log_ages)[1])
        return jnp.where(t == lifetime._threshold(), initial, jnp.exp(lifetime._at(t, type(lifetime))[1]))


def log_level_of(p: ArrayLike) -> Array:
    """log H at the age by which the share p has failed."""
    require_64_bits()
    if not isinstance(p, Tracer) and not np.all((np.asarray(p) > 0) & (np.asarray(p) < 1)):
        raise DataError(f"the share {p} is not between 0 and 1. For the B10 life give 0.1.")
    return jnp.log(-jnp.log1p(-jnp.asarray(p, float)))


def brief(value: Any) -> str:
    if isinstance(value, Vector):
        return f"[{', '.join(map(brief, value.elements))}]"
    is_number = isinstance(value, float | np.ndarray | Array) and not isinstance(value, Tracer) and np.ndim(value) == 0
    return f"{float(value):.6g}" if is_number else repr(value)


@cache
def _declared(family: type[Lifetime]) -> dict[str, Range]:
    return {
        name: field.metadata["range"]
        for field in declared_fields(family)
        for name in element_names(field.name, field.metadata.get("size"))
    }


def declared_fields(family: type[Lifetime]) -> list[dataclasses.Field]:
    return [field for field in dataclasses.fields(family) if "range" in field.metadata]


def parameters(family: Lifetime | type[Lifetime]) -> dict[str, Range]:
    # Through the class, since Equinox takes far longer to bind a method than this takes to run.
    return _declared(family) if isinstance(family, type) else type(family)._ranges(family)


def values_of(lifetime: Lifetime) -> dict[str, Any]:
    """None for a parameter that has no value yet."""
    return dict(zip(parameters(lifetime), jax.tree.leaves(lifetime, is_leaf=lambda leaf: leaf is None), strict=False))


def blank(family: type[Lifetime]) -> Lifetime:
    """A member of the family with no values yet."""
    return family(**{field.name: None for field in declared_fields(family)})
