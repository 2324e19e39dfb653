"""One-sided derivatives where a parameter is 0.

A rate of 0 has the log minus infinity, through which no derivative passes. Chances and ages themselves are smooth
there. So the value is taken at the edge, and its derivatives from the parabola through three points just inside:
f(x) = 3 f(x + d) - 3 f(x + 2 d) + f(x + 3 d). A step d that changes H by 1e-6 keeps about nine digits of the second
derivative, and more of the first. Without differentiation the program is the plain one.
"""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any
from jax import Array, lax

from ._special import LOG_ZERO, safe_exp

Lifetimes = Sequence[Any]
Function = Callable[[Lifetimes, Any], Array]
LogAges = Callable[[Lifetimes, Any], Sequence[Array]]

_WEIGHTS = np.array([3.0, -3.0, 1.0])
_CHANGE = 1e-6
_TRIAL_STEPS = 10.0 ** np.arange(-60, 31)


def edge_places(lifetime: Any) -> list[int]:
    """Among its leaves, those whose derivative at 0 may be lost."""
    ranges, smooth = lifetime._ranges().items(), lifetime._smooth_at_zero
    return [i for i, (name, kind) in enumerate(ranges) if kind.edge == 0 and name not in smooth]


def with_edge_derivatives(
    function: Function,
    lifetimes: Lifetimes,
    arguments: Any,
    log_ages: LogAges,
    *,
    is_log: bool = False,
    threshold_step: Callable[[Any], Array] | None = None,
) -> Array:
    """`function(lifetimes, arguments)`, with the right derivatives also at an edge. It must close over nothing traced.

    `log_ages` gives, for each lifetime, the log of the oldest age that matters, before any covariates stretch it.
    `is_log` says that the function gives the log of what is smooth. With `threshold_step`, a threshold of 0 is an
    edge too.
    """
    thresholds = [
        [list(life._ranges()).index(life._threshold_name)] if threshold_step and life._threshold_name else []
        for life in lifetimes
    ]
    places = [edge_places(life) + own for life, own in zip(lifetimes, thresholds, strict=True)]
    if not any(places):
        return function(lifetimes, arguments)

    @jax.jit
    def steps_of(lifetimes: Lifetimes, arguments: Any) -> Lifetimes:
        steps, earlier = [], 0
        for life, log_age, threshold in zip(lifetimes, log_ages(lifetimes, arguments), thresholds, strict=True):
            values, own = jax.tree.leaves(life), _hazard_steps(life, log_age)
            for i in threshold:
                # Each takes a step of its own, since an integral has no derivative between equal thresholds.
                order = earlier + jnp.arange(values[i].size).reshape(values[i].shape)
                own[i], earlier = threshold_step(arguments) * (1 + order / 4), earlier + values[i].size  # pyright: ignore[reportOptionalCall]
            steps.append(life._with(jnp.where(value == 0, own.get(i, 0.0), 0.0) for i, value in enumerate(values)))
        return tuple(steps)

    def differentiable(lifetimes: Lifetimes, arguments: Any) -> Array:
        leaves = (jax.tree.leaves(life)[i] for life, own in zip(lifetimes, places, strict=True) for i in own)
        # One choice for a whole batch, or vmap would always pay for the points inside.
        is_at_edge = unvmap_any(jnp.stack([jnp.any(leaf == 0) for leaf in leaves]).any())
        steps = _zeros_unless(is_at_edge, steps_of, *lax.stop_gradient((lifetimes, arguments)))

        @jax.checkpoint  # pyright: ignore[reportPrivateImportUsage]
        def after(count: Array) -> Array:
            # An edge itself gives only the value: a user's formula may have a derivative of NaN there.
            is_held = is_at_edge & (count == 0)
            move = lambda value, step: jnp.where(is_held, lax.stop_gradient(value), value + count * step)  # noqa: E731
            moved = jax.tree.map(move, lifetimes, steps)
            return _zeros_unless(is_at_edge | (count == 0), function, moved, arguments)

        # One loop serves both cases, so that the function is compiled once.
        values = lax.map(after, jnp.arange(4.0))
        inside = _extrapolated(lax.stop_gradient(values[0]), values[1:], is_log)
        return _batch_first(jnp.where(is_at_edge, inside, values[0]))

    evaluate = eqx.filter_custom_jvp(lambda lifetimes, arguments: _batch_first(function(lifetimes, arguments)))
    evaluate.def_jvp(lambda primals, tangents: eqx.filter_jvp(differentiable, primals, tangents))
    return evaluate(tuple(lifetimes), arguments)


def _batch_first(values: Array) -> Array:
    """Under `vmap` JAX takes a function and its rule to put the batch on one axis. A broadcast makes that the first."""
    return values[None][0]


def _zeros_unless(is_needed: Array, function: Callable[..., Any], *arguments: Any) -> Any:
    shapes = jax.eval_shape(function, *arguments)
    return lax.cond(is_needed, function, lambda *_: jax.tree.map(jnp.zeros_like, shapes), *arguments)


def _hazard_steps(lifetime: Any, log_age: Array) -> dict[int, Any]:
    """By place, the largest trial step that changes H at this age by less than `_CHANGE`, also relative to H."""
    steps: dict[int, Any] = dict.fromkeys(edge_places(lifetime), _CHANGE)  # right for odds, which have no unit
    family = lifetime._unwrapped()
    if not (places := edge_places(family)):
        return steps
    values = jax.tree.leaves(family)
    log_age = jnp.where(jnp.isfinite(log_age), log_age, 0.0)

    def cumulative_hazard(changes: Array) -> Array:
        moved = family._with(value + changes[i] for i, value in enumerate(values))
        with jax.numpy_rank_promotion("allow"):
            return safe_exp(moved._log_hazards(jnp.exp(log_age), log_age)[0])

    trials = np.eye(len(values))[places, None] * np.append(0.0, _TRIAL_STEPS)[:, None]
    found = jax.vmap(jax.vmap(cumulative_hazard))(jnp.asarray(trials))  # [place, trial, ...]
    before, after = found[:, :1], found[:, 1:]
    is_large = ~(jnp.abs(after - before) <= _CHANGE * jnp.where((before > 0) & (before < 1), before, 1.0))
    largest = jnp.asarray(_TRIAL_STEPS)[jnp.maximum(jnp.argmax(is_large, 1) - 1, 0)]
    chosen = jnp.where(is_large.any(1), largest, _CHANGE)
    return steps | dict(zip(places, chosen, strict=True))


def _extrapolated(value: Array, inside: Array, is_log: bool) -> Array:
    """The value, with the derivatives of the parabola through `inside`. What is infinite has none."""
    is_finite = jnp.abs(value) < -LOG_ZERO / 2
    if is_log:
        inside = jnp.exp(jnp.minimum(jnp.where(is_finite[None], inside - value[None], 0.0), 200.0))
    parabola = jnp.tensordot(_WEIGHTS, jnp.where(is_finite[None] & jnp.isfinite(inside), inside, 0.0), 1)
    change = parabola - lax.stop_gradient(parabola)
    return value + (jnp.log1p(change) if is_log else change)


def log_oldest(lifetime: Any, ages: Array) -> Array:
    """The log of the largest finite age, on the clock of the family inside the lifetime."""
    return jnp.max(lifetime._unstretched(jnp.log(jnp.max(ages, initial=0.0, where=jnp.isfinite(ages)))))
