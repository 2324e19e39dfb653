"""Wald, robust, profile, calibrated, bootstrap and credible intervals, for parameters and functions of the model."""

from ._arrangement import Arrangement
from ._bootstrap import bootstrap_ends, design_of, replicated, require_estimates, resampled
from ._calibrated import MEDIAN, calibrated
from ._functions import Functions, OfCoordinates, OfQuantity
from ._methods import (
    as_columns,
    delta_errors,
    errors_for,
    parameter_intervals,
    quantity_intervals,
    wald_bounds,
    warn_of_gaps,
)
from ._profile import FittedSets, profile_surface
from ._profiled import no_failure_drop
from ._quantities import Acceleration, BuiltIn, Quantity, log_hazard_at, log_mean, log_quantile, own_quantity, surviving
from ._remaining import (
    AGE,
    COST,
    LAST_RATIO,
    LEAST_RATIO,
    log_remaining_mean,
    log_remaining_quantile,
    log_replacement,
    log_stretched,
)
from ._request import METHODS, Method, Request, as_bootstrap, check_level, usual_method
from ._settings import SIMULATED, Bootstrap, Calibration
