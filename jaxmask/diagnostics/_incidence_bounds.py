"""Bounds on a cumulative incidence, from beta laws. For a plain proportion they are Clopper and Pearson's.

Each allows for one more failure than was seen, on its own side, so it holds where few or none were.
"""

import numpy as np
from scipy import special

from ._aalen_johansen import Curve


def variance_at(curve: Curve, incidence: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The curve's variance, rescaled to another incidence as that of a proportion would be.

    Where the curve is at 0 or 1 it has none to rescale, and a failure counts with this `weight`.
    """
    spread = curve.incidence * (1 - curve.incidence)
    return incidence * (1 - incidence) * np.divide(curve.variance, spread, weight.copy(), where=spread > 1e-12)


def upper_bound(incidence: np.ndarray, variance: np.ndarray, weight: np.ndarray, tail: float) -> np.ndarray:
    """`weight` is that of the further failure."""
    rest = 1 - incidence
    with np.errstate(all="ignore"):
        trials = rest * (incidence + weight) / (variance + rest * weight**2)
        bound = special.betainccinv(trials * (incidence + weight), trials * rest, tail)
    return np.where(rest > 1e-12, bound, 1.0)


def lower_bound(incidence: np.ndarray, variance: np.ndarray, weight: np.ndarray, tail: float) -> np.ndarray:
    return 1 - upper_bound(1 - incidence, variance, weight, tail)
