"""Intervals by each method, for parameters and for functions of the model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._arrays import take
from .._errors import listed, warn
from .._limits import check_memory
from .._precision import require_64_bits
from ..estimation import Estimates, credible, robust_covariance, robust_errors
from ..lifetimes import Range
from ..solver import Role, Solution
from ._bootstrap import bootstrap_ends, design_of, replicated
from ._calibrated import LOWER, MEDIAN, UPPER, Calibrated, calibrated
from ._functions import Functions, OfCoordinates, OfQuantity
from ._profile import FittedSets, parameter_ends, region_of
from ._quantities import Quantity
from ._region import Ends
from ._request import Request
from ._settings import Bootstrap, Calibration

Columns = dict[str, np.ndarray]
_NEAR, _NEARER = 1e-3, 1e-5  # falls in log-likelihood
_TOLERATED = 0.01  # the share of a bootstrap's replicates that may fail without a warning


def wald_bounds(estimate: np.ndarray, error: np.ndarray, kind: Range, level: float) -> list[np.ndarray]:
    return [kind.moved_by(estimate, way * -ndtri((1 - level) / 2) * error) for way in (-1, 1)]


def delta_errors(slopes: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # fits that ran off overflow, and have no estimate anyway
        return np.sqrt(np.sum((slopes @ covariance) * slopes, -1))


def as_columns(
    estimate: np.ndarray, bounds: np.ndarray, edges: np.ndarray, side: str, is_open: np.ndarray | None = None
) -> Columns:
    """The last three are [..., lower or upper]. On a side that is not asked for, the bound is the range's edge."""
    is_asked = np.array([side != "upper", side != "lower"])
    bounds = np.where(is_asked | np.isnan(bounds).all(-1, keepdims=True), bounds, edges)
    columns = {"estimate": estimate, "lower": bounds[..., 0], "upper": bounds[..., 1]}
    if is_open is not None:
        columns |= {f"{end}_open": (is_open & is_asked)[..., i] for i, end in enumerate(("lower", "upper"))}
    return columns


def errors_for(fits: Estimates, request: Request) -> np.ndarray:
    """The standard errors that go with these intervals."""
    return robust_errors(fits) if request.method == "robust" else fits.std_errors()


def parameter_intervals(fits: Estimates, request: Request) -> Columns:
    """Those of a fit with reduced bias are the intervals of its maximum."""
    estimate, coordinates = fits.point_estimates(), fits.coordinates
    likeliest = np.where(np.isnan(estimate), np.nan, fits.solution.values)
    edges = coordinates.limits.T[coordinates.index]
    if fits.draws is not None:
        bounds = credible(fits.draws, request.level, request.side)
        return as_columns(np.median(fits.draws, 0), bounds, edges, request.side)
    if isinstance(request.method, Bootstrap):
        found, influence = replicated(fits, request.method)
        is_lost = (found.role > Role.AT_ZERO) | (found.swaps[:, coordinates.component] >= 0)
        # On a boundary the replicates say nothing of how far from it the truth may be.
        centre = np.where(fits.solution.role == Role.ESTIMATED, likeliest, np.nan)
        bounds = _bootstrapped(centre, np.where(is_lost, np.nan, found.values), influence, request)
        return as_columns(estimate, bounds, edges, request.side) | {"failed": is_lost.sum(0)}
    if request.follows_profile:
        functions, others = OfCoordinates(coordinates), {}
        if isinstance(request.method, Calibration):
            found = fits.once(("calibrated", request), lambda: _calibrated(fits, functions, request))
            heights, is_open = found.height[:, :MEDIAN], found.is_open[:, :MEDIAN]
            others = _of_calibration(found, functions.as_values, estimate, [LOWER, UPPER])
            others["failed"] = others["failed"][coordinates.index]
        else:
            heights, is_open, *_ = fits.once(("ends", request.drop), lambda: parameter_ends(fits, request.drop))
        bounds = functions.as_values(heights)
        # A parameter reaches an end of its range that is allowed.
        is_allowed = bounds == np.array([[kind.edge] for kind in coordinates.parameter_ranges])
        is_allowed |= coordinates.is_on_bound(bounds.swapaxes(-1, -2)).swapaxes(-1, -2)
        is_open = (is_open & coordinates.is_free[:, None])[..., coordinates.index, :] & ~is_allowed
        return as_columns(estimate, bounds, edges, request.side, is_open) | others
    level = request.level if request.side == "both" else 1 - 2 * request.tail
    each = zip(likeliest.T, errors_for(fits, request).T, coordinates.parameter_ranges, strict=True)
    bounds = np.stack([np.stack(wald_bounds(*own, level), -1) for own in each], -2).clip(edges[:, :1], edges[:, 1:])
    return as_columns(estimate, bounds, edges, request.side)


