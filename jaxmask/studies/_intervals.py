"""The intervals of a study, other than Wald's. They are those that a user would get from each table."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from .._errors import DataError
from ..intervals import (
    MEDIAN,
    Bootstrap,
    Calibration,
    Functions,
    OfCoordinates,
    OfQuantity,
    Request,
    calibrated,
    parameter_intervals,
    quantity_intervals,
)
from ..simulation import InferredDesign, infer_design, require_known_design
from ._chunks import Samples
from ._outcome import Outcome


def by_profile(samples: Samples, _: None) -> Outcome:
    region = samples.fitted_sets.region(Request(samples.job.level).drop)
    bounds = [own.as_values(own.ends(region).value) for own in _functions(samples)]
    return samples.likeliest._replace(bounds=np.hstack(bounds))


def by_calibration(samples: Samples, settings: Calibration) -> Outcome:
    tail = Request(samples.job.level).tail
    return samples.likeliest._replace(bounds=_calibrated(samples, settings, [tail, tail, np.nan])[..., :MEDIAN])


def by_median(samples: Samples, settings: Calibration) -> Outcome:
    """The estimator that a calibration yields. A fixed parameter keeps its value."""
    median, estimate = _calibrated(samples, settings, [np.nan, np.nan, 0.5])[..., MEDIAN], samples.likeliest.estimate
    fixed = np.flatnonzero(~samples.coordinates.is_free[samples.coordinates.index])
    median[:, fixed] = estimate[:, fixed]
    return samples.likeliest.with_estimate(median)


def _calibrated(samples: Samples, settings: Calibration, tails: list[float]) -> np.ndarray:
    estimands = samples.job.estimands

    @cache
    def design(place: int) -> tuple[InferredDesign, int]:
        table = samples.table(place)
        return infer_design(estimands.model, table, settings.observation), samples.seed_of(place, settings.seed)

    arguments = design, settings.replicates, tails
    each = (
        own.as_values(calibrated(estimands.like, samples.fitted_sets, own, *arguments).height)
        for own in _functions(samples)
    )
    return np.hstack(list(each))


def _functions(samples: Samples) -> Iterator[Functions]:
    """The true values set the scale on which a target is searched, which changes no end."""
    estimands = samples.job.estimands
    yield OfCoordinates(samples.coordinates)
    if estimands.functions:
        truth = np.array([function(samples.job.design.truth) for function in estimands.functions], float)
        yield OfQuantity.near(estimands.quantity, estimands.like, samples.coordinates, truth, 0 * truth)


def by_bootstrap(samples: Samples, settings: Bootstrap) -> Outcome:
    if settings.parametric:  # otherwise every replication would just lack its interval
        require_known_design(samples.job.estimands.model, samples.table(0))
    return _by_table(samples, lambda place: replace(settings, seed=samples.seed_of(place, settings.seed)))


def by_robust_errors(samples: Samples, _: None) -> Outcome:
    return _by_table(samples, lambda _: "robust")


def _by_table(samples: Samples, method_of: Callable[[int], Bootstrap | str]) -> Outcome:
    """As `Fit.intervals` gives them, for one replication after another."""
    estimands = samples.job.estimands
    bounds = np.full((len(samples), len(estimands.names), 2), np.nan)
    for place in range(len(samples)):
        fit = samples.fit(place)
        request = Request(samples.job.level, method_of(place))
        with suppress(DataError):  # such as a fit that gives no model to draw from
            parts = [parameter_intervals(fit, request)]
            parts += [quantity_intervals(fit, estimands.quantity, request)] if estimands.functions else []
            bounds[place] = np.vstack([np.column_stack([own["lower"], own["upper"]]) for own in parts])
    return samples.likeliest._replace(bounds=bounds)
