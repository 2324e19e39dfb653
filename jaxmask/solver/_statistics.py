"""Two passes over each data set: the curves that starting values follow, and how far one start can be trusted."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from .._arrays import Numbers, map_rows, namespace, numpy_rules
from ..kernels import ABSENT, DOWN_BEFORE, NOW, UP, Blocks, Kind, System, Terms, fold
from ..likelihood import working_set
from ..structure import DOWN, WORKS
from ._matrices import definite_inverse

_GUESS_WEIGHT = 3.0  # a first guess weighs as much as this many failures of known cause
_NO_AGE = -700.0


class Statistics(NamedTuple):
    """Each array is [set, component]. The first four are a line on Weibull paper, as in `StartingCurve`."""

    log_age: Numbers
    log_latest: Numbers  # the greatest age in the data
    log_level: Numbers
    slope: Numbers
    failures: Numbers  # system failures, each shared equally among its candidates
    certain: Numbers  # systems in which the component is known to have failed
    examined: Numbers  # systems in which it is known to be up or down
    coefficients: Numbers = None  # [set, column]: a guess at the covariates' effect on the log of every life


class _Sums(NamedTuple):
    """Counts on the last axis are followed by their products with powers of the log age."""

    failed: Numbers  # [3]
    seen: Numbers  # [2]
    shared: Numbers  # [component, 2]
    certain: Numbers  # [component, 2]
    examined: Numbers  # [component]


@numpy_rules()
def statistics_of(system: System, blocks: Blocks, length: Numbers | None = None) -> Statistics:
    """Fits a Weibull to the system by its moments, and shares it out. Only the first `length` sets are needed."""
    xp = namespace(blocks.terms)
    by_block, extremes = _by_block(_first_pass, system, blocks, length)
    sums = jax.tree.map(lambda own: own.sum(1), by_block)
    latest, youngest = extremes.max(1)[:, :1], -extremes.max(1)[:, 1:]
    latest = xp.where(latest > _NO_AGE, latest, 0.0)
    failures, mean, shape = _moment_estimates(sums)

    # Equal shares make all components look alike, so failures of known cause count for more where all have some.
    least = sums.certain[..., 0].min(1, keepdims=True)
    trust = xp.maximum(xp.clip(least - 1, 0, 5), least - 10)
    guess = sums.shared + trust[..., None] * sums.certain
    odds = xp.maximum(guess[..., 0], 1e-9)

    second = _by_block(_second_pass, system, blocks, length, latest, shape, odds)
    exposure, allotted = jax.tree.map(lambda own: own.sum(1), second)
    total = xp.maximum(exposure[:, :1], 1e-3)  # late entry can cancel it all
    centre = xp.clip(exposure[:, 1:2] / total, xp.minimum(youngest - latest, 0), 0)
    variance = xp.maximum(exposure[:, 2:] / total - centre**2, 0)
    if system.is_series:
        failures, mean = _by_regression(allotted, odds, guess[..., 1] / odds)
    slope, log_exposure = _likeliest_slope(shape, centre, variance, xp.where(failures > 0, mean - latest, 0), failures)
    log_level = xp.log(xp.maximum(failures, 0.3) / total) + slope * centre - log_exposure
    if not system.is_series:
        of_system, of_component, steepening = _levels_of_equal_components(system)
        slope = slope / xp.interp(log_level, of_system, steepening)
        log_level = xp.interp(log_level, of_system, of_component)
    counts = sums.shared[..., 0], sums.certain[..., 0], sums.examined
    return Statistics(*xp.broadcast_arrays(centre + latest, latest, log_level, slope, *counts))


def earliest(blocks: Blocks) -> tuple[Numbers, Numbers]:
    """By [set, component], the first time at which it may have failed, and the first by which it must have."""
    xp, found = namespace(blocks.terms), []
    for terms in blocks.terms.values():
        certain = _is_certain(terms.codes)
        time = xp.where(terms.counts > 0, terms.time, np.inf)[:, :, None]
        if terms.windows is not None:
            time = xp.where(
                (terms.windows.upper > 0) & (terms.codes & UP == 0) & (time < np.inf), terms.windows.upper, time
            )
        flags = (certain | (terms.codes & NOW != 0), certain)
        found.append(xp.stack([xp.where(flag, time, np.inf).min((1, 3)) for flag in flags]))
    possible, certain = xp.stack(found).min(0)
    return possible, certain


def _by_block(function: Callable[..., Any], system: System, blocks: Blocks, length: Any, *by_set: Numbers) -> Any:
    """`function` of every block, with its results by [set, block of any kind]."""
    xp, parts = namespace(blocks.terms), []
    for kind, terms in blocks.terms.items():
        sets, count, size = terms.time.shape
        if terms.lower is not None:  # a negative count is right truncation, and takes no failure away
            terms = terms._replace(counts=xp.maximum(terms.counts, 0))
        flat = jax.tree.map(lambda own: own.reshape(-1, *own.shape[2:]), terms)
        found = map_rows(
            lambda own, kind=kind: function(system, kind, *own),
            (flat, *(xp.repeat(own, count, 0) for own in by_set)),
            max(1, working_set() // (size * len(system.names))),
            None if length is None else length * count,
        )
        parts.append(jax.tree.map(lambda own, sets=sets: own.reshape(sets, -1, *own.shape[1:]), found))
    return jax.tree.map(lambda *kinds: xp.concatenate(kinds, 1), *parts)


def _first_pass(system: System, kind: Kind, terms: Terms) -> tuple[_Sums, Numbers]:
    """Also the greatest log age, and the negative of the least."""
    xp, log_age, counts = namespace(terms), typical_log_age(terms), _system_counts(system, kind, terms)
    failed, seen = counts * (terms.outcome != WORKS), xp.maximum(counts, 0)
    by_age = _sums(xp.stack([failed, failed * log_age, seen], 1), xp.ones_like(log_age), log_age)
    by_component = xp.concatenate([_shares(terms.codes, 1.0), _is_certain(terms.codes)], 1)
    shared, certain = xp.split(_sums(by_component, terms.counts, terms.counts * log_age), 2, 1)
    examined = xp.zeros(shared.shape[:2])
    if not system.is_series:
        is_known = (terms.codes & (UP | DOWN_BEFORE) != UP | DOWN_BEFORE) & (terms.codes & ABSENT == 0)
        examined = _sums(is_known.astype(float), terms.counts)[..., 0]
    extremes = xp.where(counts[:, None] > 0, xp.stack([log_age, -log_age], 1), _NO_AGE).max(-1)
    moments = xp.concatenate([by_age[:, 0], by_age[:, 1, 1:]], 1)
    return _Sums(moments, by_age[:, 2], shared, certain, examined), extremes


def _second_pass(
    system: System, kind: Kind, terms: Terms, latest: Numbers, shape: Numbers, odds: Numbers
) -> tuple[Numbers, Numbers]:
    """The moments of the log age, weighted by age to the power `shape`; and in series the sums of `_by_regression`."""
    xp, log_age = namespace(terms), typical_log_age(terms)
    relative = xp.minimum(log_age - latest, 0.0)
    weight = _system_counts(system, kind, terms) * xp.exp(shape * relative)
    exposure = _sums(xp.stack([xp.ones_like(relative), relative, relative**2], 1), weight)[..., 0]
    if not system.is_series:
        return exposure, None
    shares = _shares(terms.codes, odds[..., None])
    overlap = (shares * terms.counts[:, None]) @ shares.swapaxes(1, 2)
    timing = _sums(shares, terms.counts * log_age)
    return exposure, xp.concatenate([overlap.sum(-1, keepdims=True), timing, overlap], -1)


def _sums(values: Numbers, *weights: Numbers) -> Numbers:
    """[block, row, term] and some [block, term] to [block, row, weight]."""
    xp = namespace(values)
    return xp.stack([xp.einsum("brt,bt->br", values, weight) for weight in weights], -1)


def _across_components(values: Numbers) -> Numbers:
    xp = namespace(values)
    return xp.expand_dims(values.sum(-2) if xp is np else fold(xp.add, values, values.ndim - 2), -2)


def _shares(codes: Numbers, odds: Numbers) -> Numbers:
    """Each failure, shared among its candidates in proportion to their odds."""
    own = namespace(codes).where(codes & NOW != 0, odds, 0.0)
    return own * (1 / (_across_components(own) + 1e-100))


def _is_certain(codes: Numbers) -> Numbers:
    is_candidate = codes & NOW != 0
    return (is_candidate & (_across_components(is_candidate.astype(np.int32)) == 1)) | (codes & UP == 0)


def typical_log_age(terms: Terms) -> Numbers:
    if terms.lower is not None:
        return namespace(terms).log((terms.lower + terms.time) / 2)
    return terms.log_time if terms.root is None else terms.log_time - np.log(2) * (terms.outcome == DOWN)


def _system_counts(system: System, kind: Kind, terms: Terms) -> Numbers:
    """Outside a series system, terms in closed form are the ages of single components."""
    return 0 * terms.counts if kind is Kind.HAZARDS and not system.is_series else terms.counts


def _moment_estimates(sums: _Sums) -> tuple[Numbers, Numbers, Numbers]:
    """The system's failures, their mean log age, and its shape: a Weibull's log life deviates by 1.28 / shape."""
    xp = namespace(sums)
    failures, seen = sums.failed[:, :1], sums.seen[:, :1]
    mean_seen = sums.seen[:, 1:] / xp.maximum(seen, 1e-100)
    mean = xp.where(failures > 0, sums.failed[:, 1:2] / failures, mean_seen)
    deviation = xp.sqrt(xp.maximum(xp.where(failures > 0, sums.failed[:, 2:] / failures - mean**2, 0), 0))
    # Where survivors are older than the failures, 1 / shape is at least their lead.
    inverse_shape = xp.maximum(xp.where(deviation > 1e-5, deviation / 1.28, 1.0), mean_seen - mean)
    return failures, mean, 1 / xp.clip(inverse_shape, 0.02, 50)


def _by_regression(sums: Numbers, odds: Numbers, mean: Numbers) -> tuple[Numbers, Numbers]:
    """Each component's failures and their mean log age, from a guess at each.

    A masked failure lends its age to every candidate, which draws their means together. A regression of the ages on
    the candidates' shares undoes that, and the same matrix gives a Newton step for the shares.
    """
    xp = namespace(sums)
    count, timing, overlap = sums[..., 0], sums[..., 1], sums[..., 2:]
    failures = odds * (count.sum(1) / odds.sum(1))[:, None]
    inverse = definite_inverse(overlap + _GUESS_WEIGHT * np.eye(odds.shape[1]))

    def product(matrix: Numbers, vector: Numbers) -> Numbers:
        return (matrix * vector[:, None]).sum(-1)

    change = xp.clip(product(inverse, count - failures), -1, 1)
    return failures * xp.exp(change), mean + product(inverse, timing - product(overlap, mean))


def _likeliest_slope(
    shape: Numbers, centre: Numbers, variance: Numbers, mean: Numbers, failures: Numbers
) -> tuple[Numbers, Numbers]:
    """The Weibull shape for failures of this mean log age, and the log of the factor that it gives the exposure.

    The exposure under `shape` has this centre and variance below the latest age. As a gamma law it has a closed form
    under any other slope.
    """
    xp = namespace(shape)
    gap = xp.maximum(-centre, 1e-9)
    rate = gap / xp.maximum(variance, 1e-6 * gap**2)

    def rate_at(log_ratio: Numbers) -> Numbers:
        return xp.maximum(rate + shape * (xp.exp(log_ratio) - 1), rate / 20)

    log_ratio = xp.zeros_like(mean)
    for _ in range(3):  # Newton's method on the profile score, 1 / slope + mean - the exposure's mean log age
        slope, reach = shape * xp.exp(log_ratio), gap * rate / rate_at(log_ratio)
        step = (1 + slope * (mean + reach)) / (1 + slope**2 * reach / rate_at(log_ratio))
        log_ratio = xp.clip(log_ratio + step, -1, 0.9) * failures / (failures + 2)
    return shape * xp.exp(log_ratio), gap * rate * xp.log(rate / rate_at(log_ratio))


@lru_cache(maxsize=64)
def _levels_of_equal_components(system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A table of the system's log H, the components' log H, and how much steeper the system's curve is."""
    grid = np.linspace(-25, 3, 113)
    up, down = np.exp(-np.exp(grid)), -np.expm1(-np.exp(grid))
    children, roots = system.diagram
    chance = np.zeros((children.shape[-1], 2, len(grid)))
    chance[DOWN, 0] = chance[WORKS, 1] = 1
    for child in children[::-1]:
        chance = up * chance[child[0]] + down * chance[child[1]]
    failed, working = np.maximum(chance[roots].mean(0), 1e-300)
    curve = np.log(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working)).clip(1e-300))
    return curve, grid, np.gradient(curve, grid).clip(1)
