"""Code that is written once, and runs on NumPy arrays as it does on JAX arrays.

A small fit runs its starts and its status in NumPy, which needs no compiler. Traced, the same code is a JAX program.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special
from jax import lax
from jax.custom_batching import custom_vmap

Numbers = Any  # a NumPy array, or a JAX array


def namespace(*trees: Any) -> Any:
    """`jax.numpy` if any leaf is a JAX array, and else `numpy`."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees)) else np


def special_functions(xp: Any) -> Any:
    return scipy.special if xp is np else jax.scipy.special


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))  # pyright: ignore[reportAttributeAccessIssue]


@contextmanager
def numpy_rules() -> Iterator[None]:
    """Both libraries broadcast and promote as NumPy does, and give inf or NaN without a warning."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"), np.errstate(all="ignore"):
        yield


def take(tree: Any, index: Any) -> Any:
    return jax.tree.map(lambda array: array[index], tree)


def with_rows(tree: Any, index: Numbers, rows: Any) -> Any:
    """A copy with other rows at `index`. In JAX an index beyond the end is padding, and writes nothing."""

    def one(array: Numbers, own: Numbers) -> Numbers:
        if namespace(array, index, own) is jnp:
            return jnp.asarray(array).at[index].set(own.astype(array.dtype), mode="drop")
        array = np.array(array)
        array[index] = own
        return array

    return jax.tree.map(one, tree, rows)


def while_loop(goes_on: Callable[[Any], Numbers], step: Callable[[Any], Any], state: Any) -> Any:
    if is_traced(state):
        return lax.while_loop(goes_on, step, state)
    while goes_on(state):
        state = step(state)
    return state


def with_flagged_rows(tree: Any, flags: Numbers, compute: Callable[[Numbers], Any], window: int = 32) -> Any:
    """A copy whose flagged rows are `compute` of their indices. Only they cost anything: JAX takes them in windows."""
    if namespace(flags) is np:
        return with_rows(tree, np.flatnonzero(flags), compute(np.flatnonzero(flags))) if flags.any() else tree
    size = len(flags)
    window, flagged_so_far = min(window, size), jnp.cumsum(flags)

    def step(number: Numbers, tree: Any) -> Any:
        index = jnp.searchsorted(flagged_so_far, number * window + jnp.arange(window), side="right")
        return with_rows(tree, index, compute(jnp.minimum(index, size - 1)))

    return lax.fori_loop(0, -(-flagged_so_far[-1] // window), step, tree)


def map_rows(function: Callable[[Any], Any], rows: Any, window: int, length: Numbers | None = None) -> Any:
    """A function of many rows at once, applied to a window at a time so that it stays in cache.

    The window divides the number of rows, or else the last one overlaps. Rows beyond `length` may be left as zeros.
    """
    size = len(jax.tree.leaves(rows)[0])
    if namespace(rows) is np or size <= window:
        return function(rows)
    function = jax.jit(function)  # traced once, for its shapes and for the loop

    def window_at(start: Numbers) -> Any:
        return jax.tree.map(lambda array: lax.dynamic_slice_in_dim(array, start, window), rows)

    def step(number: Numbers, carry: tuple[Any, Any]) -> tuple[Any, Any]:
        results, own = carry  # sliced a step early, or the arithmetic would not be vectorised
        put = lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, number * window, 0)  # noqa: E731
        return jax.tree.map(put, results, function(own)), window_at((number + 1) * window)

    first = window_at(0)
    empty = jax.tree.map(lambda own: jnp.zeros((size, *own.shape[1:]), own.dtype), jax.eval_shape(function, first))
    return lax.fori_loop(0, -(-(size if length is None else length) // window), step, (empty, first))[0]


def switch(number: Numbers, branches: Sequence[Callable[..., Any]], *operands: Any) -> Any:
    return lax.switch(number, branches, *operands) if is_traced(number) else branches[int(number)](*operands)


def once(values: jax.Array) -> jax.Array:
    """The same values. XLA computes a quotient once, where it would repeat cheap arithmetic for every reader."""
    return values / jnp.where(jnp.isnan(values), 2.0, 1.0)


@custom_vmap
def most_in_batch(value: jax.Array) -> jax.Array:
    """Under `vmap`, the greatest of all lanes. A branch that differs from lane to lane would always be taken."""
    return value


most_in_batch.def_vmap(lambda _, __, values: (most_in_batch(jnp.max(values)), False))
