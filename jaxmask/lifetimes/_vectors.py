"""A vector of parameters. Its family sees one array; JAX and the solver see a leaf for each element."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._errors import DataError, quoted


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Vector:
    elements: tuple[Any, ...]

    def stacked(self) -> Any:
        """An array with the elements on its last axis, or None while they have no values."""
        if all(isinstance(element, jax.Array | np.ndarray | float) for element in self.elements):
            return jnp.stack(jnp.broadcast_arrays(*self.elements), -1)
        return None if all(element is None for element in self.elements) else self.elements


def checked_size(size: Any) -> int:
    if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
        raise DataError(f"a vector of parameters cannot have the size {quoted(size)}. Give one as in jm.real(3).")
    return int(size)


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
