"""Chunks of work, and how workers get them: a few at a time, so that memory does not grow with the study."""

import itertools
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import cloudpickle

from .._threads import mark_as_worker


class Chunk(NamedTuple):
    cell: int
    start: int
    stop: int


class Task(Protocol):
    """All that a worker needs for any chunk of one cell."""

    def run(self, chunk: Chunk) -> Any: ...


def run_chunk(task: Task, chunk: Chunk) -> Any:
    return task.run(chunk)


Results = Generator[tuple[Chunk, Any], None, None]
_SECONDS_BETWEEN_LOOKS = 1


def windowed(
    submit: Callable[[Chunk], Future], chunks: Iterable[Chunk], width: Callable[[], int], cancels: bool = True
) -> Results:
    """`width` gives the number of workers. It is asked before any result is used, and may raise to end the study."""
    waiting, running, done = iter(chunks), dict[Future, Chunk](), set[Future]()
    try:
        while True:
            most = 2 * width()
            for future in done:
                yield running.pop(future), future.result()
            for chunk in itertools.islice(waiting, max(most - len(running), 0)):
                running[submit(chunk)] = chunk
            if not running:
                return
            done = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
    finally:
        for future in running if cancels else ():
            future.cancel()


def pickled(jobs: Sequence[Task]) -> list[bytes]:
    return [cloudpickle.dumps(job) for job in jobs]


def run_pickled(job: bytes, chunk: Chunk) -> Any:
    mark_as_worker()
    return run_chunk(_unpickled(job), chunk)


@lru_cache(maxsize=32)
def _unpickled(job: bytes) -> Task:
    """Once for each worker: every fresh copy of a target function would be compiled again."""
    return cloudpickle.loads(job)
