"""Masking by named sets."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeGuard

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import is_traced
from .._errors import DataError, listed, quoted, suggestion
from ..structure import component
from ._reported import Members


def probability(value: Any, what: str) -> Any:
    """As an array with no axes. A traced value cannot be checked."""
    is_scalar = isinstance(value, np.ndarray | Array) and value.shape == () and jnp.isrealobj(value)
    if is_scalar and is_traced(value):
        return jnp.asarray(value, float)
    is_number = isinstance(value, Real) or (is_scalar and jnp.issubdtype(value.dtype, jnp.number))
    if not is_number or not 0 <= float(value) <= 1:
        raise DataError(f"{what} cannot be {quoted(value)}. Give a probability from 0 to 1.")
    return np.asarray(value, float)


class MaskingSets(eqx.Module):
    """The chance that a set is reported, given the cause. Otherwise the cause is reported alone.

    `MaskingSets({"1|2": 0.3})` is the same for both causes, and `MaskingSets({"1|2": {"1": 0.1, "2": 0.9}})` is not.
    A cause outside the set is a wrong diagnosis: under `MaskingSets({"A": {"B": 0.2}})`, a failure of B is reported as
    A with chance 0.2. A chance may be a JAX scalar, also a traced one.
    """

    _sets: tuple[Members, ...] = eqx.field(static=True)
    _causes: tuple[tuple[str, ...], ...] = eqx.field(static=True)  # of each set: its members, and then any others
    _chances: Any  # for each cause of each set, end to end

    def __init__(self, sets: Mapping[str, float | Mapping[str, float]]) -> None:
        if not isinstance(sets, Mapping):
            raise DataError(f'masking {quoted(sets)} is not a dict. Write MaskingSets({{"A|B": 0.3}}).')
        found: dict[Members, dict[str, Any]] = {}
        for key, chances in sets.items():
            members = _names(key if isinstance(key, tuple | frozenset) else str(key).split("|"))
            if members in found:
                raise DataError(f"masking names the set {quoted(key)} twice. Keep one.")
            found[members] = _by_cause(key, members, chances)
        self._sets = tuple(sorted(found))
        self._causes = tuple(tuple(found[members]) for members in self._sets)
        _check_totals(found, is_strict=has_outsiders(self))
        in_order = [chance for members in self._sets for chance in found[members].values()]
        self._chances = (jnp if any(map(is_traced, in_order)) else np).array(in_order, float)

    def __repr__(self) -> str:
        if has_traced_chances(self):
            return f"MaskingSets(traced, for {listed('|'.join(members) for members in self._sets)})"
        sets = {}
        for members, own in chances_by_members(self).items():
            is_even = tuple(own) == members and len(set(own.values())) == 1
            sets["|".join(members)] = own[members[0]] if is_even else own
        return f"MaskingSets({sets})"


def _by_cause(key: Any, members: Members, chances: Any) -> dict[str, Any]:
    """The members come first. A single one needs no chance, as it has what its other sets leave."""
    given = chances if isinstance(chances, Mapping) else dict.fromkeys(members, chances)
    causes = _names(given)
    if not causes or (len(members) > 1 and not set(members) <= set(causes)):
        raise DataError(
            f"masking set {quoted(key)} has chances for {listed(causes) or 'nothing'}. "
            f"Give one for each of {listed(members)}."
        )
    checked = {str(name).strip(): probability(given[name], f"the chance of the set {quoted(key)}") for name in given}
    return {name: checked[name] for name in sorted(causes, key=lambda name: name not in members)}


def _check_totals(chances: Mapping[Members, Mapping[str, Any]], is_strict: bool) -> None:
    """With `is_strict`, a stated chance of a cause alone must be the one that it will have."""
    for name in dict.fromkeys(name for own in chances.values() for name in own):
        own = [each[name] for each in chances.values() if name in each]
        total = sum(float(chance) for chance in own if not is_traced(chance))
        if total > 1 + 1e-12:
            raise DataError(f"masking: the chances of the sets with {quoted(name)} sum to {total:g}. Keep it to 1.")
        if is_strict and name in chances.get((name,), ()) and not is_traced(own) and total < 1 - 1e-9:
            raise DataError(
                f"masking: the chances of the cause {quoted(name)} sum to {total:.10g}, with that of being reported "
                "alone. Say how its other failures are reported, or leave that chance out."
            )


KnownMasking = MaskingSets | Mapping[Any, MaskingSets]  # the latter by structure


def is_known(masking: Any) -> TypeGuard[KnownMasking]:
    each = list(masking.values()) if isinstance(masking, Mapping) else [masking]
    return bool(each) and all(isinstance(own, MaskingSets) for own in each)


def _names(names: Iterable[Any]) -> tuple[str, ...]:
    return tuple(sorted({component(name).components[0] for name in names}))


def sets_of(masking: MaskingSets) -> tuple[tuple[str, ...], ...]:
    return masking._sets


def has_traced_chances(masking: MaskingSets) -> bool:
    return is_traced(masking._chances)


def has_outsiders(masking: MaskingSets) -> bool:
    """Whether it names a cause outside a set."""
    return masking._causes != masking._sets


def chances_by_members(masking: MaskingSets) -> dict[Members, dict[str, Any]]:
    chances = iter(masking._chances if has_traced_chances(masking) else np.asarray(masking._chances).tolist())
    pairs = zip(masking._sets, masking._causes, strict=True)
    return {members: {name: next(chances) for name in causes} for members, causes in pairs}


def chances_by_set(masking: MaskingSets) -> dict[str, dict[str, Any]]:
    return {"|".join(members): own for members, own in chances_by_members(masking).items()}


def with_rest(masking: MaskingSets, present: Sequence[str]) -> dict[Members, dict[str, Any]]:
    """By set and cause, for a system of these components: first each cause alone, with the chance that is left."""
    given = {
        members: {name: chance for name, chance in own.items() if name in present and (name,) != members}
        for members, own in chances_by_members(masking).items()
        if set(members) <= set(present)
    }
    alone = {}
    for name in present:
        masked = sum(own.get(name, 0.0) for own in given.values())
        rest = 1.0 - masked if has_traced_chances(masking) or masked < 1 - 1e-12 else 0.0
        alone[name,] = {name: rest} | given.get((name,), {})
    return alone | {members: own for members, own in given.items() if len(members) > 1}


def check_set_names(masking: MaskingSets, names: Sequence[str]) -> None:
    for name in (name for own in (*masking._sets, *masking._causes) for name in own if name not in names):
        raise DataError(f"masking names {quoted(name)}, which is not a component. {suggestion(name, names)}")


def set_matrices(masking: MaskingSets, names: Sequence[str]) -> tuple[np.ndarray, Array]:
    """Membership and chance, by [set, component]."""
    rows = np.array([i for i, causes in enumerate(masking._causes) for _ in causes], int)
    columns = np.array([names.index(name) for causes in masking._causes for name in causes], int)
    is_member = np.array([np.isin(names, members) for members in masking._sets], bool).reshape(-1, len(names))
    return is_member, jnp.zeros(is_member.shape).at[rows, columns].set(masking._chances)
