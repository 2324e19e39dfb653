"""The results of many fits."""

from collections.abc import Hashable, Iterator
from functools import cached_property

import jax
import numpy as np
import pandas as pd

from ..likelihood import Model
from ..optimise import STATUSES, Coordinates, Solution
from ._estimates import Estimates
from ._fit import Fit
from ._summary import summarise_many


class Fits(Estimates):
    """The result of `fit_many`: the fields of a `Fit`, as arrays in the order of `groups`.

    `fits[label]` is the `Fit` of one group, and iterating gives each in turn.
    """

    def __init__(
        self,
        model: Model,
        coordinates: Coordinates,
        solution: Solution,
        tally: np.ndarray,
        source: str,
        groups: pd.Index,
    ) -> None:
        super().__init__(model, coordinates, solution, tally, source)
        self._groups = groups

    @property
    def groups(self) -> pd.Index:
        """The labels, in sorted order."""
        return self._groups

    @cached_property
    def status(self) -> np.ndarray:
        return np.array([status.value for status in STATUSES], object)[self._solution.status]

    @cached_property
    def params(self) -> dict[str, np.ndarray]:
        return self._by_name(self._solution.values)

    @cached_property
    def std_errors(self) -> dict[str, np.ndarray]:
        return self._by_name(self._std_errors())

    @cached_property
    def covariance(self) -> np.ndarray:
        """[group, parameter, parameter], in the order of `params`."""
        return self._solution.covariance.copy()

    @cached_property
    def loglik(self) -> np.ndarray:
        return self._solution.loglik.copy()

    @cached_property
    def aic(self) -> np.ndarray:
        return self._aic()

    @cached_property
    def bic(self) -> np.ndarray:
        return self._bic()

    @cached_property
    def model(self) -> Model:
        """A model whose leaves have one entry for each group, for `jax.vmap`."""
        return self._fitted_model()

    def intervals(self, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """By group and parameter: estimate, lower and upper."""
        index = pd.MultiIndex.from_product(
            [self._groups, self._coordinates.names], names=[self._groups.name, "parameter"]
        )
        return pd.DataFrame(
            {name: values.ravel() for name, values in self._intervals(level, method).items()}, index=index
        )

    def __len__(self) -> int:
        return len(self._groups)

    def __getitem__(self, label: Hashable) -> Fit:
        return self._at(int(self._groups.get_loc(label)))  # pyright: ignore[reportArgumentType]

    def __iter__(self) -> Iterator[Fit]:
        return map(self._at, range(len(self)))

    def _at(self, position: int) -> Fit:
        solution = jax.tree.map(lambda x: x[position], self._solution)
        source = f"{self._source}, {self._groups.name} {self._groups[position]}"
        return Fit(self._model, self._coordinates, solution, self._tally[position], source)

    def __repr__(self) -> str:
        return summarise_many(self).text()

    def _repr_html_(self) -> str:
        return summarise_many(self).html()
