"""Populations that have the same priors may trade places within a chain, so each draw is put in order."""

import numpy as np

from ..lifetimes import Range
from ..solver import Coordinates, in_order
from ._coordinate_priors import CoordinatePrior


def relabelled(coordinates: Coordinates, priors: list[CoordinatePrior], x: np.ndarray) -> np.ndarray:
    """[..., coordinate]. Where the priors differ, they say which population is which, and the draws stay."""
    # The default priors of the shares treat all populations alike.
    stated = (own for own in priors if not (own.is_default and own.slot.kind is Range.SHARE))
    words = {own.slot.coordinate: own.words for own in stated}
    marks = [words.get(i, "") for i in coordinates.index]
    return in_order(coordinates, x.reshape(-1, x.shape[-1]), marks).reshape(x.shape)
