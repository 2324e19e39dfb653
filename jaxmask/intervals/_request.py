"""What kind of interval is asked for."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._errors import DataError, quoted
from ..estimation import check_word
from ._bootstrap_settings import Bootstrap

METHODS, SIDES = ("wald", "profile", "bootstrap"), ("both", "lower", "upper")


Method = str | Bootstrap


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise DataError(f"level {quoted(level)} is not between 0 and 1. Give a share, such as 0.95.")


def as_bootstrap(method: Method) -> Bootstrap:
    if not isinstance(method, Bootstrap) and method != "bootstrap":
        raise DataError(f'this needs a bootstrap, and {quoted(method)} is none. Give "bootstrap" or a jm.Bootstrap.')
    return method if isinstance(method, Bootstrap) else Bootstrap()


class Request(NamedTuple):
    level: float = 0.95
    method: Method = "wald"
    side: str = "both"

    @staticmethod
    def checked(level: float, method: Method, side: str) -> "Request":
        check_level(level)
        check_word("side", side, SIDES)
        if not isinstance(method, Bootstrap):
            check_word("method", method, METHODS)
        if side != "both" and level <= 0.5:
            raise DataError(f"a one-sided bound needs a level above 0.5, not {level:g}. Give one such as 0.95.")
        return Request(float(level), Bootstrap() if method == "bootstrap" else method, side)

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
        is_open = np.any(columns["lower_open"]) or np.any(columns["upper_open"])
        return f"Profile likelihood {kind}." + " Where one is open, the data set no bound." * bool(is_open)
