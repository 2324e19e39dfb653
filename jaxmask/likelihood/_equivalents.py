"""Tan's equivalent failures and test times for exponential components, as derivatives of the likelihood.

Were each component's failures n and time on test t known, the log-likelihood would be n log(rate) - rate t. So the
derivative by a weight on every failure of the component is the expected n, and that by log(rate) then gives t.
"""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..kernels import Blocks, StackedComponents
from ..model import Model, lifetimes_of, with_values, without_reporting
from ..reading import read
from ..table import LifeData, life_data
from ._batches import batches
from ._causes import cumulative_hazards
from ._contributions import log_terms
from ._splitting import split

_LEAST_HAZARD = 1e-100  # at a rate of 0 a component's time on test is a limit


@jax.jit
def _slopes(lifetimes: tuple, blocks: Blocks) -> dict:
    stacked = StackedComponents.of(lifetimes)

    def logs(steps: Array) -> tuple[dict, dict]:
        moved = stacked.moved(steps[:1])
        found = log_terms(StackedComponents(moved.families, moved.members, tilt=steps[1]), blocks)
        return found, found

    return jax.jacfwd(logs, has_aux=True)(jnp.zeros((2, stacked.size)))  # pyright: ignore[reportReturnType]


class _Rows:
    def __init__(self, model: Model, table: LifeData) -> None:
        # Within a span, components age on after the system has failed. Tan's stop, as those of an integral do.
        self.terms, self.size = split(model, table, has_spans=False), len(table)
        (batch,) = batches(self.terms, merge=False)
        self.blocks = batch.blocks._replace(terms=jax.tree.map(lambda x: x[0], batch.blocks.terms))

    def each(self, model: Model) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """For each kind of term: rows, counts, log values, and [term, rate or weight, component] derivatives."""
        slopes, logs = _slopes(lifetimes_of(model), self.blocks)
        for kind, own in self.terms.lists.items():
            found = np.asarray(slopes[kind]).reshape(-1, 2, len(model.components))
            yield own.row, own.counts, np.ravel(logs[kind])[: len(own.row)], found[: len(own.row)]


class Equivalents:
    """Tan (1)-(17), for any structure and status."""

    def __init__(self, model: Model, table: LifeData) -> None:
        self.model, self.table, self.rows = model, table, _Rows(model, table)
        self.late = np.flatnonzero((table.entry > 0) & (table.count > 0) & (not self.rows.terms.system.is_series))
        if len(self.late):
            # With redundancy, late entry hides systems that failed before it. They are missing data too.
            frame = table.frame.iloc[self.late].filter(["system"]).assign(time=table.entry[self.late], status="left")
            self.unseen = life_data(read(frame))
            self.unseen_rows = _Rows(without_reporting(model), self.unseen)

    def __call__(self, rates: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, and the failures and times by [row, component]."""
        rates = np.maximum(rates, _LEAST_HAZARD / (self.table.time.max() or 1))
        model, loglik = with_values(self.model, rates), 0.0
        totals = np.zeros((len(self.table), 2, len(rates)))
        for row, counts, logs, slopes in self.rows.each(model):
            loglik += counts @ logs
            np.add.at(totals, row, (np.maximum(counts, 0) if len(self.late) else counts)[:, None, None] * slopes)
        if len(self.late):
            plain = without_reporting(model)
            hidden = self.table.count[self.late] * np.expm1(cumulative_hazards(plain, self.unseen, self.unseen.time))
            for row, _, _, slopes in self.unseen_rows.each(plain):
                np.add.at(totals, self.late[row], hidden[row, None, None] * slopes)
        return float(loglik), totals[:, 1], (totals[:, 1] - totals[:, 0]) / rates
