"""A table held against a model: packed into arrays, and evaluated with its derivatives."""

from ._arrivals import with_arrivals
from ._batches import SHARD, batches, term_cost, working_set
from ._binding import bound, typical_conditions, warn_of_stretches, with_breaks, with_categories
from ._causes import Prospects, cause_shares, cumulative_hazards, end_of_life, never_seen_alone
from ._contradictions import require_right_diagnoses
from ._contributions import NEGLIGIBLE_COUNT
from ._derivatives import Derivatives, derivatives
from ._encoding import encode, encode_without_masking
from ._equivalents import Equivalents
from ._first_failures import Sightings, systems_with_telling_states
from ._fitted_masking import (
    PROBED_AGES,
    check_chances,
    report_counts,
    reporting_of_sets,
    require_allowed,
    set_counts,
    warn_of_shared_odds,
)
from ._log_likelihood import log_likelihood
from ._pack import matched, pack
from ._packed import Contents, Packed, RowArrays, contents_of, earliest_failure, is_padding, rows_of
from ._reported_sets import seen_by_structure
from ._row_terms import covariate_values, in_blocks, row_terms
from ._sharding import mapped_on_shards, on_every_device, on_shards
from ._splitting import interval_kind, split
