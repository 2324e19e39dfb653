"""New lives for systems that each have their own covariates and age of entry."""

import jax
import numpy as np

from .._errors import DataError
from ..model import Model, has_frailty, without_reporting
from ..structure import Structure, system_life
from ._draw import MOST_REDRAWS, lives_at

ENDLESS = 1e99  # the life of a unit that never fails
_BLOCK = 2**13
_ages_at = jax.jit(lives_at)


def draw_lives(
    model: Model, structure: Structure, entry: np.ndarray, covariates: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """[component, system], and a last row for the system. One that ends before its entry is drawn again."""
    names, waiting = model.components, np.arange(len(entry))
    found = np.empty((len(names) + 1, len(entry)))
    for _ in range(MOST_REDRAWS):
        if not len(waiting):
            return found
        lives = _attempts(model, len(waiting), None if covariates is None else covariates[:, waiting], rng)
        life = system_life(structure, dict(zip(names, lives, strict=True)), np)
        first_late_enough = np.argmax(life > entry[waiting], 0) * len(waiting) + np.arange(len(waiting))
        for whole, own in zip(found, (*lives, life), strict=True):
            whole[waiting] = own.take(first_late_enough)
        waiting = waiting[found[-1, waiting] <= entry[waiting]]
    raise DataError(
        f"under the fitted model hardly any system lives to the entry age {entry[waiting].max(initial=0):g}, so none "
        "can be drawn. Use the nonparametric bootstrap."
    )


def _attempts(model: Model, size: int, covariates: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    """[component, attempt, system]. Blocks have one length, so a few systems get many attempts at no more cost."""
    components, model = len(model.components), without_reporting(model)
    levels = np.log(rng.exponential(size=(-(-size // _BLOCK), components, _BLOCK)))
    systems = np.arange(levels.size // components).reshape(-1, _BLOCK) % size
    conditions = (None if covariates is None else covariates[:, own] for own in systems)
    frailties = np.log(rng.exponential(size=systems.shape)) if has_frailty(model) else [None] * len(systems)
    lives = np.hstack([_ages_at(model, *block) for block in zip(conditions, levels, frailties, strict=True)])
    lives = lives[:, : lives.shape[1] // size * size].reshape(components, -1, size)
    return np.clip(lives, 1e-100, ENDLESS)
