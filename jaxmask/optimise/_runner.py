"""Runs the optimisers on many data sets: `vmap` over chunks that fit in cache, one chunk to a core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from ..likelihood import Packed, term_cost, working_set
from ._coordinates import Coordinates, Objective
from ._lbfgs import lbfgs
from ._newton import RUNNING, Progress, Run, newton

# A chunk runs as long as its slowest lane, so after each of these budgets the unfinished lanes are gathered anew.
_BUDGETS = (10, 30, 60, 150)
_MOST_LANES = 1024


def _over_lanes(function: Callable[..., Any], start: Any, packed: Packed) -> Any:
    def lane(start: Any, terms: Any) -> Any:
        return function(start, Packed(terms, packed.children))

    if len(jax.tree.leaves(start)[0]) > 1:
        return jax.vmap(lane)(start, packed.terms)
    return jax.tree.map(lambda x: x[None], lane(*jax.tree.map(lambda x: x[0], (start, packed.terms))))


@partial(jax.jit, static_argnums=0)
def _newton(objective: Objective, progress: Progress, packed: Packed, is_free: Array, budget: Array) -> Run:
    return _over_lanes(partial(newton, objective, is_free=is_free, budget=budget), progress, packed)


@partial(jax.jit, static_argnums=0)
def _lbfgs(objective: Objective, start: Array, packed: Packed, is_free: Array) -> Array:
    return _over_lanes(partial(lbfgs, objective, is_free=is_free), start, packed)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def take(tree: Any, index: Any) -> Any:
    return jax.tree.map(lambda x: x[index], tree)


def put(tree: Any, index: Any, new: Any) -> None:
    for whole, part in zip(jax.tree.leaves(tree), jax.tree.leaves(new), strict=True):
        whole[index] = part


class Runner:
    """Each method takes the data set of each run, and a start for each."""

    def __init__(self, coordinates: Coordinates, packed: Packed, is_single: bool) -> None:
        self.coordinates, self.packed = coordinates, packed
        costs = {kind: term_cost(kind, len(coordinates.lifetimes), children) for kind, children in packed.children.items()}
        self.work = sum(cost * packed.terms[kind].time[0].size for kind, cost in costs.items())
        block = max(cost * packed.terms[kind].time.shape[-1] for kind, cost in costs.items())
        fitting = working_set() // (block + len(coordinates) ** 2)
        self.lanes = 1 if is_single else min(2 ** int(np.log2(max(fitting, 1))), _MOST_LANES)

    def newton(self, sets: np.ndarray, start: np.ndarray) -> Run:
        def advance(sets: np.ndarray, progress: Progress, budget: int) -> Run:
            return self._in_chunks(_newton, sets, progress, np.int32(budget))

        run = advance(sets, Progress.at(start), _BUDGETS[0])
        for budget in _BUDGETS[1:]:
            unfinished = np.flatnonzero(run.progress.stand == RUNNING)
            if len(unfinished):
                put(run, unfinished, advance(sets[unfinished], take(run.progress, unfinished), budget))
        return run

    def lbfgs(self, sets: np.ndarray, start: np.ndarray) -> np.ndarray:
        return self._in_chunks(_lbfgs, sets, start)

    def _in_chunks(self, compiled: Callable[..., Any], sets: np.ndarray, start: Any, *options: Any) -> Any:
        def chunk(begin: int) -> Any:
            runs = np.minimum(np.arange(begin, begin + self.lanes), len(sets) - 1)
            own = sets[runs]
            view = slice(own[0], own[-1] + 1) if (np.diff(own) == 1).all() else own
            packed = Packed(take(self.packed.terms, view), self.packed.children)
            result = compiled(self.coordinates.objective, take(start, runs), packed, self.coordinates.is_free, *options)
            return jax.tree.map(np.asarray, result)

        begins = range(0, len(sets), self.lanes)
        results = [chunk(begins[0])]  # alone, so that it compiles once
        if len(begins) > 2 and cores() > 1:
            pool = ThreadPoolExecutor(cores())
            try:
                results += pool.map(chunk, begins[1:])
            finally:
                pool.shutdown(cancel_futures=True)  # an interrupt must not wait for the whole queue
        else:
            results += map(chunk, begins[1:])
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(sets)], *results)
