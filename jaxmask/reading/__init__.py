"""Files and frames in, one validated table out. Needs no JAX."""

from ._audit import Audit, audit, evidence
from ._read import TableLike, read, read_for, read_with
from .formats import inert
from .layouts import spell
