"""Functions of the model that get intervals. Each is computed as a height, on a scale that has no ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import expit

from .._compiling import compiled
from .._errors import DataError, quoted
from ..kernels import hazards_of, log_mean_life
from ..lifetimes import LOG_ZERO, Accelerated, Steps, log_age_at, log_one_minus_exp
from ..model import Model, at_term_values, covariate_terms, lifetimes_of, without_reporting
from ._arrangement import Arrangement


class Quantity(NamedTuple):
    height: Callable[[Model, Array], Array]  # from a model and one row of settings; equal ones compile once
    settings: np.ndarray
    value: Callable[[np.ndarray], np.ndarray]  # from heights; it may fall as they rise
    components: tuple[int, ...]  # the fitted ones that it depends on
    heeds_labels: bool = True  # whether it changes in a label swap
    is_plain: bool = False  # whether the height is the value itself, and not like a log

    def heights(self, like: Model, values: np.ndarray) -> np.ndarray:
        """By [set of parameter values, setting]."""
        tree, length = jax.tree.structure(like), 256 if values.shape[1] <= 24 else 16
        blocks = np.pad(values, ((0, -len(values) % length), (0, 0)), "edge").reshape(-1, length, values.shape[1])
        program = compiled(_heights, 0, 1, is_small=True)
        found = np.array(
            [np.concatenate([program(self.height, tree, block, own) for block in blocks]) for own in self.settings]
        )
        return np.where(found < LOG_ZERO / 2, -np.inf, found).T[: len(values)]

    def linearised(self, like: Model, values: np.ndarray, number: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of parameter values and the number of a setting: the height, and its slope by parameter."""
        lanes, tree = 64 if values.shape[1] <= 24 else 4, jax.tree.structure(like)
        blocks = np.minimum(np.arange(-(-len(values) // lanes) * lanes), len(values) - 1).reshape(-1, lanes)
        program = compiled(_linearised, 0, 1, is_small=True)
        parts = [program(self.height, tree, values[block], self.settings[number[block]]) for block in blocks]
        slopes, heights = (
            np.concatenate(list(map(np.asarray, own)))[: len(values)] for own in zip(*parts, strict=True)
        )
        return np.where(heights < LOG_ZERO / 2, -np.inf, heights), slopes


def _linearised(height: Callable[[Model, Array], Array], tree: Any, values: Array, settings: Array) -> Any:
    def evaluate(own: Array, setting: Array) -> tuple[Array, Array]:
        found = height(tree.unflatten(list(own)), setting)
        return found, found

    return jax.vmap(jax.jacfwd(evaluate, has_aux=True))(values, settings)


def _heights(height: Callable[[Model, Array], Array], tree: Any, values: Array, setting: Array) -> Array:
    return jax.vmap(lambda own: height(tree.unflatten(list(own)), setting))(values)


class BuiltIn(NamedTuple):
    """The settings are the number of the part that is meant, the covariates, and then the formula's own."""

    formula: Callable[[Arrangement, tuple, Array, Array], Array]
    arrangement: Arrangement
    starts: tuple[float, ...] = ()  # of the steps of a profile of stress, each of which has its covariates

    def __call__(self, fitted: Model, setting: Array) -> Array:
        part, covariates, own = jnp.split(setting, [1, 1 + len(covariate_terms(fitted)) * (len(self.starts) or 1)])
        covariates = Steps(covariates, self.starts) if self.starts else covariates
        return self.formula(
            self.arrangement, self.arrangement.lifetimes(at_term_values(fitted, covariates)), part[0].astype(int), own
        )


class Acceleration(NamedTuple):
    """The settings are the covariates in use, less those in the test."""

    source: int

    def __call__(self, fitted: Model, setting: Array) -> Array:
        life = lifetimes_of(without_reporting(fitted))[self.source]
        return life.log_factor(setting) if isinstance(life, Accelerated) else jnp.zeros(())


def log_hazard_at(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    """Settings: an age, an earlier age, and 1 for the hazard rate or 0 for its integral between the two."""
    is_late = setting[:2] > 0
    log_cumulative, log_rate = hazards_of(
        arrangement.structure, lifetimes, part, jnp.log(jnp.where(is_late, setting[:2], 1))
    )
    end, start = jnp.where(is_late, log_cumulative, LOG_ZERO)
    return jnp.where(setting[2] > 0, log_rate[0], end + log_one_minus_exp(end - start))


def log_quantile(arrangement: Arrangement, lifetimes: tuple, part: Array, setting: Array) -> Array:
    return log_age_at(partial(hazards_of, arrangement.structure, lifetimes, part), jnp.log(-jnp.log1p(-setting)))[0]


def log_mean(arrangement: Arrangement, lifetimes: tuple, part: Array, _: Array) -> Array:
    return log_mean_life(arrangement.structure, lifetimes, part)


def surviving(log_cumulative: np.ndarray) -> np.ndarray:
    return np.exp(-np.exp(log_cumulative))


@dataclass(frozen=True, eq=False)  # never equal to an earlier one: what the function reads may have changed since
class _Own:
    function: Callable[[Model], Any]
    low: float
    high: float

    def __call__(self, fitted: Model, setting: Array) -> Array:
        value = jnp.ravel(jnp.asarray(self.function(fitted), float))[setting[0].astype(int)]
        if self.low == -self.high == -math.inf:
            return value
        above = jnp.log(value - self.low) if self.low > -math.inf else jnp.zeros(())
        return above - (jnp.log(self.high - value) if self.high < math.inf else 0.0)

    def value(self, height: np.ndarray) -> np.ndarray:
        if self.high == math.inf:
            return height if self.low == -math.inf else self.low + np.exp(height)
        if self.low == -math.inf:
            return self.high - np.exp(-height)
        return self.low + (self.high - self.low) * expit(height)


def own_quantity(function: Callable[[Model], Any], fitted: Model, limits: Any) -> Quantity:
    if not callable(function):
        raise DataError(f"{quoted(function)} is not a function. Give one such as lambda model: model.quantile(0.1).")
    is_pair = isinstance(limits, tuple | list) and len(limits) == 2 and all(isinstance(x, Real) for x in limits)
    if not is_pair or not limits[0] < limits[1]:
        raise DataError(f"limits {quoted(limits)} is not a range. Give one such as (0, 1) or (0, math.inf).")
    try:
        value = np.asarray(jax.jit(lambda model: jnp.asarray(function(model), float))(fitted))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise DataError(
            f"the function cannot be compiled ({type(error).__name__}). Write it with jax.numpy."
        ) from error
    if value.ndim > 1 or not value.size:
        raise DataError(f"the function gives an array of shape {value.shape}. Return a number, or a list of them.")
    if (is_outside := (value < limits[0]) | (value > limits[1])).any():
        raise DataError(
            f"the function gives {value[is_outside][0]:g}, outside its limits {limits}. Correct one of them."
        )
    own, everything = _Own(function, float(limits[0]), float(limits[1])), tuple(range(len(fitted.components)))
    settings = np.arange(value.size, dtype=float)[:, None]
    return Quantity(own, settings, own.value, everything, is_plain=own.low == -own.high == -math.inf)
