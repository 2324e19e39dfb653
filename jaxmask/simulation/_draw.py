"""One sample of systems, as arrays of a fixed shape."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import numpy_rules
from .._arrival import ARRIVAL
from ..kernels import StackedComponents, Windows, fold
from ..lifetimes import FRAILTY, Lifetime, age_at_level, for_terms, log_frailty_at
from ..model import Model, dead_on_arrival, has_frailty, lifetimes_of
from ..structure import system_life
from ..table import EXACT, INTERVAL, LEFT, RIGHT
from ._conditions import covariates_of, step_starts
from ._design import Design
from ._masking import can_be_wrong, mask
from ._observation import Observation, has_inspections, mixture_shares, own_ends
from ._random import log_exponential, uniform
from ._stopping import ends_of_test, readouts_around

MOST_REDRAWS = 3000


class Records(NamedTuple):
    """The rows of a table. Flags are [component, system]."""

    status: Any
    lower: Any  # the start of the interval in which a failure was found
    time: Any  # the failure, the end of its interval, or the end of observation; NaN if no system reached its entry
    entry: Any
    causes: Any
    failed: Any
    working: Any
    resolved: Any
    right_truncation: Any  # inf for a row that has none; None if no row can
    windows: Windows | None


class _Lives(NamedTuple):
    lives: Array
    life: Array
    entry: Array
    end: Array
    limit: Array | None  # of right truncation


@numpy_rules()
def draw_records(design: Design, size: int, key: Array) -> Records:
    # Each purpose has its own key, so designs that share a seed share their lifetimes.
    life_key, way_key, mask_key, examine_key, resolve_key = (jax.random.fold_in(key, purpose) for purpose in range(5))
    way = jnp.zeros(size, int)
    if len(design.ways) > 1:
        way = jnp.sum(uniform(way_key, (1, size)) >= jnp.cumsum(mixture_shares(design.observation))[:-1, None], 0)
    drawn = _entered(design, way, life_key)
    lots = lambda: uniform(jax.random.fold_in(key, 5), (size,))  # noqa: E731
    starts = step_starts(design.conditions, size)
    seen = [_observe(own, drawn, way == i, lots, starts) for i, own in enumerate(design.ways)]
    status, lower, time = (_pick(way, options) for options in zip(*seen, strict=True))

    has_failed = status != RIGHT
    is_down = drawn.lives <= jnp.where(has_failed, drawn.life, time)[None]
    is_cause = drawn.lives == drawn.life[None]
    causes, is_revealed = mask(design.masking, design.truth.structure, is_cause, is_down, drawn.life, mask_key)
    # Where diagnoses can be wrong, a single cause is in doubt too.
    is_in_doubt = has_failed if can_be_wrong(design.masking) else has_failed & (jnp.sum(causes, 0) > 1)
    is_resolved = is_in_doubt & _chosen(resolve_key, size, design.resolved)
    is_examined = ((is_revealed & has_failed) | _chosen(examine_key, size, design.examined))[None]
    windows = None
    if design.gives("examine_every"):
        each = [_windows(own, drawn, time) for own in design.ways]
        is_watched = _pick(way, [jnp.full(size, own.examine_every is not None) for own in design.ways])[None]
        ways = jnp.broadcast_to(way[None], is_down.shape)
        windows = jax.tree.map(
            lambda *ends: jnp.where(is_down & is_watched & (time > ARRIVAL)[None], _pick(ways, ends), 0.0), *each
        )
        is_examined |= is_watched
    time = jnp.where(_is_seen(drawn), time, jnp.nan)
    if dead_on_arrival(design.truth):
        time = jnp.maximum(time, ARRIVAL)
    return Records(
        status,
        lower,
        time,
        drawn.entry,
        causes & has_failed[None],
        is_down & is_examined,
        ~is_down & is_examined,
        is_cause & is_resolved[None],
        drawn.limit,
        windows,
    )


def _windows(observation: Observation, drawn: _Lives, end: Array) -> Windows:
    """The examinations on either side of each component's failure. The first is at entry, and the last at the end."""
    period, entry = 1.0 if observation.examine_every is None else observation.examine_every, drawn.entry[None]
    periods = jnp.floor(jnp.minimum(drawn.lives, end[None]) / period)
    is_before_entry = drawn.lives <= entry
    return Windows(
        jnp.where(is_before_entry, 0.0, jnp.maximum(periods * period, entry)),
        jnp.where(is_before_entry, entry, jnp.minimum((periods + 1) * period, end[None])),
    )


def _chosen(key: Array, size: int, chance: Array) -> Array:
    """Most designs choose nobody, and random bits are the dearest part of a draw."""
    return lax.cond(chance > 0, lambda: uniform(key, (size,)) < chance, lambda: jnp.zeros(size, bool))


