"""What a fit and a posterior both answer from their own data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..diagnostics import masking_of, masking_probabilities
from ..intervals import Arrangement, Method, as_bootstrap, parameter_intervals, warn_of_gaps
from ..likelihood import warn_of_stretches
from ..model import Model, input_columns, without_reporting
from ..prediction import Predictions, Redesign, Shipments, causes_of, checked_request, forecast
from ..reading import TableLike, by_system, read_for
from ..solver import Role
from ..storage import save
from ..structure import Structure
from ..table import LifeData


class Answers(Predictions):
    """What a `Fit` and a `Posterior` answer alike, from their own data."""

    @property
    def model(self) -> Model:
        """The model with `params` as its values, or for a posterior those of its most central draw."""
        return without_reporting(self._estimates.fitted)

    @property
    def masking(self) -> Any:
        """The masking that was given, or a `MaskingSets` of the estimated chances, or None."""
        return masking_of(self._estimates)

    def intervals(self, level: float = 0.95, method: Method = "wald", *, side: str = "both") -> pd.DataFrame:
        """By parameter: estimate, lower and upper, with NaN for what does not exist.

        `method` is "wald", "profile", "calibrated", "robust", "bootstrap", a `Calibration` or a `Bootstrap`. `side` is
        "both", "lower" or "upper". A profile adds the columns `lower_open` and `upper_open`, and a bootstrap the number
        of `failed` replicates. A calibration adds all those, `lower_mcse`, `upper_mcse` and `median_unbiased`.
        """
        request = checked_request(self, level, method, side)
        estimates = self._estimates
        frame = pd.DataFrame(
            parameter_intervals(estimates, request), pd.Index(estimates.coordinates.names, name="parameter")
        )
        if not request.is_normal:  # the fit's own warning explains the gaps in those
            warn_of_gaps(frame[estimates.solution.role != Role.FIXED], request)
        return frame

    def row_causes(self, data: TableLike | None = None) -> pd.DataFrame:
        """By row and component: the chance that it brought the system down, given all that the row says.

        The rows are the fit's own, or those of `data`. A system that still works has NaN.
        """
        shares = causes_of(self._estimates, self._arrangement, self._rows(data), is_reported=True)
        return pd.DataFrame(shares, columns=pd.Index(self._arrangement.names, name="cause"))

    def forecast(
        self,
        horizon: ArrayLike,
        data: TableLike | None = None,
        level: float = 0.95,
        method: Method = "bootstrap",
        *,
        side: str = "both",
        warranty: float | None = None,
        shipments: Shipments | None = None,
    ) -> pd.DataFrame:
        """By component and in total: the failures to expect within `horizon` more time, and a prediction interval.

        The systems are those that still work in the fit's own table, or in `data`. None is repaired or replaced.
        A list of horizons gives rows by horizon and cause, and adds the columns `period_estimate`, `period_lower` and
        `period_upper` for the failures since the horizon before. Failures after the age `warranty` do not count.
        `shipments` adds new systems, as {time from now: count}, or as the columns time, count and any covariates.
        """
        if self._estimates.draws is None:
            method = as_bootstrap(method)
        elif method == "bootstrap":  # the default, which a posterior has no use for
            method = "posterior"
        table, request = self._rows(data), checked_request(self, level, method, side)
        return forecast(self._estimates, horizon, table, request, warranty, shipments)

    def redesign(self, structure: Structure | str, copies: Mapping[str, str] | None = None) -> Redesign:
        """The fitted components in another structure. `copies={"A2": "A"}` makes A2 a further part of A's kind."""
        return Redesign(self._estimates, Arrangement.redesigned(self._estimates.model, structure, copies))

    def masking_probabilities(
        self, level: float = 0.95, method: Method = "wald", *, side: str = "both"
    ) -> pd.DataFrame:
        """By set and cause, the estimated chance that a failure of that cause is reported as that set."""
        return masking_probabilities(self._estimates, checked_request(self, level, method, side))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the result and its data as JSON, for `load`."""
        save(self._estimates, Path(path))

    def _rows(self, data: TableLike | None) -> LifeData:
        if data is None:
            return self._estimates.table
        model, stretches = self._estimates.model, self._estimates.table.stretches
        table = read_for(data, model.components, input_columns(model))
        if stretches is not None and table.stretches is None and stretches.column in table.frame:
            table = by_system(table, stretches.column)  # the fit's column of ids has that role here too
        warn_of_stretches(model, table)
        return table.heeding(input_columns(model))

    def _problems(self) -> list[str]:
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        raise NotImplementedError


def problems_of(result: Answers) -> list[str]:
    return result._problems()


def remarks_of(result: Answers) -> list[str]:
    return result._remarks()
