"""Derivatives of a maximum by the implicit function theorem.

The score is 0 at the maximum x of any data d, so dx = information^-1 (d score / d d) dd.
"""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import numpy_rules
from ..kernels import System
from ..lifetimes import Range
from ..likelihood import NEGLIGIBLE_COUNT, Derivatives
from ._coordinates import Coordinates
from ._program import maximum
from ._status import STATUSES, Solution, Status

# The coordinate of a value that is fixed at an edge is infinite, so its one-sided derivative is taken just inside.
_INSIDE = {Range.NONNEGATIVE: 1e-100, Range.PART: 1e-100, Range.SHARE: -1e-10}


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def differentiable_maximum(system: System, coordinates: Coordinates, terms: dict) -> Solution:
    """For one data set. Its values, covariance and log-likelihood have derivatives by the terms and fixed values."""
    counted = {
        kind: jnp.where(abs(own.counts) > NEGLIGIBLE_COUNT, own.counts, 0 * own.counts) for kind, own in terms.items()
    }
    return maximum(system, coordinates, {kind: own._replace(counts=counted[kind]) for kind, own in terms.items()})


@differentiable_maximum.defjvp
@numpy_rules()
def _tangents(system: System, primals: tuple[Coordinates, dict], tangents: tuple[Coordinates, dict]) -> tuple[Any, Any]:
    coordinates, terms = primals
    found, is_free = differentiable_maximum(system, coordinates, terms), coordinates.is_free
    is_pair = is_free[:, None] & is_free
    numbers, codes = eqx.partition(terms, eqx.is_inexact_array)
    inputs = coordinates.fixed, numbers
    changes = (
        jnp.where(is_free, 0.0, tangents[0].fixed),
        eqx.filter(tangents[1], jax.tree.map(eqx.is_inexact_array, terms)),
    )

    def place(x: Array, fixed: Array) -> Array:
        inside = fixed + np.array([_INSIDE.get(kind, 0.0) for kind in coordinates.ranges]) * (fixed == edges)
        own = [kind.coordinate(inside[i]) if not is_free[i] else x[i] for i, kind in enumerate(coordinates.ranges)]
        return jnp.stack(own) / jnp.where(is_free, 1.0, coordinates.centring.scale)

    @jax.jit
    def derivatives(x: Array, fixed: Array, numbers: dict) -> Derivatives:
        blocks = coordinates.centring.applied(system.with_routes(eqx.combine(numbers, codes)))
        return coordinates.objective.differentiable(place(x, fixed), blocks)

    def inverse_information(hessian: Array) -> Array:
        return jnp.where(is_pair, jnp.linalg.inv(jnp.where(is_pair, -hessian, np.eye(len(is_free)))), 0.0)

    def values(x: Array, fixed: Array) -> Array:
        return jnp.where(is_free[coordinates.index], coordinates.values(place(x, fixed)), fixed[coordinates.index])

    def covariance(x: Array, fixed: Array, numbers: dict) -> Array:
        jacobian = coordinates.slopes(place(x, fixed))[:, None] * coordinates.spread
        return jacobian @ inverse_information(derivatives(x, fixed, numbers)[2]) @ jacobian.T

    edges, x = np.array([kind.edge for kind in coordinates.ranges]), coordinates.from_values(found.values)
    (_, _, hessian), (loglik_change, score_change, _) = jax.jvp(partial(derivatives, x), inputs, changes)
    x_change = inverse_information(hessian) @ jnp.where(is_free, score_change, 0.0)
    if_regular = jnp.where(found.status == STATUSES.index(Status.CONVERGED), 1.0, np.nan)
    return found, jax.tree.map(_no_change, found)._replace(
        values=if_regular * jax.jvp(values, (x, inputs[0]), (x_change, changes[0]))[1],
        covariance=if_regular * jax.jvp(covariance, (x, *inputs), (x_change, *changes))[1],
        loglik=if_regular * loglik_change,  # at a maximum, the move of x adds nothing
    )


def _no_change(value: Array) -> Any:
    return jnp.zeros_like(value) if eqx.is_inexact_array(value) else np.zeros(value.shape, jax.dtypes.float0)
