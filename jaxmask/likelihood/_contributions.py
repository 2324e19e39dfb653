"""The value of each term of the log-likelihood, for JAX to differentiate."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..kernels import Ages, Blocks, Kind, Routes, StackedComponents, Terms, log_integrals, log_values
from ..lifetimes import Lifetime, for_terms, log_zero, own_log_age, with_edge_derivatives
from ..model import Model, joint_lifetimes

# Stands for a count of 0 where the derivative by the count is wanted.
NEGLIGIBLE_COUNT = 1e-280


def weigh(log_value: Array, count: Array) -> Array:
    """A term that is impossible, or that conditions on what is impossible, makes the likelihood 0."""
    is_impossible = (log_value < log_zero() / 2) & (jnp.abs(count) > NEGLIGIBLE_COUNT)
    return jnp.where(count == 0, 0.0, jnp.where(is_impossible, -jnp.inf, count * log_value))


def log_terms(stacked: StackedComponents, blocks: Blocks) -> dict[Kind, Array]:
    """By kind, [block, term]."""
    of_kind = _one_sided_log_blocks if stacked.tilt is None else _log_blocks  # EM keeps its rates above 0
    return {kind: of_kind(kind, stacked, terms, blocks.routes[kind]) for kind, terms in blocks.terms.items()}


def _one_sided_log_blocks(kind: Kind, stacked: StackedComponents, terms: Terms, routes: Routes) -> Array:
    @jax.jit  # it is used more than once, and traced once
    def evaluate(families: Sequence[Lifetime], data: tuple[Terms, Routes]) -> Array:
        return _log_blocks(kind, StackedComponents(tuple(families), stacked.members), *data)

    # Only an integral loses the derivative by a threshold of 0: the stretch before it is then empty.
    threshold_step = _threshold_step if kind is Kind.INTEGRAL else None
    return with_edge_derivatives(
        evaluate, stacked.families, (terms, routes), _log_oldest_ages, is_log=True, threshold_step=threshold_step
    )


def _log_blocks(kind: Kind, stacked: StackedComponents, terms: Terms, routes: Routes) -> Array:
    def block(stacked: StackedComponents, terms: Terms) -> Array:
        if kind is Kind.INTEGRAL:
            return log_integrals(stacked, terms, routes)
        return log_values(stacked, terms, routes, Ages(terms.time, terms.log_time))

    # With many blocks, computing each again for its derivative is faster than storing it.
    is_long = len(terms.time) > 8
    evaluate = jax.checkpoint(block) if is_long else block  # pyright: ignore[reportPrivateImportUsage]
    return lax.map(lambda own: evaluate(stacked, own), terms)


def _log_oldest_ages(families: Sequence[Lifetime], data: tuple[Terms, Routes]) -> list[Array]:
    """By family, [member, 1]: the oldest age of any term, on the member's own clock."""

    def in_block(terms: Terms) -> list[Array]:
        log_ages = jnp.where(terms.counts != 0, terms.log_time, -jnp.inf)[None]
        return [own_log_age(for_terms(family, terms.covariates, None), log_ages) for family in families]

    return [own.max((0, 2))[:, None] for own in jax.vmap(in_block)(data[0])]


def _threshold_step(data: tuple[Terms, Routes]) -> Array:
    """Small beside every end of an interval, yet so long that the quadrature resolves the stretch before it."""
    ends = jnp.where(data[0].lower > 0, data[0].lower, data[0].time)
    return 1e-4 * jnp.min(jnp.where(data[0].counts != 0, ends, jnp.max(ends)))


@jax.jit
def contributions(model: Model, blocks: Blocks) -> dict[Kind, Array]:
    # Under a caller's jit the data are constants, which XLA would spend long on folding.
    blocks = lax.optimization_barrier(blocks)
    logs = log_terms(StackedComponents.of(joint_lifetimes(model)), blocks)
    return {kind: weigh(own, blocks.terms[kind].counts) for kind, own in logs.items()}
