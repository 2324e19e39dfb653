"""The result of one fit."""

from functools import cached_property

import pandas as pd

from ..likelihood import Model
from ..optimise import STATUSES, Status
from ._estimates import Estimates
from ._summary import summarise


class Fit(Estimates):
    """The result of `fit`. It prints as a table."""

    @property
    def status(self) -> Status:
        return STATUSES[self._solution.status]

    @property
    def params(self) -> dict[str, float]:
        """By a name such as `A.shape`. Where the status says that there is no estimate, where the search stopped."""
        return self._by_name(self._solution.values)

    @property
    def std_errors(self) -> dict[str, float]:
        """From the observed information. NaN for a parameter that is fixed, on a boundary or without an estimate."""
        return self._by_name(self._std_errors())

    @property
    def covariance(self) -> pd.DataFrame:
        """By parameter. 0 for one that is fixed; NaN for one on a boundary or without an estimate."""
        names = pd.Index(self._coordinates.names, name="parameter")
        return pd.DataFrame(self._solution.covariance, index=names, columns=names, copy=True)

    @property
    def loglik(self) -> float:
        return float(self._solution.loglik)

    @property
    def aic(self) -> float:
        return float(self._aic())

    @property
    def bic(self) -> float:
        """With the number of systems as the sample size."""
        return float(self._bic())

    @cached_property
    def model(self) -> Model:
        """The model with `params` as its values."""
        return self._fitted_model()

    def intervals(self, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """By parameter: estimate, lower and upper, with NaN for what does not exist."""
        return pd.DataFrame(self._intervals(level, method), index=pd.Index(self._coordinates.names, name="parameter"))

    def __repr__(self) -> str:
        return summarise(self).text()

    def _repr_html_(self) -> str:
        return summarise(self).html()
