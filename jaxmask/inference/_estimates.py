"""What one fit and a batch of fits have in common."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..data import LifeData
from ..likelihood import Model
from ..solver import STATUSES, Coordinates, Role, Solution, Status
from ._chains import Chains
from ._failures import Failures

Value = TypeVar("Value")


class Sample(NamedTuple):
    """The data of a fit, or of a batch."""

    table: LifeData
    source: str
    group: np.ndarray | None = None  # each row's data set
    position: int | None = None  # the one data set that is meant
    paths: list[np.ndarray] | None = None  # those of EM, by data set
    chains: Chains | None = None  # those of a posterior
    tally: np.ndarray | None = None  # that of the one data set


def scores(loglik: Any, free: Any, systems: Any) -> dict[str, Any]:
    """Information criteria. AICc needs two systems more than parameters."""
    aic, spare = 2 * free - 2 * loglik, np.where(systems > free + 1, systems - free - 1, np.nan)
    return {
        "aic": aic,
        "aicc": aic + 2 * free * (free + 1) / spare,
        "bic": np.log(np.maximum(systems, 1)) * free - 2 * loglik,
    }


def maximum(solution: Solution) -> np.ndarray:
    """The log-likelihood, or NaN where it is only the value at which the search stopped."""
    unfinished = [STATUSES.index(Status.NO_MAXIMUM), STATUSES.index(Status.NOT_CONVERGED)]
    return np.where(np.isin(solution.status, unfinished), np.nan, solution.loglik)


class Estimates:
    """The arrays of a batch have one more axis, at the front."""

    def __init__(self, model: Model, coordinates: Coordinates, solution: Solution, sample: Sample) -> None:
        self._model, self._coordinates, self._solution, self._sample = model, coordinates, solution, sample
        self._source = sample.source
        self._kept: dict[Hashable, Any] = {}

    @cached_property
    def _tally(self) -> np.ndarray:
        return self._sample.table.tally(self._sample.group) if self._sample.tally is None else self._sample.tally

    @cached_property
    def _table(self) -> LifeData:
        table, source, group, position = self._sample[:4]
        return table if position is None else table.take(np.flatnonzero(group == position)).named(source)

    @cached_property
    def _failures(self) -> Failures:
        return Failures.of(self._model, self._table)

    @cached_property
    def _never_failed(self) -> np.ndarray:
        """Flags the components that no row names, and that the fit has therefore taken to the end of a range."""
        owns = self._coordinates.component[:, None] == np.arange(len(self._model.components))
        is_at_end = (self._solution.role > Role.FIXED) @ owns
        if not is_at_end.any():
            return is_at_end
        return is_at_end & self._failures.has_none(self._sample.group if is_at_end.ndim > 1 else None)

    @cached_property
    def _draws(self) -> np.ndarray | None:
        """[draw, parameter], for a posterior."""
        size, chains = len(self._coordinates.names), self._sample.chains
        return None if chains is None else chains.draws[..., :size].reshape(-1, size)

    def _models(self, count: int) -> list[Model]:
        """Those to average over: evenly spaced draws of a posterior, or the one of a fit."""
        if self._draws is None:
            return [self._fitted]
        return [
            self._fitted._with_values(self._draws[i]) for i in np.linspace(0, len(self._draws) - 1, count).astype(int)
        ]

    def _once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Keeps costly work, such as a bootstrap, for the next question."""
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def _by_name(self, values: np.ndarray) -> dict[str, Any]:
        columns = values.tolist() if values.ndim == 1 else values.T.copy()
        return dict(zip(self._coordinates.names, columns, strict=True))

    def _estimates(self) -> np.ndarray:
        return np.where(self._solution.role <= Role.AT_ZERO, self._solution.values, np.nan)

    def _std_errors(self) -> np.ndarray:
        variance = np.diagonal(self._solution.covariance, axis1=-2, axis2=-1)
        return np.sqrt(np.where(self._solution.role == Role.ESTIMATED, variance, np.nan))

    def _maximum(self) -> np.ndarray:
        return maximum(self._solution)

    def _score(self, criterion: str) -> np.ndarray:
        return scores(self._maximum(), self._coordinates.is_free.sum(), self._tally.sum(-1))[criterion]

    @cached_property
    def _fitted(self) -> Model:
        return self._model._with_params(self._by_name(self._solution.values))
