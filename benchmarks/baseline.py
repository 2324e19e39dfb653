"""What a careful SciPy user would write: vectorised likelihoods, analytic gradients and L-BFGS-B.

All components are Weibull. The parameters are the log shapes, followed by the log scales.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
BRIDGE_PATHS = ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Sample(NamedTuple):
    """Flags are [component, row]."""

    time: np.ndarray
    upper: np.ndarray  # NaN unless the failure is only known to lie in an interval
    candidate: np.ndarray
    seen_down: np.ndarray
    seen_up: np.ndarray
    stress: np.ndarray


def bridge_life(lives: np.ndarray) -> np.ndarray:
    return np.max([lives[path].min(0) for path in BRIDGE_PATHS], 0)


SYSTEM_LIFE = {
    "series": lambda lives: lives.min(0),
    "parallel": lambda lives: lives.max(0),
    "two_of_three": lambda lives: np.sort(lives, 0)[1],
    "bridge": bridge_life,
}


def series_loss(sample: Sample) -> Loss:
    is_vague = np.isfinite(sample.upper)
    log_time, candidate = np.log(sample.time[~is_vague]), sample.candidate[:, ~is_vague].astype(float)
    is_working = ~candidate.any(0)
    constant = log_time[~is_working].sum()
    low, width = np.log(sample.time[is_vague]), np.log(sample.upper[is_vague] / sample.time[is_vague])
    log_nodes = low + width * (_NODES[:, None] + 1) / 2
    node_weights, node_candidate = width * _WEIGHTS[:, None] / 2, sample.candidate[:, None, is_vague]

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        log_shape, log_scale = x.reshape(2, -1, 1)
        shape = np.exp(log_shape)
        z = shape * (log_time - log_scale)
        cumulative = np.exp(z)
        share = candidate * shape * cumulative
        total = share.sum(0) + is_working
        share /= total
        value, excess = np.log(total).sum() - cumulative.sum() - constant, share - cumulative
        by_shape, by_z = share.sum(1) + np.einsum("jn,jn->j", excess, z), excess.sum(1)
        if len(low):
            z = shape[:, None] * (log_nodes - log_scale[:, None])
            cumulative = np.exp(z)
            share = node_candidate * shape[:, None] * cumulative * (np.exp(-cumulative.sum(0)) * node_weights)
            total = share.sum((0, 1))
            share /= total
            value, excess = value + np.log(total).sum(), share - share.sum(0) * cumulative
            by_shape, by_z = by_shape + (share + excess * z).sum((1, 2)), by_z + excess.sum((1, 2))
        return -value, np.concatenate([-by_shape, shape[:, 0] * by_z])

    return loss


@cache
def _states(structure: str, size: int) -> np.ndarray:
    """[state, branch, component] flags, for the branches down, up and failing now."""
    states, works = [], SYSTEM_LIFE[structure]
    for state in map(np.array, itertools.product((0, 1), repeat=size)):
        if works(state):
            states += [state] + [state + one for one in np.eye(size, dtype=int) if not works(state * (1 - one))]
    return np.array(states)[:, None] == np.arange(3)[:, None]


def states_loss(sample: Sample, structure: str) -> Loss:
    states = _states(structure, len(sample.candidate))
    incidence, log_time = states.reshape(len(states), -1).astype(float), np.log(sample.time)
    is_closed = np.vstack([sample.seen_up, sample.seen_down, ~sample.candidate | sample.seen_up])
    is_possible = (incidence @ is_closed == 0) & (states[:, 2].any(1)[:, None] == sample.candidate.any(0))

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        log_shape, log_scale = x.reshape(2, -1, 1)
        z = np.clip(np.exp(log_shape) * (log_time - log_scale), -200, 6)
        cumulative = np.exp(z)
        failed = -np.expm1(-cumulative)
        logs = np.vstack([np.log(failed), -cumulative, log_shape + z - cumulative - log_time])
        weight = np.exp(incidence @ logs) * is_possible
        total = weight.sum(0) + 1e-300
        down, up, now = (incidence.T @ weight / total).reshape(3, len(z), -1)
        by_z = cumulative * (down * (1 - failed) / failed - up - now) + now
        return -np.log(total).sum(), np.concatenate([-(by_z * z + now).sum(1), np.exp(log_shape[:, 0]) * by_z.sum(1)])

    return loss


def fit(sample: Sample, structure: str = "series") -> tuple[float, np.ndarray]:
    """The greatest log-likelihood and its place, from an exponential start."""
    shares = (sample.candidate / np.maximum(sample.candidate.sum(0), 1)).sum(1)
    if structure == "series":
        loss, scale = series_loss(sample), sample.time.sum() / np.maximum(shares, 0.5)
    else:
        loss, scale = states_loss(sample, structure), np.full(len(shares), sample.time.mean())
    return maximised(loss, np.concatenate([0 * scale, np.log(scale)]))


def maximised(loss: Loss, start: np.ndarray, bounds: list | None = None) -> tuple[float, np.ndarray]:
    with np.errstate(all="ignore"):
        found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11, options={"gtol": 1e-5})
    return -found.fun, found.x
