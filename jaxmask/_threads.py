"""Work on all cores. NumPy and XLA let go of the interpreter while they compute."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

from ._errors import DataError, quoted
from ._limits import cpu_quota

MOST_WORKERS = 1024
Result = TypeVar("Result")
_thread = threading.local()


def cores() -> int:
    """How many to keep busy: the user's choice, or all that this process may run on, within its quota."""
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return chosen_workers() or min(present, cpu_quota() or present)


def chosen_workers() -> int | None:
    if not (text := os.environ.get("JAXMASK_WORKERS", "").strip()):
        return None
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MOST_WORKERS):
        raise DataError(
            f"JAXMASK_WORKERS cannot be {quoted(text)}. Give a whole number from 1 to {MOST_WORKERS:,}, or unset it."
        )
    return int(text)


def mark_as_worker(stop: threading.Event | None = None) -> None:
    """For a thread that is one of several already, and so starts no more."""
    _thread.stop = stop or threading.Event()


def is_worker() -> bool:
    return hasattr(_thread, "stop")


def in_parallel(function: Callable[[Any], Result], jobs: Iterable[Any], threads: int | None = None) -> list[Result]:
    jobs = list(jobs)
    threads = min(threads or cores(), len(jobs))
    if threads <= 1 or is_worker():
        return [_unless_stopped(function, job) for job in jobs]
    stop = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=mark_as_worker, initargs=(stop,))
    try:
        return list(pool.map(function, jobs))
    finally:  # an interrupt must not wait for all the jobs, nor for all the jobs within one
        stop.set()
        pool.shutdown(cancel_futures=True)


def end_if_stopped() -> None:
    """For a long job to call between its steps, since an interrupt reaches only the main thread."""
    if is_worker() and _thread.stop.is_set():
        raise CancelledError


def _unless_stopped(function: Callable[[Any], Result], job: Any) -> Result:
    end_if_stopped()
    return function(job)
