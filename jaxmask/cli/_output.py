"""Files that the commands write."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import DataError
from .._files import write_atomically

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: Path | None) -> None:
    """Before the work, so that none of it is lost."""
    if path is not None and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
        raise DataError(f"{path} cannot be written. Give a file in a folder that exists.")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """With its index. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(label: Any) -> Any:
        return f"'{label}" if isinstance(label, str) and label.lstrip(" ").startswith(FORMULA_MARKS) else label

    write_atomically(path, frame.rename(index=inert, columns=inert).to_csv(lineterminator="\n").encode())
