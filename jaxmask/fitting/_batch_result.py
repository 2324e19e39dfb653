"""The results of many fits."""

from collections.abc import Hashable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import take
from .._errors import DataError, quoted
from ..diagnostics import Test, alike_test, equal_shapes_test
from ..estimation import Estimates, Result, estimates_of, shares
from ..intervals import Bootstrap, Calibration, Method, Request, parameter_intervals
from ..model import Conditions, Model, without_reporting
from ..solver import STATUSES
from ._group_summary import baseline_of, summarise_groups
from ._life_ratios import life_ratios
from ._result import Fit
from ._summary import Page, summarise_many

_FEW_GROUPS = 8  # so many print side by side


class Fits(Result):
    """The result of `fit_many`: the fields of a `Fit`, as arrays in the order of `groups`.

    `fits[label]` is the `Fit` of one group, and iterating gives each in turn.
    """

    def __init__(self, estimates: Estimates, groups: pd.Index) -> None:
        super().__init__(estimates)
        self._groups = groups

    @property
    def groups(self) -> pd.Index:
        """The labels, in sorted order."""
        return self._groups

    @cached_property
    def status(self) -> np.ndarray:
        return np.array([status.value for status in STATUSES], object)[self._estimates.solution.status]

    @cached_property
    def params(self) -> dict[str, np.ndarray]:
        return self._estimates.by_name(self._estimates.values)

    @cached_property
    def std_errors(self) -> dict[str, np.ndarray]:
        return self._estimates.by_name(self._estimates.std_errors())

    @cached_property
    def covariance(self) -> np.ndarray:
        """[group, parameter, parameter], in the order of `params`."""
        return self._estimates.solution.covariance.copy()

    @cached_property
    def loglik(self) -> np.ndarray:
        return self._estimates.solution.loglik.copy()

    @cached_property
    def aic(self) -> np.ndarray:
        return self._estimates.score("aic")

    @cached_property
    def aicc(self) -> np.ndarray:
        return self._estimates.score("aicc")

    @cached_property
    def bic(self) -> np.ndarray:
        return self._estimates.score("bic")

    @property
    def model(self) -> Model:
        """A model whose leaves have one entry for each group, for `jax.vmap`."""
        return without_reporting(self._estimates.fitted)

    def intervals(self, level: float = 0.95, method: Method = "wald", *, side: str = "both") -> pd.DataFrame:
        """By group and parameter: the columns of `Fit.intervals`."""
        request = Request.checked(level, method, side)
        request.warn_of_likelihood(self._estimates.sample.table)
        if isinstance(request.method, Bootstrap | Calibration) or request.method == "robust":
            each = [parameter_intervals(estimates_of(fit), request) for fit in self]
            columns = {name: np.array([own[name] for own in each]) for name in each[0]}
        else:
            columns = parameter_intervals(self._estimates, request)
        names = [self._groups.name, "parameter"]
        index = pd.MultiIndex.from_product([self._groups, self._estimates.coordinates.names], names=names)
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index=index)

    def alike_test(self) -> Test:
        """The likelihood-ratio test that each component has the same life in all groups."""
        return self._estimates.once("alike", lambda: alike_test(self._estimates, self._groups))

    def equal_shapes_test(self) -> Test:
        """The likelihood-ratio test that each component has the same shape, or sigma, in all groups."""
        return self._estimates.once("equal shapes", lambda: equal_shapes_test(self._estimates, self._groups))

    def life_ratios(
        self,
        p: ArrayLike = (0.1, 0.5),
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        baseline: Hashable | None = None,
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """By group and share: the age by which the share p has failed, over that of the group `baseline`.

        That is the first group, unless given. `method` is "wald", "profile" or "robust".
        """
        request, table = Request.checked(level, method, side), self._estimates.table
        baseline, p = baseline_of(self._groups, baseline), shares(p)
        if request.method == "robust" and table.cluster is not None:
            self._require_separate_clusters()
        request.warn_of_likelihood(table)
        others = self._groups.drop([baseline])
        index = pd.MultiIndex.from_product([others, p], names=[others.name, "share"])
        return pd.DataFrame(life_ratios(self._each, baseline, p, component, at, request), index)

    def _require_separate_clusters(self) -> None:
        table = self._estimates.table
        cluster, labels = table.groups(table.cluster)
        if np.unique([cluster, table.groups(str(table.by))[0]], axis=1).shape[1] > len(labels):
            raise DataError(
                f"a ratio of lives needs independent groups, and a cluster of {quoted(table.cluster)} lies in several. "
                f"Fit one model with {quoted(self._groups.name)} as a covariate."
            )

    @cached_property
    def _each(self) -> dict[Hashable, Fit]:
        """Kept, so that each group's profile serves further questions."""
        return dict(zip(self._groups.tolist(), self, strict=True))

    def __len__(self) -> int:
        return len(self._groups)

    def __getitem__(self, label: Hashable) -> Fit:
        return self._at(int(self._groups.get_loc(label)))  # pyright: ignore[reportArgumentType]

    def __iter__(self) -> Iterator[Fit]:
        return map(self._at, range(len(self)))

    def _at(self, position: int) -> Fit:
        estimates = self._estimates
        source = f"{estimates.source}, {self._groups.name} {self._groups[position]}"
        sample = estimates.sample._replace(tally=estimates.tally[position], source=source, position=position)
        sample = sample._replace(correction=take(sample.correction, position))
        return Fit(Estimates(estimates.model, estimates.coordinates, take(estimates.solution, position), sample))

    def __repr__(self) -> str:
        return page_of(self).text()

    def _repr_html_(self) -> str:
        return page_of(self).html()


def page_of(fits: Fits, request: Request | None = None) -> Page:
    if len(fits) > _FEW_GROUPS:
        return summarise_many(estimates_of(fits))
    return summarise_groups(estimates_of(fits), dict(zip(fits.groups, map(estimates_of, fits), strict=True)), request)
