"""Chunks on the threads and devices of this machine, or on the workers of a Dask cluster."""

import itertools
import queue
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import lru_cache
from typing import Any

import jax

from .._errors import DataError
from ..optimise import cores
from ._chunks import Chunk, Job, Outcome, run_chunk

Results = Generator[tuple[Chunk, Outcome], None, None]


def workers(client: Any) -> int:
    if client is None:
        # Two threads for each: one prepares a chunk while the other's is computed.
        units = max(cores(), jax.local_device_count()) if jax.default_backend() == "cpu" else jax.local_device_count()
        return 1 if cores() == jax.local_device_count() == 1 else 2 * units
    if not hasattr(client, "get_executor"):
        raise DataError(f"executor is a {type(client).__name__}. Give a distributed.Client, or None for this machine.")
    return max(sum(client.nthreads().values()), 1)


def run_chunks(jobs: Sequence[Job], chunks: Iterable[Chunk], client: Any) -> Results:
    """In the order in which they finish."""
    return _locally(jobs, chunks) if client is None else _on_cluster(jobs, chunks, client)


def _locally(jobs: Sequence[Job], chunks: Iterable[Chunk]) -> Results:
    threads, idle = workers(None), queue.SimpleQueue()
    for device in itertools.islice(itertools.cycle(jax.local_devices()), threads):
        idle.put(device)

    def run(chunk: Chunk) -> Outcome:
        device = idle.get()
        try:
            with jax.default_device(device):
                return run_chunk(jobs[chunk.cell], chunk)
        finally:
            idle.put(device)

    with (
        ThreadPoolExecutor(threads) as pool,
        closing(_windowed(lambda c: pool.submit(run, c), chunks, lambda: threads)) as results,
    ):
        yield from results


def _on_cluster(jobs: Sequence[Job], chunks: Iterable[Chunk], client: Any) -> Results:
    import cloudpickle  # comes with Dask

    # Dask runs a chunk again if its worker dies, and a chunk's result does not depend on where it runs.
    executor, pickled = client.get_executor(pure=False), [cloudpickle.dumps(job) for job in jobs]
    return _windowed(lambda c: executor.submit(_run_pickled, pickled[c.cell], c), chunks, lambda: workers(client))


def _run_pickled(job: bytes, chunk: Chunk) -> Outcome:
    return run_chunk(_unpickled(job), chunk)


@lru_cache(maxsize=32)
def _unpickled(job: bytes) -> Job:
    """Once for each worker: every fresh copy of a target function would be compiled again."""
    import cloudpickle

    return cloudpickle.loads(job)


def _windowed(submit: Callable[[Chunk], Future], chunks: Iterable[Chunk], width: Callable[[], int]) -> Results:
    """Keeps only a few chunks in flight, so that memory does not grow with the study."""
    waiting, running = iter(chunks), dict[Future, Chunk]()
    try:
        while True:
            running |= {submit(chunk): chunk for chunk in itertools.islice(waiting, max(2 * width() - len(running), 0))}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
