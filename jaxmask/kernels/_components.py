"""Components side by side: those of one family are evaluated as one array, so compiling does not grow with them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._precision import require_64_bits
from ..lifetimes import (
    LOG_ZERO,
    Frail,
    Lifetime,
    breaks_of,
    family_log_hazards,
    fast_log,
    log_failed,
    log_one_minus_exp,
    log_zero,
    member_with,
    parameters,
    populations_of,
    safe_exp,
    threshold_of,
    threshold_parameter,
    values_of,
)
from ._sums import pairs

# From a family's stacked members and their places among the components, to arrays of [member, term].
Features = Callable[[Lifetime, np.ndarray | slice], Any]


class Ages(NamedTuple):
    """The ages `anchor + offset`. Kept in two parts, they stay exact just after a threshold at `anchor`."""

    offset: Array
    log_offset: Array
    anchor: Array | None = None
    owner: Array | None = None  # the component whose threshold `anchor` is
    log_reach: Array | None = None  # the log of the largest offset from this anchor


class FeatureDerivatives(NamedTuple):
    """Features, with their derivatives by each component's own coordinates."""

    value: Any
    first: Any  # [coordinate, ...]
    # Each of these is [pair of coordinates, ...], in the order of `pairs`.
    by_one: Any
    by_other: Any
    by_both: Any

    def curvature(self, feature: int) -> Array:
        """The second derivatives of the exp of a feature, divided by that exp."""
        return self.by_both[feature] + self.by_one[feature] * self.by_other[feature]


class StackedComponents(eqx.Module):
    families: tuple[Lifetime, ...]  # each parameter is [member, 1]
    members: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    tilt: Array | None = None  # [component]: the log of a weight on each of its failures, which EM differentiates by

    @staticmethod
    def of(lifetimes: Sequence[Lifetime]) -> "StackedComponents":
        require_64_bits()  # a program is traced again once the mode has changed, and so comes by here
        places: dict[Any, list[int]] = {}
        for place, lifetime in enumerate(lifetimes):
            places.setdefault(jax.tree.structure(lifetime), []).append(place)
        stack = lambda *values: jnp.stack(values).reshape(len(values), 1)  # noqa: E731
        families = tuple(jax.tree.map(stack, *(lifetimes[j] for j in members)) for members in places.values())
        return StackedComponents(families, tuple(map(tuple, places.values())))

    @property
    def size(self) -> int:
        return sum(map(len, self.members))

    @property
    def depth(self) -> int:
        """The most parameters that a component has."""
        return max(len(parameters(family)) for family in self.families)

    @property
    def has_frailty(self) -> bool:
        """Then every component has one, with the same variance."""
        return isinstance(self.families[0], Frail)

    @property
    def variance(self) -> Array:
        """Of the frailty."""
        return jax.tree.leaves(self.families[0])[-1][0, 0]

    def thresholds(self) -> tuple[Array, np.ndarray] | None:
        """The thresholds and the components that they belong to."""
        found = [
            (threshold_of(family)[:, 0], members)
            for family, members in zip(self.families, self.members, strict=True)
            if threshold_parameter(family)
        ]
        return (jnp.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])) if found else None

    def edges(self) -> tuple[Array, np.ndarray] | None:
        """The thresholds and the ages at which a hazard jumps, with their components: -1 for a jump."""
        breaks, found = sorted({age for family in self.families for age in breaks_of(family)}), self.thresholds()
        if not breaks:
            return found
        ages, owners = found or (jnp.zeros(0), np.zeros(0, int))
        return jnp.append(ages, jnp.array(breaks)), np.append(owners, [-1] * len(breaks))

    def by_population(self) -> "StackedComponents":
        """With a row for each population of a mixed component, whose own curve can hide a narrow one."""
        each = zip(self.families, self.members, strict=True)
        rows = [(population, members) for family, members in each for population in populations_of(family)]
        families, members = zip(*rows, strict=True)
        return StackedComponents(families, members)

    def moved(self, step: Array) -> "StackedComponents":
        """After a step of [coordinate, component]."""
        families = tuple(_moved(family, step[:, places, None]) for family, places in self._placed())
        return StackedComponents(families, self.members)

    def values(self, features: Features) -> Any:
        """The features of all components, as [component, term]."""
        return self._joined([features(*pair) for pair in self._placed()])

    def features(self, features: Features) -> FeatureDerivatives:
        return self._joined([_feature_derivatives(features, *pair, self.depth) for pair in self._placed()])

    def _placed(self) -> Iterator[tuple[Lifetime, np.ndarray | slice]]:
        places = [slice(None)] if len(self.members) == 1 else [np.array(members) for members in self.members]
        return zip(self.families, places, strict=True)

    def _joined(self, parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate(self.members))
        index = slice(None) if (order == np.arange(len(order))).all() else order  # a gather does not vectorise
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays, -2)[..., index, :], *parts)


