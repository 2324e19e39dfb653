"""The unit of work: a range of replications of one design, drawn and fitted as arrays."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from .._arrays import take
from .._compiling import compiled
from .._threads import end_if_stopped
from ..estimation import Estimates, Sample
from ..execution import Chunk
from ..intervals import FittedSets
from ..kernels import Blocks
from ..model import input_columns
from ..reading import read_with
from ..simulation import Design, Packer, as_table, check_times, key_of
from ..solver import Lanes, Role, Rule, Solution, search_chunk, statistics_of, warm_start_pays, work_of
from ..table import LifeData
from ._outcome import Outcome
from ._targets import Estimands

_TYPICAL_CHUNK = 400  # the real size must not change the search, or it would change the last digits
_OF_COMPONENTS = ["causes", "known_failed", "known_working", "resolved"]


class Method(NamedTuple):
    """An estimator, or a kind of interval with the estimator that it goes with."""

    name: str
    apply: Callable[["Samples", Any], Outcome]
    settings: Any = None
    has_bounds: bool = False
    cost: int = 1  # of one replication, in fits


class Job(NamedTuple):
    """All that a worker needs for any chunk of one method on one design."""

    design: Design
    packer: Packer
    estimands: Estimands
    seed: int
    method: Method
    level: float

    def run(self, chunk: Chunk) -> Outcome:
        """Each compiled program has one shape, whatever the chunk's size, so that size changes no digit."""
        shapes, parts = self.packer.shapes(self.design), []
        room = Lanes.of(len(self.estimands.coordinates), shapes).capacity
        for first in range(chunk.start, chunk.stop, room):
            samples = Samples(self, range(first, min(first + room, chunk.stop)), room, work_of(shapes))
            parts.append(self.method.apply(samples, self.method.settings))
        return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)


class Samples:
    """Some replications, in whichever forms a method asks for. Each depends on the seed and on its number alone."""

    def __init__(self, job: Job, numbers: range, room: int, work: int) -> None:
        self.job, self.numbers, self.room, self.work = job, numbers, room, work
        self.coordinates = job.estimands.coordinates

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def _drawn(self) -> tuple[Blocks, Any]:
        return self.job.packer.draw(self.job.design, self.job.seed, self.numbers, self.room)

    def _on_host(self, arrays: Any) -> Any:
        arrays, times = take(jax.device_get((arrays, self._drawn[1])), np.s_[: len(self)])
        check_times(times)
        return arrays

    @cached_property
    def blocks(self) -> Blocks:
        return self.job.packer.system.with_routes(self._on_host(self._drawn[0].terms))

    @cached_property
    def solution(self) -> Solution:
        system = self.job.packer.system
        rule = Rule(has_warm_start=warm_start_pays(system, self.work * _TYPICAL_CHUNK))
        return self._on_host(compiled(search_chunk, 0, 1)(system, rule, self.coordinates, self._drawn[0], len(self)))

    @cached_property
    def likeliest(self) -> Outcome:
        return Outcome.of(self.job.estimands, self.solution)

    @cached_property
    def fitted_sets(self) -> FittedSets:
        system, seen = self.job.packer.system, statistics_of(self.job.packer.system, self.blocks)
        owns = self.coordinates.component[:, None] == np.arange(len(system.names))
        never_failed = ((self.solution.role > Role.FIXED) @ owns) & (seen.failures + seen.certain == 0)
        return FittedSets(self.coordinates, system, self.blocks, self.solution, never_failed)

    def table(self, place: int) -> LifeData:
        """As the fitted model sees it."""
        end_if_stopped()
        design, packer, estimands, seed, *_ = self.job
        table = as_table(design, packer.size, key_of(seed, self.numbers[place]))
        if packer.order is None:
            rows = table.every_row[0].drop(columns=_OF_COMPONENTS, errors="ignore")
            roles = {"columns": {"id": table.stretches.column}} if table.stretches else {}
            table = read_with(rows, roles, estimands.model.components)
        return table.heeding(input_columns(estimands.model)).named("a simulated table")

    def fit(self, place: int) -> Estimates:
        sample = Sample(table := self.table(place), table.source.name)
        return Estimates(self.job.estimands.model, self.coordinates, take(self.solution, place), sample)

    def seed_of(self, place: int, seed: Any = 0) -> int:
        """For a method's own simulations. With one seed for all replications, their errors would not average out."""
        words = np.random.SeedSequence([self.job.seed, self.numbers[place], seed]).generate_state(1, np.uint64)
        return int(words[0]) >> 1
