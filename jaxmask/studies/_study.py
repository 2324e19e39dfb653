"""Runs a Monte Carlo study."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from .._errors import refuse_traced
from .._limits import check_memory
from .._progress import progress_bar
from ..execution import Chunk, Machine, executor_of, put, run_chunks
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
from ..solver import Bounds
from ._checkpoint import Checkpoint
from ._chunks import Job
from ._grid import Axis, Cell, Grid, grid_of
from ._methods import Estimator, Interval, check_keeps_bounds, estimator_method, interval_method, is_function
from ._outcome import Outcome
from ._result import CellResult, Study
from ._summary import DEFAULT_KEEP, Keep, check_keep
from ._targets import Estimands, Target, prepared

_LEAST_CHUNK = 16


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
    estimator: Axis[Estimator] = "mle",
    interval: Axis[Interval] = None,
    bounds: Bounds | None = None,
) -> Study:
    """Draws `replications` samples of `n` systems from `truth`, and fits each.

    `truth`, `n`, `observation`, `masking`, `examined`, `resolved` and `at` are those of `simulate`. Each but `at` is an
    axis of a grid if it is given as a list, or as a dict by label. `model` is what is fitted: by default the truth's
    families. `fit_masking` is the `masking` of `fit`, and `fixed`, `tied` and `bounds` are as there. `targets` are
    functions of a model, written with JAX, to estimate beside the parameters.
    `keep` is the rule of `Study.summary`.

    `estimator` and `interval` can be axes too, and all methods see the same samples. An estimator is "mle", "em",
    "reduced_bias", "median_unbiased", a `Bayes`, or a pure function from packed data to a dict by name. An interval is
    any `method` of `Fit.intervals`, or "credible". By default it is Wald's, unless the estimator brings its own.

    With a `checkpoint` folder, the same call resumes an interrupted study. `executor` is a `distributed.Client`; by
    default all local cores or devices work, or as many as `workers`. Neither they nor `chunk_size` change the result.
    """
    design = {
        "truth": truth,
        "observation": observation,
        "masking": masking,
        "examined": examined,
        "resolved": resolved,
    }
    refuse_traced(**design, at=at, model=model, fixed=fixed, fit_masking=fit_masking)
    grid = grid_of(at, **design, n=n, estimator=estimator, interval=interval)
    replications, keep, seed = check_count("replications", replications), check_keep(keep), check_seed(seed)
    check_level(level)
    chunk_size = None if chunk_size is None else check_count("chunk_size", chunk_size)
    executor, tied = executor_of(executor, workers), list(tied or ())

    def estimands_of(cell: Cell) -> Estimands:
        if isinstance(executor, Machine):
            check_memory("n", cell.size, bytes_of_a_row(cell.design))
            check_memory("chunk_size", min(chunk_size or 0, replications), cell.size * bytes_of_a_row(cell.design))
        # Without the true values, which a real analyst would not have to start from.
        fitted = jax.tree.map(lambda _: None, cell.design.truth) if model is None else model
        fitted = prepared(fitted, cell.design, fit_masking)
        return Estimands(fitted, fixed, tied, targets, covariates_of(fitted, cell.design.conditions, cell.size), bounds)

    jobs, sources = _jobs(grid, estimands_of, seed, level)
    # Each job's Outcome, and what a summary needs beside it.
    bytes_each = sum((16 + 16 * job.method.has_bounds) * len(job.estimands.names) + 10 for job in jobs) + 80
    check_memory("replications", replications, bytes_each)
    truths = [job.estimands.true_values(job.design) for job in jobs]
    store = None if checkpoint is None else Checkpoint(Path(checkpoint), jobs, replications)
    outcomes = _run(jobs, replications, executor, store, chunk_size, progress)
    results = [
        CellResult(
            jobs[i].estimands.names, truths[i], jobs[i].estimands.ranges, outcomes[i], outcomes[j], jobs[j].method.name
        )
        for i, j in sources
    ]
    return Study(grid, results, seed, level, keep)


def _jobs(
    grid: Grid, estimands_of: Callable[[Cell], Estimands], seed: int, level: float
) -> tuple[list[Job], list[tuple[int, int]]]:
    """One for each method on each design. Also, by cell, the jobs that give its estimates and its intervals."""
    jobs, sources, fitted = dict[tuple, Job](), [], {}
    # New objects, so that nothing compiled from a function as it was before is used again.
    functions = {id(own): partial(own) for own in (cell.estimator for cell in grid.cells) if is_function(own)}
    for cell in grid.cells:
        if id(cell.design) not in fitted:
            estimands = estimands_of(cell)
            fitted[id(cell.design)] = Packer.of(cell.design, cell.size, estimands.model), estimands
        packer, estimands = fitted[id(cell.design)]
        chosen: Any = functions.get(id(cell.estimator)) or cell.estimator
        estimator, places = estimator_method(chosen, estimands), []
        for method in (estimator, interval_method(cell.interval, estimator, estimands, level)):
            check_keeps_bounds(method, estimands)
            key = id(cell.design), method
            jobs.setdefault(key, Job(cell.design, packer, estimands, seed, method, float(level)))
            places.append(list(jobs).index(key))
        sources.append(tuple(places))
    return list(jobs.values()), sources


def _run(
    jobs: list[Job],
    replications: int,
    executor: Any,
    store: Checkpoint | None,
    chunk_size: int | None,
    progress: bool | None,
) -> list[Outcome]:
    outcomes = [Outcome.empty(replications, len(job.estimands.names), job.method.has_bounds) for job in jobs]
    is_done = np.zeros((len(jobs), replications), bool)

    def record(chunk: Chunk, outcome: Outcome) -> None:
        put(outcomes[chunk.cell], np.s_[chunk.start : chunk.stop], outcome)
        is_done[chunk.cell, chunk.start : chunk.stop] = True

    share = -(-is_done.size // executor.width())
    for finished in store.finished() if store else ():
        record(*finished)
    if store and not is_done.all():
        store.check_writable()
    sizes = [chunk_size or _chunk_size(job, share) for job in jobs]
    # Work is counted in fitted rows, so that the time left allows for n and for the method.
    rows = np.array([job.packer.size * job.method.cost for job in jobs], float)
    each = zip(sizes, jobs, strict=True)
    chunk_bytes = max(min(size, replications) * job.packer.size * bytes_of_a_row(job.design) for size, job in each)
    chunks = run_chunks(executor, jobs, _missing(is_done, sizes), int(rows @ (~is_done).sum(1)), chunk_bytes)
    with progress_bar(progress) as bar, closing(chunks):
        task = bar.add_task(f"{is_done.size:,} fits", total=rows.sum() * replications, completed=rows @ is_done.sum(1))
        for chunk, outcome in chunks:
            if store:
                store.store(chunk, outcome)
            record(chunk, outcome)
            bar.advance(task, (chunk.stop - chunk.start) * rows[chunk.cell])
    return outcomes


def _chunk_size(job: Job, share: int) -> int:
    """It follows the device. That of a costly method is smaller, but still fills the lanes of its searches."""
    room = working_set()
    plain = max(min(16 * room // job.packer.size, room, share), 1)
    return min(plain, max(256 * room // (job.packer.size * job.method.cost), _LEAST_CHUNK))


def _missing(is_done: np.ndarray, sizes: Sequence[int]) -> Iterator[Chunk]:
    for cell, size in enumerate(sizes):
        for first, last in np.flatnonzero(np.diff(is_done[cell], prepend=True, append=True)).reshape(-1, 2).tolist():
            yield from (Chunk(cell, start, min(start + size, last)) for start in range(first, last, size))
