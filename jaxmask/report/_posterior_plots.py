"""Prior against posterior, and the data among those that the posterior predicts."""

from typing import Any

import numpy as np

from .._errors import DataError, quoted, suggestion
from ..bayes import Posterior, chains_of
from ..diagnostics import empirical
from ..estimation import estimates_of
from ..simulation import Seed
from ..table import life_data
from ._axes import Axes, axes, label, legend, require
from ._units import age_label, unit_of


def plot_posterior(posterior: Posterior, name: str, *, ax: "Axes | None" = None) -> "Axes":
    """The draws of one quantity as a density, with its prior if it has one of its own."""
    require(posterior, Posterior)
    if name not in (draws := posterior.draws):
        raise DataError(f"there is no quantity {quoted(name)}. {suggestion(name, draws.columns)}")
    prior, ax = next((own for own in chains_of(posterior).priors if own.name == name), None), axes(ax)
    ends = prior.grid[[0, -1]] if prior else np.quantile(draws[name], [0.002, 0.99])
    counts, edges = np.histogram(draws[name], 50, tuple(ends))
    marks: list[object] = [ax.stairs(counts / len(draws) / np.diff(edges), edges, fill=True, alpha=0.6)]
    if prior:
        marks += ax.plot(prior.grid, prior.density, color="C1")
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * counts.max() / len(draws) / np.diff(edges)[0]))
    legend(ax, marks, ["posterior", "prior"][: len(marks)])
    label(ax, name, "density")
    return ax


def plot_predictive(posterior: Posterior, count: int = 50, *, seed: Seed = 0, ax: "Axes | None" = None) -> "Axes":
    """The share of systems failed by each age: in the data, and in tables drawn from the posterior."""
    require(posterior, Posterior)
    estimates = estimates_of(posterior)
    ax, last, marks = axes(ax), float(np.fmax(estimates.table.time, estimates.table.upper).max()), {}
    for table in [*map(life_data, posterior.predictive(count, seed)), estimates.table]:
        seen, is_real = empirical(table, warns=table is estimates.table), table is estimates.table
        ages, shares = np.append(0, seen.age), np.append(0, seen.failed)
        style: dict[str, Any] = {"color": "C3"} if is_real else {"color": "C0", "alpha": 0.25, "linewidth": 0.8}
        (marks[is_real],) = ax.step([*ages, max(last, ages[-1])], [*shares, shares[-1]], where="post", **style)
    ax.set(xlim=(0, 1.05 * last), ylim=(0, None))
    legend(ax, [marks[True], marks[False]], ["data", "predicted"], loc="upper left")
    label(ax, age_label(unit_of(posterior)), "share of systems failed")
    return ax
