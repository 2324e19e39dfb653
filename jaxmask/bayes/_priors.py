"""Priors as a user states them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

from .._errors import DataError, quoted


def _numbers(what: str, given: Any) -> tuple[float, ...]:
    try:
        found = tuple(map(float, given)) if not isinstance(given, str) else ()
    except (TypeError, ValueError):
        found = ()
    if not found or not all(map(math.isfinite, found)):
        raise DataError(f"{what} cannot be {quoted(given)}. Give finite numbers.")
    return found


def check_priors(priors: Any) -> Mapping[str, Any]:
    if not isinstance(priors, Mapping | None):
        raise DataError(f'priors is a {type(priors).__name__}. Give a dict, as in {{"A.shape": jm.RangePrior(2, 4)}}.')
    return dict(priors or {})


@dataclass(frozen=True, init=False)
class StepPrior:
    """Each of `probabilities` is spread evenly between two neighbouring `edges`: Lin et al., section 2.2."""

    edges: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(self, edges: Iterable[float], probabilities: Iterable[float]) -> None:
        edges, probabilities = _numbers("the edges of a StepPrior", edges), _numbers("its probabilities", probabilities)
        if len(edges) != len(probabilities) + 1 or any(a >= b for a, b in pairwise(edges)):
            raise DataError(
                f"a StepPrior cannot have the edges {edges}. Give rising ones, one more than probabilities."
            )
        if min(probabilities) <= 0 or abs(sum(probabilities) - 1) > 1e-9:
            raise DataError(
                f"a StepPrior cannot have the probabilities {probabilities}. Give ones above 0 that sum to 1."
            )
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "probabilities", probabilities)


@dataclass(frozen=True)
class RangePrior:
    """`RangePrior(2, 4, 0.9)` is "90% sure that it lies between 2 and 4", and as likely below as above.

    It is normal in the log of a positive quantity, in the logit of a share, and otherwise in the quantity itself.
    """

    lower: float
    upper: float
    probability: float = 0.9

    def __post_init__(self) -> None:
        lower, upper, probability = _numbers("a RangePrior", (self.lower, self.upper, self.probability))
        if not all(isinstance(x, Real) for x in vars(self).values()) or lower >= upper or not 0 < probability < 1:
            raise DataError(f"{self} is not a range. Give the lower end, the upper end, and a share such as 0.9.")
