"""Units of temperature, and warnings where a column or a condition seems to be in another than its term takes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from jax.core import Tracer

from .._errors import quoted, warn
from ._formula import UNITS, Factor, Term

_ZERO_CELSIUS = 273.15
_COLDEST_TEST = 200.0  # in kelvin; colder ones are rare, and most tests are below this number in Celsius
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def in_kelvin(numbers: Any, unit: str) -> Any:
    if unit == "kelvin":
        return numbers
    return ((numbers - 32) / 1.8 if unit == "fahrenheit" else numbers) + _ZERO_CELSIUS


def unit_in_words(unit: str) -> str:
    return "kelvin" if unit == "kelvin" else f"degrees {(unit or 'celsius').capitalize()}"


def warn_of_units(terms: Sequence[Term], reference: Mapping[str, Any], frame: pd.DataFrame, place: str) -> None:
    """Of the columns of a table, and of the reference beside them."""
    for factor in _temperatures(terms):
        if not len(numbers := _numbers(frame.get(factor.column))):
            continue
        named, seeming = _unit_by_name(factor.column), _unit_by_values(numbers, factor.unit)
        if named and named != (factor.unit or "celsius") and (not factor.unit or seeming == named):
            _warn_of_column(factor, numbers, named, "its name suggests", place)
        elif seeming and not named:
            _warn_of_column(factor, numbers, seeming, "its values suggest", place)
        else:
            _warn_of_condition(factor, reference, "reference", numbers)


def warn_of_conditions(terms: Sequence[Term], conditions: Mapping[str, Any], argument: str, known: Any) -> None:
    """`known` holds, by column, temperatures that are taken to be in the right unit: the data, or the reference."""
    for factor in _temperatures(terms):
        _warn_of_condition(factor, conditions, argument, _numbers(known.get(factor.column)))


def _temperatures(terms: Sequence[Term]) -> list[Factor]:
    """One factor for each column. An Eyring offset never comes before its own term."""
    found: dict[str, Factor] = {}
    for factor in (factor for term in terms for factor in term if factor.is_temperature):
        found.setdefault(factor.column, factor)
    return list(found.values())


def _numbers(cells: Any) -> np.ndarray:
    """The distinct ones. Cells that are no numbers are refused elsewhere."""
    if cells is None or isinstance(cells, Tracer):
        return np.zeros(0)
    numbers = np.asarray(pd.to_numeric(pd.Series(pd.unique(np.ravel(cells))), errors="coerce"), float)
    return numbers[np.isfinite(numbers)]


def _unit_by_name(column: str) -> str | None:
    """As in temp_K, TempF, degC, TK or "T (°F)"."""
    words = [word.lower() for word in _WORDS.findall(column)]
    for unit in UNITS:
        is_spelt = unit in column.lower() or (unit == "celsius" and "centigrade" in words)
        if is_spelt or any(re.fullmatch(f"(t|temp|temperature)?(deg|degrees)?{unit[0]}", word) for word in words[-1:]):
            return unit
    return None


def _unit_by_values(numbers: np.ndarray, stated: str) -> str | None:
    """Another unit that these temperatures are likelier to be in."""
    if stated:
        return "celsius" if stated == "kelvin" and numbers.max() < _COLDEST_TEST else None

    def is_round(degrees: np.ndarray, step: float) -> bool:
        return np.allclose(degrees / step, np.round(degrees / step), rtol=0, atol=1e-6)

    # Tests are run at round degrees Celsius, which shows through a conversion.
    if len(numbers) > 1 and is_round((numbers - 32) / 1.8, 5) and not is_round(numbers, 5):
        return "fahrenheit"
    is_converted = numbers.min() > 0 and is_round(numbers - _ZERO_CELSIUS, 1)
    return "kelvin" if is_converted or (numbers.min() >= 230 and numbers.max() >= 290) else None


def _warn_of_column(factor: Factor, numbers: np.ndarray, likelier: str, reason: str, place: str) -> None:
    values = f"{numbers.min():g} to {numbers.max():g}" if len(numbers) > 1 else f"{numbers[0]:g}"
    confirm = "end the column's name with _K" if factor.unit else f"write {factor._replace(unit='celsius')}"
    warn(
        f"{place}: {factor} takes {quoted(factor.column)}, {values}, as {unit_in_words(factor.unit)}, but {reason} "
        f"{unit_in_words(likelier)}. If so, the results are wrong: write {factor._replace(unit=likelier)}. "
        f"If not, {confirm}."
    )


def _warn_of_condition(factor: Factor, conditions: Mapping[str, Any], argument: str, known: np.ndarray) -> None:
    for value in _numbers(conditions.get(factor.column)):
        if factor.unit == "kelvin":
            is_odd = value < _COLDEST_TEST and value < known.min(initial=np.inf) - 100
            likelier, meant = "celsius", in_kelvin(value, "celsius")
        else:
            is_vouched = bool(factor.unit or _unit_by_name(factor.column))
            is_far = value > known.max() + 50 if len(known) else not is_vouched
            is_odd = factor.unit != "fahrenheit" and value >= 273 and is_far
            likelier, meant = "kelvin", value - _ZERO_CELSIUS
        if is_odd:
            warn(
                f"{argument}: {factor.column} = {value:g} is taken as {unit_in_words(factor.unit)}, the unit of "
                f"{factor}, but looks like {unit_in_words(likelier)}. If it is, give {meant:g}."
            )