def _calibrated(
    fit: Estimates, functions: Functions, request: Request, order: Sequence[int] = (LOWER, UPPER)
) -> Calibrated:
    """`order` has the ends of the height that give the lower and the upper value."""
    settings: Any = request.method
    check_memory("replicates", settings.replicates, 100 * len(functions.owners))
    design, tails = design_of(fit, settings.observation), np.array([np.nan, np.nan, 0.5])
    tails[[end for end, side in zip(order, ("lower", "upper"), strict=True) if request.side in (side, "both")]] = (
        request.tail
    )
    sets, designs = FittedSets.of(fit), lambda _: (design, settings.seed)
    return take(calibrated(fit.likeliest, sets, functions, designs, settings.replicates, tails.tolist()), 0)


def _of_calibration(
    found: Calibrated, as_values: Callable[[np.ndarray], np.ndarray], estimate: np.ndarray, order: Sequence[int]
) -> Columns:
    with np.errstate(invalid="ignore"):
        change = np.abs(as_values(found.height + found.error) - as_values(found.height - found.error)) / 2
    median = as_values(found.height)[:, MEDIAN]
    return {
        "lower_mcse": change[:, order[0]],
        "upper_mcse": change[:, order[1]],
        "median_unbiased": np.where(np.isnan(estimate), np.nan, median),
        "failed": found.failed.max(1),
    }


def _bootstrapped(
    estimate: np.ndarray, draws: np.ndarray, influence: np.ndarray | None, request: Request
) -> np.ndarray:
    own = [None] * len(estimate) if influence is None else influence.T
    return np.array([bootstrap_ends(*each, request.tail) for each in zip(estimate, draws.T, own, strict=True)])


def _from_draws(fit: Estimates, draws: np.ndarray, quantity: Quantity, request: Request) -> Columns:
    with np.errstate(over="ignore"):
        values = quantity.value(quantity.heights(fit.fitted, draws))
        edges = np.sort(quantity.value(np.array([-np.inf, np.inf])))
    # The mean of an age or a rate can be infinite however narrow its interval.
    estimate = values.mean(0) if np.isfinite(edges).all() else np.quantile(values, 0.5, 0, method="inverted_cdf")
    return as_columns(estimate, credible(values, request.level, request.side), edges, request.side)


