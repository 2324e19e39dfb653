"""The validated table, and where it came from. Needs no JAX."""

from ._error_cells import is_error, require_no_errors
from ._source import Fault, Message, Offer, Source, offers_of, placed
from ._stretches import Stretches
from ._table import (
    COLUMNS,
    EXACT,
    FOUND_DOWN,
    INTERVAL,
    LEFT,
    NO_WINDOWS,
    NUMBER_COLUMNS,
    RIGHT,
    SAMPLING_ROLES,
    STATUSES,
    TIME_UNWATCHED,
    KnownAges,
    KnownWindows,
    LifeData,
    Patterns,
    Table,
    describe,
    distinct,
    last_known_event,
    life_data,
    run_starts,
)
