"""What a user's bounds change in the findings of a search."""

import numpy as np

from .._arrays import Numbers, namespace
from ._bounds import is_pressed
from ._coordinates import Coordinates
from ._newton import Run


def without_pressed(coordinates: Coordinates, run: Run) -> Run:
    """A coordinate that a bound holds back is at rest and moves no other, so all else is judged as if it were fixed."""
    xp, point = namespace(run), run.point
    side, information = coordinates.sides(run.progress.x).T, point.information.transpose(1, 2, 0)
    is_held = is_pressed(side, point.gradient.T, information, point.step.T, xp).T
    information = xp.where(is_held[:, None] | is_held[..., None], np.eye(len(coordinates)), point.information)
    return run._replace(point=point._replace(gradient=xp.where(is_held, 0.0, point.gradient), information=information))


def swaps_within_bounds(coordinates: Coordinates, swaps: Numbers, values: Numbers) -> Numbers:
    """By [set, component]. Two components can swap only if the bounds of each allow the values of the other."""
    xp, slots = namespace(swaps), coordinates.objective.slots[:, : swaps.shape[1]]
    own = values[:, coordinates.first][:, slots, None]  # [set, parameter, component, 1]
    low, high = coordinates.limits[:, slots][:, :, None]
    fits = ((own >= low) & (own <= high) | (slots < 0)[..., None]).all(1)
    can_swap = fits & fits.swapaxes(1, 2) & (swaps[:, None] == swaps[..., None]) & ~np.eye(swaps.shape[1], dtype=bool)
    return xp.where(can_swap.any(-1), swaps, -1)
