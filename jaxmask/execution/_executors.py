"""Where chunks run: on the threads, devices or processes of this machine, or on the workers of a Dask cluster."""

import itertools
import multiprocessing
import pickle
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import jax

from .._errors import DataError
from .._limits import free_memory
from .._threads import MOST_WORKERS, chosen_workers, cores, mark_as_worker
from ..simulation import check_count
from ._cluster import Cluster
from ._devices import on_idle_device, places
from ._processes import on_processes
from ._tasks import Chunk, Results, Task, pickled, run_chunk, windowed

# Threads wait on each other, inside XLA and for the interpreter. From this many rows on, that costs more than
# starting a process for each core.
_ROWS_FOR_PROCESSES = 2**25
_BYTES_OF_A_PROCESS = 600e6


class Machine:
    """`workers` is the user's choice, if there is one."""

    def __init__(self, workers: int | None) -> None:
        self.processes = workers or cores()
        # Two threads for each core: one prepares a chunk while the other's is computed.
        self.threads = workers or (1 if cores() == jax.local_device_count() == 1 else 2 * len(places()))

    def width(self) -> int:
        return self.threads

    def run(self, jobs: Sequence[Task], chunks: Iterable[Chunk], rows: int, chunk_bytes: float) -> Results:
        """Runs no more chunks at one time than fit in memory."""
        processes = int(min(self.processes, free_memory() // (_BYTES_OF_A_PROCESS + chunk_bytes)))
        has_cores = jax.default_backend() == "cpu" and processes > 1 and not multiprocessing.current_process().daemon
        if has_cores and rows >= _ROWS_FOR_PROCESSES:
            with suppress(pickle.PicklingError, TypeError):  # a target that cannot leave this process runs on threads
                return on_processes(pickled(jobs), chunks, processes)
        return _on_threads(jobs, chunks, max(int(min(self.threads, free_memory() // chunk_bytes)), 1))


def executor_of(client: Any, workers: int | None) -> Machine | Cluster:
    if client is None:
        return Machine(chosen_workers() if workers is None else check_count("workers", workers, 1, MOST_WORKERS + 1))
    if workers is not None:
        raise DataError("workers is for this machine, and a Dask cluster has its own. Keep one of the two.")
    return Cluster(client)


def run_chunks(
    executor: Machine | Cluster, jobs: Sequence[Task], chunks: Iterable[Chunk], rows: int, chunk_bytes: float
) -> Results:
    """In the order in which they finish. `rows` is the number of systems in all the chunks."""
    if isinstance(executor, Cluster):
        return executor.run(pickled(jobs), chunks)
    return executor.run(jobs, chunks, rows, chunk_bytes)


def _on_threads(jobs: Sequence[Task], chunks: Iterable[Chunk], threads: int) -> Results:
    devices, stop = itertools.islice(itertools.cycle(jax.local_devices()), threads), threading.Event()
    run = on_idle_device(lambda chunk: run_chunk(jobs[chunk.cell], chunk), devices)
    with ThreadPoolExecutor(threads, initializer=mark_as_worker, initargs=(stop,)) as pool:
        try:
            yield from windowed(lambda chunk: pool.submit(run, chunk), chunks, lambda: threads)
        finally:
            stop.set()
