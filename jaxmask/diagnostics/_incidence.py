"""Cumulative incidence by cause, with no assumed shape."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrival import ARRIVAL
from .._errors import listed, quoted, warn
from ..estimation import ages
from ..intervals import Request
from ..reading import TableLike, read_for
from ..structure import Structure, component, parse
from ..table import EXACT, RIGHT, STATUSES, LifeData
from ._aalen_johansen import Steps, aalen_johansen, at_risk, product_limit
from ._candidates import Candidates, candidates
from ._incidence_bounds import lower_bound, upper_bound, variance_at
from ._nonparametric import LATE_ENTRY, empirical
from ._sharing import LOWER, UPPER, Doubt, Failures, Parts, Sharing, share_out

_MOST_AGES = 100  # where none are asked for


def cumulative_incidence(
    data: TableLike,
    t: ArrayLike | None = None,
    level: float = 0.95,
    *,
    side: str = "both",
    structure: Structure | str | None = None,
) -> pd.DataFrame:
    """By age and cause, the chance that a system has failed of that cause: `estimate`, `lower` and `upper`.

    With known causes it is the Aalen-Johansen estimate. A masked failure is shared out by the mix of causes at
    neighbouring ages, which takes a set to be reported with the same chance whichever of its causes is true.
    Where the data do not separate a cause from others its estimate is NaN, and its bounds allow for any split.

    `t` is by default the ages of failure, or 100 of them if there are more. `structure` is that of the rows that
    give none. It is needed only where masked failures have `known_failed` or `known_working`.
    """
    request = Request.checked(level, "wald", side)
    if structure is not None:
        structure = parse(structure) if isinstance(structure, str) else component(structure)
    table = read_for(data, structure.components if structure else ())
    table.refuse_sampling("the cumulative incidence", "Fit a model, such as one of PiecewiseExponential components.")
    _require_known_ages(table)
    table = table.after_arrival() if (table.time == ARRIVAL).any() else table
    found, steps = candidates(table, structure), product_limit(table)
    t = _default_ages(table, steps) if t is None else ages("time", t)
    t = np.maximum(t, ARRIVAL) if (table.time == ARRIVAL).any() else t
    asked = steps.at(t)

    groups = [share_out(failures, asked, request.reach) for failures in _by_structure(table, found, steps)]
    weight = _largest_weight(table, steps, t)
    values = np.stack([_of_cause(j, groups, steps, asked, weight, request) for j in range(len(found.names))], 1)
    values[t == 0] = 0
    is_unseen = _unseen(table, steps, t)
    _warn_of_causes(found.names, groups, values[~is_unseen, :, 0])
    values[is_unseen] = np.nan

    labels = [np.repeat(t * (t > ARRIVAL), len(found.names)), found.names * len(t)]
    index = pd.MultiIndex.from_arrays(labels, names=["time", "cause"])
    return pd.DataFrame(values.reshape(-1, 3), index, pd.Index(["estimate", "lower", "upper"]))


def _require_known_ages(table: LifeData) -> None:
    status = table.status
    table.source.require(
        np.isin(status, (EXACT, RIGHT)) | (table.count == 0),
        lambda row: (
            f"the status is {STATUSES[status[row]]}, and the cumulative incidence needs the age of each failure: it "
            "takes only exact and right rows. Fit a model, such as one of PiecewiseExponential components."
        ),
    )


def _default_ages(table: LifeData, steps: Steps) -> np.ndarray:
    """Evenly spread by rank, from the first failure to the last. With no failure it is the greatest age."""
    seen = steps.age[1:]
    if not len(seen):
        return np.array([table.time[table.count > 0].max(initial=0)])
    return seen[np.linspace(0, len(seen) - 1, min(len(seen), _MOST_AGES)).round().astype(int)]


def _by_structure(table: LifeData, found: Candidates, steps: Steps) -> Iterator[Failures]:
    """Structures differ in their mix and in their masking, so each has its failures shared out apart."""
    rows = np.flatnonzero((table.status == EXACT) & (table.count > 0))
    step, pattern = steps.at(table.time[rows]), table.pattern[rows]
    sets, set_number = np.unique(found.sets, axis=0, return_inverse=True)
    # Those with no masked failure have nothing to share out, and go together.
    structure = found.structure[pattern]
    structure = np.where(np.isin(structure, structure[found.sets.sum(1)[pattern] > 1]), structure, -1)
    order = np.lexsort((step, structure))
    order = order[steps.weight[step[order]] > 0]
    everything = Failures(
        step[order], table.count[rows[order]], steps.weight[step[order]], set_number.ravel()[pattern[order]], sets
    )
    starts = np.flatnonzero(np.diff(structure[order], prepend=-2)).tolist()
    return map(everything.between, starts, [*starts[1:], len(order)])


def _largest_weight(table: LifeData, steps: Steps, t: np.ndarray) -> np.ndarray:
    """Of any failure up to each age, or of one that might have happened at it."""
    asked = steps.at(t)
    return np.maximum(np.maximum.accumulate(steps.weight)[asked], steps.working[asked] / at_risk(table, t).clip(1))


def _of_cause(
    j: int, groups: list[Sharing], steps: Steps, asked: np.ndarray, weight: np.ndarray, request: Request
) -> np.ndarray:
    """The estimate and the bounds of cause j, as [age, 3]."""
    by_step, sharing = np.zeros((len(Parts._fields), len(steps.age))), Doubt(*np.zeros((3, len(asked), 2)))
    is_ever_separated = True
    for group in (group for group in groups if j in group.causes):
        column = group.causes.index(j)
        for totals, parts in zip(by_step, group.parts, strict=True):
            np.add.at(totals, group.failures.step, group.failures.counts * parts[group.kind, column])
        sharing = sharing.plus(Doubt(*(field[..., column] for field in group.doubt)))
        is_ever_separated &= not group.never_separated[column]
    likeliest, surely, possibly, left_open, at_most = (aalen_johansen(steps, own, asked) for own in by_step)

    low, high = (sharing.incidence + sharing.shift * np.array([[-1, 1]])).clip(0, 1).T
    added = (sharing.variance + sharing.shift**2).T
    lower = lower_bound(low, variance_at(likeliest, low, weight) + added[LOWER], likeliest.largest, request.tail)
    upper = upper_bound(high, variance_at(at_most, high, weight) + added[UPPER], weight, request.tail)
    # However they are shared out, the cause has its known failures and none beyond those whose sets hold it.
    lower = np.fmax(lower, lower_bound(surely.incidence, surely.variance, surely.largest, request.tail))
    upper = np.fmin(upper, upper_bound(possibly.incidence, possibly.variance, weight, request.tail))

    # An arbitrary split is let stand only where it is of a few failures, and lost in the standard error.
    tolerated = np.sqrt(likeliest.variance + sharing.variance[:, LOWER]) * is_ever_separated
    estimate = np.where(left_open.incidence > tolerated, np.nan, likeliest.incidence)
    lower = np.fmin(lower, estimate) if request.side != "upper" else np.zeros(len(asked))
    upper = np.fmax(upper, estimate) if request.side != "lower" else np.ones(len(asked))
    return np.column_stack([estimate, lower, upper])


def _unseen(table: LifeData, steps: Steps, t: np.ndarray) -> np.ndarray:
    """Flags the ages of which the data say nothing. It warns of them, and of what late entry hides."""
    entries = table.entry[table.count > 0]
    is_unseen = (t > 0) & (at_risk(table, t) == 0) & (steps.working[steps.at(t)] > 0)
    if is_unseen.any():
        which = listed((f"{age:.6g}" for age in np.unique(t[is_unseen])), "or", 5)
        warn(f"no system was under observation at the age {which}, so there is no estimate for it. A fit gives one.")
    if not entries.any():
        return is_unseen
    empirical(table)  # for its warnings of gaps
    if entries.min() > LATE_ENTRY * np.median(steps.age[1:] if len(steps.age) > 1 else table.time):
        warn(
            f"no system was under observation before the age {entries.min():.6g}, so this is the incidence among "
            "systems that reach that age."
        )
    # Systems that enter later show that not all have failed, though all that were watched did.
    emptied = steps.age[steps.working == 0].min(initial=np.inf)
    return is_unseen | ((t >= emptied) & (emptied <= entries.max()))


def _warn_of_causes(names: tuple[str, ...], groups: list[Sharing], estimates: np.ndarray) -> None:
    """`estimates` are by [age, cause]."""

    def those(flags: np.ndarray) -> str:
        return listed(quoted(name) for name, is_flagged in zip(names, flags, strict=True) if is_flagged)

    lacks_estimate = np.isnan(estimates).sum(0) > 0
    if lacks_estimate.any():
        warn(
            f"the data do not separate {those(lacks_estimate)} from other causes, at some ages or at all. The "
            "estimate is NaN there, and the bounds allow for any split. Resolving some of those failures would help."
        )
    is_candidate, is_known = np.zeros((2, len(names)), bool)
    for group in groups:
        is_candidate[group.causes] = True
        is_known[group.causes] |= group.parts.surely.any(0)
    is_never_alone = is_candidate & ~is_known & ~lacks_estimate
    if is_never_alone.any():
        warn(
            f"no failure is known to be of {those(is_never_alone)}. Such a cause gets few of the masked failures or "
            "none, which is wrong if it is harder to diagnose than the others."
        )
