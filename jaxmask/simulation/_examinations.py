"""Which components' states and ages of failure a table records, as inferred from the table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels import NOW
from ..likelihood import encode
from ..model import Model
from ..structure import FAILS, admits
from ..table import LifeData

_UP, _DOWN, _NOW = range(3)  # the branches of a failure diagram


class Seen(NamedTuple):
    has_state: np.ndarray  # [component, system]
    has_age: np.ndarray  # [component, system]
    shows_cause: np.ndarray  # [system]


class Examinations(NamedTuple):
    """Arrays are [component, pattern]. What is recorded of a system never depends on its new lives."""

    has_state: np.ndarray
    is_noticed: np.ndarray  # whether a failure before the system's own is recorded, if nothing else is
    age_chance: np.ndarray  # that the component is monitored, so that its failure has a known age
    dates_causes: bool  # whether a monitored cause also gives the system's failure an exact age

    @staticmethod
    def of(model: Model, table: LifeData) -> "Examinations":
        patterns, names = table.patterns, model.components
        failed, working, aged, true_cause = (
            table.flags(flags, names)
            for flags in (patterns.failed, patterns.working, patterns.aged, patterns.true_cause)
        )
        is_listed, weight = failed | working, np.bincount(table.pattern, table.count, len(patterns.status))
        if not is_listed.any():
            return Examinations(is_listed, is_listed, np.zeros(is_listed.shape), False)
        can_be_up, can_be_down, can_be_cause = _possible_states(model, table)

        # A row does not list what follows from the rest of it, such as the state of its cause.
        is_ever_listed = (is_listed @ weight > 0)[:, None]
        is_open = can_be_up & (can_be_down | can_be_cause)
        is_complete = is_listed.any(0) & ~(is_open & is_ever_listed).any(0)
        has_state = is_listed | (is_complete & is_ever_listed)
        # Some rows list just the failures that came before the system's, and so do not give its cause away.
        lists_earlier = failed.any(0) & ~(working | (failed & can_be_cause)).any(0)
        lists_earlier &= ~(can_be_down & ~failed & is_ever_listed).any(0)

        is_timed = _timed_causes(table, names, failed & true_cause)
        return Examinations(
            has_state & ~lists_earlier & ~(aged & ~is_complete),
            is_ever_listed & lists_earlier,
            _age_chances(aged | is_timed, can_be_down, ~can_be_up & ~can_be_cause, weight),
            bool(is_timed.any(0) @ weight > 0),
        )

    @property
    def has_any(self) -> bool:
        return bool(self.has_state.any() or self.is_noticed.any() or self.age_chance.any())

    def draw(
        self,
        pattern: np.ndarray,
        is_member: np.ndarray,
        is_down: np.ndarray,
        is_cause: np.ndarray,
        works_without: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
    ) -> Seen:
        """What is recorded of new systems, each examined as the rows of its `pattern` were."""
        has_state = self.has_state.take(pattern, 1) & is_member
        if not (self.is_noticed.any() or self.age_chance.any()):
            return Seen(has_state, np.zeros(has_state.shape, bool), np.zeros(len(pattern), bool))
        is_monitored = (rng.random(len(pattern)) < self.age_chance.take(pattern, 1)) & is_member
        is_noticed = (self.is_noticed.take(pattern, 1) & is_member) | is_monitored
        is_earlier = is_noticed & is_down & ~is_cause
        # That a component did not fail earlier must be written down, unless the system could not have outlived that.
        own_loss = np.eye(len(is_down), dtype=bool)[..., None]
        is_implied = np.array([~works_without(is_earlier | lost) for lost in own_loss]) & is_cause.any(0)
        is_written = is_noticed & (is_earlier | ~is_implied | (is_monitored & self.dates_causes))
        has_age = is_monitored & is_down & (self.dates_causes | ~is_cause)
        return Seen(has_state | is_written, has_age, (is_written & is_cause).sum(0) > 0)


def _timed_causes(table: LifeData, names: tuple[str, ...], is_listed_cause: np.ndarray) -> np.ndarray:
    """Of the causes that are listed as failed, those that the row gives with an age, as in A@120."""
    is_timed = np.zeros(is_listed_cause.shape, bool)
    patterns, first = np.unique(table.pattern, return_index=True)
    for pattern, row in zip(patterns, first, strict=True):
        if is_listed_cause[:, pattern].any():
            ages_given = str(table.frame["known_failed"].iloc[row]).count("@")
            is_timed[:, pattern] = is_listed_cause[:, pattern] & (ages_given > table.patterns.aged[pattern].sum())
    return is_timed


def _possible_states(model: Model, table: LifeData) -> np.ndarray:
    """[branch, component, pattern]: whether the row allows the component to be up, down already, or the cause."""
    (system, said), patterns = encode(model, table), table.patterns
    causes, true_cause, failed, aged, working = (
        table.flags(flags, system.names)
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.aged, patterns.working)
    )
    is_member = system.members[:, said.structure]
    is_candidate = np.where(true_cause.any(0), true_cause, causes | ~causes.any(0)) & (said.outcome == FAILS)
    is_candidate |= said.codes & NOW != 0  # those outside the set, where a diagnosis can be wrong
    allowed = np.stack([~failed, is_member & ~working, is_candidate & is_member & ~working & ~aged], axis=1)
    possible = np.zeros((3, *is_member.shape), bool)
    for j in np.flatnonzero(is_member.any(1)):
        for branch in (_UP, _DOWN, _NOW):
            forced = allowed.copy()
            forced[j, np.arange(3) != branch] = False
            possible[branch, j] = admits(system.diagram, forced, said.structure, said.outcome)
    return possible & is_member


def _age_chances(
    has_age: np.ndarray, can_be_down: np.ndarray, must_be_down: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """A row shows whether a component is monitored only if that may have failed in it.

    Elsewhere the chance is the share among the rows that do show it, and that agree on whether other components have
    ages. With no such rows, monitors are taken to go together as far as their overall shares allow.
    """
    is_shown = has_age | can_be_down
    may_be_down = is_shown & ~has_age & ~must_be_down
    evidence = np.where(may_be_down, 1 / np.maximum(may_be_down.sum(0), 1), is_shown)
    others_aged, others_shown = (flags.sum(0) - flags > 0 for flags in (has_age, is_shown))
    kind = others_aged.astype(int) + others_shown  # no other shown, others without ages, others with ages
    is_kind = kind == np.arange(3)[:, None, None]
    monitored, shown = (is_kind * has_age) @ weight, (is_kind * evidence) @ weight  # [kind, component]

    others = _share(monitored.sum() - monitored.sum(0), shown.sum() - shown.sum(0), 0.0)
    own = _share(monitored.sum(0), shown.sum(0), others)
    together = np.clip([own, _share(own - others, 1 - others, 0.0), _share(own, others, 1.0)], 0, 1)
    chances = _share(monitored, shown, together)
    return np.where(is_shown, has_age, chances[kind, np.arange(len(kind))[:, None]])


def _share(part: np.ndarray, whole: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(whole > 1e-9, part / np.maximum(whole, 1e-9), otherwise)
