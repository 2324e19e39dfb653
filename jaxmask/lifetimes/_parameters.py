"""How a family declares its parameters, and the unconstrained coordinate of each."""

import enum
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._errors import DataError, quoted


class Range(enum.Enum):
    """In these coordinates a change of the unit of time is a shift, to which Newton's method is blind."""

    POSITIVE = "above 0"
    NONNEGATIVE = "0 or above"
    REAL = "finite"
    LOG_TIME = "finite, as the log of a time"

    @property
    def is_logged(self) -> bool:
        return self in (Range.POSITIVE, Range.NONNEGATIVE)

    def contains(self, value: Any) -> np.ndarray:
        value = np.asarray(value)
        above = value > 0 if self is Range.POSITIVE else value >= 0 if self is Range.NONNEGATIVE else True
        return np.isfinite(value) & above

    def at(self, coordinate: Any, xp: Any = np) -> Any:
        # sinh gives a real parameter of any size steps in proportion to it.
        return xp.exp(coordinate) if self.is_logged else xp.sinh(coordinate) if self is Range.REAL else coordinate

    def coordinate(self, value: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(value) if self.is_logged else np.arcsinh(value) if self is Range.REAL else np.asarray(value)

    def moved(self, value: jax.Array, step: jax.Array) -> jax.Array:
        """The value after a step in its coordinate."""
        if self is Range.REAL:
            return value * jnp.cosh(step) + jnp.hypot(1.0, value) * jnp.sinh(step)
        return value * jnp.exp(step) if self.is_logged else value + step

    def slope(self, coordinate: np.ndarray) -> np.ndarray:
        """The derivative of `at`."""
        if self is Range.LOG_TIME:
            return np.ones_like(coordinate)
        return np.exp(coordinate) if self.is_logged else np.cosh(coordinate)


def _as_array(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, jax.Array):
        return value if value.dtype == np.float64 else value.astype(np.float64)
    try:
        return jnp.asarray(np.asarray(value, np.float64))
    except (TypeError, ValueError):
        raise DataError(f"the parameter value {quoted(value)} is not a number. Give one, as in shape=1.5.") from None


def declare(allowed: Range) -> Any:
    return eqx.field(converter=_as_array, metadata={"range": allowed})


def positive() -> Any:
    """Declares a parameter above 0."""
    return declare(Range.POSITIVE)


def nonnegative() -> Any:
    """Declares a parameter that may also be 0. A fit that ends there has the status `boundary`."""
    return declare(Range.NONNEGATIVE)


def real() -> Any:
    """Declares a parameter of either sign."""
    return declare(Range.REAL)
