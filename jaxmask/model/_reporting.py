"""Masking that depends on the cause: the sets that can be reported, in which structures, and with what chances."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import DataError, quoted
from ..lifetimes import LOG_ZERO, Lifetime, safe_log
from ..structure import Structure, are_equivalent, parse
from ._masking import KnownMasking, MaskingSets, check_set_names, has_traced_chances, with_rest
from ._reported import Asked, MaskingFunction, Members, Reported, WrongDiagnosis

_MOST_ODDS = 15
FittedMasking = KnownMasking | MaskingFunction | str | None


class Reporting(NamedTuple):
    """The sets that can be reported. With neither chances nor a function, their chances are parameters.

    A cause's chances sum to 1 within a structure, so where rows differ in structure each has sets of its own.
    """

    sets: tuple[Members, ...]
    chances: tuple[tuple[float, ...], ...] | None = None  # by set, for each of `causes_of` it
    function: MaskingFunction | None = None
    structures: tuple[Structure, ...] = ()  # that of each set; none where the sets serve all rows
    cuts: tuple[tuple[Members, int], ...] = ()  # sets that follow from the states, and the set that each counts as
    outsiders: tuple[tuple[int, str], ...] = ()  # wrong diagnoses: the number of a set, and a cause outside it

    @staticmethod
    def of(masking: FittedMasking, names: Sequence[str], seen: Sequence[Members]) -> "Reporting | None":
        """For one structure. `seen` are the sets that occur, the most frequent first."""
        if masking is None:
            return None
        if isinstance(masking, MaskingSets):
            return Reporting.known(masking, names)
        if not callable(masking) and not (isinstance(masking, str) and masking == "estimate"):
            raise DataError(
                f"masking cannot be {quoted(masking)}. Give a jm.MaskingSets, a function of set, cause and time, or "
                '"estimate". Masking that is the same for every cause needs none.'
            )
        # A cause's first set is the one against which its odds are taken, and that alone is sure to be above 0.
        sets = tuple(sorted(seen, key=lambda own: len(own) > 1))
        return Reporting(sets, None, masking if callable(masking) else None)

    @staticmethod
    def known(masking: MaskingSets, names: Sequence[str], present: Sequence[str] | None = None) -> "Reporting":
        """A set with a component that is not `present` is never reported. Traced chances are stored as 1."""
        check_set_names(masking, names)
        present = names if present is None else [name for name in names if name in present]
        chances = with_rest(masking, present)
        if has_traced_chances(masking):
            chances = {members: dict.fromkeys(own, 1.0) for members, own in chances.items()}
        return Reporting(tuple(chances)).with_chances(list(chances.values()))

    @staticmethod
    def joined(parts: Mapping[Structure, "Reporting"]) -> "Reporting":
        sets, chances, structures, cuts, outsiders = [], [], [], [], []
        for structure, own in parts.items():
            cuts += [(cut, len(sets) + number) for cut, number in own.cuts]
            outsiders += [(len(sets) + number, cause) for number, cause in own.outsiders]
            sets += own.sets
            chances += own.chances or ()
            structures += [structure] * len(own.sets)
        function = next(iter(parts.values())).function
        return Reporting(
            tuple(sets), tuple(chances) or None, function, tuple(structures), tuple(cuts), tuple(outsiders)
        )

    @staticmethod
    def from_json(stored: Mapping[str, Any], function: MaskingFunction | None) -> "Reporting":
        return Reporting(
            tuple(map(tuple, stored["sets"])),
            None if stored["chances"] is None else tuple(map(tuple, stored["chances"])),
            function,
            tuple(parse(str(text)) for text in stored.get("structures", ())),
            tuple((tuple(cut), int(number)) for cut, number in stored.get("cuts", ())),
            tuple((int(number), str(cause)) for number, cause in stored.get("outsiders", ())),
        )

    def as_json(self) -> dict[str, Any]:
        extras = {"structures": list(map(str, self.structures)), "cuts": self.cuts, "outsiders": self.outsiders}
        return {"sets": self.sets, "chances": self.chances} | {key: own for key, own in extras.items() if own}

    def with_chances(self, chances: Sequence[Mapping[str, float]]) -> "Reporting":
        """From those of each set by cause, which may lie outside it."""
        outsiders = tuple((i, name) for i, own in enumerate(chances) for name in own if name not in self.sets[i])
        found = self._replace(outsiders=outsiders)
        in_order = tuple(tuple(own[name] for name in found.causes_of(i)) for i, own in enumerate(chances))
        return found._replace(chances=in_order)

    def allowing(self, wrong: Iterable[WrongDiagnosis]) -> "Reporting":
        """For one structure, whose chances are not listed."""
        return self._replace(outsiders=tuple(sorted((self.sets.index(members), cause) for members, cause in wrong)))

    @property
    def wrong_diagnoses(self) -> list[WrongDiagnosis]:
        return [WrongDiagnosis(self.sets[number], cause) for number, cause in self.outsiders]

    def mistaking(self, name: str, chance: float, names: Sequence[str]) -> "Reporting":
        """With this chance, a failure of one component is reported as one of another would be, each as likely.

        It needs listed chances. `names` are the components, where the sets have no structures.
        """
        assert self.chances is not None
        by_set = []
        for number, chances in enumerate(self.chances):
            own, structure = dict(zip(self.causes_of(number), chances, strict=True)), self.structure_of(number)
            present = structure.components if structure else names
            as_others = [own.get(other, 0.0) for other in present if other != name]
            if name in present and as_others and (name in own or any(as_others)):
                own[name] = (1 - chance) * own.get(name, 0.0) + chance * sum(as_others) / len(as_others)
            by_set.append(own)
        return self.with_chances(by_set)

    def allows_all_of(self, other: "Reporting") -> bool:
        """Whether this has each of the other's wrong diagnoses, for the same rows."""
        own = {(self.structure_of(i), self.sets[i], cause) for i, cause in self.outsiders}
        needed = ((other.structure_of(i), other.sets[i], cause) for i, cause in other.outsiders)
        if len(set(self.structures)) > 1:
            return own.issuperset(needed)
        return set(self.wrong_diagnoses).issuperset(other.wrong_diagnoses)

    @property
    def is_estimated(self) -> bool:
        return self.chances is None and self.function is None

    @property
    def listed(self) -> list[tuple[Members, int]]:
        """All that a row can report, each with its number among `sets`: those themselves, and then the cuts."""
        return [*((members, i) for i, members in enumerate(self.sets)), *self.cuts]

    def structure_of(self, number: int) -> Structure | None:
        return self.structures[number] if self.structures else None

    def causes_of(self, number: int) -> tuple[str, ...]:
        """Those for which a set can be reported: its members, and then any outsiders."""
        return *self.sets[number], *(cause for i, cause in self.outsiders if i == number)

    def numbers_of(self, name: str) -> list[int]:
        """Of a cause's sets, structure by structure. The wrong ones come last, so odds are against a right one."""
        right = [i for i, members in enumerate(self.sets) if name in members]
        wrong = [i for i, cause in self.outsiders if cause == name]
        if wrong and self.structures:
            return sorted(right + wrong, key=lambda i: self.structures.index(self.structures[i]))
        return right + wrong

    def sets_of(self, name: str) -> tuple[Members, ...]:
        return tuple(self.sets[i] for i in self.numbers_of(name))

    def can_report(self, structure: Structure) -> np.ndarray:
        """For each set, whether a system of this structure can report it."""
        if self.structures:
            return np.array([is_same(own, structure) for own in self.structures])
        return np.array([set(members) <= set(structure.components) for members in self.sets], bool)

    def label(self, number: int) -> str:
        """It names the structure where several report the set. Commas would split it on the command line."""
        members = self.sets[number]
        place = f" in {self.structures[number]}".replace(", ", " ") if self.sets.count(members) > 1 else ""
        return "|".join(members) + place

    def reports(self, names: Sequence[str]) -> np.ndarray:
        """[component, listed set] for the kernels: the log of a known chance, or the set's place among the cause's.

        Places count from 1. One more set, of zeros, serves the terms that have no report.
        """
        found = np.zeros((len(names), len(self.sets) + 1))
        for j, name in enumerate(names):
            for place, i in enumerate(self.numbers_of(name), 1):
                chance = None if self.chances is None else self.chances[i][self.causes_of(i).index(name)]
                found[j, i] = place if chance is None else np.log(chance) if chance > 0 else LOG_ZERO
        return found[:, [*(number for _, number in self.listed), -1]]

    def membership(self, names: Sequence[str]) -> np.ndarray:
        """[listed set, component] flags."""
        return np.array([np.isin(names, members) for members, _ in self.listed], bool).reshape(-1, len(names))

    def outsider_flags(self, names: Sequence[str]) -> np.ndarray:
        """[listed set, component]."""
        flags = np.zeros((len(self.listed), len(names)), bool)
        for number, cause in self.outsiders:
            flags[number, list(names).index(cause)] = True
        return flags

    def chances_of(self, name: str, lifetime: Any, age: Array) -> list[Array]:
        """Of each of the sets of one cause, at these ages. Its lifetime holds any odds."""
        if self.function is not None:
            return Asked(self.function, name, self.sets_of(name))(age)
        if self.chances is None:
            return lifetime.chances(age)
        return [jnp.full_like(age, self.chances[i][self.causes_of(i).index(name)]) for i in self.numbers_of(name)]

    def chances_under(self, masking: KnownMasking) -> list[tuple[Any, ...]]:
        """By set and cause, from the masking that this was made of, or one with other numbers. They may be traced.

        Raises `KeyError` for a masking that lacks one of the sets, or has other causes for it.
        """
        everything = sorted({name for members in self.sets for name in members})
        by_structure = {
            own: with_rest(masking_for(masking, own), everything if own is None else own.components)
            for own in set(self.structures) or [None]
        }
        found = [by_structure[self.structure_of(i)][members] for i, members in enumerate(self.sets)]
        for i in (i for i, own in enumerate(found) if tuple(own) != self.causes_of(i)):
            raise KeyError(self.sets[i])
        return [tuple(own.values()) for own in found]

    def wrapped(self, name: str, lifetime: Lifetime) -> Lifetime:
        if self.chances is not None:
            return Reported(lifetime, (), (), None)
        if self.function is not None:
            return Reported(lifetime, (), (), Asked(self.function, name, self.sets_of(name)))
        sizes, labels = Counter[Structure | None](), []
        for number in self.numbers_of(name):
            if sizes[self.structure_of(number)]:
                labels.append(f"odds({self.label(number)})")
            sizes[self.structure_of(number)] += 1
        if len(labels) > _MOST_ODDS:
            where = ", over all structures" * (len(sizes) > 1)
            raise DataError(
                f"{quoted(name)} is in {len(labels) + 1} reported sets{where}, and the limit for estimating their "
                f"chances is {_MOST_ODDS + 1}. Give known chances, or a function of fewer numbers."
            )
        return Reported(lifetime, (None,) * len(labels), tuple(labels), "odds", tuple(sizes.values()))


