"""The chance of any event that the kernels can state, for predictions. No derivatives pass through it."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from .._compiling import compiled
from ..kernels import (
    NOW,
    Ages,
    Kind,
    Routes,
    StackedComponents,
    System,
    Terms,
    Windows,
    find_mesh,
    inner_ends,
    log_values,
    routes_through,
    with_jumps,
)
from ..lifetimes import LOG_ZERO
from ..model import Model, joint_lifetimes
from ._batches import term_cost, working_set


class Events(NamedTuple):
    """Each array has the events on its last axis."""

    lower: np.ndarray  # equal to `time` for an instant
    time: np.ndarray
    codes: np.ndarray  # [component, event]
    outcome: np.ndarray
    structure: np.ndarray
    covariates: Any = None
    reports: np.ndarray | None = None
    seen: np.ndarray | None = None
    windows: Windows | None = None

    def take(self, index: np.ndarray) -> "Events":
        return jax.tree.map(lambda column: column[..., index], self)

    def by_cause(self) -> tuple["Events", np.ndarray, np.ndarray]:
        """Each failure once for every component that can cause it, with the event and the cause of each."""
        event, cause = np.nonzero((self.codes & NOW).T)
        parts = self.take(event)
        codes = parts.codes & ~np.uint8(NOW)
        codes[cause, np.arange(len(cause))] |= NOW
        return parts._replace(codes=codes), event, cause


def log_chances(model: Model, system: System, events: Events) -> np.ndarray:
    """For a failure at an instant, the log of its density. Blocks have one length, so nothing compiles twice."""
    diagram = None if system.is_series and events.seen is events.windows is None else system.diagram
    routes, found = None if diagram is None else routes_through(diagram), np.empty(len(events.time))
    for kind, is_own in ((Kind.INSTANT, events.lower == events.time), (Kind.INTEGRAL, events.lower < events.time)):
        chosen = np.flatnonzero(is_own)
        length = max(8, working_set() // (8 * term_cost(kind, len(system.names), routes)) // 8 * 8)
        for at in range(0, len(chosen), length):
            places = chosen[at : at + length]
            own = events.take(places[np.minimum(np.arange(length), len(places) - 1)])
            terms = Terms(
                time=own.time,
                log_time=np.log(own.time),
                lower=own.lower if kind is Kind.INTEGRAL else None,
                counts=np.ones(length),
                codes=own.codes.astype(np.uint8),
                outcome=own.outcome.astype(np.int8),
                root=None if diagram is None else diagram.roots[own.structure],
                covariates=own.covariates,
                reports=own.reports,
                seen=own.seen,
                windows=own.windows,
            )
            terms = with_jumps(terms, inner_ends(terms) and len(system.names))
            logs = compiled(_block, is_small=True)(joint_lifetimes(model), terms, routes)
            found[places] = np.asarray(logs)[: len(places)]
    return np.where(found < LOG_ZERO / 2, -np.inf, found)


def _block(lifetimes: tuple, terms: Terms, routes: Routes) -> Array:
    stacked = StackedComponents.of(lifetimes)
    if terms.lower is None:
        return log_values(stacked, terms, routes, Ages(terms.time, terms.log_time))
    return find_mesh(stacked, terms, routes).log_total
