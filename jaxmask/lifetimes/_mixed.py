"""A component whose units come from several populations."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise, permutations
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import Numbers, is_traced
from .._errors import DataError, quoted
from ._checks import Family, checked
from ._families import FAMILIES
from ._lifetime import Lifetime, brief, parameters
from ._parameters import Range, as_array
from ._special import fast_log, hazards_from_tail, log_failed, safe_exp, safe_log
from ._starting_values import StartingCurve
from ._wrappers import Compound

MOST_POPULATIONS = 5
_LOG_VAST = 100.0  # beside such an H, the log of a share is lost in rounding
_MOST_OF_SEVERAL_FAMILIES = 3  # more can follow each other in too many orders for the starts to try
# By the blend of a start: the earliest population's part of the failures, and the number of the order that it tries.
_BLENDS = np.array([0.0, 0.2, 0.5, 0.7, 0.9, 0.97, 0.99])
_EARLY_PARTS = np.array([0.08, 0.25, 0.5, 0.85, 0.4, 0.15, 0.7])
_TURNS = np.array([2, 6, 0, 4, 1, 5, 3])
_STEEPER = 1.5  # each population is narrower than the whole


class Mixed(Compound):
    """Each unit is of one of these `families`, with the chances `shares`, which add up to 1.

    The parameters are numbered by population: `shape1`, `scale1`, `shape2`, `scale2` and `share1`. With three or more,
    `share2_of_rest` is the second's share of the units that are not of the first, and so on.
    """

    _populations: tuple[Lifetime, ...]
    _shares_of_rest: tuple[Any, ...]

    def __init__(self, *families: Family, shares: Iterable[Any] | None = None) -> None:
        if any(isinstance(own, int | float | list | tuple) for own in families):
            raise DataError("Mixed takes one family after another, as in jm.Mixed(one, other, shares=[0.3, 0.7]).")
        if not 2 <= len(families) <= MOST_POPULATIONS:
            raise DataError(
                f"Mixed needs from 2 to {MOST_POPULATIONS} families, and has {len(families)}. "
                "Write jm.Mixed(jm.Weibull, jm.Weibull)."
            )
        self._populations = tuple(map(_population, families))
        if len(families) > _MOST_OF_SEVERAL_FAMILIES and len(set(map(type, self._populations))) > 1:
            raise DataError(f"Mixed takes over {_MOST_OF_SEVERAL_FAMILIES} populations only if all have one family.")
        self._shares_of_rest = (None,) * (len(families) - 1) if shares is None else _of_rest(shares, len(families))

    def __repr__(self) -> str:
        words = list(map(repr, self._populations))
        if all(isinstance(own, float | np.ndarray | Array) for own in self._shares_of_rest):
            words.append(f"shares=[{', '.join(brief(jnp.exp(own)) for own in self._log_shares())}]")
        return f"Mixed({', '.join(words)})"

    @classmethod
    def from_moments(cls, mean: float, variance: float | None = None, **others: float) -> Any:
        raise DataError("moments do not fix a Mixed. Give them to each family inside it.")

    @property
    def _smooth_at_zero(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return tuple(f"{name}{i}" for i, own in enumerate(self._populations, 1) for name in own._smooth_at_zero)

    def _ranges(self) -> dict[str, Range]:
        numbered = enumerate(map(parameters, self._populations), 1)
        shares = ["share1", *(f"share{i}_of_rest" for i in range(2, len(self._populations)))]
        own = {f"{name}{i}": kind for i, declared in numbered for name, kind in declared.items()}
        return own | dict.fromkeys(shares, Range.SHARE)

    def _label(self) -> str:
        return f"Mixed({', '.join(own._label() for own in self._populations)})"

    def _parts(self) -> tuple[Lifetime, ...]:
        return self._populations

    def _powers(self) -> tuple[float, ...]:
        own = (power for population in self._populations for power in population._powers() or ())
        return *own, *[0] * len(self._shares_of_rest)

    def _log_shares(self) -> list[Array]:
        found, log_rest = [], jnp.zeros(())
        for share in self._shares_of_rest:
            found.append(log_rest + safe_log(share))
            log_rest = log_rest + safe_log(1 - share)
        return [*found, log_rest]

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulatives, log_hazards = zip(*(own._log_hazards(age, log_age) for own in self._populations), strict=True)
        pairs = list(zip(self._log_shares(), log_cumulatives, strict=True))
        failed, _ = _sum_and_parts([share + log_failed(own) for share, own in pairs])
        # Where every H would overflow, only the least still counts, and all are taken in a larger unit.
        log_unit = jnp.maximum(reduce(jnp.minimum, log_cumulatives) - _LOG_VAST, 0.0)
        working, survivors = _sum_and_parts([share - safe_exp(own - log_unit) for share, own in pairs])
        is_late = failed > math.log(0.5)
        log_cumulative, _ = hazards_from_tail(jnp.where(is_late, working, failed), is_late, jnp.zeros(()))
        # The survivors' mean hazard. As the density over R it would cancel in the upper tail.
        log_hazard, _ = _sum_and_parts([part + own for part, own in zip(survivors, log_hazards, strict=True)])
        return log_cumulative + log_unit, log_hazard

    def _orders(self) -> np.ndarray:
        """By [order, population], its rank in age. Fixed values can set one family's apart, so they have two."""
        kinds, ranks = list(map(type, self._populations)), range(len(self._populations))
        distinct = {}
        for order in permutations(ranks):
            distinct.setdefault(tuple(kinds[order.index(rank)] for rank in ranks), order)
        return np.array(list(distinct.values()) if len(distinct) > 1 else [ranks, ranks[::-1]])

    def _start(self, curve: StartingCurve) -> tuple[Numbers, ...]:
        """The failures are cut by age into one slice for each population. The latest also has all the survivors."""
        xp, count = curve.xp, len(self._populations)
        level = xp.exp(xp.clip(curve.log_level, -100, 1))
        failed = -xp.expm1(-level * (1 + level))  # about the share that has failed by the end of the data
        nearest = abs(curve.blend[:, None] - _BLENDS[None]).argmin(1)
        skew = -xp.log2(xp.asarray(_EARLY_PARTS)[nearest])
        cuts = [failed * (i / count) ** skew for i in range(count + 1)]
        shares = [end - start for start, end in pairwise([*cuts[:-1], 1.0])]
        slices = []
        for (start, end), share in zip(pairwise(cuts), shares, strict=True):
            log_age = curve.log_age + (xp.log(-xp.log1p(-(start + end) / 2)) - xp.log(level)) / curve.slope
            slices.append(xp.stack([log_age, xp.log(-xp.log1p(-(end - start) / (2 * share))), share]))
        orders = self._orders()
        own_slice = xp.asarray(orders[_TURNS % len(orders)])[nearest].T
        slices = xp.take_along_axis(xp.stack(slices), own_slice[:, None], 0)

        values = []
        for i, population in enumerate(self._populations):
            names = {f"{name}{i + 1}": name for name in parameters(population)}
            fixed = {names[name]: value for name, value in curve.fixed.items() if name in names}
            own = curve._replace(log_age=slices[i, 0], log_level=slices[i, 1], slope=_STEEPER * curve.slope)
            values.extend(population._start(own._replace(fixed=fixed)))
        return *values, *(slices[i, 2] / slices[i:, 2].sum(0) for i in range(count - 1))


