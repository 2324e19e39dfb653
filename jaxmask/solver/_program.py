"""The whole search as one JAX program. Under `vmap` its data sets share queues, so none waits for the slowest."""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from .._arrays import numpy_rules, take
from ..kernels import Blocks, System, with_cells
from ..likelihood import on_shards
from ._coordinates import Coordinates
from ._queue import Lanes, Queue, work_of
from ._regression import starting_statistics
from ._search import search
from ._stages import Rule
from ._status import Solution

MUCH_WORK = 800_000  # for less, further programs are not worth compiling


def warm_start_pays(system: System, work: int) -> bool:
    """It costs one more small program. Outside a series system most data sets take several starts."""
    return work * (1 if system.is_series else 5) > MUCH_WORK / 4


def search_chunk(system: System, rule: Rule, coordinates: Coordinates, blocks: Blocks, length: Array | int) -> Solution:
    """For the first `length` data sets. What it returns for the others means nothing."""
    statistics = starting_statistics(system, coordinates, blocks, length)
    queue = Queue(coordinates, with_cells(blocks) if system.shares_intervals else blocks)
    return search(coordinates, system, blocks, statistics, queue, rule, length)


def maximum(system: System, coordinates: Coordinates, terms: dict) -> Solution:
    """For one data set."""

    @custom_vmap
    def of_batch(batch: tuple[Coordinates, dict]) -> Solution:
        return _in_chunks(system, *batch)

    @of_batch.def_vmap
    def as_one_batch(size: int, is_mapped: Any, batch: Any) -> tuple[Solution, Any]:
        def joined(mapped: Any, shared: Any) -> Solution:
            count = len(jax.tree.leaves(mapped)[0])
            whole = eqx.combine(mapped, jax.tree.map(lambda own: jnp.broadcast_to(own, (count, *own.shape)), shared))
            found = of_batch(jax.tree.map(lambda own: own.reshape(-1, *own.shape[2:]), whole))
            return jax.tree.map(lambda own: own.reshape(count, -1, *own.shape[1:]), found)

        found = on_shards(joined, *eqx.partition(batch, is_mapped[0]))
        return found, jax.tree.map(lambda _: True, found)

    return take(of_batch(jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], (coordinates, terms))), 0)


@numpy_rules()
def _in_chunks(system: System, coordinates: Coordinates, terms: dict) -> Solution:
    blocks = system.with_routes(terms)
    count = -(-blocks.sets // Lanes.of(len(coordinates), blocks).capacity)
    size = -(-blocks.sets // count)
    rule = Rule(has_warm_start=warm_start_pays(system, work_of(blocks) * blocks.sets))
    one_chunk = partial(search_chunk, system, rule)
    if count == 1:
        return one_chunk(coordinates, blocks, size)

    def from_set(first: Array) -> Solution:
        own, own_terms = take((coordinates, terms), jnp.minimum(first + jnp.arange(size), blocks.sets - 1))
        return one_chunk(own, blocks._replace(terms=own_terms), jnp.minimum(blocks.sets - first, size))

    found = lax.map(from_set, size * jnp.arange(count))
    return jax.tree.map(lambda own: own.reshape(-1, *own.shape[2:])[: blocks.sets], found)
