"""Schedules of readouts that many systems share, as inferred from the intervals in which their failures were found."""

from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-9  # relative: ages that differ by less are one, as are 3 * 0.1 and 0.3
_MOST_IN_A_GAP = 1000
_MOST_SCHEDULES = 6
_MOST_INTERVALS = 500  # distinct ones, for a search for several schedules


class Intervals(NamedTuple):
    """Of failures. `lower` is 0 where no earlier readout is known, as when the interval begins at a late entry."""

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    systems: np.ndarray

    def take(self, index: np.ndarray) -> "Intervals":
        return Intervals(*(column[index] for column in self))

    @property
    def start(self) -> np.ndarray:
        return np.maximum(self.lower, self.entry)


class Readouts(NamedTuple):
    """Cell i lies between ages[i] and ages[i + 1]. In a cell that is not grouped, failures have exact ages."""

    ages: np.ndarray  # from 0
    is_grouped: np.ndarray  # [cell]
    period: float  # of the readouts after the last of `ages`; 0 for exact ages
    is_guessed: bool = False  # whether many of its readouts only fill gaps

    def around(self, life: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The readouts before and after each failure. Both are its own age where that is seen."""
        cell, last = np.searchsorted(self.ages, life) - 1, self.ages[-1]
        is_grouped = np.append(self.is_grouped, self.period > 0)[cell]
        lower, upper = self.ages[cell], np.append(self.ages[1:], np.inf)[cell]
        if self.period > 0:
            is_late = life > last
            periods = np.ceil((life[is_late] - last) / self.period)
            lower[is_late], upper[is_late] = last + (periods - 1) * self.period, last + periods * self.period
        return np.where(is_grouped, lower, life), np.where(is_grouped, upper, life)

    def cuts_short(self, found: Intervals) -> np.ndarray:
        """Flags the intervals that end before the next readout."""
        return self.around(found.upper * (1 - TOLERANCE))[1] > found.upper * (1 + TOLERANCE)


CONTINUOUS = Readouts(np.zeros(1), np.zeros(0, bool), 0.0)


def snapped(ages: np.ndarray) -> np.ndarray:
    """With one value for those that differ only by rounding."""
    values, number = np.unique(ages, return_inverse=True)
    is_new = np.append(True, np.diff(values) > TOLERANCE * values[1:])
    return values[is_new][np.cumsum(is_new) - 1][number].reshape(ages.shape)


def shared_readouts(found: Intervals, withdrawn: np.ndarray, exact: np.ndarray) -> Readouts | None:
    """The one schedule that gives all these intervals, if any. The others are the ages of survivors and of failures.

    It has exact ages only where there is no interval. Whether `exact` ages lie within intervals is for the caller.
    """
    for schedule in (_periodic(found), _uneven(found, withdrawn, exact)):
        if schedule is None or (schedule.period > 0 and len(schedule.ages) <= 2 and _are_outside(exact, found)):
            continue
        if _explains(schedule, found, withdrawn):
            return schedule
    return None


def _are_outside(exact: np.ndarray, found: Intervals) -> bool:
    """Whether there are exact ages, and all in one stretch before or after the intervals."""
    return len(exact) > 0 and bool(exact.max() <= found.start.min() or exact.min() >= found.upper.max())


def _explains(schedule: Readouts, found: Intervals, withdrawn: np.ndarray) -> bool:
    """No interval holds a readout, and one ends early only where observation is seen to end between readouts."""
    lower, _ = schedule.around(found.upper * (1 - TOLERANCE))
    if (lower > found.start * (1 + TOLERANCE)).any() or (lower < found.lower * (1 - TOLERANCE)).any():
        return False
    early = found.upper[schedule.cuts_short(found)]
    if (early >= max(found.upper.max(), withdrawn.max(initial=0))).all():
        return True
    is_between = schedule.around(withdrawn * (1 - TOLERANCE))[1] > withdrawn * (1 + TOLERANCE)
    return bool((is_between & (withdrawn < found.upper.max())).any())


def _periodic(found: Intervals) -> Readouts | None:
    if not (is_inner := found.lower > 0).any():
        return None
    period = float((found.upper - found.start).max())
    first = float(found.lower[is_inner].min())
    phase = first - np.floor(first / period + 1e-6) * period
    ages = np.array([0.0] if phase < 1e-6 * period else [0.0, phase])
    return Readouts(ages, np.ones(len(ages) - 1, bool), period)


def _uneven(found: Intervals, withdrawn: np.ndarray, exact: np.ndarray) -> Readouts:
    """Each start of an interval is a readout, and so is the latest end that follows it."""
    starts = np.unique(np.append(0.0, found.lower))
    latest = np.zeros(len(starts))
    np.maximum.at(latest, np.searchsorted(starts, found.upper) - 1, found.upper)
    is_entered = (found.lower == 0) & (found.entry > 0)  # such an interval may lie in any later cell
    ages = np.unique(np.concatenate([starts, latest, found.upper[is_entered & ~np.isin(found.upper, withdrawn)]]))
    is_seen = np.bincount(np.searchsorted(ages, found.upper) - 1, minlength=len(ages)) > 0
    # Where survivors leave only at readouts, their ages show readouts at which nothing was found.
    is_within = is_seen[np.maximum(np.searchsorted(ages, withdrawn) - 1, 0)] & ~np.isin(withdrawn, ages)
    if not is_within.any() and not len(exact):
        ages = np.union1d(ages, withdrawn)
        is_seen = np.bincount(np.searchsorted(ages, found.upper) - 1, minlength=len(ages)) > 0
    has_exact = np.bincount(np.searchsorted(ages, exact[~np.isin(exact, ages)]) - 1, minlength=len(ages)) > 0
    return _with_gaps_filled(ages, is_seen[:-1], has_exact & ~is_seen)


def _with_gaps_filled(ages: np.ndarray, is_seen: np.ndarray, is_exact: np.ndarray) -> Readouts:
    """A stretch with no failure is cut into cells about as wide as the wider of its nearest known ones."""
    widths, seen = np.diff(ages), np.flatnonzero(is_seen)
    following = np.searchsorted(seen, np.arange(len(widths)))
    before, after = (widths[seen[np.clip(at, 0, len(seen) - 1)]] for at in (following - 1, following))
    is_gap = ~is_seen & ~is_exact[:-1]
    cells = np.where(is_gap, np.clip(np.round(widths / np.maximum(before, after)), 1, _MOST_IN_A_GAP), 1).astype(int)
    cell = np.repeat(np.arange(len(widths)), cells)
    within = np.arange(len(cell)) - np.repeat(np.cumsum(cells) - cells, cells)
    filled = np.append(ages[cell] + widths[cell] * within / cells[cell], ages[-1])
    inner_gaps = np.count_nonzero(is_gap[seen[0] : seen[-1]])
    period = 0.0 if is_exact[-1] else float(widths[seen[-1]])
    return Readouts(filled, ~is_exact[cell], period, bool(inner_gaps >= max(2, len(seen) / 2)))


def schedule_numbers(found: Intervals) -> np.ndarray | None:
    """Sorts overlapping intervals into a few schedules, each interval following the one that ends where it starts."""
    pairs, number = np.unique(np.column_stack([found.start, found.upper]), axis=0, return_inverse=True)
    if len(pairs) > min(_MOST_INTERVALS, found.systems.sum() / 3):
        return None
    last: list[tuple[float, float]] = []  # of each schedule so far
    chosen = []
    for lower, upper in pairs:
        free = [
            (lower - end, abs(np.log((upper - lower) / (end - start))), i)
            for i, (start, end) in enumerate(last)
            if end <= lower
        ]
        chosen.append(min(free)[2] if free else len(last))
        last[chosen[-1] : chosen[-1] + 1] = [(lower, upper)]
    return np.array(chosen)[number.ravel()] if len(last) <= _MOST_SCHEDULES else None
