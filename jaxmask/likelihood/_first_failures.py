"""Data that show only each system's first failure, which independent components can always explain (Tsiatis)."""

from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace
from ..kernels import ABSENT, DOWN_BEFORE, UP, Blocks, System
from ..model import Model
from ..structure import DOWN, is_series_system
from ..table import LifeData
from ._encoding import encode


class Sightings(NamedTuple):
    """What some terms or rows say. They lie along the last axis, and data sets along any first one."""

    codes: Numbers  # [..., component, term]
    outcome: Numbers
    is_in_series: Numbers
    counts: Numbers

    @staticmethod
    def of_table(model: Model, table: LifeData) -> "Sightings":
        system, said = encode(model, table)
        counts = np.bincount(table.pattern, table.count, len(said.outcome))
        return Sightings(said.codes, said.outcome, _series_flags(system)[said.structure], counts)

    @staticmethod
    def of_sets(system: System, blocks: Blocks) -> "Sightings":
        xp, kinds = namespace(blocks.terms), []
        by_root = np.zeros(len(system.structures), bool)
        by_root[system.diagram.roots] = _series_flags(system)
        for terms in blocks.terms.values():
            is_in_series = xp.ones(terms.counts.shape, bool) if terms.root is None else xp.asarray(by_root)[terms.root]
            codes = xp.moveaxis(terms.codes, 2, 1).reshape(blocks.sets, len(system.names), -1)
            others = (own.reshape(blocks.sets, -1) for own in (terms.outcome, is_in_series, terms.counts))
            kinds.append((codes, *others))
        return Sightings(*(xp.concatenate(columns, -1) for columns in zip(*kinds, strict=True)))

    @property
    def with_states(self) -> Numbers:
        """How many systems show the state of a component apart from their first failure."""
        is_member = self.codes & ABSENT == 0
        is_known = is_member & (self.codes & (UP | DOWN_BEFORE) != UP | DOWN_BEFORE)
        outlives_first = (~self.is_in_series | (self.outcome == DOWN)) & (is_member.sum(-2) > 1)
        return (self.counts * ((self.counts > 0) & is_known.any(-2) & outlives_first)).sum(-1)

    @property
    def are_first_failures(self) -> Numbers:
        is_used, is_member = self.counts > 0, self.codes & ABSENT == 0
        is_in_some, is_left_out = ((own & is_used[..., None, :]).any(-1) for own in (is_member, ~is_member))
        is_one_series = (self.is_in_series | ~is_used).all(-1) & ~(is_in_some & is_left_out).any(-1)
        return is_one_series & (self.with_states == 0)


def _series_flags(system: System) -> np.ndarray:
    return np.array([is_series_system(structure) for structure in system.structures])
