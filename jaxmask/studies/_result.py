"""The result of a study."""

from collections.abc import Callable, Hashable, Sequence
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
from ._grid import Grid
from ._outcome import Outcome
from ._summary import Keep, check_keep, differences, measures
from ._tables import latex, markdown

_STATUS_NAMES = [status.value for status in STATUSES]
_LAST_COLUMNS = ("miss_low", "miss_high", "median_width")  # so that the others keep the places that programs know
_USUAL_MEASURES = ("bias", "mse", "coverage", "miss_low", "miss_high")
_INTERVALS = {"mle": "Wald's", "em": "Wald's", "profile": "those of the profile", "bootstrap": "the bootstrap's"}
_INTERVALS |= {"calibrated": "calibrated", "bayes": "credible ones", "function": "the estimator's own, if any"}
_INTERVALS |= {"robust": "robust ones"}


class CellResult(NamedTuple):
    names: list[str]
    truth: np.ndarray
    ranges: list[Range]
    outcome: Outcome
    intervals: Outcome  # that of the method whose intervals it has
    interval_name: str

    def frame(self) -> pd.DataFrame:
        ends = {} if (bounds := self.intervals.bounds) is None else {".lower": bounds[..., 0], ".upper": bounds[..., 1]}
        numbers = {"": self.outcome.estimate, ".std_error": self.outcome.std_error, **ends}
        columns = {name + ending: own[:, i] for ending, own in numbers.items() for i, name in enumerate(self.names)}
        status = pd.Categorical.from_codes(self.outcome.status, pd.Index(_STATUS_NAMES))
        return pd.DataFrame(columns | {"loglik": self.outcome.loglik, "status": status}).rename_axis("replication")

    def kept(self, keep: Keep) -> np.ndarray:
        if not callable(keep):
            return np.isin(_STATUS_NAMES, list(keep))[self.outcome.status]
        flags = np.asarray(keep(self.frame()))
        if flags.dtype != bool or flags.shape != self.outcome.status.shape:
            raise DataError('keep must give True or False for each row, as in lambda fits: fits["A.shape"] < 50.')
        return flags

    def is_used(self, keep: Keep) -> np.ndarray:
        """[target, replication]."""
        return self.kept(keep) & ~np.isnan(self.outcome.estimate.T)

    def numbers(self, target: int, is_used: np.ndarray, level: float) -> tuple:
        """The truth, and the estimates and bounds of these replications."""
        own, place = self.intervals, (is_used, target)
        if own.bounds is None:
            bounds = wald_bounds(own.estimate[place], own.std_error[place], self.ranges[target], level)
        elif self.interval_name == "function" and np.isnan(own.bounds[:, target]).all():
            bounds = None, None
        else:
            bounds = own.bounds[place].T
        return self.truth[target], self.outcome.estimate[place], *bounds

    def summary(self, keep: Keep, level: float) -> pd.DataFrame:
        counts = dict(zip(_STATUS_NAMES, np.bincount(self.outcome.status, minlength=len(STATUSES)), strict=True))
        rows = [
            measures(*self.numbers(i, is_used, level)) | {"used": is_used.sum(), "left_out": (~is_used).sum(), **counts}
            for i, is_used in enumerate(self.is_used(keep))
        ]
        frame = pd.DataFrame(rows, index=pd.Index(self.names, name="parameter"))
        return pd.DataFrame(frame[sorted(frame, key=lambda name: str(name).removesuffix("_mcse") in _LAST_COLUMNS)])

    def less(self, other: "CellResult", keep: Keep, level: float) -> pd.DataFrame:
        if self.names != other.names:
            raise DataError(
                "those cells estimate different parameters, so they have no difference. Choose another axis."
            )
        rows = [
            differences(self.numbers(i, is_used, level), other.numbers(i, is_used, level)) | {"used": is_used.sum()}
            for i, is_used in enumerate(self.is_used(keep) & other.is_used(keep))
        ]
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

    def difference(self, keep: Keep | None = None, **pair: tuple[Hashable, Hashable]) -> pd.DataFrame:
        """The first of two labels of an axis less the second, as in `difference(estimator=("reduced_bias", "mle"))`.

        Each measure has its Monte Carlo error, from the replications that both keep, taken in pairs.
        """
        axis, labels = next(iter(pair.items()), ("", ()))
        if len(pair) != 1 or axis not in self.axes or not isinstance(labels, tuple | list) or len(labels) != 2:
            raise DataError(
                'give one axis with two of its labels, as in difference(estimator=("reduced_bias", "mle")). The axes '
                f"of this study are: {listed(self.axes) or 'none'}."
            )
        place, keep, sides = self.axes.index(axis), self._keep if keep is None else check_keep(keep), []
        for label in labels:
            self._grid.check_label(axis, label)
            sides.append([i for i, cell in enumerate(self._grid.cells) if cell.labels[place] == label])
        frames = [self._results[i].less(self._results[j], keep, self._level) for i, j in zip(*sides, strict=True)]
        frame = self._grid._replace(cells=tuple(self._grid.cells[i] for i in sides[0])).joined(frames)
        return frame.droplevel(axis)

    def to_markdown(self, measures: Sequence[str] = _USUAL_MEASURES, keep: Keep | None = None) -> str:
        """These measures of `summary` as a table, each rounded to its Monte Carlo error."""
        return self._for_a_paper(markdown, measures, keep)

    def to_latex(self, measures: Sequence[str] = _USUAL_MEASURES, keep: Keep | None = None) -> str:
        """The same as a LaTeX table, which needs no package."""
        return self._for_a_paper(latex, measures, keep)

    def _for_a_paper(self, write: Callable[..., str], measures: Sequence[str], keep: Keep | None) -> str:
        summary = self.summary(keep)
        notes = [f"From {self._replications:,} replications.", *self._notes(summary)]
        return write(summary, [measures] if isinstance(measures, str) else list(measures), notes)

    def _notes(self, summary: pd.DataFrame) -> list[str]:
        kinds = list(dict.fromkeys(_INTERVALS[result.interval_name] for result in self._results))
        level = f"{100 * self._level:.10g}%"
        notes = [f"After ± is the Monte Carlo standard error. The intervals are {listed(kinds, 'or')}, at {level}."]
        if summary["no_interval"][summary["coverage"].notna()].any():
            notes.append("An estimate with no interval, as on a boundary, covers only if it equals the truth.")
        return notes

    def estimates(self) -> pd.DataFrame:
        """By replication: each estimate, its `NAME.std_error`, `loglik` and `status`. NaN for what does not exist.

        Intervals other than Wald's add `NAME.lower` and `NAME.upper`.
        """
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
        return Page(facts, [], table, range(len(labels), len(table[0])), self._notes(summary))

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
