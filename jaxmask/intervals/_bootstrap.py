"""Bootstrap replicates, fitted in batches, and the bounds that follow from them."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import ndtr, ndtri

from .._errors import DataError, warn
from .._limits import check_memory
from ..estimation import Estimates, over_batches, problems, warn_of_few_units
from ..execution import Runner, maximise
from ..kernels import Blocks, System
from ..simulation import InferredDesign, Mixture, Observation, check_seed, infer_design, resample
from ..solver import Role, Solution
from ..table import LifeData
from ._settings import Bootstrap

_ROWS_AT_ONCE = 2**20


class Replicates(NamedTuple):
    solution: Solution
    # [replicate, parameter]: the first Newton step from the fit's estimates towards each replicate's. Only for BCa.
    influence: np.ndarray | None


def require_estimates(fit: Estimates, purpose: str) -> None:
    if (fit.solution.role > Role.AT_ZERO).any() or not fit.solution.is_possible:
        raise DataError(f"{purpose} needs an estimate of every parameter. {' '.join(problems(fit))}")


def design_of(fit: Estimates, observation: Observation | Mixture | None) -> InferredDesign:
    """That of the fit's table, with a warning where it is in doubt."""
    design = infer_design(fit.model, fit.table, observation)
    if caveat := design.caveat:
        warn(caveat)
    return design


def resampled(fit: Estimates, bootstrap: Bootstrap) -> Iterator[tuple[LifeData, np.ndarray]]:
    """Tables of several replicates each, with the replicate of each row."""
    rng = np.random.default_rng(check_seed(bootstrap.seed))
    if bootstrap.parametric:
        require_estimates(fit, "a parametric bootstrap")
        design = design_of(fit, bootstrap.observation)
        for copies in _batch_sizes(bootstrap.replicates, design.systems):
            yield resample(design, fit.likeliest, copies, rng)
        return
    table = fit.table.with_unit_weights()
    if table.cluster is not None:
        yield from _resampled_clusters(table, bootstrap.replicates, rng)
        return
    table = table.merged()
    systems = int(table.count.sum())
    for copies in _batch_sizes(bootstrap.replicates, len(table)):
        counts = rng.multinomial(systems, table.count / systems, copies)
        group, row = np.nonzero(counts)
        yield table.take(row, counts[group, row]), group


def _resampled_clusters(
    table: LifeData, replicates: int, rng: np.random.Generator
) -> Iterator[tuple[LifeData, np.ndarray]]:
    name, table = table.source.name, table.take(np.flatnonzero(table.count > 0))
    cluster, labels = table.groups(table.cluster)
    if len(labels) < 2:
        raise DataError(f"all rows of {name} are in one cluster, so there is nothing to resample. Check the clusters.")
    warn_of_few_units("A bootstrap", len(labels), "cluster")
    for copies in _batch_sizes(replicates, len(table)):
        counts = rng.multinomial(len(labels), np.full(len(labels), 1 / len(labels)), copies)[:, cluster] * table.count
        group, row = np.nonzero(counts)
        yield table.take(row, counts[group, row]), group


def _batch_sizes(replicates: int, rows: int) -> list[int]:
    most = max(1, _ROWS_AT_ONCE // rows)
    return [min(most, replicates - done) for done in range(0, replicates, most)]


def replicated(fit: Estimates, bootstrap: Bootstrap) -> Replicates:
    coordinates, size = fit.coordinates, len(fit.coordinates.names)
    check_memory("replicates", bootstrap.replicates, 16 * (size**2 + 3 * size + 5))  # solutions, in parts and joined

    def work(system: System, blocks: Blocks, sets: np.ndarray) -> Replicates:
        solution = maximise(coordinates, system, blocks, False)
        if bootstrap.interval != "bca":
            return Replicates(solution, None)
        x = coordinates.from_values(fit.solution.values[None])
        score = Runner(coordinates, blocks, False).evaluate(np.arange(len(sets)), x.repeat(len(sets), 0))
        slopes = np.where(fit.solution.role == Role.ESTIMATED, coordinates.slopes(x), np.inf)[:, coordinates.first]
        by_value = score.gradient @ np.linalg.inv(coordinates.centring.matrix) / slopes
        return Replicates(solution, by_value @ np.nan_to_num(fit.solution.covariance)[coordinates.first])

    def run() -> Replicates:
        parts = [over_batches(fit.model, table, group, work) for table, group in resampled(fit, bootstrap)]
        return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)

    return fit.once(bootstrap, run)


def bootstrap_ends(estimate: float, draws: np.ndarray, influence: np.ndarray | None, tail: float) -> np.ndarray:
    """`draws` has NaN for a replicate that failed. An end that lies beyond the outermost draw is NaN."""
    draws, shares = np.sort(draws[~np.isnan(draws)]), np.array([tail, 1 - tail])
    if np.isnan(estimate) or not len(draws):
        return np.full(2, np.nan)
    with np.errstate(all="ignore"):
        if influence is not None and draws[0] != draws[-1]:
            bias = ndtri(np.mean(draws < estimate) + np.mean(draws == estimate) / 2)
            # Efron's acceleration: a sixth of the skewness of the score in the least favourable direction.
            centred = influence - influence.mean()
            acceleration = np.mean((centred / centred.std()) ** 3) / 6
            moved = bias + ndtri(shares)
            shares = np.where(acceleration * moved < 1, ndtr(bias + moved / (1 - acceleration * moved)), np.nan)
        outside = np.nan_to_num(np.floor((len(draws) + 1) * np.array([shares[0], 1 - shares[1]]) + 1e-9)).astype(int)
    places = np.clip([outside[0] - 1, len(draws) - outside[1]], 0, len(draws) - 1)
    return np.where(outside > 0, draws[places], np.nan)
