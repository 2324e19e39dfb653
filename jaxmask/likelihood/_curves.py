"""A system's own lifetime distribution, from the kernels of the likelihood."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..lifetimes import Lifetime, hazards_from_tail, log_age_at
from ..structure import DOWN, FAILS, WORKS, Structure, failure_diagram
from ._codes import DOWN_BEFORE, NOW, UP
from ._kernels import log_values
from ._layout import Terms
from ._lineup import Ages, Lineup


def _logs(structure: Structure, lifetimes: Sequence[Lifetime], log_age: Array) -> Array:
    """log R, log F and log f, on the first axis."""
    children, roots = failure_diagram((structure,), structure.components)
    outcome = np.repeat([WORKS, DOWN, FAILS], log_age.size)
    codes = np.tile(np.where(outcome == FAILS, NOW, 0) | UP | DOWN_BEFORE, (len(lifetimes), 1))
    terms = Terms(None, None, None, None, codes, outcome, np.full(len(outcome), roots[0]))
    ages = jnp.tile(log_age.ravel(), 3)
    values = log_values(Lineup.of(lifetimes), terms, jnp.asarray(children), Ages(jnp.exp(ages), ages))
    return values.reshape(3, *log_age.shape)


@partial(jax.jit, static_argnums=0)
def system_reliability(structure: Structure, lifetimes: Sequence[Lifetime], t: Array) -> Array:
    return jnp.where(t <= 0, 1.0, jnp.exp(_logs(structure, lifetimes, jnp.log(jnp.where(t <= 0, 1.0, t)))[0]))


@partial(jax.jit, static_argnums=0)
def system_age_at(structure: Structure, lifetimes: Sequence[Lifetime], log_level: Array) -> Array:
    def curve(log_age: Array) -> tuple[Array, Array]:
        working, failed, density = _logs(structure, lifetimes, log_age)
        return hazards_from_tail(jnp.where(working < failed, working, failed), working < failed, density)

    return jnp.exp(log_age_at(curve, log_level))
