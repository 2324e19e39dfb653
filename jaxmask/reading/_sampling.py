"""Right truncation, weights and clusters: the columns that say how the rows were sampled."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..table import INTERVAL, RIGHT, SAMPLING_ROLES, LifeData
from ._cells import numbers
from ._options import ROLES, Options
from ._row_numbers import check_ages
from ._words import fold

# Where a table's own frame notes these roles, since the names of its columns do not give them.
_NOTED_ROLES = "jaxmask roles"
_LEAST_WEIGHT, _GREATEST_WEIGHT = 1e-30, 1e30


def with_sampling_roles(options: Options, frame: pd.DataFrame) -> Options:
    """Adds the roles that the frame notes, and tells `{"weight": "count"}` as for DataFrame.rename from its reverse."""
    noted = {role: name for role, name in frame.attrs.get(_NOTED_ROLES, {}).items() if name is None or name in frame}
    if not noted and not options.columns.keys() & {*SAMPLING_ROLES}:
        return options
    names, chosen = {fold(str(name)).replace("_", "") for name in frame.columns}, {}
    for role, name in options.columns.items():
        is_reversed = role in SAMPLING_ROLES and name in ROLES and name not in SAMPLING_ROLES
        chosen |= {name: role} if is_reversed and role.replace("_", "") in names else {role: name}
    noted = {role: name for role, name in noted.items() if name is None or name not in chosen.values()}
    return replace(options, columns=noted | chosen)


def with_sampling(table: LifeData, columns: dict[str, Any]) -> LifeData:
    """`columns` has the frame's column for each of these roles that has one, and None for one that was denied."""
    if not columns:
        return table
    limit = _checked_limits(table) if columns.get("right_truncation") else None
    weight = _checked_weights(table) if columns.get("weight") else None
    if (cluster := columns.get("cluster")) is not None:
        require_labels(table, cluster, "the cluster is blank. Give every row one, if only one of its own.")
    table.frame.attrs[_NOTED_ROLES] = columns
    return replace(table, right_truncation=limit, weight=weight, cluster=cluster)


def require_labels(table: LifeData, column: Any, problem: str) -> None:
    labels = table.frame[column]
    is_given = labels.notna().to_numpy() & (labels.astype(object) != "").to_numpy()
    table.source.require(is_given, lambda _: problem)


def _checked_weights(table: LifeData) -> np.ndarray:
    weight = numbers(table.frame, "weight")

    def problem(row: int) -> str:
        if np.isnan(weight[row]):
            return "weight is missing. Give every row one."
        if weight[row] <= 0:
            return f"weight {weight[row]:.15g} is not positive. To leave a row out, give it a count of 0."
        return f"weight {weight[row]:.15g} is outside {_LEAST_WEIGHT} to {_GREATEST_WEIGHT}. Scale the weights."

    table.source.require((weight >= _LEAST_WEIGHT) & (weight <= _GREATEST_WEIGHT), problem)
    return weight


def _checked_limits(table: LifeData) -> np.ndarray | None:
    """None where no row has a limit."""
    limit, status, require = numbers(table.frame, "right_truncation", np.inf), table.status, table.source.require
    has_limit, end = limit != np.inf, np.where(status == INTERVAL, table.upper, table.time)
    check_ages("right_truncation", np.where(has_limit, limit, 0), table.source)
    require(
        ~has_limit | (status != RIGHT),
        lambda i: (
            f"right_truncation {limit[i]:.15g} says that the system was seen only because it failed by then, and its "
            "status is right. Leave the limit blank, or use the status interval."
        ),
    )
    require(
        ~has_limit | (end <= limit),
        lambda i: (
            f"right_truncation {limit[i]:.15g} is before {'upper' if status[i] == INTERVAL else 'time'} "
            f"{end[i]:.15g}. Give the greatest age at which a failure of this system would have been recorded."
        ),
    )
    require(
        ~has_limit | (table.entry < limit),
        lambda i: f"right_truncation {limit[i]:.15g} is not after entry, so no failure could be seen. Correct it.",
    )
    return limit if has_limit.any() else None
