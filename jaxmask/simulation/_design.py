"""A truth and the way in which it is observed, checked once."""

from numbers import Integral
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import is_traced
from .._errors import DataError, quoted
from ..model import (
    MaskingSets,
    Model,
    check_set_names,
    covariate_terms,
    probability,
    require_single_values,
    require_values,
    warn_of_units,
)
from ._conditions import At, Conditions, covariates_of
from ._masking import AskedMasking, CutMasking, RandomMasking
from ._observation import Mixture, Observation, given_settings, has_inspections, has_readouts, mixture_parts


class Design(NamedTuple):
    """A pytree: designs that differ only in their numbers share one compiled program."""

    truth: Model
    observation: Mixture
    masking: MaskingSets | RandomMasking | CutMasking | AskedMasking | None
    examined: Any
    resolved: Any
    conditions: Conditions | None

    @staticmethod
    def checked(
        truth: Model,
        observation: Observation | Mixture | None,
        masking: Any,
        examined: float,
        resolved: float = 0.0,
        at: At = None,
    ) -> "Design":
        if not isinstance(truth, Model):
            raise DataError(
                f'the truth is a {type(truth).__name__}. Give one such as jm.Model("A", jm.Weibull(2, 90)).'
            )
        require_values(truth)
        require_single_values(truth)
        if unused := truth.components[len(truth.structure.components) :]:
            raise DataError(
                f"the truth has a family for {quoted(unused[0])}, which is not in its structure. Remove it."
            )
        if not isinstance(observation, Observation | Mixture | None):
            raise DataError(
                f"observation cannot be {quoted(observation)}. Give one such as jm.Observation(stop_time=9)."
            )
        conditions = None if at is None else Conditions(at)
        covariates_of(truth, conditions, 1)
        if conditions is not None:
            warn_of_units(covariate_terms(truth), truth.reference, conditions.frame, conditions.source.name)
        if callable(masking) and not isinstance(masking, type):
            masking = AskedMasking(masking, truth.components)
        if not isinstance(masking, MaskingSets | RandomMasking | CutMasking | AskedMasking | None):
            raise DataError(
                f"masking cannot be {quoted(masking)}. Give a MaskingSets, RandomMasking, CutMasking or function."
            )
        if isinstance(masking, MaskingSets):
            check_set_names(masking, truth.components)
        if not isinstance(observation, Mixture):
            observation = Mixture([(1.0, observation or Observation())])
        for way in mixture_parts(observation) if conditions and conditions.starts is not None else ():
            for name in given_settings(way).keys() & {"entry", "right_truncation"}:
                raise DataError(f"a profile of stress cannot go with {name}, as a table could not give all its steps.")
        # As NumPy arrays the numbers are tied to no device.
        shares = probability(examined, "examined"), probability(resolved, "resolved")
        return jax.tree.map(
            lambda own: own if is_traced(own) else np.asarray(own),
            Design(truth, observation, masking, *shares, conditions),
        )

    @property
    def ways(self) -> tuple[Observation, ...]:
        return mixture_parts(self.observation)

    def gives(self, setting: str) -> bool:
        """Whether any of the ways has this argument of `Observation`."""
        return any(getattr(own, setting) is not None for own in self.ways)

    @property
    def has_steps(self) -> bool:
        return self.conditions is not None and self.conditions.starts is not None

    @property
    def has_intervals(self) -> bool:
        """Whether a failure can be found between two inspections."""
        return any(map(has_inspections if self.has_steps else has_readouts, self.ways))

    def check_size(self, size: int) -> None:
        """In a mixture the size of each part is random, so there as many are withdrawn as are left."""
        scheme = self.ways[0].withdraw if len(self.ways) == 1 else None
        if scheme is not None and not is_traced(scheme) and len(scheme) + scheme.sum() > size:
            raise DataError(
                f"withdraw needs {len(scheme) + scheme.sum():,} systems, {len(scheme):,} to fail and {scheme.sum():,} "
                f"to take off, and n is {size:,}. Raise n, or withdraw fewer."
            )

    @property
    def records_states(self) -> bool:
        is_examined = is_traced(self.examined) or bool(self.examined > 0) or self.gives("examine_every")
        return is_examined or isinstance(self.masking, CutMasking)


Seed = int | Array  # or a JAX key


def check_count(name: str, value: Any, least: int = 1, most: int = 2**31) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool) or not least <= int(value) < most:
        raise DataError(f"{name} cannot be {quoted(value)}. Give a whole number from {least} to {most - 1:,}.")
    return int(value)


def bytes_of_a_row(design: Design) -> int:
    """While it is drawn and fitted."""
    return 100 + 24 * len(design.truth.components)


def is_key(value: Any) -> bool:
    """Also a raw one, from `jax.random.PRNGKey`."""
    if not isinstance(value, Array | np.ndarray):
        return False
    return jnp.issubdtype(value.dtype, jax.dtypes.prng_key) or (value.dtype == np.uint32 and value.ndim > 0)


def check_key(key: Any) -> Array:
    if not is_key(key):
        raise DataError(f"the key cannot be {quoted(key)}. Give one such as jax.random.key(0).")
    key = jax.random.wrap_key_data(key) if key.dtype == np.uint32 else key
    if key.shape:
        raise DataError(f"there are {key.size:,} keys, and this takes one. Map over them with jax.vmap.")
    return key


def check_seed(seed: Any) -> int:
    """A whole number, or a JAX key: `jax.random.key(7)` is the seed 7."""
    if is_traced(seed):
        raise DataError("the seed is traced by JAX. Under jit or vmap, use jm.draw(key, ...) and jm.solve.")
    if not is_key(seed):
        return check_count("seed", seed, 0, 2**63)
    words = np.asarray(jax.random.key_data(check_key(seed))).tolist()
    return sum(word << (32 * place) for place, word in enumerate(reversed(words))) % (2**63 - 1)


def key_of(seed: Any, replication: Any) -> Array:
    """A replication's numbers depend on the seed and on its index, and on nothing else."""
    return jax.random.fold_in(jax.random.key(seed, impl="threefry2x32"), replication)
