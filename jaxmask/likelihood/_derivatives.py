"""The log-likelihood with its gradient and Hessian, in one pass over the blocks."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..kernels import (
    Ages,
    Blocks,
    Kind,
    Mesh,
    Routes,
    StackedComponents,
    Terms,
    differentiable_mesh,
    expand,
    find_mesh,
    fixed_rule_integrals,
    gram,
    node,
    over_nodes,
    over_panels,
    panel_shares,
    scan,
    share,
    weighted,
)
from ._contributions import weigh

Derivatives = tuple[Array, Array, Array]
Moments = tuple[Array, Array]  # I'/I for each term, and the counted sum of I''/I


def derivatives(stacked: StackedComponents, blocks: Blocks, is_differentiated: bool = False) -> Derivatives:
    """Value, gradient and Hessian. The parameters are the coordinates [coordinate, component], flattened."""
    kernels = {Kind.INTEGRAL: partial(_integrals, is_differentiated), Kind.FIXED_RULE: fixed_rule_integrals}
    parts = [
        _over_blocks(partial(kernels.get(kind, _instants), stacked, blocks.routes[kind]), terms)
        for kind, terms in blocks.terms.items()
    ]
    return jax.tree.map(lambda first, *rest: sum(rest, first), *parts)


def _over_blocks(evaluate: Callable[[Terms], Derivatives], terms: Terms) -> Derivatives:
    if len(terms.time) == 1:
        return evaluate(jax.tree.map(lambda x: x[0], terms))
    return jax.tree.map(lambda x: jnp.sum(x, 0), scan(lambda _, block: (None, evaluate(block)), None, terms)[1])


def _instants(stacked: StackedComponents, routes: Routes, terms: Terms) -> Derivatives:
    value, score, curvature = expand(stacked, terms, routes, Ages(terms.time, terms.log_time))
    return weigh(value, terms.counts) @ jnp.ones_like(value), weighted(score, terms.counts), curvature(terms.counts)


def _integrals(is_differentiated: bool, stacked: StackedComponents, routes: Routes, terms: Terms) -> Derivatives:
    """For an integral I, sums I'/I and I''/I over the panels; the Hessian of log I is I''/I less the score squared."""
    mesh = (differentiable_mesh if is_differentiated else find_mesh)(stacked, terms, routes)
    panel = _fixed_panel if stacked.thresholds() is None else _moving_panel
    size, zero = stacked.depth * stacked.size, jnp.zeros((stacked.depth, stacked.size, len(terms.time)))

    def add(index: Array, sums: Moments) -> Moments:
        return jax.tree.map(jnp.add, sums, panel(stacked, terms, routes, mesh, index))

    nothing = zero, jnp.zeros((size, size))
    score, second = over_panels(mesh, add, nothing) if is_differentiated else lax.fori_loop(0, mesh.used, add, nothing)
    return (
        jnp.sum(weigh(mesh.log_total, terms.counts)),
        weighted(score, terms.counts),
        second - gram(score, terms.counts),
    )


def _fixed_panel(stacked: StackedComponents, terms: Terms, routes: Routes, mesh: Mesh, index: Array) -> Moments:
    def part(place: Array, weight: Array) -> Moments:
        ages, log_stretch = node(stacked, terms, mesh.panel(index), place)
        value, score, curvature = expand(stacked, terms._replace(lower=None), routes, ages)
        own = weight * share(value + log_stretch, mesh)
        return score * own[None, None], curvature(own * terms.counts) + gram(score, own * terms.counts)

    return over_nodes(part)


def _moving_panel(stacked: StackedComponents, terms: Terms, routes: Routes, mesh: Mesh, index: Array) -> Moments:
    """The nodes move with the thresholds, which ties every component to them, so this takes plain autodiff."""

    def total(step: Array) -> tuple[Array, Array]:
        shares = panel_shares(stacked.moved(step.reshape(stacked.depth, -1)), terms, routes, mesh, index)
        return jnp.sum(shares * terms.counts), shares

    second, first = jax.jacfwd(jax.grad(total, has_aux=True))(jnp.zeros(stacked.depth * stacked.size))
    return first.T.reshape(stacked.depth, stacked.size, -1), second