def _moved(family: Lifetime, steps: Any) -> Lifetime:
    declared = zip(parameters(family).values(), values_of(family).values(), strict=True)
    return member_with(family, (kind.moved(value, steps[i]) for i, (kind, value) in enumerate(declared)))


def _feature_derivatives(
    features: Features, family: Lifetime, places: np.ndarray | slice, depth: int
) -> FeatureDerivatives:
    # A component depends on its own parameters alone, so one tangent serves all members at once.
    own = len(parameters(family))
    origin = [jnp.zeros(())] * own

    def along(one: list[Array], other: list[Array]) -> Any:
        at = lambda steps: features(_moved(family, steps), places)  # noqa: E731
        return jax.jvp(lambda steps: jax.jvp(at, (steps,), (one,)), (origin,), (other,))

    units = [list(np.eye(own)[:, side]) for side in pairs(own)]
    (value, by_one), (by_other, by_both) = jax.vmap(along, out_axes=((None, 0), 0))(*units)

    def padded(x: Array, length: int) -> Array:
        return x if len(x) == length else jnp.pad(x, ((0, length - len(x)), (0, 0), (0, 0)))

    def by_pair(x: Array) -> Array:
        return x if own == depth else padded(jnp.concatenate([padded(x[:own], depth), x[own:]]), len(pairs(depth)[0]))

    first = jax.tree.map(lambda x: padded(x[:own], depth), by_one)
    return FeatureDerivatives(value, first, *jax.tree.map(by_pair, (by_one, by_other, by_both)))


def log_hazards(family: Lifetime, components: np.ndarray, ages: Ages) -> tuple[Array, Array]:
    """log H and log h, as [member, term]. Ages with no anchor may differ by member too."""
    offset, log_offset = jnp.atleast_2d(ages.offset), jnp.atleast_2d(ages.log_offset)
    threshold_name = threshold_parameter(family)
    if ages.anchor is None and not threshold_name:
        return family_log_hazards(family, offset, log_offset)
    threshold = threshold_of(family) if threshold_name else jnp.zeros((1, 1))
    if ages.anchor is None or ages.owner is None or ages.log_reach is None:
        has_begun = offset > threshold
        age = jnp.where(has_begun, offset - threshold, offset)
        log_age = fast_log(age)
    else:  # no threshold lies between the anchor and the age
        gap = jnp.where(ages.owner[None] == components[:, None], 0.0, ages.anchor[None] - threshold)
        has_begun, has_gap = gap >= 0, gap > 0
        age = jnp.where(has_begun, gap, 0.0) + offset
        # Where two thresholds are equal the gap is 0 but has a derivative, which is capped where it has no weight.
        nearness = jnp.exp(-jnp.maximum(log_offset, ages.log_reach[None] - 18))
        touching = log_offset + jnp.log1p(jnp.where(gap == 0, gap, 0.0) * nearness)
        log_age = jnp.where(has_gap, jnp.log(jnp.where(has_gap, age, 1.0)), touching)
    log_cumulative, log_hazard = family_log_hazards(family, age, log_age)
    return jnp.where(has_begun, log_cumulative, LOG_ZERO), jnp.where(has_begun, log_hazard, LOG_ZERO)


def log_cumulative_at(family: Lifetime, components: np.ndarray, age: Array, stand_in: Array) -> Array:
    """At an age that may be 0, where the formula is given the stand-in."""
    is_late = jnp.atleast_2d(age > 0)
    age = jnp.where(is_late, jnp.atleast_2d(age), stand_in[None])
    return jnp.where(is_late, log_hazards(family, components, Ages(age, jnp.log(age)))[0], log_zero())


def log_within(log_start: Array, log_end: Array) -> Array:
    """The log of the chance that a component fails between two ages, from its log H at each."""
    log_increase = log_end + log_one_minus_exp(log_end - log_start)
    return log_failed(log_increase) - safe_exp(log_start)
