"""From the columns of a table to the values of covariate terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, product
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax.core import Tracer

from .._arrays import namespace
from .._errors import DataError, listed, quoted, suggestion
from ..lifetimes import Steps
from ..table import Source
from ._formula import Factor, Term
from ._stress import StressProfile, changing_in, conditions_by_step, has_profile, require_steady_shape
from ._temperature import in_kelvin, unit_in_words, warn_of_units

_KELVIN_PER_ELECTRONVOLT = 11604.518

Columns = Mapping[str, Any]  # by name, [row]: numbers, or codes into the column's levels
Levels = Mapping[str, tuple[str, ...]]


class Arguments(Source):
    """Conditions that were given as an argument have no rows to name."""

    def place(self, row: int) -> str:
        return self.name


def one_row(conditions: Any, argument: str, columns: Sequence[str], may_be_traced: bool = False) -> pd.DataFrame:
    """Of the conditions that are not traced."""
    if not isinstance(conditions, Mapping) or any(np.ndim(value) for value in conditions.values()):
        raise DataError(
            f'{argument} cannot be {quoted(conditions)}. Give one value for each column, as in {{"celsius": 10}}.'
        )
    check_known(conditions, argument, columns)
    row = {}
    for name, value in conditions.items():
        if isinstance(value, StressProfile | Mapping):
            raise DataError(
                f"{argument}: {quoted(name)} takes one value here. Stress that changes is for the at= of predictions "
                "and simulations, as in jm.StressProfile({0: 10, 100: 20})."
            )
        if not isinstance(value, Tracer):
            row[name] = [value.item() if isinstance(value, jax.Array | np.ndarray) else value]
        elif not may_be_traced:
            raise DataError(
                f"{argument}: {quoted(name)} is traced by JAX. Give a number. Only the predictions of a Model, such "
                "as fit.model.reliability(t, at=...), take traced conditions."
            )
    return pd.DataFrame(row, index=pd.RangeIndex(1))


def check_known(names: Any, argument: str, columns: Sequence[str]) -> None:
    for name in (name for name in names if name not in columns):
        way_out = suggestion(name, columns) if columns else "The model has none."
        raise DataError(f"{argument}: {quoted(name)} is not a covariate of the model. {way_out}")


def _cells(frame: pd.DataFrame, name: str, source: Source) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Each row's code, and by code the text and the number, which is NaN where the text is none."""
    if name not in frame:
        way_out = "Give its value." if isinstance(source, Arguments) else suggestion(name, map(str, frame.columns))
        raise DataError(f"{source.name}: the covariate {quoted(name)} is missing. {way_out}")
    column = frame[name]
    codes, cells = pd.factorize(column.map(str, na_action="ignore") if column.dtype == object else column)
    numbers = np.asarray(pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce"), float)
    is_text = column.dtype.kind != "f"
    texts = [str(cell).strip() if is_text else repr(float(cell)).removesuffix(".0") for cell in cells]
    is_given = np.array([*map(bool, texts), False])[codes]
    source.require(is_given, lambda _: f"the covariate {quoted(name)} is blank. Give its value.")
    return codes, texts, numbers


def covariate_columns(terms: Sequence[Term], frame: pd.DataFrame, source: Source) -> tuple[Columns, Levels]:
    """The checked columns that the terms need: numbers, or for a category codes into its levels."""
    columns, levels = {}, {}
    for name, factors in _factors_by_column(terms).items():
        codes, texts, numbers = _cells(frame, name, source)
        for factor in factors:
            for is_good, problem in _requirements(factor, texts, numbers):
                source.require(is_good[codes], partial(_fault, name, texts, codes, problem))
        if categories := [factor for factor in factors if factor.kind == "level"]:
            # The fitted levels come first, so that tables with other rows have the same codes.
            known = [level for factor in categories for level in factor.levels or [factor.level]]
            levels[name] = tuple(dict.fromkeys([*known, *sorted(texts)]))
            columns[name] = pd.Index(levels[name]).get_indexer(pd.Index(texts)).astype(np.int32)[codes]
        else:
            columns[name] = numbers[codes]
    return columns, levels


def _factors_by_column(terms: Sequence[Term]) -> dict[str, list[Factor]]:
    found: dict[str, list[Factor]] = {}
    for factor in dict.fromkeys(factor for term in terms for factor in term):
        found.setdefault(factor.column, []).append(factor)
    return found


def _requirements(factor: Factor, texts: list[str], numbers: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    """Which cells the factor can take, and what is wrong with the others."""
    if factor.kind == "level":
        if factor.levels:
            yield np.isin(texts, factor.levels), f"was not fitted. Use {listed(factor.levels, 'or')}."
        return
    yield np.isfinite(numbers), f"is not a number. Correct it, or write category({factor.column})."
    if factor.kind == "log":
        yield numbers > 0, "has no logarithm. Give a value above 0, or use the column without log."
    if factor.is_temperature:
        yield in_kelvin(numbers, factor.unit) > 0, f"is not above absolute zero. Give {unit_in_words(factor.unit)}."


def _fault(name: str, texts: list[str], codes: np.ndarray, problem: str, row: int) -> str:
    return f"{name} {quoted(texts[codes[row]])} {problem}"


def term_values_of(terms: Sequence[Term], reference: Mapping[str, Any], columns: Columns, levels: Levels) -> Any:
    """[term, row], less each term's value at the reference. A column that has no reference counts from 0.

    The columns may be traced, and a value out of range then gives NaN. NumPy arrays give a NumPy array.
    """
    xp = namespace(*columns.values())
    factors = dict.fromkeys(factor for term in terms for factor in term)
    values = {factor: _factor_values(factor, columns, levels, xp) for factor in factors}
    referred = [factor for factor in factors if factor.column in reference]
    origin = covariate_columns([tuple(referred)], pd.DataFrame([reference]), Arguments("reference"))
    at_origin = dict.fromkeys(factors, 0.0) | {factor: _factor_values(factor, *origin, np)[0] for factor in referred}
    return xp.stack([math.prod(values[f] for f in term) - math.prod(at_origin[f] for f in term) for term in terms])


def _factor_values(factor: Factor, columns: Columns, levels: Levels, xp: Any) -> Any:
    column = columns[factor.column]
    if factor.kind == "level":
        return xp.asarray(np.array(levels[factor.column]) == factor.level, float)[column]
    if factor.column in levels:  # another term takes these numbers as a category
        column = xp.asarray(np.asarray(pd.to_numeric(pd.Series(levels[factor.column]), errors="coerce"), float))[column]
    numbers = xp.asarray(column, float)
    if factor.kind == "log":
        return xp.log(numbers)
    if factor.is_temperature:
        kelvin = in_kelvin(numbers, factor.unit)
        kelvin = xp.where(kelvin > 0, kelvin, np.nan)
        return -xp.log(kelvin) if factor.kind == "kelvin" else _KELVIN_PER_ELECTRONVOLT / kelvin
    return numbers


def term_values(terms: Sequence[Term], reference: Mapping[str, Any], frame: pd.DataFrame, source: Source) -> np.ndarray:
    columns, levels = covariate_columns(terms, frame, source)
    warn_of_units(terms, reference, frame, source.name)
    return term_values_of(terms, reference, columns, levels)


def term_values_at(terms: Sequence[Term], reference: Mapping[str, Any], conditions: Any, argument: str) -> Any:
    """[term], under conditions whose numbers may be traced; or `Steps`, if they hold a profile."""
    if isinstance(conditions, Mapping) and has_profile(conditions):
        starts, each = conditions_by_step(conditions)
        require_steady_shape(terms, changing_in(conditions), argument)
        values = [term_values_at(terms, reference, own, argument) for own in each]
        return Steps(namespace(values).concatenate(values), starts) if starts[1:] else values[0]
    factors = _factors_by_column(terms)
    frame = one_row(conditions, argument, list(factors), may_be_traced=True)
    traced = {name: value[None] for name, value in conditions.items() if isinstance(value, Tracer)}
    for name in (name for name in traced if any(factor.kind == "level" for factor in factors[name])):
        raise DataError(f"{argument}: {quoted(name)} is a category, so it cannot be traced. Give its level as it is.")
    concrete = [tuple(own) for name, own in factors.items() if name not in traced]
    columns, levels = covariate_columns(concrete, frame, Arguments(argument))
    return term_values_of(terms, reference, {**columns, **traced}, levels)[:, 0] if terms else np.zeros(0)


def expanded(terms: Sequence[Term], frame: pd.DataFrame, source: Source) -> list[Term]:
    """With each category as one term for every level but the first. A column with no number in it is a category."""

    def options(factor: Factor, term: Term) -> list[Factor]:
        if factor.kind not in ("", "category", "level") or factor.levels:
            return [factor]
        _, texts, numbers = _cells(frame, factor.column, source)
        if not factor.kind and not np.isnan(numbers).all():
            return [factor]
        order = np.argsort(texts if np.isnan(numbers).any() else numbers, kind="stable")
        levels = tuple(dict.fromkeys(texts[i] for i in order))
        if factor.kind == "level":
            if factor.level not in levels:
                raise DataError(f"{source.name}: no row has {factor}. {suggestion(factor.level, levels)}")
            return [factor._replace(levels=levels)]
        if len(levels) == 1:
            raise DataError(f"{source.name}: the covariate {quoted(factor.column)} is constant. Leave it out.")
        # In a product the first level needs a term of its own, unless the rest of the product is there to serve it.
        rest = sorted(own for own in term if own != factor)
        is_served = not rest or rest in map(sorted, terms)
        return [Factor("level", factor.column, level, levels, on=factor.on) for level in levels[is_served:][:100]]

    return [own for term in terms for own in islice(product(*(options(factor, term) for factor in term)), 100)]
