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
    """The chance that a set is reported, given a cause in it. Otherwise the cause is known.

    `MaskingSets({"1|2": 0.3})` is the same for both causes, and `MaskingSets({"1|2": {"1": 0.1, "2": 0.9}})` is not.
    A chance may be a JAX scalar, also a traced one.
    """

    _sets: tuple[tuple[str, ...], ...] = eqx.field(static=True)
    _chances: Any  # for each member of each set, end to end

    def __init__(self, sets: Mapping[str, float | Mapping[str, float]]) -> None:
        if not isinstance(sets, Mapping):
            raise DataError(f'masking {quoted(sets)} is not a dict. Write MaskingSets({{"A|B": 0.3}}).')
        found: dict[tuple[str, ...], list[Any]] = {}
        totals: dict[str, float] = {}
        for key, chances in sets.items():
            members = _names(key if isinstance(key, tuple | frozenset) else str(key).split("|"))
            if members in found:
                raise DataError(f"masking names the set {quoted(key)} twice. Keep one.")
            own = chances if isinstance(chances, Mapping) else dict.fromkeys(members, chances)
            if _names(own) != members:
                raise DataError(
                    f"masking set {quoted(key)} has chances for {listed(_names(own)) or 'nothing'}. "
                    f"Give one for each of {listed(members)}."
                )
            own = {str(name).strip(): probability(own[name], f"the chance of the set {quoted(key)}") for name in own}
            found[members] = [own[name] for name in members]
            totals |= {name: totals.get(name, 0.0) + float(own[name]) for name in members if not is_traced(own[name])}
        for name, total in totals.items():
            if total > 1 + 1e-12:
                raise DataError(f"masking: the chances of the sets with {quoted(name)} sum to {total:g}. Keep it to 1.")
        self._sets = tuple(sorted(found))
        in_order = [chance for members in self._sets for chance in found[members]]
        self._chances = (jnp if any(map(is_traced, in_order)) else np).array(in_order, float)

    def __repr__(self) -> str:
        if has_traced_chances(self):
            return f"MaskingSets(traced, for {listed('|'.join(members) for members in self._sets)})"
        sets = {
            key: own if len(set(own.values())) > 1 else next(iter(own.values()))
            for key, own in chances_by_set(self).items()
        }
        return f"MaskingSets({sets})"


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


def chances_by_set(masking: MaskingSets) -> dict[str, dict[str, Any]]:
    chances = iter(masking._chances if has_traced_chances(masking) else np.asarray(masking._chances).tolist())
    return {"|".join(members): {name: next(chances) for name in members} for members in masking._sets}


def with_rest(masking: MaskingSets, present: Sequence[str]) -> dict[tuple[str, ...], tuple[Any, ...]]:
    """By set and member, for a system of these components: first each cause alone, with the chance that is left."""
    given = [own for own in chances_by_set(masking).values() if len(own) > 1 and set(own) <= set(present)]
    found = {}
    for name in present:
        masked = sum(own.get(name, 0.0) for own in given)
        found[name,] = (1.0 - masked if has_traced_chances(masking) or masked < 1 - 1e-12 else 0.0,)
    return found | {tuple(own): tuple(own.values()) for own in given}


def check_set_names(masking: MaskingSets, names: Sequence[str]) -> None:
    for name in (name for members in masking._sets for name in members if name not in names):
        raise DataError(f"masking names {quoted(name)}, which is not a component. {suggestion(name, names)}")


def set_matrices(masking: MaskingSets, names: Sequence[str]) -> tuple[np.ndarray, Array]:
    """Membership and chance, by [set, component]."""
    rows = np.array([i for i, members in enumerate(masking._sets) for _ in members], int)
    columns = np.array([names.index(name) for members in masking._sets for name in members], int)
    is_member = np.zeros((len(masking._sets), len(names)), bool)
    is_member[rows, columns] = True
    return is_member, jnp.zeros(is_member.shape).at[rows, columns].set(masking._chances)
