"""The public log-likelihood, of a table or of packed rows."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._errors import DataError, listed
from .._precision import require_64_bits
from ..kernels import Blocks, Kind
from ..model import (
    FittedMasking,
    KnownMasking,
    Model,
    check_model,
    covariate_terms,
    dead_on_arrival,
    has_frailty,
    input_columns,
    reference_of,
    reporting_of,
    require_values,
)
from ..reading import TableLike, read_for
from ..table import LifeData, Table
from ._batches import batches, working_set
from ._contributions import contributions
from ._fitted_masking import with_masking
from ._pack import matched
from ._packed import Contents, Packed, RowArrays, contents_of, rows_of
from ._row_terms import in_blocks, row_terms
from ._sharding import on_shards
from ._splitting import split

# A table never changes, so it can be an argument of a jitted function.
jax.tree_util.register_static(Table)
jax.tree_util.register_static(LifeData)


class _Prepared(NamedTuple):
    blocks: Blocks
    rows: dict[Kind, np.ndarray] | None  # the row of each term that is not padding


_PREPARED: WeakKeyDictionary[LifeData, dict[tuple, _Prepared]] = WeakKeyDictionary()


def log_likelihood(
    model: Model, data: TableLike | Packed, *, per_row: bool = False, masking: FittedMasking = None
) -> Array:
    """The log-likelihood of `model`, as a JAX scalar. `jit`, `grad`, `hessian` and `vmap` over `model` work.

    With data from `pack` or `draw` they also work over the data, and a parameter may have a value for each row.
    With `per_row`, one value for each row of the table, in its order and multiplied by its count and weight.
    `masking` gives known chances of the reported sets, as for `fit`. They may be traced.

    Without `masking` it is the reduced likelihood: Guess et al. (2.4), Guo et al. (2)-(4), Lin et al. (1) and Tan
    section 2.3, for any structure.
    """
    require_64_bits()
    check_model(model, may_have_arrays=isinstance(data, Packed))
    require_values(model)
    if not isinstance(data, Packed):
        _refuse_estimation(isinstance(masking, str))
        return _of_table(model, read_for(data, model.components, input_columns(model)), per_row, masking)
    model, data, chances = matched(model, data, masking)
    reporting = reporting_of(model)
    _refuse_estimation(reporting is not None and reporting.is_estimated)
    require_values(model)
    rows = rows_of(data)
    shapes = {name: getattr(value, "shape", ()) for name, value in model.params.items()}
    if odd := [name for name, shape in shapes.items() if shape not in ((), rows.time.shape)]:
        raise DataError(
            f"{listed(odd)} must be one value, or one for each of the {len(rows.time):,} rows. For several models, map "
            "with jax.vmap."
        )
    return _of_rows(contents_of(data), per_row, model, rows, chances)


def _refuse_estimation(is_asked_for: bool) -> None:
    if is_asked_for:
        raise DataError("a log-likelihood needs the chances of masking. Give them, or those of a fit: fit.masking.")


def _of_table(model: Model, table: LifeData, per_row: bool, masking: FittedMasking) -> Array:
    """Its equal rows are merged, and each has only the terms that it needs."""
    with jax.ensure_compile_time_eval():
        model = with_masking(model, table, masking)
    known = _PREPARED.setdefault(table, {})
    covariates, lives = (covariate_terms(model), reference_of(model)), (has_frailty(model), dead_on_arrival(model))
    key = (model.structure, model.components, covariates, lives, reporting_of(model), per_row)
    if key not in known:
        terms = split(model, table)
        (batch,) = batches(terms, merge=not per_row)
        known[key] = _Prepared(
            batch.blocks.take(0), {kind: own.row for kind, own in terms.lists.items()} if per_row else None
        )
    blocks, rows = known[key]
    if rows is None:
        return _total(model, blocks)
    return _row_totals(len(table), model, blocks, rows)


@partial(jax.jit, static_argnums=0)
def _row_totals(length: int, model: Model, blocks: Blocks, rows: dict[Kind, np.ndarray]) -> Array:
    total = jnp.zeros(length)
    for kind, values in contributions(model, blocks).items():
        total = total.at[rows[kind]].add(values.ravel()[: len(rows[kind])])
    return total


@jax.jit
def _total(model: Model, blocks: Blocks) -> Array:
    return jnp.sum(jnp.stack([jnp.sum(values) for values in contributions(model, blocks).values()]))


@partial(jax.jit, static_argnums=(0, 1))
def _of_rows(contents: Contents, per_row: bool, model: Model, rows: RowArrays, chances: KnownMasking | None) -> Array:
    leaves, tree = jax.tree.flatten(model)
    by_row = {i: leaf for i, leaf in enumerate(leaves) if leaf.ndim}
    shared = {i: leaf for i, leaf in enumerate(leaves) if not leaf.ndim}

    def on_one_device(own: tuple[RowArrays, dict], common: tuple[dict, KnownMasking | None]) -> Array:
        def of_some(rows: RowArrays, values: dict[int, Array]) -> Array:
            model = tree.unflatten([(common[0] | values)[i] for i in range(len(leaves))])
            return _by_row(model, rows, contents, common[1])

        if not by_row:
            return of_some(*own)
        # Each row is a data set of its own, which serves every kernel: thresholds that differ by row too.
        alone = lambda pair: of_some(jax.tree.map(lambda column: column[None], pair[0]), pair[1])[0]  # noqa: E731
        return lax.map(alone, own, batch_size=min(working_set() // len(contents.system.names), len(own[0].time)))

    values = on_shards(on_one_device, (rows, by_row), (shared, chances))
    return values if per_row else jnp.sum(values)


def _by_row(model: Model, rows: RowArrays, contents: Contents, chances: KnownMasking | None) -> Array:
    terms = row_terms(model, rows, contents, chances, is_for_derivatives=True)
    found = contributions(model, in_blocks(terms, contents.system))
    each = [found[kind].ravel()[: len(own.time)].reshape(-1, len(rows.time)) for kind, own in terms.items()]
    return jnp.sum(jnp.concatenate(each), 0)
