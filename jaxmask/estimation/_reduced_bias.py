"""Estimates with less bias, from tables that are simulated at the maximum under the real one's design."""

import numpy as np

from .._arrays import take
from ..execution import Runner
from ..kernels import Blocks, System
from ..simulation import InferredDesign, resample
from ..solver import Correction, Role, corrected, cox_snell, cumulant_places
from ._estimates import Estimates
from ._failures import Failures
from ._maximum_likelihood import over_batches

_MOST_TABLES, _LEAST_TABLES, _ROWS = 4000, 20, 2**20
_MOST_NUMBERS = 2**24  # in the information matrices of all tables


def reduced_bias(
    fit: Estimates, design: InferredDesign, seed: int | list[int] = 0, most: int = _MOST_TABLES
) -> Correction:
    """It needs the score and the information of each table, but no further fit."""
    coordinates, size = fit.coordinates, len(fit.coordinates)
    is_estimated, solution = fit.solution.role[coordinates.first] == Role.ESTIMATED, take(fit.solution, None)
    if (fit.solution.role > Role.AT_ZERO).any() or not fit.solution.is_possible or not is_estimated.any():
        return take(corrected(coordinates, solution, *np.full((2, 1, size), np.nan)), 0)
    tables = int(np.clip(min(_ROWS // design.systems, _MOST_NUMBERS // size**2), _LEAST_TABLES, most))
    table, group = resample(design, fit.likeliest, tables, np.random.default_rng(seed))
    places, totals = cumulant_places(coordinates.from_values(solution.values)[0]), np.zeros((size + 1, size, size))

    def of_batch(_: System, blocks: Blocks, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        runner, everyone = Runner(coordinates, blocks, False), np.arange(len(sets))
        at_maximum = runner.evaluate(everyone, np.tile(places[0], (len(sets), 1)))
        totals[0] += at_maximum.information.sum(0)
        for i in 1 + np.flatnonzero(is_estimated):
            moved = runner.evaluate(everyone, np.tile(places[i], (len(sets), 1)))
            # A step in a threshold can pass a failure.
            totals[i] += np.where(
                np.isfinite(moved.value)[:, None, None], moved.information, at_maximum.information
            ).sum(0)
        return at_maximum.gradient, at_maximum.information

    score, information = over_batches(fit.model, table, group, of_batch)
    try:
        bias, variance = cox_snell(score, information, totals / tables, is_estimated)
    except np.linalg.LinAlgError:
        bias = variance = np.full(size, np.nan)
    # With no failure a rate is estimated as 0, but no other parameter is estimated at all.
    is_unseen = Failures.of(fit.model, table).has_none(group).mean(0)[coordinates.component]
    needs_failures = np.isnan([kind.edge for kind in coordinates.parameter_ranges]) & is_estimated[coordinates.index]
    return take(corrected(coordinates, solution, bias[None], variance[None]), 0)._replace(
        missing=is_unseen * needs_failures
    )
