"""What became, or will become, of the systems of a table: which component ended each, and which will."""

from itertools import compress, pairwise
from typing import Any

import jax
import numpy as np

from .._arrival import ARRIVAL
from ..kernels import ABSENT, AGED, DOWN_BEFORE, JUST_AFTER, NOW, UP, WAS_UP, WILL_BE_DOWN, System, Windows
from ..model import Model, covariates_in, dead_on_arrival, has_frailty
from ..structure import DOWN, FAILS, WORKS
from ..table import FOUND_DOWN, RIGHT, LifeData
from ._arrivals import with_arrivals
from ._encoding import encode, encode_without_masking, windows_in
from ._events import Events, log_chances


def _plain(
    system: System,
    structure: np.ndarray,
    lower: np.ndarray,
    time: np.ndarray,
    outcome: int,
    covariates: Any,
) -> Events:
    """Events that say nothing of components."""
    is_member, open_branches = system.members[:, structure], UP | DOWN_BEFORE | NOW * (outcome == FAILS)
    codes = np.where(is_member, open_branches, UP | ABSENT).astype(np.uint8)
    return Events(lower, time, codes, np.full(len(time), outcome), structure, covariates)


def _covariates(model: Model, table: LifeData, rows: np.ndarray) -> Any:
    return jax.tree.map(lambda own: own[:, rows], covariates_in(model, table))


def cumulative_hazards(model: Model, table: LifeData, ages: np.ndarray) -> np.ndarray:
    """H of each row's own system at the ages [..., row]."""
    system, said = encode_without_masking(model, table)
    is_late, found = ages > 0, np.zeros(ages.shape)
    rows, ages = np.nonzero(is_late)[-1], ages[is_late]
    events = _plain(system, said.structure[table.pattern[rows]], ages, ages, WORKS, _covariates(model, table, rows))
    found[is_late] = -log_chances(model, system, events)
    return found


def end_of_life(model: Model, since: float) -> float:
    """An age by which all but a negligible share of the systems that worked at `since` have failed."""
    system, ages = System(model.components, (model.structure,)), np.geomspace(max(since, 1e-100), 1e100, 512)
    logs = log_chances(model, system, _plain(system, np.zeros(len(ages), int), ages, ages, WORKS, None))
    return float(ages[min(np.sum(logs > logs[0] - 40), len(ages) - 1)])


def cause_shares(model: Model, table: LifeData, rows: np.ndarray, is_blind: bool = False) -> np.ndarray:
    """For these rows, the chance that each component brought the system down. NaN if it works, or cannot have failed.

    It is the row's likelihood with that cause alone, over the sum for all candidates: Guo et al. (13) and (14) in
    series, and (22) and (23) in parallel. With `is_blind`, from the row's ages alone.
    """
    table = with_arrivals(model, table)
    system, said = encode(model, table)
    (lower, upper), known = table.window(), table.ages
    status, pattern = table.status[rows], table.pattern[rows]
    codes, structure = said.codes[:, pattern], said.structure[pattern]
    is_dated = np.zeros(len(rows), bool)  # whether its states are those of a later age than the failure's
    if not is_blind:
        lower = np.maximum(lower, table.last_known_event())
        is_dated = (status == FOUND_DOWN) & (codes & (UP | DOWN_BEFORE | ABSENT) < UP | DOWN_BEFORE).any(0)
    events = _plain(system, structure, lower[rows], upper[rows], FAILS, _covariates(model, table, rows))
    events = events._replace(codes=np.where((status == FOUND_DOWN) | is_blind, events.codes, codes))
    if said.reports is not None and not is_blind:
        events = events._replace(reports=said.reports[:, pattern])
    if (windows := windows_in(table, system.names, has_frailty(model))) is not None and not is_blind:
        events = events._replace(windows=jax.tree.map(lambda own: own[:, rows], windows))
    logs, chosen = np.full((len(rows), len(system.names)), -np.inf), np.flatnonzero((status != RIGHT) & ~is_dated)
    parts, event, cause = events.take(chosen).by_cause()
    is_open = np.bincount(event)[event] > 1
    logs[chosen[event], cause] = 0.0
    logs[chosen[event[is_open]], cause[is_open]] = log_chances(model, system, parts.take(np.flatnonzero(is_open)))
    numbers = np.array([system.names.index(name) for name in table.names], int)
    for i in np.flatnonzero(is_dated):
        ages = sorted(zip(known.age[known.row == rows[i]], numbers[known.name[known.row == rows[i]]], strict=True))
        logs[i] = _found_down(model, system, events.take(np.array([i])), codes[:, i], ages)
    if names := dead_on_arrival(model):  # no other part has a real chance within the room that age 0 is given
        logs[np.ix_(upper[rows] == ARRIVAL, ~np.isin(system.names, names))] = -np.inf
    with np.errstate(invalid="ignore"):
        shares = np.exp(logs - logs.max(1, keepdims=True))
    return shares / shares.sum(1, keepdims=True)


