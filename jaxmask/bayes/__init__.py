"""Priors, NUTS on the one likelihood, and the per-component model of Rodrigues et al. NumPyro is imported on use."""

from ._components import ComponentPosterior, sample_components, sampled_model
from ._extra import numpyro_module
from ._priors import RangePrior, StepPrior
from ._sample import sample
