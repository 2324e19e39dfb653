"""Starts, Newton's method, L-BFGS, batching and the status of each fit. Arrays in, arrays out."""

from ._coordinates import Coordinates
from ._devices import compiled, on_devices, on_idle_device, places
from ._em import em_path
from ._evidence import earliest
from ._objective import LIMIT, Objective
from ._profiled import no_failure_drop
from ._region import Ends, Region
from ._runner import Runner, put, take
from ._search import conclude, maximise
from ._slices import profile_grid
from ._starts import Starts
from ._survey import survey
from ._verdict import STATUSES, Role, Solution, Status

__all__ = [
    "LIMIT",
    "STATUSES",
    "Coordinates",
    "Ends",
    "Objective",
    "Region",
    "Role",
    "Runner",
    "Solution",
    "Starts",
    "Status",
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
    "survey",
    "take",
]
