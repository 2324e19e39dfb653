"""Opens what was saved."""

import os
from collections.abc import Iterable
from pathlib import Path

from .bayes import Posterior, posterior_of
from .estimation import Estimates
from .fitting import Fit
from .lifetimes import Lifetime
from .model import MaskingFunction
from .storage import restore


def load(
    path: str | os.PathLike[str],
    families: Iterable[Lifetime | type[Lifetime]] = (),
    masking: MaskingFunction | None = None,
) -> Fit | Posterior:
    """The file holds no code, so any family or masking function of your own must be given again."""
    model, coordinates, solution, sample = restore(Path(path), families, masking)
    if solution is None:
        return posterior_of(model, coordinates, sample)
    return Fit(Estimates(model, coordinates, solution, sample))
