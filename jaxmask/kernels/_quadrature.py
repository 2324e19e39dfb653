"""Adaptive Gauss-Kronrod quadrature of the failure density over an interval, in log space.

The interval is cut into pieces at thresholds and jumps. In a piece the variable is y, the log of the age beyond its
start, in which an infinite density is a smooth tail. A position from 0 to 1 runs from the top of the piece
downwards, in steps that grow. A piece that reaches down to its start has a map of its own. Panels of positions are
halved until the error is small. The mesh is found without derivatives, which then flow through the sum over it.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre

from .._arrays import most_in_batch
from ..lifetimes import LOG_ZERO, Steps, fast_log, for_terms
from ._blocks import Routes, Terms
from ._components import Ages, StackedComponents, log_hazards
from ._sums import fold
from ._terms import log_values
from ._windows import JUST_AFTER

_GAUSS_ORDER = 10
NODES = 2 * _GAUSS_ORDER + 3  # the Kronrod rule and both ends
_HALVINGS = 100
_LEAST_POSITION = 4e-15  # a depth of a million in y: enough for any Weibull shape above 1e-4
# This bounds the error of the Gauss rule. That of the Kronrod rule, which is the one used, is far smaller.
_TOLERANCE = 4e-9


@cache
def _rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1), and three sets of weights that sum a smooth function to 0."""
    order = _GAUSS_ORDER
    gauss, gauss_weights = legendre.leggauss(order)
    # Kronrod's further nodes are the roots of the polynomial that is orthogonal to P_n times all lower ones.
    x, w = legendre.leggauss(3 * order)
    basis = legendre.legvander(x, order + 1)
    products = (basis[:, : order + 1] * (w * basis[:, order])[:, None]).T @ basis
    further = legendre.legroots(np.append(np.linalg.solve(products[:, :-1], -products[:, -1]), 1.0))
    nodes = np.sort(np.concatenate([gauss, further.real]))
    coefficients = np.linalg.inv(legendre.legvander(nodes, 2 * order))
    weights = coefficients[0]
    nulls = np.zeros((3, NODES))
    nulls[0, 1:-1] = weights
    nulls[0, 2:-1:2] -= gauss_weights / 2
    # No inner node sees a step that lies just inside an end, so hold the ends against an extrapolation.
    nulls[1:, 1:-1] = legendre.legvander(np.array([-1.0, 1.0]), 2 * order) @ coefficients
    nulls[1, 0] = nulls[2, -1] = -1
    nulls[1:] *= (1 + nodes[0]) / 2
    return np.concatenate([[0.0], (nodes + 1) / 2, [1.0]]), np.concatenate([[0.0], weights, [0.0]]), nulls


class Panels(NamedTuple):
    """Each array is [..., term]."""

    piece: Array
    start: Array
    width: Array


class Mesh(NamedTuple):
    panels: Panels
    used: Array
    log_total: Array  # [term]; NaN where the error could not be made small

    def panel(self, index: Array) -> Panels:
        return jax.tree.map(lambda x: lax.dynamic_index_in_dim(x, index, keepdims=False), self.panels)


def node(stacked: StackedComponents, terms: Terms, panel: Panels, place: Array) -> tuple[Ages, Array]:
    """The ages at a `place` from 0 to 1 in one panel of each term, and the log of d age / d place."""
    lower, upper, anchor, owner = terms.lower, terms.time, jnp.zeros(()), None
    if isinstance(terms.covariates, Steps):  # an interval may begin where the stress changes
        lower = lower * JUST_AFTER
    if terms.jumps is not None:
        piece, stretch = jnp.divmod(panel.piece, len(terms.jumps) + 1)
        panel = panel._replace(piece=piece)
        for passed, jump in enumerate(terms.jumps, 1):
            lower = jnp.where(stretch == passed, jump * JUST_AFTER, lower)
            upper = jnp.where(stretch == passed - 1, jump, upper)
    if (found := stacked.edges()) is not None:
        order = jnp.argsort(found[0])
        edges = jnp.concatenate([jnp.zeros(1), found[0][order], jnp.full(1, jnp.inf)])
        anchor, end = edges[panel.piece], edges[panel.piece + 1]
        owner = jnp.concatenate([jnp.full(1, -1), jnp.asarray(found[1])[order]])[panel.piece]
        lower, upper = jnp.where(anchor >= lower, anchor, lower), jnp.where(end < upper, end, upper)
    is_empty, is_bounded = (upper <= lower) | (panel.width == 0), lower > anchor
    log_top = jnp.log(jnp.where(is_empty, terms.time, upper - anchor))
    ratio = jnp.where(is_empty, 1.0, (upper - lower) / jnp.where(is_bounded, lower - anchor, 1.0))
    reach = jnp.log1p(jnp.where(is_bounded, jnp.log1p(ratio), 1.0))
    width = jnp.where(is_bounded, reach, 1.0) * jnp.where(is_empty, 1.0, panel.width)
    log_width = jnp.where(is_empty, LOG_ZERO, jnp.log(width))

    position = panel.start + panel.width * place
    bounded = jnp.expm1(reach * position), reach * position
    depth, log_slope = (jnp.where(is_bounded, *pair) for pair in zip(bounded, _from_start(position), strict=True))
    log_offset = log_top - depth
    ages = Ages(jnp.exp(log_offset), log_offset)
    if owner is not None:
        ages = ages._replace(anchor=anchor, owner=owner, log_reach=log_top)
    return ages, log_offset + log_slope + log_width