def _pick(way: Array, options: Any) -> Array:
    return lax.select_n(way.astype(jnp.int32), *options) if len(options) > 1 else options[0]


def _is_seen(drawn: _Lives) -> Array:
    has_entered = (drawn.entry == 0) | (drawn.entry < jnp.minimum(drawn.life, drawn.end))
    return has_entered if drawn.limit is None else has_entered & (drawn.life <= drawn.limit)


def _entered(design: Design, way: Array, key: Array) -> _Lives:
    """A system that ends before its entry, or outlives its right truncation, is never seen. Another takes its place."""
    levels = _levels(design, len(way), jax.random.fold_in(key, 0))
    if not design.gives("entry") and not design.gives("right_truncation"):
        return _lives(design, way, levels)
    constant = lax.stop_gradient(design)  # a loop of unknown length has no reverse derivative

    def redraw(state: tuple[dict, Array, Array]) -> tuple[dict, Array, Array]:
        levels, is_seen, attempt = state
        fresh = _levels(design, len(way), jax.random.fold_in(key, attempt))
        levels = jax.tree.map(lambda old, new: jnp.where(is_seen, old, new), levels, fresh)
        return levels, _is_seen(_lives(constant, way, levels)), attempt + 1

    is_open = lambda state: ~jnp.all(state[1]) & (state[2] < MOST_REDRAWS)  # noqa: E731
    return _lives(design, way, lax.while_loop(is_open, redraw, (levels, jnp.zeros(len(way), bool), jnp.array(0)))[0])


def _levels(design: Design, size: int, key: Array) -> dict[str, Array]:
    """The log H at which each component's life ends, and likewise for each age of the design that is drawn."""
    levels = {"lives": log_exponential(jax.random.fold_in(key, 0), (len(design.truth.components), size))}
    for purpose, name in enumerate(("entry", "censoring", "inspect_at", "right_truncation"), 1):
        if any(isinstance(getattr(own, name), Lifetime) for own in design.ways):
            levels[name] = log_exponential(jax.random.fold_in(key, purpose), (size,))
    if has_frailty(design.truth):
        levels["frailty"] = log_exponential(jax.random.fold_in(key, 5), (size,))
    return levels


def lives_at(model: Model, covariates: Any, log_level: Array, frailty_level: Array | None) -> Array:
    """[component, system]: the ages at which these log H are reached, under the frailty at its own level."""
    if frailty_level is not None:
        log_level = log_level - log_frailty_at(jnp.asarray(model.params[FRAILTY]), frailty_level)[None]
    return StackedComponents.of(lifetimes_of(model)).values(
        lambda family, own: age_at_level(for_terms(family, covariates, None), log_level[own])
    )


def _lives(design: Design, way: Array, levels: dict[str, Array]) -> _Lives:
    truth, size = design.truth, len(way)
    covariates = covariates_of(truth, design.conditions, size)
    lives = lives_at(truth, covariates, levels["lives"], levels.get("frailty"))

    def age(name: str, law: Any, otherwise: float) -> Array:
        if isinstance(law, Lifetime):
            return age_at_level(law, levels[name])
        return jnp.full(size, otherwise if law is None else law, float)

    def end(own: Observation) -> Array:
        return fold(jnp.minimum, jnp.stack([age(name, law, np.inf) for name, law in own_ends(own).items()]))

    entry = _pick(way, [age("entry", own.entry, 0.0) for own in design.ways])
    life = system_life(truth.structure, dict(zip(truth.components, lives, strict=True)), jnp)
    ends, limit = _pick(way, [end(own) for own in design.ways]), None
    if design.gives("right_truncation"):
        limit = _pick(way, [age("right_truncation", own.right_truncation, np.inf) for own in design.ways])
    return _Lives(lives, life, entry, ends if limit is None else jnp.minimum(ends, limit), limit)


def _observe(
    observation: Observation, drawn: _Lives, is_own: Array, lots: Callable[[], Array], starts: np.ndarray | None
) -> tuple[Array, Array, Array]:
    """Status, lower and time."""
    lower, found = readouts_around(observation, drawn.life)
    if starts is not None and has_inspections(observation):  # each change of stress is an inspection too
        is_past = starts < drawn.life[:, None]
        lower = jnp.maximum(lower, jnp.where(is_past, starts, 0.0).max(1))
        found = jnp.minimum(found, jnp.where(is_past, np.inf, starts).min(1))
    end = ends_of_test(observation, drawn.life, found, drawn.end, is_own, lots)
    has_failed = drawn.life <= end
    kind = jnp.where(lower > 0, INTERVAL, LEFT) if has_inspections(observation) else EXACT
    return (
        jnp.where(has_failed, kind, RIGHT),
        jnp.maximum(lower, drawn.entry),
        jnp.where(has_failed, jnp.minimum(found, end), end),
    )
