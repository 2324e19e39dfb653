"""Files and frames in, one validated table out. Needs no JAX."""

from ._audit import Audit, audit, evidence
from ._flags import spell
from ._formulas import inert
from ._read import TableLike, read, read_for, read_with
from ._source import Source
from ._table import (
    COLUMNS,
    EXACT,
    FOUND_DOWN,
    INTERVAL,
    LEFT,
    RIGHT,
    STATUSES,
    LifeData,
    Table,
    describe,
    distinct,
    life_data,
    run_starts,
)
