"""Populations that the data do not show.

The likelihood of a mixture has a regular maximum for nearly any sample, from one population too. So beyond being
regular, a population must not be a spike on a few failures, and must gain more than chance would.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .._arrays import Numbers, namespace, numpy_rules
from ._coordinates import Coordinates
from ._newton import Progress, Run
from ._populations import Populations, mixed_components
from ._roles import Role

# A spread is the log of the ratio of the quartiles. For a Weibull it is 1.57 / shape.
_NARROW, _NARROWER = 0.3, 0.2  # a spread, and its ratio to the widest of the component's
_NEEDLE = 1e-3  # both, for a spike on any number of failures, as on tied ages
_FEW_FAILURES, _NO_FAILURES = 5.0, 0.1
# The log odds against a population that is left out. Under right truncation the others can become very rare too.
_ABSENT = 250.0
_COINCIDING = 1e-3  # in each coordinate
_CHANCE = 0.05


@numpy_rules()
def spikes_of_populations(coordinates: Coordinates, run: Run) -> Numbers:
    """[run, coordinate] flags of the populations that have narrowed onto a few failures."""
    xp, index, x = namespace(run), coordinates.index, run.progress.x
    found = xp.zeros(x.shape, bool)
    for own in mixed_components(coordinates):
        spreads = [upper - lower for lower, _, upper in own.log_quartiles(x[:, index])]
        widest = reduce(xp.fmax, spreads)
        for i, spread in enumerate(spreads):
            if not coordinates.is_free[index[own.places[i]]].all():
                continue
            place, sign = own.share_of(i)
            # The information on the log odds of a small, distinct population is the number of its failures.
            failures = run.point.information[:, index[place], index[place]]
            is_few = (sign * x[:, index[place]] < 0) & (failures > _NO_FAILURES) & (failures < _FEW_FAILURES)
            is_narrow = spread < xp.minimum(_NARROW, _NARROWER * widest)
            is_spike = (is_narrow & is_few) | (spread < _NEEDLE * xp.minimum(1, widest))
            found = found | (is_spike[:, None] & _flags(coordinates, own.places[i]))
    return found


class Omission(NamedTuple):
    """The model without one population."""

    component: int
    share: np.ndarray  # flags the coordinate that leaves it out
    log_odds: float  # the value at which it does
    idle: np.ndarray  # flags the coordinates that are the population's alone
    chance_gain: float  # in log-likelihood: what the population rarely gains if it does not exist


def omissions_of(coordinates: Coordinates) -> list[Omission]:
    """Of each population with values to estimate that can lose its share, or coincide with another."""
    found, is_free = [], coordinates.is_free[coordinates.index]
    for own in mixed_components(coordinates):
        for i, places in enumerate(own.places):
            place, sign = own.share_of(i)
            others = _flags(coordinates, np.setdiff1d(own.everything, places))
            idle = _flags(coordinates, places) & ~others & coordinates.is_free
            can_coincide = is_free[places].all() and any(i in pair for pair in own.alike())
            if idle.any() and (is_free[place] or can_coincide):
                # Without it its values mean nothing, so the usual theory fails. Twice the freedom comes close.
                gain = float(chdtri(2 * (idle.sum() + is_free[place]), _CHANCE)) / 2
                found.append(Omission(own.component, _flags(coordinates, place), -sign * _ABSENT, idle, gain))
    return found


def start_without(omissions: list[Omission], number: Numbers, x: Numbers) -> Progress:
    """For runs that each take the omission of that number."""
    xp = namespace(x)
    _, share, log_odds, idle, _ = (xp.asarray(np.array(own))[number] for own in zip(*omissions, strict=True))
    return Progress.at(xp.where(share, log_odds[:, None], x), share | idle)


def with_spurious_populations(coordinates: Coordinates, run: Run, role: Numbers, without: Numbers) -> Numbers:
    """The roles by [set, coordinate]. `without` is the highest log-likelihood by [set, omission]."""
    if not (mixed := mixed_components(coordinates)):
        return role
    xp, spikes = namespace(run), spikes_of_populations(coordinates, run)
    is_ridge = xp.zeros(role.shape, bool)
    for own in mixed:
        is_in_doubt = _coincide(coordinates, own, run.progress.x)
        is_in_doubt |= run.is_finished & (role[:, coordinates.index[own.shares]] == Role.FALLS).any(1)
        for number, omission in enumerate(omissions_of(coordinates)):
            if omission.component == own.component:
                is_in_doubt |= run.point.value - without[:, number] < omission.chance_gain
        is_lost = coordinates.owners[:, own.component] & (role > Role.AT_ZERO)
        is_ridge |= is_in_doubt[:, None] & (_flags(coordinates, own.everything) | is_lost)
    spikes &= ~is_ridge
    # A spike takes its failures from the other components too.
    role = xp.where(spikes, Role.AT_SPIKE, xp.where(spikes.any(1, keepdims=True), Role.DRAGGED, role))
    return xp.where(coordinates.is_free, xp.where(is_ridge, Role.ON_RIDGE, role), Role.FIXED)


def unseparated(coordinates: Coordinates, role: np.ndarray) -> np.ndarray:
    """From the roles by [..., parameter], flags those of populations that the data do not tell apart."""
    found = np.zeros(role.shape, bool)
    for own in mixed_components(coordinates):
        free = own.everything[coordinates.is_free[coordinates.index[own.everything]]]
        found[..., free] = (role[..., free] == Role.ON_RIDGE).all(-1, keepdims=True)
    return found


def _coincide(coordinates: Coordinates, own: Populations, x: Numbers) -> Numbers:
    found, by_parameter = namespace(x).zeros(len(x), bool), x[:, coordinates.index]
    for i, j in own.alike():
        found |= abs(by_parameter[:, own.places[i]] - by_parameter[:, own.places[j]]).max(1) < _COINCIDING
    return found


def _flags(coordinates: Coordinates, places: np.ndarray | int) -> np.ndarray:
    """Of the coordinates of these parameters."""
    return np.isin(np.arange(len(coordinates)), coordinates.index[places])
