"""Fitting by EM, and Tan's equivalent failures and test times."""

import jax
import numpy as np
import pandas as pd

from .._errors import DataError, listed
from ..estimation import Estimates, over_batches
from ..execution import conclude, em_path
from ..intervals import require_estimates
from ..lifetimes import Exponential
from ..likelihood import Equivalents
from ..model import Model
from ..solver import Coordinates, Solution
from ..table import RIGHT, LifeData

_UNEQUAL_ROWS = ("right_truncation", "weight")


def require_rates(model: Model, purpose: str) -> None:
    others = [name for name, life in model.lifetimes.items() if type(life) is not Exponential]
    if others or len(model.params) > len(model.components):
        found = listed(others or [name for name in model.params if not name.endswith(".rate")])
        raise DataError(f"{purpose} is for Exponential components with no other parameters, unlike {found}.")


def solve_by_em(
    model: Model, table: LifeData, coordinates: Coordinates, group: np.ndarray | None
) -> tuple[Solution, list[np.ndarray]]:
    """Also the path of each data set."""
    require_rates(model, "EM")
    table.refuse_sampling("EM", "Leave the method out, for Newton's.", _UNEQUAL_ROWS)
    solutions, paths = [], []
    for own in [table] if group is None else table.split(group):
        own = own.merged() if own.count.any() else own
        failures, exposure = own.count @ (own.status != RIGHT), own.count @ np.fmax(own.time, own.upper)
        paths.append(
            em_path(Equivalents(model, own), coordinates, max(failures, 1) / (exposure or 1) / len(model.components))
        )
        solutions.append(
            over_batches(
                model, own, None, lambda system, blocks, _: conclude(coordinates, system, blocks, paths[-1][-1, :-1])
            )
        )
    return jax.tree.map(lambda *parts: np.concatenate(parts), *solutions), paths


def equivalents(fit: Estimates, per_row: bool) -> pd.DataFrame:
    """By row, or the totals of Tan (18) and (19)."""
    require_rates(fit.model, "an equivalent test")
    fit.table.refuse_sampling("an equivalent test", "The rates themselves do.", _UNEQUAL_ROWS)
    require_estimates(fit, "an equivalent test")
    _, failures, time = Equivalents(fit.fitted, fit.table)(fit.solution.values)
    names = pd.Index(fit.model.components, name="component")
    if not per_row:
        return pd.DataFrame({"failures": failures.sum(0), "time": time.sum(0)}, names)
    index = pd.MultiIndex.from_product([range(len(time)), names], names=["row", "component"])
    return pd.DataFrame({"failures": failures.ravel(), "time": time.ravel()}, index)
