"""All groups of a batch on one sheet of probability paper."""

import warnings

import numpy as np

from .._arrival import ARRIVAL
from .._errors import DataError, FitWarning
from ..diagnostics import empirical
from ..estimation import estimates_of
from ..fitting import Fit, Fits
from ..intervals import Method
from ..model import Conditions, covariate_terms
from ..table import RIGHT
from ._axes import Axes, axes, in_words, label, legend
from ._carrying import failed_unseen, from_new
from ._paper import ages_across, paper_for, rule_paper, thinned
from ._units import age_label, unit_of

_MARKERS = "os^Dv<>P*X"  # as many as there are colours
_MOST_POINTS = 200


def plot_groups(
    fits: Fits,
    paper: str | None = None,
    *,
    at: Conditions | None = None,
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """Each group's systems on probability paper: its data, its fitted line, and a band unless `method` is None.

    The paper is that of the components' family, or Weibull's. With covariates the lines are those `at` the conditions
    given, and the data, which are from other conditions, are left out. So are right-truncated data.
    """
    if not isinstance(fits, Fits):
        raise DataError(f"a {type(fits).__name__} cannot be plotted in this way. Give the result of jm.fit_many.")
    if len(fits) > len(_MARKERS):
        raise DataError(f"{len(fits):,} groups are too many for one plot, which takes {len(_MARKERS)}.")
    paper = paper_for(estimates_of(fits).model, paper)
    points, ax, handles, captions = [_points(fit) for fit in fits], axes(ax), [], []
    ages = _ages(fits, at)
    for i, (name, fit, (age, position)) in enumerate(zip(fits.groups, fits, points, strict=True)):
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the legend says what is missing
            failed = 1 - fit.reliability(ages, None, level, method or "wald", at=at)[["estimate", "lower", "upper"]]
        shade, is_missing = f"C{i}", bool(np.isnan(failed["estimate"]).all())
        if method is not None and not is_missing:  # a band with no estimate would cover the sheet
            ax.fill_between(ages, failed["lower"], failed["upper"], color=shade, alpha=0.13, linewidth=0)
        (line,) = ax.plot(ages, failed["estimate"], color=shade)
        handles.append((line, *ax.plot(age, position, _MARKERS[i], color=shade, markersize=4)))
        tally = estimates_of(fit).tally
        lack = " (no estimate)" * is_missing
        captions.append(f"{fits.groups.name} {name}{' (no failures)' if tally[RIGHT] == tally.sum() else lack}")
    rule_paper(ax, paper, np.concatenate([position for _, position in points]), ages)
    legend(ax, handles, captions, loc="upper left")
    bands = "" if method is None else f", with {100 * level:.10g}% bands"
    label(
        ax,
        age_label(unit_of(fits)) + f", at {in_words(at)}" * bool(at),
        f"percent failed, on {paper.capitalize()} paper{bands}",
    )
    return ax


def _points(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The ages and shares failed that the rows of the model's own structure show."""
    estimates = estimates_of(fit)
    table, model = estimates.table, estimates.model
    rows = np.flatnonzero(table.has_system(model.structure) & (table.count > 0))
    if covariate_terms(model) or table.right_truncation is not None or (table.status[rows] == RIGHT).all():
        return np.empty(0), np.empty(0)
    seen = from_new(empirical(own := table.take(rows)), failed_unseen(fit, own, None))
    kept = np.flatnonzero((seen.age > ARRIVAL) & (seen.position > 0) & (seen.position < 1 - 1e-6))
    kept = kept[thinned(len(kept), _MOST_POINTS)]
    return seen.age[kept], seen.position[kept]


def _ages(fits: Fits, at: Conditions | None) -> np.ndarray:
    """A little beyond the failures and the oldest system, or under other conditions round the fitted lives."""
    lower, upper = estimates_of(fits).table.window()
    ends = upper[np.isfinite(upper)]
    last = max(lower.max(), ends.max(initial=0)) or 1.0
    first = ends[ends > ARRIVAL].min(initial=last / 2)
    if at is not None:
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            lives = np.ravel([fit.quantile([0.01, 0.9], at=at)["estimate"] for fit in fits])
        if len(lives := lives[np.isfinite(lives) & (lives > 0)]):
            first, last = lives.min(), lives.max()
    return ages_across(first, last)
