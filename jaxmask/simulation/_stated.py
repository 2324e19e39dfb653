"""A table's systems observed as the user states, in place of what the table suggests."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._errors import DataError, quoted
from ..lifetimes import Lifetime, age_at_level
from ..table import EXACT, FOUND_DOWN, RIGHT, LifeData
from ._inspections import Found
from ._observation import (
    Mixture,
    Observation,
    given_settings,
    has_inspections,
    has_readouts,
    is_on_one_clock,
    mixture_parts,
    mixture_shares,
    own_ends,
)
from ._readouts import TOLERANCE
from ._stopping import ends_of_test, readouts_around


def as_mixture(observation: Any) -> Mixture | None:
    if not isinstance(observation, Observation | Mixture | None):
        raise DataError(f"observation cannot be {quoted(observation)}. Give one such as jm.Observation(stop_time=9).")
    stated = Mixture([(1.0, observation)]) if isinstance(observation, Observation) else observation
    for way in mixture_parts(stated) if stated else ():
        for name in given_settings(way).keys() & {"right_truncation", "examine_every"}:
            raise DataError(f"the observation of a table cannot be stated with {name}, which only simulates.")
    return stated


def conflicts(stated: Mixture, table: LifeData) -> list[str]:
    """What the table has, although the stated observation could not give it."""
    ways, is_present = mixture_parts(stated), table.count > 0
    status, (lower, upper) = table.status[is_present], (ages[is_present] for ages in table.window())
    if table.entry[is_present].any() and any(map(is_on_one_clock, ways)):
        raise DataError(
            "stop_after and withdrawals cannot go with late entry, as the systems then share no clock. Use stop_time."
        )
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
    ends = own_ends(way).values()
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
        for law in own_ends(observation).values():
            if law is not None:
                end[own] = np.minimum(end[own], _ages(law, len(own), rng))
    return entry, end


def _ages(law: Any, size: int, rng: np.random.Generator) -> np.ndarray:
    if not isinstance(law, Lifetime):
        return np.full(size, float(law))
    padded = 1 << max(size - 1, 1023).bit_length()  # each length is compiled
    return np.asarray(age_at_level(law, jnp.log(rng.exponential(size=padded))))[:size]


def inspect_as_stated(
    stated: Mixture, table: LifeData, way: np.ndarray, life: np.ndarray, end: np.ndarray, rng: np.random.Generator
) -> tuple[Found, np.ndarray]:
    """Also the ends of observation, which the test may bring forward. Arrays are [copy, system], and results flat."""
    found = Found(life, life, np.zeros(life.shape, bool))
    for number, observation in enumerate(mixture_parts(jax.tree.map(np.asarray, stated))):
        is_own, (lower, upper) = way == number, readouts_around(observation, life)
        if has_inspections(observation):
            is_found_down = not has_readouts(observation) and (table.status == FOUND_DOWN).any()
            found = Found(*(np.where(is_own, *pair) for pair in zip((lower, upper, is_found_down), found, strict=True)))
        end = np.where(is_own, ends_of_test(observation, life, upper, end, is_own, lambda: rng.random(life.shape)), end)
    return Found(*map(np.ravel, found)), end.ravel()
