"""The data of a warm start: in single precision, with integrals by a short, unchecked rule. They give no results."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import Numbers, namespace
from .._threads import in_parallel
from ..lifetimes import fast_log
from ._blocks import Blocks, Kind, Routes, Terms, aligned
from ._components import Ages, StackedComponents
from ._sums import gram, weighted
from ._terms import expand

FIXED_NODES = 4
_EARLIEST = 0.01  # an interval is taken to begin no earlier than this share of its end


def in_single_precision(blocks: Blocks) -> Blocks:
    leaves, tree = jax.tree.flatten(blocks)
    xp = namespace(leaves)
    terms, routes = tree.unflatten(in_parallel(_single, leaves) if xp is np else map(_single, leaves))
    kinds = {kind: Kind.FIXED_RULE if kind is Kind.INTEGRAL else kind for kind in terms}
    # The kernels need a finite log of 0.
    terms = {
        kind: own if own.reports is None else own._replace(reports=xp.nan_to_num(own.reports, neginf=-1e30))
        for kind, own in terms.items()
    }
    return Blocks({kinds[kind]: terms[kind] for kind in kinds}, {kinds[kind]: routes[kind] for kind in kinds})


def _single(values: Numbers) -> Numbers:
    if values.dtype != np.float64:
        return values
    if namespace(values) is jnp:
        return values.astype(np.float32)
    with np.errstate(over="ignore"):  # an age out of range only loses the start
        np.copyto(single := aligned(values.shape, np.float32), values)
    return single


def is_single_precision(blocks: Blocks) -> bool:
    return next(iter(blocks.terms.values())).time.dtype == np.float32


def fixed_rule_integrals(stacked: StackedComponents, routes: Routes, terms: Terms) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian, but for a constant in the value."""
    width = -fast_log(jnp.maximum(terms.lower / terms.time, _EARLIEST))

    def part(place: Any, weight: Any) -> tuple[Array, Array, Array]:
        log_age = terms.log_time - place * width
        value, score, curvature = expand(stacked, terms._replace(lower=None), routes, Ages(jnp.exp(log_age), log_age))
        top = lax.pmax(value + log_age, "node")
        mass = weight * jnp.exp(value + log_age - top)
        total = lax.psum(mass, "node")
        own = mass / total
        second = curvature(own * terms.counts) + gram(score, own * terms.counts)
        return top + fast_log(total), *lax.psum((score * own[None, None], second), "node")

    nodes, weights = np.polynomial.legendre.leggauss(FIXED_NODES)
    value, score, second = jax.vmap(part, out_axes=None, axis_name="node")((nodes + 1) / 2, weights)
    return value @ terms.counts, weighted(score, terms.counts), second - gram(score, terms.counts)
