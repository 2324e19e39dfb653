"""Integrals that many terms share, as after periodic inspections.

A term's integral is a sum over its candidate causes. Terms that differ only in those belong to one cell, so each cell
is integrated once for each cause, however many sets of causes were reported in it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import Numbers, namespace, numpy_rules, once
from ..lifetimes import fast_log, log_zero
from ._blocks import NOW, Blocks, Kind, Terms
from ._sums import fold, weighted

_CELLS = 8  # at a time
_SAMPLED_SETS = 16


class Integrals(NamedTuple):
    """Of the terms of a block."""

    log_total: Array
    # From a weight for each term: I'/I by [parameter, term], and the weighted sum of I''/I.
    moments: Callable[[Array], tuple[Array, Array]]


def with_cells(blocks: Blocks) -> Blocks:
    if (terms := blocks.terms.get(Kind.INTEGRAL)) is None or not _can_share(terms):
        return blocks
    return blocks._replace(terms=blocks.terms | {Kind.INTEGRAL: terms._replace(cell=_cells(terms))})


def _can_share(terms: Terms) -> bool:
    return terms.reports is None and terms.jumps is None


@numpy_rules()
def _cells(terms: Terms) -> Numbers:
    """Numbers them from 0 in each block. Padding gets -1."""
    xp, is_counted = namespace(terms), terms.counts != 0
    several = jax.tree.leaves((terms.codes & ~np.uint8(NOW), terms.covariates, terms.windows))
    keys = [terms.time, terms.lower, terms.root, *(key for own in several for key in _rows(own))]
    is_same = is_counted[..., None]
    for key in (key for key in keys if key is not None):
        is_same = is_same & (key[..., None] == key[..., None, :])
    place = np.arange(is_same.shape[-1], dtype=np.int32)
    first = xp.where(is_same, place[:, None], place).min(-2)
    number = xp.cumsum(is_counted & (first == place), -1, dtype=np.int32) - 1
    return xp.where(is_counted, xp.take_along_axis(number, first, -1), -1)


def _rows(values: Numbers) -> list[Numbers]:
    return [values[..., i, :] for i in range(values.shape[-2])]


def sharing_pays(blocks: Blocks) -> bool:
    """Whether cells and causes make clearly fewer integrals than terms do, judged by the first data sets."""
    terms = blocks.terms.get(Kind.INTEGRAL)
    if terms is None or not _can_share(terms):
        return False
    cells = _cells(jax.tree.map(lambda own: np.asarray(own[:_SAMPLED_SETS, :1]), terms))
    integrals = -(-(cells.max(-1) + 1) // _CELLS) * _CELLS * terms.codes.shape[-2]
    return bool(integrals.mean() < 0.75 * cells.shape[-1])


def from_cells(integrate: Callable[[Terms], Integrals], terms: Terms, window: Array) -> tuple[Terms, Integrals]:
    """The terms that lie in one window of cells, with a count of 0 for the others; and their integrals."""
    size, cell = len(terms.codes), terms.cell - _CELLS * window
    is_member = cell[None] == np.arange(_CELLS)[:, None]
    terms = terms._replace(counts=jnp.where((cell >= 0) & (cell < _CELLS), terms.counts, 0.0))
    is_candidate = terms.codes & NOW != 0

    def summed(values: Array) -> Array:
        """[cause, term] to [cause and cell]."""
        return weighted(jnp.where(is_member[None], values[:, None], 0.0), jnp.ones(len(cell))).ravel()

    def by_term(values: Array) -> Array:
        """[row and cause and cell] to [row, cause, term]. A gather would not vectorise."""
        by_cell = values.reshape(-1, size, _CELLS, 1)
        return once(fold(jnp.add, jnp.where(is_member[None, None], by_cell, 0.0), 2))

    basis = jax.tree.map(lambda own: own[..., jnp.tile(is_member.argmax(1), size)], terms._replace(cell=None))
    is_cause = np.repeat(np.eye(size, dtype=bool), _CELLS, 1)
    is_needed = summed(is_candidate.astype(float)) > 0
    codes = (basis.codes & ~np.uint8(NOW)) + (is_cause & is_needed[None]) * np.uint8(NOW)
    found = integrate(basis._replace(codes=codes, counts=is_needed.astype(float)))

    log_parts = jnp.where(is_candidate, by_term(found.log_total)[0], log_zero())
    top = fold(jnp.maximum, log_parts)
    parts = jnp.exp(log_parts - top[None])
    total = fold(jnp.add, parts)
    share = jnp.where(is_candidate & (terms.counts != 0)[None], parts / total[None], 0.0)

    def moments(weight: Array) -> tuple[Array, Array]:
        score, second = found.moments(summed(share * weight[None]))
        return fold(jnp.add, by_term(score) * share[None], 1), second

    return terms, Integrals(top + fast_log(total), moments)


def windows_of(terms: Terms) -> Array:
    return jnp.max(terms.cell) // _CELLS + 1


def evaluated_at_once(terms: Terms) -> int:
    return terms.time.shape[-1] if terms.cell is None else _CELLS * terms.codes.shape[-2]
