"""What a report needs to know of a table that was read from a warranty chart."""

import re
from typing import NamedTuple

from ..table import Source
from ._units import unit_in

_READING = re.compile(r"a warranty chart, in which a return k (\w+) after")
_LIMIT = re.compile(r"no system watched beyond age (\S+)")
_DAYS = {"seconds": 1 / 86400, "minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_DAYS |= {"months": 365.25 / 12, "quarters": 365.25 / 4, "years": 365.25}


class Chart(NamedTuple):
    """Lengths are in the unit of the table's ages."""

    reading: str  # what a return was taken to mean
    period: float
    warranty: float | None


def chart_of(source: Source) -> Chart | None:
    """From the notes on how it was read, which a saved fit keeps too."""
    if not (found := next(filter(None, map(_READING.match, source.notes)), None)):
        return None
    unit = unit_in(source.notes)
    period = 1.0 if unit == found[1] else _DAYS[found[1]] / _DAYS[unit]
    limit = next(filter(None, map(_LIMIT.match, source.notes)), None)
    return Chart(found.string, period, period * float(limit[1]) if limit else None)
