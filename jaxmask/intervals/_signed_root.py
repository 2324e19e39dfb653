"""The law of the signed root of the likelihood ratio, by simulation at a constrained estimate.

For a function with the value v there, r = sign(v - its estimate) sqrt(2 (the maximum - the maximum where it is v)).
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..estimation import Failures, over_batches
from ..execution import Runner
from ..kernels import Blocks, Kind, System
from ..model import Model, with_values
from ..simulation import InferredDesign, resample_each
from ..solver import Coordinates, Penalty, Starts, starting_statistics
from ._functions import Functions

_STIFFNESS = 100.0  # of the penalty, beside the profile's own curvature; the root then errs by its inverse square
_TABLES_AT_ONCE, _ROWS_AT_ONCE = 2400, 2**20
_STARTS = (0, 9, 10, 13, 14)  # the best guess, and some that are scattered widely
_IN_A_TAIL = 1.5
_MOST_IN_SINGLE = 200  # systems


class Hypothesis(NamedTuple):
    """That a function has the value that it has at `x`."""

    number: int
    x: np.ndarray  # the constrained estimate
    spread: float  # how far the function moves there for one unit of the signed root
    is_near: bool  # whether it is within a few factors e of the maximum in every coordinate


class Roots(NamedTuple):
    """By simulated table."""

    root: np.ndarray  # NaN where the likelihood is unbounded, or a search failed
    has_same_failures: np.ndarray  # whether it has as many failures of the function's components as the real one


def simulated_roots(
    model: Model,
    design: InferredDesign,
    functions: Functions,
    hypotheses: Sequence[Hypothesis],
    replicates: int,
    seed: int,
) -> list[Roots]:
    """Every hypothesis takes the same random numbers, so the law changes smoothly along a profile."""
    most = max(1, _ROWS_AT_ONCE // design.systems)
    together, found = max(1, min(_TABLES_AT_ONCE, most) // replicates), []
    for first in range(0, len(hypotheses), together):
        some = hypotheses[first : first + together]
        generators = [np.random.default_rng(seed) for _ in some]
        sizes = [min(most, replicates - done) for done in range(0, replicates, most)]
        parts = [_roots(model, design, functions, some, generators, copies) for copies in sizes]
        found += map(Roots, *(np.hstack(own) for own in zip(*parts, strict=True)))
    return found


def _roots(
    model: Model,
    design: InferredDesign,
    functions: Functions,
    hypotheses: Sequence[Hypothesis],
    generators: Sequence[np.random.Generator],
    copies: int,
) -> Roots:
    """By [hypothesis, copy]."""
    coordinates = functions.coordinates
    truths = [with_values(model, coordinates.values(own.x[None])[0]) for own in hypotheses]
    table, group = resample_each(design, list(zip(truths, generators, strict=True)), copies)

    def of_batch(system: System, blocks: Blocks, sets: np.ndarray) -> np.ndarray:
        runner, everyone = Runner(coordinates, blocks, False), np.arange(len(sets))
        starts = Starts(coordinates, starting_statistics(system, coordinates, blocks), blocks)
        # In series, more starts than these moved no quantile by as much as its Monte Carlo error.
        numbers = _STARTS[: 1 if system.is_series and not coordinates.objective.has_threshold else None]
        guesses, which = [starts(everyone, own) for own in numbers], sets // copies
        # Far out, a scale is beyond single precision, and the way to a maximum is long.
        is_near = np.array([own.is_near for own in hypotheses])[which]
        is_near &= _single_precision_will_do(coordinates, design, blocks)
        roots = np.empty(len(sets))
        for is_single in np.unique(is_near):
            own, optimiser = np.flatnonzero(is_near == is_single), runner.warm if is_single else runner
            roots[own] = _signed_roots(optimiser, functions, hypotheses, which, own, [x[own] for x in guesses])
        return roots

    real, simulated, is_same = Failures.of(model, design.table), Failures.of(model, table), []
    for i, hypothesis in enumerate(hypotheses):
        components = np.flatnonzero(functions.owners[hypothesis.number]).tolist()
        is_same.append(simulated.at_most(components, group).reshape(-1, copies)[i] == real.at_most(components))
    return Roots(over_batches(model, table, group, of_batch).reshape(-1, copies), np.array(is_same))


def _single_precision_will_do(coordinates: Coordinates, design: InferredDesign, blocks: Blocks) -> bool:
    """It gives a small log-likelihood to three decimals, in half the time."""
    ages = design.table.time[design.table.time > 0]
    is_ordinary = design.systems <= _MOST_IN_SINGLE and bool(np.all((ages > 1e-9) & (ages < 1e9)))
    return is_ordinary and coordinates.objective.can_warm_start and max(blocks.terms) <= Kind.INSTANT


def _signed_roots(
    runner: Runner,
    functions: Functions,
    hypotheses: Sequence[Hypothesis],
    which: np.ndarray,
    sets: np.ndarray,
    starts: list[np.ndarray],
) -> np.ndarray:
    """`which` has each data set's hypothesis. The free and the constrained search also start from each other's end.

    A limit counts as a maximum, as where a component never fails. A spike does not, as it does not in a fit.
    """
    constrained, own = partial(_constrained, runner, functions, hypotheses, which), which[sets]
    near, held = constrained(sets, np.array([hypothesis.x for hypothesis in hypotheses])[own])
    x, values = runner.heights(np.tile(sets, 1 + len(starts)), np.vstack([near, *starts]))
    best = np.nan_to_num(values, nan=-np.inf).reshape(-1, len(sets)).argmax(0) * len(sets) + np.arange(len(sets))
    x, top = x[best], values[best]
    is_doubtful = ~(np.abs(values[: len(sets)] - top) < 1e-2) | ~(top - held < _IN_A_TAIL**2 / 2)
    if len(again := np.flatnonzero(is_doubtful & ~np.isnan(top))):
        held[again] = np.fmax(held[again], constrained(sets[again], x[again])[1])
    sign = np.zeros(len(sets))
    for i in np.unique(own):
        heights = functions.heights(hypotheses[i].number, np.vstack([hypotheses[i].x, x[own == i]]))
        sign[own == i] = np.sign(heights[0] - heights[1:])
    return sign * np.sqrt(2 * np.maximum(top - held, 0))


def _constrained(
    runner: Runner,
    functions: Functions,
    hypotheses: Sequence[Hypothesis],
    which: np.ndarray,
    sets: np.ndarray,
    start: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The place and the value of the greatest log-likelihood of each of `sets` under its hypothesis."""
    x, value, which = start.copy(), np.full(len(sets), np.nan), which[sets]
    on_device = [functions.on_device(own.number) for own in hypotheses]
    if len(runs := np.flatnonzero(np.array([own is None for own in on_device])[which])):
        numbers, places = (np.array(own)[which[runs]] for own in list(zip(*hypotheses, strict=True))[:2])
        is_held = numbers[:, None] == np.arange(start.shape[1])
        x[runs], value[runs] = runner.heights(sets[runs], np.where(is_held, places, start[runs]), is_held)
    for i, ((number, place, spread, _), function) in enumerate(zip(hypotheses, on_device, strict=True)):
        if function is not None and len(runs := np.flatnonzero(which == i)):
            target, _, curvature = (own[0] for own in functions.expansion(np.array([number]), place[None]))
            penalty = Penalty(function, target, _STIFFNESS / spread**2, np.nan_to_num(curvature))
            x[runs], value[runs] = runner.heights(sets[runs], start[runs], penalty=penalty)
            # The run ends on the profile, short of the target, where the penalty's pull is the profile's slope.
            with np.errstate(all="ignore"):
                value[runs] -= penalty.weight * (functions.heights(number, x[runs]) - target) ** 2 / 2
    return x, value
