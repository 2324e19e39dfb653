"""What kind of interval is asked for."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._errors import DataError, quoted
from ..estimation import check_word, has_true_likelihood, warn_of_likelihood
from ..table import LifeData
from ._settings import SIMULATED, Bootstrap, Calibration

METHODS, SIDES = ("wald", "profile", *SIMULATED, "robust"), ("both", "lower", "upper")


Method = str | Bootstrap | Calibration


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise DataError(f"level {quoted(level)} is not between 0 and 1. Give a share, such as 0.95.")


def usual_method(table: LifeData, otherwise: str) -> str:
    """Where the user names none."""
    return otherwise if has_true_likelihood(table) else "robust"


def as_bootstrap(method: Method) -> Bootstrap:
    found = SIMULATED.get(method) if isinstance(method, str) else method
    if not isinstance(found, Bootstrap):
        raise DataError(f'this needs a bootstrap, and {quoted(method)} is none. Give "bootstrap" or a jm.Bootstrap.')
    return found


class Request(NamedTuple):
    level: float = 0.95
    method: Method = "wald"
    side: str = "both"

    @staticmethod
    def checked(level: float, method: Method, side: str) -> "Request":
        check_level(level)
        check_word("side", side, SIDES)
        if not isinstance(method, Bootstrap | Calibration):
            check_word("method", method, METHODS)
            method = SIMULATED.get(method, method)
        if side != "both" and level <= 0.5:
            raise DataError(f"a one-sided bound needs a level above 0.5, not {level:g}. Give one such as 0.95.")
        request = Request(float(level), method, side)
        if isinstance(method, Calibration) and (method.replicates + 1) * request.tail < 1 - 1e-9:
            raise DataError(
                f"{method.replicates:,} replicates cannot calibrate the level {level:.10g}. Give "
                f"{10 / request.tail:,.0f} or more, as in jm.Calibration({10 / request.tail:.0f}) or --replicates."
            )
        return request

    @property
    def follows_profile(self) -> bool:
        """Whether its ends lie on the profile likelihood, and so may be open, and need no regular estimate."""
        return self.method == "profile" or isinstance(self.method, Calibration)

    @property
    def is_normal(self) -> bool:
        """Whether its ends are so many standard errors from the estimate."""
        return self.method in ("wald", "robust")

    def warn_of_likelihood(self, table: LifeData) -> None:
        """The methods that simulate refuse such a table instead."""
        if self.method in ("wald", "profile", "posterior"):
            warn_of_likelihood(table, f"{str(self.method).capitalize()} intervals")

    def resampling(self, otherwise: Bootstrap) -> "Request":
        """For a forecast, which always takes a percentile bootstrap."""
        if self.method == "posterior":
            return self
        own = self.method if isinstance(self.method, Bootstrap) else otherwise
        return self._replace(method=replace(own, interval="percentile"))

    @property
    def tail(self) -> float:
        """The chance that one bound is on the wrong side."""
        return (1 - self.level) / (2 if self.side == "both" else 1)

    @property
    def reach(self) -> float:
        """In standard errors."""
        return float(-ndtri(self.tail))

    @property
    def drop(self) -> float:
        """In log-likelihood."""
        return self.reach**2 / 2

    @property
    def headings(self) -> list[str]:
        return [f"{end} {100 * self.level:.10g}%" if self.side in (end, "both") else end for end in SIDES[1:]]

    @np.errstate(all="ignore")
    def caption(self, columns: Mapping[str, Any]) -> str:
        """Names the method of these intervals."""
        kind = "intervals" if self.side == "both" else f"{self.side} bounds, one-sided"
        if isinstance(method := self.method, Bootstrap):
            return (
                f"{'BCa' if method.interval == 'bca' else 'Percentile'} {kind}, from {method.replicates:,} "
                f"{'' if method.parametric else 'non'}parametric bootstrap replicates with seed {method.seed}, of "
                f"which {np.max(columns['failed']):,} failed."
            )
        if method == "posterior":
            return (
                "Highest posterior density intervals."
                if self.side == "both" and "failed" not in columns
                else f"Posterior {kind}."
            )
        if method == "wald":
            return f"Wald {kind}."
        if method == "robust":
            return f"Robust {kind}, from the sandwich covariance."
        is_open = np.any(columns["lower_open"]) or np.any(columns["upper_open"])
        words = f"Profile likelihood {kind}."
        if isinstance(method, Calibration):
            errors = np.array(
                [columns[f"{end}_mcse"] / np.abs(columns[end] - columns["estimate"]) for end in SIDES[1:]]
            )
            worst = np.max(errors, initial=0, where=np.isfinite(errors))
            words = (
                f"Calibrated {kind}, from {method.replicates:,} simulated tables at each end with seed {method.seed}. "
                f"The Monte Carlo error of an end is at most {worst:.1%} of its distance from the estimate."
            )
        return words + " Where one is open, the data set no bound." * bool(is_open)
