"""The arrays that the kernels take, and the codes in which a term speaks of each component."""

import enum
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from ..structure import (
    DOWN,
    FAILS,
    WORKS,
    Diagram,
    Structure,
    failure_diagram,
    interval_diagram,
    is_parallel_system,
    is_series_system,
)
from ._layers import Layers
from ._paths import Effort, Paths

_ALIGNMENT = 64
_OF_A_FRAILTY = Effort(16)  # less than the number of its nodes, which share much of their work
# How a kernel goes through a diagram. None stands for the closed form of a series system.
Routes = Paths | Layers | None


class Kind(enum.IntEnum):
    HAZARDS = 0  # one instant of a series system, in closed form
    INSTANT = 1  # one instant, through the failure diagram
    SPAN = 2  # a failure in an interval with nothing known of components, through the interval diagram
    INTEGRAL = 3  # any other failure in an interval, by quadrature
    FIXED_RULE = 4  # the same by a short, fixed rule, which only serves to find a start


class Windows(NamedTuple):
    """The ages between which components are known to have failed, as [..., component, term].

    `upper` is 0 where nothing is known, and equal to `lower` where the age itself is.
    """

    lower: Any
    upper: Any


class Terms(NamedTuple):
    """Terms of one kind, along the last axis. Padding has a count of 0."""

    time: Any
    log_time: Any
    lower: Any  # None for instants
    counts: Any
    codes: Any  # [..., component, term]
    outcome: Any
    root: Any  # the node at which the term enters its diagram; None without one
    covariates: Any = None  # [..., column, term], or `Steps`
    reports: Any = None  # [..., component, term]: see `Reporting.reports`
    seen: Any = None  # the age of which the codes WAS_UP and WILL_BE_DOWN speak
    cell: Any = None  # a number that the terms of a block share if they differ only in their candidate causes
    windows: Any = None  # they hold for the components that the codes show to have failed
    jumps: Any = None  # [..., jump, term]: rising ages from `lower` to `time`, at which the density may jump


class Blocks(NamedTuple):
    """All that the likelihood needs of the data."""

    terms: dict[Kind, Terms]  # each array is [..., block, term]
    routes: dict[Kind, Routes]

    @property
    def sets(self) -> int:
        """How many data sets there are, where they are the first axis."""
        return len(next(iter(self.terms.values())).time)

    def take(self, sets: Any) -> "Blocks":
        return Blocks(jax.tree.map(lambda x: x[sets], self.terms), self.routes)


class System(NamedTuple):
    names: tuple[str, ...]
    structures: tuple[Structure, ...]  # those that the rows use
    outcomes: tuple[int, ...] = (DOWN, WORKS, FAILS)  # all that a term at an instant may have
    shares_intervals: bool = False  # whether it is faster to integrate by cell; no result depends on it
    has_frailty: bool = False  # likewise: it only sizes the work

    @property
    def is_series(self) -> bool:
        return all(is_series_system(structure) for structure in self.structures)

    @property
    def is_parallel(self) -> bool:
        return all(is_parallel_system(structure) for structure in self.structures)

    @property
    def diagram(self) -> Diagram:
        return failure_diagram(self.structures, self.names)

    @property
    def members(self) -> np.ndarray:
        """[component, structure] flags."""
        return np.array([np.isin(self.names, structure.components) for structure in self.structures]).T

    def diagram_of(self, kind: Kind) -> Diagram | None:
        if kind is Kind.SPAN:
            return interval_diagram(self.structures, self.names)
        is_closed_form = kind is Kind.HAZARDS or (kind is Kind.INTEGRAL and self.is_series)
        return None if is_closed_form else self.diagram

    def takes_windows(self, kind: Kind) -> bool:
        """In series the window of a cause is the system's own, but one that is found down may have lost several."""
        return kind is Kind.INSTANT or (kind is Kind.INTEGRAL and not self.is_series)

    def with_routes(self, terms: dict[Kind, Terms]) -> Blocks:
        return Blocks(terms, {kind: self.routes_of(kind) for kind in terms})

    def routes_of(self, kind: Kind) -> Routes:
        diagram = self.diagram_of(kind)
        if diagram is None:
            return None
        routes = routes_through(diagram, self.outcomes if kind is Kind.INSTANT else (FAILS,))
        return routes._replace(effort=_OF_A_FRAILTY) if self.has_frailty else routes


def routes_through(diagram: Diagram, outcomes: tuple[int, ...] = (DOWN, WORKS, FAILS)) -> Paths | Layers:
    return Paths.of(diagram, outcomes) or Layers(diagram.children)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An empty array that JAX can use on a CPU without a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _ALIGNMENT, np.uint8)
    return room[-room.ctypes.data % _ALIGNMENT :][:size].view(dtype).reshape(shape)


# These three open the branches of a diagram: up, already down, and failing now.
UP, DOWN_BEFORE, NOW = 1, 2, 4
ABSENT = 8  # not part of this row's system: up, with weight 1
AGED = 16  # failed at a known age, whose density is a term of its own: down, with weight 1
# Predictions also ask about other ages than the one at which a component was seen.
WAS_UP, WILL_BE_DOWN = 32, 64


def state_codes(candidate: Any, failed: Any, working: Any, is_series: bool) -> Any:
    """From [component, term] flags, in NumPy or JAX."""
    now = candidate & ~working
    if is_series:  # the first failure is the fatal one, so a component that is down is the cause
        now = now & (failed | ~failed.any(0, keepdims=True))
    return ~failed * np.uint8(UP) + ~working * np.uint8(DOWN_BEFORE) + now * np.uint8(NOW)
