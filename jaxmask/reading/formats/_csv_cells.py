"""The one pass of pandas over separated text. The first rows show what it can safely convert on the way."""

import io
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...table import COLUMNS, NUMBER_COLUMNS
from .._header import meanings
from .._numbers import NO_NUMBER, decimal_signs
from .._options import Options

_NUMBER_ROLES = {*NUMBER_COLUMNS, "lower"}
_NUMBER = re.compile(r"[-+]?[\d.,]*(?:[eE][-+]?\d+)?|inf")
# Before pandas 3.1 the default parser drops the digits that follow many leading zeros.
_EXACT_NUMBERS: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)


def parse_cells(
    body: bytes, separator: str, columns: list[Any], head: list[list[str]], options: Options
) -> tuple[pd.DataFrame, str] | None:
    """Also the decimal mark, if the numbers could be parsed at once. If not they stay text, for a closer look."""
    samples = {name: [row[i].strip() for row in head[1:] if i < len(row)] for i, name in enumerate(columns)}
    numeric = [name for name in columns if all(c in NO_NUMBER or _NUMBER.fullmatch(c) for c in samples[name])]
    ours = [name for name in numeric if name in NUMBER_COLUMNS or _holds_ages(name, columns, options)]
    signs = decimal_signs(cell for name in ours for cell in samples[name])
    is_point = signs["."] or separator == "," or b"." not in body
    decimal = options.decimal or ("," if signs[","] else "." if is_point else "")
    if decimal == "," and (separator == "," or _EXACT_NUMBERS):
        decimal = ""
    varied = {name for name in columns if len(set(samples[name])) > 0.9 * len(samples[name]) > 100}
    measured = [name for name in numeric if name in varied and name not in COLUMNS and not meanings(name)]
    if measured and (options.columns or _has_leading_zeros(body, separator)):
        measured = []
    texts: dict[Any, Any] = {name: object if name in varied else "category" for name in columns}
    quick = {name: kind for name, kind in texts.items() if name not in measured} | dict.fromkeys(ours, float)
    attempts = [(quick, decimal)] * bool(decimal) + [(texts, ""), (dict.fromkeys(columns, object), "")]
    for kinds, mark in attempts:
        with suppress(ValueError, TypeError, Warning), warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("error", pd.errors.DtypeWarning)
            return _parse(body, separator, dict(zip(columns, head[0], strict=True)), kinds, mark), mark * bool(ours)
    return None


def _holds_ages(name: Any, columns: list[Any], options: Options) -> bool:
    roles = {role for role, column in options.columns.items() if column == name}
    return bool((roles or ("time" not in columns and meanings(name)) or set()) & _NUMBER_ROLES)


def _has_leading_zeros(body: bytes, separator: str) -> bool:
    """As in a serial number 007, which must stay text."""
    whole, step = np.frombuffer(body, np.uint8), 2**17
    for text in (whole[i : i + step + 2] for i in range(0, len(whole), step)):
        follows_start = (text[:-2] == ord(separator)) | (text[:-2] <= ord('"'))  # or a line end, a space or a quote
        if (follows_start & (text[1:-1] == ord("0")) & (text[2:] - np.uint8(ord("0")) < 10)).any():
            return True
    return False


def _has_padding(body: bytes, separator: str) -> bool:
    """Skipping spaces costs pandas a third of its time. Stray ones are trimmed later, unless they hide a quote."""
    is_padded = separator == " " or body.startswith(b" ") or f"{separator} ".encode() in body[:10_000]
    return is_padded or (b" " in body and b'"' in body and b' "' in body)


def _parse(body: bytes, separator: str, header: dict[Any, str], kinds: dict[Any, Any], decimal: str) -> pd.DataFrame:
    numbers = [name for name in header if kinds.get(name, float) is float]
    # The header is parsed as a row. Its words keep pandas from turning the categories 01 and 1 into one number.
    frame = pd.read_csv(
        io.BytesIO(body),
        sep=separator,
        header=None,
        names=list(header),
        dtype=kinds,
        decimal=decimal or ".",
        keep_default_na=False,  # NA may name a component
        na_values={name: [*NO_NUMBER, word] if name in numbers else [""] for name, word in header.items()},
        skip_blank_lines=False,
        skipinitialspace=_has_padding(body, separator),
        **_EXACT_NUMBERS,
    )
    for name, word in header.items():
        column = frame[name]
        if name in numbers:
            is_sound = column.dtype.kind == "f" and not re.search(r"^\W*\d", word)
            is_sound = is_sound and (name in kinds or column.abs().max() < 2**53)
        else:
            is_sound = kinds[name] is object or all(isinstance(cell, str) for cell in column.cat.categories[:1])
        if not is_sound:
            raise ValueError(f"{name} may have lost something")
    return frame.iloc[1:].reset_index(drop=True)
