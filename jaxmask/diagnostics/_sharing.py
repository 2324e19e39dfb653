"""Masked failures, shared out among their causes by the mix in their own stretch of ages."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._cause_mix import confounded, likeliest_mix, shared_out, worth_in_known_failures

LOWER, UPPER = 0, 1
_WORKING_SET = 4_000_000  # numbers in the largest array of one batch


class Failures(NamedTuple):
    """Rows of one structure, in order of age."""

    step: np.ndarray  # of the product-limit estimate
    counts: np.ndarray
    weight: np.ndarray  # of each one in the product-limit estimate
    set: np.ndarray  # index into `sets`
    sets: np.ndarray  # [set, cause] flags

    def between(self, start: int, end: int) -> "Failures":
        """These rows, with only the sets that they report."""
        used, number = np.unique(self.set[start:end], return_inverse=True)
        return Failures(self.step[start:end], self.counts[start:end], self.weight[start:end], number, self.sets[used])

    def totals(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the rows before each of the sorted `ends`: their incidence, and their numbers by [end, set].

        The numbers are in proportion to the weights, and add up to Kish's effective size of the sample.
        """
        rows, size = slice(ends[-1]), len(self.sets)
        cell = np.searchsorted(ends, np.arange(ends[-1]), "right") * size + self.set[rows]
        jumps = self.weight[rows] * self.counts[rows]
        by_set = np.cumsum(np.bincount(cell, jumps, len(ends) * size).reshape(-1, size), 0)
        incidence, squares = by_set.sum(1), np.cumsum(jumps * self.weight[rows])[ends - 1]
        return incidence, by_set * (incidence / squares)[:, None]


class Parts(NamedTuple):
    """A cause's part of one failure."""

    likeliest: np.ndarray
    surely: np.ndarray  # 1 if it is the known cause
    possibly: np.ndarray  # 1 if it is in the set
    open: np.ndarray  # the part of all that it is confounded with in that stretch, its own too; else 0
    at_most: np.ndarray  # the likeliest, or all that is open


class Doubt(NamedTuple):
    """What sharing out leaves of an incidence, as [age, side, cause], for the LOWER and the UPPER bound."""

    incidence: np.ndarray  # with none or with all of what is open
    variance: np.ndarray  # beyond that of failures whose causes are all known
    shift: np.ndarray  # the most that one more failure of known cause could move it, likewise

    def plus(self, other: "Doubt") -> "Doubt":
        return Doubt(
            self.incidence + other.incidence, self.variance + other.variance, np.maximum(self.shift, other.shift)
        )


class Sharing(NamedTuple):
    """The failures of one structure, shared out. Arrays have only the causes that are in one of its sets."""

    causes: list[int]
    failures: Failures
    kind: np.ndarray  # [row]: those of one stretch and one set are of a kind
    parts: Parts  # [kind, cause]
    doubt: Doubt
    never_separated: np.ndarray  # even with all ages taken together


def share_out(failures: Failures, asked: np.ndarray, reach: float) -> Sharing:
    """The doubt is that at the steps `asked`, for bounds that lie `reach` standard errors out."""
    causes = np.flatnonzero(failures.sets.any(0))
    failures = failures._replace(sets=failures.sets[:, causes])
    edges = _stretches(failures)
    kind, parts = _parts(failures, edges)
    never_separated = confounded(failures.sets, np.ones((1, len(failures.sets))))[0].sum(1) > 1
    return Sharing(causes.tolist(), failures, kind, parts, _doubt(failures, edges, asked, reach), never_separated)


def _stretches(failures: Failures) -> np.ndarray:
    """The row at which each stretch starts, and the end of the last. They hold about equal numbers of failures.

    With n telling failures there are n^(1/3). Then both the change of the mix within a stretch and the bias of a
    small sample vanish faster than the standard error.
    """
    sets = failures.sets
    is_ever_masked = sets[sets.sum(1) > 1].any(0)
    held = (sets & is_ever_masked).sum(1)
    telling = ((held > 0) & (held < is_ever_masked.sum())) / np.maximum(held, 1)
    number = max(int(np.cbrt(np.sum(failures.counts * telling[failures.set]) + 1e-6)), 1)

    first_rows = np.flatnonzero(np.diff(failures.step, prepend=-1))  # ties stay together
    tied = np.add.reduceat(failures.counts, first_rows)
    stretch = np.floor(number * (np.cumsum(tied) - tied / 2) / tied.sum())
    return np.append(first_rows[np.diff(stretch, prepend=-1) > 0], len(failures.step))


