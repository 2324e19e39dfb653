"""A masked failure needs at least one of its causes to be past its threshold, which is a limit across the thresholds.

Their default priors span a box. Each ray from 0 is shrunk until the side of the box lies on the limit, so the sampler,
which never reaches that side, never hits the limit.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..kernels import NOW, Blocks
from ..solver import Coordinates
from ._coordinate_priors import CoordinatePrior
from ._transforms import Steps


class ThresholdLimits(NamedTuple):
    tops: Any  # [threshold]: the sides of the box
    members: Any  # [limit, threshold] flags
    ages: Any  # [limit]

    def shrunk(self, values: Array) -> tuple[Array, Array]:
        """The thresholds inside the limits, and the log of the map's Jacobian."""
        to_side = jnp.max(values / self.tops)
        to_wall = jnp.max(jnp.min(jnp.where(self.members, values[None], jnp.inf), 1) / self.ages)
        factor = to_side / jnp.maximum(to_side, to_wall)
        return factor * values, len(values) * jnp.log(factor)


def threshold_limits(
    coordinates: Coordinates, coordinate_priors: list[CoordinatePrior], blocks: Blocks
) -> tuple[tuple[int, ...], ThresholdLimits | None]:
    """Also the places of those thresholds among the priors."""
    is_threshold = coordinates.objective.is_threshold(len(coordinates))
    tops = {
        i: own.edges[-1]
        for i, prior in enumerate(coordinate_priors)
        if is_threshold[prior.slot.coordinate] and prior.is_default and isinstance(own := prior.transform, Steps)
    }
    if len(tops) < 2:
        return (), None
    owners, earliest = coordinates.owners[[coordinate_priors[i].slot.coordinate for i in tops]], dict[tuple, float]()
    for terms in blocks.terms.values():
        candidates = np.moveaxis(terms.codes & NOW != 0, -2, -1).reshape(-1, owners.shape[1])
        members, ages = candidates @ owners.T, terms.time.ravel()
        is_wall = (terms.counts.ravel() > 0) & candidates.any(1) & ~(candidates & ~owners.any(0)).any(1)
        is_wall &= ages < np.where(members, list(tops.values()), np.inf).min(1)
        for flags, age in zip(map(tuple, members[is_wall]), ages[is_wall], strict=True):
            earliest[flags] = min(age, earliest.get(flags, np.inf))
    if not earliest:
        return (), None
    return tuple(tops), ThresholdLimits(
        np.array(list(tops.values())), np.array(list(earliest)), np.array(list(earliest.values()))
    )
