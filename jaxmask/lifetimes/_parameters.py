"""How a family declares its parameters, single or in vectors, and the unconstrained coordinate of each."""

import enum
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._arrays import Numbers, namespace
from .._errors import DataError, quoted
from .._precision import require_64_bits


class Range(enum.Enum):
    """In these coordinates a change of the unit of time is a shift, to which Newton's method is blind."""

    POSITIVE = "above 0"
    NONNEGATIVE = "0 or above"
    REAL = "finite"
    LOG_TIME = "finite, as the log of a time"
    COEFFICIENT = "finite, as a coefficient"
    SHARE = "above 0 and at most 1"
    PART = "0 or above, and below 1"

    @property
    def is_share(self) -> bool:
        return self in (Range.SHARE, Range.PART)

    @property
    def is_logged(self) -> bool:
        return self in (Range.POSITIVE, Range.NONNEGATIVE)

    @property
    def ends(self) -> tuple[float, float]:
        return (0.0, 1.0) if self.is_share else (0.0 if self.is_logged else -np.inf, np.inf)

    @property
    def edge(self) -> float:
        """The end of the range that is itself allowed, or NaN."""
        return {Range.NONNEGATIVE: 0.0, Range.PART: 0.0, Range.SHARE: 1.0}.get(self, np.nan)

    def contains(self, value: Any) -> np.ndarray:
        value = np.asarray(value)
        return ((value > self.ends[0]) & (value < self.ends[1])) | (value == self.edge)

    def at(self, coordinate: Any, xp: Any = np) -> Any:
        if self.is_share:
            return 1 / (1 + xp.exp(-coordinate))
        # sinh gives a real parameter of any size steps in proportion to it.
        return xp.exp(coordinate) if self.is_logged else xp.sinh(coordinate) if self is Range.REAL else coordinate

    def coordinate(self, value: Any) -> Numbers:
        xp = namespace(value)
        with np.errstate(divide="ignore"):
            if self.is_share:
                return xp.log(value) - xp.log1p(-value)
            return xp.log(value) if self.is_logged else xp.arcsinh(value) if self is Range.REAL else xp.asarray(value)

    def moved(self, value: jax.Array, step: jax.Array) -> jax.Array:
        """The value after a step in its coordinate."""
        if self is Range.REAL:
            return value * jnp.cosh(step) + jnp.hypot(1.0, value) * jnp.sinh(step)
        if self.is_share:
            return value / (value + (1 - value) * jnp.exp(-step))
        return value * jnp.exp(step) if self.is_logged else value + step

    def slope(self, coordinate: Numbers) -> Numbers:
        """The derivative of `at`."""
        xp = namespace(coordinate)
        if self.is_share:
            return self.at(coordinate, xp) * self.at(-coordinate, xp)
        if self is Range.REAL:
            return xp.cosh(coordinate)
        return xp.exp(coordinate) if self.is_logged else xp.ones_like(coordinate)

    def moved_by(self, value: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The value after what is to first order this change, kept in range."""
        with np.errstate(all="ignore"):
            if self.is_share:
                return self.at(self.coordinate(value) + change / (value * (1 - value)))
            return value * np.exp(change / value) if self.is_logged else value + change


def as_array(value: Any) -> Any:
    if value is None:
        return None
    require_64_bits()
    if isinstance(value, jax.Array):
        return value if value.dtype == np.float64 else value.astype(np.float64)
    try:
        return jnp.asarray(np.asarray(value, np.float64))
    except (TypeError, ValueError):
        raise DataError(f"the parameter value {quoted(value)} is not a number. Give one, as in shape=1.5.") from None


def declare(allowed: Range, size: int | None = None) -> Any:
    if size is None:
        return eqx.field(converter=as_array, metadata={"range": allowed})
    if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
        raise DataError(f"a vector of parameters cannot have the size {quoted(size)}. Give one as in jm.real(3).")
    length = int(size)

    def as_vector(value: Any) -> Vector:
        return Vector(tuple(map(as_array, elements_of(value, length))))

    return eqx.field(converter=as_vector, metadata={"range": allowed, "size": length})


def positive(size: int | None = None) -> Any:
    """Declares a parameter above 0, or with `size` a vector of them."""
    return declare(Range.POSITIVE, size)


def nonnegative(size: int | None = None) -> Any:
    """Declares a parameter that may also be 0, or with `size` a vector. A fit that ends at 0 is a `boundary`."""
    return declare(Range.NONNEGATIVE, size)


def real(size: int | None = None) -> Any:
    """Declares a parameter of either sign, or with `size` a vector of them."""
    return declare(Range.REAL, size)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Vector:
    """A vector of parameters. Its family sees one array; JAX and the solver see a leaf for each element."""

    elements: tuple[Any, ...]

    def stacked(self) -> Any:
        """An array with the elements on its last axis, or None while they have no values."""
        if all(isinstance(element, jax.Array | np.ndarray | float) for element in self.elements):
            return jnp.stack(jnp.broadcast_arrays(*self.elements), -1)
        return None if all(element is None for element in self.elements) else self.elements


def element_names(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{i}]" for i in range(size)]


def elements_of(value: Any, size: int) -> list[Any]:
    """Of a list, or along the last axis of an array."""
    if value is None:
        return [None] * size
    if isinstance(value, list | tuple):
        is_nested = any(isinstance(own, list | tuple) for own in value)
        if not is_nested and len(value) == size:
            return list(value)
    elements = value if isinstance(value, jax.Array) else np.asarray(value, object)
    if elements.shape[-1:] != (size,):
        raise DataError(f"a vector of {size} parameters cannot be {quoted(value)}. Give a list of {size} numbers.")
    return [elements[..., i] for i in range(size)]