def _from_start(position: Array) -> tuple[Array, Array]:
    """The depth in y below the top, which is at the position 1, and the log of its slope.

    The age is about the position to the sixth power, which makes a density such as 1 / sqrt(age) all but a polynomial.
    Near 0 it falls faster still, to reach the mass of a tiny shape.
    """
    s = -fast_log(jnp.maximum(position, _LEAST_POSITION))
    growth = (s / 8) ** 6
    return 6 * s * (1 + growth), s + fast_log(6 + 42 * growth)


def inner_nodes(stacked: StackedComponents, terms: Terms, panel: Panels) -> tuple[Ages, Array, Array]:
    """As `node`, by [node, term] for those of the Kronrod rule. Also their weights."""
    places, weights, _ = map(jnp.asarray, _rule())
    return *jax.vmap(partial(node, stacked, terms, panel))(places[1:-1]), weights[1:-1, None]


def share(log_value: Array, mesh: Mesh) -> Array:
    """A value of the integrand, relative to its integral."""
    # The cap acts only where the logs are so large that their difference is rounding.
    relative = jnp.exp(jnp.minimum(log_value - mesh.log_total, 10.0))
    return jnp.where(mesh.log_total > LOG_ZERO / 2, relative, 0.0)


def panel_shares(stacked: StackedComponents, terms: Terms, routes: Routes, mesh: Mesh, index: Array) -> Array:
    places, weights, _ = map(jnp.asarray, _rule())
    at = lambda place: share(_log_integrand(stacked, terms, routes, mesh.panel(index), place), mesh)  # noqa: E731
    return weights[1:-1] @ jax.vmap(at)(places[1:-1])


def _log_integrand(stacked: StackedComponents, terms: Terms, routes: Routes, panel: Panels, place: Array) -> Array:
    ages, log_stretch = node(stacked, terms, panel, place)
    return log_values(stacked, terms._replace(lower=None), routes, ages) + log_stretch


def log_integrals(stacked: StackedComponents, terms: Terms, routes: Routes) -> Array:
    """The log of the failure density's integral over each interval: Guo et al. (9), (11), (19) and (21)."""
    return differentiable_mesh(stacked, terms, routes).log_total


def differentiable_mesh(stacked: StackedComponents, terms: Terms, routes: Routes) -> Mesh:
    """Its totals have derivatives, by the parameters and by the terms."""
    mesh = find_mesh(*lax.stop_gradient((stacked, terms)), routes)
    add = lambda index, total: total + panel_shares(stacked, terms, routes, mesh, index)  # noqa: E731
    total = over_panels(mesh, add, jnp.zeros_like(mesh.log_total))
    return mesh._replace(log_total=mesh.log_total + jnp.log(jnp.where(total > 0, total, 1.0)))


def over_panels(mesh: Mesh, add: Callable[[Array, Any], Any], nothing: Any) -> Any:
    """A loop of fixed length has a reverse derivative; the checkpoint keeps unused panels from taking memory."""
    used = most_in_batch(mesh.used)

    @jax.checkpoint  # pyright: ignore[reportPrivateImportUsage]
    def panel(index: Array) -> Any:
        return lax.cond(index < used, lambda: add(index, nothing), lambda: nothing)

    return jax.tree.map(lambda parts: jnp.sum(parts, 0), lax.map(panel, jnp.arange(len(mesh.panels.start))))


