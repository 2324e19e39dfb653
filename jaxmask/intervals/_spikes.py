"""Where a component puts its failures at one age, the likelihood is unbounded and a profile says nothing."""

import numpy as np

from ..lifetimes import Range
from ..solver import Coordinates, Point, at_pole
from ..structure import FAILS
from ._profiled import Profiled

_NARROWED = 1e8  # in the information: a life that is 10,000 times narrower than at the maximum
_STEEP = 0.1  # on a spike the log-likelihood gains a half or more for each factor e in the shape


def _diagonal(point: Point) -> np.ndarray:
    return np.diagonal(point.information, axis1=1, axis2=2)


def shape_flags(coordinates: Coordinates) -> np.ndarray:
    """Flags the positive coordinates that have no unit, such as a shape or a sigma."""
    names = (coordinates.names[i].rpartition(".")[2].rstrip("0123456789") for i in coordinates.first)
    kinds = zip(names, coordinates.ranges, strict=True)
    return np.array([kind is Range.POSITIVE and name not in ("scale", "rate") for name, kind in kinds])


class Spikes:
    def __init__(self, profiled: Profiled) -> None:
        coordinates = profiled.runner.coordinates
        self.is_shape, self.is_lost = shape_flags(coordinates), profiled.is_lost
        self.is_threshold = coordinates.objective.is_threshold(len(coordinates))
        self.siblings = coordinates.owners @ coordinates.owners.T
        self.most_information = _NARROWED * np.maximum(np.abs(_diagonal(profiled.at_centre)), 1)
        # Only a density can be unbounded.
        has_density = np.zeros(len(profiled.centre), bool)
        for terms in profiled.runner.blocks.terms.values():
            if terms.lower is None:
                has_density |= ((terms.outcome == FAILS) & (terms.counts > 0)).any((1, 2))
        self.may_spike = has_density[:, None] & ~profiled.has_no_failures

    def at(self, sets: np.ndarray, point: Point) -> np.ndarray:
        """[run, coordinate] flags of the shapes and thresholds along which the likelihood is climbing a spike."""
        diagonal = _diagonal(point)
        is_narrow = ((diagonal > self.most_information[sets]) & ~self.is_threshold) @ self.siblings
        is_climbing = is_narrow & self.is_shape & (np.abs(point.gradient) > _STEEP)
        # The interval of a threshold that has an estimate may well end at the first failure.
        with np.errstate(over="ignore"):
            is_at_pole = self.is_threshold & self.is_lost[sets] & at_pole(point.gradient, diagonal)
        return (is_climbing | is_at_pole) & self.may_spike[sets]
