"""The model, the packed arrays and the one likelihood, with its derivatives."""

from ._codes import ABSENT, DOWN_BEFORE, NOW, UP, state_codes
from ._derivatives import derivatives
from ._layout import Kind, Packed, System, Terms
from ._lineup import Lineup
from ._masking import MaskingSets, probability
from ._model import Model
from ._packing import block_shape, pack, term_cost, working_set
from ._sums import fold
from ._terms import split
from ._value import log_likelihood

__all__ = [
    "ABSENT",
    "DOWN_BEFORE",
    "NOW",
    "UP",
    "Kind",
    "Lineup",
    "MaskingSets",
    "Model",
    "Packed",
    "System",
    "Terms",
    "block_shape",
    "derivatives",
    "fold",
    "log_likelihood",
    "pack",
    "probability",
    "split",
    "state_codes",
    "term_cost",
    "working_set",
]
