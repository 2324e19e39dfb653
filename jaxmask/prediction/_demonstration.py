"""A demonstration test: so many systems run for so long, and it is passed if no more than so many fail.

It shows the requirement with confidence C if a design that only just meets it would pass with a chance of 1 - C.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, betaincc, betaincinv

from .._errors import DataError, quoted
from ..estimation import age as checked_age
from ..intervals import Quantity, log_hazard_at, log_stretched
from ..simulation import check_count

_MOST_SYSTEMS = 2.0**40
_USUAL_CONFIDENCE = 0.9


class Demand(NamedTuple):
    """What is to be shown, and what is settled of the test. A level is the log of a cumulative hazard."""

    level: float
    age: float
    confidence: float
    failures: int
    n: int | None
    duration: float | None
    shape: float | None

    @staticmethod
    def checked(
        reliability: float,
        age: float,
        confidence: float | None,
        failures: int,
        n: int | None,
        duration: float | None,
        shape: float | None,
    ) -> "Demand":
        if None not in (confidence, n, duration):
            raise DataError(
                "the confidence follows from the number of systems and the duration. Leave one of them out."
            )
        age, failures = checked_age("age", age, may_be_zero=False), check_count("failures", failures, 0)
        if n is not None and (n := check_count("the number of systems", n)) <= failures:
            raise DataError(
                f"a test of {n:,} that allows {failures:,} to fail shows nothing. Test more, or allow fewer."
            )
        if duration is not None or n is None:
            duration = age if duration is None else checked_age("duration", duration, may_be_zero=False)
        confidence = _chance("confidence", _USUAL_CONFIDENCE if confidence is None else confidence)
        shape = None if shape is None else checked_age("shape", shape, may_be_zero=False)
        return Demand(_level("reliability", reliability), age, confidence, failures, n, duration, shape)

    def confidence_of(self, n: Any, level: np.ndarray) -> np.ndarray:
        """The chance that more than the allowed number fail, where each system meets this level in the test."""
        return betainc(self.failures + 1, n - self.failures, -np.expm1(-np.exp(level)))

    def passing(self, n: Any, level: np.ndarray) -> np.ndarray:
        return betaincc(self.failures + 1, n - self.failures, -np.expm1(-np.exp(level)))

    def systems(self, level: np.ndarray) -> np.ndarray:
        """The fewest that give the confidence, by bisection."""
        too_few, enough = (np.full(np.shape(level), float(end)) for end in (self.failures, _MOST_SYSTEMS))
        while (enough - too_few > 1).any():
            middle = np.ceil((too_few + enough) / 2)
            is_enough = self.confidence_of(middle, level) >= self.confidence * (1 - 1e-13)
            too_few, enough = np.where(is_enough, too_few, middle), np.where(is_enough, middle, enough)
        return np.where(np.isnan(level), np.nan, np.where(enough < _MOST_SYSTEMS, enough, np.inf))

    def needed_level(self) -> float:
        """That at which the given number of systems give the confidence."""
        share = betaincinv(self.failures + 1, (self.n or 0) - self.failures, self.confidence)
        return float(np.log(-np.log1p(-share)))

    def under_weibull(self, shape: float) -> dict[str, float]:
        if self.duration is None:
            with np.errstate(over="ignore"):
                duration = self.age * np.exp((self.needed_level() - self.level) / shape)
            return _usable({"systems": float(self.n or 0), "duration": duration, "confidence": self.confidence})
        level = np.array(min(self.level + shape * np.log(self.duration / self.age), 700))
        plan = _usable({"systems": float(self.n or self.systems(level)), "duration": self.duration})
        return plan | {"confidence": float(self.confidence_of(plan["systems"], level))}


def _chance(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise DataError(f"{name} {quoted(value)} is not between 0 and 1. Give a share, such as 0.9 for 90%.")
    return float(value)


def _level(name: str, reliability: Any) -> float:
    return float(np.log(-np.log(_chance(name, reliability))))


def _usable(plan: dict[str, float]) -> dict[str, float]:
    if np.isnan(list(plan.values())).any():
        raise DataError("the fit does not settle how the risk grows with age. Give an assumed shape.")
    if not (np.isfinite(plan["systems"]) and 1e-100 <= plan["duration"] <= 1e100):
        raise DataError("no test of that size or duration can show this reliability. Give more systems, or more time.")
    return plan


def require_reachable(reliability: float, age: float) -> None:
    """`age` is that at which the fitted curve has this reliability."""
    if age in (0, np.inf):
        why = "fewer work on arrival" if age == 0 else "more never fail"
        raise DataError(
            f"no longer or shorter life gives the fitted systems a reliability of {reliability:g}, as {why}. Give an "
            "assumed shape, or a test that ends at the required age."
        )


def _index(names: Any) -> pd.Index:
    return pd.Index(list(names), name="test")


def demonstration(
    reliability: float,
    age: float,
    confidence: float | None = None,
    *,
    failures: int = 0,
    n: int | None = None,
    duration: float | None = None,
    shape: float | None = None,
    expected: float | None = None,
) -> pd.DataFrame:
    """With no data: the test that shows this `reliability` at this `age`, if no more than `failures` fail in it.

    Give `duration` for the number of systems, `n` for the duration, or both for the confidence, which is otherwise 0.9
    unless given. With neither, the test runs to `age`. Any other duration needs the `shape` of a Weibull life.
    `expected` is the true reliability at `age`, and adds the row `chance_of_passing`.
    """
    demand = Demand.checked(reliability, age, confidence, failures, n, duration, shape)
    if demand.shape is None and demand.duration != demand.age:
        raise DataError("a test that does not end at the required age needs a Weibull shape. Give one, or use a fit.")
    plan = demand.under_weibull(shape := demand.shape or 1.0)
    if expected is not None:
        level = _level("the expected reliability", expected) + shape * np.log(plan["duration"] / demand.age)
        plan["chance_of_passing"] = float(demand.passing(plan["systems"], np.minimum(level, 700)))
    return pd.DataFrame({"estimate": list(plan.values())}, _index(plan))


def demonstration_from(
    demand: Demand, built_in: Callable[..., Quantity], answer: Callable[[Quantity, pd.Index], pd.DataFrame]
) -> pd.DataFrame:
    """The design that only just meets the requirement is the fitted one, with all lives stretched alike.

    `built_in` takes a formula, its value and its settings.
    """
    rows: dict[str, pd.DataFrame] = {}

    def ask(name: str, *question: Any) -> float:
        rows[name] = answer(built_in(*question), _index([name]))
        return float(rows[name]["estimate"].iloc[0])

    if demand.shape is not None or demand.duration == demand.age:
        plan = demand.under_weibull(demand.shape or 1.0)
    elif demand.duration is None:
        scaled = lambda height: demand.age * np.exp(height)  # noqa: E731
        duration = ask("duration", log_stretched, scaled, demand.level, 1, demand.needed_level())
        plan = _usable({"systems": float(demand.n or 0), "duration": duration})
    else:
        settings = demand.level, 0, np.log(demand.duration / demand.age)
        systems = demand.n or ask("systems", log_stretched, demand.systems, *settings)
        plan = _usable({"systems": float(systems), "duration": demand.duration})
    n, duration = plan["systems"], plan["duration"]
    if "confidence" not in plan:
        settings = demand.level, 0, np.log(duration / demand.age)
        ask("confidence", log_stretched, lambda level: demand.confidence_of(n, level), *settings)
    ask("chance_of_passing", log_hazard_at, lambda level: demand.passing(n, level), duration, 0, 0)
    like = rows["chance_of_passing"]
    for name in plan.keys() - rows.keys():  # these owe nothing to the data
        ends = [end for end in ("estimate", "lower", "upper", "median_unbiased") if end in like]
        sure = {column: np.zeros(1, kind) for column, kind in like.dtypes.items()} | dict.fromkeys(ends, plan[name])
        rows[name] = pd.DataFrame(sure, _index([name]))
    return pd.concat([rows[name] for name in ("systems", "duration", "confidence", "chance_of_passing")])
