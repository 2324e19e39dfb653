"""Which part failed, and which matters most."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._compiling import compiled
from .._errors import DataError, listed, quoted, suggestion, warn
from ..estimation import Estimates, age
from ..intervals import Arrangement
from ..kernels import importances
from ..likelihood import cause_shares, end_of_life
from ..model import Conditions, at_term_values, dead_on_arrival, has_profile, reporting_of, term_values_under
from ..reading import read_for
from ..solver import Role
from ..structure import is_series_system
from ..table import RIGHT, LifeData

_DRAWS = 400  # of a posterior, over which chances are averaged


def warn_of_boundary(fit: Estimates, components: Iterable[int], advice: str) -> None:
    is_at_zero = (fit.solution.role == Role.AT_ZERO) & fit.coordinates.bears_on(components)
    if is_at_zero.any():
        names = listed(np.array(fit.coordinates.names)[is_at_zero])
        warn(f"This takes the estimate of {names}, on a boundary, as certain, which it is not. {advice}")


def _in_doubt(fit: Estimates, arrangement: Arrangement) -> np.ndarray:
    """Flags, and warns of, the components whose values are arbitrary. One that only runs off is taken at its limit."""
    role, sources = fit.solution.role, list(arrangement.sources)

    def has(flags: np.ndarray) -> np.ndarray:
        return (flags @ fit.coordinates.owners[fit.coordinates.index])[sources]

    is_arbitrary = has(role >= Role.ON_RIDGE) | (fit.solution.swaps[sources] >= 0) | ~fit.solution.is_possible
    names = np.array(arrangement.names)
    if is_arbitrary.any():
        warn(f"The data do not settle {listed(names[is_arbitrary])}, so what depends on that is left blank.")
    if (runs_off := has(role > Role.AT_ZERO) & ~is_arbitrary).any():
        warn(
            f"There is no estimate for {listed(names[runs_off])}, so this uses the values at which the search stopped. "
            "Do not rely on it, least of all beyond the ages in the data."
        )
    return is_arbitrary


def causes_of(
    fit: Estimates, arrangement: Arrangement, table: LifeData, is_reported: bool = False, at: Conditions | None = None
) -> np.ndarray:
    """With `is_reported` the sets of causes are reports, whose chances may depend on the cause."""
    number, first = table.distinct()
    is_whole = is_reported and arrangement == Arrangement.of(fit.model)
    models = [model if is_whole else arrangement.model(model) for model in fit.models(_DRAWS)]
    if has_profile(at):
        if is_whole and reporting_of(fit.model):
            raise DataError("a profile of stress cannot go with reported causes under a masking model. Leave one out.")
        models = [at_term_values(model, term_values_under(model, at)) for model in models]
    elif at is not None:
        table = dataclasses.replace(table, frame=table.frame.assign(**at))
    is_arbitrary = _in_doubt(fit, arrangement)
    shares = reduce(np.add, (cause_shares(model, table, first) for model in models))[number] / len(models)
    if is_arbitrary.any():
        is_candidate = np.asarray(shares > 0)
        is_settled = is_candidate.sum(1, keepdims=True) == 1
        doubtful = is_candidate[:, is_arbitrary]
        is_split = doubtful.any(1, keepdims=True) & ~doubtful.all(1, keepdims=True)
        return np.where(is_candidate & ~is_settled & (is_arbitrary | is_split), np.nan, shares)
    if (is_lost := np.isnan(shares).any(1) & (table.status != RIGHT)).any():
        warn(f"{table.source.place(int(np.argmax(is_lost)))}: the fitted model gives this failure no chance at all.")
    return shares


def cause_probabilities(
    fit: Estimates, arrangement: Arrangement, time: Any, upper: Any, said: Mapping[str, Any], at: Conditions | None
) -> pd.Series:
    values = term_values_under(fit.model, at, data=fit.table.frame)
    cells = {
        name: cell if isinstance(cell, str) else "|".join(map(str, cell)) if isinstance(cell, Iterable) else str(cell)
        for name, cell in said.items()
        if cell is not None
    }
    if cells.get("causes") == "":
        raise DataError("causes is empty. Name the components among which the cause lies, or give None for all.")
    if time is not None and upper is None:
        row = {"time": age("time", time, may_be_zero=bool(dead_on_arrival(fit.model))), "status": "exact"}
    else:
        start = 0.0 if time is None else age("time", time)
        is_endless = upper is None or (np.ndim(upper) == 0 and upper == math.inf)
        end = (
            max(end_of_life(at_term_values(arrangement.model(own), values), start) for own in fit.models(40))
            if is_endless
            else age("upper", upper)
        )
        if end <= start:
            raise DataError(f"upper {end:g} is not after time {start:g}. Give the start of the interval first.")
        row = {"time": start, "upper": end, "status": "interval"}
        if start == 0 and dead_on_arrival(fit.model):  # an interval from 0 would say that the system worked on arrival
            row = {"time": end, "status": "left"}
    try:
        shares = causes_of(
            fit,
            arrangement,
            read_for({name: [cell] for name, cell in (row | cells).items()}, arrangement.names).named("the question"),
            "causes" in cells,
            at,
        )
    except DataError as error:  # the user gave arguments, and knows of no row
        raise DataError(str(error).partition("row 1: ")[2] or str(error)) from None
    size = len(arrangement.structure.components)
    return pd.Series(shares[0, :size], pd.Index(arrangement.names[:size], name="cause"), name="probability")


def inspection_order(probabilities: pd.Series, costs: Mapping[str, float] | None) -> pd.DataFrame:
    """The highest chance for each unit of cost goes first, which is the cheapest order where exactly one is sought."""
    frame = probabilities[probabilities != 0].to_frame()
    worth = frame["probability"]
    if costs is not None:
        if not isinstance(costs, Mapping):
            raise DataError(f'costs is a {type(costs).__name__}. Give a dict, as in costs={{"A": 20, "B": 5}}.')
        prices = {
            str(name): age(f"the cost of {quoted(name)}", cost, may_be_zero=False) for name, cost in costs.items()
        }
        for name in (name for name in prices if name not in probabilities.index):
            raise DataError(f"costs: there is no component {quoted(name)}. {suggestion(name, probabilities.index)}")
        if missing := [name for name in frame.index if name not in prices]:
            raise DataError(f"costs has none for {listed(map(quoted, missing))}. Give one for each possible cause.")
        frame["cost"] = [prices[name] for name in frame.index]
        worth = worth / frame["cost"]
    frame = frame.iloc[np.argsort(-worth.to_numpy(), kind="stable")]
    return frame.assign(found_by_then=frame["probability"].cumsum().clip(upper=1))


def importance(fit: Estimates, arrangement: Arrangement, time: float, at: Conditions | None) -> pd.DataFrame:
    model = arrangement.model(fit.fitted)
    values = term_values_under(model, at, model.structure.components, data=fit.table.frame)
    size = len(model.structure.components)
    each = (arrangement.lifetimes(at_term_values(own, values))[:size] for own in fit.models(_DRAWS))
    program = compiled(importances, 0, is_small=True)
    birnbaum, criticality = np.mean([program(model.structure, own, np.log(time)) for own in each], 0)
    index = pd.Index(model.structure.components, name="component")
    frame = pd.DataFrame({"birnbaum": np.asarray(birnbaum), "criticality": np.asarray(criticality)}, index)
    if (is_arbitrary := _in_doubt(fit, arrangement)[: len(frame)]).any():
        frame.loc[is_arbitrary | (not is_series_system(model.structure))] = np.nan
    return frame
