"""What one fit and a batch of fits have in common."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._errors import DataError, quoted
from ..likelihood import Model
from ..optimise import STATUSES, Coordinates, Role, Solution, Status


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise DataError(f"level {quoted(level)} is not between 0 and 1. Give a share, such as 0.95.")


def wald_bounds(estimate: np.ndarray, error: np.ndarray, is_logged: np.ndarray, level: float) -> list[np.ndarray]:
    reach = -ndtri((1 - level) / 2) * error
    with np.errstate(all="ignore"):
        return [np.where(is_logged, estimate * np.exp(way / estimate), estimate + way) for way in (-reach, reach)]


class Estimates:
    """The arrays of a batch have one more axis, at the front."""

    def __init__(
        self, model: Model, coordinates: Coordinates, solution: Solution, tally: np.ndarray, source: str
    ) -> None:
        self._model, self._coordinates, self._solution = model, coordinates, solution
        self._tally, self._source = tally, source

    def _by_name(self, values: np.ndarray) -> dict[str, Any]:
        columns = values.tolist() if values.ndim == 1 else values.T.copy()
        return dict(zip(self._coordinates.names, columns, strict=True))

    def _std_errors(self) -> np.ndarray:
        variance = np.diagonal(self._solution.covariance, axis1=-2, axis2=-1)
        return np.sqrt(np.where(self._solution.role == Role.ESTIMATED, variance, np.nan))

    def _maximum(self) -> np.ndarray:
        """The log-likelihood, or NaN where it is only the value at which the search stopped."""
        unfinished = [STATUSES.index(Status.NO_MAXIMUM), STATUSES.index(Status.NOT_CONVERGED)]
        return np.where(np.isin(self._solution.status, unfinished), np.nan, self._solution.loglik)

    def _aic(self) -> np.ndarray:
        return 2 * self._coordinates.is_free.sum() - 2 * self._maximum()

    def _bic(self) -> np.ndarray:
        return np.log(np.maximum(self._tally.sum(-1), 1)) * self._coordinates.is_free.sum() - 2 * self._maximum()

    def _fitted_model(self) -> Model:
        return self._model._with_params(self._by_name(self._solution.values))

    def _intervals(self, level: float, method: str) -> dict[str, np.ndarray]:
        check_level(level)
        if method != "wald":
            raise DataError(f'method {quoted(method)} is not known. Use "wald".')
        estimate = np.where(self._solution.role <= Role.AT_ZERO, self._solution.values, np.nan)
        is_logged = np.array([kind.is_logged for kind in self._coordinates.parameter_ranges])
        lower, upper = wald_bounds(estimate, self._std_errors(), is_logged, level)
        return {"estimate": estimate, "lower": lower, "upper": upper}
