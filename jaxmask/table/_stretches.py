"""The rows of a table whose systems have several each: one for every stretch of a life."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._source import Source


class Stretches(NamedTuple):
    """System by system, and within each by age."""

    frame: pd.DataFrame
    source: Source
    column: Any  # the one with the ids
    system: np.ndarray  # the row of the table that each belongs to
    start: np.ndarray

    def changes(self, name: Any) -> np.ndarray:
        """Flags the stretches in which this column differs from the stretch before."""
        codes = pd.factorize(self.frame[name])[0] if name in self.frame else np.zeros(len(self.frame))
        return np.append(False, (np.diff(codes) != 0) & (np.diff(self.system) == 0))

    def padded(self) -> tuple[np.ndarray, np.ndarray]:
        """By [system, step], a stretch and its start. The first is repeated in front, and holds from age 0."""
        sizes = np.bincount(self.system)
        step = np.maximum(np.arange(sizes.max()) - (sizes.max() - sizes)[:, None], 0)
        rows = (np.cumsum(sizes) - sizes)[:, None] + step
        return rows, np.where(step > 0, self.start[rows], 0.0)

    def take(self, systems: np.ndarray, counts: np.ndarray | None) -> "Stretches":
        """A system that is taken twice becomes two, so then all get new ids."""
        sizes = np.bincount(self.system)
        system = np.repeat(np.arange(len(systems)), sizes[systems])
        rows = np.arange(len(system)) + (np.cumsum(sizes)[systems] - np.cumsum(sizes[systems]))[system]
        frame = self.frame.iloc[rows].reset_index(drop=True)
        if len(np.unique(systems)) < len(systems):
            frame[self.column] = system + 1
        if counts is not None:
            frame["count"] = counts[system].astype(np.int64)
        return Stretches(frame, Source(self.source.name), self.column, system, self.start[rows])
