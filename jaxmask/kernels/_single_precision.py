"""The data of a warm start: in single precision, with integrals by a short, unchecked rule. They give no results."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from .._arrays import Numbers, namespace, once
from .._threads import in_parallel
from ..lifetimes import fast_log
from ._blocks import Blocks, Kind, Routes, Terms, aligned
from ._components import Ages, StackedComponents
from ._shared import Integrals
from ._sums import fold
from ._terms import expand_at_nodes

FIXED_NODES = 8
_EARLIEST = 1e-4  # an interval that begins before this share of its end is taken to begin at 0


def in_single_precision(blocks: Blocks) -> Blocks:
    leaves, tree = jax.tree.flatten(blocks)
    xp = namespace(leaves)
    terms, routes = tree.unflatten(in_parallel(_single, leaves) if xp is np else map(_single, leaves))
    kinds = {kind: Kind.FIXED_RULE if kind is Kind.INTEGRAL else kind for kind in terms}
    # The kernels need a finite log of 0.
    terms = {
        kind: own if own.reports is None else own._replace(reports=xp.nan_to_num(own.reports, neginf=-1e30))
        for kind, own in terms.items()
    }
    return Blocks({kinds[kind]: terms[kind] for kind in kinds}, {kinds[kind]: routes[kind] for kind in kinds})


def _single(values: Numbers) -> Numbers:
    if values.dtype != np.float64:
        return values
    if namespace(values) is jnp:
        return values.astype(np.float32)
    with np.errstate(over="ignore"):  # an age out of range only loses the start
        np.copyto(single := aligned(values.shape, np.float32), values)
    return single


def is_single_precision(blocks: Blocks) -> bool:
    return next(iter(blocks.terms.values())).time.dtype == np.float32


def fixed_rule_integrals(stacked: StackedComponents, routes: Routes, terms: Terms) -> Integrals:
    """By a Gauss rule in the log of the age. An interval from 0 takes it in the fifth root of the age."""
    nodes, weights = np.polynomial.legendre.leggauss(FIXED_NODES)
    places, is_from_zero = (nodes + 1) / 2, terms.lower < _EARLIEST * terms.time
    width = -fast_log(jnp.maximum(terms.lower / terms.time, _EARLIEST))
    depth = jnp.where(is_from_zero[None], -5 * np.log(places)[:, None], places[:, None] * width[None])
    log_ages = terms.log_time[None] - depth
    log_density, moments = expand_at_nodes(stacked, terms, routes, Ages(jnp.exp(log_ages), log_ages))

    top = once(fold(jnp.maximum, log_density + log_ages))
    weights = jnp.where(is_from_zero[None], (weights / places)[:, None], weights[:, None])
    mass = jnp.exp(log_density + log_ages - top[None]) * weights
    total = fold(jnp.add, mass)
    return Integrals(top + fast_log(total), partial(moments, mass / total[None]))  # but for a constant