class _Estimates(NamedTuple):
    panels: Panels
    log_mass: Array
    log_error: Array
    leaps: Array  # whether some component may pass most of its life between two nodes


def find_mesh(stacked: StackedComponents, terms: Terms, routes: Routes) -> Mesh:
    """All terms of a block halve their worst panel together, until every one of them is accurate."""
    found, length = stacked.edges(), len(terms.time)
    pieces = (1 if found is None else len(found[1]) + 1) * (1 if terms.jumps is None else len(terms.jumps) + 1)
    capacity = pieces + _HALVINGS * (1 + pieces // 4)
    slot = jnp.arange(capacity)[:, None]

    def estimate(panel: Panels) -> _Estimates:
        places, weights, nulls = _rule()

        def at(place: Array) -> tuple[Array, Array]:
            ages, numbers = node(stacked, terms, panel, place)[0], np.arange(stacked.size)
            curves = stacked.by_population().values(
                lambda family, own: log_hazards(for_terms(family, terms.covariates, None), numbers[own], ages)[0]
            )
            return _log_integrand(stacked, terms, routes, panel, place), curves

        log_value, curves = jax.vmap(at)(jnp.asarray(places))
        top = jnp.max(log_value, 0)
        sums = np.vstack([weights, nulls]) @ jnp.exp(log_value - top[None])
        # Two far and narrow peaks can hide from any error estimate, but not from the components' own curves.
        late, early = jnp.maximum(curves[0], curves[-1]), jnp.minimum(curves[0], curves[-1])
        leaps = ~fold(jnp.logical_and, (late < -6) | (early > 2) | ~(late - early > 40))
        log = lambda x: top + fast_log(jnp.maximum(x, 1e-300))  # noqa: E731
        return _Estimates(panel, log(sums[0]), log(fold(jnp.add, jnp.abs(sums[1:]))), leaps)

    def excess(state: _Estimates, log_total: Array) -> Array:
        """The log of each panel's error over what is allowed. Rounding grows with the size of the log."""
        allowed = jnp.log(_TOLERANCE * jnp.maximum(1.0, jnp.abs(log_total) / 10))
        over = state.log_error - log_total[None] - allowed[None]
        matters = (terms.counts != 0) & (log_total > LOG_ZERO / 2)
        return jnp.where(matters[None], jnp.where(state.leaps, jnp.maximum(over, 1e-3), over), -1.0)

    def errors(state: _Estimates) -> tuple[Array, Array, Array]:
        log_total = jax.nn.logsumexp(state.log_mass, 0)
        over = jnp.where(state.panels.width > 0, excess(state, log_total), -jnp.inf)
        greatest = jnp.max(over, 0)
        # Two plain reductions vectorise, and `argmax` does not.
        return log_total, greatest, jnp.min(jnp.where(over < greatest[None], capacity, slot[: len(over)]), 0)

    def halve(carry: tuple) -> tuple:
        state, used, (_, _, worst) = carry
        piece, start, width = (jnp.take_along_axis(x, worst[None], 0) for x in state.panels)
        starts = jnp.concatenate([start, start + width / 2])
        halves = Panels(jnp.tile(piece, (2, 1)), starts, jnp.tile(width / 2, (2, 1)))
        put = lambda old, new: jnp.where(slot == worst[None], new[:1], jnp.where(slot == used, new[1:], old))  # noqa: E731
        state = jax.tree.map(put, state, jax.vmap(estimate)(halves))
        return state, used + 1, errors(state)

    piece = jnp.broadcast_to(jnp.arange(pieces, dtype=jnp.int32)[:, None], (pieces, length))
    first = jax.vmap(estimate)(Panels(piece, jnp.zeros(piece.shape), jnp.ones(piece.shape)))
    state = jax.tree.map(lambda x: jnp.pad(x, ((0, capacity - pieces), (0, 0))), first)
    state = state._replace(log_mass=jnp.where(slot < pieces, state.log_mass, -jnp.inf))
    is_open = lambda carry: (carry[1] < capacity) & jnp.any(carry[2][1] > 0)  # noqa: E731
    state, used, (log_total, over, _) = lax.while_loop(is_open, halve, (state, jnp.array(pieces), errors(first)))
    return Mesh(state.panels, used, jnp.where(over > 1, jnp.nan, log_total))
