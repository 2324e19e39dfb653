"""What a model takes from its data before a fit: categories, the breaks of pieces, and the sets that were reported."""

from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import quoted, warn
from ..lifetimes import Lifetime, PiecewiseExponential
from ..model import (
    FittedMasking,
    Model,
    covariate_effects,
    covariate_terms,
    expanded,
    input_columns,
    lifetimes_of,
    name_of,
    with_effects,
    with_fields,
    without_reporting,
)
from ..table import COLUMNS, RIGHT, LifeData, Source
from ._arrivals import warn_of_states_on_arrival
from ._contradictions import require_right_diagnoses
from ._fitted_masking import with_masking

_FEW_CHANGES = 5
_NAMES_OF_IDS = ("id", "unit", "serial", "subject")


def bound(model: Model, table: LifeData, masking: FittedMasking) -> Model:
    """The model's own masking, if it has any, gives way to this."""
    if masking is None:
        require_right_diagnoses(table)
    model = with_categories(without_reporting(model), *table.every_row)
    warn_of_stretches(model, table)
    warn_of_states_on_arrival(model, table)
    model = with_fields(model, lifetimes=with_breaks(lifetimes_of(model), table))
    # A new object, so that nothing compiled from the function as it was before is used again.
    return with_masking(model, table, partial(masking) if callable(masking) else masking)


def warn_of_stretches(model: Model, table: LifeData) -> None:
    """Without their ids, the stretches of a step-stress test pass for late entries, which give other numbers."""
    columns = [name for name in input_columns(model) if name in table.frame]
    if not columns or table.stretches is not None:
        return
    for name in (name for name in table.frame if name not in (*COLUMNS, *columns, table.by)):
        if _names_stretches(table, name, columns):
            warn(
                f"{table.source.name}: rows with the same {quoted(name)} follow on from each other under changing "
                "stress, and are taken for different systems. If they are stretches of one life, the results are "
                f"wrong: read the table with columns={{'id': {name!r}}}, or --column id={name}."
            )
            return


def _names_stretches(table: LifeData, name: Any, stresses: list[str]) -> bool:
    try:
        (ids, labels), has_failed = pd.factorize(table.frame[name]), table.status != RIGHT
    except TypeError:  # cells such as lists
        return False
    if not has_failed.sum() <= len(labels) < len(table):  # a system fails only once
        return False
    order = np.lexsort((has_failed, table.time, ids))
    before, after = (own[(np.diff(ids[order]) == 0) & (ids[order][1:] >= 0)] for own in (order[:-1], order[1:]))
    values = table.frame[stresses].to_numpy()
    changes = (values[before] != values[after]).any(1)
    if table.entry.any():
        return bool((table.entry[after] == table.time[before]).all() and changes.any())
    # With no entries to match, only many such pairs rule out labels that repeat by chance.
    is_chain = not has_failed[before].any() and (has_failed[after].any() or str(name).lower() in _NAMES_OF_IDS)
    return bool(is_chain and changes.sum() >= max(_FEW_CHANGES, len(labels) / 10))


def with_categories(model: Model, frame: pd.DataFrame, source: Source) -> Model:
    terms = {}
    for name, own in covariate_effects(model).items():
        found = expanded(list(own), frame, source)
        by_name = {name_of(term): value for term, value in own.items()}
        terms[name] = {term: by_name.get(name_of(term)) for term in found}
    return with_effects(model, terms) if terms else model


def typical_conditions(model: Model, table: LifeData, are_numbers: bool = False) -> dict[str, Any]:
    """The median of each covariate, and unless only numbers are wanted, the commonest level of each category."""
    found = {}
    for factor in (factor for term in covariate_terms(model) for factor in term):
        column = pd.Series(table.frame[factor.column])
        if factor.kind != "level":
            numbers = np.asarray(pd.to_numeric(column), float)
            found[factor.column] = float(np.quantile(numbers, 0.5, method="inverted_cdf", weights=table.count))
        elif not are_numbers:
            found.setdefault(factor.column, column.mode().tolist()[0])
    return found


def with_breaks(lifetimes: Any, table: LifeData) -> Any:
    is_open = lambda life: isinstance(life, PiecewiseExponential) and life.breaks is None  # noqa: E731
    return jax.tree.map(lambda life: _placed(life, table) if is_open(life) else life, lifetimes, is_leaf=is_open)


def _placed(life: PiecewiseExponential, table: LifeData) -> Lifetime:
    """At failures, so that the pieces have about the same number of them."""
    upper, pieces = table.window()[1], len(life.rates)
    has_failed = np.isfinite(upper) & (upper > ARRIVAL) & (table.count > 0)
    if not has_failed.any():
        return PiecewiseExponential([])
    ages, shares = upper[has_failed], np.arange(1, pieces) / pieces
    breaks = np.unique(np.quantile(ages, shares, method="inverted_cdf", weights=table.count[has_failed]))
    return PiecewiseExponential(breaks[breaks < ages.max()].tolist())
