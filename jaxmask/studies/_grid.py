"""A grid of designs: any argument given as a list, or as a dict by label, is an axis."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataError, listed, quoted, suggestion
from ..simulation import CutMasking, Design, RandomMasking, check_count

DESIGN_AXES, METHOD_AXES = ("truth", "n", "observation", "masking", "examined", "resolved"), ("estimator", "interval")
AXES = DESIGN_AXES + METHOD_AXES
Value = TypeVar("Value")
Axis = Value | Sequence[Value] | Mapping[Any, Value]


class Cell(NamedTuple):
    labels: tuple[Hashable, ...]
    design: Design
    size: int
    estimator: Any
    interval: Any


class Grid(NamedTuple):
    axes: tuple[str, ...]
    cells: tuple[Cell, ...]

    def joined(self, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """One frame for each cell, under the cells' labels."""
        if not self.axes:
            return frames[0]
        return pd.concat(frames, keys=[cell.labels for cell in self.cells], names=list(self.axes))

    def check_label(self, axis: str, label: Hashable) -> None:
        if label not in (known := [cell.labels[self.axes.index(axis)] for cell in self.cells]):
            raise DataError(f"{axis} has no label {quoted(label)}. {suggestion(label, map(str, dict.fromkeys(known)))}")

    def find(self, labels: Mapping[str, Hashable]) -> Cell:
        """All methods see the same samples, so theirs may be left out."""
        needed = [axis for axis in self.axes if axis not in METHOD_AXES]
        if not set(needed) <= set(labels) <= set(self.axes):
            raise DataError(f"the axes of this study are: {listed(needed) or 'none'}. Give a label for each.")
        for axis, label in labels.items():
            self.check_label(axis, label)
        return next(cell for cell in self.cells if labels.items() <= set(zip(self.axes, cell.labels, strict=True)))


def grid_of(at: Any, **given: Any) -> Grid:
    """`given` has the value of each axis. Cells that differ only in their methods share one design."""
    axes = {name: options for name in AXES if (options := _options(name, given.get(name))) is not None}
    cells, designs = [], {}
    for labels in itertools.product(*axes.values()):
        own = given | {name: axes[name][label] for name, label in zip(axes, labels, strict=True)}
        key = tuple(label for name, label in zip(axes, labels, strict=True) if name in DESIGN_AXES)
        if key not in designs:
            designs[key] = Design.checked(
                own["truth"], own["observation"], own["masking"], own["examined"], own["resolved"], at
            )
        cells.append(Cell(labels, designs[key], check_count("n", own["n"]), own.get("estimator"), own.get("interval")))
    return Grid(tuple(axes), tuple(cells))


def _options(name: str, value: Any) -> dict[Hashable, Any] | None:
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, list | tuple | range | np.ndarray):
        values = value.tolist() if isinstance(value, np.ndarray) else list(value)
        pairs = list(zip(_labels(name, values), values, strict=True))
    else:
        return None
    if not pairs or len(dict(pairs)) < len(pairs):
        raise DataError(
            f"{name} has {'a value twice' if pairs else 'no values'}. List each once, or give a dict by label."
        )
    return dict(pairs)


def _labels(name: str, values: list[Any]) -> list[Hashable]:
    if name in ("n", "examined", "resolved"):
        return [value if isinstance(value, Hashable) else repr(value) for value in values]
    if name in METHOD_AXES:
        words = [own if isinstance(own, str) else _word_for(own) for own in values]
        is_numbered = [
            not isinstance(own, str) and words.count(word) > 1 for own, word in zip(values, words, strict=True)
        ]
        return [f"{word} {words[: i + 1].count(word)}" if is_numbered[i] else word for i, word in enumerate(words)]
    if set(map(type, values)) in ({RandomMasking}, {CutMasking}):
        return [float(value.probability) for value in values]
    return list(range(len(values))) if name == "truth" or any(map(callable, values)) else list(map(repr, values))


def _word_for(method: Any) -> str:
    word = "own" if method is None else getattr(method, "__name__", type(method).__name__.lower())
    return {"<lambda>": "function", "calibration": "calibrated"}.get(word, word)