@lru_cache(maxsize=4096)
def is_same(one: Structure, other: Structure) -> bool:
    """However each is written."""
    return one == other or (set(one.components) == set(other.components) and are_equivalent(one, other))


def masking_for(masking: KnownMasking, structure: Structure | None) -> MaskingSets:
    if isinstance(masking, MaskingSets):
        return masking
    written = [(parse(key) if isinstance(key, str) else key, own) for key, own in masking.items()]
    found = [own for key, own in written if isinstance(key, Structure) and structure and is_same(key, structure)]
    if len(found) != 1:
        raise DataError(
            f"masking has {len(found) or 'no'} entries for the structure {quoted(structure)}. Give one jm.MaskingSets "
            "for each structure in the table."
        )
    return found[0]


def symmetric_chances(sets: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The most likely chance of each of the [component, set] flags, if it is the same for every cause in the set."""
    frequency = counts / max(counts.sum(), 1)
    shares, chances = np.ones(len(sets)), frequency
    for _ in range(5000):  # at the fixed point of the causes' shares, no cause's chances sum to more than 1
        before, chances = chances, frequency / (shares @ sets)
        shares = shares * (sets @ chances)
        if np.allclose(chances, before, 1e-13, 0):
            break
    return chances


def members_of(names: Sequence[str], flags: np.ndarray) -> Members:
    return tuple(sorted(compress(names, flags)))


def row_reports(
    reporting: Reporting,
    names: Sequence[str],
    reported: Any,
    structures: Sequence[Structure] = (),
    structure: Any = None,
    masking: KnownMasking | None = None,
) -> Array:
    """`Terms.reports`, as [component, row], from the [component, row] flags of each row's reported set.

    A blank is given as all of the row's components, and a row with no failure as none. `structure` is each row's
    place in `structures`; both are needed only where the reporting has structures. The chances of `masking`, which may
    be traced, take the place of known ones. A set with no chance gives LOG_ZERO.
    """
    reported, numbers = jnp.asarray(reported, bool), np.array([number for _, number in reporting.listed], int)
    is_listed = _listed_flags(reporting, names, reported, structures, structure)
    if masking is None or reporting.chances is None:
        by_set = jnp.asarray(reporting.reports(names)[:, :-1])
    else:
        by_set = _log_chances(reporting, names, masking)[:, numbers]
    is_impossible = reported.any(0) & ~is_listed.any(0)
    return jnp.where(is_impossible[None], LOG_ZERO, by_set @ is_listed.astype(float))


def row_outsiders(
    reporting: Reporting, names: Sequence[str], reported: Array, structures: Sequence[Structure], structure: Any
) -> Array:
    """[component, row] flags of the causes outside each row's set for which it can be reported."""
    is_listed = _listed_flags(reporting, names, reported, structures, structure)
    return jnp.any(reporting.outsider_flags(names)[..., None] & is_listed[:, None], 0)


def _listed_flags(
    reporting: Reporting, names: Sequence[str], reported: Array, structures: Sequence[Structure], structure: Any
) -> Array:
    """[listed set, row]: whether it is the one that the row reports."""
    is_listed = jnp.all(reporting.membership(names)[..., None] == reported[None], 1)
    if reporting.structures:
        can_report = np.column_stack([reporting.can_report(own) for own in structures])
        is_listed &= jnp.asarray(can_report[[number for _, number in reporting.listed]])[:, structure]
    return is_listed


def _log_chances(reporting: Reporting, names: Sequence[str], masking: KnownMasking) -> Array:
    """[component, set], with 0 for a component that cannot be the set's cause."""
    causes = list(map(reporting.causes_of, range(len(reporting.sets))))
    rows = np.array([list(names).index(name) for own in causes for name in own], int)
    columns = np.array([i for i, own in enumerate(causes) for _ in own], int)
    chances = jnp.array([chance for own in reporting.chances_under(masking) for chance in own], float)
    return jnp.zeros((len(names), len(reporting.sets))).at[rows, columns].set(safe_log(chances))
