"""The estimators of a study. Each takes some replications and its settings."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import map_rows, take
from .._compiling import compiled
from .._errors import DataError, quoted, suggestion
from .._threads import end_if_stopped
from ..bayes import Bayes, sample_sets
from ..estimation import hpd, reduced_bias
from ..fitting import solve_by_em
from ..kernels import Blocks
from ..likelihood import Packed, working_set
from ..model import reporting_of, with_values, without_reporting
from ..simulation import Design, Drawing, Packer, drawing, infer_design, key_of
from ..solver import STATUSES, Coordinates, Estimate, Role, Status, corrected, cox_snell, cumulant_places
from ._chunks import Samples
from ._outcome import Outcome

OwnEstimator = Callable[[Packed], Any]
TABLES_FOR_BIAS = 64
_BIAS = 6  # sets the keys of those tables apart from those that drew the data
_MOST_LANES = 256
_CONVERGED, _NOT_CONVERGED = (STATUSES.index(own) for own in (Status.CONVERGED, Status.NOT_CONVERGED))


def by_likelihood(samples: Samples, _: None) -> Outcome:
    return samples.likeliest


def by_em(samples: Samples, _: None) -> Outcome:
    """One table at a time, as `fit` does it."""
    estimands = samples.job.estimands
    each = [solve_by_em(estimands.model, samples.table(i), samples.coordinates, None)[0] for i in range(len(samples))]
    return Outcome.of(estimands, jax.tree.map(lambda *own: np.concatenate(own), *each))


def with_reduced_bias(samples: Samples, _: None) -> Outcome:
    """The design is known here, so the tables are drawn on the device. Only chances of masking must be inferred."""
    estimands, solution = samples.job.estimands, samples.solution
    if (reporting := reporting_of(estimands.model)) and reporting.is_estimated:
        fits = enumerate(map(samples.fit, range(len(samples))))
        each = (
            reduced_bias(fit, infer_design(fit.model, fit.table), samples.seed_of(i), TABLES_FOR_BIAS)
            for i, fit in fits
        )
        values = np.array([own.values for own in each])
    else:
        values = corrected(samples.coordinates, solution, *_biases(samples)).values
    return samples.likeliest.with_estimate(estimands.with_targets(values))


def _biases(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    (design, packer, estimands, seed, *_), coordinates = samples.job, samples.coordinates
    design = design._replace(truth=without_reporting(estimands.like))
    if packer.order is None:
        design = design._replace(masking=None, examined=np.zeros(()), resolved=np.zeros(()))
    packer, solution = Packer.of(design, packer.size, estimands.model), samples.solution
    by_set = solution.values, solution.role[:, coordinates.first] == Role.ESTIMATED, np.array(samples.numbers)
    lanes, parts = int(np.clip(64 * working_set() // (TABLES_FOR_BIAS * samples.work), 1, _MOST_LANES)), []
    for first in range(0, len(samples), lanes):
        end_if_stopped()
        own = take(by_set, np.minimum(first + np.arange(lanes), len(samples) - 1))
        parts.append(
            jax.device_get(compiled(_simulated_biases, 0, 1)(packer, samples.work, design, coordinates, seed, own))
        )
    bias, variance = (np.concatenate(own)[: len(samples)] for own in zip(*parts, strict=True))
    return bias, variance


def _simulated_biases(
    packer: Packer, work: int, design: Design, coordinates: Coordinates, seed: int, by_set: tuple
) -> tuple[Array, Array]:
    window = 1 << int(np.clip(np.log2(working_set() / work), 0, np.log2(TABLES_FOR_BIAS)))

    def of_one_set(own: tuple) -> tuple[Array, Array]:
        values, is_estimated, number = own
        at_maximum = design._replace(truth=with_values(design.truth, values))
        keys = jax.random.split(jax.random.fold_in(key_of(seed, number), _BIAS), TABLES_FOR_BIAS)
        places = cumulant_places(coordinates.from_values(values[None])[0])

        def of_some_tables(keys: Array) -> tuple[Array, Array, Array]:
            keys = jax.random.wrap_key_data(keys, impl="threefry2x32")
            terms = jax.vmap(lambda key: packer.terms(at_maximum, key)[0])(keys)
            terms, routes = coordinates.centring.applied(packer.system.with_routes(terms))
            _, score, hessian = jax.vmap(lambda own: coordinates.objective(places[0], Blocks(own, routes)))(terms)
            # Beside the maximum only the mean is needed, so there the tables are evaluated as one.
            pooled = jax.tree.map(lambda own: jnp.moveaxis(own, 0, -2).reshape(*own.shape[1:-1], -1), terms)
            value, _, moved = jax.lax.map(lambda x: coordinates.objective(x, Blocks(pooled, routes)), places[1:])
            mean = hessian.mean(0, keepdims=True)
            moved = jnp.where(
                jnp.isfinite(value)[:, None, None], moved / len(keys), mean
            )  # a threshold can pass a failure
            means = -jnp.concatenate([mean, moved])
            return score, -hessian, jnp.broadcast_to(means, (len(keys), *means.shape))

        score, information, moved = map_rows(of_some_tables, jax.random.key_data(keys), window)
        return cox_snell(score, information, moved.mean(0), is_estimated)

    return jax.lax.map(of_one_set, by_set)


def by_posterior(samples: Samples, bayes: Bayes) -> Outcome:
    _, _, estimands, seed, _, level = samples.job
    parts = []
    for values, has_mixed in sample_sets(
        estimands.model, samples.coordinates, samples.blocks, bayes, seed, samples.numbers
    ):
        draws = estimands.with_targets(values.reshape(-1, values.shape[-1])).reshape(*values.shape[:2], -1)
        with np.errstate(all="ignore"):
            mean, deviation = draws.mean(1), draws.std(1, ddof=1)
        status = np.where(has_mixed, _CONVERGED, _NOT_CONVERGED).astype(np.int8)
        is_constant = np.ptp(draws, axis=1) == 0
        mean, deviation = np.where(is_constant, draws[:, 0], mean), np.where(is_constant, np.nan, deviation)
        parts.append(
            Outcome(
                mean, deviation, np.full(len(draws), np.nan), status, np.stack(hpd(draws.swapaxes(0, 1), level), -1)
            )
        )
    return jax.tree.map(lambda *own: np.concatenate(own), *parts)


def by_own_function(samples: Samples, function: OwnEstimator) -> Outcome:
    design, packer, estimands, seed, *_ = samples.job
    lanes, parts, draw = min(samples.room, _MOST_LANES), [], drawing(design, packer.size)
    try:
        for first in range(0, len(samples), lanes):
            end_if_stopped()
            numbers = samples.numbers[0] + np.minimum(first + np.arange(lanes), len(samples) - 1)
            parts.append(jax.device_get(compiled(_own_results, 0, 1)(function, draw, design, seed, numbers)))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise DataError(
            f"the estimator cannot be compiled ({type(error).__name__}). Write it with jax.numpy and jm.solve."
        ) from error
    results, status = jax.tree.map(lambda *own: np.concatenate(own)[: len(samples)], *parts)
    found = np.full((len(samples), len(estimands.names), 3), np.nan)
    for name, own in results.items():
        if name not in estimands.names:
            raise DataError(
                f"the estimator gives {quoted(name)}, which is no parameter or target. "
                f"{suggestion(name, estimands.names)}"
            )
        found[:, estimands.names.index(name), : own.shape[1]] = own
    if set(results) >= set(parameters := estimands.coordinates.names):
        implied = estimands.with_targets(found[:, : len(parameters), 0])
        found[..., 0] = np.where(np.isin(estimands.names, list(results)), found[..., 0], implied)
    outcome = Outcome.empty(len(samples), len(estimands.names))
    return outcome._replace(estimate=found[..., 0], status=status.astype(np.int8), bounds=found[..., 1:])


def _own_results(
    function: OwnEstimator, draw: Drawing, design: Design, seed: int, numbers: Array
) -> tuple[dict, Array]:
    """By name, an estimate with or without its bounds; and the status."""

    def one(number: Array) -> tuple[dict, Array]:
        found = function(draw(design, key_of(seed, number)))
        given = found.params if isinstance(found, Estimate) else found
        if not isinstance(given, Mapping) or not given:
            raise DataError(f'the estimator gives a {type(found).__name__}. Return a dict, as in {{"A.rate": ...}}.')
        results = {str(name): jnp.ravel(jnp.asarray(value, float)) for name, value in given.items()}
        for name in (name for name, value in results.items() if len(value) not in (1, 3)):
            raise DataError(
                f"the estimator gives {len(results[name])} numbers for {quoted(name)}. Give the estimate, or the "
                "estimate with its lower and upper bound."
            )
        is_missing = jnp.isnan(jnp.stack([value[0] for value in results.values()])).any()
        return results, found.status if isinstance(found, Estimate) else jnp.where(
            is_missing, _NOT_CONVERGED, _CONVERGED
        )

    return jax.vmap(one)(numbers)
