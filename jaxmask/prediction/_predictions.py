"""What a fit says of the system and its components, in their own structure or in another."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrival import ARRIVAL
from .._errors import DataError, FitWarning, quoted, shorten
from ..estimation import Estimates, Result, age, ages, estimates_of, shares, warn_of_few_failures
from ..intervals import (
    Acceleration,
    Arrangement,
    BuiltIn,
    Calibration,
    Method,
    Quantity,
    Request,
    log_hazard_at,
    log_mean,
    log_quantile,
    log_remaining_mean,
    log_remaining_quantile,
    own_quantity,
    quantity_intervals,
    surviving,
    warn_of_gaps,
)
from ..kernels import SYSTEM
from ..lifetimes import Steps
from ..model import (
    Conditions,
    Model,
    covariate_effects,
    covariate_terms,
    dead_on_arrival,
    has_frailty,
    has_profile,
    term_values_under,
)
from ._arrivals import with_arrivals
from ._demonstration import Demand, demonstration_from, require_reachable
from ._diagnosis import cause_probabilities, importance, inspection_order, warn_of_boundary
from ._replacement import replacement_age

Names = Iterable[str] | str | None
_VALUES = ("estimate", "lower", "upper", "median_unbiased")


class Predictions(Result):
    """`component=None` is the system, and `at` gives the covariates' values, as in {"celsius": 10}.

    `level`, `method`, `side` and the columns are those of `Fit.intervals`.
    """

    @cached_property
    def _arrangement(self) -> Arrangement:
        return Arrangement.of(self._estimates.model)

    def reliability(
        self,
        t: ArrayLike,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        given: float = 0.0,
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """The chance of working at each age t, for one that works at the age `given`."""
        t, given = ages("time", t), age("given", given)
        if (t < given).any():
            raise DataError(f"time {t.min():g} is before given, {given:g}. Both are ages: add the mission's length.")
        ends = np.maximum(t, ARRIVAL) if dead_on_arrival(self._estimates.model) else t
        quantity = self._built_in(log_hazard_at, component, at, surviving, ends, given, 0)
        request = checked_request(self, level, method, side)
        return self._answer(quantity, pd.Index(t, name="time"), request, ends == given)

    def hazard(
        self,
        t: ArrayLike,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """The failure rate at each age t, among those that still work."""
        t = ages("time", t, may_be_zero=False)
        quantity = self._built_in(log_hazard_at, component, at, np.exp, t, 0, 1)
        return self._answer(quantity, pd.Index(t, name="time"), checked_request(self, level, method, side))

    def quantile(
        self,
        p: ArrayLike,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        given: float = 0.0,
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """The age by which each share p has failed: 0.1 gives the B10 life.

        For those that work at the age `given` it is the remaining life, which counts from that age.
        """
        p, given = shares(p), age("given", given)
        if given:
            quantity = self._built_in(log_remaining_quantile, component, at, np.exp, p, given)
        else:
            quantity = self._built_in(log_quantile, component, at, np.exp, p)
        request = checked_request(self, level, method, side)
        frame = self._answer(quantity, pd.Index(p, name="share"), request)
        if given or not dead_on_arrival(self._estimates.model):
            return frame
        return with_arrivals(frame, request, partial(self.reliability, component=component, at=at))

    def mean_life(
        self,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        given: float = 0.0,
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """The mean time to failure, in one row. For one that works at the age `given`, the mean remaining life."""
        index = pd.Index(["system" if component is None else str(component)], name="mean life of")
        if given := age("given", given):
            quantity = self._built_in(log_remaining_mean, component, at, np.exp, given)
        else:
            quantity = self._built_in(log_mean, component, at, np.exp)
        return self._answer(quantity, index, checked_request(self, level, method, side))

    def replacement_age(
        self,
        planned: float,
        failure: float,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "profile",
        *,
        side: str = "both",
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """The `age` of planned replacement with the least cost for each unit of time, and that `cost_rate`.

        `planned` and `failure` are the whole costs of a replacement before and after a failure. An infinite age means
        running to failure, and a warning says so. `attrs["pays"]` is "yes", "probably", "probably not", "no" or
        "unknown".
        """
        if self._estimates.draws is not None and method == "profile":  # the default, which a posterior has no use for
            method = "posterior"
        request = checked_request(self, level, method, side)
        return replacement_age(self._estimates, planned, failure, request, self._of(component, at), self._answer)

    def demonstration(
        self,
        reliability: float,
        age: float,
        confidence: float | None = None,
        *,
        failures: int = 0,
        n: int | None = None,
        duration: float | None = None,
        shape: float | None = None,
        component: str | None = None,
        level: float = 0.95,
        method: Method = "wald",
        side: str = "both",
        at: Conditions | None = None,
    ) -> pd.DataFrame:
        """As `jaxmask.demonstration`, with the fitted curve in place of a Weibull `shape`, unless one is given.

        The rows are `systems`, `duration`, `confidence` and `chance_of_passing`. The last two are of the test that the
        estimates of the first two describe.
        """
        demand = Demand.checked(reliability, age, confidence, failures, n, duration, shape)
        answer = partial(self._answer, request=checked_request(self, level, method, side))
        if demand.shape is None and demand.duration != demand.age:
            with warnings.catch_warnings(action="ignore", category=FitWarning):  # the plan itself gives them
                require_reachable(reliability, self.quantile(1 - reliability, component, at=at)["estimate"].item())
        return demonstration_from(demand, self._of(component, at), answer)

    def cause_probabilities(
        self,
        time: float | None = None,
        upper: float | None = None,
        causes: Names = None,
        *,
        known_failed: Names = None,
        known_working: Names = None,
        at: Conditions | None = None,
    ) -> pd.Series:
        """By component, the chance that it caused a failure at `time`, between `time` and `upper`, or at any age.

        `causes` is the set to which the cause has been narrowed. The other two are as in the table.
        """
        said = {"causes": causes, "known_failed": known_failed, "known_working": known_working}
        return cause_probabilities(self._estimates, self._arrangement, time, upper, said, at)

    def inspection_order(
        self,
        time: float | None = None,
        upper: float | None = None,
        causes: Names = None,
        *,
        known_failed: Names = None,
        known_working: Names = None,
        at: Conditions | None = None,
        costs: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """The order in which to open the components so as to find the cause at the least expected cost."""
        found = self.cause_probabilities(
            time, upper, causes, known_failed=known_failed, known_working=known_working, at=at
        )
        return inspection_order(found, costs)

    def importance(self, time: float, *, at: Conditions | None = None) -> pd.DataFrame:
        """By component: Birnbaum and criticality importance at this age."""
        if has_frailty(self._estimates.model):
            raise DataError(
                "importance is defined for independent components. With a frailty, use cause_probabilities."
            )
        return importance(self._estimates, self._arrangement, age("time", time, may_be_zero=False), at)

    def acceleration(
        self, test: Conditions, level: float = 0.95, method: Method = "wald", *, side: str = "both", at: Conditions
    ) -> pd.DataFrame:
        """By component, how many times longer it lives under the conditions `at` than under those of the `test`."""
        model, arrangement = self._estimates.model, self._arrangement
        request = checked_request(self, level, method, side)
        if not covariate_terms(model):
            raise DataError("the model has no covariates, so nothing accelerates it. Fit one with covariates.")
        if has_profile(at) or has_profile(test):
            raise DataError("an acceleration factor compares two steady stresses. For a profile, compare quantiles.")
        frame = self._estimates.table.frame
        change = term_values_under(model, at, data=frame) - term_values_under(model, test, argument="test", data=frame)
        differing = {term for term, own in zip(covariate_terms(model), change, strict=True) if own and term[0].on}
        for name in (name for name, own in covariate_effects(model).items() if differing & own.keys()):
            raise DataError(
                f"the shape of {quoted(name)} differs between these conditions, so no one factor relates its lives. "
                "Compare their quantiles."
            )
        index = lambda name: pd.Index([name], name="component")  # noqa: E731
        return pd.concat(
            self._answer(Quantity(Acceleration(j), change[None], np.exp, (j,)), index(name), request)
            for name, j in zip(arrangement.names, arrangement.sources, strict=True)
        )

    def predict(
        self,
        function: Callable[[Model], Any],
        level: float = 0.95,
        method: Method = "wald",
        *,
        side: str = "both",
        limits: tuple[float, float] = (-math.inf, math.inf),
    ) -> pd.DataFrame:
        """Any smooth function of the model, written with `jax.numpy`, that gives a number or a list of them.

        `limits` is the range of its values, which the bounds then stay in.
        """
        request, arrangement = checked_request(self, level, method, side), self._arrangement
        own = (lambda fitted: function(arrangement.model(fitted))) if callable(function) else function
        quantity = own_quantity(own, self._estimates.fitted, limits)._replace(components=arrangement.sources)
        return self._answer(quantity, pd.RangeIndex(len(quantity.settings), name="value"), request)

    def _of(self, component: str | None, at: Conditions | None) -> Callable[..., Quantity]:
        return lambda formula, *others: self._built_in(formula, component, at, *others)

    def _built_in(
        self, formula: Any, component: str | None, at: Conditions | None, value: Any, *settings: Any
    ) -> Quantity:
        arrangement, part = self._arrangement, self._arrangement.part(component)
        estimates, model = self._estimates, self._estimates.model
        names = [model.components[j] for j in arrangement.sources_of(part)]
        covariates = term_values_under(model, at, names, data=estimates.table.frame)
        covariates, starts = covariates if isinstance(covariates, Steps) else (covariates, ())
        table = np.column_stack(np.broadcast_arrays(float(part), *covariates, *settings))
        heeds_labels = part != SYSTEM or arrangement != Arrangement.of(estimates.model) or bool(estimates.table.systems)
        return Quantity(BuiltIn(formula, arrangement, starts), table, value, arrangement.sources_of(part), heeds_labels)

    def _answer(self, quantity: Quantity, index: pd.Index, request: Request, is_sure: Any = False) -> pd.DataFrame:
        """Where `is_sure`, the answer is 1 whatever the data."""
        frame = pd.DataFrame(quantity_intervals(self._estimates, quantity, request), index)
        for name in frame if np.any(is_sure) else ():
            frame[name] = frame[name].where(~is_sure, False if str(name).endswith("open") else int(name in _VALUES))
        warn_of_gaps(frame, request, is_function=True)
        if not isinstance(request.method, Calibration):
            warn_of_few_failures(self._estimates, [quantity.components])
        if not request.follows_profile:
            warn_of_boundary(self._estimates, quantity.components, "Profile intervals allow for other values.")
        return frame


class Redesign(Predictions):
    """The result of `Fit.redesign`: it answers as the fit does, for the new structure."""

    def __init__(self, fit: Estimates, arrangement: Arrangement) -> None:
        super().__init__(fit)
        self._arrangement = arrangement

    @property
    def model(self) -> Model:
        """The new structure, with the fitted values."""
        return self._arrangement.model(self._estimates.fitted)

    def __repr__(self) -> str:
        return (
            f"<Redesign as {shorten(str(self._arrangement.structure), 300)}, from "
            f"{shorten(self._estimates.source, 300)}>"
        )


def arrangement_of(result: Predictions) -> Arrangement:
    return result._arrangement


def checked_request(result: Predictions, level: float, method: Method, side: str) -> Request:
    estimates = estimates_of(result)
    if estimates.draws is None:
        request = Request.checked(level, method, side)
    elif method in ("wald", "posterior"):
        request = Request.checked(level, "wald", side)._replace(method="posterior")
    else:
        raise DataError(
            f"the intervals of a posterior come from its draws, and not from {quoted(method)}. Leave method out."
        )
    request.warn_of_likelihood(estimates.sample.table)
    return request
