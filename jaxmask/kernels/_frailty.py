"""The mean of a term over a shared gamma frailty z, outside the closed form of a series system.

Given z the components are independent, so the usual kernels serve, once for each node of a rule in w = log(z) / q.
The integrand is a sum of gamma densities whose shapes are at most 1 / variance plus the number of components. That
bounds how narrow a peak can be, and so sets the step of a trapezoidal rule. The rule starts above the highest peak, and
its steps grow downwards, where a large variance gives a long, smooth tail.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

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


def frailty_rule(
    hazards: Hazards, variance: Array, terms: Terms, routes: Paths | Layers
) -> tuple[Float[Array, " node_term"], Float[Array, " node_term"]]:
    """The nodes w, and the logs of their widths. No derivative passes through either."""
    (hazards, variance), size = lax.stop_gradient((hazards, variance)), len(hazards.codes)
    q = frailty_spread(variance)
    excess = q * (q * (size + _TAIL) + jnp.sqrt(2 * _TAIL * (1 + size * q**2)))
    top = jnp.log1p(excess) - softplus(2 * jnp.log(q) + _log_least_rate(hazards, 1 + excess, terms, routes))
    step = 1 / jnp.sqrt(1.25 * (1 + size * q**2) + 5.5 * q**2)
    nodes = (top / q)[None] - step * _DEPTHS[:, None]
    return nodes.ravel(), jnp.repeat(jnp.log(step) + _LOG_WIDTHS, len(top))


def _log_least_rate(hazards: Hazards, z: Array, terms: Terms, routes: Paths | Layers) -> Array:
    """A term falls as exp(-rate z) at most this slowly, which its slope beyond the greatest likely z shows."""
    shift = jnp.repeat(jnp.log(z) + np.log([1.0, 2.0]), len(terms.outcome))[None]
    squeezed = hazards.with_logs(lambda own: jnp.minimum(own, _HUGE + (own - _HUGE) / _SQUEEZE))
    weights = branches(squeezed.with_logs(lambda own: repeated(own, 2) + shift, lambda own: repeated(own, 2)))
    near, far = routes.total(jnp.stack(weights), repeated(terms.root, 2), repeated(terms.outcome, 2))[0].reshape(2, -1)
    log_rate = safe_log((near - far) / z)
    return log_rate + (_SQUEEZE - 1) * jnp.maximum(log_rate - _HUGE - np.log(len(hazards.codes)), 0.0)


def branches_at_nodes(hazards: Hazards, variance: Array, rule: tuple[Array, Array], size: int) -> Branches:
    """Every path takes one branch of each of the `size` components, so each carries a part of the node's weight."""
    q, (w, log_width) = frailty_spread(variance), jax.tree.map(lambda own: own[None], rule)
    log_weight = (log_gamma_density(w, q) + log_width) / size
    up, down, now = branches(hazards.with_logs(lambda own: repeated(own) + q * w, repeated))
    return up + log_weight, down + log_weight, now + log_weight
