"""A system's own lifetime distribution, from the kernels of the likelihood."""

from collections.abc import Callable, Sequence
from functools import partial, wraps

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrival import ARRIVAL
from ..lifetimes import (
    FIRST_LOG_AGES,
    LOG_ZERO,
    Frail,
    Lifetime,
    base_of,
    breaks_of,
    can_be_dead_on_arrival,
    hazard_of,
    hazards_from_tail,
    initial_hazard,
    log_age_at,
    log_failed,
    log_oldest,
    mean_over_frailty,
    resolving_ages,
    safe_exp,
    threshold_of,
    with_edge_derivatives,
)
from ..structure import DOWN, FAILS, WORKS, Structure, failure_diagram, is_series_system
from ._blocks import DOWN_BEFORE, NOW, UP, Terms, routes_through
from ._components import Ages, StackedComponents, log_hazards
from ._terms import log_values

SYSTEM = -1
_LOG_LEVELS = np.array([-36, -27, -20, -14, -10, -7, -5, -3, -2, -1, 0, 0.8, 1.5, 2.1, 2.7, 3.2, 3.7, 4.3, 5, 5.7, 6.3])
_OLDEST = 1e150

Prediction = Callable[..., Array]  # of a structure, its lifetimes and further arrays


def _logs(structure: Structure, lifetimes: Sequence[Lifetime], log_age: Array) -> Array:
    """log R, log F and log f, on the first axis: Guo et al. (5)-(7) in series, and (15)-(17) in parallel."""
    diagram = failure_diagram((structure,), structure.components)
    outcome = np.repeat([WORKS, DOWN, FAILS], log_age.size)
    codes = np.tile(np.where(outcome == FAILS, NOW, 0) | UP | DOWN_BEFORE, (len(lifetimes), 1))
    terms = Terms(None, None, None, None, codes, outcome, np.full(len(outcome), diagram.roots[0]))
    # XLA would move the copies of a single age through a long formula one step at a time, and log an error.
    ages = lax.optimization_barrier(jnp.tile(log_age.ravel(), 3))
    stacked, routes = StackedComponents.of(lifetimes), jax.tree.map(jnp.asarray, routes_through(diagram))
    return log_values(stacked, terms, routes, Ages(jnp.exp(ages), ages)).reshape(3, *log_age.shape)


def _prediction(gives_ages: bool = False) -> Callable[[Prediction], Prediction]:
    """Compiles a function that takes ages, or gives them, with one-sided derivatives at an edge."""

    def decorate(function: Prediction) -> Prediction:
        @partial(jax.jit, static_argnums=0)
        @wraps(function)
        def compiled(structure: Structure, lifetimes: Sequence[Lifetime], *arguments: Array) -> Array:
            evaluate = jax.jit(lambda lives, own: function(structure, lives, *own))

            def log_ages(lives: Sequence[Lifetime], own: tuple[Array, ...]) -> list[Array]:
                ages = evaluate(lives, own) if gives_ages else own[0]
                return [log_oldest(life, ages) for life in lives]

            return with_edge_derivatives(evaluate, lifetimes, arguments, log_ages)

        return compiled

    return decorate


@_prediction()
def system_reliability(structure: Structure, lifetimes: Sequence[Lifetime], t: Array) -> Array:
    t = jnp.where(t == 0, ARRIVAL, t) if any(map(can_be_dead_on_arrival, lifetimes)) else t
    return jnp.where(t <= 0, 1.0, jnp.exp(_logs(structure, lifetimes, jnp.log(jnp.where(t <= 0, 1.0, t)))[0]))


def _system_hazards(structure: Structure, lifetimes: Sequence[Lifetime], log_age: Array) -> tuple[Array, Array]:
    working, failed, density = _logs(structure, lifetimes, log_age)
    return hazards_from_tail(jnp.where(working < failed, working, failed), working < failed, density)


@_prediction(gives_ages=True)
def system_age_at(structure: Structure, lifetimes: Sequence[Lifetime], log_level: Array) -> Array:
    ages = jnp.exp(log_age_at(partial(_system_hazards, structure, lifetimes), log_level))
    return jnp.where(ages <= ARRIVAL, 0.0, ages) if any(map(can_be_dead_on_arrival, lifetimes)) else ages


@_prediction()
def system_hazard(structure: Structure, lifetimes: Sequence[Lifetime], t: Array) -> Array:
    """At age 0 it is the limit from above."""
    if is_series_system(structure) and not isinstance(lifetimes[0], Frail):
        return sum(hazard_of(life, t) for life in lifetimes)  # pyright: ignore[reportReturnType]
    log_age = jnp.append(jnp.log(jnp.where(t <= 0, 1.0, t)), FIRST_LOG_AGES)
    log_hazard, first = jnp.split(_system_hazards(structure, lifetimes, log_age)[1], [t.size])
    return jnp.where(t == 0, initial_hazard(first), jnp.where(t < 0, 0.0, jnp.exp(log_hazard).reshape(t.shape)))


