"""Component lifetimes from masked, censored system data.

The names in `__all__` are the whole public interface. The subpackages are internal.
"""

import importlib as _importlib
import typing as _typing

import jax as _jax

# Likelihoods need 64 bits, and JAX's context manager for them would leave gradients at 32.
_jax.config.update("jax_enable_x64", True)

from ._cache import use_cache
from ._errors import DataError, FitWarning
from .diagnostics import Test, cumulative_incidence, likelihood_ratio_test, nonparametric
from .fitting import Comparison, Fit, Fits, compare, fit, fit_many
from .intervals import Bootstrap, Calibration
from .lifetimes import (
    DeadOnArrival,
    Defective,
    Exponential,
    ExponentiatedWeibull,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    Lifetime,
    Loglogistic,
    Lognormal,
    Mixed,
    ModifiedWeibull,
    PiecewiseExponential,
    Weibull,
    Weibull3,
    nonnegative,
    positive,
    real,
)
from .likelihood import Packed, log_likelihood, pack
from .model import MaskingSets, Model, StressProfile
from .prediction import Redesign, demonstration
from .reading import read
from .simulation import CutMasking, Mixture, Observation, RandomMasking, draw, simulate
from .solver import Estimate, Status, solve
from .structure import Structure, bridge, cuts, k_of_n, parallel, paths, series
from .table import Table

if _typing.TYPE_CHECKING:
    from ._loading import load
    from .bayes import Bayes, ComponentPosterior, Posterior, RangePrior, StepPrior, sample, sample_components
    from .report import (
        plot_causes,
        plot_contour,
        plot_fit,
        plot_forecast,
        plot_groups,
        plot_hazard,
        plot_life_stress,
        plot_modes,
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
    from .studies import Study, plan, study

__all__ = [
    "Bayes",
    "Bootstrap",
    "Calibration",
    "Comparison",
    "ComponentPosterior",
    "CutMasking",
    "DataError",
    "DeadOnArrival",
    "Defective",
    "Estimate",
    "Exponential",
    "ExponentiatedWeibull",
    "Fit",
    "FitWarning",
    "Fits",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "Lifetime",
    "Loglogistic",
    "Lognormal",
    "MaskingSets",
    "Mixed",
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
    "StressProfile",
    "Structure",
    "Study",
    "Table",
    "Test",
    "Weibull",
    "Weibull3",
    "bridge",
    "compare",
    "cumulative_incidence",
    "cuts",
    "demonstration",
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
    "plot_forecast",
    "plot_groups",
    "plot_hazard",
    "plot_life_stress",
    "plot_modes",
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
    "use_cache",
    "write_report",
]


def __getattr__(name: str) -> _typing.Any:
    """A first fit does not wait for the packages that it has no need of."""
    for package in ("._loading", ".bayes", ".studies", ".report") if name in __all__ else ():
        if hasattr(module := _importlib.import_module(package, __name__), name):
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
