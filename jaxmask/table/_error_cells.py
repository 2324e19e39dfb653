"""What a spreadsheet shows for a formula that failed. It is neither a value nor a blank."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import quoted
from ._source import Source

# As #N/A, #DIV/0! and #NAME?, in any language; LibreOffice's Err:502; and the #### of a narrow column.
_ERROR = re.compile(r"#(N/[ADB]|NV|Н/Д|GETTING_DATA|[¡¿]?[^\W\d][\w/]{1,20}[!?]|##+)|Err:\d{3}", re.I)  # noqa: RUF001


def is_error(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def require_no_errors(column: pd.Series, name: Any, source: Source) -> None:
    if column.dtype.kind != "O":
        return
    try:
        cells = np.asarray(column.unique(), object)
    except (TypeError, NotImplementedError):  # cells that hold lists or sets
        cells = column.to_numpy(object)
    if errors := {cell for cell in cells if isinstance(cell, str) and ("#" in cell or ":" in cell) and is_error(cell)}:
        source.require(
            np.array([not isinstance(cell, str) or cell not in errors for cell in column], bool),
            lambda row: (
                f"{quoted(name)} is {quoted(column.iloc[row].strip())}, the error of a formula. "
                "Mend it in the spreadsheet, or remove the row."
            ),
        )
