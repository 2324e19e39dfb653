"""Covariates are centred and scaled for the search, which changes the coordinates by an affine map."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from .._arrays import Numbers, is_traced, namespace, numpy_rules
from .._errors import DataError, listed
from ..kernels import Blocks
from ..lifetimes import Accelerated, Lifetime, Steps, base_of, parameters, scale_powers
from ..model import Reported, of_every_step


class Centring(NamedTuple):
    """The plain coordinates are `matrix` times the centred ones, plus `shift`. Sets may be a first axis."""

    matrix: Numbers
    shift: Numbers
    centre: Numbers = None  # [column]; None without covariates
    spread: Numbers = None

    @property
    def is_mixed(self) -> Numbers:
        """Flags the plain coordinates that depend on several centred ones."""
        return (self.matrix != 0).sum(-1) > 1

    @property
    def scale(self) -> Numbers:
        return self.matrix.diagonal(0, -2, -1)

    def outward(self, x: Numbers) -> Numbers:
        return x if self.centre is None else self._times(x) + self.shift

    def inward(self, plain: Numbers) -> Numbers:
        """Off its diagonal the matrix only leads from coefficients to intercepts, so one substitution inverts it."""
        if self.centre is None:
            return plain
        scaled = (plain - self.shift) / self.scale
        return scaled - (self._times(scaled) - self.scale * scaled)

    @numpy_rules()
    def applied(self, blocks: Blocks) -> Blocks:
        if self.centre is None:
            return blocks
        terms = {kind: own._replace(covariates=self._centred(own.covariates)) for kind, own in blocks.terms.items()}
        return blocks._replace(terms=terms)

    def _centred(self, covariates: Any) -> Any:
        centre, spread = self.centre[..., None, :, None], self.spread[..., None, :, None]
        if not isinstance(covariates, Steps):
            return (covariates - centre) / spread
        steps = covariates.starts.shape[-2]
        centre, spread = (namespace(own).concatenate([own] * steps, -2) for own in (centre, spread))
        return covariates._replace(values=(covariates.values - centre) / spread)

    def _times(self, x: Numbers) -> Numbers:
        return namespace(self, x).einsum("...ij,...j->...i", self.matrix, x)


class Effect(NamedTuple):
    """The covariates of one component: those on its life, or those on its shape."""

    life: Accelerated
    is_on_shape: bool
    own: np.ndarray  # the coordinates of its family's parameters
    coefficients: np.ndarray

    @property
    def terms(self) -> slice:
        return self.life.on_shape if self.is_on_shape else self.life.on_life

    @property
    def columns(self) -> list[int]:
        return list(self.life.columns[self.terms])

    @property
    def offsets(self) -> list[int]:
        return [] if self.is_on_shape else list(self.life.offsets)

    def powers(self) -> tuple[float, ...] | None:
        """How far each of the family's coordinates moves to take up a rise of 1 in the sum of the terms."""
        if self.is_on_shape:
            return tuple(float(i == self.life.shape_place) for i in range(len(self.own)))
        with jax.ensure_compile_time_eval():
            return scale_powers(base_of(self.life))


def effects_of(lifetimes: Sequence[Lifetime], index: np.ndarray, component: np.ndarray) -> list[Effect]:
    """`index` and `component` give each parameter's coordinate and owner."""
    found = []
    for j, life in enumerate(lifetimes):
        life = base_of(life) if isinstance(life, Reported) else life
        if isinstance(life, Accelerated):
            own, size = index[component == j], len(parameters(base_of(life)))
            for is_on_shape, terms in ((False, life.on_life), (True, life.on_shape)):
                if len(coefficients := own[size : size + len(life.columns)][terms]):
                    found.append(Effect(life, is_on_shape, own[:size], coefficients))
    return found


@numpy_rules()
def centring(
    effects: list[Effect], is_own: np.ndarray, is_zero: np.ndarray, covariates: Numbers, is_counted: Numbers
) -> Centring:
    """For [column, row] covariates. Coordinates are `is_own` if free and untied, and `is_zero` if fixed at 0."""
    size = len(is_own)
    if covariates is None:
        return Centring(np.eye(size), np.zeros(size))
    if isinstance(covariates, Steps):
        is_counted = namespace(covariates, is_counted).broadcast_to(is_counted, covariates.starts.shape).ravel()
        covariates = of_every_step(covariates)
    xp, columns = namespace(covariates, is_counted), len(covariates)
    is_counted = xp.broadcast_to(is_counted, covariates.shape)
    mean, deviation = covariates.mean(1, where=is_counted), covariates.std(1, where=is_counted)
    varies = covariates.max(1, where=is_counted, initial=-np.inf) > covariates.min(1, where=is_counted, initial=np.inf)
    uses, is_offset = np.zeros((size, columns), bool), np.zeros(columns, bool)
    for effect in effects:
        uses[effect.coefficients, effect.columns] = is_offset[effect.offsets] = True
    # A tie holds between centred coefficients only if their columns are scaled alike.
    is_linked = np.linalg.matrix_power(uses.T @ uses | np.eye(columns, dtype=bool), columns)
    spread = (is_linked * xp.where(varies & ~is_offset, deviation, 1.0)).max(1)

    # Centring multiplies all lives by one factor, which a free parameter of each family must be able to take up.
    moving = [own for own in effects if own.offsets or not is_zero[own.coefficients].all()]
    by_coefficient, by_offset, can_move = np.zeros((size, size, columns)), np.zeros((size, columns)), True
    for effect in moving:
        powers = effect.powers()
        has_intercept = powers is not None and bool(is_own[effect.own[np.array(powers) != 0]].all())
        can_move &= has_intercept
        if not is_traced(covariates, is_counted):
            _check_rank(effect, np.asarray(covariates)[:, np.asarray(is_counted[0])], is_own, has_intercept)
        for i, power in zip(effect.own, powers or (), strict=False):
            np.add.at(by_coefficient[i], (effect.coefficients, effect.columns), power)  # pyright: ignore[reportArgumentType]
            by_offset[i, effect.offsets] += power
    centre = mean * can_move
    scale = xp.where(uses.any(1), 1 / spread[uses.argmax(1)], 1.0)
    return Centring(xp.diag(scale) - by_coefficient @ (centre / spread), -by_offset @ centre, centre, spread)


def _check_rank(effect: Effect, covariates: np.ndarray, is_own: np.ndarray, has_intercept: bool) -> None:
    is_checked = is_own[effect.coefficients]
    names, values = (
        np.array(effect.life.names[effect.terms])[is_checked],
        covariates[np.array(effect.columns)[is_checked]],
    )
    centred = values - values.mean(1, keepdims=True) * has_intercept
    sizes = np.linalg.norm(centred, axis=1)
    if (is_constant := sizes <= 1e-12 * np.linalg.norm(values, axis=1)).any():
        raise DataError(
            f"the covariate {names[is_constant][0]} is constant in these data, so they cannot show its effect. "
            "Leave it out, or fix its coefficient."
        )
    strength, directions = np.linalg.eigh((centred / sizes[:, None]) @ (centred / sizes[:, None]).T)
    if (strength < 1e-13).any():
        raise DataError(
            f"the covariates {listed(names[np.abs(directions[:, 0]) > 1e-4])} are collinear in these data: one follows "
            "from the others, so their effects cannot be told apart. Leave one out, or fix its coefficient."
        )
