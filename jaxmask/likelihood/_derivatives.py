"""The log-likelihood with its gradient and Hessian, in one pass over the blocks."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import most_in_batch
from ..kernels import (
    Ages,
    Blocks,
    Integrals,
    Kind,
    Mesh,
    Routes,
    StackedComponents,
    Terms,
    differentiable_mesh,
    expand,
    expand_at_nodes,
    find_mesh,
    fixed_rule_integrals,
    from_cells,
    gram,
    inner_nodes,
    over_panels,
    panel_shares,
    scan,
    share,
    weighted,
    windows_of,
)
from ._contributions import weigh

Derivatives = tuple[Array, Array, Array]
Moments = tuple[Array, Array]  # I'/I for each term, and the counted sum of I''/I
Quadrature = Callable[[StackedComponents, Routes, Terms], Integrals]


def derivatives(stacked: StackedComponents, blocks: Blocks, is_differentiated: bool = False) -> Derivatives:
    """Value, gradient and Hessian. The parameters are the coordinates [coordinate, component], flattened."""
    rules = {Kind.INTEGRAL: partial(_adaptive, is_differentiated), Kind.FIXED_RULE: fixed_rule_integrals}
    kernels = {kind: partial(_of_integrals, rule) for kind, rule in rules.items()}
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
    return (
        weigh(value, terms.counts) @ jnp.ones_like(value),
        weighted(score, terms.counts).ravel(),
        curvature(terms.counts),
    )


def _of_integrals(rule: Quadrature, stacked: StackedComponents, routes: Routes, terms: Terms) -> Derivatives:
    """The Hessian of the log of an integral I is I''/I less the score squared."""

    def totals(terms: Terms, integrals: Integrals) -> Derivatives:
        score, second = integrals.moments(terms.counts)
        value = jnp.sum(weigh(integrals.log_total, terms.counts))
        return value, weighted(score, terms.counts).ravel(), second - gram(score, terms.counts)

    integrate = partial(rule, stacked, routes)
    if terms.cell is None:
        return totals(terms, integrate(terms))

    def add(window: Array, sums: Derivatives) -> Derivatives:
        return jax.tree.map(jnp.add, sums, totals(*from_cells(integrate, terms, window)))

    size = stacked.depth * stacked.size
    nothing = jnp.zeros(()), jnp.zeros(size), jnp.zeros((size, size))
    return lax.fori_loop(0, most_in_batch(windows_of(terms)), add, nothing)


def _adaptive(is_differentiated: bool, stacked: StackedComponents, routes: Routes, terms: Terms) -> Integrals:
    mesh = (differentiable_mesh if is_differentiated else find_mesh)(stacked, terms, routes)
    panel = _fixed_panel if stacked.thresholds() is None else _moving_panel
    size, zero = stacked.depth * stacked.size, jnp.zeros((stacked.depth, stacked.size, len(terms.time)))

    def moments(weight: Array) -> Moments:
        def add(index: Array, sums: Moments) -> Moments:
            return jax.tree.map(jnp.add, sums, panel(stacked, terms._replace(counts=weight), routes, mesh, index))

        nothing = zero, jnp.zeros((size, size))
        return over_panels(mesh, add, nothing) if is_differentiated else lax.fori_loop(0, mesh.used, add, nothing)

    return Integrals(mesh.log_total, moments)


def _fixed_panel(stacked: StackedComponents, terms: Terms, routes: Routes, mesh: Mesh, index: Array) -> Moments:
    ages, log_stretch, weights = inner_nodes(stacked, terms, mesh.panel(index))
    log_density, moments = expand_at_nodes(stacked, terms, routes, ages)
    return moments(weights * jax.vmap(share, (0, None))(log_density + log_stretch, mesh), terms.counts)


def _moving_panel(stacked: StackedComponents, terms: Terms, routes: Routes, mesh: Mesh, index: Array) -> Moments:
    """The nodes move with the thresholds, which ties every component to them, so this takes plain autodiff."""

    def total(step: Array) -> tuple[Array, Array]:
        shares = panel_shares(stacked.moved(step.reshape(stacked.depth, -1)), terms, routes, mesh, index)
        return jnp.sum(shares * terms.counts), shares

    second, first = jax.jacfwd(jax.grad(total, has_aux=True))(jnp.zeros(stacked.depth * stacked.size))
    return first.T.reshape(stacked.depth, stacked.size, -1), second
