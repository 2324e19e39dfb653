"""The result of one fit."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError
from ..diagnostics import Test, goodness_of_fit, independence_test, sensitivity, sensitivity_to_diagnoses, symmetry_test
from ..estimation import influence, maxima, problems, remarks, robust_covariance
from ..intervals import Bootstrap, Method, as_bootstrap, replicated
from ..prediction import checked_request
from ..simulation import Mixture, Observation, Seed
from ..solver import STATUSES, Role, Status
from ._answers import Answers
from ._em import equivalents
from ._summary import summarise

_RATIOS = (0.25, 0.5, 1, 2, 4)


class Fit(Answers):
    """The result of `fit`. It prints as a table."""

    @property
    def status(self) -> Status:
        return STATUSES[self._estimates.solution.status]

    @property
    def params(self) -> dict[str, float]:
        """By a name such as `A.shape`. Where the status says that there is no estimate, where the search stopped."""
        return self._estimates.by_name(self._estimates.values)

    @property
    def std_errors(self) -> dict[str, float]:
        """From the observed information. NaN for a parameter that is fixed, on a boundary or without an estimate."""
        return self._estimates.by_name(self._estimates.std_errors())

    @property
    def covariance(self) -> pd.DataFrame:
        """By parameter. 0 for one that is fixed; NaN for one on a boundary or without an estimate."""
        names = pd.Index(self._estimates.coordinates.names, name="parameter")
        return pd.DataFrame(self._estimates.solution.covariance, index=names, columns=names, copy=True)

    def robust_covariance(self, cluster: str | None = None) -> pd.DataFrame:
        """The sandwich, with no small-sample factor. It holds with weights, and where the model is not quite right.

        `cluster` names a column whose groups are independent, while their systems may not be. By default those are the
        table's own clusters, or without any its systems. It is laid out as `covariance` is.
        """
        names = pd.Index(self._estimates.coordinates.names, name="parameter")
        return pd.DataFrame(robust_covariance(self._estimates, cluster), index=names, columns=names)

    @property
    def loglik(self) -> float:
        return float(self._estimates.solution.loglik)

    @property
    def aic(self) -> float:
        return float(self._estimates.score("aic"))

    @property
    def aicc(self) -> float:
        """AIC corrected for a small number of systems."""
        return float(self._estimates.score("aicc"))

    @property
    def bic(self) -> float:
        """With the number of systems as the sample size."""
        return float(self._estimates.score("bic"))

    @cached_property
    def maxima(self) -> tuple["Fit", ...]:
        """Every distinct maximum within the bounds that many starts lead to, as fits, with the highest first.

        The model's own values are one of the starts. The search is made on first use.
        """
        return tuple(self if own is self._estimates else Fit(own) for own in maxima(self._estimates))

    def replicates(self, bootstrap: Bootstrap | None = None) -> pd.DataFrame:
        """The estimates and the status of each replicate of a bootstrap. NaN for what does not exist."""
        found = replicated(self._estimates, as_bootstrap(bootstrap or "bootstrap")).solution
        frame = pd.DataFrame(self._estimates.by_name(np.where(found.role <= Role.AT_ZERO, found.values, np.nan)))
        statuses = pd.Categorical.from_codes(found.status, pd.Index([status.value for status in STATUSES]))
        return frame.assign(status=statuses).rename_axis("replicate")

    def goodness_of_fit(
        self, replicates: int = 499, seed: Seed = 0, *, observation: Observation | Mixture | None = None
    ) -> Test:
        """Tests by a parametric bootstrap whether the model accounts for when systems failed, and of what.

        `observation` states how the systems were watched, in place of what the table suggests.
        """
        return goodness_of_fit(
            self._estimates, Bootstrap(replicates, parametric=True, seed=seed, observation=observation)
        )

    def influence(self) -> pd.DataFrame:
        """By row and parameter: the derivative of the estimate by the row's count, or the pull of one of its systems.

        0 for a parameter that is fixed; NaN for one on a boundary or without an estimate.
        """
        names = pd.Index(self._estimates.coordinates.names, name="parameter")
        return pd.DataFrame(influence(self._estimates), columns=names, copy=True).rename_axis("row")

    def independence_test(self) -> Test:
        """For a fit with a frailty: tests whether its variance is 0, so that the components are independent."""
        return independence_test(self._estimates)

    def symmetry_test(self) -> Test:
        """For a fit with estimated masking: tests whether each set has the same chance for every cause in it."""
        return symmetry_test(self._estimates)

    def sensitivity(
        self,
        ratios: ArrayLike = _RATIOS,
        components: Iterable[str] | str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        wrong: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """The estimates, were one component's failures masked `ratio` times as readily as those of any other.

        With `wrong`, a list of chances: were that share of one component's failures taken for another's.
        """
        request = checked_request(self, level, method, "both")
        if wrong is None:
            return sensitivity(self._estimates, ratios, components, request)
        if ratios is not _RATIOS:
            raise DataError("sensitivity varies either ratios or wrong. Ask for each in turn.")
        return sensitivity_to_diagnoses(self._estimates, wrong, components, request)

    def equivalents(self, per_row: bool = False) -> pd.DataFrame:
        """For exponential components: the expected `failures` and `time` on test of each, given the data."""
        return equivalents(self._estimates, per_row)

    def iterations(self) -> pd.DataFrame:
        """The rates and the log-likelihood at each step of EM."""
        estimates = self._estimates
        if estimates.sample.paths is None:
            raise DataError('only a fit by EM keeps its iterations. Fit with method="em", or --em.')
        path = estimates.sample.paths[estimates.sample.position or 0]
        return pd.DataFrame(path, columns=pd.Index([*estimates.coordinates.names, "loglik"])).rename_axis("iteration")

    def _problems(self) -> list[str]:
        return problems(self._estimates)

    def _remarks(self) -> list[str]:
        return remarks(self._estimates)

    def __repr__(self) -> str:
        return summarise(self._estimates).text()

    def _repr_html_(self) -> str:
        return summarise(self._estimates).html()
