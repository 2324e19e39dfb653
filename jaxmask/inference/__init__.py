"""Fitting, and its results."""

from ._answers import Answers
from ._chains import Chains, Prior, hpd, summary_frame, unmixed
from ._compare import Comparison, compare
from ._diagnosis import causes_of
from ._empirical import Empirical, empirical
from ._estimates import Sample, estimates_of
from ._fit import Fit
from ._fits import Fits
from ._fitting import fit, fit_many
from ._intervals import delta_errors, wald_bounds
from ._layout import Layout
from ._loading import load
from ._nested import Test, likelihood_ratio_test
from ._nonparametric import nonparametric
from ._numbers import age, ages, check_word, shares
from ._posterior import Posterior, posterior_of
from ._predictions import Predictions, Redesign
from ._profile import profile_surface
from ._request import Method, Request, check_level
from ._resampling import Bootstrap
from ._solving import coordinates_of
from ._summary import Page, figure, summarise, tabulated
