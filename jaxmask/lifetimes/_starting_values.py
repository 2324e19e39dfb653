"""Starting values for a family that comes with nothing but its formula."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import Numbers, namespace
from ._parameters import Range


class StartingCurve(NamedTuple):
    """A first guess at a cumulative hazard, as a line on Weibull paper. Each array has one entry for each data set."""

    log_age: Numbers  # a typical age
    log_level: Numbers  # log H there
    slope: Numbers  # d log H / d log t there
    earliest: Numbers  # an age by which the component may have had to fail
    blend: Numbers  # from 0 to 1: how much of the curve a third parameter is to explain
    fixed: Mapping[str, Numbers]

    @property
    def xp(self) -> Any:
        return namespace(self.slope)


_OFFSETS = np.array([-2.0, -1.0, 0.0, 0.5])  # where the curves are compared, in log H
_MOST_GUESSES = 700
_AT_ONCE = 8  # always as many, so that one program serves all


def match(lifetime: Any, declared: tuple[tuple[str, Range], ...], line: StartingCurve) -> tuple[Numbers, ...]:
    """Guesses each parameter's power of time, which makes the start follow the unit, and then fits the line."""
    powers = _guessed_powers(_fields_of(declared))
    if line.xp is jnp:
        found = _match(lifetime, declared, powers, *line[:3])
    else:
        lines = np.pad(np.array(line[:3]), ((0, 0), (0, -len(line.slope) % _AT_ONCE)), "edge")
        parts = [_match(lifetime, declared, powers, *own) for own in np.hsplit(lines, lines.shape[1] // _AT_ONCE)]
        found = np.concatenate(parts)[: len(line.slope)]
    return tuple(allowed.at(found[:, i], line.xp) for i, (_, allowed) in enumerate(declared))


def _fields_of(declared: tuple[tuple[str, Range], ...]) -> np.ndarray:
    """A number for each parameter, which the elements of a vector share."""
    fields = [name.partition("[")[0] for name, _ in declared]
    return np.array([list(dict.fromkeys(fields)).index(field) for field in fields])


def _guessed_powers(fields: np.ndarray) -> np.ndarray:
    """[guess, parameter]. The elements of a vector are likeliest to have one power, but need not."""
    first = lambda size: np.array(list(itertools.islice(_powers(size), _MOST_GUESSES)), float)  # noqa: E731
    shared = first(fields.max() + 1)[:, fields]
    return shared if fields.max() + 1 == len(fields) else np.vstack([shared, first(len(fields))])


def _spread(fields: np.ndarray) -> np.ndarray:
    """Steps that set the elements of a vector apart: as equals they may be at a saddle, as in a mixture."""
    steps = np.zeros(len(fields))
    for field in np.flatnonzero(np.bincount(fields) > 1):
        steps[fields == field] = np.linspace(-0.4, 0.4, np.sum(fields == field))
    return steps


def _powers(size: int) -> Any:
    """Every choice of powers, the plainest first."""
    for options in ((0, 1, -1), (0, 1, -1, 2, -2)):
        for timed in range(size + 1):
            for places in itertools.combinations(range(size), timed):
                for chosen in itertools.product(options[1:], repeat=timed):
                    if len(options) == 3 or any(abs(power) == 2 for power in chosen):
                        yield [dict(zip(places, chosen, strict=True)).get(i, 0) for i in range(size)]


@partial(jax.jit, static_argnums=1)
def _match(lifetime: Any, declared: tuple[tuple[str, Range], ...], powers: Array, *lines: Array) -> Array:
    is_logged = np.array([allowed.is_logged for _, allowed in declared])
    spread = _spread(_fields_of(declared))

    def curve(x: Array, log_ages: Array) -> tuple[Array, Array]:
        def log_cumulative(x: Array) -> tuple[Array, Array]:
            member = lifetime._with(allowed.at(x[i], jnp) for i, (_, allowed) in enumerate(declared))
            value = member._log_hazards(jnp.exp(log_ages), log_ages)[0]
            value = jnp.clip(value, -1e3, 1e3)
            return value, value

        return jax.jacfwd(log_cumulative, has_aux=True)(x)

    def one(line: tuple[Array, ...]) -> Array:
        log_age, log_level, slope = line

        def guess(power: Array) -> tuple[Array, Array]:
            # A real parameter may be the log of a time, for which the powers 2 and -2 stand.
            signed = jnp.where(jnp.abs(power) == 2, power / 2 * log_age, jnp.exp(power * log_age))
            x = jnp.where(is_logged, power * log_age, jnp.arcsinh(signed)) + spread
            jacobian, value = curve(x, log_age + _OFFSETS)
            # A guess that switches a parameter off would start the search on a plateau.
            idleness = jnp.where(is_logged, jnp.log(jnp.sum(jacobian**2, 0) + 1e-100), 0.0)
            return x, jnp.nan_to_num(jnp.sum((value - _OFFSETS) ** 2) + jnp.sum(idleness**2) / 4, nan=jnp.inf)

        guesses, misfits = jax.vmap(guess)(powers)

        def improve(_: int, state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            best, least, step, damping = state
            jacobian, value = curve(best + step, log_age + _OFFSETS / slope)
            residual = log_level + _OFFSETS - value
            is_better = residual @ residual < least
            damping = jnp.where(is_better, jnp.maximum(damping / 2, 0.1), damping * 2)
            onward = jnp.linalg.solve(jacobian.T @ jacobian + damping * jnp.eye(len(best)), jacobian.T @ residual)
            onward /= jnp.maximum(1.0, jnp.max(jnp.abs(onward)) / 2)
            best, least = jnp.where(is_better, best + step, best), jnp.where(is_better, residual @ residual, least)
            return best, least, jnp.where(is_better, onward, step / 3), damping

        first = guesses[jnp.argmin(misfits)]
        return lax.fori_loop(0, 20, improve, (first, jnp.array(np.inf), jnp.zeros_like(first), jnp.array(1.0)))[0]

    return lax.map(one, lines)


def time_powers(lifetime: Any, ranges: tuple[Range, ...]) -> tuple[float, ...] | None:
    """Solves for the powers near one member of the family, and then tries them on a real change of unit."""
    log_ages, x = np.linspace(-1.5, 1, 4 * len(ranges) + 4), np.linspace(0.1, 0.4, len(ranges))

    def curve(x: Array, shift: Array | float) -> Array:
        member = lifetime._with(kind.at(x[i], jnp) for i, kind in enumerate(ranges))
        return member._log_hazards(jnp.exp(log_ages + shift), log_ages + shift)[0]

    both = jax.jit(lambda x, shift: (curve(x, shift), *jax.jacfwd(curve, (0, 1))(x, shift)))
    before, by_x, by_age = map(np.nan_to_num, both(x, 0.0))
    powers = np.linalg.lstsq(by_x, -by_age)[0].round(6)
    is_exact = np.allclose(both(x + 0.7 * powers, 0.7)[0], before, 0, 1e-9)
    moves_a_real = any(power and kind is Range.REAL for power, kind in zip(powers, ranges, strict=True))
    return tuple(powers.tolist()) if is_exact and not moves_a_real else None
