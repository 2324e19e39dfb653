"""Simulated samples straight into packed rows, with no table in between."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import is_traced, map_rows, numpy_rules
from .._compiling import compiled
from .._errors import DataError, listed
from .._limits import check_memory
from ..kernels import AGED, Blocks, Kind, System, state_codes
from ..likelihood import (
    Contents,
    Packed,
    RowArrays,
    earliest_failure,
    in_blocks,
    interval_kind,
    mapped_on_shards,
    row_terms,
    working_set,
)
from ..model import Model, WrongDiagnosis, dead_on_arrival, has_frailty
from ..structure import FAILS, WORKS, are_equivalent
from ..table import EXACT, INTERVAL, RIGHT
from ._conditions import At, columns_of, step_starts
from ._design import Design, bytes_of_a_row, check_count, check_key, key_of
from ._draw import Records, draw_records
from ._masking import CutMasking, Masking, can_list_sets, possible_sets, possible_wrong_diagnoses
from ._observation import Mixture, Observation, has_inspections, has_readouts


def draw(
    key: Array,
    truth: Model,
    n: int,
    *,
    observation: Observation | Mixture | None = None,
    masking: Masking | None = None,
    examined: Any = 0.0,
    resolved: Any = 0.0,
    at: At = None,
) -> Packed:
    """What `simulate(truth, n, seed=key, ...)` draws, as packed data. It works under `jit`, `vmap` and `grad`.

    Any number of the truth or the design may be traced, but not `n`.
    """
    design, size = Design.checked(truth, observation, masking, examined, resolved, at), check_count("n", n)
    check_memory("n", size, bytes_of_a_row(design))
    return drawing(design, size)(design, check_key(key))


def drawing(design: Design, size: int) -> "Drawing":
    packer, structure = Packer.of(design, size, design.truth), design.truth.structure
    sets = tuple(possible_sets(design.masking, structure)) if can_list_sets(design.masking, structure) else None
    contents = packer.contents._replace(
        sets=sets, has_cut_sets=isinstance(design.masking, CutMasking), wrong_diagnoses=shown_wrong_diagnoses(design)
    )
    return Drawing(packer, contents)


def shown_wrong_diagnoses(design: Design) -> tuple[WrongDiagnosis, ...]:
    """Those that a sample can show for what they are, by a resolved cause or by the states."""
    can_show = design.records_states or is_traced(design.resolved) or design.resolved > 0
    return tuple(possible_wrong_diagnoses(design.masking, design.truth.structure)) if can_show else ()


class Drawing(NamedTuple):
    """`draw`, for designs that differ at most in their numbers. Equal ones compile once."""

    packer: "Packer"
    contents: Contents

    def __call__(self, design: Design, key: Array) -> Packed:
        return Packed(_rows(self.packer, design, key), self.contents)


@dataclass(frozen=True)
class Packer:
    """The shapes that samples of one size take for one fitted model."""

    contents: Contents
    size: int
    order: tuple[int, ...] | None  # each fitted component's place in the truth; None to fit the system as one
    model: Model  # without values; it says which covariates and reports the terms need

    @staticmethod
    def of(design: Design, size: int, model: Model) -> "Packer":
        design.check_size(size)
        names, true_names = model.components, design.truth.components
        if names != model.structure.components or (len(names) > 1 and set(names) != set(true_names)):
            raise DataError(
                f"the fitted model has the components {listed(names)}, and the truth has {listed(true_names)}. "
                "Give it the same ones, all in its structure, or a single one that stands for the whole system."
            )
        order = tuple(map(true_names.index, names)) if len(names) > 1 else None
        if order and design.records_states and not are_equivalent(model.structure, design.truth.structure):
            raise DataError(
                "the fitted structure differs from the truth's, so recorded states could be impossible under it. "
                "Fit the same structure, or use none of examined, examine_every and CutMasking."
            )
        system = System(names, (model.structure,), (WORKS, FAILS), _shares_intervals(design, size), has_frailty(model))
        if dead_on_arrival(design.truth) and not dead_on_arrival(model) and not all(map(has_inspections, design.ways)):
            raise DataError("the truth has failures at age 0, which the fitted model cannot have. Use DeadOnArrival.")
        has_intervals = any(map(has_inspections, design.ways)) or bool(dead_on_arrival(design.truth))
        kinds = [Kind.HAZARDS if system.is_series else Kind.INSTANT]
        kinds += [Kind.INTEGRAL if order else Kind.SPAN] * has_intervals
        levels = tuple(columns_of(model, design.conditions, 1)[1].items())
        has_states = design.records_states and not system.is_series
        contents = Contents(model.structure, system, tuple(kinds), has_states, levels=levels)
        contents = contents._replace(truncation=interval_kind(system), inner_ends=_inner_ends(design))
        contents = contents._replace(changing=design.conditions.changing if design.conditions else ())
        return Packer(contents, size, order, jax.tree.map(lambda _: None, model))

    @property
    def system(self) -> System:
        return self.contents.system

    @numpy_rules()
    def rows(self, design: Design, records: Records) -> RowArrays:
        reported = candidates = (records.status != RIGHT)[None]
        failed = working = jnp.zeros_like(reported)
        if self.order:
            candidates = jnp.where(jnp.any(records.resolved, 0), records.resolved, records.causes)
            flags = (records.causes, candidates, records.failed, records.working)
            # XLA would gather one element at a time even where nothing moves.
            is_in_order = self.order == tuple(range(len(self.order)))
            reported, candidates, failed, working = (
                flags if is_in_order else (own[np.array(self.order)] for own in flags)
            )
        rows = RowArrays(
            time=jnp.where(records.status == INTERVAL, records.lower, records.time),
            upper=records.time if design.has_intervals else None,
            count=jnp.ones(self.size),
            entry=records.entry if design.gives("entry") else None,
            status=records.status.astype(jnp.int8),
            codes=state_codes(candidates, failed, working, self.system.is_series).T,
            reported=reported.T,
            structure=None,
            known_ages=None,
            covariates=columns_of(self.model, design.conditions, self.size)[0],
            step_starts=step_starts(design.conditions, self.size),
            right_truncation=records.right_truncation,
            is_resolved=jnp.any(records.resolved, 0),
        )
        if records.windows is None or not self.order:
            return rows
        rows = rows._replace(windows=jax.tree.map(lambda own: own[np.array(self.order)].T, records.windows))
        closed, is_exact = rows.windows.upper.T, records.status == EXACT
        is_earlier = (closed > 0) & jnp.where(
            is_exact[None], closed < rows.time[None], closed <= earliest_failure(rows)[None]
        )
        codes = state_codes(candidates & ~is_earlier, failed, working, self.system.is_series)
        return rows._replace(codes=(codes + is_earlier * np.uint8(AGED)).T)

    def terms(self, design: Design, key: Array) -> tuple[dict, Array]:
        """Of one sample, with its least and greatest age."""
        records = draw_records(design, self.size, key)
        terms = row_terms(self.model, self.rows(design, records), self.contents, None)
        return in_blocks(terms, self.system).terms, jnp.stack([records.time.min(), records.time.max()])

    def shapes(self, design: Design) -> Blocks:
        """Of a batch of one sample, with no numbers in it."""
        terms = jax.eval_shape(partial(_replication, self), design, 0, 0)[0]
        return self.system.with_routes(
            jax.tree.map(lambda own: jax.ShapeDtypeStruct((1, *own.shape), own.dtype), terms)
        )

    def draw(self, design: Design, seed: int, replications: range, room: int | None = None) -> tuple[Blocks, Array]:
        """On the device, with `room` for so many samples. Also each one's least and greatest age, for `check_times`."""
        terms, extremes = compiled(_replications, 0, 1)(
            self, room or len(replications), design, seed, replications.start, len(replications)
        )
        return self.system.with_routes(terms), extremes


