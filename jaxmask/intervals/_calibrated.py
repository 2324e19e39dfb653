"""Calibrated intervals: each end lies on the profile, where the signed root reaches its own simulated quantile.

The normal quantile of a plain profile interval is the first guess. Each round simulates at the constrained estimate of
the present end, and moves the end by what is missing.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import take
from .._errors import DataError
from ..execution import put
from ..model import Model
from ..simulation import InferredDesign
from ._functions import Functions
from ._profile import FittedSets
from ._region import Ends, Region
from ._signed_root import Hypothesis, Roots, simulated_roots

LOWER, UPPER, MEDIAN = range(3)
_OUTWARD = np.array([-1.0, 1.0, 1.0])
_MOST_ROUNDS = 8
_LONGEST_MOVE, _LEAST_ROOT, _DEEPER = 1.0, 0.03, 1.5  # in units of the signed root
_SETTLED = 0.2  # a last move this short is wrong only by a fraction of itself
_FAR_OUT = 5.0
_TIED = 2e-3
_ALL_BUT_TIED = 0.25  # tables with one number of failures whose roots spread less than this count as one outcome

Designs = Callable[[int], tuple[InferredDesign, int]]  # for a data set, with the seed of its simulations


class Calibrated(NamedTuple):
    """Each array is [set, function, lower end or upper end or median]."""

    height: np.ndarray  # infinite where the function runs off, and NaN where the search failed or was not asked for
    is_open: np.ndarray
    is_flat: np.ndarray
    error: np.ndarray  # the Monte Carlo standard error of the height
    failed: np.ndarray  # the simulated tables with no signed root, in the last round


class _Comparison(NamedTuple):
    shortfall: Any  # how much further out the end belongs, in units of the signed root
    error: Any
    failed: Any


def calibrated(
    model: Model, sets: FittedSets, functions: Functions, designs: Designs, replicates: int, tails: Sequence[float]
) -> Calibrated:
    """`tails` has the chance that each of the three is on the wrong side, or NaN for one that is not wanted."""
    if sets.coordinates.objective.has_populations:
        raise DataError(
            "calibrated intervals are not for Mixed populations, whose simulated tables each need a search among "
            "many maxima. Use profile intervals, or the bootstrap."
        )
    if sets.coordinates.has_bounds:
        raise DataError("calibrated intervals cannot keep to bounds. Use profile intervals, or the bootstrap.")
    normal = -ndtri(np.array(tails))
    usual = max(np.nanmax(normal), 0.5)
    region = sets.region(usual**2 / 2, is_for_bounds=False, deepest=(usual + _DEEPER) ** 2 / 2)
    has_no_failures = ~(~sets.never_failed @ functions.owners.T)
    is_sought = ~np.isnan(normal) & (functions.is_free & ~has_no_failures & region.exists[:, None])[..., None]
    root = np.where(is_sought, normal, np.nan)
    last = _Comparison(*np.zeros((3, *root.shape)))
    inside, outside = np.full((2, 2, *root.shape), np.nan)  # each a root and its shortfall
    pilot = max(replicates // 8, round(5 / np.nanmin(tails)))
    for tables in [pilot] * (4 * pilot <= replicates) + [replicates] * _MOST_ROUNDS:
        ends = _on_profile(region, functions, np.where(is_sought, root, np.nan))
        is_sought &= np.isfinite(ends.value) & ~ends.is_open  # an end that is open stays so, which is safe
        if not is_sought.any():
            break
        reached, spread = _root_and_spread(region, functions, ends, is_sought)
        reached = np.copysign(reached, root)
        for own in np.flatnonzero(is_sought.any((1, 2))):
            places: Any = ends.x[own]  # pyright: ignore[reportOptionalSubscript]
            is_near = np.abs(places - region.centre[own]).max(-1) < _FAR_OUT
            hypotheses = {
                (i, way): Hypothesis(i, places[i, way], spread[own, i, way], is_near[i, way])
                for i, way in np.argwhere(is_sought[own]).tolist()
            }
            for (i, way), drawn in _simulated(model, functions, hypotheses, tables, *designs(int(own))):
                put(last, (own, i, way), _compared(drawn, reached[own, i, way], way, tails[way]))
        if tables < replicates:  # a pilot round only brings each end near its place
            root = np.where(is_sought, reached + np.clip(np.nan_to_num(last.shortfall), -1, 1), root)
            continue
        latest = np.stack([reached, last.shortfall])
        inside = np.where(is_sought & (last.shortfall > 0), latest, inside)
        outside = np.where(is_sought & (last.shortfall <= 0), latest, outside)
        root = np.where(is_sought, _next_root(latest, inside, outside), root)
        is_sought &= np.abs(last.shortfall) > np.maximum(1.5 * last.error, _SETTLED)
    # One that never settled takes the nearest root that was rejected, if there is one.
    root = np.where(is_sought, outside[0], root)
    ends = _on_profile(region, functions, root)
    is_closed = np.isfinite(ends.value) & ~ends.is_open
    error = np.where(is_closed, last.error * _root_and_spread(region, functions, ends, is_closed)[1], 0.0)
    found = Calibrated(ends.value, ends.is_open, ends.is_flat, error, np.nan_to_num(last.failed).astype(int))
    if has_no_failures.any():
        exact = functions.ends(sets.region(max(np.nanmax(normal), _LEAST_ROOT) ** 2 / 2))
        for whole, own in zip(found[:3], exact[:3], strict=True):
            whole[has_no_failures, :MEDIAN] = own[has_no_failures]
    return found


def _simulated(
    model: Model,
    functions: Functions,
    hypotheses: dict[tuple[int, int], Hypothesis],
    tables: int,
    design: InferredDesign,
    seed: int,
) -> Iterator[tuple[tuple[int, int], Roots]]:
    """A median needs a quarter of the tables for the precision of an end."""
    for is_median, count in ((False, tables), (True, max(tables // 4, min(tables, 200)))):
        own = {key: hypothesis for key, hypothesis in hypotheses.items() if (key[1] == MEDIAN) == is_median}
        yield from zip(own, simulated_roots(model, design, functions, list(own.values()), count, seed), strict=True)


def _on_profile(region: Region, functions: Functions, root: np.ndarray) -> Ends:
    """Where the signed root has these values, by [set, function, way]. A negative one lies across the estimate."""
    shape, is_upper = root.shape, (root * _OUTWARD >= 0)[..., None]
    drops = np.where(is_upper == [False, True], np.maximum(np.abs(root), _LEAST_ROOT)[..., None] ** 2 / 2, np.nan)
    is_open, is_flat = np.zeros(shape, bool), np.zeros(shape, bool)
    found = Ends(np.full(shape, np.nan), is_open, is_flat, np.zeros((*shape, len(region.coordinates))))
    is_waiting = ~np.isnan(drops)
    while is_waiting.any():  # a search has room for one way on each side
        is_next = is_waiting & (np.cumsum(is_waiting, 2) == 1)
        ends = functions.ends(region, np.fmax.reduce(np.where(is_next, drops, np.nan), 2))
        sets, number, way, side = np.nonzero(is_next)
        put(found, (sets, number, way), take(ends, (sets, number, side)))
        is_waiting &= ~is_next
    return found


def _root_and_spread(region: Region, functions: Functions, ends: Ends, is_wanted: np.ndarray) -> np.ndarray:
    """The size of the signed root r at these ends, and d height / d r there, which is r over the profile's slope."""
    found, (sets, number, _) = np.full((2, *is_wanted.shape), np.nan), np.nonzero(is_wanted)
    if len(sets):
        x = ends.x[is_wanted]  # pyright: ignore[reportOptionalSubscript]
        point, slope = region.runner.evaluate(sets, x), functions.expansion(number, x)[1] * region.coordinates.is_free
        root = np.sqrt(2 * np.maximum(region.top[sets] - point.value, 0))
        with np.errstate(all="ignore"):
            spread = root * np.sum(slope**2, 1) / np.abs(np.sum(slope * point.gradient, 1))
        # Where the profile is all but flat, ten steps of one in the coordinates are spread enough.
        found[:, is_wanted] = root, np.fmin(spread, 10 * np.linalg.norm(slope, axis=1))
    return found


