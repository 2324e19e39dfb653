"""The search for each data set's maximum, from its statistics to its status."""

from collections.abc import Collection

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules
from ..kernels import Blocks, Kind, System
from ._coordinates import Coordinates
from ._newton import Progress, Run
from ._rounds import Best, Optimiser, through_stages
from ._stages import Rule, Stages
from ._statistics import Statistics
from ._status import STATUSES, Solution, Status, classify
from ._swaps import label_swaps

_MOST_NUMBERS = 2**22  # in the Hessians of the runs that are compared at one time


@numpy_rules()
def search(
    coordinates: Coordinates,
    system: System,
    blocks: Blocks,
    statistics: Statistics,
    optimiser: Optimiser,
    rule: Rule,
    length: Numbers | None = None,
    only_from: Numbers | None = None,
) -> Solution:
    """It runs in NumPy or in JAX, as `statistics` does. Only the first `length` sets are searched.

    With `only_from` it makes one run, from there, and under a thorough rule the checks of where that ends.
    """
    xp, size = namespace(statistics), blocks.sets
    is_real = xp.arange(size) < (size if length is None else length)
    stages = Stages(coordinates, system, blocks, statistics, optimiser, rule)

    origin = stages.origin if only_from is None else only_from
    no_set = xp.zeros(size, bool)
    best = Best(Run.unstarted(Progress.at(origin)), xp.full(size, -np.inf, float), no_set, 0 * no_set, no_set, ~no_set)
    if stages.omissions:
        best = best._replace(without=xp.full((size, len(stages.omissions)), -np.inf, float))
    most_runs = max(stages.most, 2 * len(stages.omissions))
    capacity = max(size, most_runs, _MOST_NUMBERS // len(coordinates) ** 2 if xp is np else 0)
    chosen = stages.in_order()
    if only_from is not None:
        chosen = chosen[:1] + (stages.at_the_end() if rule.is_thorough else [])
    best = through_stages(chosen, best, is_real, capacity, optimiser, stages.warmed, stages.as_judged)

    swaps = label_swaps(coordinates, system, blocks, statistics.failures, is_real)
    found = classify(coordinates, best, stages.origin, swaps, is_real)
    if not _hides_frailty(coordinates, system, list(blocks.terms)):
        return found
    is_regular = found.status <= STATUSES.index(Status.BOUNDARY)
    return found._replace(status=xp.where(is_regular, STATUSES.index(Status.NOT_IDENTIFIED), found.status))


def _hides_frailty(coordinates: Coordinates, system: System, kinds: Collection[Kind]) -> bool:
    """Whether only each system's first failure is seen, which independent components can always explain (Tsiatis)."""
    is_one_series = system.is_series and len(system.structures) == 1
    return coordinates.estimates_frailty and is_one_series and Kind.INSTANT not in kinds
