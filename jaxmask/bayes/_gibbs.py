"""The Metropolis-within-Gibbs sampler of Rodrigues, Pereira and Polpo (2019), for one component.

A masked row has a latent state: the component was the cause, still worked, or had failed before.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._errors import quoted
from ..lifetimes import fast_log, log_failed, safe_exp
from ..table import EXACT, RIGHT, LifeData

CAUSE, WORKING, FAILED, MASKED, PADDING = range(5)
_GAMMA = 1e-3  # both parameters of the gamma priors: a mean of 1 and a variance of 1000
_COEFFICIENT_VARIANCE = 1000.0
_ACCEPTANCE = 0.28


class Rows(NamedTuple):
    time: Any
    state: Any
    covariates: Any  # [column, row], centred and scaled


class _Point(NamedTuple):
    theta: Array  # log shape, log scale and the coefficients
    log_location: Array
    log_age: Array  # [row], beyond the location
    logs: Array  # [3, row]: log f, log R and log F


class State(NamedTuple):
    point: _Point
    chances: Array  # of masking
    tuning: tuple[Array, Array, Array]  # the proposal's mean, covariance and log stride
    accepted: Array  # since the burn-in


def _point(rows: Rows, theta: Array, log_location: Array, log_age: Array | None = None) -> _Point:
    log_age = fast_log(jnp.maximum(rows.time - jnp.exp(log_location), 1e-300)) if log_age is None else log_age
    log_cumulative = jnp.exp(theta[0]) * (log_age - theta[1] - theta[2:] @ rows.covariates)
    working = -safe_exp(log_cumulative)
    return _Point(
        theta,
        log_location,
        log_age,
        jnp.stack([theta[0] + log_cumulative - log_age + working, working, log_failed(log_cumulative)]),
    )


def _log_posterior(point: _Point, state: Array) -> Array:
    """Rodrigues et al. (1) and (2), given the latent states, in the logs of shape, scale and location."""
    logs = jnp.append(point.theta[:2], point.log_location)
    prior = _GAMMA * jnp.sum(logs - jnp.exp(logs)) - jnp.sum(point.theta[2:] ** 2) / (2 * _COEFFICIENT_VARIANCE)
    own = jnp.where(state == CAUSE, point.logs[0], jnp.where(state == WORKING, point.logs[1], point.logs[2]))
    return prior + own @ (state != PADDING).astype(float)


def begin(rows: Rows, is_allowed: Array) -> State:
    is_real, log_time = rows.state != PADDING, jnp.log(rows.time)
    centre, spread = jnp.mean(log_time, where=is_real), jnp.maximum(jnp.std(log_time, where=is_real), 1e-3)
    theta = jnp.concatenate([jnp.stack([-jnp.log(spread), centre + spread]), jnp.zeros(len(rows.covariates))])
    tuning = (theta, jnp.diag(jnp.full(len(theta), spread**2).at[0].set(1.0)) / jnp.sum(is_real), jnp.zeros(()))
    return State(_point(rows, theta, _log_first(rows) - 100), is_allowed / 2, tuning, jnp.zeros(()))


def _log_first(rows: Rows) -> Array:
    return jnp.log(jnp.min(jnp.where(rows.state != PADDING, rows.time, jnp.inf)))


def advance(
    is_symmetric: bool, burn_in: Array, steps: Array, is_allowed: Array, rows: Rows, key: Array, start: State
) -> tuple[State, Array]:
    """Iterates from the first of `steps` to the last. Each is steps 2 to 6 of Rodrigues et al., section II.

    Also gives [step, column] at each later one: shape, scale, location, coefficients and the three chances of masking.
    """
    log_first = _log_first(rows)
    seen = jnp.sum(rows.state[None] == jnp.arange(3)[:, None], 1)

    def metropolis(old: _Point, new: _Point, state: Array, correction: Array, uniform: Array) -> tuple[_Point, Array]:
        is_taken = jnp.log(uniform) < _log_posterior(new, state) - _log_posterior(old, state) + correction
        return jax.tree.map(lambda a, b: jnp.where(is_taken, a, b), new, old), is_taken

    def log_proposal(log_location: Array) -> Array:
        return jnp.logaddexp(np.log(_GAMMA) + _GAMMA * (log_location - log_first), log_location - log_first)

    def iterate(step: Array, carry: State) -> State:
        point, chances, (mean, covariance, log_stride), taken = carry
        keys = jax.random.split(jax.random.fold_in(key, step), 4)
        weights = chances[:, None] * jnp.exp(point.logs)
        level = jax.random.uniform(keys[0], rows.time.shape, jnp.float32) * (weights[0] + weights[1] + weights[2])
        latent = jnp.where(level < weights[0], CAUSE, jnp.where(level < weights[0] + weights[1], WORKING, FAILED))
        latent = jnp.where(is_allowed[latent], latent, jnp.argmax(is_allowed))  # where all three underflow
        state, uniforms = jnp.where(rows.state == MASKED, latent, rows.state), jax.random.uniform(keys[1], (4,))

        root = jnp.linalg.cholesky(covariance + 1e-12 * jnp.eye(len(mean)))
        theta = point.theta + jnp.exp(log_stride) * root @ jax.random.normal(keys[2], mean.shape)
        point, is_taken = metropolis(
            point, _point(rows, theta, point.log_location, point.log_age), state, jnp.zeros(()), uniforms[0]
        )

        # Nearly all of the prior of the location is a spike at 0, so half of the proposals go there. Shape and scale
        # move along, so that the curve stays where it was.
        log_location = log_first + jnp.log(uniforms[1]) / jnp.where(uniforms[2] < 0.5, _GAMMA, 1.0)
        stretch = jnp.log1p((jnp.exp(point.log_location) - jnp.exp(log_location)) * jnp.exp(-point.theta[1]))
        correction = log_proposal(point.log_location) - log_proposal(log_location) - stretch
        point = metropolis(
            point, _point(rows, point.theta.at[:2].add(stretch), log_location), state, correction, uniforms[3]
        )[0]

        if not is_symmetric:
            hidden = jnp.sum(state[None] == jnp.arange(3)[:, None], 1) - seen
            chances = jnp.where(is_allowed, jax.random.beta(keys[3], hidden + 1.0, seen + 1.0), 0.0)
        pace, away = jnp.where(step < burn_in, (step + 20.0) ** -0.7, 0.0), point.theta - mean
        tuning = (
            mean + pace * away,
            covariance + pace * (jnp.outer(away, away) - covariance),
            log_stride + 2 * pace * (is_taken - _ACCEPTANCE),
        )
        return State(point, chances, tuning, taken + is_taken * (step >= burn_in))

    def record(carry: State, span: tuple[Array, Array]) -> tuple[State, Array]:
        point, chances, *_ = carry = lax.fori_loop(*span, iterate, carry)
        return carry, jnp.concatenate(
            [jnp.exp(point.theta[:2]), jnp.exp(point.log_location)[None], point.theta[2:], chances]
        )

    return lax.scan(record, start, (steps[:-1], steps[1:]))


def component_rows(table: LifeData, names: Sequence[str], unlisted: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Times and states, by [component, row]."""
    require, patterns = table.source.require, table.patterns
    require(
        np.isin(table.status, (EXACT, RIGHT)) & (table.entry == 0) & (table.time > 0),
        lambda _: (
            "the per-component model takes only exact and right rows, above age 0 and with no entry. Use jm.sample."
        ),
    )
    table.refuse_windows("the per-component model", "Use jm.sample.")
    causes, true_cause, failed, working = (
        table.flags(flags, names)[:, table.pattern]
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.working)
    )
    time, is_dated = np.tile(table.time, (len(names), 1)), np.zeros(causes.shape, bool)
    places = np.array([names.index(name) for name in table.names], int)[table.ages.name], table.ages.row
    time[places], is_dated[places] = table.ages.age, True
    candidate = (
        np.where(true_cause.any(0), true_cause, causes | ~causes.any(0))
        & (table.status == EXACT)
        & ~working
        & ~is_dated
    )
    is_cause = is_dated | (candidate & (candidate.sum(0) == 1))
    is_said = is_cause | candidate | failed | working
    require(
        is_said.all(0) | (unlisted == "working"),
        lambda row: (
            f"nothing is said of {quoted(names[int(np.argmin(is_said[:, row]))])}, and there is no structure. "
            'List it in known_failed or known_working; in series, give unlisted="working".'
        ),
    )
    return time, np.select([is_cause, candidate, failed], [CAUSE, MASKED, FAILED], WORKING)
