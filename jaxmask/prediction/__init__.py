"""What estimates say of lives and failures: curves, causes, importance, forecasts, replacement and test plans."""

from ._demonstration import demonstration
from ._diagnosis import causes_of
from ._exposure import Shipments, planned_shipments, time_unwatched
from ._forecast import forecast
from ._predictions import Predictions, Redesign, arrangement_of, checked_request
