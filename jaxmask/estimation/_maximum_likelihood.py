"""From a table to the solution of each of its data sets."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from ..execution import maximise
from ..kernels import Blocks, System
from ..likelihood import batches, split
from ..model import Model, check_model, covariates_in
from ..solver import Bounds, Coordinates, Solution, check_fixed
from ..table import LifeData


def over_batches(
    model: Model, table: LifeData, group: np.ndarray | None, work: Callable[[System, Blocks, np.ndarray], Any]
) -> Any:
    """Gives `work` each batch with the numbers of its data sets, and joins its arrays in the order of the sets."""
    terms, groups, results = split(model, table), [], []
    for batch in batches(terms, group):
        groups.append(batch.groups)
        results.append(work(terms.system, batch.blocks, batch.groups))
    order = np.argsort(np.concatenate(groups))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[order], *results)


def maximum_likelihood(
    model: Model, table: LifeData, coordinates: Coordinates, group: np.ndarray | None = None
) -> Solution:
    def work(system: System, blocks: Blocks, _: np.ndarray) -> Solution:
        return maximise(coordinates, system, blocks, group is None)

    return at_own_weights(over_batches(model, table.with_unit_weights(group), group, work), table, group)


def at_own_weights(found: Solution, table: LifeData, group: np.ndarray | None) -> Solution:
    """From the solution with unit weights in each data set."""
    if table.weight is None:
        return found
    scale = table.mean_weight(group)
    return found._replace(
        loglik=found.loglik * scale, rival=found.rival * scale, covariance=found.covariance / scale[:, None, None]
    )


def coordinates_of(
    model: Model,
    fixed: Mapping[str, float] | None,
    tied: Iterable[Sequence[str]] | None,
    data: LifeData | np.ndarray | None = None,
    bounds: Bounds | None = None,
) -> Coordinates:
    """`data` is the table, or the values of its covariates, by which they are centred."""
    check_model(model)
    if isinstance(data, LifeData):
        is_counted = data.count > 0
        data = jax.tree.map(lambda own: own[:, is_counted], covariates_in(model, data))
    return Coordinates(model, check_fixed(fixed), tied or (), data, bounds=bounds)
