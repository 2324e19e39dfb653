"""The whole search as one JAX program."""

from jax import Array

from ..likelihood import Packed, System
from ._coordinates import Coordinates
from ._queue import Lanes, Queue
from ._search import Rule, search
from ._statistics import statistics_of
from ._status import Solution

MUCH_WORK = 800_000  # for less, further programs are not worth compiling


def search_chunk(
    system: System, lanes: Lanes, rule: Rule, coordinates: Coordinates, blocks: Packed, length: Array | int
) -> Solution:
    """For the first `length` data sets. What it returns for the others means nothing."""
    statistics = statistics_of(system, blocks, length)
    return search(coordinates, system, blocks, statistics, Queue(coordinates, blocks, lanes), rule, length)
