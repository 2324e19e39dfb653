"""Families in words, such as Weibull, Mixed(Weibull, Gamma) or Piecewise(100, 250). Parsed, never evaluated."""

import re
from collections.abc import Mapping

from .._errors import DataError, quoted
from ._checks import Family, checked
from ._dead_on_arrival import DeadOnArrival
from ._defective import Defective
from ._families import FAMILIES
from ._lifetime import Lifetime
from ._mixed import Mixed
from ._piecewise import PiecewiseExponential
from ._wrappers import Wrapper

_CALL = re.compile(
    r"\s*(deadonarrival|defective|mixed|piecewise(?:exponential)?)\s*(?:\((.{0,2000})\)\s*)?", re.IGNORECASE | re.DOTALL
)


def as_lifetime(family: Family, own: Mapping[str, Lifetime] | None = None) -> Lifetime:
    """`own` holds a user's families by name."""
    if not isinstance(family, str) or not (match := _CALL.fullmatch(family)):
        return own[family] if own and isinstance(family, str) and family in own else checked(family)
    inside = (match[2] or "").strip()
    if match[1].lower() == "deadonarrival":
        if not inside or "deadonarrival" in inside.lower():
            raise DataError(f"{quoted(family)} needs one family inside it, as in DeadOnArrival(Weibull).")
        return DeadOnArrival(as_lifetime(inside, own))
    if match[1].lower() == "defective":
        if not inside or inside.lower().startswith("defective"):
            raise DataError(f"{quoted(family)} needs one plain family inside it, as in Defective(Weibull).")
        return Defective(as_lifetime(inside, own))
    if match[1].lower() == "mixed":
        if len(words := arguments_in(inside)) < 2 or "mixed" in inside.lower():
            raise DataError(f"{quoted(family)} needs two or more plain families, as in Mixed(Weibull, Weibull).")
        return Mixed(*map(as_lifetime, words))
    try:
        if inside.lower().startswith("pieces"):
            breaks = int(inside.partition("=")[2])
        else:
            breaks = [float(age) for age in inside.split(",")] if inside else 4
    except ValueError:
        raise DataError(f"{quoted(family)} has no breaks. Write Piecewise(100, 250) or Piecewise(pieces=5).") from None
    return PiecewiseExponential(breaks)


def arguments_in(text: str) -> list[str]:
    """Cut at the commas that are outside any brackets."""
    return [word.strip() for word in re.split(r",(?![^(]*\))", text)]


def is_built_in(lifetime: Lifetime) -> bool:
    if isinstance(lifetime, Wrapper):
        return is_built_in(lifetime._base)
    return type(lifetime) in (*FAMILIES, PiecewiseExponential, Mixed)
