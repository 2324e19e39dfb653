"""Jobs as bytes, for workers in other processes."""

from collections.abc import Sequence
from functools import lru_cache

import cloudpickle

from .._threads import mark_as_worker
from ._chunks import Chunk, Job, Outcome, run_chunk


def pickled(jobs: Sequence[Job]) -> list[bytes]:
    return [cloudpickle.dumps(job) for job in jobs]


def run_pickled(job: bytes, chunk: Chunk) -> Outcome:
    mark_as_worker()
    return run_chunk(_unpickled(job), chunk)


@lru_cache(maxsize=32)
def _unpickled(job: bytes) -> Job:
    """Once for each worker: every fresh copy of a target function would be compiled again."""
    return cloudpickle.loads(job)
