"""Tests of a fit, the rows that decide it, and the estimates with no model that a fit is held against."""

from ._decisive_rows import decisive_rows
from ._goodness_of_fit import goodness_of_fit, misfit, pooled, require_failures
from ._group_tests import alike_test, equal_shapes_test, free_shapes
from ._incidence import cumulative_incidence
from ._independence import independence_test
from ._likelihood_ratio import Test, conclusion_of, likelihood_ratio_test
from ._masking_dependence import masking_of, masking_probabilities, sensitivity, sensitivity_to_diagnoses, symmetry_test
from ._nonparametric import Empirical, empirical, nonparametric