def _population(family: Family) -> Lifetime:
    life = checked(family)
    if type(life) not in FAMILIES or life._threshold_name:
        raise DataError(
            f"Mixed cannot hold {life._label()}. Give built-in families with no threshold, breaks or family inside. "
            "For units that never fail, write Defective(Mixed(...))."
        )
    return life


def _of_rest(shares: Any, count: int) -> tuple[Array, ...]:
    """Each share but the last, over itself and the later ones. These may take any values from 0 to 1 together."""
    is_listed = isinstance(shares, Iterable) and not isinstance(shares, str) and getattr(shares, "ndim", 1) > 0
    given = [as_array(own) for own in shares] if is_listed else []
    is_valid = len(given) == count and all(own is not None for own in given)
    if is_valid and not is_traced(given):
        numbers = np.array(np.broadcast_arrays(*given))
        is_valid = (numbers > 0).all() and np.allclose(numbers.sum(0), 1, 0, 1e-5)
    if not is_valid:
        raise DataError(
            f"Mixed cannot have the shares {quoted(shares)}. Give a list of {count} numbers above 0 that add up to 1."
        )
    with jax.numpy_rank_promotion("allow"):
        return tuple(given[i] / sum(given[i:]) for i in range(count - 1))


def _sum_and_parts(logs: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The log of the sum, and of each one's part in it. The largest drops out exactly, and so do its derivatives."""
    top = reduce(lambda one, other: jnp.where(one > other, one, other), logs)
    log_total = fast_log(reduce(jnp.add, [jnp.exp(own - top) for own in logs]))
    return top + log_total, [(own - top) - log_total for own in logs]
