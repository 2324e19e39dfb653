"""Component lifetimes from masked, censored system data.

The names in `__all__` are the whole public interface. The subpackages are internal.
"""

import jax as _jax

# Likelihoods need 64 bits, and JAX's context manager for them would leave gradients at 32.
_jax.config.update("jax_enable_x64", True)

from ._errors import DataError, FitWarning
from ._loading import load
from .bayes import ComponentPosterior, Posterior, RangePrior, StepPrior, sample, sample_components
from .diagnostics import Test, likelihood_ratio_test, nonparametric
from .fitting import Comparison, Fit, Fits, compare, fit, fit_many
from .intervals import Bootstrap
from .lifetimes import (
    Defective,
    Exponential,
    Gamma,
    Gompertz,
    Lifetime,
    Loglogistic,
    Lognormal,
    ModifiedWeibull,
    PiecewiseExponential,
    Weibull,
    Weibull3,
    nonnegative,
    positive,
    real,
)
from .likelihood import Packed, log_likelihood, pack
from .model import MaskingSets, Model
from .prediction import Redesign
from .reading import read
from .report import (
    plot_causes,
    plot_contour,
    plot_fit,
    plot_hazard,
    plot_life_stress,
    plot_posterior,
    plot_predictive,
    plot_probability,
    plot_profile,
    plot_reliability,
    plot_sensitivity,
    plot_structure,
    plot_study,
    plot_timeline,
    write_report,
)
from .simulation import CutMasking, Mixture, Observation, RandomMasking, draw, simulate
from .solver import Estimate, Status, solve
from .structure import Structure, bridge, cuts, k_of_n, parallel, paths, series
from .studies import Study, plan, study
from .table import Table

__all__ = [
    "Bootstrap",
    "Comparison",
    "ComponentPosterior",
    "CutMasking",
    "DataError",
    "Defective",
    "Estimate",
    "Exponential",
    "Fit",
    "FitWarning",
    "Fits",
    "Gamma",
    "Gompertz",
    "Lifetime",
    "Loglogistic",
    "Lognormal",
    "MaskingSets",
    "Mixture",
    "Model",
    "ModifiedWeibull",
    "Observation",
    "Packed",
    "PiecewiseExponential",
    "Posterior",
    "RandomMasking",
    "RangePrior",
    "Redesign",
    "Status",
    "StepPrior",
    "Structure",
    "Study",
    "Table",
    "Test",
    "Weibull",
    "Weibull3",
    "bridge",
    "compare",
    "cuts",
    "draw",
    "fit",
    "fit_many",
    "k_of_n",
    "likelihood_ratio_test",
    "load",
    "log_likelihood",
    "nonnegative",
    "nonparametric",
    "pack",
    "parallel",
    "paths",
    "plan",
    "plot_causes",
    "plot_contour",
    "plot_fit",
    "plot_hazard",
    "plot_life_stress",
    "plot_posterior",
    "plot_predictive",
    "plot_probability",
    "plot_profile",
    "plot_reliability",
    "plot_sensitivity",
    "plot_structure",
    "plot_study",
    "plot_timeline",
    "positive",
    "read",
    "real",
    "sample",
    "sample_components",
    "series",
    "simulate",
    "solve",
    "study",
    "write_report",
]
