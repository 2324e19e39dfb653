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
    if not (found := next(filter(None, map(_READING.match, source.notes)), None)):
        return None
    unit = unit_in(source.notes)
    period = 1.0 if unit == found[1] else _DAYS[found[1]] / _DAYS[unit]
    noted = next(filter(None, map(_LIMIT.match, source.notes)), None)  # a saved fit keeps only the notes
    limit = source.keywords.get("warranty") or (noted and noted[1])
    return Chart(found.string, period, period * float(limit) if limit else None)
