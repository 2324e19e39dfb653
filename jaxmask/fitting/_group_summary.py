"""A few groups side by side."""

from collections.abc import Hashable, Mapping

import pandas as pd

from .._errors import DataError, quoted, shorten, suggestion
from ..estimation import Estimates, problems
from ..intervals import Request, usual_method
from ..solver import STATUSES
from ..table import RIGHT
from ._summary import Page, facts_of, summarise


def summarise_groups(fits: Estimates, each: Mapping[Hashable, Estimates], request: Request | None = None) -> Page:
    request = request or Request(method=usual_method(fits.table, "wald"))
    by, rows, said, counts = shorten(str(fits.table.by)), [], [], []
    pages = [summarise(fit, request) for fit in each.values()]
    for (label, fit), page in zip(each.items(), pages, strict=True):
        name, systems = shorten(str(label), 40), fit.tally.sum()
        rows += [[name * (i == 0), *row] for i, row in enumerate(page.table[1:])]
        said += [f"{by} {name}: {problem}" for problem in problems(fit)]
        failed = systems - fit.tally[RIGHT]
        counts.append(f"{name}: {failed:,.0f} of {systems:,.0f} failed, {STATUSES[fit.solution.status]}")
    # A remark that holds for all groups is made once.
    common = [line for line in pages[0].footer if all(line in page.footer for page in pages)]
    footer = [
        f"{by} {shorten(str(label), 40)}: {' '.join(own)}"
        for label, page in zip(each, pages, strict=True)
        if (own := [line for line in page.footer if line not in common])
    ]
    facts = facts_of(fits, fits.tally.sum(0)) | {"Groups": "; ".join(counts)}
    return Page(facts, said, [[by, *pages[0].table[0]], *rows], range(3, 7), footer + common)


def baseline_of(labels: pd.Index, given: Hashable | None) -> Hashable:
    """The first group, unless one is named, if only by its text."""
    known = labels.tolist()
    if len(known) < 2:
        raise DataError(f"a ratio of lives needs two groups or more, and all rows have one {quoted(labels.name)}.")
    for label in (label for label in known if given is None or label == given or str(label) == str(given)):
        return label
    raise DataError(f"there is no group {quoted(given)} to take as the baseline. {suggestion(given, map(str, known))}")
