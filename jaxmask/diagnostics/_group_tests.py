"""Likelihood-ratio tests that the groups of a batch have the same lives, or the same shapes."""

from string import digits

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._arrays import take
from .._errors import DataError, listed, quoted, warn
from ..estimation import Estimates, Sample, maximum_likelihood, shared_maximum
from ..model import without_reporting
from ..solver import STATUSES, Coordinates, Role
from ._likelihood_ratio import Test

_SHAPES = ("shape", "sigma", "q", "power")
_FEW_FAILURES = 10
_MOST_STARTS = 6
_LEVEL = 0.05


def alike_test(fits: Estimates, labels: pd.Index) -> Test:
    """Each group keeps its own estimated chances of masking, which say how it was diagnosed and not how it lives."""
    _require_testable(fits, labels, subject := "the test that the groups are alike")
    coordinates, pooled = fits.coordinates, _pooled(fits)
    if _is_irregular(pooled):
        raise DataError(f"{subject} needs a fit of all groups together, which is {STATUSES[pooled.solution.status]}.")
    is_life = np.isin(np.array(coordinates.names)[coordinates.first], list(without_reporting(fits.model).params))
    is_shared = coordinates.is_free & is_life
    df = (len(labels) - 1) * int((is_shared & _has_failures(pooled)).sum())
    if not df:
        raise DataError(f"{subject} has nothing to compare: no component with a free parameter has failed.")
    loglik = float(pooled.solution.loglik)
    if (coordinates.is_free & ~is_life).any():
        start = np.tile(coordinates.from_values(pooled.solution.values), (len(labels), 1))
        loglik = shared_maximum(fits, is_shared, [start])
    verdicts = "The groups differ.", "The data show no difference, which does not prove that there is none."
    return _test(fits, subject, loglik, df, verdicts)


def equal_shapes_test(fits: Estimates, labels: pd.Index) -> Test:
    """Each component has one shape for all groups. A group in which it never failed says nothing of that."""
    coordinates, subject = fits.coordinates, "the test of equal shapes"
    if not (is_shared := free_shapes(coordinates)).any():
        raise DataError(f"{subject} needs a free shape or sigma, and this model has none.")
    _require_testable(fits, labels, subject)
    is_informed = _has_failures(fits) & is_shared
    if not (df := int(np.maximum(is_informed.sum(0) - 1, 0).sum())):
        raise DataError(f"{subject} needs failures of one component in two groups or more, and there are none.")
    own, pooled = (coordinates.from_values(each.solution.values) for each in (fits, _pooled(fits)))
    # Two maxima of a group can differ in which component is the steeper, so several groups' shapes are tried.
    shapes = np.where(is_informed, own, pooled)[np.argsort(-fits.tally.sum(1))[:_MOST_STARTS]]
    starts = [np.tile(pooled, (len(labels), 1)), *(np.where(is_shared, shape, own) for shape in shapes)]
    verdicts = "The shapes differ, so the ratio of lives depends on the share failed.", "One shape may serve for all."
    return _test(fits, subject, shared_maximum(fits, is_shared, starts), df, verdicts)


def free_shapes(coordinates: Coordinates) -> np.ndarray:
    """Flags their coordinates, with those of any covariates that act on them."""
    is_shape = [coordinates.names[i].rpartition(".")[2].rstrip(digits) in _SHAPES for i in coordinates.first]
    return np.array(is_shape) @ (coordinates.centring.matrix != 0) & coordinates.is_free


def _pooled(fits: Estimates) -> Estimates:
    def solved() -> Estimates:
        solution = take(maximum_likelihood(fits.model, fits.table, fits.coordinates), 0)
        return Estimates(fits.model, fits.coordinates, solution, Sample(fits.table, fits.source))

    return fits.once("pooled", solved)


def _has_failures(fits: Estimates) -> np.ndarray:
    """By [..., coordinate]: whether any component that it belongs to has failed."""
    return ~fits.never_failed @ fits.coordinates.owners.T


