"""Chunks on worker processes of this machine, which end when the study's own process does."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from .._errors import DataError
from ._tasks import Chunk, Results, run_pickled, windowed

_ONE_THREAD = {"PJRT_NPROC": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "JAX_PLATFORMS": "cpu"}
_ONE_HEAP = {"MALLOC_ARENA_MAX": "1"}  # so that the fits reuse the memory that compiling has freed
_MOST_TRIES = 3


def on_processes(jobs: Sequence[bytes], chunks: Iterable[Chunk], workers: int) -> Results:
    """If a worker dies, all are started anew, and the chunks that were in flight are run again."""
    waiting, tries = iter(chunks), dict[Chunk, int]()

    def submit(pool: Any, chunk: Chunk) -> Future:
        tries[chunk] = tries.get(chunk, 0) + 1
        with _interrupts_held():
            return pool.submit(run_pickled, jobs[chunk.cell], chunk)

    while True:
        pool, queue = _pool(workers), itertools.chain(list(tries), waiting)
        try:
            for chunk, outcome in windowed(partial(submit, pool), queue, lambda: workers, cancels=False):
                del tries[chunk]
                yield chunk, outcome
            return
        except BrokenExecutor:
            if max(tries.values()) >= _MOST_TRIES:
                raise DataError(
                    f"a worker process died {_MOST_TRIES} times over the same replications, perhaps for lack of "
                    "memory. Use fewer workers or a smaller n. With a checkpoint, the same study resumes."
                ) from None
            warnings.warn(
                "A worker process died, so the chunks in flight are run again. The results do not change.", stacklevel=1
            )
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _pool(workers: int) -> Any:
    """The workers stay for a while, so that the next study finds its programs compiled."""
    import loky

    return loky.get_reusable_executor(
        workers, timeout=60, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD | _ONE_HEAP
    )


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start meanwhile inherit the mask. A terminal sends Ctrl-C to all, and each would print a trace."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it would clear the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _follow(parent: int) -> None:
    """In a worker. A parent that is killed has no chance to stop it, so it must notice by itself."""
    import psutil

    def exit_with_parent() -> None:
        # An orphan gets a new parent, except on Windows.
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
