"""Draws systems, censors them and masks their causes."""

from ._conditions import At, covariates_of
from ._design import Design, bytes_of_a_row, check_count, check_seed, key_of
from ._masking import AskedMasking, CutMasking, Masking, RandomMasking, possible_sets
from ._observation import Mixture, Observation
from ._packer import Packer, draw
from ._simulate import as_table, check_times, simulate

__all__ = [
    "AskedMasking",
    "At",
    "CutMasking",
    "Design",
    "Masking",
    "Mixture",
    "Observation",
    "Packer",
    "RandomMasking",
    "as_table",
    "bytes_of_a_row",
    "check_count",
    "check_seed",
    "check_times",
    "covariates_of",
    "draw",
    "key_of",
    "possible_sets",
    "simulate",
]
