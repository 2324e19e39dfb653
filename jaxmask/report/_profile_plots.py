"""The profile likelihood of one parameter, and the joint region of two."""

import numpy as np

from ..estimation import estimates_of, warn_of_likelihood
from ..fitting import Fit
from ..intervals import Request, no_failure_drop, profile_surface
from ._axes import Axes, axes, label, legend, plain_log_scale, require


def plot_profile(fit: Fit, parameter: str, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """The fall of the log-likelihood with a parameter held at each value. Its interval lies above the dashed line."""
    require(fit, Fit)
    drop = Request.checked(level, "profile", "both").drop
    estimates = estimates_of(fit)
    warn_of_likelihood(estimates.table, "Profile intervals")
    coordinates = estimates.coordinates
    if estimates.never_failed[coordinates.owners[coordinates.index[coordinates.find(parameter, "profile")]]].all():
        drop = no_failure_drop(drop)
    ((values,), fall), ax = profile_surface(estimates, [parameter], drop, 41), axes(ax)
    (curve,) = ax.plot(values, np.where(np.isfinite(fall), -fall, np.nan), color="C0")
    line = ax.axhline(-drop, color="0.4", linestyle="--", linewidth=1)
    ax.set_ylim(-1.8 * drop, 0.1 * drop)
    _scale(ax, "x", values)
    legend(ax, [curve, line], ["profile", f"{100 * level:.10g}% limit"], loc="lower center")
    label(ax, parameter, "log-likelihood less its maximum")
    return ax


def plot_contour(fit: Fit, x: str, y: str, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """The joint confidence regions of two parameters at 50% and at `level`, with all others profiled out."""
    require(fit, Fit)
    warn_of_likelihood(estimates_of(fit).table, "Joint regions")
    levels = sorted({0.5, Request.checked(level, "profile", "both").level})
    drops = -np.log1p(-np.array(levels))  # half of chi-squared with two degrees of freedom
    ((across, up), fall), ax = profile_surface(estimates_of(fit), [x, y], drops[-1], 31), axes(ax)
    # The root of the fall is nearly linear along any ray, so it interpolates well on a coarse grid.
    root = np.sqrt(np.clip(fall.T, 0, 100 * drops[-1]))
    ax.contourf(across, up, root, [0, *np.sqrt(drops)], colors=["#9ecae1", "#deebf7"][-len(drops) :])
    lines = ax.contour(across, up, root, np.sqrt(drops), colors="C0", linewidths=1, linestyles=["-", "--"])
    estimates = estimates_of(fit).by_name(estimates_of(fit).point_estimates())
    (point,) = ax.plot(estimates[x], estimates[y], "k+")
    _scale(ax, "x", across)
    _scale(ax, "y", up)
    legend(ax, [point, *lines.legend_elements()[0]], ["estimate", *(f"{100 * own:.10g}% region" for own in levels)])
    label(ax, x, y)
    return ax


def _scale(ax: "Axes", axis: str, values: np.ndarray) -> None:
    ax.set(**{f"{axis}lim": (values[0], values[-1])})
    is_even = np.allclose(np.diff(values[: len(values) // 2]), values[1] - values[0], 1e-6, 0)
    if values[-1] > 5 * values[0] > 0 and not is_even:
        plain_log_scale(ax, axis)
