"""The modes of a posterior, at which its chains start."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._errors import DataError

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
_NEGLIGIBLE = 5.0  # in the log of a mode's mass


class Mode(NamedTuple):
    z: np.ndarray
    root: np.ndarray  # of the covariance of the normal that fits there
    log_mass: float


def descend(loss: Loss, start: np.ndarray) -> tuple[np.ndarray, float]:
    from scipy.optimize import minimize

    with np.errstate(all="ignore"):
        found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "maxiter": 300})
    return found.x, float(found.fun)


def polish(loss: Loss, z: np.ndarray) -> np.ndarray:
    """By steps along one axis at a time. A step prior's mode may lie on an edge, which no gradient shows."""
    least = loss(z)[0]
    for length in 0.5 ** np.arange(22):
        for _ in range(50):
            trials = z + length * np.vstack([np.eye(len(z)), -np.eye(len(z))])
            values = [loss(trial)[0] for trial in trials]
            if min(values) >= least - 1e-12:
                break
            z, least = trials[np.argmin(values)], min(values)
    return z


def modes_of(loss: Loss, starts: list[np.ndarray]) -> list[Mode]:
    """Those that hold a share of the mass, the heaviest first."""
    found: list[Mode] = []
    for z, value in (descend(loss, start) for start in starts):
        if value < 1e99 and all(np.linalg.norm(np.linalg.solve(mode.root, z - mode.z)) > 2 for mode in found):
            curvatures = np.array([loss(z + step)[1] - loss(z - step)[1] for step in 1e-5 * np.eye(len(z))]) / 2e-5
            curvature, directions = np.linalg.eigh((curvatures + curvatures.T) / 2)
            curvature = np.maximum(np.abs(curvature), 0.1)
            found.append(Mode(z, directions / np.sqrt(curvature), -value - np.log(curvature).sum() / 2))
    if not found:
        raise DataError(
            "no value that the priors allow gives the data a likelihood above 0. Widen them, or free what is fixed."
        )
    found.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in found if mode.log_mass > found[0].log_mass - _NEGLIGIBLE]
