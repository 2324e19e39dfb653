"""A bootstrap test of fit, from running sums of what was seen less what the model expects."""

import numpy as np

from .._errors import DataError, warn
from .._limits import check_memory
from ..estimation import Estimates, maximum_likelihood
from ..intervals import Bootstrap, require_estimates, resampled
from ..likelihood import cause_shares, cumulative_hazards
from ..model import Model, with_values
from ..solver import Role
from ..table import FOUND_DOWN, RIGHT, LifeData
from ._likelihood_ratio import Test

_SHARES = np.arange(1, 21) / 20  # the sums are read where these shares of the failures have occurred


def require_failures(fit: Estimates) -> None:
    if fit.tally[RIGHT] == fit.tally.sum():
        raise DataError("no system has failed, so there is no fit to test.")


def pooled(parts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Sums the last axis, each part in units of its usual size. One that is mere rounding is left out."""
    return (parts[..., usual > 1e-12] / usual[usual > 1e-12]).sum(-1)


def goodness_of_fit(fit: Estimates, bootstrap: Bootstrap) -> Test:
    check_memory("replicates", bootstrap.replicates, 200)
    require_estimates(fit, "a test of fit")
    require_failures(fit)
    model, rows = fit.likeliest, [misfit(fit.likeliest, fit.table.merged())]
    for table, group in resampled(fit, bootstrap):
        found = maximum_likelihood(fit.model, table, fit.coordinates, group)
        is_fitted = (found.role <= Role.AT_ZERO).all(1) & found.is_possible
        for values, own, is_kept in zip(found.values, table.split(group), is_fitted, strict=True):
            rows += [misfit(with_values(model, values), own)] if is_kept else []
    parts = np.array(rows)
    parts = parts[np.isfinite(parts).all(1) | (np.arange(len(parts)) == 0)]
    failed = bootstrap.replicates + 1 - len(parts)
    if len(parts) < 20 or not np.isfinite(parts).all():
        raise DataError(
            f"only {len(parts) - 1} replicates could be fitted and measured, and a test needs 19. Use more."
        )
    if failed > 0.05 * bootstrap.replicates:
        warn(
            f"{failed:,} of {bootstrap.replicates:,} replicates gave no estimate and were left out of the test of fit."
        )
    is_used, whole = parts.mean(0) > 1e-12, pooled(parts, parts.mean(0))
    p_value, of_ages, of_causes = (float(np.mean(own >= own[0])) for own in (whole, *parts.T))
    conclusion = "The model does not account for these data." if p_value < 0.05 else "It finds no lack of fit."
    words = f"Bootstrap test of fit: p = {p_value:.3g}, from {bootstrap.replicates:,} replicates ({failed:,} failed)."
    detail = f" For the ages of failure alone p = {of_ages:.3g}, and for their causes {of_causes:.3g}." * bool(
        is_used.all()
    )
    return Test(float(whole[0]), p_value, None, failed, f"{words} {conclusion}{detail}")


def misfit(model: Model, table: LifeData) -> tuple[float, float]:
    """Of the ages, and of the causes. Ages are taken as the system's H, in which a life is a unit exponential."""
    has_failed, counts, (lower, upper) = table.status != RIGHT, table.count, table.window()
    entry, start, end = cumulative_hazards(model, table, np.array([table.entry, lower, np.where(has_failed, upper, 0)]))
    failures = np.flatnonzero(has_failed)
    if not len(failures):
        return 0.0, 0.0
    failures = failures[np.argsort(end[failures], kind="stable")]
    through = np.cumsum(counts[failures])
    marks = end[failures[np.minimum(np.searchsorted(through, _SHARES * through[-1]), len(failures) - 1)]][:, None]
    marks = np.vstack([marks, marks * (1 - 1e-9)])  # a sum jumps at a failure, so it is read on both sides
    # For a failure in an interval: its expected count by each mark, less its expected exposure within the interval.
    with np.errstate(all="ignore"):
        spread = np.where(end > start, (np.clip(marks, start, end) - start) / np.expm1(end - start), marks >= end)
    surplus = (np.where(has_failed, spread, 0) - (np.clip(marks, entry, start) - entry)) @ counts
    weights = 1 / (through[-1] * np.tile(_SHARES, 2) * len(marks))
    rows = failures[table.status[failures] != FOUND_DOWN]
    if len(model.components) == 1 or not len(rows):
        return surplus**2 @ weights, 0.0
    shifts = cause_shares(model, table, rows) - cause_shares(model, table, rows, is_blind=True)
    return surplus**2 @ weights, ((((marks >= end[rows]) * counts[rows]) @ shifts) ** 2).sum(1) @ weights
