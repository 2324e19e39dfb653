"""The host's optimiser: it cuts any number of runs into queues of one compiled shape, and shares them among cores."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from .._compiling import compiled
from .._threads import is_worker
from ..kernels import Blocks, in_single_precision, is_single_precision
from ..solver import (
    MOST_STEPS,
    MOST_WARM_STEPS,
    RUNNING,
    Coordinates,
    Lanes,
    Penalty,
    Point,
    Progress,
    Run,
    advance_queue,
    from_table,
    lbfgs,
    work_of,
)
from ._devices import on_devices, width
from ._shards import Shards, has_shards

# The last runs of a queue keep all its lanes busy, so after each of these budgets the unfinished are queued anew.
_BUDGETS = (30, MOST_STEPS - 30)
_SHORT_BUDGETS, _LITTLE_GAIN = (6, 5, 8, 21), 3e-4
_FAR, _NARROW = 5.0, 1e6  # a run that has come so far, to so much information, and still gains, is on a spike
_LONG_WORK = 50_000
_SMALL_TABLE, _SMALL_BATCH = 100_000, 20_000  # in work


def put(tree: Any, index: Any, new: Any) -> None:
    for whole, part in zip(jax.tree.leaves(tree), jax.tree.leaves(new), strict=True):
        whole[index] = part


class Runner:
    """Each method takes the data set of each run, and a start for each."""

    compiles_on_demand = True

    def __init__(self, coordinates: Coordinates, blocks: Blocks, is_single: bool, is_centred: bool = False) -> None:
        self.coordinates, self.blocks = coordinates, blocks if is_centred else coordinates.centring.applied(blocks)
        self.box = coordinates.box
        self.is_single = is_single  # its runs then share one copy of the data
        self.lanes = Lanes.of_one_set(len(coordinates), blocks) if is_single else Lanes.of(len(coordinates), blocks)
        self.is_small = work_of(blocks) * blocks.sets < (_SMALL_TABLE if is_single else _SMALL_BATCH)
        self.is_small &= is_single or not is_worker()  # the size of a study's chunk must not choose the program

    @cached_property
    def warm(self) -> "Runner":
        return Runner(self.coordinates, in_single_precision(self.blocks), self.is_single, is_centred=True)

    @cached_property
    def shards(self) -> Shards | None:
        return Shards(self.coordinates.objective, self.blocks) if self.is_single and has_shards(self.blocks) else None

    def run(self, sets: np.ndarray, start: Progress) -> Run:
        return self.run_within(sets, start, self.coordinates.is_free, _BUDGETS)

    def newton(self, sets: np.ndarray, start: np.ndarray, is_free: np.ndarray) -> Run:
        return self.run_within(sets, Progress.at(start), is_free, _BUDGETS)

    def heights(
        self, sets: np.ndarray, start: np.ndarray, is_held: np.ndarray | bool = False, penalty: Penalty | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places and values, to three decimals, of maxima or of limits. NaN for a run that rises on, as up a spike."""

        def has_arrived(run: Run) -> np.ndarray:
            return (run.is_finished | (run.point.gain < _LITTLE_GAIN)) & np.isfinite(run.point.value)

        def is_over(run: Run) -> np.ndarray:
            is_narrow = run.point.information.diagonal(0, 1, 2).max(1) > _NARROW
            return has_arrived(run) | (
                is_narrow & (np.abs(run.progress.x - start).max(1) > _FAR) & (run.point.gain > 0.2)
            )

        budgets = _SHORT_BUDGETS + (100,) * (not is_single_precision(self.blocks))
        run = self.run_within(sets, Progress.at(start, is_held), self.coordinates.is_free, budgets, penalty, is_over)
        return run.progress.x, np.where(has_arrived(run), run.point.value + run.point.gain / 2, np.nan)

    def approach(self, sets: np.ndarray, start: Progress) -> Run:
        return self.warm.run_within(sets, start, self.coordinates.is_free, (MOST_WARM_STEPS,))

    def evaluate(self, sets: np.ndarray, x: np.ndarray) -> Point:
        """The first iteration of a run stays where it is, so this needs no program of its own."""
        return self.run_within(sets, Progress.at(x), self.coordinates.is_free, (1,)).point

    def lbfgs(self, sets: np.ndarray, start: np.ndarray) -> np.ndarray:
        def one(run: int) -> np.ndarray:
            arguments = start[run], self.blocks.take(sets[run]), self.coordinates.is_free
            return np.asarray(compiled(lbfgs, 0, is_small=self.is_small)(self.coordinates.objective, *arguments))

        return np.array(on_devices(one, range(len(sets))))

    def run_within(
        self,
        sets: np.ndarray,
        start: Progress,
        is_free: np.ndarray,
        budgets: Sequence[int],
        penalty: Penalty | None = None,
        is_over: Callable[[Run], Any] = lambda _: np.False_,
    ) -> Run:
        table = Run.unstarted(start).as_table()
        run = from_table(table, len(self.coordinates))  # a view
        if self.shards:
            table[:] = np.vstack([self.shards.advance(own[None], is_free, sum(budgets), self.box) for own in table])
            return run

        program = compiled(advance_queue, 0, 1, is_small=self.is_small)

        def advance(budget: int, queue: np.ndarray) -> None:
            padded = queue[np.minimum(np.arange(self.lanes.capacity), len(queue) - 1)]
            arguments = (table[padded], len(queue), *self._data(sets[padded]), is_free, budget, None, penalty, self.box)
            result = program(self.coordinates.objective, self.lanes, *arguments)
            table[queue] = np.asarray(result)[: len(queue)]

        for budget in budgets:
            if len(waiting := np.flatnonzero((run.progress.state == RUNNING) & ~is_over(run))):
                on_devices(partial(advance, budget), np.array_split(waiting, self._queues(len(waiting))))
        return run

    def _queues(self, runs: int) -> int:
        """As few as hold the runs, but the same number for each device if they are worth a thread."""
        least, ways = -(-runs // self.lanes.capacity), width()
        return least if runs * work_of(self.blocks) < _LONG_WORK else min(runs, -(-least // ways) * ways)

    def _data(self, sets: np.ndarray) -> tuple[Blocks, np.ndarray]:
        """Data sets, without a copy if they lie near each other, and the place among them of each of these."""
        if self.is_single:
            return self.blocks, sets
        first = min(sets.min(), self.blocks.sets - len(sets))
        if first >= 0 and sets.max() < first + len(sets):
            return self.blocks.take(np.s_[first : first + len(sets)]), sets - first
        return self.blocks.take(sets), np.arange(len(sets))
