"""Formulas that integrate the reliability: the remaining life of a used system, and the cost of planned replacement."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels import StackedComponents, hazards_of, with_breaks
from ..lifetimes import LOG_ZERO, log_age_at, log_one_minus_exp, resolving_ages, safe_exp, threshold_of
from ._arrangement import Arrangement

Curve = Callable[[Array], tuple[Array, Array]]  # from log age to log H and log h

AGE, COST, LEAST_RATIO, LAST_RATIO = range(4)  # what `log_replacement` can give
_LAST_LEVEL = np.log(np.log(1e6))  # a replacement that one system in a million lives to see saves nothing
_LEVELS = np.concatenate([[-36, -27, -20, -16], np.arange(-13, -4), np.arange(-4, 6.4, 0.4), [_LAST_LEVEL]])
_COMPONENT_LEVELS = np.array([-36, -20, -12, -8, -5, -3, -2, -1, 0, 0.8, 1.5, 2.1, 2.7, 3.4])
_FARTHEST = np.log(1e150)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_BISECTIONS = 45
_STEP = 1e-5  # in log age


def curve_of(arrangement: Arrangement, lifetimes: tuple, part: Array) -> Curve:
    return partial(hazards_of, arrangement.structure, lifetimes, part)


def log_remaining_quantile(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    """Settings: a share, and the age reached. H must rise from there by -log(1 - share)."""
    curve, log_given = curve_of(arrangement, lifetimes, part), jnp.log(setting[1:])
    log_age = log_age_at(curve, jnp.logaddexp(curve(log_given)[0], jnp.log(-jnp.log1p(-setting[:1]))))
    return (log_age + log_one_minus_exp(log_age - log_given))[0]


def log_remaining_mean(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    """The integral of R(t) / R(given) beyond the age given, which is the one setting."""
    curve, given = curve_of(arrangement, lifetimes, part), setting[0]
    log_spent = curve(jnp.log(setting))[0]
    ages = jnp.append(jnp.exp(log_age_at(curve, jnp.logaddexp(log_spent, _LEVELS))), _component_marks(lifetimes))
    edges = lax.stop_gradient(jnp.log(jnp.maximum(ages - given, 1e-15 * given)))

    def from_given(log_since: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = curve(jnp.logaddexp(jnp.log(given), log_since))
        return safe_exp(log_cumulative) - safe_exp(log_spent), log_hazard

    return jnp.log(_Integral.of(from_given, edges, len(lifetimes)).total)


def _component_marks(lifetimes: tuple) -> Array:
    """Ages between which each component's curve is smooth. The system's own levels could step over a sharp rise."""
    fixed = lax.stop_gradient(lifetimes)
    levels = lambda family: jnp.tile(_COMPONENT_LEVELS, (len(jax.tree.leaves(family)[0]), 1))  # noqa: E731
    marks = StackedComponents.of(fixed).by_population().values(lambda own, _: resolving_ages(own, levels(own)))
    return with_breaks(marks, fixed)


class _Integral(NamedTuple):
    """Of a reliability, by a Gauss rule in log time between each two edges."""

    edges: Array  # in order
    hazard: Array  # the cumulative one, at each edge
    before: Array  # the integral up to each edge
    after: Array  # and beyond it

    @staticmethod
    def of(curve: Curve, edges: Array, chunks: int) -> "_Integral":
        """Here `curve` gives H itself, and log h."""
        edges = jnp.where(edges < _FARTHEST, jnp.where(edges > -_FARTHEST, edges, -_FARTHEST), _FARTHEST)
        edges = jnp.sort(jnp.pad(edges, (0, -len(edges) % chunks), "edge"))
        ends = jnp.stack([edges, jnp.append(edges[1:], edges[-1])], -1)
        found = lax.map(lambda own: _panels(curve, own[:, 0], own[:, 1]), ends[:, ::-1].reshape(chunks, -1, 2))
        panels, hazard, log_rate = (own.ravel() for own in found)
        panels, first = -panels, jnp.exp(edges[:1])
        # Beyond the last edge R is taken to fall as a power of the age, which may be too slow for any mean.
        mass, power = jnp.exp(edges[-1] - hazard[-1]), safe_exp(log_rate[-1] + edges[-1])
        is_spent = mass < 1e-30 * jnp.sum(panels)
        tail = jnp.where(is_spent, 0.0, jnp.where(power > 1, mass / jnp.where(power > 1, power - 1, 1.0), jnp.inf))
        return _Integral(
            edges, hazard, jnp.cumsum(jnp.append(first, panels[:-1])), jnp.cumsum(panels[::-1])[::-1] + tail
        )

    @property
    def total(self) -> Array:
        return self.before[0] + self.after[0]


def _panels(curve: Curve, start: Array, end: Array) -> tuple[Array, Array, Array]:
    """The integral of R from each log time `start` to its `end`, which may lie before it; and the curve at the end."""
    half = (end - start)[:, None] / 2
    places = start[:, None] + half * np.append(_NODES + 1, 2)[None]
    hazard, log_rate = (own.reshape(places.shape) for own in curve(places.ravel()))
    return half[:, 0] * (jnp.exp(places - hazard)[:, :-1] @ _WEIGHTS), hazard[:, -1], log_rate[:, -1]


def log_replacement(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    """Barlow and Hunter's age replacement. Settings: what to give, r = planned cost / cost of a failure, and that cost.

    Replacing at age a costs (r + (1 - r) F(a)) / M(a) failures for each unit of time, where M is the integral of R.
    That beats running to failure just where the mean remaining life m(a) is below (1 - r) times the mean life. So the
    ratio m(a) / m(0), at its least and at the last age, tells whether replacement pays. Where it does not, AGE is
    the last age or a mere local best: it stays finite for the searches of an interval.
    """
    what, share, failure_cost = setting

    def cumulative(lives: tuple, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = curve_of(arrangement, lives, part)(log_age)
        return safe_exp(log_cumulative), log_hazard

    def log_cost(hazard: Array, in_service: Array) -> Array:
        return jnp.log(share - (1 - share) * jnp.expm1(-hazard)) - jnp.log(in_service)

    own_marks = log_age_at(curve_of(arrangement, lifetimes, part), jnp.asarray(_LEVELS))
    last = jnp.where(own_marks[-1] < _FARTHEST, own_marks[-1], _FARTHEST)
    edges = jnp.append(own_marks, jnp.log(_component_marks(lifetimes)))
    grid = _Integral.of(partial(cumulative, lifetimes), edges, len(lifetimes))
    best = jnp.argmin(jnp.where(grid.edges <= last, log_cost(grid.hazard, grid.before), jnp.inf))

    def slope_and_cost(lives: tuple, grid: _Integral, log_ages: Array) -> tuple[Array, Array]:
        """Near the best edge. The first has the sign of the cost's slope: log((1 - r) h / cost)."""
        more, hazard, log_rate = _panels(partial(cumulative, lives), grid.edges[best] + 0 * log_ages, log_ages)
        cost = log_cost(hazard, grid.before[best] + more)
        return jnp.log1p(-share) + jnp.maximum(log_rate, LOG_ZERO) - cost, cost

    fixed = lax.stop_gradient((lifetimes, grid))
    log_age = _bisected(lambda y: slope_and_cost(*fixed, y[None])[0][0], fixed[1].edges, best, lax.stop_gradient(last))
    # The best age may be where a hazard starts with a jump, and then it moves with that threshold.
    for life in lifetimes:
        threshold = jnp.log(jnp.maximum(threshold_of(life), 1e-300))
        log_age = jnp.where(jnp.abs(log_age - threshold) < 1e-9, threshold - 1e-12, log_age)

    def newton_step(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """It changes no digit, and gives the root its first and second derivatives."""
        (before, slope, after), costs = slope_and_cost(lifetimes, grid, state[0] + _STEP * np.array([-1, 0, 1]))
        is_smooth = (after > before) & (after - before < 0.1) & (jnp.abs(slope) < 0.05 * (after - before))
        step = -slope * 2 * _STEP / lax.stop_gradient(jnp.where(is_smooth, after - before, 1.0))
        return state[0] + jnp.where(is_smooth, step, 0.0), costs[1]

    log_age, cost = lax.fori_loop(0, 2, newton_step, (log_age, jnp.zeros(())))
    has_mean = jnp.isfinite(grid.total)
    log_mean = jnp.log(jnp.where(has_mean, grid.total, 1.0))
    is_candidate = grid.edges <= last
    # Since m(a) > m(0) - a, no age below r m(0) can pay. Its ratio is near 1 whatever the parameters, and is raised so
    # that the least one keeps a slope.
    too_young = jnp.maximum(jnp.log(share) + log_mean - grid.edges, 0)
    ratios = jnp.log(jnp.where(is_candidate & has_mean, grid.after, 1.0)) + grid.hazard - log_mean + too_young**2
    ratios = jnp.where(has_mean, ratios, 0.0)
    answers = [
        jnp.where(log_age > last - 1e-9, last, log_age),
        jnp.where(has_mean, jnp.log(failure_cost) + jnp.minimum(cost, -log_mean), -jnp.inf),
        ratios[jnp.argmin(jnp.where(is_candidate, ratios, jnp.inf))],
        ratios[jnp.argmin(jnp.abs(grid.edges - last))],
    ]
    return jnp.stack(answers)[what.astype(int)]


def _bisected(slope: Callable[[Array], Array], edges: Array, best: Array, last: Array) -> Array:
    """Where the slope turns upward, between the edges on either side of the best one."""
    middle = edges[best]
    low = jnp.max(jnp.where(edges < middle - 1e-6, edges, edges[0] - 1))
    high = jnp.min(jnp.where(edges > middle + 1e-6, edges, jnp.inf))

    def halve(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        low, y, high = state
        is_rising = slope(y) > 0
        low, high = jnp.where(is_rising, low, y), jnp.where(is_rising, y, high)
        return low, (low + high) / 2, high

    return lax.fori_loop(0, _BISECTIONS, halve, (low, middle, jnp.minimum(high, last)))[0]


def log_stretched(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    """For a curve whose ages are all stretched until H is a given H0 at age 1.

    Settings: log H0, then 0 and a log age for the log of H there, or 1 and a log H for the log age at which it is met.
    """
    curve = curve_of(arrangement, lifetimes, part)
    unit, met = log_age_at(curve, jnp.stack([setting[0], jnp.where(setting[1] > 0, setting[2], setting[0])]))
    return jnp.where(setting[1] > 0, met - unit, curve(unit[None] + setting[2])[0][0])