@_prediction(gives_ages=True)
def system_mean_life(structure: Structure, lifetimes: Sequence[Lifetime]) -> Array:
    return jnp.exp(log_mean_life(structure, lifetimes, jnp.asarray(SYSTEM)))


def _component_hazards(lifetimes: Sequence[Lifetime], log_age: Array) -> tuple[Array, Array]:
    ages, numbers = Ages(jnp.exp(log_age), log_age), np.arange(len(lifetimes))
    return StackedComponents.of(lifetimes).values(lambda family, places: log_hazards(family, numbers[places], ages))


def hazards_of(structure: Structure, lifetimes: Sequence[Lifetime], part: Array, log_age: Array) -> tuple[Array, Array]:
    """log H and log h of component number `part`, or of the system for SYSTEM. One program serves them all."""
    own, size = _component_hazards(lifetimes, log_age), len(structure.components)
    if is_series_system(structure) and isinstance(lifetimes[0], Frail):
        inside = _component_hazards([base_of(life) for life in lifetimes[:size]], log_age)  # pyright: ignore[reportArgumentType]
        whole = mean_over_frailty(lifetimes[0].variance, *(jax.nn.logsumexp(curve, 0) for curve in inside))
    elif is_series_system(structure):
        whole = [jax.nn.logsumexp(curve[:size], 0) for curve in own]
    else:
        whole = _system_hazards(structure, lifetimes[:size], log_age)
    log_cumulative, log_hazard = (jnp.vstack(pair)[part] for pair in zip(own, whole, strict=True))
    return log_cumulative, log_hazard


def with_breaks(marks: Array, lifetimes: Sequence[Lifetime]) -> Array:
    """Adds the ages at which a hazard jumps. After failures on arrival R is below 1 before the first mark too."""
    ages = jnp.append(marks, jnp.array([age for life in lifetimes for age in breaks_of(life)]))
    if not any(map(can_be_dead_on_arrival, lifetimes)):
        return ages
    return jnp.append(ages, jnp.min(jnp.where(ages > ARRIVAL, ages, jnp.inf)) * np.exp([-3, -8, -16, -30]))


def log_mean_life(structure: Structure, lifetimes: Sequence[Lifetime], part: Array) -> Array:
    """The integral of R, by a Gauss rule between ages so close that every component's curve is smooth."""

    def marks(family: Lifetime, _: object) -> Array:
        threshold = threshold_of(family)
        levels = jnp.tile(_LOG_LEVELS, (len(jax.tree.leaves(family)[0]), 1))
        # The marks move with a threshold, or the derivative would meet an infinite density.
        return resolving_ages(lax.stop_gradient(family), levels) + threshold - lax.stop_gradient(threshold)

    ages = with_breaks(StackedComponents.of(lifetimes).by_population().values(marks), lifetimes)
    ages = jnp.pad(ages, (0, -len(ages) % len(lifetimes)), "edge")
    edges = jnp.sort(jnp.log(jnp.where(ages < _OLDEST, jnp.where(ages > 1 / _OLDEST, ages, 1 / _OLDEST), _OLDEST)))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    halves = jnp.diff(edges, append=edges[-1:])[:, None] / 2  # the last panel is only the last mark

    def integrate(panels: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        log_cumulative, log_hazard = hazards_of(structure, lifetimes, part, log_age := panels[0])
        mass = jnp.exp(log_age - safe_exp(log_cumulative))
        return panels[1] @ mass, mass[-1], safe_exp(log_hazard[-1] + log_age[-1])

    rule = (edges[:, None] + halves * (nodes[None] + 1), halves * weights[None])
    sums, masses, powers = lax.map(integrate, tuple(x.reshape(len(lifetimes), -1) for x in rule))
    total, mass, power = jnp.exp(edges[0]) + jnp.sum(sums), masses[-1], powers[-1]
    # Beyond the last mark R is taken to fall as a power of the age, which may be too slow for any mean.
    return jnp.log(total + jnp.where(mass < 1e-15 * total, 0.0, jnp.where(power > 1, mass / (power - 1), jnp.inf)))


def importances(structure: Structure, lifetimes: Sequence[Lifetime], log_age: Array) -> tuple[Array, Array]:
    """By component, the chance that it is critical, and that it is both down and critical in a system that is down."""
    size = len(lifetimes)
    diagram = failure_diagram((structure,), structure.components)
    log_cumulative = jnp.tile(_component_hazards(lifetimes, log_age[None])[0], (1, size + 1))
    weights = -safe_exp(log_cumulative), log_failed(log_cumulative), jnp.where(np.eye(size, size + 1), 0.0, LOG_ZERO)
    root, outcome = jnp.full(size + 1, diagram.roots[0]), jnp.asarray(np.repeat([FAILS, DOWN], [size, 1]))
    logs = jax.tree.map(jnp.asarray, routes_through(diagram)).total(jnp.stack(weights), root, outcome)[0]
    criticality = jnp.exp(logs[:-1] + weights[1][:, 0] - logs[-1])
    return jnp.exp(logs[:-1]), jnp.where(logs[-1] > LOG_ZERO / 2, criticality, jnp.nan)
