"""The model, the packed arrays and the one likelihood, with its derivatives."""

from ._derivatives import derivatives
from ._lineup import Lineup
from ._model import Model
from ._packing import Batch, pack, term_cost, working_set
from ._sums import fold
from ._system import ABSENT, DOWN_BEFORE, NOW, UP, System
from ._terms import Kind, Packed, Terms, split
from ._value import log_likelihood

__all__ = [
    "ABSENT",
    "DOWN_BEFORE",
    "NOW",
    "UP",
    "Batch",
    "Kind",
    "Lineup",
    "Model",
    "Packed",
    "System",
    "Terms",
    "derivatives",
    "fold",
    "log_likelihood",
    "pack",
    "split",
    "term_cost",
    "working_set",
]
