"""Files and frames in, one validated table out. Needs no JAX."""

from ._audit import Audit, audit, evidence
from ._ids import by_system
from ._read import TableLike, read, read_for, read_with
from .formats import inert
from .layouts import spell
