"""The search for each data set's maximum, from its statistics to its status."""

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules
from ..kernels import Blocks, System
from ..likelihood import Sightings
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
    if not coordinates.estimates_frailty:
        return found
    is_hidden = Sightings.of_sets(system, blocks).are_first_failures & (found.status <= STATUSES.index(Status.BOUNDARY))
    return found._replace(status=xp.where(is_hidden, STATUSES.index(Status.NOT_IDENTIFIED), found.status))
