"""The log of each term at given ages, and its derivatives.

A term depends on a component through two or three numbers. Autodiff differentiates those, and the kernels put the
Hessian together from them, which costs a small part of differentiating the whole twice.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from .._arrays import once
from ..lifetimes import Lifetime, fast_log, log_ratio_near_one, log_zero, parameters, safe_exp
from ..structure import FAILS
from ._blocks import ABSENT, NOW, Routes, Terms
from ._branches import branches, hazards_in
from ._components import (
    Ages,
    FeatureDerivatives,
    Features,
    StackedComponents,
)
from ._frailty import Rule, branches_at_nodes, frailty_rule, over_nodes, repeated
from ._layers import Layers
from ._paths import Paths, mean_over_branches
from ._sums import block_diagonal, fold, gram, weighted


class Expansion(NamedTuple):
    """A parameter axis is [coordinate, component], flattened."""

    value: Float[Array, " term"]
    score: Float[Array, "coordinate component term"]
    curvature: Callable[[Float[Array, " term"]], Float[Array, "parameter parameter"]]  # a weighted sum of Hessians


def log_values(stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages) -> Float[Array, " term"]:
    """For any structure. In parallel it is Guo et al. (18), (20) and the (22) of section 4.3."""
    if routes is None:
        return _series(stacked.values(_in_series(stacked, terms, ages)), terms).value
    if not stacked.has_frailty:
        return routes.total(jnp.stack(stacked.values(_branches(stacked, terms, ages))), terms.root, terms.outcome)[0]
    features, rule, terms = _at_frailty_nodes(stacked, terms, routes, ages)
    at_nodes = routes.total(jnp.stack(stacked.values(features)), terms.root, terms.outcome)[0]
    return over_nodes(at_nodes + rule.log_weights(stacked.variance))[0]


def expand(stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages) -> Expansion:
    if routes is None:
        return _expand_series(stacked.features(_in_series(stacked, terms, ages)), terms)
    if not stacked.has_frailty:
        return _expand_diagram(stacked.features(_branches(stacked, terms, ages)), routes, terms)
    features, rule, terms = _at_frailty_nodes(stacked, terms, routes, ages)
    return _expand_over_frailty(stacked, _expand_diagram(stacked.features(features), routes, terms), rule)


def expand_at_nodes(
    stacked: StackedComponents, terms: Terms, routes: Routes, ages: Ages
) -> tuple[Float[Array, "node term"], Callable[[Array, Array], tuple[Array, Array]]]:
    """The log of each term's density g at [node, term] ages, and a function for sums over the nodes.

    From each node's share in its integral and each term's weight, that gives I'/I and the weighted sum of I''/I. Nodes
    and terms lie along one axis, which is long enough to vectorise.
    """
    nodes, length = ages.offset.shape
    at_nodes = jax.tree.map(lambda own: jnp.concatenate([own] * nodes, -1), terms._replace(lower=None))
    ages = ages._replace(log_offset=once(ages.log_offset))
    value, score, curvature = expand(stacked, at_nodes, routes, jax.tree.map(jnp.ravel, ages))

    def moments(share: Float[Array, "node term"], weight: Float[Array, " term"]) -> tuple[Array, Array]:
        own, weighted_score = once(share * weight[None]).ravel(), once(score * share.ravel()[None, None])
        first = reduce(jnp.add, jnp.split(weighted_score, nodes, -1))
        return first, curvature(own) + gram(score, own)

    return once(value).reshape(nodes, length), moments


def _in_series(stacked: StackedComponents, terms: Terms, ages: Ages) -> Features:
    """log H and log h, and each component's part of the variance of any frailty."""

    def features(family: Any, places: np.ndarray | slice) -> tuple[Array, ...]:
        own = hazards_in(stacked, terms, ages, family, places)
        parts = [jnp.broadcast_to(family.variance / stacked.size, own.codes.shape)] if stacked.has_frailty else []
        return own.log_cumulative, own.log_hazard, *parts

    return features


def _branches(stacked: StackedComponents, terms: Terms, ages: Ages) -> Features:
    def features(family: Lifetime, places: np.ndarray | slice) -> tuple[Array, ...]:
        tilt = None if stacked.tilt is None else stacked.tilt[places]
        return branches(hazards_in(stacked, terms, ages, family, places), tilt)

    return features


def _at_frailty_nodes(
    stacked: StackedComponents, terms: Terms, routes: Paths | Layers, ages: Ages
) -> tuple[Features, Rule, Terms]:
    hazards = partial(hazards_in, stacked, terms, ages)
    rule = frailty_rule(stacked.values(hazards), stacked.variance, terms, routes)

    def features(family: Any, places: np.ndarray | slice) -> tuple[Array, ...]:
        return branches_at_nodes(hazards(family, places), family.variance, rule)

    return features, rule, terms._replace(root=repeated(terms.root), outcome=repeated(terms.outcome))


