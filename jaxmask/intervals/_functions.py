"""Functions of the coordinates whose ends are sought: the parameters themselves, or a `Quantity` at its settings."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from ..model import Model
from ..solver import Coordinates
from ._barrier import SecondOrder
from ._quantities import Quantity
from ._region import Ends, Region

_STEP = 1e-6


class OfCoordinates(NamedTuple):
    """One for each coordinate, whose height is that coordinate without centring."""

    coordinates: Coordinates

    @property
    def owners(self) -> np.ndarray:
        """[function, component] flags."""
        return self.coordinates.owners

    @property
    def is_free(self) -> np.ndarray:
        return self.coordinates.is_free

    def ends(self, region: Region, drops: np.ndarray | None = None) -> Ends:
        return region.of_coordinates(drops)

    def heights(self, number: int, x: np.ndarray) -> np.ndarray:
        return x @ self.coordinates.centring.matrix[number]

    def expansion(self, number: np.ndarray, x: np.ndarray) -> SecondOrder:
        rows = self.coordinates.centring.matrix[number]
        return np.sum(rows * x, 1), rows, np.zeros((*x.shape, x.shape[1]))

    def on_device(self, number: int) -> Callable[[Array], Array] | None:
        """None where it is enough to hold the coordinate of that number."""
        centring = self.coordinates.centring
        return Partial(jnp.dot, centring.matrix[number]) if centring.is_mixed[number] else None

    def as_values(self, heights: np.ndarray) -> np.ndarray:
        """From [..., coordinate, any] to [..., parameter, any]. NaN for one that is fixed."""
        coordinates = self.coordinates
        with np.errstate(over="ignore"):
            values = np.stack([kind.at(heights[..., i, :]) for i, kind in enumerate(coordinates.ranges)], -2)
        if coordinates.has_bounds:  # an end on a bound is that bound, whatever the rounding in its coordinate
            for limit in np.where(coordinates.is_bounded, coordinates.limits, np.nan)[..., None]:
                values = np.where(np.isclose(values, limit, rtol=1e-12, atol=0), limit, values)
            values = np.clip(values, *coordinates.limits[..., None])
        return np.where(coordinates.is_free[:, None], values, np.nan)[..., coordinates.index, :]


class OfQuantity(NamedTuple):
    """One for each setting. `middle` and `unit` are a typical height and its spread, to search a plain value."""

    quantity: Quantity
    like: Model
    coordinates: Coordinates
    middle: np.ndarray
    unit: np.ndarray

    @staticmethod
    def near(
        quantity: Quantity, like: Model, coordinates: Coordinates, height: np.ndarray, error: np.ndarray
    ) -> "OfQuantity":
        middle, unit = (np.nan_to_num(x, posinf=0, neginf=0) for x in (height, error))
        unit = np.where(unit > 0, unit, np.where(middle != 0, np.abs(middle), 1.0))
        return OfQuantity(quantity, like, coordinates, middle, unit)

    @property
    def owners(self) -> np.ndarray:
        is_needed = np.isin(np.arange(len(self.coordinates.lifetimes)), self.quantity.components)
        return np.tile(is_needed, (len(self.middle), 1))

    @property
    def is_free(self) -> np.ndarray:
        return np.ones(len(self.middle), bool)

    def ends(self, region: Region, drops: np.ndarray | None = None) -> Ends:
        is_held = (region.profiled.is_held @ self.coordinates.owners @ self.owners.T)[..., None]
        drops = np.where(is_held, np.nan, np.full(2, region.drop) if drops is None else drops)
        if self.quantity.is_plain:  # it is searched on a scale that turns into a log far from the estimate
            ends = region.of(self._flattened, len(self.middle), drops)
            with np.errstate(over="ignore"):
                ends = ends._replace(value=self.middle[:, None] + self.unit[:, None] * np.sinh(ends.value))
        else:
            ends = region.of(self.expansion, len(self.middle), drops)
        return ends._replace(is_flat=ends.is_flat & ~is_held)

    def heights(self, number: int, x: np.ndarray) -> np.ndarray:
        one = self.quantity._replace(settings=self.quantity.settings[[number]])
        return one.heights(self.like, self.coordinates.values(x))[:, 0]

    def expansion(self, number: np.ndarray, x: np.ndarray) -> SecondOrder:
        """The Hessian only guides the steps, so differences of gradients are good enough, and compile faster."""
        coordinates, free = self.coordinates, np.flatnonzero(self.coordinates.is_free)
        shifts = np.vstack([np.zeros(len(coordinates)), _STEP * np.eye(len(coordinates))[free]])
        places = (x[:, None] + shifts).reshape(-1, x.shape[1])
        found, slopes = self.quantity.linearised(self.like, coordinates.values(places), number.repeat(len(shifts)))
        curvatures = np.zeros((*x.shape, x.shape[1]))
        with np.errstate(all="ignore"):
            slopes = np.where(coordinates.is_free[coordinates.index], slopes * coordinates.slopes(places), 0)
            slopes = (slopes @ coordinates.spread).reshape(len(x), len(shifts), -1)
            curvatures[:, free] = (slopes[:, 1:] - slopes[:, :1]) / _STEP
            return found[:: len(shifts)], slopes[:, 0], (curvatures + curvatures.swapaxes(1, 2)) / 2

    def as_values(self, heights: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.quantity.value(heights)

    def _flattened(self, number: np.ndarray, x: np.ndarray) -> SecondOrder:
        value, slope, curvature = self.expansion(number, x)
        with np.errstate(all="ignore"):
            away = value - self.middle[number]
            size = np.hypot(away, self.unit[number])
            slope = slope / size[:, None]
            curvature = (curvature - away[:, None, None] * slope[:, :, None] * slope[:, None]) / size[:, None, None]
            return np.arcsinh(away / self.unit[number]), slope, curvature

    def on_device(self, number: int) -> Callable[[Array], Array]:
        height = _Height(self.quantity.height, jax.tree.structure(self.like))
        return Partial(height, self.coordinates, self.quantity.settings[number])


class _Height(NamedTuple):
    """Equal ones compile once."""

    height: Callable[[Model, Array], Array]
    tree: Any

    def __call__(self, coordinates: Coordinates, setting: Array, x: Array) -> Array:
        return self.height(self.tree.unflatten(list(coordinates.values(x))), setting)


Functions = OfCoordinates | OfQuantity
