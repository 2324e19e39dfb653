"""Arrays, columns and chains as values that JSON has."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..estimation import Chains, PriorCurve


def plain(values: Any) -> Any:
    """Numbers as JSON has them, and "nan", "inf" or "-inf" for those that it has not."""
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values.astype(object), values.astype(str)).tolist()


def chains_as_json(chains: Chains) -> dict[str, Any]:
    priors = [
        {**prior._asdict(), "grid": plain(prior.grid), "density": plain(prior.density)} for prior in chains.priors
    ]
    arrays = {key: plain(own) for key, own in chains._asdict().items() if isinstance(own, np.ndarray)}
    return {"names": chains.names, "priors": priors, "settings": chains.settings, **arrays}


def chains_from_json(stored: dict[str, Any]) -> Chains:
    priors = [
        PriorCurve(own["name"], own["words"], np.array(own["grid"], float), np.array(own["density"], float))
        for own in stored["priors"]
    ]
    arrays = {key: np.array(stored[key], bool if key.startswith("is_") else float) for key in Chains._fields[1:-2]}
    return Chains(list(stored["names"]), **arrays, priors=priors, settings=dict(stored["settings"]))


def cells(column: pd.Series) -> list[Any]:
    def cell(value: Any) -> Any:
        if value is None or pd.isna(value) is True:
            return None
        if isinstance(value, bool | np.bool_ | Integral):
            return np.asarray(value).item()
        return float(value) if isinstance(value, Real) and math.isfinite(value) else str(value)

    return [value if type(value) is str else cell(value) for value in column.tolist()]
