"""The profile log-likelihood over a grid of one or two coordinates, for plots."""

from collections.abc import Sequence

import numpy as np

from ..solver import at_pole
from ._region import Region

_ROUNDS = 4


def profile_grid(region: Region, held: Sequence[int], grids: Sequence[np.ndarray]) -> np.ndarray:
    """For the region of one data set. Each point is climbed from the maximum, and then from its neighbours' ends."""
    places = np.stack(np.meshgrid(*grids, indexing="ij"), -1)
    is_free = region.profiled.is_free[0] & ~np.isin(np.arange(len(region.coordinates)), held)
    best, x = np.full(places.shape[:-1], -np.inf), np.tile(region.centre[0], (*places.shape[:-1], 1))

    def climb(start: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Returns where that helped."""
        start = start[chosen]
        start[:, held] = places[chosen] / np.diag(region.coordinates.centring.matrix)[held]
        run = region.runner.newton(np.zeros(len(start), int), start, is_free)
        is_spike = at_pole(run.point.gradient, np.diagonal(run.point.information, axis1=1, axis2=2)).any(1)
        has_helped = np.zeros(best.shape, bool)
        has_helped[chosen] = is_better = (run.point.value > best[chosen] + 1e-3) & ~is_spike
        best[has_helped], x[has_helped] = run.point.value[is_better], run.progress.x[is_better]
        return has_helped

    everywhere = np.ones(best.shape, bool)
    is_fresh = climb(x, everywhere)
    for _ in range(_ROUNDS * max(best.shape)):
        shifts = [(shift, axis) for axis in range(len(held)) for shift in (1, -1)]
        is_fresh = np.any([climb(np.roll(x, *shift), np.roll(is_fresh, *shift)) for shift in shifts], 0)
        if not is_fresh.any():
            break
    return best
