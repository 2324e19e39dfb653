"""The log posterior, as a function of one real number for each prior."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._compiling import compiled
from ..kernels import Blocks
from ..lifetimes import Range, parameters, plain_family
from ..solver import LIMIT, Coordinates, Objective
from ._coordinate_priors import CoordinatePrior, Slot
from ._threshold_limits import ThresholdLimits, threshold_limits
from ._transforms import Bell, Transform


class Shape(NamedTuple):
    """What is compiled in. Equal ones compile once, whatever the data and the priors' numbers."""

    objective: Objective
    slots: tuple[Slot, ...]
    ranges: tuple[Range, ...]
    owned: tuple[tuple[Any, tuple[int, ...]], ...]  # by component: the tree of its family, and that one's coordinates
    walled: tuple[int, ...]  # the slots that `ThresholdLimits` is about


class Numbers(NamedTuple):
    transforms: tuple[Transform, ...]
    plain: Any  # the coordinates without centring: fixed values, and guesses at the others
    matrix: Any
    inverse: Any
    shift: Any
    limits: ThresholdLimits | None
    blocks: Blocks


def density_of(
    coordinates: Coordinates,
    coordinate_priors: list[CoordinatePrior],
    typical: np.ndarray,
    blocks: Blocks,
    has_limits: bool = True,
) -> tuple[Shape, Numbers]:
    owned = []
    for j, life in enumerate(map(plain_family, coordinates.lifetimes)):
        index = coordinates.index[coordinates.component == j][: len(parameters(life))]
        owned.append((jax.tree.structure(life), tuple(index.tolist())))
    walled, limits = threshold_limits(coordinates, coordinate_priors, blocks) if has_limits else ((), None)
    slots, transforms = zip(*((prior.slot, prior.transform) for prior in coordinate_priors), strict=True)
    shape = Shape(coordinates.objective, slots, tuple(coordinates.ranges), tuple(owned), walled)
    centring, plain = coordinates.centring, coordinates.centring.outward(coordinates.from_values(typical[None]))[0]
    blocks = centring.applied(blocks._replace(terms=jax.tree.map(lambda x: x[0], blocks.terms)))
    maps = centring.matrix, np.linalg.inv(centring.matrix), centring.shift
    return shape, jax.device_put(Numbers(transforms, plain, *maps, limits, blocks))


def unfold(shape: Shape, numbers: Numbers, z: Array) -> tuple[Array, Array, Array]:
    """The optimiser's coordinates, each prior's quantity, and the log prior density of z."""
    parts = [transform.forward(own) for transform, own in zip(numbers.transforms, z, strict=True)]
    plain, values = list(numbers.plain), [value for value, _ in parts]
    log_prior = jnp.sum(jnp.stack([log_density for _, log_density in parts]))
    if numbers.limits is not None:
        inside, log_jacobian = numbers.limits.shrunk(jnp.stack([values[i] for i in shape.walled]))
        log_prior += log_jacobian
        for i, value in zip(shape.walled, inside, strict=True):
            values[i] = value
    for slot, transform, own, value in zip(shape.slots, numbers.transforms, z, values, strict=True):
        if slot.known is None and isinstance(transform, Bell) and transform.kind is slot.kind:
            plain[slot.coordinate] = transform.centre + transform.spread * own
        elif slot.known is None:
            plain[slot.coordinate] = slot.kind.coordinate(value)
    if centred := [slot.coordinate for slot in shape.slots if slot.is_centred]:
        is_coefficient = np.array([kind is Range.COEFFICIENT for kind in shape.ranges])
        effects = jnp.stack(plain) / jnp.diag(numbers.matrix) * is_coefficient
        for i in centred:
            plain[i] = plain[i] + numbers.matrix[i] @ effects + numbers.shift[i]
    for slot, value in zip(shape.slots, values, strict=True):
        if slot.known is not None:
            tree, index = shape.owned[slot.component]
            own = [plain[i] if i == slot.coordinate else shape.ranges[i].at(plain[i], jnp) for i in index]
            place = index.index(slot.coordinate)
            plain[slot.coordinate] = slot.known.solve(tree.unflatten([]), own, place, slot.power, value, slot.is_scale)
    return numbers.inverse @ (jnp.stack(plain) - numbers.shift), jnp.stack(values), log_prior


def _log_likelihood(objective: Objective, x: Array, blocks: Blocks) -> Array:
    """With the optimiser's own gradient, which stores nothing of a diagram or an integral for a reverse pass."""

    @jax.custom_jvp
    def value(x: Array) -> Array:
        return objective(x, blocks)[0]

    @value.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        found, gradient, _ = objective(primals[0], blocks)  # XLA drops the unused Hessian
        return found, gradient @ tangents[0]

    return jnp.where(jnp.all(jnp.abs(x) < LIMIT + 1), value(x), -jnp.inf)


def potential(shape: Shape, numbers: Numbers, z: Array, is_of_quantities: Any = False) -> Array:
    """Minus the log density of z; or of the priors' quantities, whose maximum is the mode that users expect.

    With step priors on the mean lives of exponentials in series, this is the posterior of Lin et al., section 3.
    """
    x, values, log_prior = unfold(shape, numbers, z)
    if is_of_quantities is not False:
        pairs = zip(numbers.transforms, z, values, strict=True)
        own = sum(own.forward(at)[1] if isinstance(own, Bell) else own.log_density(value) for own, at, value in pairs)
        log_prior = jnp.where(is_of_quantities, own, log_prior)
    total = log_prior + _log_likelihood(shape.objective, x, numbers.blocks)
    return jnp.where(jnp.isnan(total), jnp.inf, -total)


def _with_slope(shape: Shape, numbers: Numbers, z: Array, is_of_quantities: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(potential, 2)(shape, numbers, z, is_of_quantities)


def with_slope(shape: Shape, numbers: Numbers, is_of_quantities: bool, z: np.ndarray) -> tuple[float, np.ndarray]:
    value, slope = map(np.asarray, compiled(_with_slope, 0)(shape, numbers, z, is_of_quantities))
    return (float(value), slope) if np.isfinite(value) and np.isfinite(slope).all() else (1e100, np.zeros(len(z)))


@partial(jax.jit, static_argnums=0)
def unfold_all(shape: Shape, numbers: Numbers, z: Array) -> tuple[Array, Array, Array]:
    return jax.lax.map(partial(unfold, shape, numbers), z)
