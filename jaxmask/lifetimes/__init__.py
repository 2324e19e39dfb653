"""Lifetime families. Knows nothing of systems or tables."""

from ._accelerated import Accelerated
from ._checks import Family
from ._curves import FIRST_LOG_AGES, initial_hazard, log_age_at
from ._dead_on_arrival import DeadOnArrival, can_be_dead_on_arrival
from ._defective import Defective
from ._edges import log_oldest, with_edge_derivatives
from ._exposure import Steps
from ._families import (
    FAMILIES,
    Exponential,
    ExponentiatedWeibull,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    Loglogistic,
    Lognormal,
    ModifiedWeibull,
    Weibull,
    Weibull3,
)
from ._frailty import FRAILTY, Frail, frailty_spread, log_frailty_at, mean_over_frailty
from ._hooks import (
    age_at_level,
    base_of,
    breaks_of,
    family_label,
    family_log_hazards,
    family_start,
    folded,
    for_terms,
    member_with,
    own_log_age,
    plain_family,
    populations_of,
    resolving_ages,
    runs_user_code,
    scale_powers,
    threshold_of,
    threshold_parameter,
    unwrapped,
)
from ._lifetime import Lifetime, brief, hazard_of, log_level_of, parameters, values_of
from ._log_gamma import log_gamma_density
from ._mixed import Mixed
from ._moments import LOG_LEVELS, WEIGHTS
from ._naming import arguments_in, as_lifetime, is_built_in
from ._parameters import Range, as_array, nonnegative, positive, real
from ._piecewise import PiecewiseExponential
from ._special import (
    LOG_ZERO,
    fast_log,
    hazards_from_tail,
    log_failed,
    log_one_minus_exp,
    log_ratio_near_one,
    log_zero,
    safe_exp,
    safe_log,
    softplus,
)
from ._starting_values import StartingCurve
from ._wrappers import Scaled, Wrapper
