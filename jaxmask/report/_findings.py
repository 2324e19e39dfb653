"""A report's findings and assumptions, in plain words."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .._errors import listed, quoted
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Calibration, Request
from ..lifetimes import Gamma, Weibull, family_label
from ..model import covariate_terms, reporting_of
from ..table import EXACT, RIGHT

_FEW_FAILURES = 10
_MOST_NAMED = 8


def _rounded(value: float, error: float = math.inf) -> str:
    """Three digits, and more where the bounds would otherwise look alike."""
    digits = 3 if not 0 < error < abs(value) < math.inf else max(3, 2 + math.floor(math.log10(abs(value) / error)))
    value = float(f"{value:.{digits}g}")
    return f"{value:,.15g}" if 1e-4 <= abs(value) < 1e10 else f"{value:.{digits}g}"


def with_bounds(row: Any, request: Request) -> str:
    """Such as `52.9 (95% interval 22.7 to 95.9)`."""
    percent, width = f"{100 * request.level:.10g}%", float(row["upper"]) - float(row["lower"])
    estimate, lower, upper = (_rounded(row[name], width) for name in ("estimate", "lower", "upper"))
    estimate = estimate if math.isfinite(row["estimate"]) else "unknown"
    has_lower, has_upper = (
        math.isfinite(row[end]) and request.side in (end, "both") and not (row.get(f"{end}_open") and row[end] == 0)
        for end in ("lower", "upper")
    )
    if has_lower and has_upper:
        return f"{estimate} ({percent} interval {lower} to {upper})"
    if has_lower or has_upper:
        return f"{estimate} ({f'at least {lower}' if has_lower else f'at most {upper}'}, with {percent} confidence)"
    return f"{estimate} (with no bounds)"


def findings(fit: Answers, request: Request, b10: Any, causes: pd.Series, last: float) -> Iterator[str]:
    if not math.isfinite(b10["estimate"]):
        yield f"The system's B10 life, the age by which a tenth have failed, is {with_bounds(b10, request)}."
    else:
        beyond = f" That is beyond the oldest system seen, at {_rounded(last)}, so it rests on the model."
        yield (
            f"A tenth of the systems have failed by the age {with_bounds(b10, request)}: this is the B10 life."
            + beyond * bool(b10["estimate"] > last)
        )
    if len(causes) > 1 and causes.notna().to_numpy().all():
        ranked = causes.sort_values(ascending=False, kind="stable")
        shares = listed((f"{share:.0%} from {quoted(name)}" for name, share in ranked.items()), limit=_MOST_NAMED)
        yield f"Up to the age {_rounded(last)}, the system's failures are estimated to come {shares}."
    shapes = fit.intervals(request.level, request.method, side=request.side)
    aging = [name for name, life in fit.model.lifetimes.items() if type(life) in (Weibull, Gamma)]
    for name in aging if len(aging) <= _MOST_NAMED else ():
        row: Any = shapes.loc[f"{name}.shape"]
        if math.isfinite(row["estimate"]) and not (math.isnan(row["lower"]) or math.isnan(row["upper"])):
            conclusion = "shows no clear trend in its failure rate"
            if row["lower"] > 1 or row["upper"] < 1:
                conclusion = "wears out" if row["lower"] > 1 else "fails less often as it ages"
            yield f"Component {quoted(name)} {conclusion}: its shape is {with_bounds(row, request)}."


def cautions(fit: Answers, request: Request) -> Iterator[str]:
    """What the data are short of, whatever the status."""
    names = fit.model.components
    estimates = estimates_of(fit)
    failures = estimates.tally.sum() - estimates.tally[RIGHT]
    if (
        estimates.draws is None
        and not isinstance(request.method, Calibration)
        and not (estimates.table.sampling_columns or estimates.coordinates.objective.has_populations)
        and not estimates.coordinates.has_bounds
        and 0 < failures < _FEW_FAILURES * len(names)
    ):
        yield (
            f"There {'is 1 failure' if failures == 1 else f'are {failures:,.0f} failures'} for {len(names)} "
            f"component{'s' * (len(names) > 1)}. With so few, any interval is approximate, and calibrated ones "
            '(method="calibrated", or --method calibrated) keep their level best.'
        )


def assumptions(fit: Answers) -> Iterator[str]:
    families = listed((f"{name} is {family_label(life)}" for name, life in fit.model.lifetimes.items()), limit=40)
    yield f"The structure is right, and so is each family: {families}. Beyond the ages in the data, nothing tests that."
    yield "Components fail independently, are new at age 0, and are not repaired. All systems come from one population."
    estimates = estimates_of(fit)
    if covariate_terms(estimates.model):
        yield "Covariates stretch a life and do not change its shape, by the same law at all conditions, tested or not."
    reporting = reporting_of(estimates.model)
    if reporting is not None:
        how = "are the same at all ages" if reporting.is_estimated else "are as given"
        yield f"The chances of reporting each set of causes {how}, and resolving a failure does not hang on its cause."
        if reporting.outsiders:
            yield "The true cause may lie outside the reported set, but only where the masking gives that a chance."
    elif len(fit.model.components) > 1:
        yield "The chance that a set of causes is reported is the same whichever of them is the true one."
        yield "No diagnosis is wrong: the true cause is among those reported."
    if estimates.tally[EXACT] < estimates.tally.sum():
        yield "When a system is inspected or withdrawn says nothing more of when it would fail."
    if estimates.table.right_truncation is not None:
        yield "Every failure up to a limit of right truncation is recorded, and the limit says nothing of the life."
    if estimates.table.weight is not None:
        yield "The weights are known, and make the systems in the table stand for the population."
    if estimates.table.cluster is not None:
        yield "Clusters are independent of each other. The estimates describe the population of all clusters."
    if estimates.draws is not None:
        yield "The priors, which are listed under the parameters, hold. Where data are few, they decide the answer."
    yield "Ages are in the unit of the data. Each interval, and each age of a band, has its level on its own."
