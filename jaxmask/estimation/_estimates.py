"""What one fit and a batch of fits have in common."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..model import Model, with_params, with_values
from ..solver import STATUSES, Coordinates, Correction, Role, Solution, Status
from ..table import LifeData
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
    correction: Correction | None = None  # of the bias, where it has been reduced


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


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """What a fit, a batch or a posterior found. The arrays of a batch have one more axis, at the front."""

    model: Model  # with the values that the user gave, if any
    coordinates: Coordinates
    solution: Solution
    sample: Sample
    kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def source(self) -> str:
        return self.sample.source

    @cached_property
    def tally(self) -> np.ndarray:
        return self.sample.table.tally(self.sample.group) if self.sample.tally is None else self.sample.tally

    @cached_property
    def table(self) -> LifeData:
        table, source, group, position = self.sample[:4]
        return table if position is None else table.take(np.flatnonzero(group == position)).named(source)

    @cached_property
    def failures(self) -> Failures:
        return Failures.of(self.model, self.table)

    @cached_property
    def never_failed(self) -> np.ndarray:
        """Flags the components that no row names, and that the fit has therefore taken to the end of a range."""
        owns = self.coordinates.component[:, None] == np.arange(len(self.model.components))
        is_at_end = (self.solution.role > Role.FIXED) @ owns
        if not is_at_end.any():
            return is_at_end
        return is_at_end & self.failures.has_none(self.sample.group if is_at_end.ndim > 1 else None)

    @cached_property
    def draws(self) -> np.ndarray | None:
        """[draw, parameter], for a posterior."""
        size, chains = len(self.coordinates.names), self.sample.chains
        return None if chains is None else chains.draws[..., :size].reshape(-1, size)

    def models(self, count: int) -> list[Model]:
        """Those to average over: evenly spaced draws of a posterior, or the one of a fit."""
        if self.draws is None:
            return [self.fitted]
        return [with_values(self.fitted, self.draws[i]) for i in np.linspace(0, len(self.draws) - 1, count).astype(int)]

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Keeps costly work, such as a bootstrap, for the next question."""
        if key not in self.kept:
            self.kept[key] = compute()
        return self.kept[key]

    def by_name(self, values: np.ndarray) -> dict[str, Any]:
        columns = values.tolist() if values.ndim == 1 else values.T.copy()
        return dict(zip(self.coordinates.names, columns, strict=True))

    @property
    def values(self) -> np.ndarray:
        """Those of the maximum, unless their bias has been reduced."""
        return self.solution.values if self.sample.correction is None else self.sample.correction.values

    def point_estimates(self) -> np.ndarray:
        return np.where(self.solution.role <= Role.AT_ZERO, self.values, np.nan)

    def std_errors(self) -> np.ndarray:
        variance = np.diagonal(self.solution.covariance, axis1=-2, axis2=-1)
        return np.sqrt(np.where(self.solution.role == Role.ESTIMATED, variance, np.nan))

    def maximum(self) -> np.ndarray:
        return maximum(self.solution)

    def score(self, criterion: str) -> np.ndarray:
        return scores(self.maximum(), self.coordinates.is_free.sum(), self.tally.sum(-1))[criterion]

    @cached_property
    def fitted(self) -> Model:
        return with_params(self.model, self.by_name(self.values))

    @cached_property
    def likeliest(self) -> Model:
        return (
            self.fitted
            if self.sample.correction is None
            else with_params(self.model, self.by_name(self.solution.values))
        )


class Result:
    """The base of the public results. Each holds its estimates, and shows only its own public names."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates


def estimates_of(result: Result) -> Estimates:
    return result._estimates
