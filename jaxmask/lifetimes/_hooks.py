"""What the other packages ask of a family. Users subclass `Lifetime`, so its own hooks keep their underscores."""

from collections.abc import Iterable
from typing import Any

from jax import Array

from .._arrays import Numbers
from ._lifetime import Lifetime
from ._starting_values import StartingCurve
from ._wrappers import Scaled, Wrapper


def base_of(wrapper: Wrapper) -> Lifetime:
    return wrapper._base


def threshold_parameter(lifetime: Lifetime) -> str | None:
    return lifetime._threshold_name


def breaks_of(lifetime: Lifetime) -> tuple[float, ...]:
    return lifetime._breaks


def age_at_level(lifetime: Lifetime, log_level: Array) -> Array:
    """The age at which log H reaches `log_level`."""
    return lifetime._age_at(log_level)


def resolving_ages(lifetime: Lifetime, log_level: Array) -> Array:
    """Ages that resolve the curve as well as these levels would, were it to reach them all."""
    return lifetime._marks(log_level)


def threshold_of(lifetime: Lifetime) -> Any:
    return lifetime._threshold()


def member_with(lifetime: Lifetime, values: Iterable[Any]) -> Lifetime:
    """With other values, which are not checked."""
    return lifetime._with(values)


def runs_user_code(lifetime: Lifetime) -> bool:
    """Whether it runs code that a user wrote."""
    return lifetime._is_users


def family_label(lifetime: Lifetime) -> str:
    """The family in words, as `as_lifetime` reads them."""
    return lifetime._label()


def for_terms(lifetime: Lifetime, covariates: Any, reports: Any) -> Any:
    """For terms with these [column, term] covariates, and these [member, term] reports of their causes."""
    return lifetime._given(covariates, reports)


def folded(lifetime: Lifetime) -> Lifetime:
    """A stretched life as a member of its own family, where that has one."""
    return lifetime._in_service(lambda own: own.folded() if isinstance(own, Scaled) else own)


def plain_family(lifetime: Lifetime) -> Lifetime:
    """Without what a model has added for covariates and masking."""
    return lifetime._plain()


def scale_powers(lifetime: Lifetime) -> tuple[float, ...] | None:
    """How far each coordinate moves when all lives grow by the factor e. None if no such move does that."""
    return lifetime._powers()


def family_log_hazards(lifetime: Lifetime, age: Array, log_age: Array) -> tuple[Array, Array]:
    """log H and log h, with parameters that broadcast against the ages.

    `log_age` is exact also where `age` has underflowed to 0.
    """
    return lifetime._log_hazards(age, log_age)


def family_start(lifetime: Lifetime, curve: StartingCurve) -> tuple[Numbers, ...]:
    """Parameter values whose cumulative hazard resembles the curve."""
    return type(lifetime)._start(lifetime, curve)


def unwrapped(lifetime: Lifetime) -> Lifetime:
    """The family inside all wrappers."""
    return lifetime._unwrapped()


def populations_of(lifetime: Lifetime) -> tuple[Lifetime, ...]:
    """The lifetime of each population that it mixes, in the same wrappers. Most have only themselves."""
    return lifetime._parts()


def own_log_age(lifetime: Lifetime, log_age: Array) -> Array:
    """The log of the age on the clock of the family inside, which covariates speed up or slow down."""
    return lifetime._unstretched(log_age)
