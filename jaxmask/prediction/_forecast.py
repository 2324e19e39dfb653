"""How many of the working systems will fail within a horizon."""

import numpy as np
import pandas as pd

from .._errors import DataError, warn
from ..estimation import Estimates, age, has_true_likelihood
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
from ..likelihood import encode_without_masking
from ..model import term_values_in
from ..simulation import check_seed
from ..solver import Role
from ..table import RIGHT, LifeData
from ._diagnosis import warn_of_boundary
from ._fleet import FleetRisks, stratify

_FUTURES = 20_000


def forecast(fit: Estimates, horizon: float, table: LifeData, request: Request) -> pd.DataFrame:
    """Each future has the parameters of one replicate or draw, so the interval holds both chance and ignorance."""
    horizon, model, sets = age("horizon", horizon, may_be_zero=False), fit.fitted, fit.draws
    bootstrap = as_bootstrap(request.method) if sets is None else Bootstrap(len(sets := sets[:: 1 + len(sets) // 2001]))
    if bootstrap.interval != "percentile":
        raise DataError("a prediction interval has no BCa form. Use the percentile bootstrap.")
    require_estimates(fit, "a forecast")
    # Errors must name the rows of the whole table.
    encode_without_masking(model, table)
    term_values_in(model, table.frame, table.source)
    if not (is_working := (table.status == RIGHT) & (table.count > 0)).any():
        raise DataError(f"{table.source.name} has no system that still works. Give a table with rows of status right.")
    if not has_true_likelihood(table):
        warn("A forecast counts each working system once, and takes their failures as independent of each other.")
    fleet = table.take(np.flatnonzero(is_working)).merged()
    risks = FleetRisks(model, fleet, horizon)
    if not np.isfinite(risks.expected).all():
        raise DataError(f"the fitted model gives a system of {table.source.name} no chance to have reached its age.")
    if sets is None:
        found = replicated(fit, bootstrap).solution
        sets = found.values[(found.role <= Role.AT_ZERO).all(1) & found.is_possible]
    means, futures = _futures(risks, sets, bootstrap)
    failed = bootstrap.replicates - len(futures)
    expected = risks.expected if fit.draws is None else np.mean(means, 0)
    draws = np.concatenate([np.empty((0, len(expected))), *futures])
    draws, expected = np.column_stack([draws, draws.sum(1)]), np.append(expected, expected.sum())
    bounds = np.array([bootstrap_ends(*own, None, request.tail) for own in zip(expected, draws.T, strict=True)])
    columns = as_columns(expected, bounds, np.array([0, fleet.count.sum()]), request.side)
    total = "total" if "total" not in model.components else "total|"  # no component's name has a bar
    frame = pd.DataFrame(columns | {"failed": failed}, pd.Index([*model.components, total], name="cause"))
    if (is_swapped := np.append(fit.solution.swaps >= 0, False)).any():
        frame.loc[is_swapped, ["estimate", "lower", "upper"]] = np.nan
    if frame.notna().to_numpy().all():
        frame = frame.astype({"lower": int, "upper": int})
    warn_of_gaps(frame, request, is_function=True)
    warn_of_boundary(fit, range(len(model.components)), "Its component may fail more often than shown.")
    if bootstrap.replicates * request.tail < 5:
        warn(f"{bootstrap.replicates:,} replicates are too few for this level. Use {5 / request.tail:,.0f} or more.")
    return frame


def _futures(risks: FleetRisks, sets: np.ndarray, bootstrap: Bootstrap) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each usable set of parameters: the expected failures by component, and those of some simulated futures."""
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
