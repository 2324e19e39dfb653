"""The vector that the optimiser moves: one unconstrained coordinate for each parameter, or each tie."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import lax

from .._arrays import Numbers, is_traced, namespace, numpy_rules
from .._errors import DataError, listed, quoted, suggestion
from ..lifetimes import Range, parameters
from ..model import Model, has_frailty, joint_lifetimes, lifetimes_of
from ._bounds import Bounds, check_bounds, narrowed, require_one_shape, side_of
from ._centring import Centring, centring, effects_of
from ._newton import LIMIT
from ._objective import objective_of

SHARED = -1  # the component of a parameter that all have
_LEAVES = ("fixed", "given", "centring")


@dataclass(frozen=True)
class _Constants:
    """All but the leaves of some coordinates. Those with one key share their compiled programs."""

    key: tuple
    members: dict[str, Any] = field(compare=False)


@jax.tree_util.register_pytree_node_class
class Coordinates:
    """Arrays of `parameters` follow the model's order; all others follow the coordinates.

    With the data's [column, row] `covariates`, the coordinates are those of centred and scaled columns. As a pytree its
    leaves are the fixed values, the given ones and the centring. They may be traced, or differ from set to set.
    `limits` has the [lower or upper, coordinate] ends of the values: those of the `bounds`, or else of the range.
    """

    def __init__(
        self,
        model: Model,
        fixed: Mapping[str, Any],
        tied: Iterable[Sequence[str]],
        covariates: Numbers = None,
        is_counted: Numbers = True,
        *,
        bounds: Bounds | None = None,
    ) -> None:
        self.lifetimes = tuple(jax.tree.map(lambda _: None, life) for life in lifetimes_of(model))
        declared = [list(parameters(life).values()) for life in self.lifetimes]
        self.names = list(params := model.params)
        self.has_given = any(value is not None for value in params.values())
        self.given = _stacked([np.nan if value is None else value for value in params.values()])
        self.component = np.repeat(np.arange(len(declared)), [len(own) for own in declared])
        position = np.concatenate([np.arange(len(own)) for own in declared])
        self.parameter_ranges = [kind for own in declared for kind in own]
        self.has_frailty = has_frailty(model)

        # Numbered as the likelihood numbers its derivatives, so that the usual case needs no reordering.
        key = position * len(declared) + self.component
        if self.has_frailty:  # its variance comes last, and belongs to no one component
            key, self.component = np.append(key, key.max() + 1), np.append(self.component, SHARED)
            self.parameter_ranges.append(Range.NONNEGATIVE)
        for tie in tied:
            key[np.isin(key, key[self._tie(tie)])] = key[self._tie(tie)].min()
        _, self.first, self.index = np.unique(key, return_index=True, return_inverse=True)
        self.ranges = [self.parameter_ranges[i] for i in self.first]
        # Towards the end of its range that a parameter may reach: -1, 1, or 0 for none.
        self.outward = np.nan_to_num(2 * np.array([kind.edge for kind in self.ranges]) - 1)

        self.limits = (ends := np.array([kind.ends for kind in self.ranges]).T).copy()
        for name, pair in check_bounds(bounds).items():
            i = self.index[self.find(name, "bounds")]
            for own in np.array(self.names)[self.index == i]:
                require_one_shape(model, str(own))
            self.limits[:, i] = narrowed(name, self.limits[:, i], pair, self.ranges[i])
        held = self._fixed_values(fixed)
        self.is_free = np.array([i not in held for i in range(len(self))])
        self.fixed = _stacked([held.get(i, np.nan) for i in range(len(self))])
        self.limits = np.where(self.is_free, self.limits, ends)
        self.is_bounded = self.limits != ends
        self.has_bounds = bool(self.is_bounded.any())
        is_zero = np.array([i in held and not is_traced(held[i]) and held[i] == 0 for i in range(len(self))])
        is_own = self.is_free & (np.bincount(self.index) == 1)
        # A bound must stay one on a single coordinate, so such a parameter takes up no centring. Scaling does no harm.
        is_own &= ~self.is_bounded.any(0) | np.array([kind is Range.COEFFICIENT for kind in self.ranges])
        effects = effects_of(self.lifetimes, self.index, self.component)
        covariates = lax.stop_gradient(covariates) if is_traced(covariates) else covariates  # no estimate depends on it
        self.centring: Centring = centring(effects, is_own, is_zero, covariates, is_counted)

        slots = np.full((position.max() + 1 + self.has_frailty, len(declared)), -1)
        slots[position, self.component[: len(position)]] = self.index[: len(position)]
        if self.has_frailty:
            slots[list(map(len, declared)), np.arange(len(declared))] = self.index[-1]
        trees = tuple(map(jax.tree.structure, joint_lifetimes(jax.tree.map(lambda _: None, model))))
        self.objective = objective_of(trees, tuple(map(tuple, slots.tolist())))

    def tree_flatten(self) -> tuple[list[Any], _Constants]:
        members = {name: own for name, own in vars(self).items() if name not in _LEAVES}
        key = self.objective, tuple(self.names), self.is_free.tobytes(), self.has_given, self.limits.tobytes()
        return [getattr(self, name) for name in _LEAVES], _Constants(key, members)

    @classmethod
    def tree_unflatten(cls, constants: _Constants, leaves: Iterable[Any]) -> "Coordinates":
        made = object.__new__(cls)
        vars(made).update(constants.members, **dict(zip(_LEAVES, leaves, strict=True)))
        return made

    def for_each(self, sets: int) -> "Coordinates":
        """With the data sets on the first axis of each leaf."""
        if self.fixed.ndim > 1:
            return self
        xp = namespace(self)
        return jax.tree.map(lambda leaf: xp.broadcast_to(leaf, (sets, *leaf.shape)), self)

    def __len__(self) -> int:
        return len(self.ranges)

    @property
    def owners(self) -> np.ndarray:
        """[coordinate, component] flags."""
        owners = np.zeros((len(self), len(self.lifetimes)), bool)
        owners[self.index, self.component] = True
        owners[self.index[self.component == SHARED]] = True
        return owners

    @property
    def estimates_frailty(self) -> bool:
        """Whether there is a frailty, and its variance is not fixed."""
        return self.has_frailty and bool(self.is_free[self.index[-1]])

    def bears_on(self, components: Iterable[int]) -> np.ndarray:
        """Flags the parameters on which any of these components depends."""
        return np.isin(self.component, [*components, SHARED])

    @property
    def bounds(self) -> dict[str, tuple[float | None, float | None]]:
        """As the argument `bounds`, by the first parameter of each tie."""
        pairs = np.where(self.is_bounded, self.limits, None).T.tolist()  # pyright: ignore
        return {
            self.names[first]: tuple(pair) for first, pair in zip(self.first, pairs, strict=True) if pair != [None] * 2
        }

    @property
    @numpy_rules()
    def box(self) -> Numbers | None:
        """[..., lower or upper, coordinate]: the bounds, with infinity where there is none. None without any."""
        if not self.has_bounds:
            return None
        with jax.ensure_compile_time_eval():
            plain = np.stack([kind.coordinate(own) for kind, own in zip(self.ranges, self.limits.T, strict=True)], -1)
        box = plain / self.centring.scale[..., None, :]
        xp = namespace(box)
        return xp.where(self.is_bounded, xp.clip(box, -LIMIT, LIMIT), np.array([[-np.inf], [np.inf]]))

    @numpy_rules()
    def clipped(self, x: Numbers) -> Numbers:
        xp, box = namespace(self, x), self.box
        x = xp.clip(x, -LIMIT, LIMIT)
        return x if box is None else xp.clip(x, box[..., 0, :], box[..., 1, :])

    @numpy_rules()
    def sides(self, x: Numbers) -> Numbers:
        """-1 for a coordinate on its lower bound, 1 on its upper one, and otherwise 0."""
        box = self.box
        return namespace(x).zeros(x.shape) if box is None else side_of(x, box[..., 0, :], box[..., 1, :])

    def is_on_bound(self, values: np.ndarray) -> np.ndarray:
        """Flags values by [..., parameter]."""
        return ((values[..., None, :] == self.limits[:, self.index]) & self.is_bounded[:, self.index]).any(-2)

    @numpy_rules()
    def from_values(self, values: Numbers, is_centred: bool = False) -> Numbers:
        """From [set, parameter] to [set, coordinate]. Tied parameters meet in the middle; fixed ones stay.

        With `is_centred` the families' values are those at the centre of the covariates.
        """
        xp = namespace(self, values)
        values = xp.where(self.is_free[self.index], values, self.fixed[..., self.index])
        own = xp.stack([kind.coordinate(values[..., i]) for i, kind in enumerate(self.parameter_ranges)], -1)
        own = xp.nan_to_num(own, posinf=1e4, neginf=-1e4)
        plain = own[..., self.first]
        if len(self) < len(self.names):
            share = self.index[:, None] == np.arange(len(self))
            plain = own @ (share / share.sum(0))
        return self.clipped(plain / self.centring.scale if is_centred else self.centring.inward(plain))

    @numpy_rules()
    def values(self, x: Numbers) -> Numbers:
        xp, plain = namespace(self, x), self.centring.outward(x)
        own = xp.stack([kind.at(plain[..., i], xp) for i, kind in enumerate(self.ranges)], -1)
        return xp.where(self.is_free, own, self.fixed)[..., self.index]

    @numpy_rules()
    def slopes(self, x: Numbers) -> Numbers:
        """Of each parameter by its own coordinate, before centring."""
        xp, plain = namespace(self, x), self.centring.outward(x)
        return xp.stack([kind.slope(plain[..., i]) for i, kind in enumerate(self.ranges)], -1)[..., self.index]

    @property
    def spread(self) -> np.ndarray:
        """[parameter, coordinate]: with `slopes`, the Jacobian of `values`."""
        return self.centring.matrix[self.index] * self.is_free[self.index, None] * self.is_free

    def constraints(self) -> tuple[dict[str, float], list[list[str]]]:
        """As the arguments `fixed` and `tied`."""
        pairs = list(zip(self.names, self.index, strict=True))
        ties = ([name for name, own in pairs if own == i] for i in range(len(self)))
        return {name: float(self.fixed[i]) for name, i in pairs if not self.is_free[i]}, [
            tie for tie in ties if tie[1:]
        ]

    def find(self, name: str, option: str) -> int:
        if name not in self.names:
            raise DataError(f"{option}: there is no parameter {quoted(name)}. {suggestion(name, self.names)}")
        return self.names.index(name)

    def _tie(self, tie: Sequence[str]) -> list[int]:
        if isinstance(tie, str) or len(set(tie)) < 2:
            raise DataError(
                f'tied: {quoted(tie)} is not a group of two or more parameters. Write tied=[["A.shape", "B.shape"]], '
                "or --tie A.shape=B.shape."
            )
        found = [self.find(name, "tied") for name in tie]
        if len({self.parameter_ranges[i] for i in found}) > 1:
            ranges = listed(f"{self.names[i]} is {self.parameter_ranges[i].value}" for i in found)
            raise DataError(f"tied: the ranges differ: {ranges}. Tie parameters of the same kind.")
        return found

    def _fixed_values(self, fixed: Mapping[str, Any]) -> dict[int, Any]:
        """By coordinate. A traced value that is out of range becomes NaN."""
        values: dict[int, Any] = {}
        for name, given in fixed.items():
            coordinate = int(self.index[self.find(name, "fixed")])
            kind, (low, high) = self.ranges[coordinate], self.limits[:, coordinate]
            try:
                value = given.astype(float).reshape(()) if is_traced(given) else float(given)
            except (AttributeError, TypeError, ValueError):
                value = np.nan
            if is_traced(value):
                is_in_range = ((value > kind.ends[0]) & (value < kind.ends[1])) | (value == kind.edge)
                if (low, high) != kind.ends:
                    is_in_range &= (value >= low) & (value <= high)
                value = namespace(value).where(is_in_range, value, np.nan)
            elif not kind.contains(value):
                raise DataError(f"fixed: {name} cannot be {quoted(given)}. Give a number that is {kind.value}.")
            elif not low <= value <= high:
                raise DataError(f"fixed: {name} is {value:g}, outside its bounds of {low:g} and {high:g}. Change one.")
            if coordinate in values and (is_traced(value, values[coordinate]) or values[coordinate] != value):
                shown = ["traced" if is_traced(own) else f"{own:g}" for own in (value, values[coordinate])]
                raise DataError(
                    f"fixed: {name} is {shown[0]}, but is tied to a parameter fixed at {shown[1]}. Fix one of them."
                )
            values[coordinate] = value
        return values


def check_fixed(fixed: Any) -> Mapping[str, Any]:
    if not isinstance(fixed, Mapping | None):
        raise DataError(f'fixed is a {type(fixed).__name__}. Give a dict, as in fixed={{"A.shape": 1}}.')
    return fixed or {}


def _stacked(values: list[Any]) -> Numbers:
    """In NumPy, unless a value is traced."""
    return (namespace(values) if is_traced(values) else np).array(values, float)
