"""Which column is which."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._errors import DataError, closest, listed, quoted
from ._table import COLUMNS, STATUSES

_STATUS_NAMES = re.compile(r"status|cens|event|fail|susp|state|observed|delta|outcome|^c$|^type$", re.IGNORECASE)
_STATUS_WORDS = {*STATUSES, "0", "1", "-1", "0.0", "1.0", "true", "false", "yes", "no", "y", "n", "f", "s", "c"}
_STATUS_WORDS |= {"failed", "failure", "suspended", "suspension", "censored", "running", "working", "ok"}
_OTHER_NAMES = {
    "causes": ("mode", "failure_mode", "failure_cause", "component", "components", "candidates"),
    "count": ("n", "qty", "quantity", "freq", "frequency", "weight", "weights", "number"),
    "entry": ("start", "truncation", "entry_time", "entry_age"),
}


def _plain(name: object) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def column_names(header: Iterable[Any], source: str) -> list[Any]:
    """The header with our own columns in their standard spelling."""
    names: list[Any] = []
    for position, name in enumerate(header, 1):
        if isinstance(name, str):
            name = _plain(name) if _plain(name) in COLUMNS else name.strip() or f"column {position}"
        if name in names:
            raise DataError(f"{source}: two columns are called {quoted(name)}. Rename or remove one.")
        names.append(name)
    if "time" not in names:
        way_out = 'Call the column of ages "time", and put the header in the first row.'
        if any(";" in str(name) for name in names):
            way_out = "The cells seem to be separated by semicolons. Save the file with commas and decimal points."
        found = listed(map(quoted, names)) or "no columns"
        raise DataError(f'{source}: there is no column "time"; found {found}. {way_out}')
    return names


def check_other_columns(frame: pd.DataFrame, source: str) -> None:
    """A column that was meant as one of ours would change the answer, so it must not pass in silence."""
    missing = [name for name in COLUMNS if name not in frame]
    for name in (name for name in frame.columns if name not in COLUMNS):
        meant = closest(_plain(name), missing, cutoff=0.8)
        meant = meant or next((ours for ours in missing if _plain(name) in _OTHER_NAMES.get(ours, ())), None)
        if "status" in missing:
            words = {str(value).strip().lower() for value in frame[name].iloc[:1000]}
            if meant == "status" or _STATUS_NAMES.search(str(name)) or (len(words) > 1 and words <= _STATUS_WORDS):
                raise DataError(
                    f'{source}: there is no column "status", so every row would count as a failure, but the column '
                    f'{quoted(name)} looks like one. Add a column "status" that holds {listed(STATUSES, "or")}.'
                )
        if meant:
            way_out = f"If it holds {quoted(meant)}, call it that."
            warnings.warn(f"{source}: the column {quoted(name)} does not enter the fit. {way_out}", stacklevel=3)