def _is_irregular(fits: Estimates) -> np.ndarray:
    """A component with no failures has no estimate, but its likelihood has a limit, and that is all a test needs."""
    solution, coordinates = fits.solution, fits.coordinates
    is_lost = (solution.role > Role.AT_ZERO) & _has_failures(fits)[..., coordinates.index]
    is_unsettled = np.isin(solution.role, (Role.UNSETTLED, Role.AT_SPIKE))
    is_swapped = (solution.swaps >= 0) & ~fits.never_failed
    return (is_lost | is_unsettled).any(-1) | is_swapped.any(-1) | ~solution.is_possible


def _require_testable(fits: Estimates, labels: pd.Index, subject: str) -> None:
    if len(labels) < 2:
        raise DataError(f"{subject} needs two groups or more, and all rows have one {quoted(labels.name)}.")
    fits.table.refuse_sampling(subject, "Compare lives by robust intervals of their ratios.", ("weight", "cluster"))
    # Such a group would add degrees of freedom and no evidence.
    exposure = np.bincount(fits.sample.group, fits.table.count * np.fmax(fits.table.time, fits.table.upper))  # pyright: ignore[reportArgumentType]
    if (exposure == 0).any():
        raise DataError(f"{subject} cannot use {listed(map(quoted, labels[exposure == 0]))}: no system has any age.")
    if len(bad := np.flatnonzero(_is_irregular(fits))):
        named = listed(f"{quoted(labels.tolist()[i])} is {STATUSES[fits.solution.status[i]]}" for i in bad)
        raise DataError(
            f"{subject} needs a maximum in each group, and {named}. Fix a shape, use a simpler family, or leave such "
            "groups out."
        )


def _small_sample_excess(fits: Estimates) -> tuple[float, np.ndarray]:
    """About how far the statistic's mean exceeds its degrees of freedom, and the failures behind each estimate.

    In a normal sample of r, the mean for its k = 2 parameters is too large by about 0.6 k^2 / r.
    """
    coordinates, failures, table = fits.coordinates, fits.failures, fits.table
    is_named = failures.is_named[:, table.pattern]
    shares = table.count * is_named / np.maximum(is_named.sum(0), 1)  # a masked failure is shared evenly
    counts = np.stack([np.bincount(fits.sample.group, own) for own in shares], 1)  # pyright: ignore[reportArgumentType]
    free = (coordinates.is_free[:, None] & coordinates.owners).sum(0)
    excess = 0.6 * free**2 * (counts > 0) / np.maximum(counts, 1)
    return float(excess.sum() * (1 - 1 / len(counts) ** 2)), counts[:, free > 0]


def _test(fits: Estimates, subject: str, restricted: float, df: int, verdicts: tuple[str, str]) -> Test:
    statistic = 2 * (float(fits.solution.loglik.sum()) - restricted)
    if not np.isfinite(statistic):
        raise DataError(f"{subject} found no maximum with the values shared. Fix a shape, or use a simpler family.")
    if statistic < -1e-5:
        raise DataError(f"{subject} shows that a group's fit missed its maximum. Give the model values to start from.")
    statistic = statistic if statistic > 1e-8 else 0.0
    p_value, (excess, failures) = float(chdtrc(df, statistic)), _small_sample_excess(fits)
    words = f"statistic {statistic:.4f} with {df} degree{'s' * (df > 1)} of freedom"
    # Over many small groups the excess adds up faster than the spread, until alike groups would nearly always differ.
    if excess > np.sqrt(2 * df) and p_value < _LEVEL < chdtrc(df, statistic / (1 + 2 * excess / df)):
        raise DataError(
            f"{subject} has the {words}, but with so few failures in each group chance alone often gives that. "
            "Merge groups, or fix the shapes."
        )
    notes = []
    if ((failures > 0) & (failures < _FEW_FAILURES)).any():
        notes.append(f"A component has fewer than {_FEW_FAILURES} failures in some group, so p is only approximate.")
    if fits.coordinates.objective.has_threshold or (fits.solution.role == Role.AT_ZERO).any():
        notes.append("With a threshold, or an estimate on a boundary, p is only a rough guide.")
    if notes and _LEVEL / 50 < p_value < _LEVEL:
        warn(f"The verdict of {subject} is in doubt. {' '.join(notes)}")
    said = f"{subject.removeprefix('the ').capitalize()}: {words}, p = {p_value:.3g}."
    return Test(statistic, p_value, df, 0, " ".join([said, verdicts[p_value >= _LEVEL], *notes]))
