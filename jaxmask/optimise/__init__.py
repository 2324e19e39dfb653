"""Starts, Newton's method, L-BFGS, batching and the status of each fit. Arrays in, arrays out."""

from ._coordinates import Coordinates
from ._runner import cores
from ._search import maximise
from ._verdict import STATUSES, Role, Solution, Status

__all__ = ["STATUSES", "Coordinates", "Role", "Solution", "Status", "cores", "maximise"]
