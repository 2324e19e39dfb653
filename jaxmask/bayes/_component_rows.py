"""A table as the per-component model sees it: for each component, a time and one of four states."""

from collections.abc import Sequence

import numpy as np

from .._errors import quoted
from ..data import EXACT, RIGHT, LifeData
from ._gibbs import CAUSE, FAILED, MASKED, WORKING


def component_rows(table: LifeData, names: Sequence[str], unlisted: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Times and states, by [component, row]."""
    require, patterns = table.source.require, table.patterns
    require(
        np.isin(table.status, (EXACT, RIGHT)) & (table.entry == 0) & (table.time > 0),
        lambda _: (
            "the per-component model takes only exact and right rows, above age 0 and with no entry. Use jm.sample."
        ),
    )
    causes, true_cause, failed, working = (
        table.flags(flags, names)[:, table.pattern]
        for flags in (patterns.causes, patterns.true_cause, patterns.failed, patterns.working)
    )
    time, is_dated = np.tile(table.time, (len(names), 1)), np.zeros(causes.shape, bool)
    places = np.array([names.index(name) for name in table.names], int)[table.ages.name], table.ages.row
    time[places], is_dated[places] = table.ages.age, True
    candidate = (
        np.where(true_cause.any(0), true_cause, causes | ~causes.any(0))
        & (table.status == EXACT)
        & ~working
        & ~is_dated
    )
    is_cause = is_dated | (candidate & (candidate.sum(0) == 1))
    is_said = is_cause | candidate | failed | working
    require(
        is_said.all(0) | (unlisted == "working"),
        lambda row: (
            f"nothing is said of {quoted(names[int(np.argmin(is_said[:, row]))])}, and there is no structure. "
            'List it in known_failed or known_working; in series, give unlisted="working".'
        ),
    )
    return time, np.select([is_cause, candidate, failed], [CAUSE, MASKED, FAILED], WORKING)