def _compared(simulated: Roots, observed: float, way: int, tail: float) -> _Comparison:
    """Where the data are discrete, outcomes like the observed one count as being as extreme."""
    is_usable = ~np.isnan(simulated.root)
    roots, count = _OUTWARD[way] * simulated.root[is_usable], int(is_usable.sum())
    if (failed := len(is_usable) - count) > 3 * count or (count + 1) * tail < 0.5:
        return _Comparison(np.nan, np.nan, failed)
    is_tied, is_alike = np.abs(roots - observed) < _TIED, simulated.has_same_failures[is_usable]
    if is_alike.sum() > 2 and np.std(roots[is_alike]) < _ALL_BUT_TIED:
        is_tied |= is_alike
    error = np.sqrt(tail * (1 - tail) / count * 2 * np.pi) * np.exp(ndtri(tail) ** 2 / 2)  # that of a normal quantile
    if is_tied.sum() < 2:
        quantile = np.quantile(roots, 1 - tail, method="weibull")  # at (count + 1) tail from the top: an exact test
        return _Comparison(quantile - observed, error * max(np.std(roots), 1), failed)
    as_extreme = np.sum((roots > observed) & ~is_tied) + (1 + is_tied.sum()) * (0.5 if way == MEDIAN else 1)
    return _Comparison(ndtri(min(as_extreme / (count + 1), 0.999)) - ndtri(tail), error, failed)


def _next_root(latest: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """By false position once the end lies between two roots, and until then by the shortfall itself."""
    with np.errstate(invalid="ignore"):
        between = inside[0] + (outside[0] - inside[0]) * inside[1] / (inside[1] - outside[1])
    stepped = latest[0] + np.clip(latest[1], -_LONGEST_MOVE, _LONGEST_MOVE)
    return np.where(np.isnan(between) | np.isnan(stepped), stepped, between)
