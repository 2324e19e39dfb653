"""Distributions as text, such as Weibull(shape=1.2, scale=900). The text is parsed, never evaluated."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from .._errors import DataError, listed, quoted, suggestion
from ..lifetimes import (
    DeadOnArrival,
    Defective,
    Lifetime,
    Mixed,
    PiecewiseExponential,
    arguments_in,
    as_lifetime,
    parameters,
)
from ..model import Model
from ..simulation import Observation
from ..structure import component, parse, series

_LAW = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_SHARE = re.compile(r",\s*share\s*=([^,()]*)")


def law(text: Any) -> Lifetime:
    """A `fraction` makes it defective, and it may have a share `dead_on_arrival`.

    A piecewise one has `break1`, `rate1`, `rate2` and so on.
    """
    match = _LAW.fullmatch(text) if isinstance(text, str) else None
    example = "Write Weibull(shape=1.2, scale=900), or Weibull(mean=15, variance=8)."
    if match is None:
        raise DataError(f"{quoted(text)} is not a distribution with values. {example}")
    if share := {"defective": "fraction", "deadonarrival": "dead_on_arrival"}.get(match[1].lower()):
        raise DataError(f"{quoted(text)}: leave out {match[1]}, and write Weibull(shape=2, scale=9, {share}=0.3).")
    if match[1].lower() == "mixed":
        return _mixed(text, arguments_in(match[2]))
    blank, values, words = as_lifetime(match[1]), {}, match[2].split(",")
    declared = list(parameters(blank))
    if is_piecewise := isinstance(blank, PiecewiseExponential):
        pieces = max(sum("rate" in word for word in words), 1)
        declared = [
            f"{kind}{i}" for kind, count in (("break", pieces - 1), ("rate", pieces)) for i in range(1, count + 1)
        ]
    for word in words:
        name, _, number = (part.strip() for part in word.partition("="))
        try:
            value = float(number)
        except ValueError:
            raise DataError(f"{quoted(text)}: {quoted(word.strip())} is not a name and a number. {example}") from None
        if name not in (known := [*declared, "mean", "variance", "fraction", "dead_on_arrival"]) or name in values:
            raise DataError(f"{quoted(text)}: {quoted(name)} is unknown or repeated. {suggestion(name, known)}")
        values[name] = value
    fraction, dead = values.pop("fraction", None), values.pop("dead_on_arrival", None)
    if "mean" in values:
        found = blank.from_moments(**values)
    elif set(values) != set(declared):
        raise DataError(f"{quoted(text)} needs {listed(declared)}, or a mean and a variance. {example}")
    elif is_piecewise:
        numbers = [values[name] for name in declared]
        found = PiecewiseExponential(numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :])
    else:
        found = dataclasses.replace(blank, **values)
    found = found if fraction is None else Defective(found, fraction)
    return found if dead is None else DeadOnArrival(found, dead)


def _mixed(text: str, populations: list[str]) -> Mixed:
    shares = [_number(share) for own in populations for share in _SHARE.findall(own)]
    if len(populations) < 2 or len(shares) != len(populations) or text.lower().count("mixed") > 1:
        raise DataError(
            f"{quoted(text)} needs two or more distributions, each with a share as its last value. Write "
            "Mixed(Weibull(shape=1, scale=9, share=0.3), Weibull(shape=4, scale=90, share=0.7))."
        )
    return Mixed(*(law(_SHARE.sub("", own)) for own in populations), shares=shares)


def observation_from(settings: Mapping[str, Any]) -> Observation:
    return Observation(**{name: _setting(value) for name, value in settings.items()})


def _setting(value: Any) -> Any:
    """Text is a number, numbers between commas, or a distribution."""
    if isinstance(value, Mapping):
        return {_number(age): _number(amount) for age, amount in value.items()}
    if isinstance(value, list):
        return list(map(_number, value))
    if not isinstance(value, str) or not isinstance(number := _number(value), str):
        return _number(value)
    return _setting(number.split(",")) if "," in value and "(" not in value else law(value)


def _number(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def truth_from(system: str | None, laws: Mapping[str, Any]) -> Model:
    """The name "" stands for every component that has no distribution of its own."""
    lifetimes = {name: law(text) for name, text in laws.items()}
    named = [name for name in lifetimes if name] or ["unit"]
    structure = parse(system) if system is not None else series(*named) if named[1:] else component(named[0])
    default = dict.fromkeys(structure.components, lifetimes.pop("")) if "" in lifetimes else {}
    return Model(structure, default | lifetimes)
