"""What an engineer knows of a component, such as its mean or B10 life, in place of one of its parameters."""

import re
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..lifetimes import LOG_LEVELS, WEIGHTS, Lifetime, Range, age_at_level, member_with, parameters, threshold_of

_NUMBER = r"\d+\.?\d*(?:e[-+]?\d+)?"
_NAME = re.compile(rf"(.+)\.(?:(mean)|(median)|B({_NUMBER})|reliability\(({_NUMBER})\))", re.DOTALL)


class Known(NamedTuple):
    share: float = 0.0  # of a B life
    age: float = 0.0  # of a reliability; with neither, it is the mean

    @staticmethod
    def parse(name: str) -> "tuple[str, Known] | None":
        if not (match := _NAME.fullmatch(name)):
            return None
        known = Known(0.5 if match[3] else float(match[4] or 0) / 100, float(match[5] or 0))
        return (match[1], known) if match[2] or 0 < known.share < 1 or 0 < known.age < np.inf else None

    @property
    def kind(self) -> Range:
        return Range.SHARE if self.age else Range.POSITIVE

    def of(self, life: Lifetime) -> Array:
        return life.reliability(self.age) if self.age else self._age(life, jnp.zeros(()))

    def _age(self, life: Lifetime, value: Array) -> Array:
        if not self.share and not self.age:
            return age_at_level(life, jnp.asarray(LOG_LEVELS)) @ WEIGHTS
        return age_at_level(life, jnp.log(-jnp.log(value if self.age else 1 - self.share))[None])[0]

    def solve(
        self, blank: Lifetime, values: list[Array], place: int, power: float, value: Array, is_scale: bool
    ) -> Array:
        """The coordinate of the parameter at `place` that gives this value. `values` has a guess in its place."""
        kind = list(parameters(blank).values())[place]

        def excess(x: Array, values: list[Array], value: Array) -> Array:
            life = member_with(blank, [*values[:place], kind.at(x, jnp), *values[place + 1 :]])
            return jnp.log((self._age(life, value) - threshold_of(life)) / ((self.age or value) - threshold_of(life)))

        guess = values[place]
        if is_scale:  # it stretches the whole life, so one step is exact
            return guess - power * excess(guess, values, value)

        def improve(_: int, x: Array) -> Array:
            off, slope = jax.jvp(lambda x: excess(x, *lax.stop_gradient((values, value))), (x,), (jnp.ones(()),))
            return x - jnp.clip(off / slope, -5, 5)

        # The last step alone carries the derivatives, as the implicit function theorem gives them.
        x = lax.stop_gradient(lax.fori_loop(0, 25, improve, lax.stop_gradient(guess)))
        off, slope = jax.jvp(lambda x: excess(x, values, value), (x,), (jnp.ones(()),))
        return jnp.where(jnp.abs(off) < 1e-6, x - off / lax.stop_gradient(slope), jnp.nan)
