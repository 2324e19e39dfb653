"""Runs the per-component sampler in short calls, since nothing can interrupt a compiled one."""

from functools import partial

import jax
import numpy as np
from jax import Array

from .._compiling import compiled
from .._threads import end_if_stopped
from ._gibbs import Rows, State, advance, begin

_DRAWS_AT_ONCE = 256
_ROW_STEPS_AT_ONCE = 2**22
_ROWS_OF_A_STEP = 200  # what an iteration costs whatever its rows


def _begin(rows: Rows, is_allowed: Array) -> State:
    return jax.vmap(begin, (0, None))(rows, is_allowed)


def _advance(
    is_symmetric: bool, burn_in: Array, steps: Array, is_allowed: Array, rows: Rows, keys: Array, state: State
) -> tuple[State, Array]:
    return jax.vmap(partial(advance, is_symmetric, burn_in, steps, is_allowed))(rows, keys, state)


def gibbs_chains(
    burn_in: int, thin: int, draws: int, is_symmetric: bool, rows: Rows, is_allowed: np.ndarray, keys: Array
) -> tuple[np.ndarray, np.ndarray]:
    """[chain, draw, column], and each chain's acceptance rate. The length of the calls changes no draw."""
    chains, size = rows.time.shape
    length = int(np.clip(_ROW_STEPS_AT_ONCE // (chains * (size + _ROWS_OF_A_STEP)), 1, _DRAWS_AT_ONCE * thin))
    rows, end, parts = jax.device_put(rows), burn_in + draws * thin, []
    state = jax.tree.map(np.asarray, compiled(_begin)(rows, is_allowed))
    for first in range(0, end, length):
        end_if_stopped()
        last, drawn = min(first + length, end), max(first - burn_in, 0) // thin
        kept = range(burn_in + (drawn + 1) * thin, last + 1, thin)
        steps = np.array([first, *kept, *[last] * (_DRAWS_AT_ONCE + 1 - len(kept))])
        state, found = compiled(_advance, 0)(is_symmetric, burn_in, steps, is_allowed, rows, keys, state)
        found = np.asarray(found)  # waits for the call
        if kept:
            parts.append(found[:, : len(kept)].copy())
    return np.concatenate(parts, 1), np.asarray(state.accepted) / (draws * thin)
