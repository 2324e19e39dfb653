"""Opens what was saved."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..lifetimes import Lifetime
from ..likelihood import MaskingFunction
from ._estimates import Estimates
from ._fit import Fit
from ._posterior import Posterior, posterior_of
from ._storage import restore


def load(
    path: str | os.PathLike[str],
    families: Iterable[Lifetime | type[Lifetime]] = (),
    masking: MaskingFunction | None = None,
) -> Fit | Posterior:
    """The file holds no code, so any family or masking function of your own must be given again."""
    model, coordinates, solution, sample = restore(Path(path), families, masking)
    return (
        posterior_of(model, coordinates, sample)
        if solution is None
        else Fit(Estimates(model, coordinates, solution, sample))
    )
