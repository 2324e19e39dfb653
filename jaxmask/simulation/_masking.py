"""From the true cause of each failure to the set that is reported. Flags are [component, system]."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, compress
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from .._arrays import is_traced
from .._errors import DataError
from ..likelihood import PROBED_AGES, check_chances
from ..model import (
    MaskingFunction,
    MaskingSets,
    Members,
    Reportable,
    Reporting,
    WrongDiagnosis,
    has_outsiders,
    set_matrices,
    sets_of,
    wrong_diagnoses_of,
)
from ..model import probability as check_probability
from ..structure import Structure, system_life
from ._random import uniform

_MOST_FOR_SUBSETS = 6


class _OneChance(eqx.Module):
    probability: Any

    def __init__(self, probability: float) -> None:
        self.probability = check_probability(probability, "the chance of masking")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.probability if is_traced(self) else format(self.probability, '.12g')})"


class RandomMasking(_OneChance):
    """Each component that is not the cause is a candidate with this probability."""


class CutMasking(_OneChance):
    """With this probability only the minimal cut that failed is reported, with the state of every component.

    It is the masking of Rodrigues et al., section III.
    """


class AskedMasking(eqx.Module):
    """A user's function of set, cause and time."""

    reporting: Reporting = eqx.field(static=True)

    def __init__(self, function: MaskingFunction, names: Sequence[str]) -> None:
        sets = _subsets(names)
        (wrong,) = wrong_diagnoses_of(function, [Reportable(names, sets)], PROBED_AGES)
        # A new object, so that nothing compiled from the function as it was before is used again.
        self.reporting = Reporting(sets, None, partial(function)).allowing(wrong)
        with jax.ensure_compile_time_eval():
            check_chances(self.reporting, PROBED_AGES, is_complete=True)


Masking = MaskingSets | RandomMasking | CutMasking | MaskingFunction


def _subsets(names: Sequence[str]) -> tuple[Members, ...]:
    if len(names) > _MOST_FOR_SUBSETS:
        raise DataError(
            f"this masking lists every set, so its limit is {_MOST_FOR_SUBSETS} components. Use MaskingSets."
        )
    return tuple(own for size in range(len(names)) for own in combinations(sorted(names), size + 1))


def can_list_sets(masking: Any, structure: Structure) -> bool:
    return not isinstance(masking, RandomMasking) or len(structure.components) <= _MOST_FOR_SUBSETS


@jax.ensure_compile_time_eval()
def possible_sets(masking: Any, structure: Structure) -> list[Members]:
    names = structure.components
    if isinstance(masking, AskedMasking):
        return sorted(check_chances(masking.reporting, PROBED_AGES))
    if isinstance(masking, RandomMasking):
        return list(_subsets(names))
    cuts = [tuple(sorted(cut)) for cut in structure.minimal_cut_sets()] if isinstance(masking, CutMasking) else []
    known = Reporting.known(masking if isinstance(masking, MaskingSets) else MaskingSets({}), names)
    return list(dict.fromkeys([*compress(known.sets, map(any, known.chances or ())), *cuts]))


def can_be_wrong(masking: Any) -> bool:
    """Whether it allows for a cause outside the reported set, with whatever chance."""
    if isinstance(masking, AskedMasking):
        return bool(masking.reporting.outsiders)
    return isinstance(masking, MaskingSets) and has_outsiders(masking)


@jax.ensure_compile_time_eval()
def possible_wrong_diagnoses(masking: Any, structure: Structure) -> list[WrongDiagnosis]:
    """Those whose chance is above 0, or is traced."""
    if not can_be_wrong(masking):
        return []
    names, found = structure.components, []
    reporting = masking.reporting if isinstance(masking, AskedMasking) else Reporting.known(masking, names)
    for name in names:
        chances = zip(reporting.sets_of(name), reporting.chances_of(name, None, jnp.asarray(PROBED_AGES)), strict=True)
        found += [WrongDiagnosis(members, name) for members, chance in chances if name not in members and chance.any()]
    return found


def mask(
    masking: Any, structure: Structure, is_cause: Array, is_down: Array, age: Array, key: Array
) -> tuple[Array, Array]:
    """The candidates, and the systems whose states the masking itself reveals."""
    nobody = jnp.zeros(is_cause.shape[1], bool)
    if isinstance(masking, RandomMasking):
        return is_cause | (uniform(key, is_cause.shape) < masking.probability), nobody
    if isinstance(masking, CutMasking):
        is_masked = uniform(key, nobody.shape) < masking.probability
        return jnp.where(is_masked[None], _minimal_cut(structure, is_down), is_cause), is_masked
    if isinstance(masking, AskedMasking):
        reporting, by_set = masking.reporting, dict.fromkeys(masking.reporting.sets, jnp.zeros_like(age))
        for name, is_own in zip(structure.components, is_cause, strict=True):
            for members, chance in zip(reporting.sets_of(name), reporting.chances_of(name, None, age), strict=True):
                by_set[members] += jnp.where(is_own, chance, 0.0)
        is_member, ends = reporting.membership(structure.components), jnp.cumsum(jnp.array(list(by_set.values())), 0)
    elif masking is None or not sets_of(masking):
        return is_cause, nobody
    else:
        is_member, chance = set_matrices(masking, structure.components)
        ends = jnp.cumsum(chance, 0) @ is_cause.astype(float)
    chosen = jnp.sum(uniform(key, nobody.shape)[None] >= ends, 0)
    in_set = jnp.pad(is_member, ((0, 1), (0, 0))).T[:, chosen]
    if can_be_wrong(masking):
        return jnp.where((chosen < len(is_member))[None], in_set, is_cause), nobody
    return is_cause | in_set, nobody


def _minimal_cut(structure: Structure, is_down: Array) -> Array:
    """Restores each component that the failure does not need.

    Where several cuts are down the choice depends on the states alone, so it says nothing more of the cause.
    """

    def restore(j: Array, cut: Array) -> Array:
        smaller = cut.at[j].set(False)
        works = system_life(structure, dict(zip(structure.components, ~smaller, strict=True)), jnp)
        return jnp.where(works[None], cut, smaller)

    return lax.fori_loop(0, len(is_down), restore, is_down)
