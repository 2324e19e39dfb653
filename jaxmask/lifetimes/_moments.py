"""The member of a family that has a given mean and variance."""

import dataclasses
import math
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import DataError, listed, quoted, suggestion
from ._parameters import Range, as_array, element_names, elements_of
from ._starting_values import StartingCurve

# H(T) is a unit exponential for every family, so one trapezoidal rule in log H gives any moment.
LOG_LEVELS = np.arange(-45, 6.3, 0.1)
WEIGHTS = 0.1 * np.exp(LOG_LEVELS - np.exp(LOG_LEVELS))


def with_moments(
    blank: Any, declared: Mapping[str, Range], mean: float, variance: float | None, given: Mapping[str, float]
) -> Any:
    from scipy.optimize import least_squares

    family = type(blank).__name__
    wanted = {"mean": mean} if variance is None else {"mean": mean, "variance": variance}
    for name, value in wanted.items():
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise DataError(f"{family}: the {name} cannot be {quoted(value)}. Give a number above 0.")
    given = _by_element(given, declared)
    for name in given:
        if name not in declared:
            raise DataError(f"{family} has no parameter {quoted(name)}. {suggestion(name, declared)}")
    free = tuple((name, kind) for name, kind in declared.items() if name not in given)
    if len(free) != len(wanted):
        raise DataError(
            f"{family} has the parameters {listed(declared)}, and the {listed(wanted)} can fix {len(wanted)}. "
            "Give as many values in all, moments and parameters, as it has parameters."
        )
    partly = _checked(_replaced(blank, given))
    slope = 1.0 if variance is None else (variance / mean**2) ** -0.54
    curve = StartingCurve(np.log([mean]), np.array([-0.3]), np.array([slope]), np.array([mean]), np.full(1, 0.5), given)
    start = dict(zip(declared, blank._start(curve), strict=True))
    target = np.log(list(wanted.values()))
    misfit = lambda x: np.nan_to_num(_log_moments(partly, free, x)[0], nan=1e3, posinf=1e3, neginf=-1e3) - target  # noqa: E731
    first = [kind.coordinate(start[name][0]) for name, kind in free]
    found = least_squares(misfit, first, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    if not (np.abs(found.fun).max() < 1e-8 and _log_moments(partly, free, found.x)[1] < 1e-10):
        values = listed(f"{name} {value:g}" for name, value in {**wanted, **given}.items())
        raise DataError(f"no {family} was found with {values}. Change a value, or give the parameters themselves.")
    return _checked(_replaced(partly, {name: kind.at(x) for (name, kind), x in zip(free, found.x, strict=True)}))


def _by_element(given: Mapping[str, Any], declared: Mapping[str, Range]) -> dict[str, Any]:
    """A vector is given as a list, with None for each element that the moments are to fix."""
    found = {}
    for name, value in given.items():
        if size := sum(own.startswith(f"{name}[") for own in declared):
            elements = zip(element_names(name, size), elements_of(value, size), strict=True)
            found |= {own: element for own, element in elements if element is not None}
        else:
            found[name] = value
    return found


def _replaced(lifetime: Any, changes: Mapping[str, Any]) -> Any:
    values = zip(lifetime._ranges(), jax.tree.leaves(lifetime, is_leaf=lambda leaf: leaf is None), strict=True)
    return lifetime._with(as_array(changes.get(name, value)) for name, value in values)


def _checked(lifetime: Any) -> Any:
    return dataclasses.replace(lifetime)


@partial(jax.jit, static_argnums=1)
def _log_moments(partly: Any, free: tuple[tuple[str, Range], ...], x: Array) -> tuple[Array, Array]:
    """Also the share of the last node, which is not small where the tail is too heavy for the rule."""
    lifetime = _replaced(partly, {name: kind.at(x[i], jnp) for i, (name, kind) in enumerate(free)})
    ages = lifetime._age_at(jnp.asarray(LOG_LEVELS))
    mean = WEIGHTS @ ages
    terms = WEIGHTS * ages if len(free) == 1 else (np.sqrt(WEIGHTS) * (ages - mean)) ** 2
    return jnp.log(jnp.stack([mean, terms.sum()][: len(free)])), terms[-1] / terms.sum()
