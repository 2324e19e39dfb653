"""The log of each term at given ages, and its derivatives.

A term depends on a component through two or three numbers. Autodiff differentiates those, and the kernels put the
Hessian together from them, which costs a small part of differentiating the whole twice.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from .._arrays import once
from ..lifetimes import Lifetime, fast_log, for_terms, log_failed, log_zero, safe_exp
from ..structure import FAILS
from ._blocks import ABSENT, AGED, DOWN_BEFORE, NOW, UP, WAS_UP, WILL_BE_DOWN, Routes, Terms
from ._components import (
    Ages,
    FeatureDerivatives,
    Features,
    StackedComponents,
    log_cumulative_at,
    log_hazards,
    log_within,
)
from ._layers import Layers
from ._paths import Paths, mean_over_branches
from ._sums import block_diagonal, fold, gram, weighted
from ._windows import window_hazards


class Expansion(NamedTuple):
    """A parameter axis is [coordinate, component], flattened."""

    value: Float[Array, " term"]
    score: Float[Array, "coordinate component term"]
    curvature: Callable[[Float[Array, " term"]], Float[Array, "parameter parameter"]]  # a weighted sum of Hessians


def log_values(stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages) -> Float[Array, " term"]:
    """For any structure. In parallel it is Guo et al. (18), (20) and the (22) of section 4.3."""
    features = stacked.values(_features(stacked, terms, routes, ages))
    if routes is None:
        return _series(features[0], features[1], terms)[0]
    return routes.total(jnp.stack(features), terms.root, terms.outcome)[0]


def expand(stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages) -> Expansion:
    features = stacked.features(_features(stacked, terms, routes, ages))
    return _expand_series(features, terms) if routes is None else _expand_diagram(features, routes, terms)


def expand_at_nodes(
    stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages
) -> tuple[Float[Array, "node term"], Callable[[Array, Array], tuple[Array, Array]]]:
    """The log of each term's density g at [node, term] ages, and a function for sums over the nodes.

    From each node's share in its integral and each term's weight, that gives I'/I and the weighted sum of I''/I. Nodes
    and terms lie along one axis, which is long enough to vectorise.
    """
    nodes, length = ages.offset.shape
    repeated = jax.tree.map(lambda own: jnp.concatenate([own] * nodes, -1), terms._replace(lower=None))
    ages = ages._replace(log_offset=once(ages.log_offset))
    value, score, curvature = expand(stacked, repeated, routes, jax.tree.map(jnp.ravel, ages))

    def moments(share: Float[Array, "node term"], weight: Float[Array, " term"]) -> tuple[Array, Array]:
        own, weighted_score = once(share * weight[None]).ravel(), once(score * share.ravel()[None, None])
        first = reduce(jnp.add, jnp.split(weighted_score, nodes, -1))
        return first, curvature(own) + gram(score, own)

    return once(value).reshape(nodes, length), moments


def _features(stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages) -> Features:
    def features(family: Lifetime, places: np.ndarray | slice) -> tuple[Array, ...]:
        components, codes = np.arange(stacked.size)[places], terms.codes[places]
        has = lambda bit: codes & bit != 0  # noqa: E731
        family = for_terms(family, terms.covariates, None if terms.reports is None else terms.reports[places])
        log_cumulative, log_hazard = log_hazards(family, components, ages)
        if stacked.tilt is not None:
            log_hazard += stacked.tilt[places][:, None]
        if routes is None:
            return jnp.broadcast_to(log_cumulative, codes.shape), jnp.broadcast_to(log_hazard, codes.shape)
        cumulative = safe_exp(log_cumulative)
        if terms.lower is None:
            down, now = log_failed(log_cumulative), log_hazard - cumulative
        else:
            log_start = log_cumulative_at(family, components, terms.lower, terms.time)
            down, now = log_failed(log_start), log_within(log_start, log_cumulative)
        up, is_apart = -cumulative, has(AGED)
        if terms.seen is not None:
            log_seen = log_cumulative_at(family, components, terms.seen, terms.time)
            up = jnp.where(has(WILL_BE_DOWN), log_within(log_cumulative, log_seen), up)
            down = jnp.where(has(WAS_UP), log_within(log_seen, log_cumulative), down)
        if terms.windows is not None and terms.lower is None:
            own = jax.tree.map(lambda end: end[places], terms.windows)
            window = window_hazards(family, components, codes, own, ages, terms.time)
            reached = jnp.where(log_cumulative < window.log_end, log_cumulative, window.log_end)
            down = jnp.where(window.applies, log_within(window.log_start, reached), down)
            now, is_apart = jnp.where(window.is_open, now, log_zero()), is_apart & ~window.applies
            if terms.seen is not None:
                begun = jnp.maximum(log_cumulative, window.log_start)
                up = jnp.where(window.applies, log_within(begun, window.log_end), up)
        if stacked.tilt is not None:
            down += stacked.tilt[places][:, None]
        return (
            jnp.where(has(ABSENT), 0.0, jnp.where(has(UP), up, log_zero())),
            jnp.where(is_apart, 0.0, jnp.where(has(DOWN_BEFORE), down, log_zero())),
            jnp.where(has(NOW), now, log_zero()),
        )

    return features


def _series(log_cumulative: Array, log_hazard: Array, terms: Terms) -> tuple[Array, Array, Array]:
    """The log of each term, each component's H, and its share in the failure.

    Guess et al. (2.4) and section 3; Guo et al. (8), (10) and (12); Lin et al. (1) and (2).
    """
    has_failed = terms.outcome == FAILS
    cumulative = safe_exp(jnp.where(terms.codes & ABSENT != 0, log_zero(), log_cumulative))
    log_hazard = jnp.where(terms.codes & NOW != 0, log_hazard, log_zero())
    top = lax.stop_gradient(once(fold(jnp.maximum, log_hazard)))
    hazard = jnp.exp(log_hazard - top[None])
    total = jnp.where(has_failed, fold(jnp.add, hazard), 1.0)
    value = jnp.where(has_failed, top + fast_log(total), 0.0) - fold(jnp.add, cumulative)
    return value, cumulative, hazard * (jnp.where(has_failed, 1.0, 0.0) / total)[None]


def _expand_series(features: FeatureDerivatives, terms: Terms) -> Expansion:
    value, cumulative, share = _series(features.value[0], features.value[1], terms)
    gradients = share[None] * features.first[1]

    def curvature(weight: Array) -> Array:
        own = share[None] * features.curvature(1) - cumulative[None] * features.curvature(0)
        return block_diagonal(weighted(own, weight)) - gram(gradients, weight)

    return Expansion(value, gradients - cumulative[None] * features.first[0], curvature)


def _expand_diagram(features: FeatureDerivatives, routes: Paths | Layers, terms: Terms) -> Expansion:
    """The score is the mean over paths of their scores; the Hessian, the mean of theirs plus their covariance."""
    value, chances = routes.total(jnp.stack(features.value), terms.root, terms.outcome)
    taken, covariance = routes.moments(chances, features.first)  # pyright: ignore[reportArgumentType]

    def curvature(weight: Array) -> Array:
        return block_diagonal(weighted(mean_over_branches(taken, features.by_both), weight)) + covariance(weight)

    return Expansion(value, mean_over_branches(taken, features.first), curvature)
