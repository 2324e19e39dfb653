"""The settings of a bootstrap."""

from dataclasses import KW_ONLY, dataclass, field

import jax
import numpy as np

from .._errors import DataError, quoted
from ..estimation import check_word
from ..simulation import Mixture, Observation, Seed, as_mixture, check_count, check_seed


@dataclass(frozen=True)
class Bootstrap:
    """A `method` for intervals. "bootstrap" stands for `Bootstrap()`.

    parametric: draws new lives from the fitted model, in place of resampling the systems.
    interval: "percentile", or "bca" to correct for bias and skew.
    observation: how the systems are watched, in place of what the table suggests. It implies `parametric`.
    """

    replicates: int = 2000
    _: KW_ONLY
    parametric: bool = False
    interval: str = "percentile"
    seed: Seed = 0
    observation: Observation | Mixture | None = field(default=None, compare=False)
    # The observation in a form that can be hashed, so that a fit finds the replicates that it has.
    _stated: tuple = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "replicates", check_count("replicates", self.replicates))
        object.__setattr__(self, "seed", check_seed(self.seed))
        check_word("interval", self.interval, ("percentile", "bca"))
        if not isinstance(self.parametric, bool | np.bool_):
            raise DataError(f"parametric cannot be {quoted(self.parametric)}. Give True or False.")
        if (stated := as_mixture(self.observation)) is not None:
            numbers, tree = jax.tree.flatten(stated)
            object.__setattr__(self, "_stated", (tree, *(np.asarray(own).tobytes() for own in numbers)))
            object.__setattr__(self, "parametric", True)
