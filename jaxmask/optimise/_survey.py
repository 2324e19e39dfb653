"""One rough pass over packed data sets: what starting values need, and how far one start can be trusted."""

from typing import NamedTuple

import jax
import numpy as np

from ..likelihood import ABSENT, DOWN_BEFORE, NOW, UP, Kind, Packed, System, Terms
from ..structure import DOWN, WORKS

_SLAB = 2**15  # terms at a time, to stay in cache


class Survey(NamedTuple):
    """Each array is [set, component]."""

    log_age: np.ndarray
    log_latest: np.ndarray  # the greatest age in the data
    log_level: np.ndarray
    slope: np.ndarray
    failures: np.ndarray  # system failures, each shared equally among its candidates
    certain: np.ndarray  # systems in which the component is known to have failed
    examined: np.ndarray  # systems in which it is known to be up or down


def survey(system: System, packed: Packed) -> Survey:
    first = next(iter(packed.terms.values()))
    length = max(1, _SLAB // sum(terms.time[0].size for terms in packed.terms.values()))
    slabs = [
        _survey(system, jax.tree.map(lambda x, at=at: x[at : at + length], packed.terms))
        for at in range(0, len(first.time), length)
    ]
    return Survey(*map(np.concatenate, zip(*slabs, strict=True)))


def earliest(packed: Packed) -> tuple[np.ndarray, np.ndarray]:
    """By [set, component], the first time at which it may have failed, and the first by which it must have."""
    found = []
    for terms in packed.terms.values():
        candidate, _, certain = _evidence(terms.codes)
        time = np.where(terms.counts > 0, terms.time, np.inf)[:, :, None]
        found.append([np.where(flag, time, np.inf).min((1, 3)) for flag in (candidate | certain, certain)])
    possible, certain = np.min(found, 0)
    return possible, certain


def _evidence(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    candidate = codes & NOW != 0
    candidates = candidate.sum(-2, dtype=np.int16)
    return candidate, candidates, (candidate & (candidates == 1)[..., None, :]) | (codes & UP == 0)


def _rough_log_time(terms: Terms) -> np.ndarray:
    if terms.lower is not None:
        return np.log((terms.lower + terms.time) / 2)
    return terms.log_time if terms.root is None else terms.log_time - np.log(2) * (terms.outcome == DOWN)


def _survey(system: System, by_kind: dict[Kind, Terms]) -> Survey:
    """Fits a Weibull to the system by one Newton step from a moment estimate, and shares it out."""
    sets = len(next(iter(by_kind.values())).time)
    own, certain, examined, columns = 0.0, 0.0, 0.0, []
    for kind, terms in by_kind.items():
        log_time, has_failed = _rough_log_time(terms), terms.outcome != WORKS
        # Outside a series system, terms of this kind are the ages of single components.
        count = terms.counts * (system.is_series or kind is not Kind.HAZARDS)
        columns.append([x.reshape(sets, -1) for x in (log_time, count, count * has_failed)])
        step = max(1, _SLAB // terms.time.shape[-1])
        for at in range(0, terms.time.shape[1], step):
            part = np.s_[:, at : at + step]
            codes, counts = terms.codes[part], terms.counts[part]
            candidate, candidates, is_certain = _evidence(codes)
            share = counts / np.maximum(candidates, 1)
            own = own + _sum(candidate, np.stack([share, share * log_time[part]], -1))
            certain = certain + _sum(is_certain, np.stack([counts, counts * log_time[part]], -1))
            if not system.is_series:
                is_open = (codes & (UP | DOWN_BEFORE) == UP | DOWN_BEFORE) | (codes & ABSENT != 0)
                examined = examined + _sum(~is_open, counts[..., None])[..., 0]
    log_time, count, failed = map(np.hstack, zip(*columns, strict=True)) if columns[1:] else columns[0]
    dot = lambda a, b: np.einsum("st,st->s", a, b)[:, None]  # noqa: E731

    top = np.where(count > 0, log_time, -700.0).max(1, keepdims=True)
    top = np.where(top > -700, top, 0.0)
    y = np.minimum(log_time - top, 0.0)
    failures, seen = failed.sum(1, keepdims=True), np.maximum(count, 0)
    mean = dot(failed, y) / np.maximum(failures, 1)
    spread = np.sqrt(np.maximum(dot(failed * y, y) / np.maximum(failures, 1) - mean**2, 0))
    lead = dot(seen, y) / np.maximum(seen.sum(1, keepdims=True), 1) - mean  # 1 / shape is at least this
    shape = 1 / np.clip(np.maximum(np.where(spread > 1e-6, spread / 1.28, 1.0), lead), 0.02, 50)
    exposure = count * np.exp(shape * y)
    total = np.maximum(exposure.sum(1, keepdims=True), 1e-3)  # late entry can cancel it all
    centre = np.clip(dot(exposure, y) / total, y.min(1, keepdims=True), 0)
    variance = np.maximum(dot(exposure * y, y) / total - centre**2, 0)

    shared, timing = np.moveaxis(np.asarray(own), -1, 0)
    certain, certain_timing = np.moveaxis(np.asarray(certain), -1, 0)
    if system.is_series:
        # Equal shares make all components look alike, so failures of known cause count for more where all have some.
        trust = np.clip(certain.min(1, keepdims=True) - 1, 0, 5)
        weight = shared + trust * certain
        mean = (timing + trust * certain_timing) / np.maximum(weight, 1e-9) - top
        failures = weight * failures / np.maximum(weight.sum(1, keepdims=True), 1e-9)
    change = (1 + shape * (mean - centre)) / (1 + shape**2 * variance) * failures / (failures + 2)
    slope = shape * np.exp(np.clip(change, -1, 0.7))
    log_level = np.log(np.maximum(failures, 0.3) / total) + shape * centre
    if not system.is_series:
        log_level, steepening = _component_level(system, log_level)
        slope = slope / steepening
    return Survey(*np.broadcast_arrays(centre + top, top, log_level, slope, shared, certain, examined))


def _sum(flags: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[set, block, component, term] and [set, block, term, column] to [set, component, column]."""
    return (flags.astype(float) @ weights).sum(1)


def _component_level(system: System, log_level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log H at which identical components give the system this one, and how much steeper the system's curve is."""
    grid = np.linspace(-25, 3, 113)
    up, down = np.exp(-np.exp(grid)), -np.expm1(-np.exp(grid))
    children, roots = system.diagram
    chance = np.zeros((children.shape[-1], 2, len(grid)))
    chance[DOWN, 0] = chance[WORKS, 1] = 1
    for child in children[::-1]:
        chance = up * chance[child[0]] + down * chance[child[1]]
    failed, working = np.maximum(chance[roots].mean(0), 1e-300)
    curve = np.log(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working)).clip(1e-300))
    return np.interp(log_level, curve, grid), np.interp(log_level, curve, np.gradient(curve, grid)).clip(1)
