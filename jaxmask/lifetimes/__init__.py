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
from ._inverse import log_age_at
from ._lifetime import Lifetime, blank, log_level_of, parameters
from ._parameters import Range, nonnegative, positive, real
from ._sketch import Sketch
from ._special import LOG_ZERO, fast_log, hazards_from_tail, log_failed, log_one_minus_exp, safe_exp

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
    "hazards_from_tail",
    "log_age_at",
    "log_failed",
    "log_level_of",
    "log_one_minus_exp",
    "nonnegative",
    "parameters",
    "positive",
    "real",
    "safe_exp",
]
