"""Fitting, and its results."""

from ._answers import Answers
from ._chains import Chains, Prior, hpd, summary_frame, unmixed
from ._compare import Comparison, compare
from ._diagnosis import causes_of
from ._empirical import Empirical, empirical
from ._estimates import Sample
from ._findings import problems, remarks
from ._fit import Fit
from ._fits import Fits
from ._fitting import fit, fit_many
from ._intervals import delta_errors, wald_bounds
from ._layout import Layout
from ._loading import load
from ._nested import Test, likelihood_ratio_test
from ._nonparametric import nonparametric
from ._numbers import age, ages, shares
from ._posterior import Posterior, posterior_of
from ._predictions import Predictions, Redesign
from ._profile import profile_surface
from ._request import Bootstrap, Method, Request, check_level, check_word
from ._solving import check_model, coordinates_of
from ._summary import Page, figure, shown, summarise, tabulated

__all__ = [
    "Answers",
    "Bootstrap",
    "Chains",
    "Comparison",
    "Empirical",
    "Fit",
    "Fits",
    "Layout",
    "Method",
    "Page",
    "Posterior",
    "Predictions",
    "Prior",
    "Redesign",
    "Request",
    "Sample",
    "Test",
    "age",
    "ages",
    "causes_of",
    "check_level",
    "check_model",
    "check_word",
    "compare",
    "coordinates_of",
    "delta_errors",
    "empirical",
    "figure",
    "fit",
    "fit_many",
    "hpd",
    "likelihood_ratio_test",
    "load",
    "nonparametric",
    "posterior_of",
    "problems",
    "profile_surface",
    "remarks",
    "shares",
    "shown",
    "summarise",
    "summary_frame",
    "tabulated",
    "unmixed",
    "wald_bounds",
]
