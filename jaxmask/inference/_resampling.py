"""The settings of a bootstrap."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._errors import DataError, quoted
from ..simulation import check_count
from ._numbers import check_word


@dataclass(frozen=True)
class Bootstrap:
    """A `method` for intervals. "bootstrap" stands for `Bootstrap()`.

    parametric: draws new lives from the fitted model, in place of resampling the systems.
    interval: "percentile", or "bca" to correct for bias and skew.
    """

    replicates: int = 2000
    _: KW_ONLY
    parametric: bool = False
    interval: str = "percentile"
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "replicates", check_count("replicates", self.replicates))
        object.__setattr__(self, "seed", check_count("seed", self.seed, 0, 2**63))
        check_word("interval", self.interval, ("percentile", "bca"))
        if not isinstance(self.parametric, bool | np.bool_):
            raise DataError(f"parametric cannot be {quoted(self.parametric)}. Give True or False.")
