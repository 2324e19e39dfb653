"""L-BFGS, which needs no Hessian: for many parameters, and for starts from which Newton's method got nowhere."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..kernels import Blocks
from ._newton import LIMIT
from ._objective import Objective

_STEPS = 60


def lbfgs(objective: Objective, start: Array, blocks: Blocks, is_free: Array) -> Array:
    """A point near enough to a maximum for Newton's method to finish."""
    import optax  # only the fits that get here pay for importing it

    def evaluate(x: Array) -> tuple[Array, Array]:
        value, gradient, _ = objective(jnp.clip(x, -LIMIT, LIMIT), blocks)  # XLA drops the unused Hessian
        is_valid = jnp.isfinite(value) & jnp.all(jnp.isfinite(gradient) | ~is_free)
        return jnp.where(is_valid, -value, jnp.inf), jnp.where(is_valid & is_free, -gradient, 0.0)

    @jax.custom_jvp
    def loss(x: Array) -> Array:
        return evaluate(x)[0]

    @loss.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        value, gradient = evaluate(primals[0])
        return value, gradient @ tangents[0]

    solver, cached = optax.lbfgs(), optax.value_and_grad_from_state(loss)

    def iterate(carry: tuple[Array, Any, Array, Array]) -> tuple[Array, Any, Array, Array]:
        x, state, count, _ = carry
        value, gradient = cached(x, state=state)
        step, state = solver.update(gradient, state, x, value=value, grad=gradient, value_fn=loss)
        gain = value - optax.tree.get(state, "value")
        return jnp.where(gain > 0, x + jnp.asarray(step), x), state, count + 1, gain

    is_open = lambda carry: (carry[2] < _STEPS) & (carry[3] > 1e-2)  # noqa: E731
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):  # Optax mixes types
        x = lax.while_loop(is_open, iterate, (start, solver.init(start), jnp.int32(0), jnp.float64(jnp.inf)))[0]
    return jnp.clip(x, -LIMIT, LIMIT)
