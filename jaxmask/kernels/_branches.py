"""The log weight of each component's three branches in a term: up, already down, and failing now."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..lifetimes import Frail, Lifetime, base_of, for_terms, log_failed, log_zero, safe_exp
from ._blocks import ABSENT, AGED, DOWN_BEFORE, NOW, UP, WAS_UP, WILL_BE_DOWN, Terms
from ._components import Ages, StackedComponents, log_cumulative_at, log_hazards, log_within
from ._windows import WindowHazards, window_hazards

Branches = tuple[Array, Array, Array]


class Hazards(NamedTuple):
    """All that a term needs of a component, at a frailty of 1. Each array is [member, term]."""

    codes: Array
    log_cumulative: Array
    log_hazard: Array
    log_start: Array | None = None  # log H at the start of a span
    log_seen: Array | None = None
    window: WindowHazards | None = None

    def with_logs(
        self, change: Callable[[Array], Array], repeat: Callable[[Array], Array] = lambda own: own
    ) -> "Hazards":
        """With `change` on every log of a hazard, and `repeat` on the codes and flags."""
        return jax.tree.map(lambda own: (change if jnp.issubdtype(own.dtype, jnp.floating) else repeat)(own), self)


def hazards_in(
    stacked: StackedComponents, terms: Terms, ages: Ages, family: Lifetime, places: np.ndarray | slice
) -> Hazards:
    components, codes = np.arange(stacked.size)[places], terms.codes[places]
    plain = base_of(family) if isinstance(family, Frail) else family
    own = for_terms(plain, terms.covariates, None if terms.reports is None else terms.reports[places])
    log_cumulative, log_hazard = log_hazards(own, components, ages)
    if stacked.tilt is not None:
        log_hazard += stacked.tilt[places][:, None]
    at = lambda age: None if age is None else log_cumulative_at(own, components, age, terms.time)  # noqa: E731
    found = Hazards(codes, log_cumulative, log_hazard, at(terms.lower), at(terms.seen))
    if terms.windows is not None and terms.lower is None:
        windows, unweighted = (
            jax.tree.map(lambda end: end[places], terms.windows),
            for_terms(plain, terms.covariates, None),
        )
        found = found._replace(
            window=window_hazards(unweighted, components, codes, windows, ages, terms.time, stacked.has_frailty)
        )
    return jax.tree.map(lambda own: jnp.broadcast_to(own, codes.shape), found)


def branches(hazards: Hazards, tilt: Array | None = None) -> Branches:
    codes, log_cumulative, log_hazard, log_start, log_seen, window = hazards
    has = lambda bit: codes & bit != 0  # noqa: E731
    cumulative = safe_exp(log_cumulative)
    if log_start is None:
        down, now = log_failed(log_cumulative), log_hazard - cumulative
    else:
        down, now = log_failed(log_start), log_within(log_start, log_cumulative)
    up, absent, is_apart = -cumulative, 0.0, has(AGED)
    if log_seen is not None:
        up = jnp.where(has(WILL_BE_DOWN), log_within(log_cumulative, log_seen), up)
        down = jnp.where(has(WAS_UP), log_within(log_seen, log_cumulative), down)
    if window is not None:
        reached = jnp.where(log_cumulative < window.log_end, log_cumulative, window.log_end)
        down = jnp.where(window.applies, log_within(window.log_start, reached), down)
        now, is_apart = jnp.where(window.is_open, now, log_zero()), is_apart & ~window.applies
        if log_seen is not None:
            begun = jnp.maximum(log_cumulative, window.log_start)
            up = jnp.where(window.applies, log_within(begun, window.log_end), up)
        if window.is_dated is not None and window.log_hazard is not None:
            absent = jnp.where(window.is_dated, window.log_hazard - safe_exp(window.log_end), 0.0)
            down = jnp.where(window.is_dated, absent, down)
    if tilt is not None:
        down += tilt[:, None]
    return (
        jnp.where(has(ABSENT), absent, jnp.where(has(UP), up, log_zero())),
        jnp.where(is_apart, 0.0, jnp.where(has(DOWN_BEFORE), down, log_zero())),
        jnp.where(has(NOW), now, log_zero()),
    )
