"""The settings of the methods that simulate."""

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
        _settle(self)
        check_word("interval", self.interval, ("percentile", "bca"))
        if not isinstance(self.parametric, bool | np.bool_):
            raise DataError(f"parametric cannot be {quoted(self.parametric)}. Give True or False.")
        object.__setattr__(self, "parametric", self.parametric or self.observation is not None)


@dataclass(frozen=True)
class Calibration:
    """A `method` for intervals. "calibrated" stands for `Calibration()`.

    replicates: the tables that are simulated for each end, in each round of its search.
    observation: how the systems are watched, in place of what the table suggests.
    """

    replicates: int = 1999
    _: KW_ONLY
    seed: Seed = 0
    observation: Observation | Mixture | None = field(default=None, compare=False)
    _stated: tuple = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        _settle(self)


def _settle(settings: Bootstrap | Calibration) -> None:
    object.__setattr__(settings, "replicates", check_count("replicates", settings.replicates))
    object.__setattr__(settings, "seed", check_seed(settings.seed))
    if (stated := as_mixture(settings.observation)) is not None:
        numbers, tree = jax.tree.flatten(stated)
        object.__setattr__(settings, "_stated", (tree, *(np.asarray(own).tobytes() for own in numbers)))


# The words that stand for a method with its usual settings.
SIMULATED: dict[str, Bootstrap | Calibration] = {
    "calibrated": Calibration(),
    "bootstrap": Bootstrap(),
    "bca": Bootstrap(interval="bca"),
    "parametric": Bootstrap(parametric=True),
    "parametric-bca": Bootstrap(parametric=True, interval="bca"),
}
