"""Terms into arrays of a few standard shapes: merged, grouped, padded and cut into blocks that fit in cache."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np

from .._threads import in_parallel
from ..kernels import FIXED_NODES, NODES, Blocks, Kind, Routes, Terms, aligned, inner_ends, with_jumps
from ..structure import WORKS
from ..table import distinct
from ._merging import Grouped, grouped
from ._splitting import Split

_SIZE_RATIO = 4  # data sets within this factor of each other share a shape, as each shape is compiled
_SMALL = 32
SHARD = 16  # the blocks of one large data set that a core or a device takes at a time
_SLAB = 2**18  # terms at a time: more leave the cache, and with fewer the threads wait for the interpreter's lock


class Batch(NamedTuple):
    """Data sets of one shape. Each array of `blocks.terms` has them on its first axis."""

    groups: np.ndarray
    blocks: Blocks


def working_set() -> int:
    """How many numbers one compiled step should handle in each of its arrays."""
    return 2**14 if jax.default_backend() == "cpu" else 2**22


def term_cost(kind: Kind, components: int, routes: Routes) -> int:
    """The numbers that one term puts into the largest arrays of its kernel."""
    cost = components if routes is None else routes.cost
    return cost * {Kind.INTEGRAL: NODES, Kind.FIXED_RULE: FIXED_NODES}.get(kind, 1)


def batches(split: Split, group: np.ndarray | None = None, merge: bool = True) -> Iterator[Batch]:
    """`group` numbers each row's data set from 0; None makes the table one. Without `merge`, terms keep their order."""
    sets = 1 if group is None else int(group.max()) + 1
    survives = split.codebook.outcome == WORKS if merge else None
    by_row = [own for table in jax.tree.leaves((split.covariates, split.windows)) for own in table]
    condition = distinct(by_row)[0] if by_row and merge else None
    lists = {kind: grouped(terms, group, sets, survives, condition) for kind, terms in split.lists.items()}
    routes = {kind: split.system.routes_of(kind) for kind in lists}
    costs = {kind: term_cost(kind, len(split.system.names), routes[kind]) for kind in lists}
    work = np.sum([own.sizes * costs[kind] for kind, own in lists.items()], axis=0)
    work = np.maximum(work, _SMALL * min(costs.values()))
    size_class = np.floor(np.log(work.max() / work) / np.log(_SIZE_RATIO))
    for chosen in np.unique(size_class):
        groups, terms = np.flatnonzero(size_class == chosen), {}
        for kind, own in lists.items():
            if (most := int(own.sizes[groups].max())) or (not terms and kind is max(lists)):
                shape = block_shape(most, costs[kind], is_single=sets == 1)
                terms[kind] = _padded(split, kind, own, groups, shape)
        yield Batch(groups, Blocks(terms, {kind: routes[kind] for kind in terms}))


def block_shape(size: int, cost: int, is_single: bool = False) -> tuple[int, int]:
    """Blocks, and terms in each. A single data set is padded more, since it feels the compiler most."""
    longest = max(8, working_set() // cost // 8 * 8)
    if is_single and size > SHARD * longest:
        return -(-size // (SHARD * longest)) * SHARD, longest
    if is_single:
        size = _rounded_up(max(size, 64 if cost < NODES else 16), 1 if size * cost <= working_set() else 3)
    else:
        size = _rounded_up(max(size, 1), 5)
    blocks = -(-size // longest)
    return blocks, -(-size // (8 * blocks)) * 8


def _rounded_up(size: int, bits: int) -> int:
    """To a number with at most `bits` leading binary digits."""
    step = 1 << max(size.bit_length() - bits, 0)
    return -(-size // step) * step


def _padded(split: Split, kind: Kind, own: Grouped, groups: np.ndarray, shape: tuple[int, int]) -> Terms:
    terms, kept, starts, sizes = own.terms, own.kept, (np.cumsum(own.sizes) - own.sizes)[groups], own.sizes[groups]
    (blocks, length), book, diagram = shape, split.codebook, split.system.diagram_of(kind)
    roots = None if diagram is None else diagram.roots[book.structure]

    def slab(sets: slice, some: slice) -> Terms:
        # Padding repeats a real term, which is as safe to evaluate as any.
        slot = np.arange(*(at * length for at in some.indices(blocks)[:2])).reshape(-1, length)
        start, size = starts[sets, None, None], sizes[sets, None, None]
        index = np.minimum(start + slot, np.maximum(start + size - 1, 0))
        index = index if kept is None else kept.take(index)
        time, entry = terms.time.take(index), terms.entry.take(index)
        across = lambda table, index: None if table is None else np.moveaxis(table.take(index, 1), 0, -2)  # noqa: E731
        by_row = lambda table: across(table, terms.row.take(index))  # noqa: E731
        return Terms(
            time=time,
            log_time=np.log(time),
            lower=None if terms.lower is None else terms.lower.take(index),
            counts=terms.counts.take(index) * (slot < size),
            codes=across(book.codes, entry),
            outcome=book.outcome.take(entry),
            root=None if roots is None else roots.take(entry),
            covariates=jax.tree.map(by_row, split.covariates),
            reports=across(book.reports, entry),
            windows=jax.tree.map(by_row, split.windows) if split.system.takes_windows(kind) else None,
        )

    def fill(place: tuple[slice, slice]) -> None:
        for target, part in zip(jax.tree.leaves(whole), jax.tree.leaves(slab(*place)), strict=True):
            target[place] = part

    room = lambda x: aligned((len(starts), blocks, *x.shape[2:]), x.dtype)  # noqa: E731
    whole = jax.tree.map(room, slab(slice(0), slice(0)))
    in_parallel(fill, slabs(len(starts), blocks, length))
    return with_jumps(whole, inner_ends(whole))


def slabs(sets: int, blocks: int, length: int) -> list[tuple[slice, slice]]:
    """Cuts [set, block] into pieces that stay in cache: several whole sets, or some blocks of one."""
    together, step = max(1, _SLAB // (blocks * length)), max(1, _SLAB // length)
    return [np.s_[i : i + together, j : j + step] for i in range(0, sets, together) for j in range(0, blocks, step)]
