"""Keeps only a few chunks in flight, so that memory does not grow with the study."""

import itertools
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ._chunks import Chunk, Outcome

Results = Generator[tuple[Chunk, Outcome], None, None]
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
