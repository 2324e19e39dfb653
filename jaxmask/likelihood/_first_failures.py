"""Data that show only each system's first failure, which independent components can always explain (Tsiatis)."""

from typing import NamedTuple

import numpy as np

from .._arrays import Numbers, namespace
from ..kernels import ABSENT, AGED, DOWN_BEFORE, NOW, UP, Blocks, System
from ..model import Model
from ..structure import DOWN, admits, is_series_system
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
    def has_states(self) -> Numbers:
        """Flags the terms that give the state of a component apart from the first failure."""
        is_member = self.codes & ABSENT == 0
        is_known = is_member & (self.codes & (UP | DOWN_BEFORE) != UP | DOWN_BEFORE)
        outlives_first = (~self.is_in_series | (self.outcome == DOWN)) & (is_member.sum(-2) > 1)
        return (self.counts > 0) & is_known.any(-2) & outlives_first

    @property
    def are_first_failures(self) -> Numbers:
        is_used, is_member = self.counts > 0, self.codes & ABSENT == 0
        is_in_some, is_left_out = ((own & is_used[..., None, :]).any(-1) for own in (is_member, ~is_member))
        is_one_series = (self.is_in_series | ~is_used).all(-1) & ~(is_in_some & is_left_out).any(-1)
        return is_one_series & ~self.has_states.any(-1)


def systems_with_telling_states(model: Model, table: LifeData) -> float:
    """A state tells nothing if the structure and the cause imply it, unless it has ages."""
    system, said = encode(model, table)
    is_member, is_candidate = said.codes & ABSENT == 0, said.codes & NOW != 0
    is_down, is_up = said.codes & UP == 0, is_member & (said.codes & DOWN_BEFORE == 0)
    is_telling = (said.codes & AGED != 0).any(0)
    is_telling[table.pattern[table.windows.row]] = True
    for j in range(len(system.names)):
        otherwise = np.stack([np.ones_like(is_member), is_member, is_candidate], axis=1)
        otherwise[j] = is_down[j], is_up[j], is_up[j]
        is_telling |= admits(system.diagram, otherwise, said.structure, said.outcome)
    seen = Sightings.of_table(model, table)
    return float(seen.counts @ (is_telling & seen.has_states))


def _series_flags(system: System) -> np.ndarray:
    return np.array([is_series_system(structure) for structure in system.structures])
