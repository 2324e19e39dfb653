"""Profile likelihood intervals and curves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import take
from .._errors import DataError, quoted
from ..estimation import Estimates, over_batches
from ..kernels import Blocks, System
from ..lifetimes import Range
from ..likelihood import batches, split
from ..solver import Coordinates, Solution
from ._profile_grid import profile_grid
from ._region import Ends, Region


class FittedSets(NamedTuple):
    """Data sets of one shape with their maxima, on the first axis of each array."""

    coordinates: Coordinates
    system: System
    blocks: Blocks
    solution: Solution
    never_failed: np.ndarray  # [set, component]
    is_single: bool = False

    @staticmethod
    def of(fit: Estimates) -> "FittedSets":
        terms = split(fit.model, fit.table)
        (batch,) = batches(terms)
        solution, never_failed = take((fit.solution, fit.never_failed), None)
        return FittedSets(fit.coordinates, terms.system, batch.blocks, solution, never_failed, is_single=True)

    def region(self, drop: float, is_for_bounds: bool = True, deepest: float | None = None) -> Region:
        """For bounds, components with no failures get their exact ones. Otherwise it is the plain likelihood region."""
        data = self.coordinates, self.system, self.blocks, self.solution
        return Region(*data, drop, self.is_single, self.never_failed & is_for_bounds, deepest)


def region_of(fit: Estimates, drop: float, is_for_bounds: bool = True) -> Region:
    key = "region", drop, bool(is_for_bounds and fit.never_failed.any())
    return fit.once(key, lambda: FittedSets.of(fit).region(drop, is_for_bounds))


def parameter_ends(fits: Estimates, drop: float) -> Ends:
    """By [..., coordinate, side], as heights."""

    def of_batch(system: System, blocks: Blocks, sets: np.ndarray) -> Ends:
        fitted = FittedSets(fits.coordinates, system, blocks, *take((fits.solution, fits.never_failed), sets))
        return fitted.region(drop).of_coordinates()._replace(x=None)

    if fits.solution.values.ndim == 1:
        return take(region_of(fits, drop).of_coordinates(), 0)
    return over_batches(fits.model, fits.table, fits.sample.group, of_batch)


def profile_surface(
    fit: Estimates, names: Sequence[Any], drop: float, points: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """A grid of values for each named parameter, somewhat beyond `drop`, and the fall of the profile over them."""
    coordinates, region = fit.coordinates, region_of(fit, drop, is_for_bounds=False)
    held = [int(coordinates.index[coordinates.find(name, "profile")]) for name in names]
    if len(set(held)) < len(held) or not coordinates.is_free[held].all():
        raise DataError(
            f"{' and '.join(map(quoted, names))}: a profile needs parameters that are free, and not the same."
        )
    if coordinates.centring.is_mixed[held].any():
        raise DataError("with covariates, a scale has a profile interval but no curve. Plot a coefficient or a shape.")
    if not region.exists[0] or region.profiled.is_held[0, held].any():
        raise DataError("the likelihood reached no maximum, so it has no profile. The fit's warning says what to do.")
    grids, values = [], []
    for i in held:
        kind, ends = coordinates.ranges[i], region.of_coordinates().value[0, i]
        centre = coordinates.centring.outward(region.centre)[0, i]
        if kind.edge == 0 and ends[0] == -np.inf and np.isfinite(ends[1]):
            grids.append(ends[1] + np.log(np.linspace(1e-9, 1.3, points)))
        elif kind is Range.SHARE and ends[1] == np.inf and np.isfinite(ends[0]):
            grids.append(kind.coordinate(np.linspace(kind.at(ends[0]) ** 1.3, 1 - 1e-9, points)))
        else:
            finite = ends[np.isfinite(ends)]
            if fit.solution.role[coordinates.first[i]] and len(finite):  # it has no estimate to centre on
                centre = finite.mean()
            far = max(2 * np.abs(finite - centre).max(initial=0), 3)
            low, high = np.where(np.isfinite(ends) & (ends != centre), 1.25 * (ends - centre), [-far, far])
            half = np.linspace(0, 1, points // 2 + 1)
            grids.append(centre + np.concatenate([low * half[:0:-1], high * half]))
        if coordinates.is_bounded[:, i].any():
            low, high = np.clip(grids[-1][[0, -1]], *kind.coordinate(coordinates.limits[:, i]))
            grids[-1] = np.linspace(low, high, len(grids[-1]))
        values.append(kind.at(grids[-1]))
    return values, region.profiled.top[0] - profile_grid(region, held, grids)
