"""The groups of rows that are taken to share a design, and borrowing from one row for another."""

import numpy as np

from ..model import Model, term_values_in
from ..table import LifeData, distinct

_MOST_LEVELS = 20


def strata_of(model: Model, table: LifeData) -> np.ndarray:
    """Numbers the rows by structure and by level of the covariates, as the levels of a test often end apart."""
    system = table.patterns.system[table.pattern]
    covariates = term_values_in(model, table.frame, table.source)
    stratum, first = distinct([system, *([] if covariates is None else covariates)])
    return stratum if len(first) <= _MOST_LEVELS else distinct([system])[0]


def donors(
    row: np.ndarray, is_known: np.ndarray, count: np.ndarray, stratum: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each system its own row, if that is known. Or else a random known one, of its stratum if any; or else -1."""
    weights = count * is_known
    if not weights.any():
        return np.full(len(row), -1)
    donor, lacking = row.copy(), np.flatnonzero(~is_known[row])
    of_lacking = stratum[row[lacking]]
    for number in np.flatnonzero(np.bincount(of_lacking)):
        own, takers = weights * (stratum == number), lacking[of_lacking == number]
        through = np.cumsum(own if own.any() else weights)
        donor[takers] = np.searchsorted(through / through[-1], rng.random(len(takers)), side="right")
    return donor
