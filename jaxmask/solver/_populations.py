"""The populations of `Mixed` components: where their parameters are, and the order in which they are reported."""

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import Numbers, namespace, numpy_rules
from ..lifetimes import Lifetime, age_at_level, member_with, parameters, populations_of, unwrapped
from ._coordinates import Coordinates

_QUARTILES = np.log(-np.log([0.75, 0.5, 0.25]))  # as log H
_AT_ONCE = 256  # always as many, so that one program serves all
_SAME = 1e-9  # in a coordinate


class Populations(NamedTuple):
    """Those of one component. Places are among the model's parameters."""

    component: int
    families: tuple[Lifetime, ...]  # without values
    places: list[np.ndarray]  # by population
    shares: np.ndarray

    @property
    def everything(self) -> np.ndarray:
        return np.concatenate([*self.places, self.shares])

    def alike(self) -> Iterator[tuple[int, int]]:
        """The pairs of one family."""
        kinds = list(map(type, self.families))
        return ((i, j) for i, j in combinations(range(len(kinds)), 2) if kinds[i] is kinds[j])

    def share_of(self, population: int) -> tuple[int, int]:
        """The place of the share that decides on it, and whether it grows with that share (1) or falls (-1)."""
        return (self.shares[population], 1) if population < len(self.shares) else (self.shares[-1], -1)

    def log_quartiles(self, by_parameter: Numbers) -> list[Numbers]:
        """By population, [quartile, row], from coordinates by [row, parameter]."""
        return [_in_lanes(family, by_parameter[:, own]) for family, own in zip(self.families, self.places, strict=True)]


def mixed_components(coordinates: Coordinates) -> list[Populations]:
    """Those with anything to estimate."""
    found = []
    for j, life in enumerate(coordinates.lifetimes):
        if len(families := populations_of(unwrapped(life))) > 1:
            ends = np.cumsum([len(parameters(family)) for family in families])
            *places, later = np.split(np.flatnonzero(coordinates.component == j), ends)
            found.append(Populations(j, families, places, later[: len(families) - 1]))
    return [own for own in found if coordinates.is_free[coordinates.index[own.everything]].any()]


@numpy_rules()
def in_order(coordinates: Coordinates, x: Numbers, marks: Sequence[Hashable] | None = None) -> Numbers:
    """[row, coordinate], with the populations of each family by rising median.

    Two are exchanged only if all fixed values, ties and bounds still hold, and their parameters have equal `marks`. A
    share's mark must be empty. Otherwise the labels have a meaning of their own.
    """
    xp, mixed, index = namespace(x), mixed_components(coordinates), coordinates.index
    for own in mixed:
        followers = _followers(coordinates, own, mixed)
        medians = [quartiles[1] for quartiles in own.log_quartiles(x[:, index])]
        for i, j in own.alike():
            if marks is not None and not all(_is_marked_alike(each, i, j, marks) for each in (own, *followers)):
                continue
            by_parameter = list(x[:, index].T)
            for each in (own, *followers):
                _exchange(each, i, j, by_parameter)
            exchanged = xp.stack(by_parameter, 1)
            new = xp.where(coordinates.is_free, exchanged[:, coordinates.first], x)
            is_taken = (medians[i] > medians[j]) & (abs(new[:, index] - exchanged) < _SAME).all(1)
            if coordinates.has_bounds:
                is_taken &= (abs(coordinates.clipped(new) - new) < _SAME).all(1)
            x = xp.where(is_taken[:, None], new, x)
            pair = xp.stack([medians[i], medians[j]])
            medians[i], medians[j] = xp.where(is_taken, pair[::-1], pair)
    return x


def _followers(coordinates: Coordinates, own: Populations, mixed: list[Populations]) -> list[Populations]:
    """Components that are tied to each other take their order from the first of them."""
    index, label = coordinates.index, list(map(type, own.families))
    tied = [
        other
        for other in mixed
        if list(map(type, other.families)) == label and np.isin(index[other.everything], index[own.everything]).any()
    ]
    return tied[1:] if tied[0] is own else []


def _is_marked_alike(own: Populations, i: int, j: int, marks: Sequence[Hashable]) -> bool:
    pairs = zip(own.places[i], own.places[j], strict=True)
    return all(marks[one] == marks[other] for one, other in pairs) and not any(marks[place] for place in own.shares)


def _exchange(own: Populations, i: int, j: int, by_parameter: list[Numbers]) -> None:
    xp = namespace(by_parameter)
    for one, other in zip(own.places[i], own.places[j], strict=True):
        by_parameter[one], by_parameter[other] = by_parameter[other], by_parameter[one]
    log_shares, log_rest = [], 0.0
    for log_odds in (by_parameter[place] for place in own.shares):
        log_shares.append(log_rest - xp.logaddexp(0.0, -log_odds))
        log_rest = log_rest - xp.logaddexp(0.0, log_odds)
    log_shares.append(log_rest)
    log_shares[i], log_shares[j] = log_shares[j], log_shares[i]
    for number, place in enumerate(own.shares):
        by_parameter[place] = log_shares[number] - reduce(xp.logaddexp, log_shares[number + 1 :])


def _in_lanes(family: Lifetime, x: Numbers) -> Numbers:
    if namespace(x) is jnp:
        return _log_quartiles(family, x)
    padded = np.pad(x, ((0, _AT_ONCE - len(x) % _AT_ONCE), (0, 0)))
    return np.hstack([_log_quartiles(family, own) for own in padded.reshape(-1, _AT_ONCE, x.shape[1])])[:, : len(x)]


@jax.jit
@numpy_rules()
def _log_quartiles(family: Lifetime, x: Array) -> Array:
    member = member_with(family, (kind.at(x[:, i], jnp) for i, kind in enumerate(parameters(family).values())))
    return jnp.log(age_at_level(member, jnp.broadcast_to(_QUARTILES[:, None], (3, len(x)))))
