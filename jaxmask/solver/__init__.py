"""Starts, Newton's method, L-BFGS, the status of each fit and its derivatives. Arrays in, arrays out."""

from ._bias import Correction, corrected, cox_snell, cumulant_places
from ._bounds import Bounds, check_bounds, side_of, within
from ._coordinates import SHARED, Coordinates, check_fixed
from ._lbfgs import lbfgs
from ._newton import LIMIT, RUNNING, Point, Progress, Run, at_pole, from_table, newton, next_place, open_where_held
from ._objective import Objective
from ._penalty import Penalty
from ._populations import in_order, mixed_components
from ._program import MUCH_WORK, search_chunk, warm_start_pays
from ._queue import MOST_STEPS, MOST_WARM_STEPS, Lanes, advance_queue, work_of
from ._regression import starting_statistics
from ._roles import Role
from ._search import search
from ._solve import Estimate, solve
from ._spurious import spikes_of_populations, unseparated
from ._stages import Rule
from ._starts import MOST_STARTS, Starts
from ._statistics import earliest, statistics_of
from ._status import STATUSES, Solution, Status
