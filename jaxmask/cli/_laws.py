"""Distributions as text, such as Weibull(shape=1.2, scale=900). The text is parsed, never evaluated."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from .._errors import DataError, listed, quoted, suggestion
from ..lifetimes import Lifetime, parameters
from ..likelihood import Model
from ..structure import component, parse, series

_LAW = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)


def law(text: Any) -> Lifetime:
    match = _LAW.fullmatch(text) if isinstance(text, str) else None
    example = "Write Weibull(shape=1.2, scale=900), or Weibull(mean=15, variance=8)."
    if match is None:
        raise DataError(f"{quoted(text)} is not a distribution with values. {example}")
    blank, values = Model("unit", match[1]).lifetimes["unit"], {}
    declared = list(parameters(blank))
    for word in match[2].split(","):
        name, _, number = (part.strip() for part in word.partition("="))
        try:
            value = float(number)
        except ValueError:
            raise DataError(f"{quoted(text)}: {quoted(word.strip())} is not a name and a number. {example}") from None
        if name not in (known := [*declared, "mean", "variance"]) or name in values:
            raise DataError(f"{quoted(text)}: {quoted(name)} is unknown or repeated. {suggestion(name, known)}")
        values[name] = value
    if "mean" in values:
        return blank.from_moments(**values)
    if set(values) != set(declared):
        raise DataError(f"{quoted(text)} needs {listed(declared)}, or a mean and a variance. {example}")
    return dataclasses.replace(blank, **values)


def age_or_law(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return law(value)


def truth_from(system: str | None, laws: Mapping[str, Any]) -> Model:
    """The name "" stands for every component that has no distribution of its own."""
    lifetimes = {name: law(text) for name, text in laws.items()}
    named = [name for name in lifetimes if name] or ["unit"]
    structure = parse(system) if system is not None else series(*named) if named[1:] else component(named[0])
    default = dict.fromkeys(structure.components, lifetimes.pop("")) if "" in lifetimes else {}
    return Model(structure, default | lifetimes)
