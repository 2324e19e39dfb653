"""How the groups of a batch differ, for the command line and the report: the tests, and the ratios of lives."""

import textwrap
import warnings
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, FitWarning, listed, shorten
from ..diagnostics import Test, conclusion_of, free_shapes
from ..estimation import estimates_of
from ..intervals import Request, usual_method
from ..likelihood import typical_conditions
from ..model import Conditions
from ._batch_result import Fits
from ._group_summary import baseline_of
from ._result import Fit
from ._summary import tabulated


class Differences(NamedTuple):
    tests: dict[str, Test | str]  # by JSON key; a text is the reason why there is none
    baseline: Hashable
    at: Conditions | None
    ratios: pd.DataFrame | None
    request: Request  # that of the ratios
    unreached: dict[Hashable, list[float]]  # by group, the shares whose lives lie past its oldest system

    @staticmethod
    def of(
        fits: Fits, shares: list[float], baseline: str | None, at: Conditions | None, request: Request
    ) -> "Differences":
        estimates = estimates_of(fits)
        tests = {"alike": _test_or_reason(fits.alike_test)}
        if free_shapes(estimates.coordinates).any():
            tests["equal_shapes"] = _test_or_reason(fits.equal_shapes_test)
        at = typical_conditions(estimates.model, estimates.table) | dict(at or {}) or None
        if not request.is_normal:  # a ratio has no simulated interval, and its caption says what it has
            request = request._replace(method=usual_method(estimates.table, "profile"))
        if len(fits) < 2:
            return Differences(tests, None, at, None, request, {})
        base = baseline_of(fits.groups, baseline)
        ratios = fits.life_ratios(shares, None, request.level, request.method, side=request.side, baseline=base, at=at)
        unreached = {label: _unreached(fit, shares, at) for label, fit in zip(fits.groups, fits, strict=True)}
        return Differences(tests, base, at, ratios, request, unreached)

    def beyond_the_data(self, label: Hashable) -> list[float]:
        """The shares at which this group's ratio is an extrapolation."""
        return sorted({*self.unreached[label], *self.unreached[self.baseline]})

    def as_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            key: {name: getattr(test, name, None) for name in ("statistic", "df", "p_value")}
            | {"note": test if isinstance(test, str) else conclusion_of(test)}
            for key, test in self.tests.items()
        }
        if self.ratios is not None:
            rows = self.ratios.rename_axis(["group", "share"]).reset_index().astype({"group": str}).to_dict("records")
            about = {"baseline": str(self.baseline), "at": self.at, "method": self.request.method}
            found["life_ratios"] = about | {"table": rows}
        return found

    def text(self) -> str:
        said = [test if isinstance(test, str) else conclusion_of(test) for test in self.tests.values()]
        if self.ratios is not None:
            said.append(
                "The age by which a share of systems has failed, as a multiple of that of "
                + shorten(str(self.baseline))
                + "".join(f", at {shorten(name)} {_in_words(value)}" for name, value in (self.at or {}).items())
                + ". Above 1 is a longer life."
            )
            if beyond := sorted(set().union(*self.unreached.values())):
                lives = listed(f"B{100 * share:g}" for share in beyond)
                said[-1] += (
                    f" For {lives}, a group's life lies past its oldest system, so the ratio rests on the model."
                )
        blocks = [textwrap.fill(own, 88, break_on_hyphens=False) for own in said]
        return "\n\n".join(blocks + ([] if self.ratios is None else [tabulated(self.ratios, self.request).text()]))


def _unreached(fit: Fit, shares: list[float], at: Conditions | None) -> list[float]:
    table = estimates_of(fit).table
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the ratios have given them
        lives = fit.quantile(shares, at=at)["estimate"]
    oldest = np.fmax(table.time, table.upper)[table.count > 0].max()
    return [share for share, life in zip(shares, lives, strict=True) if life > oldest]


def _in_words(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else shorten(str(value))


def _test_or_reason(test: Callable[[], Test]) -> Test | str:
    """For output that goes on where the data allow no test."""
    try:
        return test()
    except DataError as error:
        reason = str(error)
        return reason[0].upper() + reason[1:]
