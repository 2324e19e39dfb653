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
from ..model import (
    Arguments,
    Model,
    StressProfile,
    as_steps,
    conditions_by_step,
    covariate_columns,
    covariate_terms,
    require_steady_shape,
    term_values_of,
    term_values_under,
)
from ..table import COLUMNS

At = Mapping[str, Any] | pd.DataFrame | None


@dataclass(frozen=True)
class _Frame:
    """Equal ones compile once."""

    key: tuple
    frame: pd.DataFrame = field(compare=False)
    starts: np.ndarray | None = field(compare=False)


@jax.tree_util.register_pytree_node_class
class Conditions:
    """Rows that the systems take in turn. `traced` holds the columns that JAX traces, and `frame` the others.

    With a profile of stress, `frame` has a row for each step of each of them, and `starts` is [row, step].
    """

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
            frame, self.starts = _by_step(frame)
            cells = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
            self.key = (tuple(frame), cells, None if self.starts is None else self.starts.tobytes())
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
        return (self.traced,), _Frame(self.key, self.frame, self.starts)

    @classmethod
    def tree_unflatten(cls, static: _Frame, leaves: tuple[dict[str, Any]]) -> "Conditions":
        made = object.__new__(cls)
        made.key, made.frame, made.starts, (made.traced,) = static.key, static.frame, static.starts, leaves
        return made

    def __len__(self) -> int:
        return len(self.frame if self.starts is None else self.starts)

    @property
    def changing(self) -> tuple[str, ...]:
        if self.starts is None:
            return ()
        by_step = {str(name): own.to_numpy().reshape(self.starts.shape) for name, own in self.frame.items()}
        return tuple(name for name, own in by_step.items() if (own != own[:, :1]).any())

    def rows(self, size: int) -> np.ndarray:
        """Those of `frame` for each system, or by [system, step]."""
        own = np.arange(size) % len(self)
        return own if self.starts is None else own[:, None] * self.starts.shape[1] + np.arange(self.starts.shape[1])


def _by_step(frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray | None]:
    """Shorter profiles repeat their first step in front."""
    if not any(isinstance(cell, StressProfile) for _, own in frame.items() if own.dtype == object for cell in own):
        return frame, None
    each = [conditions_by_step(row) for row in frame.to_dict("records")]  # pyright: ignore[reportArgumentType]
    most = max(len(starts) for starts, _ in each)
    rows = [own for _, steps in each for own in steps[:1] * (most - len(steps)) + steps]
    return pd.DataFrame(rows), np.array([(0.0,) * (most - len(own)) + own for own, _ in each]) if most > 1 else None


def step_starts(conditions: Conditions | None, size: int) -> np.ndarray | None:
    """[system, step]."""
    return (
        None
        if conditions is None or conditions.starts is None
        else conditions.starts[np.arange(size) % len(conditions)]
    )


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
    rows = conditions.rows(size)
    steady = {name: own[rows // (len(frame) // len(conditions)) % len(own)] for name, own in traced.items()}
    return {name: own[rows] for name, own in columns.items()} | steady, levels


def covariates_of(model: Model, conditions: Conditions | None, size: int) -> Any:
    """[term, system], or `Steps`."""
    columns, levels = columns_of(model, conditions, size)
    if conditions is None or not (terms := covariate_terms(model)):
        return None
    require_steady_shape(terms, conditions.changing, "at")
    values = term_values_of(terms, model.reference, columns, levels)
    return values if conditions.starts is None else as_steps(values, step_starts(conditions, size))
