"""Tests of a fit, each row's influence, and the estimates with no model that a fit is held against."""

from ._goodness_of_fit import goodness_of_fit, misfit, pooled, require_failures
from ._incidence import cumulative_incidence
from ._influence import decisive_rows, influence
from ._likelihood_ratio import Test, conclusion_of, likelihood_ratio_test
from ._masking_dependence import masking_of, masking_probabilities, sensitivity, symmetry_test
from ._nonparametric import Empirical, empirical, nonparametric
