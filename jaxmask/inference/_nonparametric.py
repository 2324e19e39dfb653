"""The estimator of Bhattacharya and Samaniego."""

import numpy as np
import pandas as pd
from scipy import special

from .._errors import warn
from ..data import TableLike, life_data, read
from ..structure import Structure, component, parse
from ._empirical import empirical

_LATE = 0.1  # of the median age at failure: a first entry beyond this is worth a word


def nonparametric(structure: Structure | str, data: TableLike) -> pd.DataFrame:
    """The reliability of the `system` at each age of failure, and that of a `component` if all are alike.

    The first is the product-limit or Turnbull estimate. The second is the reliability at which identical, independent
    components would give it. Causes and states are not used, so masking does not matter. Both are NaN from an
    age at which every system under observation failed, if others entered later.
    """
    structure, table = parse(structure) if isinstance(structure, str) else component(structure), life_data(read(data))
    table.source.require(
        table.has_system(structure),
        lambda _: f"this row's system is not {structure}. Give the rows of one structure at a time.",
    )
    seen, signature = empirical(table), structure.signature()
    first_entry = table.entry[table.count > 0].min(initial=np.inf)
    if len(seen.age) and first_entry > _LATE * np.median(seen.age):
        warn(
            f"no system was under observation before the age {first_entry:.6g}, so this is the reliability of systems "
            "that reach that age. It is too high, for the components too, if any can fail earlier."
        )
    # On logit scales the reliability polynomial is so nearly straight that a table inverts it to 1e-8.
    odds, size = np.linspace(-25, 25, 50_001), len(signature)
    fatal = [(share, i) for i, share in enumerate(signature) if share > 0]
    working = sum(share * special.bdtrc(size - i - 1, size, special.expit(odds)) for share, i in fatal)
    failed = sum(share * special.bdtrc(i, size, special.expit(-odds)) for share, i in fatal)
    curve = np.log(np.maximum(working, 1e-300)) - np.log(np.maximum(failed, 1e-300))
    system = np.where(seen.failed > 1 - 1e-8, 0.0, 1 - seen.failed)
    own = np.where(system == 0, 0.0, special.expit(np.interp(special.logit(system), curve, odds)))
    return pd.DataFrame({"system": system, "component": own}, pd.Index(seen.age, name="time"))
