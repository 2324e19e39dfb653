"""Files and frames in, one validated table out. Needs no JAX."""

from ._read import TableLike, read
from ._table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES, Patterns, Table, describe, distinct

__all__ = [
    "EXACT",
    "FOUND_DOWN",
    "INTERVAL",
    "LEFT",
    "RIGHT",
    "STATUSES",
    "Patterns",
    "Table",
    "TableLike",
    "describe",
    "distinct",
    "read",
]
