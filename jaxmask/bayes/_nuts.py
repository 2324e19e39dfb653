"""NumPyro's NUTS, one chain to a thread, in coordinates in which the posterior is nearly a unit normal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._compiling import compiled
from .._threads import end_if_stopped
from ..execution import on_devices
from ..simulation import key_of
from ._density import Numbers, Shape, potential
from ._extra import numpyro_module
from ._modes import Mode

_STEPS_AT_ONCE = 100  # between looks at the progress bar, and chances to interrupt
MOST_DEPTH = 10


class Trace(NamedTuple):
    """Each array is [chain, draw, ...]."""

    z: np.ndarray
    is_divergent: np.ndarray
    leaps: np.ndarray
    energy: np.ndarray


def _kernel(
    shape: Shape, warmup: int, numbers: Numbers, mode: Mode, acceptance: Array, start: Array, key: Array
) -> tuple:
    init, step = numpyro_module("infer.hmc").hmc(
        lambda w: potential(shape, numbers, mode.z + mode.root @ w), algo="NUTS"
    )
    options = {"dense_mass": len(start) <= 40, "target_accept_prob": acceptance, "max_tree_depth": MOST_DEPTH}
    return init(start, warmup, step_size=0.5, trajectory_length=None, rng_key=key, **options), step


def _begin(shape: Shape, warmup: int, *arguments: Any) -> Any:
    return _kernel(shape, warmup, *arguments)[0]


def _advance(
    shape: Shape, warmup: int, numbers: Numbers, mode: Mode, acceptance: Array, state: Any
) -> tuple[Any, Trace]:
    step = _kernel(shape, warmup, numbers, mode, acceptance, state.z, state.rng_key)[1]

    def one(state: Any, _: None) -> tuple[Any, Trace]:
        state = step(state)
        return state, Trace(mode.z + mode.root @ state.z, state.diverging, state.num_steps, state.energy)

    return lax.scan(one, state, length=_STEPS_AT_ONCE)


def run_chains(
    shape: Shape,
    numbers: Numbers,
    modes: list[Mode],
    warmup: int,
    draws: int,
    acceptance: float,
    seed: int,
    report: Callable[[int], None],
) -> Trace:
    """A chain for each of `modes`, in which one may stand several times."""

    def run(chain: int) -> Trace:
        fixed, parts = (shape, warmup, numbers, jax.device_put(modes[chain]), jnp.float64(acceptance)), []
        state = compiled(_begin, 0, 1)(*fixed, np.zeros(len(modes[chain].z)), key_of(seed, chain))
        state = jax.tree.map(lambda x: x if jnp.issubdtype(x.dtype, jax.dtypes.prng_key) else np.asarray(x), state)
        for done in range(0, warmup + draws, _STEPS_AT_ONCE):
            end_if_stopped()
            state, part = compiled(_advance, 0, 1)(*fixed, state)
            first, last = max(warmup - done, 0), warmup + draws - done
            part = Trace(*(np.asarray(own)[first:last] for own in part))
            if len(part.z):
                parts.append(part)
            report(min(_STEPS_AT_ONCE, warmup + draws - done))
        return jax.tree.map(lambda *own: np.concatenate(own), *parts)

    def run_leniently(chain: int) -> Trace:
        with jax.numpy_rank_promotion("allow"):  # NumPyro relies on it
            return run(chain)

    return jax.tree.map(lambda *own: np.stack(own), *on_devices(run_leniently, range(len(modes))))
