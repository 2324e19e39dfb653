"""Label swaps: components that neither the structure, the families nor the data tell apart."""

from functools import lru_cache

import numpy as np

from .._arrays import Numbers, namespace, take, with_flagged_rows
from ..kernels import Blocks, System
from ..structure import Symmetries, symmetries
from ._coordinates import Coordinates
from ._objective import Objective


def label_swaps(
    coordinates: Coordinates, system: System, blocks: Blocks, failures: Numbers, is_real: Numbers
) -> Numbers:
    """By [set, component], a number that those share whose estimates could be swapped, and -1 for the others."""
    xp, coordinates = namespace(failures), coordinates.for_each(len(failures))
    none = xp.full(failures.shape, -1)
    if max(map(len, coordinates.objective.members)) == 1:
        return none

    def swaps(sets: Numbers) -> Numbers:
        return _swaps(take(coordinates, sets), system, blocks.take(sets))

    # Components of which every row says the same have the same share of the failures, which is rare otherwise.
    is_equal = xp.abs(failures[:, None] - failures[..., None]) <= 1e-9 * failures[:, None]
    return with_flagged_rows(none, is_real & (is_equal.sum((1, 2)) > failures.shape[1]), swaps)


def _swaps(coordinates: Coordinates, system: System, blocks: Blocks) -> Numbers:
    xp, slots = namespace(blocks.terms), coordinates.objective.slots
    twins, relabellings = _symmetries(coordinates.objective, tuple(coordinates.is_free.tolist()), system)
    is_free = (slots >= 0) & coordinates.is_free[slots]
    fixed = xp.where((slots >= 0) & ~is_free, coordinates.fixed[:, slots], 0.0)
    said = _checksums(blocks)
    is_alike = (said[:, None] == said[..., None]) & (fixed[:, :, None] == fixed[..., None]).all(1)

    # Twins may take any order, so a relabelling fits if it carries their sorted labels onto the same labels.
    size = len(twins)
    labels = (xp.sort(twins * size + is_alike.argmax(-1), -1) % size)[:, np.argsort(np.argsort(twins, kind="stable"))]
    fits = (labels[:, relabellings] == labels[:, None]).all(-1)
    leads_to = xp.asarray(twins[relabellings])[..., None] == twins
    is_swapped = is_alike & (xp.tensordot(fits.astype(np.float32), leads_to.astype(np.float32), 1) > 0)
    # Swapping components that are tied in all that is free changes nothing.
    own = np.where(is_free, slots, -1)
    differs = (own[:, None] != own[..., None]).any(0)
    return xp.where((is_swapped & differs).any(-1), is_swapped.argmax(-1), -1)


def _checksums(blocks: Blocks) -> Numbers:
    """By [set, component], a 64-bit hash of all that the terms say of it. Known chances of masking count too."""
    xp, total = namespace(blocks.terms), np.uint64(0)
    for kind, terms in blocks.terms.items():
        said = terms.codes.astype(np.int64)
        if terms.reports is not None:
            said += 256 * xp.round(1e9 * xp.maximum(terms.reports, -1e3)).astype(np.int64)
        said = xp.where(terms.counts[:, :, None] != 0, said, 0).astype(np.uint64)
        place = xp.arange(terms.time[0].size, dtype=np.uint64).reshape(terms.time.shape[1], 1, -1)
        total = total + (said * _scrambled(8 * place + np.uint64(kind + 1))).sum((1, 3))
    return total


def _scrambled(number: Numbers) -> Numbers:
    """The output function of SplitMix64."""
    for shift, factor in ((0, 0x9E3779B97F4A7C15), (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        number = (number ^ (number >> np.uint64(shift)) if shift else number) * np.uint64(factor)
    return number ^ (number >> np.uint64(31))


@lru_cache(maxsize=256)
def _symmetries(objective: Objective, is_free: tuple[bool, ...], system: System) -> Symmetries:
    """Those that keep the families, which parameters are fixed, and the ties."""
    family = {j: i for i, members in enumerate(objective.members) for j in members}
    keys = [(family[j], *(is_free[i] for i in own if i >= 0)) for j, own in enumerate(objective.slots.T)]
    sharers = ([(role, j) for role, j in np.argwhere(objective.slots == i).tolist()] for i in np.flatnonzero(is_free))
    return symmetries(system.diagram, [keys.index(key) for key in keys], [tie for tie in sharers if len(tie) > 1])
