"""The maximum of a batch's likelihood when its data sets share some parameters and keep the others to themselves.

With the shared coordinates held, the sets are independent and run on the batch's own program. Newton's method on the
sum of their profiles then moves the shared ones, so any model will do and nothing new is compiled.
"""

from collections.abc import Iterable
from typing import NamedTuple

import jax
import numpy as np

from .._arrays import take
from ..execution import Runner
from ..likelihood import batches, split
from ..solver import Point, Progress
from ._estimates import Estimates
from ._maximum_likelihood import coordinates_of, maximum_likelihood

_MOST_STEPS, _MOST_HALVINGS = 100, 20
_LEAST_GAIN, _NEGLIGIBLE_GAIN = 1e-9, 1e-6


class _Place(NamedTuple):
    x: np.ndarray  # [set, coordinate]
    point: Point
    loglik: float  # of all sets; -inf unless each reached its maximum


def shared_maximum(fits: Estimates, is_shared: np.ndarray, starts: Iterable[np.ndarray]) -> float:
    """The log-likelihood, or NaN if no search settled. Each start is [set, coordinate], with the shared ones equal."""
    profile = _JointProfile(fits, is_shared)
    if not (found := [place for start in starts if (place := profile.maximised(start))]):
        return np.nan
    best = max(found, key=lambda place: place.loglik)
    if (start := profile.with_higher_maxima(best)) is None:
        return best.loglik
    again = profile.maximised(start)
    return again.loglik if again else np.nan


class _JointProfile:
    def __init__(self, fits: Estimates, is_shared: np.ndarray) -> None:
        self.fits, self.coordinates, self.is_shared = fits, fits.coordinates, is_shared
        parts = list(batches(split(fits.model, fits.table), fits.sample.group))
        self.runners = [(Runner(self.coordinates, part.blocks, False), part.groups) for part in parts]
        self.order = np.argsort(np.concatenate([part.groups for part in parts]))

    def at(self, x: np.ndarray) -> _Place:
        runs = [runner.run(np.arange(len(sets)), Progress.at(x[sets], self.is_shared)) for runner, sets in self.runners]
        run = take(jax.tree.map(lambda *parts: np.concatenate(parts), *runs), self.order)
        has_arrived = run.is_finished | (run.point.gain < _LEAST_GAIN)
        return _Place(run.progress.x, run.point, float(run.point.value.sum()) if has_arrived.all() else -np.inf)

    def maximised(self, start: np.ndarray) -> _Place | None:
        here = self.at(start)
        for _ in range(_MOST_STEPS if np.isfinite(here.loglik) else 0):
            step, gain = self._newton_step(here)
            if gain < _LEAST_GAIN:
                return here
            tries = (self.at(self.coordinates.clipped(here.x + step / 2**i)) for i in range(_MOST_HALVINGS))
            if (there := next((place for place in tries if place.loglik > here.loglik), None)) is None:
                return here if gain < _NEGLIGIBLE_GAIN else None
            here = there
        return None

    def _newton_step(self, here: _Place) -> tuple[np.ndarray, float]:
        """The information of a profile is the Schur complement of the sets' own coordinates."""
        side = self.coordinates.sides(here.x)
        shared = np.flatnonzero(self.is_shared & ~(side[0] * here.point.gradient.sum(0) > 0))
        own, moves = np.flatnonzero(~self.is_shared), (side == 0) | self.is_shared
        information = here.point.information * moves[:, None] * moves[..., None]
        gradient = here.point.gradient[:, shared].sum(0)
        coupling = information[:, own[:, None], shared]
        response = np.linalg.pinv(information[:, own[:, None], own], 1e-12, hermitian=True) @ coupling
        profiled = (information[:, shared[:, None], shared] - coupling.swapaxes(1, 2) @ response).sum(0)
        curvature, directions = np.linalg.eigh(profiled)
        slope = gradient @ directions
        # Curvatures count as positive, and no direction moves by more than 1.
        step = np.zeros(len(self.coordinates))
        step[shared] = directions @ (slope / np.maximum(np.maximum(abs(curvature), abs(slope)), 1e-12))
        return step, float(gradient @ step[shared])

    def with_higher_maxima(self, best: _Place) -> np.ndarray | None:
        """A full search of each set at these shared values. None if it finds nothing higher."""
        fits, coordinates = self.fits, self.coordinates
        fixed, tied = coordinates.constraints()
        values = np.clip(coordinates.values(best.x[0]), *coordinates.limits[:, coordinates.index])
        fixed |= {coordinates.names[i]: values[i] for i in coordinates.first[self.is_shared]}
        held = coordinates_of(fits.model, fixed, tied, fits.table, coordinates.bounds)
        found = maximum_likelihood(fits.model, fits.table, held, fits.sample.group)
        is_higher = found.loglik > best.point.value + _NEGLIGIBLE_GAIN
        if not is_higher.any():
            return None
        return np.where(is_higher[:, None] & ~self.is_shared, coordinates.from_values(found.values), best.x)
