"""The unit of work: a range of replications of one cell, drawn and fitted as arrays."""

from typing import NamedTuple

import jax
import numpy as np

from .._arrays import take
from .._compiling import compiled
from ..execution import Chunk
from ..intervals import delta_errors
from ..simulation import Design, Packer, check_times
from ..solver import Lanes, Role, Rule, Solution, search_chunk, warm_start_pays, work_of
from ._targets import Estimator

_TYPICAL_CHUNK = 400  # the real size must not change the search, or it would change the last digits


class Job(NamedTuple):
    """All that a worker needs for any chunk of one cell."""

    design: Design
    packer: Packer
    estimator: Estimator
    seed: int

    def run(self, chunk: Chunk) -> "Outcome":
        return _run_replications(self, chunk)


class Outcome(NamedTuple):
    """Each array has the replications on its first axis. NaN stands for what does not exist."""

    estimate: np.ndarray  # [target]
    std_error: np.ndarray  # [target]
    loglik: np.ndarray
    status: np.ndarray  # index into the statuses

    @staticmethod
    def empty(replications: int, targets: int) -> "Outcome":
        table = (replications, targets)
        return Outcome(np.empty(table), np.empty(table), np.empty(replications), np.empty(replications, np.int8))


def _run_replications(job: Job, chunk: Chunk) -> Outcome:
    """Each compiled program has one shape, whatever the chunk's size, so that size changes no digit."""
    coordinates, packer, parts = job.estimator.coordinates, job.packer, []
    shapes = packer.shapes(job.design)
    lanes = Lanes.of(len(coordinates), shapes)
    rule = Rule(has_warm_start=warm_start_pays(packer.system, work_of(shapes) * _TYPICAL_CHUNK))
    for first in range(chunk.start, chunk.stop, lanes.capacity):
        replications = range(first, min(first + lanes.capacity, chunk.stop))
        blocks, times = packer.draw(job.design, job.seed, replications, lanes.capacity)
        found = compiled(search_chunk, 0, 1)(packer.system, rule, coordinates, blocks, len(replications))
        found, times = take(jax.device_get((found, times)), np.s_[: len(replications)])
        check_times(times)
        parts.append(found)
    return _outcome(job.estimator, jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts))


def _outcome(estimator: Estimator, found: Solution) -> Outcome:
    estimate, slopes = estimator.linearised(found.values)
    # A parameter on its boundary counts as known, as it does for the other parameters' errors.
    has_variance = (found.role == Role.ESTIMATED)[:, None]
    error = delta_errors(np.where(has_variance, slopes, 0.0), np.nan_to_num(found.covariance))
    is_void = np.zeros(estimate.shape, bool)
    is_void[:, : len(estimator.coordinates.names)] = found.role > Role.AT_ZERO
    # Where a parameter has run off, a slope of 0 does not show that a function is free of it.
    is_void[:, len(estimator.coordinates.names) :] = is_void.any(1, keepdims=True)
    estimate = np.where(is_void | ~found.is_possible[:, None], np.nan, estimate)
    return Outcome(
        estimate,
        np.where(np.isfinite(estimate) & (error > 0), error, np.nan),
        found.loglik,
        found.status.astype(np.int8),
    )
