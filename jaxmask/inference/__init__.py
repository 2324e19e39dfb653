"""Fitting, and its results."""

from ._answers import Answers, problems_of, remarks_of
from ._chains import Chains, PriorCurve, hpd, summary_frame, unmixed
from ._compare import Comparison, compare, unused_in
from ._diagnosis import causes_of
from ._empirical import Empirical, empirical
from ._estimates import Sample, estimates_of
from ._fit import Fit
from ._fits import Fits
from ._fitting import fit, fit_many
from ._intervals import delta_errors, wald_bounds
from ._layout import Arrangement
from ._loading import load
from ._nested import Test, conclusion_of, likelihood_ratio_test
from ._nonparametric import nonparametric
from ._numbers import age, ages, check_word, shares
from ._posterior import Posterior, chains_of, posterior_of, posterior_page
from ._predictions import Predictions, Redesign, arrangement_of, checked_request
from ._profile import profile_surface
from ._request import Method, Request, check_level
from ._resampling import Bootstrap
from ._solving import coordinates_of
from ._summary import Page, figure, summarise, tabulated
