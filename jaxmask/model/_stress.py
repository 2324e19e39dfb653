"""Stress that changes in steps over a life: as a profile that the user states, and as the kernels take it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._errors import DataError, quoted
from ..lifetimes import Steps
from ._formula import Term

MOST_STEPS = 1000


@dataclass(frozen=True, init=False, repr=False)
class StressProfile:
    """A covariate that changes with age, for `at=`: `StressProfile({0: 10, 100: 20})` is 10 up to age 100, then 20."""

    _steps: tuple[tuple[float, Any], ...]

    def __init__(self, steps: Mapping[float, Any]) -> None:
        given = dict(steps) if isinstance(steps, Mapping) else {}
        has_ages = all(isinstance(age, Real) and 0 <= float(age) < math.inf for age in given)
        if 0 not in given or not has_ages or not all(isinstance(own, Real | str) for own in given.values()):
            raise DataError(
                f"a profile cannot be {quoted(steps)}. Give the value from age 0, and from each age at which it "
                "changes, as in {0: 10, 100: 20}."
            )
        if len(given) > MOST_STEPS:
            raise DataError(f"a profile has {len(given):,} steps, and the limit is {MOST_STEPS:,}. Join some.")
        plain = ((float(age), own.item() if isinstance(own, np.generic) else own) for age, own in given.items())
        object.__setattr__(self, "_steps", tuple(sorted(plain)))

    def __repr__(self) -> str:
        return f"StressProfile({{{', '.join(f'{age:.15g}: {own!r}' for age, own in self._steps)}}})"

    def __str__(self) -> str:
        (_, first), *later = ((age, f"{own:g}" if isinstance(own, Real) else own) for age, own in self._steps)
        return ", ".join([first, *(f"{own} after {age:g}" for age, own in later)])


def has_profile(conditions: Mapping[str, Any] | None) -> bool:
    return isinstance(conditions, Mapping) and any(isinstance(own, StressProfile) for own in conditions.values())


def changing_in(conditions: Mapping[str, Any]) -> list[str]:
    profiles = {name: own._steps for name, own in conditions.items() if isinstance(own, StressProfile)}
    return [name for name, steps in profiles.items() if len({own for _, own in steps}) > 1]


def conditions_by_step(conditions: Mapping[str, Any]) -> tuple[tuple[float, ...], list[dict[str, Any]]]:
    """The age at which each step starts, and its plain conditions."""
    profiles = {name: own._steps for name, own in conditions.items() if isinstance(own, StressProfile)}
    starts = tuple(sorted({0.0, *(age for steps in profiles.values() for age, _ in steps)}))

    def after(start: float) -> dict[str, Any]:
        return {name: [own for age, own in steps if age <= start][-1] for name, steps in profiles.items()}

    return starts, [{**conditions, **after(start)} for start in starts]


def require_steady_shape(terms: Sequence[Term], changing: Collection[str], place: str) -> None:
    for column in (factor.column for term in terms for factor in term if factor.on and factor.column in changing):
        raise DataError(
            f"{place}: {quoted(column)} changes over a life and acts on the shape. Cumulative exposure needs one shape "
            "for the whole life, so leave it out of shape_covariates."
        )


def as_steps(values: Any, starts: Any) -> Steps:
    """From [column, row, step] values and [row, step] starts."""
    return Steps(values.transpose(2, 0, 1).reshape(-1, len(starts)), starts.T)


def of_every_step(covariates: Any) -> Any:
    """[column, step and row]. Plain covariates stay as they are."""
    if not isinstance(covariates, Steps):
        return covariates
    return covariates.by_step.swapaxes(0, 1).reshape(covariates.by_step.shape[1], -1)
