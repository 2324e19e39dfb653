"""Terms in the order of their data sets, with equal ones joined."""

from typing import NamedTuple

import numpy as np

from ..table import distinct, run_starts
from ._splitting import TermList

_SAMPLE = 4096
_FEW = 32


class Grouped(NamedTuple):
    terms: TermList
    kept: np.ndarray | None  # the terms that remain after merging; None for all
    sizes: np.ndarray  # how many remain in each data set


def grouped(
    terms: TermList, group: np.ndarray | None, sets: int, survives: np.ndarray | None, condition: np.ndarray | None
) -> Grouped:
    """`survives` flags entries of the codebook, and without it nothing is merged. `condition` numbers covariates."""
    owner, firsts = None, np.array([0, len(terms.row)])
    if group is not None:
        owner = group.take(terms.row)
        if (owner[1:] < owner[:-1]).any():
            order = np.argsort(owner, kind="stable")
            terms, owner = terms.take(order), owner[order]
        firsts = np.searchsorted(owner, np.arange(sets + 1))
    if survives is not None and len(terms.row) > _FEW:
        keys = [owner, terms.entry, terms.time, terms.lower, None if condition is None else condition[terms.row]]
        keys = [key for key in keys if key is not None]
        # Survivors often share the age at which a test ended, also where no two failures do.
        for candidates in (np.s_[:], np.flatnonzero(survives.take(terms.entry))):
            counts = _merged(terms.counts, [key[candidates] for key in keys], candidates)
            if counts is not None and len(kept := np.flatnonzero(counts != 0)):
                return Grouped(terms._replace(counts=counts), kept, np.diff(np.searchsorted(kept, firsts)))
    return Grouped(terms, None, np.diff(firsts))


def _merged(counts: np.ndarray, keys: list[np.ndarray], candidates: slice | np.ndarray) -> np.ndarray | None:
    """The counts, with each total on the first of equal candidates. None where a sample shows that it would not pay."""
    if len(distinct([key[:_SAMPLE] for key in keys])[1]) >= 0.6 * len(keys[0][:_SAMPLE]):
        return None
    runs = run_starts(keys)
    number, first = distinct([key[runs] for key in keys])
    merged, places = counts.copy(), runs[first]
    merged[candidates] = 0
    merged[places if isinstance(candidates, slice) else candidates[places]] = np.bincount(
        number, np.add.reduceat(counts[candidates], runs)
    )
    return merged
