"""Profile likelihood intervals and curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import take
from .._errors import DataError, quoted
from ..estimation import Estimates, over_batches
from ..kernels import Blocks, System
from ..lifetimes import Range
from ..likelihood import batches, split
from ._profile_grid import profile_grid
from ._quantities import Quantity
from ._region import Ends, Region

_STEP = 1e-6


def region_of(fit: Estimates, drop: float, is_for_bounds: bool = True) -> Region:
    """For bounds, components with no failures get their exact ones. Otherwise it is the plain likelihood region."""
    never_failed = fit.never_failed[None] & is_for_bounds

    def build() -> Region:
        terms = split(fit.model, fit.table)
        (batch,) = batches(terms)
        return Region(fit.coordinates, terms.system, batch.blocks, take(fit.solution, None), drop, True, never_failed)

    return fit.once(("region", drop, bool(never_failed.any())), build)


def parameter_ends(fits: Estimates, drop: float) -> Ends:
    """By [..., parameter, side], as values."""
    coordinates = fits.coordinates

    def of_batch(system: System, blocks: Blocks, sets: np.ndarray) -> Ends:
        solution, never_failed = take(fits.solution, sets), fits.never_failed[sets]
        return Region(coordinates, system, blocks, solution, drop, False, never_failed).of_coordinates()

    if fits.solution.values.ndim == 1:
        ends = take(region_of(fits, drop).of_coordinates(), 0)
    else:
        ends = over_batches(fits.model, fits.table, fits.sample.group, of_batch)
    with np.errstate(over="ignore"):
        values = np.stack([kind.at(ends.value[..., i, :]) for i, kind in enumerate(coordinates.ranges)], -2)
    is_free = coordinates.is_free[:, None]
    # A parameter reaches an end of its range that is allowed.
    is_open = ends.is_open & is_free & (values != np.array([[kind.edge] for kind in coordinates.ranges]))
    return take(
        ends._replace(value=np.where(is_free, values, np.nan), is_open=is_open), (..., coordinates.index, slice(None))
    )


def quantity_ends(fit: Estimates, quantity: Quantity, region: Region, height: np.ndarray, error: np.ndarray) -> Ends:
    """By [setting, side], as heights. `height` and `error` are those at the fit."""
    coordinates, shape = fit.coordinates, (len(height), 2)
    if (region.profiled.is_held[0] @ coordinates.owners)[list(quantity.components)].any():
        return Ends(np.full(shape, np.nan), np.zeros(shape, bool), np.zeros(shape, bool))
    free, spread = np.flatnonzero(coordinates.is_free), coordinates.spread
    shifts = np.vstack([np.zeros(len(coordinates)), _STEP * np.eye(len(coordinates))[free]])
    # A plain value is searched on a scale that turns into a log far from the estimate.
    middle, unit = (np.nan_to_num(x, posinf=0, neginf=0) for x in (height, error))
    unit = np.where(unit > 0, unit, np.where(middle != 0, np.abs(middle), 1.0))

    def measure(number: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Hessian only guides the steps, so differences of gradients are good enough, and compile faster."""
        places, number = (x[:, None] + shifts).reshape(-1, x.shape[1]), number.repeat(len(shifts))
        found, slopes = quantity.linearised(fit.fitted, coordinates.values(places), number)
        curvatures = np.zeros((*x.shape, x.shape[1]))
        with np.errstate(all="ignore"):
            slopes = np.where(coordinates.is_free[coordinates.index], slopes * coordinates.slopes(places), 0) @ spread
            if quantity.is_plain:
                slopes /= np.hypot(found - middle[number], unit[number])[:, None]
                found = np.arcsinh((found - middle[number]) / unit[number])
            slopes = slopes.reshape(len(x), len(shifts), -1)
            curvatures[:, free] = (slopes[:, 1:] - slopes[:, :1]) / _STEP
            return found[:: len(shifts)], slopes[:, 0], (curvatures + curvatures.swapaxes(1, 2)) / 2

    ends = take(region.of(measure, len(height)), 0)
    return ends._replace(value=middle[:, None] + unit[:, None] * np.sinh(ends.value)) if quantity.is_plain else ends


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
        if kind is Range.NONNEGATIVE and ends[0] == -np.inf and np.isfinite(ends[1]):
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
        values.append(kind.at(grids[-1]))
    return values, region.profiled.top[0] - profile_grid(region, held, grids)
