"""How many times as long one group lives as another. The groups are independent, so each needs only its own fit."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._errors import DataError, FitWarning, listed, quoted, warn
from ..estimation import estimates_of, warn_of_few_failures
from ..intervals import Arrangement, Request, as_columns
from ..model import Conditions
from ..solver import Role
from ._result import Fit

_ANGLES = np.linspace(0, np.pi / 2, 9)


class _LogLives:
    """The logs of one group's B lives, by share."""

    def __init__(self, fit: Fit, shares: np.ndarray, component: str | None, at: Conditions | None) -> None:
        self.fit, self.shares, self.component, self.at = fit, shares, component, at
        self.estimate, *ends = self.within(1.0, "wald").T
        self.likeliest = np.mean(ends, 0)  # not the estimate, if its bias is reduced

    def within(self, reach: float, method: Any) -> np.ndarray:
        """[share, estimate or lower or upper], at so many standard errors."""
        # What a group's own answers lack is said once, of the ratios.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            frame = self.fit.quantile(self.shares, self.component, float(1 - 2 * ndtr(-reach)), method, at=self.at)
        return np.log(frame[["estimate", "lower", "upper"]].to_numpy(float))

    def variance(self, method: Any) -> np.ndarray:
        return (np.diff(self.within(1.0, method)[:, 1:])[:, 0] / 2) ** 2

    def profile(self, reach: float) -> np.ndarray:
        """[angle, share, lower or upper], where the signed root of the likelihood ratio is reach times sin(angle)."""
        ends = [self.within(reach * np.sin(angle), "profile")[:, 1:] for angle in _ANGLES[1:]]
        return np.array([np.column_stack([self.likeliest] * 2), *ends])


def _greatest(heights: np.ndarray) -> float:
    """Over the angles. One at either end is NaN for a group with no estimate, whose bound alone can serve."""
    from scipy.interpolate import CubicSpline  # only a profile pays for importing it

    if np.isposinf(heights).any():
        return np.inf
    if not np.isfinite(heights[1:-1]).all():
        return np.nan
    is_known = np.isfinite(heights)
    return float(CubicSpline(_ANGLES[is_known], heights[is_known])(np.linspace(0, np.pi / 2, 1001)).max())


def _profile_ends(own: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """[share, lower or upper]. The two groups' falls in log-likelihood add up, and the angle shares them out."""
    difference = own - baseline[::-1, :, ::-1]
    return np.array([[-_greatest(-each[:, 0]), _greatest(each[:, 1])] for each in difference.swapaxes(0, 1)])


@np.errstate(all="ignore")
def life_ratios(
    fits: Mapping[Hashable, Fit],
    baseline: Hashable,
    shares: np.ndarray,
    component: str | None,
    at: Conditions | None,
    request: Request,
) -> dict[str, np.ndarray]:
    """The columns of an answer, by group other than the baseline and then by share."""
    if not request.is_normal and request.method != "profile":
        raise DataError("a ratio of lives has no bootstrap or calibrated interval. Use wald, profile or robust.")
    lives = {label: _LogLives(fit, shares, component, at) for label, fit in fits.items()}
    base = lives.pop(baseline)
    estimate = np.concatenate([own.estimate - base.estimate for own in lives.values()])
    if request.is_normal:
        centre = np.concatenate([own.likeliest - base.likeliest for own in lives.values()])
        variance = np.array([own.variance(request.method) for own in lives.values()]) + base.variance(request.method)
        ends, is_open = centre[:, None] + request.reach * np.sqrt(variance).reshape(-1, 1) * [-1, 1], None
    else:
        of_base = base.profile(request.reach)
        ends = np.concatenate([_profile_ends(own.profile(request.reach), of_base) for own in lives.values()])
        is_open = np.isinf(ends)
    if len(gaps := np.flatnonzero(np.isnan(ends).reshape(len(lives), -1).any(1))):
        warn(
            f"The ratio of {listed(quoted(list(lives)[i]) for i in gaps)} to {quoted(baseline)} lacks a bound: one of "
            "the two has no regular estimate of that life."
            + " Profile intervals give what bounds there are."
            * request.is_normal
        )
    for label, fit in zip(fits, map(estimates_of, fits.values()), strict=True):
        arrangement = Arrangement.of(fit.model)
        warn_of_few_failures(fit, [sources := arrangement.sources_of(arrangement.part(component))])
        if request.is_normal and (fit.solution.role[fit.coordinates.bears_on(sources)] == Role.AT_ZERO).any():
            warn(
                f"The ratios take an estimate of {quoted(label)}, on a boundary, as certain. Profile intervals do not."
            )
    return as_columns(np.exp(estimate), np.exp(ends), np.array([0, np.inf]), request.side, is_open)
