"""Component lifetimes from masked, censored system data.

The names in `__all__` are the whole public interface. The subpackages are internal.
"""

import jax as _jax

# Likelihoods need 64 bits, and JAX's context manager for them would leave gradients at 32.
_jax.config.update("jax_enable_x64", True)

from ._errors import DataError, FitWarning  # noqa: E402
from .data import Table, read  # noqa: E402
from .inference import Fit, Fits, fit, fit_many  # noqa: E402
from .lifetimes import (  # noqa: E402
    Exponential,
    Gamma,
    Gompertz,
    Lifetime,
    Loglogistic,
    Lognormal,
    ModifiedWeibull,
    Weibull,
    Weibull3,
    nonnegative,
    positive,
    real,
)
from .likelihood import Model, log_likelihood  # noqa: E402
from .optimise import Status  # noqa: E402
from .structure import Structure, bridge, cuts, k_of_n, parallel, paths, series  # noqa: E402

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "Exponential",
    "Fit",
    "FitWarning",
    "Fits",
    "Gamma",
    "Gompertz",
    "Lifetime",
    "Loglogistic",
    "Lognormal",
    "Model",
    "ModifiedWeibull",
    "Status",
    "Structure",
    "Table",
    "Weibull",
    "Weibull3",
    "bridge",
    "cuts",
    "fit",
    "fit_many",
    "k_of_n",
    "log_likelihood",
    "nonnegative",
    "parallel",
    "paths",
    "positive",
    "read",
    "real",
    "series",
]
