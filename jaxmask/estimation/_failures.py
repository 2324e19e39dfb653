"""How many failures the data hold of each component, which decides how far a level of confidence can be trusted."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels import ABSENT, DOWN_BEFORE, NOW, UP
from ..likelihood import encode
from ..model import Model
from ..structure import DOWN, WORKS
from ..table import LifeData


class Failures(NamedTuple):
    """Flags by [component, pattern of the table]."""

    table: LifeData
    is_named: np.ndarray  # it is known to have failed, or may be the cause
    is_possible: np.ndarray  # that, or it may have failed unseen in a system that did
    is_certain: np.ndarray  # it is known to have failed, or is the only possible cause

    @staticmethod
    def of(model: Model, table: LifeData) -> "Failures":
        system, said = encode(model, table)
        may_be_down = (said.codes & (DOWN_BEFORE | ABSENT) == DOWN_BEFORE) & (said.outcome != WORKS)
        is_named = (said.codes & UP == 0) | (said.codes & NOW != 0) | (may_be_down & (said.outcome == DOWN))
        is_cause = (said.codes & NOW != 0) & (np.count_nonzero(said.codes & NOW, axis=0) == 1)
        is_possible = is_named | (may_be_down & (not system.is_series))
        return Failures(table, is_named, is_possible, is_cause | (said.codes & UP == 0))

    def known(self) -> np.ndarray:
        """By component, the number of systems in which it is sure to have failed."""
        return self.is_certain @ np.bincount(self.table.pattern, self.table.count, self.is_certain.shape[1])

    def has_none(self, group: np.ndarray | None) -> np.ndarray:
        """By component, and first by data set if each row has a `group`."""
        counts = (self.table.count * flags[self.table.pattern] for flags in self.is_named)
        return np.stack([own.sum() if group is None else np.bincount(group, own) for own in counts], -1) == 0

    def at_most(self, components: Sequence[int], group: np.ndarray | None = None) -> Any:
        """The number of systems in which any of these may have failed, by data set if each row has a `group`."""
        counts = self.table.count * np.asarray(self.is_possible[list(components)].any(0))[self.table.pattern]
        return float(counts.sum()) if group is None else np.bincount(group, counts)
