"""From packed rows to the kernels' terms, in pure JAX. Shapes are fixed, so each row has a slot in each kind."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import numpy_rules
from ..kernels import ABSENT, DOWN_BEFORE, NOW, UP, Blocks, Kind, System, Terms, Windows, with_jumps
from ..model import (
    KnownMasking,
    Model,
    as_steps,
    covariate_terms,
    dead_on_arrival,
    has_frailty,
    reporting_of,
    require_steady_shape,
    row_outsiders,
    row_reports,
    term_values_of,
)
from ..structure import DOWN, FAILS, WORKS
from ..table import FOUND_DOWN, INTERVAL, LEFT, RIGHT
from ._arrivals import rows_with_arrivals
from ._batches import block_shape, term_cost
from ._contributions import NEGLIGIBLE_COUNT
from ._encoding import with_candidates
from ._packed import Contents, RowArrays, earliest_failure, faults, is_padding
from ._splitting import any_failure


def covariate_values(model: Model, rows: RowArrays, contents: Contents) -> Any:
    """[term of the model's formulas, row], or `Steps`."""
    if not covariate_terms(model):
        return None
    columns = {name: jnp.asarray(own) for name, own in rows.covariates.items()}
    values = term_values_of(covariate_terms(model), model.reference, columns, dict(contents.levels))
    if rows.step_starts is None:
        return values
    require_steady_shape(covariate_terms(model), contents.changing, "the packed data")
    return as_steps(values, rows.step_starts)


@numpy_rules()
def row_terms(
    model: Model, rows: RowArrays, contents: Contents, chances: KnownMasking | None, is_for_derivatives: bool = False
) -> dict[Kind, Terms]:
    """Each kind has some terms for every row, one run of rows after another.

    A count of 0 skips a term. For derivatives it is only made negligible, since the likelihood still has a slope there.
    """
    rows = jax.tree.map(jnp.asarray, rows)
    can_arrive_dead = bool(dead_on_arrival(model))
    rows = rows_with_arrivals(rows) if can_arrive_dead else rows
    system, status = contents.system, rows.status
    is_vague = (status == LEFT) | (status == INTERVAL)
    end = rows.time if rows.upper is None else jnp.where(status == INTERVAL, rows.upper, rows.time)
    counts = jnp.where(rows.count == 0, rows.count + NEGLIGIBLE_COUNT * is_for_derivatives, rows.count)
    counts = jnp.where(is_padding(rows) | (end == 0), 0.0, counts)
    counts = counts * jnp.where(reduce(jnp.logical_or, faults(rows, can_arrive_dead).values()), np.nan, 1.0)
    # An unused slot is still evaluated, so it gets an age like the others.
    is_aged = (end > 0) & ~is_padding(rows)
    latest = lax.stop_gradient(jnp.max(jnp.where(is_aged, end, 0.0)))
    end = jnp.where(is_aged, end, jnp.where(latest > 0, latest, 1.0))

    structure = jnp.zeros(len(end), int) if rows.structure is None else rows.structure
    outcome = jnp.where(status == RIGHT, WORKS, jnp.where(status == FOUND_DOWN, DOWN, FAILS)).astype(jnp.int8)
    reporting = reporting_of(model)
    reports = reporting and row_reports(reporting, system.names, rows.reported.T, system.structures, structure, chances)
    codes = rows.codes.T
    if reporting and reporting.outsiders:
        outsiders = row_outsiders(reporting, system.names, rows.reported.T, system.structures, structure)
        codes = with_candidates(codes, outsiders & ~rows.is_resolved[None], system.is_series)
    own = Terms(end, None, None, counts, codes, outcome, structure, covariate_values(model, rows, contents), reports)
    aged = contents.aged
    if aged and has_frailty(model):
        rows, aged = _with_dates_as_windows(rows, contents), ()
    if rows.windows is not None and system.is_series:  # a component that is down is the cause
        closed = rows.windows.upper.max(-1)
        own = own._replace(time=jnp.where(is_vague & (closed > 0), closed, end))
    if rows.windows is not None:
        own = own._replace(windows=jax.tree.map(jnp.transpose, rows.windows))

    instant = Kind.HAZARDS if system.is_series else Kind.INSTANT
    parts: dict[Kind, list[Terms]] = {kind: [] for kind in Kind}
    for kind in contents.kinds:
        if kind >= Kind.SPAN:
            needed = Kind.INTEGRAL if reporting else kind  # a span cannot weigh the report of one cause
            parts[needed].append(_intervals(own, rows, is_vague))
        else:
            is_own = jnp.where(status == FOUND_DOWN, kind is Kind.INSTANT, ~is_vague & (kind is instant))
            parts[kind].append(own._replace(counts=jnp.where(is_own, counts, 0.0)))
    if rows.right_truncation is not None:
        parts[contents.truncation].append(_truncations(own, rows, system))
    if rows.entry is not None:
        entry = (
            rows.entry if rows.right_truncation is None else jnp.where(rows.right_truncation == np.inf, rows.entry, 0.0)
        )
        parts[instant].append(_late_entries(own, entry, system))
    for i, name in enumerate(aged):
        parts[Kind.HAZARDS].append(_known_ages(own, rows.known_ages[:, i], system.names.index(name)))
    return {kind: _joined(found, contents, kind) for kind, found in parts.items() if found}


def _with_dates_as_windows(rows: RowArrays, contents: Contents) -> RowArrays:
    places = np.array([contents.system.names.index(name) for name in contents.aged])
    dates = jnp.zeros(rows.codes.shape).at[:, places].set(rows.known_ages)
    return rows._replace(windows=Windows(*(end + dates for end in rows.windows or (0.0, 0.0))))


def _intervals(own: Terms, rows: RowArrays, is_vague: Array) -> Terms:
    return own._replace(
        lower=jnp.where(is_vague & (own.counts != 0), earliest_failure(rows), own.time / 2),
        counts=jnp.where(is_vague, own.counts, 0.0),
        outcome=jnp.full_like(own.outcome, FAILS),
    )


def _late_entries(own: Terms, entry: Array, system: System) -> Terms:
    """The plain system at work, with a negative count."""
    at_work = jnp.asarray(np.where(system.members, UP | DOWN_BEFORE, UP | ABSENT).astype(np.uint8))
    return _at_age(own._replace(counts=-own.counts), entry, at_work[:, own.root], WORKS)


def _truncations(own: Terms, rows: RowArrays, system: System) -> Terms:
    """A failure of any cause between entry and the limit, with a negative count."""
    has_limit = (rows.right_truncation < np.inf) & (own.counts != 0)
    limit, codes = jnp.where(has_limit, rows.right_truncation, 0.0), jnp.asarray(any_failure(system))[:, own.root]
    terms = _at_age(own._replace(counts=-own.counts), limit, codes, FAILS)
    return terms._replace(lower=jnp.where(has_limit, 0.0 if rows.entry is None else rows.entry, terms.time / 2))


def _known_ages(own: Terms, age: Array, component: int) -> Terms:
    """The density of one component alone."""
    alone = np.where(np.arange(len(own.codes)) == component, UP | NOW, UP | ABSENT).astype(np.uint8)
    return _at_age(own, age, jnp.broadcast_to(alone[:, None], own.codes.shape), FAILS)


def _at_age(own: Terms, age: Array, codes: Array, outcome: int) -> Terms:
    """For the rows in which the age is above 0."""
    return own._replace(
        time=jnp.where(age > 0, age, own.time),
        counts=jnp.where(age > 0, own.counts, 0.0),
        codes=codes,
        outcome=jnp.full_like(own.outcome, outcome),
        reports=None if own.reports is None else jnp.zeros_like(own.reports),
    )


def _joined(parts: list[Terms], contents: Contents, kind: Kind) -> Terms:
    """Up to here, `root` holds the number of the row's structure."""
    terms, diagram = jax.tree.map(lambda *runs: jnp.concatenate(runs, -1), *parts), contents.system.diagram_of(kind)
    root = None if diagram is None else jnp.asarray(diagram.roots)[terms.root]
    terms = terms._replace(log_time=jnp.log(terms.time), root=root)
    if terms.windows is None or not contents.system.takes_windows(kind):
        return terms._replace(windows=None)
    return with_jumps(terms, contents.inner_ends) if kind is Kind.INTEGRAL else terms


def in_blocks(by_kind: dict[Kind, Terms], system: System) -> Blocks:
    """Padded with terms of count 0, and cut into blocks that fit in cache."""
    routes = {kind: system.routes_of(kind) for kind in by_kind}

    def blocks_of(kind: Kind, terms: Terms) -> Terms:
        size = len(terms.time)
        blocks, length = block_shape(size, term_cost(kind, len(system.names), routes[kind])) if size > 4 else (1, size)

        def cut(column: Array, mode: str = "edge") -> Array:
            padded = jnp.pad(column, [(0, 0)] * (column.ndim - 1) + [(0, blocks * length - size)], mode)
            return jnp.moveaxis(padded.reshape(*column.shape[:-1], blocks, length), -2, 0)

        return jax.tree.map(cut, terms)._replace(counts=cut(terms.counts, "constant"))

    return Blocks({kind: blocks_of(kind, terms) for kind, terms in by_kind.items()}, routes)
