"""Simulated samples straight into the likelihood's packed arrays, with no table in between."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import DataError, listed
from ..data import EXACT, RIGHT
from ..likelihood import DOWN_BEFORE, UP, Kind, Model, Packed, System, Terms, block_shape, state_codes, term_cost
from ..structure import FAILS, WORKS
from ._design import Design, key_of
from ._draw import Records, draw
from ._simulate import check_times

_NUMBERS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Packer:
    """The shapes that samples of one size take for one fitted model. Each kind of term has room for every row."""

    system: System
    size: int
    order: tuple[int, ...] | None  # each fitted component's place in the truth; None to fit the system as one
    has_entry: bool
    is_inspected: bool

    @staticmethod
    def of(design: Design, size: int, model: Model) -> "Packer":
        names, true_names = model.components, design.truth.components
        if names != model.structure.components or (len(names) > 1 and set(names) != set(true_names)):
            raise DataError(
                f"the fitted model has the components {listed(names)}, and the truth has {listed(true_names)}. "
                "Give it the same ones, all in its structure, or a single one that stands for the whole system."
            )
        order = tuple(map(true_names.index, names)) if len(names) > 1 else None
        packer = Packer(
            System(names, (model.structure,)),
            size,
            order,
            has_entry=any(own.entry is not None for own in design.ways),
            is_inspected=any(own._is_inspected for own in design.ways),
        )
        if order and design.records_states and not model.structure._is_equivalent(design.truth.structure):
            raise DataError(
                "the fitted structure differs from the truth's, so recorded states could be impossible under it. "
                "Fit the same structure, or use neither examined nor CutMasking."
            )
        return packer

    @property
    def kinds(self) -> list[Kind]:
        instant = Kind.HAZARDS if self.system.is_series else Kind.INSTANT
        return [instant] + [Kind.INTEGRAL if self.order else Kind.SPAN] * self.is_inspected

    def children(self, kind: Kind) -> np.ndarray | None:
        diagram = self.system.diagram_of(kind)
        return None if diagram is None else diagram.children

    def draw(self, design: Design, seed: int, replications: range) -> Packed:
        # Always the same number at once, so that one program serves every chunk and gives the same digits.
        lanes = max(1, _NUMBERS_AT_ONCE // (self.size * len(design.truth.components)))
        parts = [_drawn(self, lanes, design, seed, first) for first in replications[::lanes]]
        terms = jax.tree.map(lambda *arrays: np.concatenate(arrays)[: len(replications)], *parts)
        check_times(terms[self.kinds[0]].time)
        return Packed(terms, {kind: self.children(kind) for kind in terms})

    def terms(self, records: Records) -> dict[Kind, Terms]:
        has_failed = records.status != RIGHT
        flags = (has_failed[None], *[jnp.zeros((1, self.size), bool)] * 2)
        if self.order:
            flags = [own[np.array(self.order)] for own in (records.causes, records.failed, records.working)]
        codes = state_codes(flags[0], flags[1], flags[2], self.system.is_series)
        outcome = jnp.where(has_failed, FAILS, WORKS).astype(jnp.int8)
        is_vague = has_failed & (records.status != EXACT)

        rows = [(records.time, (~is_vague).astype(float), codes, outcome)]
        if self.has_entry:
            is_late = records.entry > 0
            at_work = jnp.full_like(codes, UP | DOWN_BEFORE), jnp.full_like(outcome, WORKS)
            rows.append((jnp.where(is_late, records.entry, records.time), -is_late.astype(float), *at_work))
        found = {
            self.kinds[0]: self._blocks(self.kinds[0], None, *(jnp.concatenate(x, -1) for x in zip(*rows, strict=True)))
        }
        if self.is_inspected:
            lower = jnp.where(is_vague, records.lower, records.time / 2)
            vague = (records.time, is_vague.astype(float), codes, jnp.full_like(outcome, FAILS))
            found[self.kinds[1]] = self._blocks(self.kinds[1], lower, *vague)
        return found

    def _blocks(
        self, kind: Kind, lower: Array | None, time: Array, counts: Array, codes: Array, outcome: Array
    ) -> Terms:
        blocks, length = block_shape(len(time), term_cost(kind, len(codes), self.children(kind)))

        def cut(x: Array, mode: str = "edge") -> Array:
            padded = jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, blocks * length - len(time))], mode)
            return jnp.moveaxis(padded.reshape(*x.shape[:-1], blocks, length), -2, 0)

        diagram = self.system.diagram_of(kind)
        root = None if diagram is None else jnp.full((blocks, length), diagram.roots[0])
        lower = None if lower is None else cut(lower)
        return Terms(cut(time), cut(jnp.log(time)), lower, cut(counts, "constant"), cut(codes), cut(outcome), root)


@partial(jax.jit, static_argnums=(0, 1))
def _drawn(packer: Packer, lanes: int, design: Design, seed: int, first: int) -> dict[Kind, Terms]:
    return jax.vmap(lambda index: packer.terms(draw(design, packer.size, key_of(seed, index))))(
        first + jnp.arange(lanes)
    )
