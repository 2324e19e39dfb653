"""Runs a Monte Carlo study."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import jax
import numpy as np

from .._errors import refuse_traced
from .._limits import check_memory
from .._progress import progress_bar
from ..execution import Chunk, Machine, executor_of, run_chunks
from ..intervals import check_level
from ..likelihood import working_set
from ..model import FittedMasking, Model
from ..simulation import (
    At,
    Masking,
    Mixture,
    Observation,
    Packer,
    Seed,
    bytes_of_a_row,
    check_count,
    check_seed,
    covariates_of,
)
from ._checkpoint import Checkpoint
from ._chunks import Job, Outcome
from ._grid import Axis, grid_of
from ._identity import describe
from ._result import CellResult, Study
from ._summary import DEFAULT_KEEP, Keep, check_keep
from ._targets import Estimator, Target, prepared


def study(
    truth: Axis[Model],
    n: Axis[int],
    *,
    replications: int,
    observation: Axis[Observation | Mixture | None] = None,
    masking: Axis[Masking | None] = None,
    examined: Axis[float] = 0.0,
    resolved: Axis[float] = 0.0,
    at: At = None,
    model: Model | None = None,
    fit_masking: FittedMasking = None,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    targets: Mapping[str, Target] | None = None,
    level: float = 0.95,
    keep: Keep = DEFAULT_KEEP,
    seed: Seed = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    workers: int | None = None,
) -> Study:
    """Draws `replications` samples of `n` systems from `truth`, and fits each.

    `truth`, `n`, `observation`, `masking`, `examined`, `resolved` and `at` are those of `simulate`. Each but `at` is an
    axis of a grid if it is given as a list, or as a dict by label. `model` is what is fitted: by default the truth's
    families. `fit_masking` is the `masking` of `fit`. `targets` are functions of a model, written with JAX, to
    estimate beside the parameters. `keep` is the rule of `Study.summary`.

    With a `checkpoint` folder, the same call resumes an interrupted study. `executor` is a `distributed.Client`; by
    default all local cores or devices work, or as many as `workers`. Neither they nor `chunk_size` change the result.
    """
    refuse_traced(truth=truth, observation=observation, masking=masking, at=at, model=model, fixed=fixed)
    refuse_traced(examined=examined, resolved=resolved, fit_masking=fit_masking)
    grid, replications = (
        grid_of(truth, n, observation, masking, examined, resolved, at),
        check_count("replications", replications),
    )
    check_level(level)
    keep, seed = check_keep(keep), check_seed(seed)
    chunk_size = None if chunk_size is None else check_count("chunk_size", chunk_size)
    executor = executor_of(executor, workers)
    tied, jobs, results = list(tied or ()), [], []
    for cell in grid.cells:
        if isinstance(executor, Machine):
            check_memory("n", cell.size, bytes_of_a_row(cell.design))
            if chunk_size:
                check_memory("chunk_size", min(chunk_size, replications), cell.size * bytes_of_a_row(cell.design))
        # Without the true values, which a real analyst would not have to start from.
        fitted = jax.tree.map(lambda _: None, cell.design.truth) if model is None else model
        fitted = prepared(fitted, cell.design, fit_masking)
        estimator = Estimator(fitted, fixed, tied, targets, covariates_of(fitted, cell.design.conditions, cell.size))
        jobs.append(Job(cell.design, Packer.of(cell.design, cell.size, fitted), estimator, seed))
    # Each cell's Outcome, and what a summary needs beside it.
    check_memory("replications", replications, sum(16 * len(job.estimator.names) + 10 for job in jobs) + 80)
    for design, estimator in ((job.design, job.estimator) for job in jobs):
        outcome = Outcome.empty(replications, len(estimator.names))
        results.append(CellResult(estimator.names, estimator.true_values(design), estimator.ranges, outcome))
    is_done = np.zeros((len(jobs), replications), bool)

    def record(chunk: Chunk, outcome: Outcome) -> None:
        for whole, part in zip(results[chunk.cell].outcome, outcome, strict=True):
            whole[chunk.start : chunk.stop] = part
        is_done[chunk.cell, chunk.start : chunk.stop] = True

    share = -(-is_done.size // executor.width())
    store = None if checkpoint is None else Checkpoint(Path(checkpoint), describe(jobs, replications))
    for finished in store.finished([len(result.names) for result in results], replications) if store else ():
        record(*finished)
    if store and not is_done.all():
        store.check_writable()
    room = working_set()  # it follows the device
    sizes = [chunk_size or max(min(16 * room // cell.size, room, share), 1) for cell in grid.cells]
    # Work is counted in rows, so that the time left allows for cells of different n.
    rows = np.array([cell.size for cell in grid.cells])
    chunk_bytes = max(
        min(size, replications) * cell.size * bytes_of_a_row(cell.design)
        for size, cell in zip(sizes, grid.cells, strict=True)
    )
    chunks = run_chunks(executor, jobs, _missing(is_done, sizes), int(rows @ (~is_done).sum(1)), chunk_bytes)
    with progress_bar(progress) as bar, closing(chunks):
        task = bar.add_task(f"{is_done.size:,} fits", total=rows.sum() * replications, completed=rows @ is_done.sum(1))
        for chunk, outcome in chunks:
            if store:
                store.store(chunk, outcome)
            record(chunk, outcome)
            bar.advance(task, (chunk.stop - chunk.start) * rows[chunk.cell])
    return Study(grid, results, seed, level, keep)


def _missing(is_done: np.ndarray, sizes: Sequence[int]) -> Iterator[Chunk]:
    for cell, size in enumerate(sizes):
        for first, last in np.flatnonzero(np.diff(is_done[cell], prepend=True, append=True)).reshape(-1, 2).tolist():
            yield from (Chunk(cell, start, min(start + size, last)) for start in range(first, last, size))
