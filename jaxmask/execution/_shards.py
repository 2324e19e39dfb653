"""One large data set, with its rows shared among cores and devices."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._compiling import compiled
from .._threads import in_parallel
from ..kernels import Blocks, is_single_precision
from ..likelihood import SHARD
from ..solver import RUNNING, Objective, from_table, newton, next_place, open_where_held
from ._devices import places


def has_shards(blocks: Blocks) -> bool:
    return any(terms.time.shape[1] > SHARD for terms in blocks.terms.values())


def _part(objective: Objective, x: Array, blocks: Blocks) -> Array:
    return jnp.concatenate([own.ravel() for own in objective(x, blocks)])


def _step(
    objective: Objective, is_single_precision: bool, table: Array, total: Array, is_free: Array, box: Array | None
) -> Array:
    size = len(is_free)
    found = total[:1], total[None, 1 : size + 1], total[size + 1 :].reshape(1, size, size)
    problem = objective.problem(is_free, is_single_precision)
    if box is not None:
        problem = problem._replace(box_of=lambda _: box[..., None])
    return newton(lambda *_: found, table, jnp.array(1), 1, problem, jnp.array(1))


class Shards:
    """The shards are the same on any machine and are summed in order, so the number of devices changes no digit."""

    def __init__(self, objective: Objective, blocks: Blocks) -> None:
        shards = [
            Blocks({kind: jax.tree.map(lambda x, at=at: x[0, at : at + SHARD], terms)}, {kind: blocks.routes[kind]})
            for kind, terms in blocks.terms.items()
            for at in range(0, terms.time.shape[1], SHARD)
        ]
        devices = jax.local_devices()
        if len(devices) > 1 or jax.default_backend() != "cpu":  # one CPU reads the arrays where they are
            shards = [jax.device_put(own, devices[i % len(devices)], may_alias=True) for i, own in enumerate(shards)]
        self.objective, self.is_single_precision, self.shards = objective, is_single_precision(blocks), shards

    def advance(self, table: np.ndarray, is_free: np.ndarray, budget: int, box: np.ndarray | None) -> np.ndarray:
        """As `newton`, for a table of one run."""
        for _ in range(budget):
            run = from_table(table, len(is_free))
            if run.progress.state[0] != RUNNING:
                break
            walls = None if box is None else open_where_held(box[..., None], is_free, run.progress.is_held.T, np)
            x = next_place(run.progress.x.T, run.point.step.T, run.progress.radius, np, walls)[:, 0]
            parts = in_parallel(
                lambda own, x=x: np.asarray(compiled(_part, 0)(self.objective, x, own)), self.shards, len(places())
            )
            with np.errstate(invalid="ignore", over="ignore"):  # a step to an impossible place is refused
                total = np.sum(parts, 0)
            table = np.asarray(
                compiled(_step, 0, 1)(self.objective, self.is_single_precision, table, total, is_free, box)
            )
        return table
