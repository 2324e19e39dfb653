"""From JSON to a frame of raw cells: records, columns, JSON Lines, or what pandas writes."""

import json
import re
from typing import Any

import pandas as pd

from ..._errors import DataError, quoted
from .._header import are_lists, column_names, is_numeric, positional_names, standard_name
from .._limits import MANY_COLUMNS, MAX_COLUMNS

_VALUE_START = re.compile(r"\S")


def read_json(content: bytes, name: str) -> pd.DataFrame:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise DataError(f"{name}: one object has the key {quoted(key)} twice. Keep one.")
            found[key] = value
        return found

    decoder, text, values, position = json.JSONDecoder(object_pairs_hook=unique), content.decode(), [], 0
    try:
        while start := _VALUE_START.search(text, position):
            value, position = decoder.raw_decode(text, start.start())
            values.append(value)
    except DataError:
        raise
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        problem = quoted(getattr(error, "msg", error))
        raise DataError(f"{name}{place}: this is not valid JSON: {problem}. Correct it.") from None
    columns = _columns(values[0] if len(values) == 1 else values, name)
    if columns and are_lists(columns):
        longest = max(map(len, columns.values()))
        columns = {key: cells + [None] * (longest - len(cells)) for key, cells in columns.items()}
    if columns is None or len({len(cells) for cells in columns.values()}) > 1:
        raise DataError(
            f'{name} is not a table. Give a list of rows, as in [{{"time": 120}}], or columns of one length, as in '
            '{"time": [120]}.'
        )
    containers = (cell for cells in columns.values() for cell in cells if isinstance(cell, list | dict))
    items = (item for cell in containers for item in (cell if isinstance(cell, list) else cell.values()))
    if any(isinstance(item, list | dict) for item in items):
        raise DataError(f"{name} has cells that nest. Give each as a number, a text or a list of names.")
    frame = pd.DataFrame({i: pd.Series(cells, dtype=object) for i, cells in enumerate(columns.values())})
    return frame.set_axis(column_names(columns, name), axis=1)


def _is_all(kind: type, values: Any) -> bool:
    return all(isinstance(value, kind) for value in values)


def _columns(value: Any, name: str) -> dict[Any, list[Any]] | None:
    if isinstance(value, list) and _is_all(dict, value):
        spelled = {key: standard_name(key) for row in value for key in row}
        if len(spelled) > MAX_COLUMNS:
            raise DataError(f"{name}: {MANY_COLUMNS}")
        return {key: [row.get(key) for row in value] for key in spelled}
    if isinstance(value, list) and _is_all(list, value) and len(set(map(len, value))) == 1:
        has_header = not any(is_numeric(cell) and not isinstance(cell, str) for cell in value[0])
        keys = column_names(map(str, value[0]), name) if has_header else positional_names(len(value[0]))
        return {key: [row[i] for row in value[has_header:]] for i, key in enumerate(keys)}
    if isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return {"time": value}
    if not isinstance(value, dict):
        return None
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _columns([[*map(str, value["columns"])], *value["data"]], name)
    tables = [item for item in value.values() if isinstance(item, list) and item and _is_all(dict, item)]
    if tables:  # the rows, among facts about them
        return _columns(tables[0], name) if len(tables) == 1 else None
    if _is_all(list, value.values()):
        return value
    if _is_all(dict, value.values()):
        if all(key.isdigit() for key in value):
            return _columns(list(value.values()), name)
        index = dict.fromkeys(key for cells in value.values() for key in cells)
        return {key: [cells.get(row) for row in index] for key, cells in value.items()}
    return None if any(isinstance(item, list) for item in value.values()) else _columns([value], name)
