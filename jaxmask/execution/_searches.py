"""Where a search runs: much work as one program for each chunk, and little work in NumPy, which needs no compiler."""

from collections.abc import Iterator

import jax
import numpy as np

from .._arrays import take
from .._compiling import compiled
from ..kernels import Blocks, System, sharing_pays, with_cells
from ..solver import (
    MOST_STARTS,
    MUCH_WORK,
    Coordinates,
    Lanes,
    Progress,
    Rule,
    Solution,
    Starts,
    search,
    search_chunk,
    starting_statistics,
    warm_start_pays,
    work_of,
)
from ._devices import on_devices, width
from ._runner import Runner

_SAME_HEIGHT = 1e-4  # in log-likelihood


def maximise(coordinates: Coordinates, system: System, blocks: Blocks, is_single: bool) -> Solution:
    work = work_of(blocks) * blocks.sets
    is_much = work > MUCH_WORK
    has_warm_start = is_much or (not is_single and warm_start_pays(system, work))
    rule = Rule(is_thorough=is_single, has_warm_start=has_warm_start)
    shares_intervals = has_warm_start and sharing_pays(blocks)
    if is_much and not is_single:
        return _in_chunks(coordinates, system._replace(shares_intervals=shares_intervals), blocks, rule)
    statistics = (compiled(starting_statistics, 0) if has_warm_start else starting_statistics)(
        system, coordinates, blocks
    )
    runner = Runner(coordinates, with_cells(blocks) if shares_intervals else blocks, is_single)
    return search(coordinates, system, blocks, jax.tree.map(np.asarray, statistics), runner, rule)


def _in_chunks(coordinates: Coordinates, system: System, blocks: Blocks, rule: Rule) -> Solution:
    """Every chunk has the same shape, so neither their number nor that of the devices changes a digit."""
    lanes, ways = Lanes.of(len(coordinates), blocks), width()

    def solved(sets: np.ndarray) -> Solution:
        first, end = sets[0], sets[0] + lanes.capacity
        rows = np.s_[first:end] if end <= blocks.sets else np.minimum(np.arange(first, end), sets[-1])
        found = compiled(search_chunk, 0, 1)(system, rule, coordinates, blocks.take(rows), len(sets))
        return take(jax.tree.map(np.asarray, found), np.s_[: len(sets)])

    count = min(blocks.sets, -(-blocks.sets // (lanes.capacity * ways)) * ways)
    parts = on_devices(solved, np.array_split(np.arange(blocks.sets), count))
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)


def conclude(coordinates: Coordinates, system: System, blocks: Blocks, values: np.ndarray) -> Solution:
    """For one data set whose maximum another method has found: Newton's method gives its information and status."""
    runner, start = Runner(coordinates, blocks, is_single=True), coordinates.from_values(values[None])
    return search(
        coordinates, system, blocks, starting_statistics(system, coordinates, blocks), runner, Rule(), only_from=start
    )


def local_maxima(coordinates: Coordinates, system: System, blocks: Blocks) -> Iterator[Solution]:
    """For one data set: where the runs from all starts and from the model's own values end, each height once."""
    runner, statistics = Runner(coordinates, blocks, is_single=True), starting_statistics(system, coordinates, blocks)
    starts = Starts(coordinates, statistics, blocks)(np.zeros(MOST_STARTS + 1, int), np.arange(MOST_STARTS + 1))
    given = np.where(np.isnan(coordinates.given), coordinates.values(starts[0]), coordinates.given)
    # Mixing two starts by component tries each component in the role that it has in either.
    is_first = np.random.default_rng(0).random((len(starts), len(coordinates.lifetimes))) < 0.5
    mixed = np.where(is_first @ coordinates.owners.T, starts, starts[::-1])
    starts = np.vstack([coordinates.from_values(given[None]), starts, mixed])
    runs = runner.run(np.zeros(len(starts), int), Progress.at(starts))
    finished = np.flatnonzero(runs.is_finished)
    finished = finished[np.argsort(~runs.is_regular[finished], kind="stable")]
    for i in finished[np.unique(runs.point.value[finished].round(6), return_index=True)[1]]:
        rule, start = Rule(is_thorough=True), runs.progress.x[[i]]
        found = search(coordinates, system, blocks, statistics, runner, rule, only_from=start)
        if found.loglik[0] < runs.point.value[i] + _SAME_HEIGHT:  # else the check for a ridge left a low plateau
            yield found
