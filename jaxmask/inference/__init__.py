"""Fitting, and its results."""

from ._estimates import check_level, wald_bounds
from ._fit import Fit
from ._fits import Fits
from ._fitting import coordinates_of, fit, fit_many
from ._summary import Page, figure, summarise

__all__ = [
    "Fit",
    "Fits",
    "Page",
    "check_level",
    "coordinates_of",
    "figure",
    "fit",
    "fit_many",
    "summarise",
    "wald_bounds",
]