def _expand_over_frailty(stacked: StackedComponents, at_nodes: Expansion, rule: Rule) -> Expansion:
    """The weights of the nodes depend on the variance, for which the first component's own coordinate stands."""
    is_variance = np.zeros(at_nodes.score.shape[:2])
    is_variance[len(parameters(stacked.families[0])) - 1, stacked.members[0][0]] = 1

    def with_slope(step: Array) -> tuple[Array, Array]:
        return jax.jvp(lambda own: rule.log_weights(stacked.variance * jnp.exp(own)), (step,), (jnp.ones(()),))

    (log_weight, slope), (_, bend) = jax.tree.map(once, jax.jvp(with_slope, (jnp.zeros(()),), (jnp.ones(()),)))
    value, share = over_nodes(at_nodes.value + log_weight)
    by_node = once(at_nodes.score + is_variance[..., None] * slope[None, None]).reshape(
        *is_variance.shape, *share.shape
    )
    score = jnp.sum(by_node * share[None, None], 2)

    def curvature(weight: Array) -> Array:
        own = once(share * weight[None]).ravel()
        spread = gram(once(by_node - score[:, :, None]).reshape(-1, len(own)), own)
        return at_nodes.curvature(own) + spread + np.diag(is_variance.ravel()) * (bend @ own)

    return Expansion(value, score, curvature)


class _Series(NamedTuple):
    value: Array  # the log of each term
    cumulative: Array  # each component's H
    share: Array  # and its share in the failure


def _series(features: Sequence[Array], terms: Terms) -> _Series:
    """Guess et al. (2.4) and section 3; Guo et al. (8), (10) and (12); Lin et al. (1) and (2)."""
    (log_cumulative, log_hazard, *variance), has_failed = features, terms.outcome == FAILS
    cumulative = safe_exp(jnp.where(terms.codes & ABSENT != 0, log_zero(), log_cumulative))
    log_hazard = jnp.where(terms.codes & NOW != 0, log_hazard, log_zero())
    top = lax.stop_gradient(once(fold(jnp.maximum, log_hazard)))
    hazard = jnp.exp(log_hazard - top[None])
    total = jnp.where(has_failed, fold(jnp.add, hazard), 1.0)
    loss = fold(jnp.add, cumulative)
    if variance:
        loss = _frail_loss(loss, fold(jnp.add, variance[0]), has_failed)
    value = jnp.where(has_failed, top + fast_log(total), 0.0) - loss
    return _Series(value, cumulative, hazard * (jnp.where(has_failed, 1.0, 0.0) / total)[None])


def _frail_loss(cumulative: Array, variance: Array, has_failed: Array) -> Array:
    """What takes the place of the system's H: (1 / variance + 1 if it failed) log(1 + variance H)."""
    x = variance * cumulative
    is_small = x < 0.4
    small, large = jnp.where(is_small, x, 0.0), jnp.where(is_small, 1.0, x)
    mean = jnp.where(
        is_small, cumulative * log_ratio_near_one(small), jnp.log1p(large) / jnp.where(is_small, 1.0, variance)
    )
    return jnp.where(cumulative < -log_zero() / 2, mean * (1 + variance * has_failed), cumulative)


def _expand_series(features: FeatureDerivatives, terms: Terms) -> Expansion:
    value, cumulative, share = _series(features.value, terms)
    gradients = share[None] * features.first[1]
    if len(features.value) > 2:
        return _expand_frail_series(features, terms, _Series(value, cumulative, share), gradients)

    def curvature(weight: Array) -> Array:
        own = share[None] * features.curvature(1) - cumulative[None] * features.curvature(0)
        return block_diagonal(weighted(own, weight)) - gram(gradients, weight)

    return Expansion(value, gradients - cumulative[None] * features.first[0], curvature)


def _expand_frail_series(features: FeatureDerivatives, terms: Terms, series: _Series, gradients: Array) -> Expansion:
    """The loss depends on all components through two sums: the system's H, and the variance."""
    sums = jnp.stack([fold(jnp.add, series.cumulative), fold(jnp.add, features.value[2])], 1)
    loss = lambda own, has_failed: _frail_loss(own[0], own[1], has_failed)  # noqa: E731
    first, second = (jax.vmap(of(loss), out_axes=-1)(sums, terms.outcome == FAILS) for of in (jax.jacfwd, jax.hessian))
    slopes = [series.cumulative[None] * features.first[0], features.first[2]]

    def curvature(weight: Array) -> Array:
        own = series.share[None] * features.curvature(1) - first[1, None, None] * features.by_both[2]
        own -= (first[0, None] * series.cumulative)[None] * features.curvature(0)
        rows = [slope.reshape(-1, len(weight)) for slope in slopes]
        joint = sum((rows[a] * (weight * second[a, b])[None]) @ rows[b].T for a in range(2) for b in range(2))
        return block_diagonal(weighted(own, weight)) - gram(gradients, weight) - joint

    score = gradients - first[0, None, None] * slopes[0] - first[1, None, None] * slopes[1]
    return Expansion(series.value, score, curvature)


def _expand_diagram(features: FeatureDerivatives, routes: Paths | Layers, terms: Terms) -> Expansion:
    """The score is the mean over paths of their scores; the Hessian, the mean of theirs plus their covariance."""
    value, chances = routes.total(jnp.stack(features.value), terms.root, terms.outcome)
    taken, covariance = routes.moments(chances, features.first)  # pyright: ignore[reportArgumentType]

    def curvature(weight: Array) -> Array:
        return block_diagonal(weighted(mean_over_branches(taken, features.by_both), weight)) + covariance(weight)

    return Expansion(value, mean_over_branches(taken, features.first), curvature)
