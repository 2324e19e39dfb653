"""The leading term of the bias of a maximum, as in Cox and Snell (1968), from data that are simulated at it."""

from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules
from ..lifetimes import threshold_parameter
from ._coordinates import Coordinates
from ._roles import Role
from ._status import Solution

_STEP = 1e-5
# The term is 1 / r of a rate with r failures, whose mean needs two; and 0.69 and 0.46 of the Weibull shape of two and
# of three lives, whose mean needs three.
_LARGEST_SHARE = 0.6
_LEAST_SHAPE = 3.0  # up to here the third derivative by a threshold has no mean


class Correction(NamedTuple):
    """By [..., parameter]."""

    values: np.ndarray
    is_uncorrected: np.ndarray  # it is estimated, but its mean does not exist, or the expansion says nothing of it
    missing: np.ndarray  # the share of simulated tables in which nothing could estimate it


def cumulant_places(x: Numbers) -> Numbers:
    """[1 + coordinate, coordinate]: x, and a small step from it along each coordinate."""
    return x[None] + _STEP * np.eye(len(x) + 1, len(x), -1)


@numpy_rules()
def cox_snell(
    score: Numbers, information: Numbers, mean_information: Numbers, is_estimated: Numbers
) -> tuple[Numbers, Numbers]:
    """The bias of each coordinate, and its variance.

    b_r = sum over s, t, u of V_rs V_tu (E[l_st l_u] + E[l_stu] / 2), where V inverts the expected information.
    `score` and `information` are by simulated table, at the maximum; `mean_information` is at `cumulant_places`.
    """
    xp, is_pair = namespace(score), is_estimated[:, None] & is_estimated
    score, information, mean_information = (
        xp.where(mask, own, 0.0)
        for mask, own in ((is_estimated, score), (is_pair, information), (is_pair, mean_information))
    )
    expected = mean_information[0]
    covariance = xp.linalg.inv(xp.where(is_pair, expected, np.eye(len(is_estimated)))) * is_pair
    with_score = -xp.einsum("rst,rt->s", information - expected, score @ covariance) / (len(score) - 1)
    third = -xp.einsum("stu,tu->s", (mean_information[1:] - expected) / _STEP, covariance)
    return covariance @ xp.where(is_estimated, with_score + third / 2, 0.0), xp.diagonal(covariance)


@numpy_rules()
def corrected(coordinates: Coordinates, solution: Solution, bias: np.ndarray, variance: np.ndarray) -> Correction:
    """For [set, coordinate] arrays. It is the parameters themselves that lose their bias, and not their logs.

    With covariates they are taken at the centre, since a value far from the data has no mean worth the name.
    """
    x, role = coordinates.from_values(solution.values), solution.role[:, coordinates.first]
    is_regular = (solution.role <= Role.AT_ZERO).all(1) & (solution.swaps < 0).all(1)
    is_regular &= ~_has_steep_threshold(coordinates, solution)
    new, is_usable = x.copy(), np.zeros(x.shape, bool)
    for i, kind in enumerate(coordinates.ranges):
        value, slope = kind.at(x[:, i]), kind.slope(x[:, i])
        second = (kind.slope(x[:, i] + 1e-4) - kind.slope(x[:, i] - 1e-4)) / 2e-4
        change = slope * bias[:, i] + second * variance[:, i] / 2
        room = np.minimum(value - kind.ends[0], kind.ends[1] - value)
        limit = np.where(np.isfinite(room), _LARGEST_SHARE * room, slope * np.sqrt(variance[:, i]))
        is_usable[:, i] = is_regular & (role[:, i] == Role.ESTIMATED) & (np.abs(change) < limit) & (variance[:, i] > 0)
        new[:, i] = np.where(is_usable[:, i], kind.coordinate(value - change), x[:, i])
    moves = (solution.role == Role.ESTIMATED) & is_usable.any(1, keepdims=True)
    is_uncorrected = (solution.role == Role.ESTIMATED) & ~is_usable[:, coordinates.index]
    return Correction(np.where(moves, coordinates.values(new), solution.values), is_uncorrected, np.zeros(moves.shape))


def _has_steep_threshold(coordinates: Coordinates, solution: Solution) -> np.ndarray:
    found = np.zeros(len(solution.values), bool)
    for j, life in enumerate(coordinates.lifetimes):
        own = {coordinates.names[i].rpartition(".")[2]: i for i in np.flatnonzero(coordinates.component == j)[::-1]}
        if name := threshold_parameter(life):
            is_estimated = solution.role[:, own[name]] == Role.ESTIMATED
            found |= is_estimated & (solution.values[:, own["shape"]] <= _LEAST_SHAPE)
    return found
