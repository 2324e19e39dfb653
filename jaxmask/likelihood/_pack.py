"""From a table to packed rows, and from any model to the one that fits them."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pandas as pd

from .._arrays import is_traced
from .._errors import DataError, listed, quoted, shorten, suggestion
from .._precision import require_64_bits
from ..kernels import Kind, Terms, inner_ends, sharing_pays
from ..lifetimes import PiecewiseExponential
from ..model import (
    FittedMasking,
    KnownMasking,
    Model,
    Reporting,
    changing_columns,
    check_model,
    covariate_columns,
    covariate_terms,
    has_frailty,
    input_columns,
    is_known,
    is_same,
    reporting_of,
    require_steady_shape,
    warn_of_units,
    with_reporting,
    without_reporting,
)
from ..reading import TableLike, read_for
from ..table import FOUND_DOWN, INTERVAL, LEFT, RIGHT, LifeData, Source
from ._arrivals import with_arrivals
from ._batches import batches
from ._binding import warn_of_stretches, with_breaks, with_categories
from ._encoding import encode, windows_in
from ._fitted_masking import known_reporting, reporting_of_sets, require_allowed, with_masking
from ._packed import Contents, Packed, RowArrays, contents_of, earliest_failure, rows_of
from ._splitting import split, truncation_kind


def pack(model: Model, data: TableLike, *, by: str | None = None, masking: FittedMasking = None) -> Packed:
    """The table as arrays, for `log_likelihood` and `solve` with any model of this structure and these covariates.

    With `by`, each group of rows that share a value in that column is one entry on a new first axis, in sorted order.
    `masking` is that of `fit`: it is held against the table here, and then used unless another is given.
    """
    require_64_bits()
    check_model(model, may_have_arrays=True)
    table = read_for(data, model.components, (*input_columns(model), by or ""))
    blank = with_categories(jax.tree.map(lambda _: None, without_reporting(model)), *table.every_row)
    if is_traced(list(masking.values()) if isinstance(masking, Mapping) else masking):
        raise DataError("pack needs masking with plain numbers. Give traced chances to log_likelihood or solve.")
    with jax.ensure_compile_time_eval():
        blank = with_masking(blank, table, masking)
    warn_of_stretches(blank, table)
    system, said = encode(blank, table)
    changing, step_starts = changing_columns(blank, table), None
    require_steady_shape(covariate_terms(blank), changing, table.source.name)
    covariates, levels = covariate_columns(covariate_terms(blank), *table.every_row)
    if table.stretches is not None:
        steps, starts = table.stretches.padded()
        covariates = {name: own[steps if changing else steps[:, -1]] for name, own in covariates.items()}
        step_starts = starts if changing else None
    warn_of_units(covariate_terms(blank), blank.reference, table.frame, table.source.name)

    status, structure, ages = table.status, said.structure[table.pattern], table.ages
    causes = table.flags(table.patterns.causes, system.names)[:, table.pattern]
    reported = np.where(causes.any(0), causes, system.members[:, structure]) & ~np.isin(status, (RIGHT, FOUND_DOWN))
    aged, column = np.unique(ages.name, return_inverse=True)
    known_ages = np.zeros((len(table), len(aged)))
    known_ages[ages.row, column] = ages.age
    rows = RowArrays(
        time=table.time,
        upper=np.where(status == INTERVAL, table.upper, table.time) if (status == INTERVAL).any() else None,
        count=table.weighted_count.astype(float),
        entry=table.entry if table.entry.any() else None,
        status=status.astype(np.int8),
        codes=said.codes.T[table.pattern],
        reported=reported.T,
        structure=structure if len(system.structures) > 1 else None,
        known_ages=known_ages if len(aged) else None,
        covariates=dict(covariates),
        right_truncation=table.right_truncation,
        is_resolved=np.take(table.patterns.true_cause.any(1), table.pattern),
        windows=jax.tree.map(np.transpose, windows_in(table, system.names)),
        step_starts=step_starts,
    )
    kinds = _kinds(blank, with_arrivals(blank, table), system.is_series)
    if Kind.INTEGRAL in kinds:
        first = table if by is None else table.take(np.flatnonzero(table.groups(by)[0] == 0))
        system = system._replace(shares_intervals=sharing_pays(next(batches(split(blank, first), merge=False)).blocks))
    contents = Contents(
        model.structure,
        system,
        kinds,
        has_states=bool(table.patterns.failed.any()) and not system.is_series,
        aged=tuple(table.names[i] for i in aged),
        levels=tuple(levels.items()),
        breaks=tuple({len(own.rates): with_breaks(own, table).breaks for own in _open_pieces(blank)}.items()),
        reporting=reporting_of(blank),
        table_rows=None if by is None else len(table),
        truncation=truncation_kind(system, table) if table.right_truncation is not None else Kind.SPAN,
        inner_ends=0 if rows.windows is None else _inner_ends(rows),
        changing=tuple(changing),
    )
    return Packed(jax.device_put(rows if by is None else _by_group(rows, table.groups(by)[0])), contents)


def _kinds(model: Model, table: LifeData, is_series: bool) -> tuple[Kind, ...]:
    """Every row has a slot in each kind, so all intervals take one kind, which is an integral if any needs that."""
    status = table.status
    is_vague, is_down = np.isin(status, (LEFT, INTERVAL)), status == FOUND_DOWN
    kinds = {Kind.HAZARDS if is_series else Kind.INSTANT} if (~is_vague & ~is_down).any() else set()
    if is_vague.any():
        each = split(model, table.take(np.flatnonzero(is_vague), np.ones(is_vague.sum()))).lists
        kinds.add(Kind.INTEGRAL if Kind.INTEGRAL in each else Kind.SPAN)
    return tuple(sorted(kinds | ({Kind.INSTANT} if is_down.any() else set())))


def _inner_ends(rows: RowArrays) -> int:
    end = rows.time if rows.upper is None else rows.upper
    lower = np.where(np.isin(rows.status, (LEFT, INTERVAL)), earliest_failure(rows), end)
    windows = jax.tree.map(np.transpose, rows.windows)
    return inner_ends(Terms(end, None, lower, None, rows.codes.T, None, None, windows=windows))


def _by_group(rows: RowArrays, group: np.ndarray) -> RowArrays:
    """Shorter groups are padded with copies of their last row, which count for nothing."""
    sizes, order = np.bincount(group), np.argsort(group, kind="stable")
    slot = np.arange(sizes.max())
    index = order[(np.cumsum(sizes) - sizes)[:, None] + np.minimum(slot, sizes[:, None] - 1)]
    is_real = slot < sizes[:, None]
    grouped = jax.tree.map(lambda column: column[index], rows)
    return grouped._replace(count=grouped.count * is_real, position=np.where(is_real, index, -1))


def _is_open(life: Any) -> bool:
    return isinstance(life, PiecewiseExponential) and life.breaks is None


def _open_pieces(model: Model) -> list[PiecewiseExponential]:
    return list(filter(_is_open, jax.tree.leaves(model, is_leaf=_is_open)))


def matched(model: Model, packed: Packed, masking: FittedMasking) -> tuple[Model, Packed, KnownMasking | None]:
    """The model with the categories, breaks and masking of these data; the data in its order; and known chances."""
    if not isinstance(packed, Packed):
        raise DataError(f"the data are a {type(packed).__name__}. Give those of jm.pack(model, data) or jm.draw.")
    if np.ndim(rows_of(packed).time) != 1:
        raise DataError(f"{packed!r} is not one data set. Map over the first axis of a batch, with jax.vmap.")
    packed = _in_order_of(model, packed)
    system = contents_of(packed).system._replace(has_frailty=has_frailty(model))
    packed = Packed(rows_of(packed), contents_of(packed)._replace(system=system))
    model = _with_breaks(_with_categories(without_reporting(model), packed), contents_of(packed))
    # As the keys of a pytree, structures need an order.
    chances = {str(key): own for key, own in masking.items()} if isinstance(masking, Mapping) else masking
    return _with_masking(model, contents_of(packed), masking), packed, chances if is_known(chances) else None


def _in_order_of(model: Model, packed: Packed) -> Packed:
    rows, contents = rows_of(packed), contents_of(packed)
    names = contents.system.names
    if set(names) != set(model.components) or not is_same(model.structure, contents.structure):
        raise DataError(
            f"these data were packed for {shorten(str(contents.structure))} with the components {listed(names)}, and "
            f"the model is {shorten(str(model.structure))} with {listed(model.components)}. Pack them for this model."
        )
    if names == model.components:
        return packed
    order = np.array([names.index(name) for name in model.components])
    codes, reported, windows = jax.tree.map(lambda own: own[:, order], (rows.codes, rows.reported, rows.windows))
    rows = rows._replace(codes=codes, reported=reported, windows=windows)
    return Packed(rows, contents._replace(system=contents.system._replace(names=model.components)))


def _with_categories(model: Model, packed: Packed) -> Model:
    columns, levels = rows_of(packed).covariates, dict(contents_of(packed).levels)
    for factor in (factor for term in covariate_terms(model) for factor in term):
        if factor.column not in columns:
            way_out = suggestion(factor.column, columns) if columns else "They have none."
            raise DataError(f"the packed data have no covariate {quoted(factor.column)}. {way_out}")
        if factor.kind in ("category", "level") and factor.column not in levels:
            raise DataError(
                f"{quoted(factor.column)} is held as numbers, and the model takes it as a category. Pack the table for "
                "this model, or give draw its levels as text."
            )
        for level in (own for own in levels.get(factor.column, ()) if factor.levels and own not in factor.levels):
            raise DataError(f"{factor.column} {quoted(level)} was not fitted. Use {listed(factor.levels, 'or')}.")
    length = max(map(len, levels.values()), default=1)
    examples = pd.DataFrame({name: np.resize(levels.get(name, 1.0), length) for name in columns})
    return with_categories(model, examples, Source("the packed data"))


def _with_breaks(model: Model, contents: Contents) -> Model:
    breaks = dict(contents.breaks)
    if any(len(own.rates) not in breaks for own in _open_pieces(model)):
        raise DataError(
            "these data hold no breaks for the model's pieces. List them, as in PiecewiseExponential([50, 90])."
        )
    place = lambda life: PiecewiseExponential(breaks[len(life.rates)]) if _is_open(life) else life  # noqa: E731
    return jax.tree.map(place, model, is_leaf=_is_open)


def _with_masking(model: Model, contents: Contents, masking: FittedMasking) -> Model:
    stored = contents.reporting
    if masking is None:
        require_allowed(contents.wrong_diagnoses)
        return with_reporting(model, stored) if stored else model
    if stored and _is_made_of(stored, masking):
        return with_reporting(model, stored)
    if contents.sets is not None:
        design = contents.sets, contents.has_cut_sets, contents.wrong_diagnoses
        return with_reporting(model, reporting_of_sets(masking, model.components, *design))
    if not is_known(masking) or contents.has_states:  # recorded states can show that the sets are cut sets
        raise DataError(
            "this masking depends on which sets the data report. Give it to pack too, as in "
            "jm.pack(model, data, masking=...). For jm.draw with RandomMasking the limit is six components."
        )
    reporting = known_reporting(masking, model.components, dict.fromkeys(contents.system.structures, ()))
    if stored and not reporting.allows_all_of(stored):  # the codes of the rows are open to those causes
        raise DataError(
            "these data were packed with wrong diagnoses that this masking lacks. Give it to pack too, as in "
            "jm.pack(model, data, masking=...)."
        )
    return with_reporting(model, reporting)


def _is_made_of(stored: Reporting, masking: FittedMasking) -> bool:
    """But for the values of known chances."""
    if not is_known(masking):
        return stored.function is masking if callable(masking) else stored.is_estimated and masking == "estimate"
    try:
        return stored.chances is not None and bool(stored.chances_under(masking))
    except KeyError:  # it lacks one of the sets
        return False
