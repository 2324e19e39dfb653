"""Draws systems, censors them and masks their causes."""

from ._conditions import At, covariates_of
from ._design import Design, Seed, bytes_of_a_row, check_count, check_seed, key_of
from ._inferred import InferredDesign, infer_design, require_known_design
from ._masking import AskedMasking, CutMasking, Masking, RandomMasking, can_be_wrong, possible_sets
from ._observation import Mixture, Observation, given_settings, is_on_one_clock, mixture_parts, mixture_shares
from ._packer import Drawing, Packer, draw, drawing, shown_wrong_diagnoses
from ._resampling import resample, resample_each
from ._simulate import as_table, check_times, simulate
from ._stated import as_mixture
