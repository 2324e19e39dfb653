"""The result of a study."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listed, shorten
from ..fitting import Page, figure
from ..intervals import wald_bounds
from ..lifetimes import Range
from ..simulation import as_table, check_count, key_of
from ..solver import STATUSES
from ..table import Table
from ._chunks import Outcome
from ._grid import Grid
from ._summary import Keep, check_keep, measures

_STATUS_NAMES = [status.value for status in STATUSES]


class CellResult(NamedTuple):
    names: list[str]
    truth: np.ndarray
    ranges: list[Range]
    outcome: Outcome

    def frame(self) -> pd.DataFrame:
        columns = {
            **dict(zip(self.names, self.outcome.estimate.T, strict=True)),
            **{f"{name}.std_error": own for name, own in zip(self.names, self.outcome.std_error.T, strict=True)},
            "loglik": self.outcome.loglik,
            "status": pd.Categorical.from_codes(self.outcome.status, pd.Index(_STATUS_NAMES)),
        }
        return pd.DataFrame(columns).rename_axis("replication")

    def kept(self, keep: Keep) -> np.ndarray:
        if not callable(keep):
            return np.isin(_STATUS_NAMES, list(keep))[self.outcome.status]
        flags = np.asarray(keep(self.frame()))
        if flags.dtype != bool or flags.shape != self.outcome.status.shape:
            raise DataError('keep must give True or False for each row, as in lambda fits: fits["A.shape"] < 50.')
        return flags

    def summary(self, keep: Keep, level: float) -> pd.DataFrame:
        is_kept, rows = self.kept(keep), []
        counts = dict(zip(_STATUS_NAMES, np.bincount(self.outcome.status, minlength=len(STATUSES)), strict=True))
        for i, truth in enumerate(self.truth):
            is_used = is_kept & ~np.isnan(self.outcome.estimate[:, i])
            estimate, error = self.outcome.estimate[is_used, i], self.outcome.std_error[is_used, i]
            found = measures(truth, estimate, *wald_bounds(estimate, error, self.ranges[i], level))
            rows.append({**found, "used": len(estimate), "left_out": len(is_used) - len(estimate), **counts})
        return pd.DataFrame(rows, index=pd.Index(self.names, name="parameter"))


class Study:
    """The result of `study`. It prints as a table. With a grid, each frame has the axes first in its index."""

    def __init__(self, grid: Grid, results: list[CellResult], seed: int, level: float, keep: Keep) -> None:
        self._grid, self._results, self._seed, self._level, self._keep = grid, results, seed, level, keep

    @property
    def axes(self) -> tuple[str, ...]:
        return self._grid.axes

    def summary(self, keep: Keep | None = None) -> pd.DataFrame:
        """By parameter and target: bias, variance, MSE, median bias, coverage and width, and a count of each status.

        `keep` says which replications count: a list of statuses, or a function from one cell's `estimates()` to
        a flag for each row. The columns `used` and `left_out` count both sides.
        """
        keep = self._keep if keep is None else check_keep(keep)
        return self._grid.joined([result.summary(keep, self._level) for result in self._results])

    def estimates(self) -> pd.DataFrame:
        """By replication: each estimate, its `NAME.std_error`, `loglik` and `status`. NaN for what does not exist."""
        return self._grid.joined([result.frame() for result in self._results])

    def data(self, replication: int, **labels: Hashable) -> Table:
        """Draws one replication's sample again. With a grid, name its cell, as in `data(17, n=100)`."""
        cell, index = self._grid.find(labels), check_count("replication", replication, 0, self._replications)
        return Table(as_table(cell.design, cell.size, key_of(self._seed, index)))

    @property
    def _replications(self) -> int:
        return len(self._results[0].outcome.status)

    def _page(self) -> Page:
        summary, keep = self.summary().reset_index(), self._keep
        labels = [*self.axes, "parameter"]
        table = [[*labels, "truth", "bias", "mse", "coverage", "width", "left out"]]
        for row in summary.to_dict("records"):
            shown = (_with_error(row[name], row[f"{name}_mcse"]) for name in ("bias", "mse", "coverage", "width"))
            table.append(
                [
                    *(shorten(str(row[label]), 40) for label in labels),
                    figure(row["truth"]),
                    *shown,
                    f"{row['left_out']:,}",
                ]
            )
        counts = np.sum([np.bincount(result.outcome.status, minlength=len(STATUSES)) for result in self._results], 0)
        tallied = ", ".join(f"{count:,} {name}" for name, count in zip(_STATUS_NAMES, counts, strict=True) if count)
        facts = {
            "Study": f"{self._replications:,} replications{' of each cell' * bool(self.axes)}, seed {self._seed}",
            "Fits": f"{counts.sum():,} ({tallied})",
            "Kept": "by a rule of your own" if callable(keep) else f"{listed(keep)} fits",
        }
        notes = [f"After ± is the Monte Carlo standard error. The intervals are Wald's, at {100 * self._level:.10g}%."]
        if summary["no_interval"].any():
            notes.append("An estimate with no interval, as on a boundary, covers only if it equals the truth.")
        return Page(facts, [], table, range(len(labels), len(table[0])), notes)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def _with_error(value: float, error: float) -> str:
    """Down to the second digit of the error."""
    if not (np.isfinite(value) and 0 < error < np.inf):
        return figure(value)
    decimals = 1 - int(np.floor(np.log10(error)))
    if not -4 <= decimals <= 7:
        return f"{value:.3g} ± {error:.1g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def study_level(study: Study) -> float:
    return study._level
