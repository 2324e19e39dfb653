"""Where a table came from, so that an error can point at a row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from .._errors import DataError, shorten


@dataclass(frozen=True)
class Source:
    name: str
    unit: str = ""  # what `labels` holds: "line" for a file, "index" for a DataFrame
    labels: np.ndarray | pd.Index | None = None

    def place(self, row: int) -> str:
        """Rows count from 1, without the header."""
        also = "" if self.labels is None else f" ({self.unit} {shorten(str(self.labels[row]))})"
        return f"{self.name}, row {row + 1}{also}"

    def refuse(self, row: int, problem: str) -> NoReturn:
        raise DataError(f"{self.place(row)}: {problem}") from None

    def require(self, is_good: np.ndarray, problem: Callable[[int], str]) -> None:
        """Refuses the first row that is not good."""
        if not is_good.all():
            row, others = int(np.argmin(is_good)), int(np.sum(~is_good)) - 1
            also = f" {others:,} more {'row has' if others == 1 else 'rows have'} a fault of this kind." * bool(others)
            self.refuse(row, problem(row) + also)
