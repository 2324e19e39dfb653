"""The Aalen-Johansen estimate of one cause's cumulative incidence, with its variance."""

from typing import NamedTuple

import numpy as np

from ..table import EXACT, LifeData


class Steps(NamedTuple):
    """The product-limit estimate. Step 0 is at age 0 and holds no failure, so that every age lies on a step."""

    age: np.ndarray
    failures: np.ndarray
    at_risk: np.ndarray
    working: np.ndarray  # the reliability after the step
    weight: np.ndarray  # what one failure adds to the incidence of its cause

    def at(self, ages: np.ndarray) -> np.ndarray:
        """The last step at or before each age."""
        return np.searchsorted(self.age, ages, "right") - 1


class Curve(NamedTuple):
    incidence: np.ndarray
    variance: np.ndarray
    largest: np.ndarray  # the most that one failure has added so far


def at_risk(table: LifeData, ages: np.ndarray) -> np.ndarray:
    """The number of systems that entered before each age, and did not leave before it."""

    def before(events: np.ndarray) -> np.ndarray:
        order = np.argsort(events)
        return np.append(0, np.cumsum(table.count[order]))[np.searchsorted(events[order], ages)]

    return before(table.entry) - before(table.time)


def product_limit(table: LifeData) -> Steps:
    is_failure = (table.status == EXACT) & (table.count > 0)
    ages, step = np.unique(table.time[is_failure], return_inverse=True)
    failures = np.append(0, np.bincount(step, table.count[is_failure]))
    risk = np.append(np.inf, at_risk(table, ages))
    working = np.cumprod(1 - failures / risk)
    return Steps(np.append(0, ages), failures, risk, working, np.append(1, working[:-1]) / risk)


def aalen_johansen(steps: Steps, own: np.ndarray, asked: np.ndarray) -> Curve:
    """At the steps `asked`, for a cause with `own` failures at each step. The variance is the delta method's."""
    jumps = steps.weight * own
    incidence = np.cumsum(jumps)
    survivors = steps.at_risk - steps.failures
    greenwood = np.divide(steps.failures / steps.at_risk, survivors, np.zeros(len(own)), where=survivors > 0)

    def so_far(terms: np.ndarray) -> np.ndarray:
        return np.cumsum(terms)[asked]

    # A step's terms hold the incidence still to come, total - incidence. Multiplied out, they are running sums.
    total, per_system = incidence[asked], jumps / steps.at_risk
    of_jumps = so_far(steps.weight * jumps * (1 - own / steps.at_risk))
    of_survival = total**2 * so_far(greenwood) - 2 * total * so_far(greenwood * incidence)
    of_survival += so_far(greenwood * incidence**2)
    covariance = so_far(per_system * incidence) - total * so_far(per_system)
    variance = np.maximum(of_jumps + of_survival + 2 * covariance, 0)
    largest = np.maximum.accumulate(steps.weight * np.minimum(own, 1))[asked]
    return Curve(np.minimum(total, 1), variance, largest)
