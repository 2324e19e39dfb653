"""The EM algorithm for exponential rates: each becomes its equivalent failures over its equivalent time."""

from collections.abc import Callable

import numpy as np

from ..solver import Coordinates

_MOST_STEPS = 5000
_TOLERANCE = 1e-9  # in expected failures


def em_path(
    expect: Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]], coordinates: Coordinates, guess: float
) -> np.ndarray:
    """By iteration, the rates and then the log-likelihood. `expect` gives that, and failures and times by row.

    Each step is that of Tan, section 5, with the totals (20) and (21).
    """
    start = np.where(coordinates.given > 0, coordinates.given, guess)
    rates, path = coordinates.values(coordinates.from_values(start[None]))[0], []
    for _ in range(_MOST_STEPS):
        loglik, *by_row = expect(rates)
        path.append([*rates, loglik])
        failures, time = (np.bincount(coordinates.index, own.sum(0))[coordinates.index] for own in by_row)
        moves = coordinates.is_free[coordinates.index] & (time > 0)
        before, rates = rates, np.where(moves, failures / np.where(moves, time, 1), rates)
        if not np.abs((rates - before) * time).max() > _TOLERANCE:
            break
    return np.array(path)
