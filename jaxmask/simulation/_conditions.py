"""The covariates of simulated systems."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from .._arrays import is_traced
from .._errors import DataError, quoted
from ..model import Arguments, Model, covariate_columns, covariate_terms, term_values_of, term_values_under
from ..table import COLUMNS

At = Mapping[str, Any] | pd.DataFrame | None


@dataclass(frozen=True)
class _Frame:
    """Equal ones compile once."""

    key: tuple
    frame: pd.DataFrame = field(compare=False)


@jax.tree_util.register_pytree_node_class
class Conditions:
    """Rows that the systems take in turn. `traced` holds the columns that JAX traces, and `frame` the others."""

    source = Arguments("at")

    def __init__(self, at: At) -> None:
        given = dict(at) if isinstance(at, Mapping) else {}
        self.traced = {name: jnp.atleast_1d(jnp.asarray(own, float)) for name, own in given.items() if is_traced(own)}
        # Stand-ins, so that traced columns are checked for their lengths with the rest.
        given |= {name: np.ones(jnp.shape(jnp.asarray(given[name]))) for name in self.traced}
        given = {
            name: np.asarray(own)[()] if isinstance(own, jax.Array | np.ndarray) else own for name, own in given.items()
        }
        try:
            is_single = bool(given) and not any(map(pd.api.types.is_list_like, given.values()))
            frame = pd.DataFrame([given] if is_single else given or at).reset_index(drop=True)
            self.key = (tuple(frame), pd.util.hash_pandas_object(frame).to_numpy().tobytes())
        except (ValueError, TypeError):
            frame = pd.DataFrame()
        if frame.empty or not isinstance(at, Mapping | pd.DataFrame):
            raise DataError(
                f'at cannot be {quoted(at)}. Give lists of one length, as in at={{"celsius": [40, 60, 80]}}.'
            )
        for name in (name for name in frame if name in COLUMNS):
            raise DataError(f"at: {quoted(name)} is a column of the table itself. Call the covariate something else.")
        self.frame = frame.drop(columns=list(self.traced))

    def tree_flatten(self) -> tuple[tuple[dict[str, Any]], _Frame]:
        return (self.traced,), _Frame(self.key, self.frame)

    @classmethod
    def tree_unflatten(cls, static: _Frame, leaves: tuple[dict[str, Any]]) -> "Conditions":
        made = object.__new__(cls)
        made.key, made.frame, (made.traced,) = static.key, static.frame, leaves
        return made

    def of(self, size: int) -> pd.DataFrame:
        return self.frame.iloc[np.arange(size) % len(self.frame)].reset_index(drop=True)


def columns_of(model: Model, conditions: Conditions | None, size: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """As `covariate_columns`, by system. Columns that the model does not use are there too, for one that does."""
    if conditions is None:
        term_values_under(model, None)  # raises if it needs any
        return {}, {}
    frame, traced = conditions.frame, conditions.traced
    factors = [factor for term in covariate_terms(model) for factor in term]
    for name in (factor.column for factor in factors if factor.kind == "level" and factor.column in traced):
        raise DataError(f"at: {quoted(name)} is a category, so it cannot be traced. Give its levels as they are.")
    used = [(factor,) for factor in factors if factor.column not in traced]
    known_columns, known_levels = covariate_columns(used, frame, conditions.source)
    columns, levels = dict(known_columns), dict(known_levels)
    for name in (name for name in frame if isinstance(name, str) and name not in columns):
        columns[name] = np.asarray(pd.to_numeric(frame[name], errors="coerce"), float)
        if not np.isfinite(columns[name]).all():
            texts, columns[name] = np.unique(frame[name].map(str).to_numpy(str), return_inverse=True)
            levels[name] = tuple(texts.tolist())
    return {name: own[np.arange(size) % len(own)] for name, own in (columns | traced).items()}, levels


def covariates_of(model: Model, conditions: Conditions | None, size: int) -> Any:
    """[term, system]."""
    columns, levels = columns_of(model, conditions, size)
    return term_values_of(covariate_terms(model), model.reference, columns, levels) if covariate_terms(model) else None
