"""Fitting, and its results."""

from ._fit import Fit
from ._fits import Fits
from ._fitting import fit, fit_many

__all__ = ["Fit", "Fits", "fit", "fit_many"]
