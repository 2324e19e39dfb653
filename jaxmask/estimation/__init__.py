"""From a model and a table to `Estimates`, and their status in words."""

from ._arguments import age, ages, check_word, shares
from ._chains import Chains, PriorCurve, credible, hpd, summary_frame, unmixed
from ._dependence import frailty_doubts, rests_on_families
from ._estimates import Estimates, Result, Sample, estimates_of, maximum, scores
from ._failures import Failures
from ._findings import can_calibrate, problems, remarks, setting_remarks, uncorrected, warn_of_few_failures
from ._influence import influence
from ._maxima import maxima
from ._maximum_likelihood import coordinates_of, maximum_likelihood, over_batches
from ._reduced_bias import reduced_bias
from ._refitting import refitted
from ._robust import has_true_likelihood, robust_covariance, robust_errors, warn_of_few_units, warn_of_likelihood
from ._shared_maximum import shared_maximum