def _inner_ends(design: Design) -> int:
    """Windows can close within a system's interval, unless the system is inspected with its components."""

    def are_apart(way: Observation) -> bool:
        periods = way.inspect_every, way.examine_every
        return (
            way.examine_every is not None and has_inspections(way) and (is_traced(periods) or periods[0] != periods[1])
        )

    return len(design.truth.components) * any(map(are_apart, design.ways))


def _shares_intervals(design: Design, size: int) -> bool:
    """So it is for inspections at the same ages for all, if the systems far outnumber the causes in a few intervals."""
    is_periodic = all(has_readouts(own) and own.entry is own.censoring is None for own in design.ways)
    is_periodic &= not design.gives("right_truncation")
    return is_periodic and not design.records_states and size >= 16 * len(design.truth.components)


@partial(jax.jit, static_argnums=0)
def _rows(packer: Packer, design: Design, key: Array) -> RowArrays:
    def drawn(inputs: tuple[Design, Array]) -> RowArrays:
        return packer.rows(inputs[0], draw_records(inputs[0], packer.size, inputs[1]))

    return mapped_on_shards(jax.jit(drawn))((design, key))


@partial(jax.jit, static_argnums=0)
def _replication(packer: Packer, design: Design, seed: int, number: int) -> tuple[dict, Array]:
    return packer.terms(design, key_of(seed, number))


def _replications(packer: Packer, room: int, design: Design, seed: int, first: int, length: int) -> tuple[dict, Array]:
    window = max(1, 2 * working_set() // (packer.size * len(design.truth.components)))
    together = jax.vmap(lambda number: _replication(packer, design, seed, number))
    return map_rows(together, first + jnp.minimum(jnp.arange(room), length - 1), window, length)
