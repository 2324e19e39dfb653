"""Lifetime families. Knows nothing of systems or tables."""

from ._families import (
    FAMILIES,
    Exponential,
    Gamma,
    Gompertz,
    Loglogistic,
    Lognormal,
    ModifiedWeibull,
    Weibull,
    Weibull3,
)
from ._lifetime import Lifetime, blank, parameters
from ._parameters import Range, nonnegative, positive, real
from ._sketch import Sketch
from ._special import LOG_ZERO, fast_log, log_failed, log_one_minus_exp, safe_exp, safe_log

__all__ = [
    "FAMILIES",
    "LOG_ZERO",
    "Exponential",
    "Gamma",
    "Gompertz",
    "Lifetime",
    "Loglogistic",
    "Lognormal",
    "ModifiedWeibull",
    "Range",
    "Sketch",
    "Weibull",
    "Weibull3",
    "blank",
    "fast_log",
    "log_failed",
    "log_one_minus_exp",
    "nonnegative",
    "parameters",
    "positive",
    "real",
    "safe_exp",
    "safe_log",
]
