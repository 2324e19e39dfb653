"""Starts, Newton's method, L-BFGS, batching and the status of each fit. Arrays in, arrays out."""

from .._arrays import take
from ._batches import conclude, maximise
from ._coordinates import Coordinates, check_fixed
from ._devices import compiled, on_devices, on_idle_device, places
from ._em import em_path
from ._objective import LIMIT, Objective
from ._profiled import no_failure_drop
from ._program import MUCH_WORK, search_chunk
from ._queue import Lanes, work_of
from ._region import Ends, Region
from ._roles import Role
from ._runner import Runner, put
from ._search import Rule
from ._slices import profile_grid
from ._solve import Estimate, solve
from ._starts import Starts
from ._statistics import earliest, statistics_of
from ._status import STATUSES, Solution, Status

__all__ = [
    "LIMIT",
    "MUCH_WORK",
    "STATUSES",
    "Coordinates",
    "Ends",
    "Estimate",
    "Lanes",
    "Objective",
    "Region",
    "Role",
    "Rule",
    "Runner",
    "Solution",
    "Starts",
    "Status",
    "check_fixed",
    "compiled",
    "conclude",
    "earliest",
    "em_path",
    "maximise",
    "no_failure_drop",
    "on_devices",
    "on_idle_device",
    "places",
    "profile_grid",
    "put",
    "search_chunk",
    "solve",
    "statistics_of",
    "take",
    "work_of",
]
