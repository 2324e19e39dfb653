"""What the commands write: files, and JSON."""

import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._files import check_writable, is_stream, write_atomically
from ..reading import inert

PICTURES = (".png", ".svg", ".pdf")
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
_LINE_END = re.compile(r'("[^"]*+")|\r\n')


def check_paths(inputs: Mapping[str, Path | None], outputs: Mapping[str, Path | None]) -> None:
    """Each output can be written, and overwrites no input and no other output. The keys are the options' names."""
    taken = {name: path for name, path in inputs.items() if path is not None}
    for name, path in outputs.items():
        check_writable(path)
        if path is None or is_stream(path):
            continue
        for other in (other for other, own in taken.items() if _is_same(path, own)):
            raise DataError(f"{name} would overwrite {path}, which is also {other}. They must be different files.")
        taken[name] = path


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # one of them is still to be made
        return os.path.realpath(one) == os.path.realpath(other)


def picture_format(path: Path) -> str:
    """By the name's ending. A pipe or a device with none gets PNG."""
    if not path.suffix and is_stream(path):
        return "png"
    if path.suffix.lower() not in PICTURES:
        raise DataError(f"{path} is not a kind of picture that can be written. End it in {', '.join(PICTURES)}.")
    return path.suffix[1:].lower()


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """With its index. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    write_atomically(path, as_csv(frame, with_index=True))


def as_csv(frame: pd.DataFrame, with_index: bool = False) -> bytes:
    safe = frame.rename(index=inert) if with_index else frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            texts = column.astype(str)  # as they will be written
            guarded = {text: inert(text) for text in texts[column.notna()].unique()}
            safe.isetitem(position, texts.map(guarded).where(column.notna()).array)
    safe = safe.rename(columns=inert).rename_axis(index=list(map(inert, frame.index.names)))
    text = safe.to_csv(index=with_index, lineterminator="\r\n")  # so that a cell with either of the two is quoted
    return _LINE_END.sub(lambda match: match[1] or "\n", text).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(own) for key, own in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(content: Any) -> None:
    print(json.dumps(_plain(content), indent=2, allow_nan=False))
