"""A structure with its lifetimes, covariates and masking."""

from ._covariates import Arguments, check_known, covariate_columns, expanded, term_values_of
from ._formula import Covariates, Factor, name_of
from ._masking import (
    KnownMasking,
    MaskingSets,
    chances_by_members,
    chances_by_set,
    check_set_names,
    has_outsiders,
    has_traced_chances,
    is_known,
    probability,
    set_matrices,
    sets_of,
)
from ._model import (
    Conditions,
    Model,
    at_term_values,
    changing_columns,
    check_model,
    covariate_arguments,
    covariate_effects,
    covariate_terms,
    covariates_in,
    dead_on_arrival,
    has_frailty,
    input_columns,
    joint_lifetimes,
    lifetimes_of,
    reference_of,
    reporting_of,
    require_single_values,
    require_values,
    term_values_in,
    term_values_under,
    with_effects,
    with_fields,
    with_params,
    with_reporting,
    with_values,
    without_reporting,
)
from ._outside_chances import Reportable, wrong_diagnoses_of
from ._reported import MaskingFunction, Members, Reported, WrongDiagnosis
from ._reporting import (
    FittedMasking,
    Reporting,
    is_same,
    masking_for,
    members_of,
    row_outsiders,
    row_reports,
    symmetric_chances,
)
from ._stress import (
    StressProfile,
    as_steps,
    conditions_by_step,
    has_profile,
    of_every_step,
    require_steady_shape,
)
from ._temperature import warn_of_units
