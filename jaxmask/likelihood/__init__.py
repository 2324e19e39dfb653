"""The model, the packed arrays and the one likelihood, with its derivatives."""

from ._binding import bound, typical_conditions, with_breaks, with_categories
from ._codes import ABSENT, DOWN_BEFORE, NOW, UP, state_codes
from ._covariates import Arguments, check_known, covariate_columns, term_values_of
from ._curves import SYSTEM, hazards_of, importances, log_mean_life
from ._derivatives import Derivatives, derivatives
from ._effects import Covariates
from ._encoding import encode
from ._equivalents import Equivalents
from ._fates import Prospects, cause_shares, cumulative_hazards, end_of_life, never_seen_alone
from ._fitted_masking import (
    PROBED_AGES,
    check_chances,
    report_counts,
    reporting_of_sets,
    set_counts,
    warn_of_shared_odds,
)
from ._formula import Factor, name_of
from ._layout import Blocks, Kind, System, Terms
from ._lineup import StackedComponents
from ._log_likelihood import log_likelihood
from ._masking import MaskingSets, chances_by_set, check_set_names, probability, set_matrices, sets_of
from ._model import (
    Conditions,
    Model,
    at_term_values,
    check_model,
    covariate_effects,
    covariate_terms,
    input_columns,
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
from ._pack import matched, pack
from ._packed import Contents, Packed, RowArrays, contents_of, is_padding, rows_of
from ._packing import SHARD, batches, term_cost, working_set
from ._reported import MaskingFunction, Members, Reported
from ._reporting import FittedMasking, KnownMasking, Reporting, symmetric_chances
from ._rough import in_single_precision, is_single_precision
from ._row_terms import covariate_values, in_blocks, row_terms
from ._sharding import on_every_device, on_shards
from ._sums import fold
from ._temperature import warn_of_units
from ._terms import split
from ._value import NEGLIGIBLE_COUNT