def quantity_intervals(fit: Estimates, quantity: Quantity, request: Request) -> Columns:
    if fit.draws is not None:
        return _from_draws(fit, fit.draws, quantity, request)
    require_64_bits()
    solution, numbers = fit.solution, np.arange(len(quantity.settings))
    is_needed = fit.coordinates.bears_on(quantity.components)

    def is_swapped(found: Solution) -> Any:
        return (found.swaps[..., list(quantity.components)] >= 0).any(-1) & quantity.heeds_labels

    def is_lost(found: Solution) -> Any:
        return (found.role[..., is_needed] > Role.AT_ZERO).any(-1) | is_swapped(found) | ~found.is_possible

    def as_values(heights: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return quantity.value(heights)

    height, slopes = quantity.linearised(fit.fitted, np.tile(solution.values, (len(numbers), 1)), numbers)
    slopes = np.where(is_needed & (solution.role == Role.ESTIMATED), slopes, 0.0)
    # An estimate at the very end of its range has no error to speak of, which would read as certainty.
    centre = np.where(np.isfinite(height) & ~is_lost(solution), height, np.nan)
    error = np.where(np.isnan(centre), np.nan, delta_errors(slopes, np.nan_to_num(solution.covariance)))
    estimate, others, is_open = as_values(height), {}, None

    functions = OfQuantity.near(quantity, fit.fitted, fit.coordinates, height, error)
    edges = as_values(np.array([-np.inf, np.inf]))
    order = np.argsort(edges)

    def unless_stuck(ends: np.ndarray, is_flat: np.ndarray) -> np.ndarray:
        """Where no start has any slope, as before a threshold, the function stays at the end of its range."""
        is_stuck = np.isinf(height)[:, None] & np.isnan(ends) & ~is_lost(solution)
        return np.where(is_stuck & ((height[:, None] == [-np.inf, np.inf]) | is_flat), height[:, None], ends)

    def profiled(drop: float, is_for_bounds: bool = True) -> Ends:
        ends = take(functions.ends(region_of(fit, drop, is_for_bounds)), 0)
        return ends._replace(value=unless_stuck(ends.value, ends.is_flat))

    if fit.sample.correction is not None:
        estimate = as_values(quantity.linearised(fit.fitted, np.tile(fit.values, (len(numbers), 1)), numbers)[0])
    if is_lost(solution):
        # The data may fix a function though not each parameter. Its range then shrinks with the root of the fall,
        # or faster, whereas along a ridge it stays.
        with np.errstate(invalid="ignore"):
            near, nearer = (np.abs(np.diff(as_values(profiled(drop, False).value))[:, 0]) for drop in (_NEAR, _NEARER))
        is_determined = np.isfinite(near) & (nearer < 0.3 * near) & ~is_swapped(solution)
        estimate = np.where(is_determined, estimate, np.nan)
    if isinstance(request.method, Bootstrap):
        found, influence = replicated(fit, request.method)
        draws, kept = np.full((len(found.values), len(numbers)), np.nan), np.flatnonzero(~is_lost(found))
        if len(kept):
            draws[kept] = quantity.heights(fit.fitted, found.values[kept])
        ends = _bootstrapped(centre, draws, None if influence is None else influence @ slopes.T, request)
        others = {"failed": np.isnan(draws).sum(0)}
    elif isinstance(request.method, Calibration):
        found = _calibrated(fit, functions, request, order.tolist())
        ends, is_open = unless_stuck(found.height[:, :MEDIAN], found.is_flat[:, :MEDIAN]), found.is_open[:, :MEDIAN]
        others = _of_calibration(found, as_values, estimate, order.tolist())
    elif request.method == "profile":
        ends, is_open, *_ = profiled(request.drop)
    else:
        if request.method == "robust":
            is_regular = solution.role == Role.ESTIMATED
            error = delta_errors(slopes, np.where(is_regular[:, None] & is_regular, robust_covariance(fit), 0.0))
        ends = centre[:, None] + request.reach * error[:, None] * [-1, 1]
    is_open = None if is_open is None else is_open[:, order]
    return as_columns(estimate, as_values(ends)[:, order], edges[order], request.side, is_open) | others


def warn_of_gaps(frame: pd.DataFrame, request: Request, is_function: bool = False, has_profile: bool = True) -> None:
    """Says why an interval is missing, or is less than it seems."""

    def named(flags: pd.Series) -> str:
        return listed(f"{frame.index.name or ''} {label}".strip() for label in frame.index[flags])

    is_void = pd.Series(frame["estimate"].isna())
    is_unbounded = pd.Series(frame[["lower", "upper"]].isna().any(axis=1))
    is_unbounded &= ~is_void | (is_function and request.follows_profile)
    if is_function and is_void.any():
        advice = " Profile intervals give what bounds there are." * request.is_normal
        warn(
            f"There is no estimate for {named(is_void)}: it depends on parameters that the data do not settle.{advice}"
        )
    if (
        isinstance(request.method, Bootstrap)
        and (failed := frame["failed"].max()) > _TOLERATED * request.method.replicates
    ):
        warn(
            f"{failed:,} of {request.method.replicates:,} bootstrap replicates gave no estimate and were left out, so "
            f"the intervals may be too narrow.{' Profile intervals need no replicates.' * has_profile}"
        )
    if isinstance(request.method, Calibration) and (failed := frame["failed"].max()) > 0.1 * request.method.replicates:
        warn(
            f"{failed:,} of {request.method.replicates:,} tables that were simulated at one end had an unbounded "
            "likelihood and were left out, so the level of that end is only approximate."
        )
    if is_unbounded.any() and (is_function or not request.is_normal):
        reasons = {
            "wald": "Wald intervals need a regular estimate. Use the profile method.",
            "robust": "robust intervals need a regular estimate, and several clusters if there are any.",
            "profile": "the search along the profile failed, as it does where the likelihood is unbounded.",
        }
        otherwise = "a bootstrap needs a regular estimate, and replicates beyond the bound. Use more, or a profile."
        if isinstance(request.method, Calibration):
            otherwise = "its calibration failed, as it does where the likelihood is often unbounded. Try the profile."
        warn(f"A bound is missing for {named(is_unbounded)}: {reasons.get(str(request.method), otherwise)}")
