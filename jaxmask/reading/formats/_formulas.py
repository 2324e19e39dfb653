"""Text that a spreadsheet would run as a formula gets an apostrophe in front, which reading takes off again."""

import re
from typing import Any

# Also after a semicolon or a tab, where a spreadsheet set to another separator starts a new cell.
_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"(?='*+[ \"]*+[-=+@\uff1d\uff0b\uff0d\uff20])"
_UNGUARDED, _GUARDED = re.compile(rf"{_START}{_FORMULA}|^(?=[\t\r])"), re.compile(rf"{_START}'{_FORMULA}")


def inert(cell: Any) -> Any:
    return _UNGUARDED.sub("'", cell) if isinstance(cell, str) else cell


def restored(cell: Any) -> Any:
    return _GUARDED.sub("", cell) if isinstance(cell, str) else cell