def _parts(failures: Failures, edges: np.ndarray) -> tuple[np.ndarray, Parts]:
    kinds, found, before = [], [], 0
    for start, end in pairwise(edges):
        own = failures.between(start, end)
        sets, counts = own.sets, own.totals(np.array([end - start]))[1]
        likeliest, together = shared_out(sets, likeliest_mix(sets, counts)[0]), confounded(sets, counts)[0]
        left_open = likeliest @ together * sets * (together.sum(1) > 1)
        found.append(Parts(likeliest, _alone(sets), sets, left_open, np.maximum(likeliest, left_open)))
        kinds.append(before + own.set)
        before += len(sets)
    return np.concatenate(kinds), Parts(*map(np.concatenate, zip(*found, strict=True)))


def _alone(sets: np.ndarray) -> np.ndarray:
    return sets & (sets.sum(1, keepdims=True) == 1)


def _doubt(failures: Failures, edges: np.ndarray, asked: np.ndarray, reach: float) -> Doubt:
    """Only failures up to each step are used, so the mix may change abruptly after it."""
    ends, position = np.unique(np.searchsorted(failures.step, asked, "right"), return_inverse=True)
    # The last stretch is cut short at the age. If less than half is left, that joins the stretch before.
    before = np.append(0, np.cumsum(failures.counts))
    middles = (before[edges[:-1]] + before[edges[1:]]) / 2
    last = np.where(ends > 0, np.maximum(np.searchsorted(middles, before[ends], "right") - 1, 0), -1)

    found = np.zeros((len(Doubt._fields), len(ends), 2, failures.sets.shape[1]))
    earlier = Doubt(*np.zeros_like(found[:, :1]))
    for stretch in range(last.max() + 1):
        start, end = edges[stretch : stretch + 2]
        own = failures.between(start, edges[min(stretch + 2, len(edges) - 1)])
        for batch in _batches(np.flatnonzero(last == stretch), own.sets):
            found[:, batch] = earlier.plus(_doubt_of_one_mix(own, ends[batch] - start, reach))
        if stretch < last.max():
            earlier = earlier.plus(_doubt_of_one_mix(failures.between(start, end), np.array([end - start]), reach))
    return Doubt(*found[:, position])


def _batches(places: np.ndarray, sets: np.ndarray) -> Iterator[np.ndarray]:
    size = max(_WORKING_SET // (max(sets.shape) * sets.shape[1]), 1)
    return (places[start : start + size] for start in range(0, len(places), size))


def _doubt_of_one_mix(failures: Failures, ends: np.ndarray, reach: float) -> Doubt:
    sets, (incidence, counts) = failures.sets, failures.totals(ends)
    mix, together = likeliest_mix(sets, counts), confounded(sets, counts)
    known = worth_in_known_failures(sets, counts, together)
    least, most = mix * (together.sum(-1) == 1), np.sum(together * mix[:, None], -1).clip(0, 1)
    # A cause with no known failure may have none at all, which a beta law would never allow.
    is_never_alone = counts @ _alone(sets) == 0
    least = (least - is_never_alone * reach * np.sqrt(least * (1 - least) / known)).clip(0)

    # Each share is as uncertain as one among `known` failures. The variance for `size` is Aalen and Johansen's.
    share, room = np.stack([least, most], 1), np.stack([least, 1 - most], 1)
    incidence, known, size = incidence[:, None, None], known[:, None], counts.sum(1)[:, None, None]
    variance = incidence**2 * share * (1 - share) * (1 / known - 1 / size)
    return Doubt(incidence * share, variance, incidence * room * (1 / (known + 1) - 1 / (size + 1)))
