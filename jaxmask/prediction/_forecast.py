"""How many of the working systems will fail within a horizon, or in each of several periods."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError, warn
from .._limits import check_memory
from ..estimation import Estimates, age, ages, has_true_likelihood
from ..intervals import (
    Bootstrap,
    Request,
    as_bootstrap,
    as_columns,
    bootstrap_ends,
    replicated,
    require_estimates,
    warn_of_gaps,
)
from ..likelihood import encode_without_masking, with_arrivals
from ..model import Model, term_values_in
from ..simulation import check_seed
from ..solver import Role
from ..table import RIGHT, TIME_UNWATCHED, LifeData
from ._diagnosis import warn_of_boundary
from ._exposure import Planned, Shipments, planned_shipments, time_unwatched
from ._fleet import FleetRisks, stratify

_FUTURES = 20_000
_BYTES_OF_A_WAY = 100  # for each row or future, while its chances or its counts are worked on


def forecast(
    fit: Estimates,
    horizon: ArrayLike,
    table: LifeData,
    request: Request,
    warranty: float | None = None,
    shipments: Shipments | None = None,
) -> pd.DataFrame:
    """Each future has the parameters of one replicate or draw, so the interval holds both chance and ignorance."""
    horizons, model, sets = np.unique(ages("horizon", horizon, may_be_zero=False)), fit.fitted, fit.draws
    limit = np.inf if warranty is None else age("warranty", warranty, may_be_zero=False)
    bootstrap = as_bootstrap(request.method) if sets is None else Bootstrap(len(sets := sets[:: 1 + len(sets) // 2001]))
    if bootstrap.interval != "percentile":
        raise DataError("a prediction interval has no BCa form. Use the percentile bootstrap.")
    require_estimates(fit, "a forecast")
    planned = None if shipments is None else planned_shipments(shipments, model)
    fleet = _fleet(model, table, planned)
    rows = (0 if fleet is None else len(fleet)) + (len(planned.table) if planned else 0)
    check_memory("horizons", len(horizons), _BYTES_OF_A_WAY * (len(model.components) + 1) * (rows + _FUTURES))
    risks = FleetRisks(model, fleet, horizons, limit, planned)
    if not np.isfinite(risks.expected).all():
        raise DataError(f"the fitted model gives a system of {table.source.name} no chance to have reached its age.")
    if sets is None:
        found = replicated(fit, bootstrap).solution
        sets = found.values[(found.role <= Role.AT_ZERO).all(1) & found.is_possible]
    means, futures = _futures(risks, sets, bootstrap)
    expected = risks.by_period(risks.expected if fit.draws is None else np.mean(means, 0))
    draws = risks.by_period(np.concatenate([np.empty((0, len(risks.expected))), *futures]))

    total = "total" if "total" not in model.components else "total|"  # no component's name has a bar
    causes = pd.Index([*model.components, total], name="cause")
    index = pd.MultiIndex.from_product([pd.Index(horizons, name="horizon"), causes]) if np.ndim(horizon) else causes
    is_swapped = np.tile(np.append(fit.solution.swaps >= 0, False), len(horizons))

    def summarised(expected: np.ndarray, draws: np.ndarray) -> pd.DataFrame:
        pairs = zip(expected.ravel(), draws.reshape(len(draws), expected.size).T, strict=True)
        bounds = np.array([bootstrap_ends(*own, None, request.tail) for own in pairs])
        columns = as_columns(expected.ravel(), bounds, np.array([0, risks.count.sum()]), request.side)
        frame = pd.DataFrame({name: np.where(is_swapped, np.nan, own) for name, own in columns.items()}, index)
        return frame.astype({"lower": int, "upper": int}) if frame.notna().to_numpy().all() else frame

    frame = summarised(np.cumsum(expected, 0), np.cumsum(draws, 1))
    if np.ndim(horizon):
        frame = frame.join(summarised(expected, draws).add_prefix("period_"))
    frame["failed"] = bootstrap.replicates - len(futures)
    if np.ndim(horizon):  # for a plot
        frame.attrs = {"level": request.level, "side": request.side}
    warn_of_gaps(frame, request, is_function=True, has_profile=False)
    warn_of_boundary(fit, range(len(model.components)), "Its component may fail more often than shown.")
    if not any(group.is_at_risk[:, group.past_periods :].any() for group in risks.groups):
        warn("No system is in service and under warranty within the horizon. Both count in the unit of the ages.")
    if bootstrap.replicates * request.tail < 5:
        warn(f"{bootstrap.replicates:,} replicates are too few for this level. Use {5 / request.tail:,.0f} or more.")
    return frame


def _fleet(model: Model, table: LifeData, planned: Planned | None) -> LifeData | None:
    """The systems that still work, if there are any."""
    for own in (table, planned.table) if planned else (table,):  # errors must name the rows of the whole table
        encode_without_masking(model, own)
        term_values_in(model, own.frame, own.source)
    if not (is_working := (table.status == RIGHT) & (table.count > 0)).any():
        if planned:
            return None
        raise DataError(f"{table.source.name} has no system that still works. Give a table with rows of status right.")
    if not has_true_likelihood(table):
        warn("A forecast counts each working system once, and takes their failures as independent of each other.")
    if time_unwatched(table).any():
        table = table.heeding((*table.heeded, TIME_UNWATCHED))
    # Unlike one that is still to be shipped, a system that works at age 0 is not dead on arrival.
    return with_arrivals(model, table.take(np.flatnonzero(is_working)).merged())


def _futures(risks: FleetRisks, sets: np.ndarray, bootstrap: Bootstrap) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each usable set of parameters: the expected failures by way, and those of some simulated futures."""
    rng, means, futures = np.random.default_rng([check_seed(bootstrap.seed), 1]), [], []
    strata = stratify(risks, sets, rng)
    counts = strata.counts.astype(np.int64)
    for values in sets:
        chances = strata.chances(risks, values, rng)
        if np.isfinite(chances).all():
            with_survival = np.pad(chances, ((0, 0), (0, 1)))
            drawn = rng.multinomial(counts, with_survival, (-(-_FUTURES // bootstrap.replicates), len(counts)))
            means.append(counts @ chances)
            futures.append(drawn[..., :-1].sum(1))
    return means, futures
