"""Priors, NUTS, the per-component model of Rodrigues et al., and their results. NumPyro is imported on use."""

from ._batched import Bayes, priors_of, sample_sets
from ._extra import numpyro_module
from ._per_component import ComponentPosterior, sample_components, sampled_model
from ._posterior import Posterior, chains_of, posterior_of, posterior_page
from ._priors import RangePrior, StepPrior
from ._sample import sample