def _found_down(
    model: Model, system: System, row: Events, said: np.ndarray, ages: list[tuple[float, int]]
) -> np.ndarray:
    """The log weight of each cause, where the states are those of a later inspection."""
    stays_up, is_down = (said & DOWN_BEFORE == 0) | (said & AGED != 0), said & UP == 0
    codes = (np.where(stays_up, UP | ABSENT, UP | DOWN_BEFORE | NOW) | WILL_BE_DOWN * is_down).astype(np.uint8)
    logs = np.full(len(codes), -np.inf)

    def event(lower: float, time: float, outcome: int) -> Events:
        own = codes if outcome == FAILS else codes & ~np.uint8(NOW)
        ends = {"lower": np.array([lower]), "time": np.array([time]), "seen": row.time}
        return row._replace(**ends, codes=own[:, None].copy(), outcome=np.array([outcome]), reports=None)

    jumps = [(age, None) for age in np.unique([*map(np.ravel, jax.tree.leaves(row.windows))])]
    marks = sorted([(0.0, None), *ages, *jumps, (row.time[0], None)], key=lambda mark: mark[0])
    for (start, _), (end, ending) in pairwise(marks):
        if start * JUST_AFTER < end:
            parts, _, cause = event(start * JUST_AFTER, end, FAILS).by_cause()
            logs[cause] = np.logaddexp(logs[cause], log_chances(model, system, parts))
        if ending is not None:  # it is the cause where the system is down just after it, and not just before
            (before,) = log_chances(model, system, event(end, end, DOWN))
            codes[ending] = DOWN_BEFORE | AGED
            (after,) = log_chances(model, system, event(end, end, DOWN))
            logs[ending] = after + np.log(-np.expm1(before - after)) if after > before else -np.inf
    return logs


def _past_failures(table: LifeData, system: System, is_down: np.ndarray) -> Windows:
    """Under a frailty, when a component failed says something of the others."""
    known = windows_in(table, system.names, with_dates=True) or Windows(*np.zeros((2, *is_down.shape)))
    return known._replace(upper=np.where(known.upper > 0, known.upper, is_down * table.time))


class Prospects:
    """The failures that lie within `horizon` for a table of working systems, given the states seen in each."""

    def __init__(self, model: Model, table: LifeData, horizon: float) -> None:
        self.system, said = encode_without_masking(model, table)
        codes, structure, age = said.codes[:, table.pattern], said.structure[table.pattern], table.time
        is_member = codes & ABSENT == 0
        is_down, is_up = codes & UP == 0, is_member & (codes & DOWN_BEFORE == 0)
        past = np.where(is_down, DOWN_BEFORE | AGED, codes).astype(np.uint8)
        covariates = covariates_in(model, table)
        windows = _past_failures(table, self.system, is_down) if has_frailty(model) and is_down.any() else None
        self.now = Events(age, age, past, np.full(len(age), WORKS), structure, covariates, windows=windows)
        ahead = np.where(is_member & ~is_down, UP | DOWN_BEFORE | NOW | WAS_UP * is_up, past).astype(np.uint8)
        seen = age if is_up.any() and not self.system.is_series else None
        self.ahead = Events(
            age, age + horizon, ahead, np.full(len(age), FAILS), structure, covariates, seen=seen, windows=windows
        )

    def chances(self, model: Model, rows: np.ndarray) -> np.ndarray:
        """[row, component]: that the system fails of it. Only the values of `model` may differ from the first."""
        working, found = np.zeros(len(rows)), np.zeros((len(rows), len(self.system.names)))
        is_aged, (failures, row, cause) = self.now.time[rows] > 0, self.ahead.take(rows).by_cause()
        working[is_aged] = log_chances(model, self.system, self.now.take(rows[is_aged]))
        with np.errstate(invalid="ignore", over="ignore"):
            found[row, cause] = np.exp(log_chances(model, self.system, failures) - working[row])
            return found / np.maximum(found.sum(1, keepdims=True), 1)


def never_seen_alone(model: Model, table: LifeData) -> list[str]:
    """In series, the components of which no row shows for certain that they failed."""
    system, said = encode_without_masking(model, table)
    codes = said.codes[:, np.bincount(table.pattern, table.count, len(said.outcome)) > 0]
    is_seen = ((codes & UP == 0) | ((codes & NOW != 0) & (np.count_nonzero(codes & NOW, axis=0) == 1))).any(1)
    is_unseen = ~is_seen & system.is_series & (len(is_seen) > 1)
    return list(compress(system.names, is_unseen))
