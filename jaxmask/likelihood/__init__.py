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
from ._fitted_masking import check_chances, check_cuts, report_counts, set_counts, warn_of_shared_odds
from ._formula import Factor, name_of
from ._layout import Kind, Packed, System, Terms
from ._lineup import Lineup
from ._masking import MaskingSets, probability
from ._model import Conditions, Model
from ._packing import SHARD, block_shape, pack, slabs, term_cost, working_set
from ._reported_sets import Pool, overlapping, with_pools
from ._reporting import FittedMasking, MaskingFunction, Members, Reported, Reporting, symmetric_chances
from ._rough import is_rough, roughly
from ._row_reports import row_reports
from ._sums import fold
from ._temperature import warn_of_units
from ._terms import split
from ._value import log_likelihood

__all__ = [
    "ABSENT",
    "DOWN_BEFORE",
    "NOW",
    "SHARD",
    "SYSTEM",
    "UP",
    "Arguments",
    "Conditions",
    "Covariates",
    "Derivatives",
    "Equivalents",
    "Factor",
    "FittedMasking",
    "Kind",
    "Lineup",
    "MaskingFunction",
    "MaskingSets",
    "Members",
    "Model",
    "Packed",
    "Pool",
    "Prospects",
    "Reported",
    "Reporting",
    "System",
    "Terms",
    "block_shape",
    "bound",
    "cause_shares",
    "check_chances",
    "check_cuts",
    "check_known",
    "covariate_columns",
    "cumulative_hazards",
    "derivatives",
    "encode",
    "end_of_life",
    "fold",
    "hazards_of",
    "importances",
    "is_rough",
    "log_likelihood",
    "log_mean_life",
    "name_of",
    "never_seen_alone",
    "overlapping",
    "pack",
    "probability",
    "report_counts",
    "roughly",
    "row_reports",
    "set_counts",
    "slabs",
    "split",
    "state_codes",
    "symmetric_chances",
    "term_cost",
    "term_values_of",
    "typical_conditions",
    "warn_of_shared_odds",
    "warn_of_units",
    "with_breaks",
    "with_categories",
    "with_pools",
    "working_set",
]
