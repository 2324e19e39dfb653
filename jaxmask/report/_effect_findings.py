"""What covariates do to life: each law's coefficient in its own terms, and the acceleration of a test."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import listed, quoted
from ..model import Factor, covariate_effects, name_of
from ._axes import in_words
from ._numbers import with_bounds
from ._subject import MOST_NAMED, Subject


def effects(subject: Subject) -> Iterator[str]:
    """Of the terms that can be read alone. A column in several terms, or on the shape, is left to the table."""
    said: dict[Factor, dict[str, list[str]]] = {}
    for name, terms in list(covariate_effects(subject.fit.model).items())[:MOST_NAMED]:
        uses = Counter(factor.column for term in terms for factor in term if factor.kind not in ("level", "kelvin"))
        in_products = {factor.column for term in terms if term[1:] or term[0].on for factor in term}
        for factor in (term[0] for term in terms if term[0].kind != "kelvin"):
            label = f"{name}.{name_of((factor,))}"
            if uses[factor.column] > 1 or factor.column in in_products or label not in subject.parameters.index:
                continue
            if math.isfinite((row := subject.parameters.loc[label])["estimate"]):
                # Tied components have one value, which is said once.
                said.setdefault(factor, {}).setdefault(_value(subject, factor, row), []).append(quoted(name))
    for factor, values in said.items():
        each = (value + f" for {listed(names)}" * (len(subject.names) > 1) for value, names in values.items())
        yield f"{_law(factor)} {'; '.join(each)}."


def _law(factor: Factor) -> str:
    if factor.is_temperature:
        return "The activation energy is"
    if factor.kind == "log":
        return f"Life varies as {factor.column} to the power"
    if factor.kind == "level":
        base = f", against {factor.levels[0]}" if factor.levels and factor.level != factor.levels[0] else ""
        return f"With {factor.column} {factor.level}{base}, life is multiplied by"
    return f"Each unit more of {factor.column} multiplies life by"


def _value(subject: Subject, factor: Factor, row: Any) -> str:
    if not factor.is_temperature and factor.kind != "log":
        with np.errstate(over="ignore"):
            row = dict(row) | {end: np.exp(float(row[end])) for end in ("estimate", "lower", "upper")}
    if math.isnan(row["lower"]) and math.isnan(row["upper"]):
        return f"taken as {row['estimate']:.4g}{' eV' * factor.is_temperature}"
    return with_bounds(row, subject.request, "eV" * factor.is_temperature)


def acceleration(subject: Subject) -> Iterator[str]:
    """From the tested conditions at which life is shortest."""
    if not (tests := [own for own in subject.accelerations if own[1]["estimate"].max() > 1]):
        return
    harshest, rows = max(tests, key=lambda own: own[1]["estimate"].max())
    each = [
        with_bounds(row, subject.request) + f" for {quoted(name)}" * (len(subject.names) > 1)
        for name, row in rows.iloc[:MOST_NAMED].iterrows()
    ]
    yield (
        f"The acceleration factor, or how many times longer life is at {in_words(subject.at)} than at "
        f"{in_words(harshest)}, is {'; '.join(each)}."
    )
