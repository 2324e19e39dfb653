"""The mean of a term over a shared gamma frailty z, outside the closed form of a series system.

Given z the components are independent, so the usual kernels serve, once for each node of a rule in w = log(z) / q.
The integrand is a sum of gamma densities whose shapes are at most 1 / variance plus the number of components. That
bounds how narrow a peak can be, and so sets the step of a trapezoidal rule. The rule starts above the highest peak, and
its steps grow downwards, where a large variance gives a long, smooth tail.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from .._arrays import once
from ..lifetimes import frailty_spread, log_gamma_density, safe_log, softplus
from ._blocks import Terms
from ._branches import Branches, Hazards, branches
from ._layers import Layers
from ._paths import Paths

FRAILTY_NODES = 72
_EVEN_NODES, _GROWTH = 44, 5.0  # beyond so many, a step grows by the factor e every few nodes
_DEPTHS = np.arange(FRAILTY_NODES) + _GROWTH * np.exp((np.arange(FRAILTY_NODES) - _EVEN_NODES) / _GROWTH)
_LOG_WIDTHS = np.log1p(np.exp((np.arange(FRAILTY_NODES) - _EVEN_NODES) / _GROWTH))
_TAIL = 28.0  # the log of the share of the mass that may lie above the rule, negated
_HUGE, _SQUEEZE = 100.0, 10.0  # a log H beyond the first is divided by the second, so that the top can be found


def repeated(values: Array, nodes: int = FRAILTY_NODES) -> Array:
    """Nodes and terms lie along one axis."""
    return jnp.tile(values, (1,) * (values.ndim - 1) + (nodes,))


class Rule(NamedTuple):
    """Nodes and terms lie along one axis. No derivative passes through either array."""

    nodes: Array
    log_widths: Array

    def log_weights(self, variance: Array) -> Array:
        return log_gamma_density(self.nodes, frailty_spread(variance)) + self.log_widths


def frailty_rule(hazards: Hazards, variance: Array, terms: Terms, routes: Paths | Layers) -> Rule:
    (hazards, variance), size = lax.stop_gradient((hazards, variance)), len(hazards.codes)
    q = frailty_spread(variance)
    excess = q * (q * (size + _TAIL) + jnp.sqrt(2 * _TAIL * (1 + size * q**2)))
    top = jnp.log1p(excess) - softplus(2 * jnp.log(q) + _log_least_rate(hazards, 1 + excess, terms, routes))
    step = 1 / jnp.sqrt(1.25 * (1 + size * q**2) + 5.5 * q**2)
    nodes = (top / q)[None] - step * _DEPTHS[:, None]
    return Rule(once(nodes.ravel()), jnp.repeat(jnp.log(step) + _LOG_WIDTHS, len(top)))


def _log_least_rate(hazards: Hazards, z: Array, terms: Terms, routes: Paths | Layers) -> Array:
    """A term falls as exp(-rate z) at most this slowly, which its slope beyond the greatest likely z shows."""
    shift = jnp.repeat(jnp.log(z) + np.log([1.0, 2.0]), len(terms.outcome))[None]
    squeezed = hazards.with_logs(lambda own: jnp.minimum(own, _HUGE + (own - _HUGE) / _SQUEEZE))
    weights = branches(squeezed.with_logs(lambda own: repeated(own, 2) + shift, lambda own: repeated(own, 2)))
    near, far = routes.total(jnp.stack(weights), repeated(terms.root, 2), repeated(terms.outcome, 2))[0].reshape(2, -1)
    log_rate = safe_log((near - far) / z)
    return log_rate + (_SQUEEZE - 1) * jnp.maximum(log_rate - _HUGE - np.log(len(hazards.codes)), 0.0)


def branches_at_nodes(hazards: Hazards, variance: Array, rule: Rule) -> Branches:
    log_frailty = frailty_spread(variance) * rule.nodes[None]
    return branches(hazards.with_logs(lambda own: once(repeated(own) + log_frailty), repeated))


def over_nodes(log_values: Array) -> tuple[Array, Float[Array, "node term"]]:
    """The log of each term's sum over the nodes, and each node's share in it."""
    by_node = log_values.reshape(FRAILTY_NODES, -1)
    top = lax.stop_gradient(jnp.max(by_node, 0))
    mass = jnp.exp(by_node - top[None])
    total = jnp.sum(mass, 0)
    return top + jnp.log(total), mass / total[None]
