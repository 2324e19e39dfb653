"""Whether a masking function means the chances that it gives to causes outside a set.

A function that was written only for the causes in a set, such as one that looks at the set's size, answers for the
others too. Those answers count only if they complete a distribution: with them, each cause's chances sum to 1.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import quoted, warn
from ._reported import MaskingFunction, Members, WrongDiagnosis

_TOLERANCE = 1e-9
_AGES_FOR_SUMS = 61
_MOST_OF_A_SIZE = 300  # sets that do not occur are asked about by size; this takes in all those of ten components
_DECLINING = (LookupError, ValueError, AssertionError)  # how a function says that it has no such entry


class Reportable(NamedTuple):
    """What the systems of one structure report."""

    names: Sequence[str]
    sets: Sequence[Members]
    cuts: Sequence[Members] = ()  # those of the sets that follow from the states, and so are never wrong

    def wrong_diagnoses(self) -> Iterator[WrongDiagnosis]:
        """All that could be."""
        for members in (members for members in self.sets if members not in self.cuts):
            yield from (WrongDiagnosis(members, name) for name in self.names if name not in members)


class _Questioner:
    def __init__(self, function: MaskingFunction) -> None:
        self.function = function
        self.fault: str | None = None  # the first that looks like a mistake in the function

    def answer(self, members: Members, cause: str, ages: Array) -> np.ndarray:
        """With no axis if it does not depend on the age. A function need not expect the question, so it may raise."""
        try:
            answer = self.function(frozenset(members), cause, ages)
            chance = np.asarray(0.0 if answer is None else answer, float)
            return np.broadcast_to(chance, ages.shape) if chance.ndim else chance
        except _DECLINING:
            return np.zeros(())
        except Exception as error:
            self.fault = self.fault or f"raises {quoted(repr(error))} for {_named(WrongDiagnosis(members, cause))}"
            return np.zeros(())

    def may_happen(self, wrong: WrongDiagnosis, ages: Array) -> bool:
        """A chance that depends on the age may be above 0 at others than these."""
        chance = self.answer(*wrong, ages)
        return bool(chance.ndim or chance)

    def table(self, sets: Sequence[Members], names: Sequence[str], ages: Array) -> np.ndarray:
        """[set, cause, age]."""
        chances = np.zeros((len(sets), len(names), len(ages)))
        for (i, members), (j, name) in product(enumerate(sets), enumerate(names)):
            chances[i, j] = self.answer(members, name, ages)
        return chances


@jax.ensure_compile_time_eval()
def wrong_diagnoses_of(
    function: MaskingFunction, structures: Sequence[Reportable], ages: np.ndarray
) -> list[list[WrongDiagnosis]]:
    """For each structure, those that the function allows. Warns where it sets the function's chances aside."""
    questioner, every_age = _Questioner(function), jnp.asarray(ages)
    possible = (wrong for own in structures for wrong in own.wrong_diagnoses())
    example = next((wrong for wrong in possible if questioner.answer(*wrong, every_age).any()), None)
    if questioner.fault:
        warn(f"The masking function {questioner.fault}. That is taken as no chance. Return 0 for such a cause.")
    if example is None:
        return [[] for _ in structures]

    some_ages = jnp.asarray(ages[np.linspace(0, len(ages) - 1, _AGES_FOR_SUMS).astype(int)])
    objections = [_objection(questioner, own, some_ages) for own in structures]
    # In a smaller structure the same chances may fall short of 1, so one that they complete is enough.
    if all(objections):
        warn(
            f"The masking function gives a chance to {_named(example)}. Such chances are set aside, since "
            f"{objections[0]}. Return 0 for a cause that is not among the members; or, for wrong diagnoses, make "
            "each cause's chances sum to 1 over all sets."
        )
        return [[] for _ in structures]
    return [[wrong for wrong in own.wrong_diagnoses() if questioner.may_happen(wrong, some_ages)] for own in structures]


def _objection(questioner: _Questioner, structure: Reportable, ages: Array) -> str | None:
    """Why the function is no distribution over this structure's reports."""
    names, cuts = structure.names, list(structure.cuts)
    sets = [own for own in dict.fromkeys([*structure.sets, *((name,) for name in names)]) if own not in cuts]
    chances = questioner.table(sets, names, ages)
    # Only one cut can be reported at a time, and only for a cause in it.
    is_in_cut = np.array([np.isin(names, cut) for cut in cuts], bool).reshape(len(cuts), len(names), 1)
    total = chances.sum(0) + np.where(is_in_cut, questioner.table(cuts, names, ages), 0).max(0, initial=0)
    for size in range(2, len(names) + 1):
        falls_short = (total < 1 - _TOLERANCE).any() and (total <= 1 + _TOLERANCE).all()
        if falls_short and math.comb(len(names), size) <= _MOST_OF_A_SIZE:
            unseen = [own for own in combinations(sorted(names), size) if own not in structure.sets]
            total += questioner.table(unseen, names, ages).sum(0)

    cause, age = divmod(int(np.argmax(np.abs(total - 1))), len(ages))
    if not abs(total[cause, age] - 1) <= _TOLERANCE:
        return f"with them the chances of {quoted(names[cause])} sum to {total[cause, age]:.10g}"
    if (chances == chances[:, :1]).all():
        return "with them a report would say nothing of the cause"
    return None


def _named(wrong: WrongDiagnosis) -> str:
    return f"the cause {quoted(wrong.cause)} outside the set {quoted('|'.join(wrong.members))}"
