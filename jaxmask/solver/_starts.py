"""Starting values: one from the statistics of the data, and a fixed scatter round it."""

from functools import cache

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules, take
from ..kernels import Blocks
from ..lifetimes import StartingCurve, family_start, parameters
from ._centring import effects_of
from ._coordinates import Coordinates
from ._statistics import Statistics, earliest

MOST_STARTS = 28
_FIRST_VARIANCE = 0.3  # of a frailty
_BLENDS = (0.5, 0.9, 1e-4, 0.99, 0.7, 0.2, 0.97)


@cache
def _scatter(size: int) -> np.ndarray:
    """By start and then by component: how much steeper, how much likelier, and its blend."""
    found = []
    for number in range(MOST_STARTS + 1):
        rng = np.random.default_rng((number + 1) // 2)
        # Starts come in mirrored pairs, and spread wider as they go on.
        reach = (-1) ** number * min(number, 1) * min(0.7 + number / 10, 1.6)
        steeper = reach * (rng.permutation(size) + rng.random(size) - size / 2) * 2.4 / size
        blends = [_BLENDS[(number + (j + 1) * (number // len(_BLENDS))) % len(_BLENDS)] for j in range(size)]
        found.append([steeper, reach * rng.normal(0, 0.7, size), blends])
    return np.array(found)


class Starts:
    """The starts of each data set, as coordinates."""

    def __init__(self, coordinates: Coordinates, statistics: Statistics, blocks: Blocks) -> None:
        self.xp = xp = namespace(statistics)
        self.coordinates, self.statistics = coordinates.for_each(len(statistics.slope)), statistics
        has_threshold = coordinates.objective.has_threshold
        self.earliest = xp.stack(earliest(blocks) if has_threshold else [xp.exp(statistics.log_age)] * 2)

    @numpy_rules()
    def __call__(self, sets: Numbers, number: Numbers) -> Numbers:
        """For pairs of a set and a number. Number 0 is the best guess; others make some components steeper or rarer."""
        xp, (coordinates, line) = self.xp, take((self.coordinates, self.statistics), sets)
        number = xp.minimum(xp.broadcast_to(number, sets.shape), MOST_STARTS)
        steeper, likelier, blend = xp.asarray(_scatter(len(coordinates.lifetimes)))[number].swapaxes(0, 1)
        # Matched at a typical age, a family with a fast-growing hazard can rule out the oldest systems.
        later = (line.log_latest - line.log_age) * (number[:, None] % 4 == 2)
        # A steeper curve also starts later, or it would make the oldest systems all but impossible.
        rise = xp.minimum(line.slope * later, 2) + likelier - 1.5 * xp.maximum(xp.exp(steeper) - 1, 0)
        first_failure = self.earliest[number % 2, sets]
        curves = line.log_age + later, line.log_level + rise, line.slope * xp.exp(steeper), first_failure, blend
        values = []
        for j, life in enumerate(coordinates.lifetimes):
            own = zip(parameters(life), coordinates.index[coordinates.component == j], strict=True)
            fixed = {name: coordinates.fixed[:, i] for name, i in own if not coordinates.is_free[i]}
            values.extend(family_start(life, StartingCurve(*(curve[:, j] for curve in curves), fixed=fixed)))  # pyright: ignore[reportCallIssue]
        if coordinates.has_frailty:
            values.append(_FIRST_VARIANCE * xp.exp(likelier[:, 0]))
        if line.coefficients is not None:
            for effect in effects_of(coordinates.lifetimes, np.arange(len(values)), coordinates.component):
                for parameter, column in zip(effect.coefficients, effect.columns, strict=True):
                    values[parameter] = line.coefficients[:, column]
        return coordinates.from_values(xp.stack(values, -1), is_centred=True)
