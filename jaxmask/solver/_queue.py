"""Runs on many data sets as one JAX program: `vmap` over lanes that fit in cache, fed from a queue."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import take, with_flagged_rows
from ..kernels import Blocks, evaluated_at_once, in_single_precision, is_single_precision
from ..likelihood import Derivatives, term_cost, working_set
from ._coordinates import Coordinates
from ._lbfgs import lbfgs
from ._newton import RUNNING, Progress, Run, from_table, newton
from ._objective import Objective
from ._penalty import Penalty

MOST_STEPS, MOST_WARM_STEPS = 250, 30
_RUNS_PER_LANE = 24
_LEAST_LANES = 16  # a Newton step costs about the same for one lane as for this many


class Lanes(NamedTuple):
    """The shape of a queue."""

    total: int
    abreast: int  # how many of them are evaluated at a time
    capacity: int  # in runs

    @staticmethod
    def of(size: int, blocks: Blocks, sets: int | None = None) -> "Lanes":
        """For `size` coordinates, and these shapes of data. Without `sets`, for as many as suit the device."""
        room, terms = working_set(), sum(int(np.prod(own.time.shape[1:])) for own in blocks.terms.values())
        numbers = max(_block_costs(blocks)) // (2 if is_single_precision(blocks) else 1)
        fitting = min(room // (numbers + size**2), room // 64, sets or room)
        abreast = (fitting // 8 * 8 or fitting) if fitting >= 4 else 1
        most = sets or min(8 * room // terms, 32 * room // size**2)
        count = abreast * max(1, min(_LEAST_LANES, most) // abreast)
        return Lanes(count, abreast, max(min(most, _RUNS_PER_LANE * count), count))

    @staticmethod
    def of_one_set(size: int, blocks: Blocks) -> "Lanes":
        """Its first run is alone, so runs go side by side only where each evaluation is cheap."""
        capacity = int(np.clip(2**16 // size**2, 1, 64))
        abreast = min(8, capacity) if work_of(blocks) + size**2 <= working_set() // 16 else 1
        return Lanes(abreast, abreast, capacity)


def _block_costs(blocks: Blocks) -> list[int]:
    return [
        term_cost(kind, own.codes.shape[-2], blocks.routes[kind]) * evaluated_at_once(own)
        for kind, own in blocks.terms.items()
    ]


def work_of(blocks: Blocks) -> int:
    """A measure of what one evaluation of one data set costs."""
    return sum(cost * own.time.shape[1] for cost, own in zip(_block_costs(blocks), blocks.terms.values(), strict=True))


def advance_queue(
    objective: Objective,
    lanes: Lanes,
    table: Array,
    length: Array,
    blocks: Blocks,
    sets: Array,
    is_free: Array,
    budget: Array,
    order: Array | None = None,
    penalty: Penalty | None = None,
    box: Array | None = None,
) -> Array:
    """As `newton`. `sets` has the place in `blocks` of each run's data, and in `box` if that has one for each set."""

    def one(x: Array, terms: Any) -> Derivatives:
        found = objective(x, Blocks(terms, blocks.routes))
        return found if penalty is None else penalty.added_to(found, x)

    def together(x: Array, terms: Any) -> Derivatives:
        if lanes.abreast > 1:
            return jax.vmap(one, (0, None))(x, take(terms, 0)) if blocks.sets == 1 else jax.vmap(one)(x, terms)
        return jax.tree.map(lambda result: result[None], one(x[0], take(terms, 0)))

    def data(rows: Array) -> Any:
        own = sets.at[jnp.where(rows < len(table), rows, 0)].get(mode="clip")
        return jax.tree.map(lambda a: a if len(a) == 1 else a.at[own].get(mode="clip"), blocks.terms)

    def unless_idle(rows: Array, x: Array) -> Derivatives:
        nothing = lambda x, _: (x[:, 0], x, x[:, None] * x[..., None])  # noqa: E731
        return lax.cond(jnp.any(rows < len(table)), together, nothing, x, data(rows))

    def evaluate(rows: Array, x: Array) -> Derivatives:
        if lanes.total == lanes.abreast:
            return together(x, data(rows))
        groups = rows.reshape(-1, lanes.abreast), x.reshape(-1, lanes.abreast, x.shape[1])
        found = lax.map(lambda own: unless_idle(*own), groups)
        return jax.tree.map(lambda result: result.reshape(lanes.total, *result.shape[2:]), found)

    problem = objective.problem(is_free, is_single_precision(blocks))
    if box is not None:
        by_set = box.reshape(-1, *box.shape[-2:])
        of_lanes = lambda rows: by_set.at[sets.at[rows].get(mode="clip")].get(mode="clip")  # noqa: E731
        problem = problem._replace(box_of=lambda rows: jnp.moveaxis(of_lanes(rows), 0, -1))
    return newton(evaluate, table, length, lanes.total, problem, budget, order)


class Queue:
    """The `Optimiser` of a traced search."""

    compiles_on_demand = False

    def __init__(self, coordinates: Coordinates, blocks: Blocks) -> None:
        self.objective, self.is_free = coordinates.objective, jnp.asarray(coordinates.is_free)
        self.blocks = jax.tree.map(jnp.asarray, coordinates.centring.applied(blocks))
        self.warm_blocks = in_single_precision(self.blocks)
        self.box = jnp.asarray(coordinates.box) if coordinates.has_bounds else None

    def run(self, sets: Array, start: Progress) -> Run:
        return self._run(self.blocks, sets, start, MOST_STEPS)

    def approach(self, sets: Array, start: Progress) -> Run:
        return self._run(self.warm_blocks, sets, start, MOST_WARM_STEPS)

    def lbfgs(self, sets: Array, start: Array) -> Array:
        def one(runs: Array) -> Array:
            return lbfgs(self.objective, start[runs[0]], self.blocks.take(sets[runs[0]]), self.is_free)[None]

        return with_flagged_rows(start, sets < self.blocks.sets, one, window=1)

    def _run(self, blocks: Blocks, sets: Array, start: Progress, budget: int) -> Run:
        is_waiting = (sets < blocks.sets) & (start.state == RUNNING)
        queue = Run.unstarted(start).as_table(), jnp.sum(is_waiting), blocks, sets
        order = jnp.flatnonzero(is_waiting, size=len(sets))
        lanes = Lanes.of(len(self.is_free), blocks, blocks.sets)
        table = advance_queue(self.objective, lanes, *queue, self.is_free, jnp.array(budget), order, None, self.box)
        return from_table(table, len(self.is_free))
