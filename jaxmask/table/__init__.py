"""The validated table, and where it came from. Needs no JAX."""

from ._error_cells import is_error, require_no_errors
from ._source import Fault, Message, Offer, Source, offers_of, placed
from ._table import (
    COLUMNS,
    EXACT,
    FOUND_DOWN,
    INTERVAL,
    LEFT,
    NUMBER_COLUMNS,
    RIGHT,
    SAMPLING_ROLES,
    STATUSES,
    KnownAges,
    LifeData,
    Patterns,
    Table,
    describe,
    distinct,
    life_data,
    run_starts,
)
