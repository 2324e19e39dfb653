"""How the failures of a table's systems are found, as inferred from the table."""

from typing import NamedTuple

import numpy as np

from ..table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, LifeData
from ._censoring import KaplanMeier
from ._readouts import CONTINUOUS, Intervals, Readouts, schedule_numbers, shared_readouts, snapped
from ._strata import donors

# The schemes. From 0 on, a scheme is the number of a schedule of readouts.
UNKNOWN, SINGLE, SINGLE_WITH_STATES, OWN_PERIOD, DETECTION_LIMIT = range(-5, 0)
_NO_AGES = np.zeros(0)


class Found(NamedTuple):
    """By system: the ages between which its failure is found, if it fails while observed. Equal for an exact age."""

    lower: np.ndarray
    upper: np.ndarray  # inf for the end of observation
    is_found_down: np.ndarray


class Inspections(NamedTuple):
    """Arrays are by row. A row that does not show its scheme, such as a survivor, takes that of a random failure."""

    scheme: np.ndarray
    anchor: np.ndarray  # for OWN_PERIOD one of its inspections; for DETECTION_LIMIT the limit, or the most it can be
    period: np.ndarray
    is_cut_short: np.ndarray  # whether its interval ends with its observation, between two readouts
    schedules: list[Readouts]
    limits: list[tuple[np.ndarray, KaplanMeier]]  # flags of rows, and the law of the negative of their limit
    doubts: list[str]

    @property
    def is_single(self) -> np.ndarray:
        return np.isin(self.scheme, (SINGLE, SINGLE_WITH_STATES))

    def draw(
        self, table: LifeData, stratum: np.ndarray, row: np.ndarray, life: np.ndarray, rng: np.random.Generator
    ) -> Found:
        if not self.scheme[self.scheme != UNKNOWN].any():
            return Found(life, life, np.zeros(len(row), bool))
        donor = donors(row, self.scheme != UNKNOWN, table.count, stratum, rng)
        scheme = np.where(donor < 0, 0, self.scheme[donor])
        lower, upper = np.zeros(len(row)), np.full(len(row), np.inf)
        for number, schedule in enumerate(self.schedules):
            own = np.flatnonzero(scheme == number)
            lower[own], upper[own] = schedule.around(life[own])

        own = np.flatnonzero(scheme == OWN_PERIOD)
        anchor, period = self.anchor[donor[own]], self.period[donor[own]]
        periods = np.ceil((life[own] - anchor) / period)
        lower[own], upper[own] = np.maximum(anchor + (periods - 1) * period, 0), anchor + periods * period

        for has_row, law in self.limits:
            own = np.flatnonzero((scheme == DETECTION_LIMIT) & has_row[donor])
            most = self.anchor[donor[own]]
            limit = np.where(table.status[donor[own]] == EXACT, -law.draw_from(-most, rng), most)
            is_below = life[own] <= limit
            lower[own], upper[own] = np.where(is_below, 0, life[own]), np.where(is_below, limit, life[own])
        return Found(lower, upper, scheme == SINGLE_WITH_STATES)


def infer_inspections(table: LifeData, stratum: np.ndarray) -> Inspections:
    """One schedule for the whole table if there is one, and otherwise a scheme for each stratum."""
    inference = _Inference(table)
    if not (stratum.any() and inference.take_one_schedule_for_all()):
        for number in range(stratum.max() + 1):
            inference.take_stratum(stratum == number)
    return inference.found


