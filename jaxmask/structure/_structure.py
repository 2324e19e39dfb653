"""A structure as a tree of gates, and the functions that build one."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import DataError, quoted
from ._bdd import FALSE, TRUE, Bdd

MAX_COMPONENTS = 500
MAX_DEPTH = 100
BARE_NAME = r"""[^\s(){},"'|@]+"""
_BRIDGE_PATHS = ((0, 3), (1, 4), (0, 2, 4), (1, 2, 3))


@dataclass(frozen=True, repr=False)
class Structure:
    """Which components must work for the system to work. `series` and its siblings build one."""

    _kind: str
    _parts: tuple["Structure", ...] = ()
    _needed: int = 1  # how many of the parts must work
    _name: str = ""
    _depth: int = 0

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The names, in the order in which they first appear."""
        if not self._parts:
            return (self._name,)
        return tuple(dict.fromkeys(name for part in self._parts for name in part.components))

    def minimal_cut_sets(self) -> list[frozenset[str]]:
        """The least sets of components whose failure brings the system down, smallest first."""
        return self._minimal_sets(FALSE)

    def minimal_path_sets(self) -> list[frozenset[str]]:
        """The least sets of components that keep the system working, smallest first."""
        return self._minimal_sets(TRUE)

    def signature(self) -> np.ndarray:
        """Entry i is the chance that failure number i + 1 is the fatal one, among identical components."""
        bdd, root = self._compiled()
        return np.array(bdd.signature(root), float)

    def __str__(self) -> str:
        if not self._parts:
            name = self._name
            return name if re.fullmatch(BARE_NAME, name) else '"' + name.replace('"', '""') + '"'
        if self._kind in ("paths", "cuts"):
            words = ["{" + ", ".join(map(str, part._parts)) + "}" for part in self._parts]
        else:
            words = [str(self._needed)] * (self._kind == "k_of_n") + [str(part) for part in self._parts]
        return f"{self._kind}({', '.join(words)})"

    __repr__ = __str__

    @cached_property
    def _is_series(self) -> bool:
        return self._needed >= len(self._parts) and all(part._is_series for part in self._parts)

    def _build(self, bdd: Bdd, levels: Mapping[str, int]) -> int:
        if not self._parts:
            return bdd.node(levels[self._name], TRUE, FALSE)
        parts = [part._build(bdd, levels) for part in self._parts]
        if self._kind == "bridge":
            parts = [bdd.at_least(len(path), [parts[i] for i in path]) for path in _BRIDGE_PATHS]
        return bdd.at_least(self._needed, parts)

    def _compiled(self) -> tuple[Bdd, int]:
        bdd = Bdd(len(self.components))
        return bdd, self._build(bdd, {name: level for level, name in enumerate(self.components)})

    def _minimal_sets(self, outcome: int) -> list[frozenset[str]]:
        bdd, root = self._compiled()
        sets = [[j for j in range(bdd.size) if mask >> j & 1] for mask in bdd.minimal_sets(root, outcome)]
        sets.sort(key=lambda members: (len(members), members))
        return [frozenset(self.components[j] for j in members) for members in sets]


Part = Structure | str | int


def component(name: Part) -> Structure:
    """A structure as it is, and a name as a system of one component."""
    if isinstance(name, Structure):
        return name
    if not isinstance(name, str | Integral) or isinstance(name, bool):
        raise DataError(f"{quoted(name)} is neither a name nor a structure. Give each part as an argument of its own.")
    text = str(name).strip()
    if not text or "|" in text or "@" in text:
        raise DataError(f"{quoted(name)} cannot name a component. Use a name that is not blank and has no | or @.")
    return Structure("component", _name=text)


def _gate(kind: str, parts: Iterable[Part], needed: int | None = None) -> Structure:
    """`needed` is None where all parts must work."""
    members = tuple(map(component, parts))
    if not members:
        raise DataError(f"{kind}() is empty. Name at least one component in it.")
    depth = 1 + max(member._depth for member in members)
    gate = Structure(kind, members, len(members) if needed is None else needed, _depth=depth)
    if depth > MAX_DEPTH:
        raise DataError(f"the structure nests deeper than the limit of {MAX_DEPTH}. Flatten it.")
    if len(gate.components) > MAX_COMPONENTS:
        raise DataError(f"the structure has more than the limit of {MAX_COMPONENTS} components. Group some as one.")
    return gate


def series(*parts: Part) -> Structure:
    """Works while all parts work."""
    return _gate("series", parts)


def parallel(*parts: Part) -> Structure:
    """Works while any part works."""
    return _gate("parallel", parts, 1)


def k_of_n(k: int, *parts: Part) -> Structure:
    """Works while at least `k` of the parts work."""
    if not isinstance(k, Integral) or not 1 <= int(k) <= len(parts):
        raise DataError(
            f"k_of_n has k = {quoted(k)} and {len(parts)} parts. "
            "Put first how many of them must work, from 1 to all, as in k_of_n(2, A, B, C)."
        )
    return _gate("k_of_n", parts, int(k))


def bridge(*parts: Part) -> Structure:
    """`bridge(a, b, c, d, e)` has the path sets ad, be, ace and bcd."""
    if len(parts) != 5:
        raise DataError(f"bridge has {len(parts)} parts. Give five, as in bridge(a, b, c, d, e), with c in the middle.")
    return _gate("bridge", parts, 1)


def _members(kind: str, members: Iterable[Part]) -> list[Part]:
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise DataError(f"{kind} takes sets, and {quoted(members)} is not one. Write {kind}({{A, B}}, {{C}}).")
    # A set's own order changes from one run of Python to the next.
    found = sorted(members, key=str) if isinstance(members, set | frozenset) else list(members)
    if not found:
        raise DataError(f"{kind} has an empty set. Name at least one component in each.")
    return found


def paths(*sets: Iterable[Part]) -> Structure:
    """Works while all members of any one set work."""
    return _gate("paths", [series(*_members("paths", members)) for members in sets], 1)


def cuts(*sets: Iterable[Part]) -> Structure:
    """Fails when all members of any one set have failed."""
    return _gate("cuts", [parallel(*_members("cuts", members)) for members in sets])


def gate_of(structure: Structure) -> str:
    return structure._kind


def parts_of(structure: Structure) -> tuple[Structure, ...]:
    return structure._parts


def parts_needed(structure: Structure) -> int:
    return structure._needed


def component_name(structure: Structure) -> str:
    return structure._name


def is_series_system(structure: Structure) -> bool:
    return structure._is_series


def is_parallel_system(structure: Structure) -> bool:
    needs_one = structure._needed == 1 and structure._kind != "bridge"
    return needs_one and all(map(is_parallel_system, structure._parts))


def system_life(structure: Structure, lives: Mapping[str, Any], xp: Any) -> Any:
    """The system's life from its components', in the array library `xp`. Given their states, it is the system's."""
    if not structure._parts:
        return lives[structure._name]
    parts = [system_life(part, lives, xp) for part in structure._parts]
    if structure._kind == "bridge":
        parts = [reduce(xp.minimum, [parts[i] for i in path]) for path in _BRIDGE_PATHS]
    if structure._needed in (1, len(parts)):
        return reduce(xp.maximum if structure._needed == 1 else xp.minimum, parts)
    return xp.sort(xp.stack(parts), axis=0)[-structure._needed]


def with_names(structure: Structure, names: Mapping[str, str]) -> Structure:
    parts = tuple(with_names(part, names) for part in structure._parts)
    return replace(structure, _parts=parts, _name="" if parts else names[structure._name])


def are_equivalent(structure: Structure, other: Structure) -> bool:
    """For two structures of the same components."""
    bdd, root = structure._compiled()
    return root == other._build(bdd, {name: level for level, name in enumerate(structure.components)})
