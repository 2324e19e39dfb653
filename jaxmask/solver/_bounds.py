"""A user's bounds on parameters: their checks, and the box that they set on the coordinates.

A box is [..., lower or upper, coordinate]. None stands for no bounds, and leaves every program as it is without them.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Numbers, is_traced, namespace
from .._errors import DataError, quoted
from ..lifetimes import Range
from ..model import Model, covariate_effects

Bounds = Mapping[str, Sequence[float | None]]

_EXAMPLE = 'bounds={"A.shape": (1, None)}'
_LEAST_PUSH = 1e-6


def check_bounds(bounds: Any) -> dict[str, tuple[float, float]]:
    """With infinity for no bound."""
    if not isinstance(bounds, Mapping | None):
        raise DataError(f"bounds is a {type(bounds).__name__}. Give a dict, as in {_EXAMPLE}.")
    return {name: _pair(name, given) for name, given in (bounds or {}).items()}


def _pair(name: str, given: Any) -> tuple[float, float]:
    if is_traced(given):
        raise DataError(f"bounds: those of {name} are traced. Give plain numbers, as in {_EXAMPLE}.")
    pair = given.tolist() if hasattr(given, "tolist") else given
    pair = [own.tolist() if hasattr(own, "tolist") else own for own in pair] if isinstance(pair, list | tuple) else []
    if len(pair) != 2 or not all(own is None or (isinstance(own, Real) and not math.isnan(own)) for own in pair):
        raise DataError(
            f"bounds: {name} cannot have {quoted(given)}. Give a lower and an upper bound, with None for no bound, "
            f"as in {_EXAMPLE}."
        )
    return float(-math.inf if pair[0] is None else pair[0]), float(math.inf if pair[1] is None else pair[1])


def require_one_shape(model: Model, name: str) -> None:
    effects = covariate_effects(model)
    if name in {f"{part}.{term[0].on}" for part, terms in effects.items() for term in terms if term[0].on}:
        raise DataError(
            f"bounds: {name} has covariates, so a bound would hold only at the reference conditions, and not for the "
            "other systems. Fit the groups apart with that bound, by fit_many or --by."
        )


def narrowed(name: str, limits: np.ndarray, pair: tuple[float, float], kind: Range) -> np.ndarray:
    """What is left of a coordinate's lower and upper limit. Tied parameters each narrow the same ones."""
    low, high = max(limits[0], pair[0]), min(limits[1], pair[1])
    if low < high:
        return np.array([low, high])
    if pair[0] >= pair[1]:
        why = "Give the lower bound first. To hold it at one value, use fixed."
    elif pair[0] >= kind.ends[1] or pair[1] <= kind.ends[0]:
        why = f"It is {kind.value}."
    else:
        why = f"It is tied to a parameter that lies between {limits[0]:g} and {limits[1]:g}."
    raise DataError(f"bounds: {name} has no room between {pair[0]:g} and {pair[1]:g}. {why}")


def is_pressed(side: Numbers, gradient: Numbers, information: Numbers, step: Numbers, xp: Any) -> Numbers:
    """Flags the coordinates that a bound holds back, even after the others' step. Runs are the last axis.

    `side` is -1 on a lower bound, 1 on an upper one, and 0 inside. A ridge that merely ends at a bound has no push.
    """
    push = side * (gradient - (information * step[None]).sum(1))
    return (side * gradient > 0) & (push > _LEAST_PUSH * (1 + xp.sqrt(abs(information.diagonal(0, 0, 1).T))))


def side_of(x: Numbers, low: Numbers, high: Numbers) -> Numbers:
    xp = namespace(x, low)
    return xp.where(x >= high, 1.0, xp.where(x <= low, -1.0, 0.0))


def within(x: Numbers, step: Numbers, low: Numbers, high: Numbers, xp: Any) -> Numbers:
    """The place after a step that ends at the first bound in its way, so that it keeps its direction.

    Runs are the last axis. A coordinate that is on a bound already stays there, and one beyond it comes back.
    """
    room = xp.where(step > 0, high - x, x - low)
    is_cut = (room > 0) & (room < abs(step))
    share = xp.where(is_cut, room / xp.where(is_cut, abs(step), 1.0), 1.0).min(0)
    is_reached = is_cut & (room <= share[None] * abs(step) * (1 + 1e-9))
    return xp.where(is_reached, xp.where(step > 0, high, low), xp.clip(x + share[None] * step, low, high))