class _Inference:
    """Each `take_` method fills in the rows of `found` that it explains."""

    def __init__(self, table: LifeData) -> None:
        status, size, patterns = table.status, len(table), table.patterns
        self.count, self.is_vague = table.count, np.isin(status, (LEFT, INTERVAL))
        self.is_right = (status == RIGHT) & (table.time > 0)
        # A failure that its cause's own monitor dates says nothing of the inspections.
        is_monitored = (patterns.true_cause & patterns.failed).sum(1)[table.pattern] > 0
        has_others = self.is_vague.any() or (status == FOUND_DOWN).any()
        self.is_exact = (status == EXACT) & (table.count > 0) & ~(is_monitored & has_others)
        ages = np.array([np.where(status == INTERVAL, table.time, 0), table.entry, table.time, table.window()[1]])
        ages[3] = np.where(self.is_vague, ages[3], 0)
        lower, entry, self.time, upper = snapped(ages) if self.is_vague.any() else ages
        upper = np.where(upper > np.maximum(lower, entry), upper, ages[3])  # an interval stays one, however narrow
        self.intervals = Intervals(np.where(lower > entry, lower, 0), upper, entry, table.count)
        scheme = np.select([self.is_exact, status == FOUND_DOWN], [0, SINGLE_WITH_STATES], UNKNOWN)
        self.found = Inspections(scheme, np.zeros(size), np.ones(size), np.zeros(size, bool), [CONTINUOUS], [], [])

    def take_one_schedule_for_all(self) -> bool:
        has_readouts = (self.intervals.lower[self.is_vague] > 0).any()
        everything = np.ones(len(self.count), bool)
        return bool(has_readouts) and not self.is_exact.any() and self.take_schedule(self.is_vague, everything)

    def take_stratum(self, has_row: np.ndarray) -> None:
        is_vague, is_exact = self.is_vague & has_row, self.is_exact & has_row
        if not is_vague.any():
            return
        if (self.intervals.lower[is_vague] > 0).any():
            if not self.take_schedule(is_vague, has_row) and not self.take_schedules(is_vague, has_row):
                self.take_own_periods(is_vague)
        elif is_exact.any():
            self.take_detection_limits(is_vague & (self.count > 0), is_exact, self.is_right & has_row)
        else:
            self.found.scheme[is_vague] = SINGLE

    def take_schedule(self, is_vague: np.ndarray, has_row: np.ndarray) -> bool:
        intervals, withdrawn = self.intervals.take(is_vague), self.time[self.is_right & has_row]
        is_exact = self.is_exact & has_row
        exact = self.time[is_exact]
        schedule = shared_readouts(intervals, withdrawn, exact)
        if schedule is not None and len(exact):
            lower, upper = schedule.around(exact)
            if ((lower < exact) & (exact < upper)).any():  # so some systems are inspected, and the others watched
                schedule = shared_readouts(intervals, withdrawn, _NO_AGES)
            else:
                self.found.scheme[is_exact] = len(self.found.schedules)
        if schedule is not None:
            self.add(schedule, is_vague)
        return schedule is not None

    def take_schedules(self, is_vague: np.ndarray, has_row: np.ndarray) -> bool:
        if (number := schedule_numbers(self.intervals.take(is_vague))) is None:
            return False
        groups = [np.flatnonzero(is_vague)[number == i] for i in range(number.max() + 1)]
        withdrawn = self.time[self.is_right & has_row]
        schedules = [shared_readouts(self.intervals.take(rows), withdrawn, _NO_AGES) for rows in groups]
        if any(schedule is None or schedule.is_guessed for schedule in schedules):
            return False
        for schedule, rows in zip(filter(None, schedules), groups, strict=True):
            self.add(schedule, rows)
        return True

    def add(self, schedule: Readouts, rows: np.ndarray) -> None:
        self.found.scheme[rows] = len(self.found.schedules)
        self.found.is_cut_short[rows] = schedule.cuts_short(self.intervals.take(rows))
        self.found.schedules.append(schedule)
        if schedule.is_guessed:
            self.found.doubts.append(
                "its intervals leave many gaps, so the readouts in those are guessed from the nearest ones "
                "(an interval with a count of 0 would name them)"
            )

    def take_own_periods(self, is_vague: np.ndarray) -> None:
        own = self.intervals.take(is_vague)
        width, is_inner = own.upper - own.start, own.lower > 0
        widths, number = np.unique(snapped(width[is_inner]), return_inverse=True)
        systems = np.bincount(number, own.systems[is_inner])
        usual = widths[np.argmax(systems)]
        # A first interval may be short by its phase. Where one width is the rule, so may a last one be by its end.
        is_usual = systems.max() > max(1, systems.sum() / 2)
        is_short = (width < usual) & (~is_inner | (is_usual & (systems[number] <= 1)[np.cumsum(is_inner) - 1]))
        self.found.scheme[is_vague] = OWN_PERIOD
        self.found.anchor[is_vague] = np.where(is_inner, own.lower, own.upper)
        self.found.period[is_vague] = np.where(is_short, usual, width)
        is_periodic = is_usual or len(widths) <= min(6, systems.sum() / 5)
        if not is_periodic or width.max() > widths[-1] * 1.001:
            self.found.doubts.append(
                "its intervals follow no shared schedule and no common period, so each system is taken to be "
                "inspected periodically, at the width of its own interval"
            )

    def take_detection_limits(self, is_left: np.ndarray, is_exact: np.ndarray, is_right: np.ndarray) -> None:
        """An exact age bounds its system's limit from above: Kaplan-Meier in reversed time gives the limits' law."""
        has_failed = is_left | is_exact
        age = np.where(is_left, self.intervals.upper, self.time)
        self.found.scheme[has_failed], self.found.anchor[has_failed] = DETECTION_LIMIT, age[has_failed]
        law = KaplanMeier.of(-age[has_failed], is_left[has_failed], self.count[has_failed])
        self.found.limits.append((has_failed, law))
        if len(law.ages) > 1 and (self.time[is_right] < age[is_left].max()).any():
            self.found.doubts.append(
                "its left rows may be failures below detection limits, or those of systems that were inspected only "
                "once, and they are taken as the former"
            )
