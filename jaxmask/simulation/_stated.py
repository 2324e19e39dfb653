"""A table's systems observed as the user states, in place of what the table suggests."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from .._errors import DataError, quoted
from ..lifetimes import Lifetime, age_at_level
from ..table import EXACT, FOUND_DOWN, RIGHT, LifeData
from ._inspections import Found
from ._observation import Mixture, Observation, given_settings, has_inspections, mixture_parts, mixture_shares
from ._readouts import CONTINUOUS, TOLERANCE


def as_mixture(observation: Any) -> Mixture | None:
    if not isinstance(observation, Observation | Mixture | None):
        raise DataError(f"observation cannot be {quoted(observation)}. Give one such as jm.Observation(stop_time=9).")
    return Mixture([(1.0, observation)]) if isinstance(observation, Observation) else observation


def conflicts(stated: Mixture, table: LifeData) -> list[str]:
    """What the table has, although the stated observation could not give it."""
    ways, is_present = mixture_parts(stated), table.count > 0
    status, (lower, upper) = table.status[is_present], (ages[is_present] for ages in table.window())
    if table.entry[is_present].any() and any(way.stop_after is not None for way in ways):
        raise DataError("stop_after cannot go with late entry, as the systems then share no clock. Use stop_time.")
    oldest, latest_end = np.where(status == RIGHT, lower, upper).max(), max(map(_latest_end, ways))
    can_end = any(given_settings(way).keys() - {"inspect_every", "entry"} for way in ways)
    is_inspected = [has_inspections(way) for way in ways]
    found = {
        f"an age of {oldest:g}, after the stated end at {latest_end:g}": oldest > latest_end * (1 + TOLERANCE),
        "survivors, although the stated observation never ends": (status == RIGHT).any() and not can_end,
        "exact ages, although all systems are stated to be inspected": (status == EXACT).any() and all(is_inspected),
        "failures in intervals, although no inspection is stated": (
            not np.isin(status, (EXACT, RIGHT)).all() and not any(is_inspected)
        ),
    }
    return [words for words, is_so in found.items() if is_so]


def _latest_end(way: Observation) -> float:
    ends = (way.stop_time, way.inspect_at, way.censoring)
    return min((float(end) for end in ends if end is not None and not isinstance(end, Lifetime)), default=np.inf)


def draw_ways(stated: Mixture, size: int, rng: np.random.Generator) -> np.ndarray:
    return np.searchsorted(np.cumsum(mixture_shares(stated))[:-1], rng.random(size), side="right")


def draw_entries_and_ends(
    stated: Mixture, way: np.ndarray, own_entry: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Where no entry is stated, each system keeps its own."""
    entry, end = own_entry.copy(), np.full(len(way), np.inf)
    for number, observation in enumerate(mixture_parts(stated)):
        own = np.flatnonzero(way == number)
        if observation.entry is not None:
            entry[own] = _ages(observation.entry, len(own), rng)
        for law in (observation.censoring, observation.inspect_at, observation.stop_time):
            if law is not None:
                end[own] = np.minimum(end[own], _ages(law, len(own), rng))
    return entry, end


def _ages(law: Any, size: int, rng: np.random.Generator) -> np.ndarray:
    if not isinstance(law, Lifetime):
        return np.full(size, float(law))
    padded = 1 << max(size - 1, 1023).bit_length()  # each length is compiled
    return np.asarray(age_at_level(law, jnp.log(rng.exponential(size=padded))))[:size]


def inspect_as_stated(
    stated: Mixture, table: LifeData, way: np.ndarray, life: np.ndarray, end: np.ndarray, copies: int
) -> tuple[Found, np.ndarray]:
    """Also the ends of observation, which `stop_after` brings forward. The systems come copy by copy."""
    found, end = Found(life.copy(), life.copy(), np.zeros(len(life), bool)), end.copy()
    for number, observation in enumerate(mixture_parts(stated)):
        own = way == number
        if observation.inspect_every is not None:
            readouts = CONTINUOUS._replace(period=float(observation.inspect_every))
            found.lower[own], found.upper[own] = readouts.around(life[own])
        elif observation.inspect_at is not None:
            found.lower[own], found.upper[own] = 0, np.inf
            found.is_found_down[own] = (table.status == FOUND_DOWN).any()
        if observation.stop_after is not None and observation.stop_after <= len(life) // copies:
            finds = np.where(own & (life <= end), np.minimum(found.upper, end), np.inf).reshape(copies, -1)
            stop = np.sort(finds, axis=1)[:, int(observation.stop_after) - 1]
            end[own] = np.minimum(end, stop.repeat(finds.shape[1]))[own]
    return found, end
