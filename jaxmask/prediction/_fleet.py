"""The risks of a large fleet under many sets of parameters, by stratified sampling with a bounded variance.

Every system's risk is computed once, under the fitted model. Under each other set, one random system stands for each
stratum, with the fitted risks as a control variate. The error is thus noise about the right mean, which can only widen
a prediction interval, and strata are split until it is small against the spread of the forecast itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import warn
from ..model import Model, term_values_in, with_values
from ..table import LifeData, distinct
from ._exposure import Exposure, Planned, time_unwatched

_FEW_ROWS = 64  # so many are not sampled at all
_MOST_STRATA = 4096
_RISK_BANDS = 32  # one binomial count stands for a stratum, so its fitted risks must be alike
_ADDED_VARIANCE = 0.02  # as a share of the forecast's, so that an interval is at most 1% too wide
_TYPICAL_PROBES = 12
_PROBED_PERIODS = 4  # risks change smoothly, so strata that serve these serve the periods between them
_MOST_EXTREME_PROBES = 24
_MOST_SLOPE = 4.0  # of the control variate: where the fitted risks are next to 0, they say nothing of the others


class FleetRisks:
    """A way to fail is a period and a component. The rows are those of the fleet, and then the planned ones."""

    def __init__(
        self,
        model: Model,
        fleet: LifeData | None,
        horizons: ArrayLike,
        warranty: float = np.inf,
        planned: Planned | None = None,
    ) -> None:
        self.model, self.horizons = model, np.atleast_1d(np.asarray(horizons, float))
        groups = ([] if fleet is None else [(fleet, -time_unwatched(fleet))]) + ([planned] if planned else [])
        self.groups = [Exposure(model, table, delay, self.horizons, warranty) for table, delay in groups]
        tables = [group.table for group in self.groups]
        self.starts = np.cumsum([0, *map(len, tables)])
        self.count = np.concatenate([table.count for table in tables])
        self.pattern = np.concatenate([len(tables) * table.pattern + i for i, table in enumerate(tables)])
        self.fitted = self._chances(model, np.arange(len(self.count)))
        self.expected = self.count @ self.fitted
        # [feature, row]: within one pattern of states, these are all that a risk depends on.
        self.features = np.vstack([np.hstack([self._features(group) for group in self.groups]), self.fitted.sum(1)])

    def under(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self._chances(with_values(self.model, values), rows)

    def by_period(self, ways: np.ndarray) -> np.ndarray:
        """From [..., way] to [..., period, component], with the total as a last component."""
        own = ways.reshape(*ways.shape[:-1], len(self.horizons), len(self.model.components))
        return np.concatenate([own, own.sum(-1, keepdims=True)], -1)

    def outcomes(self, ways: np.ndarray) -> np.ndarray:
        """What the sampling must get right: the failures of some periods, and those up to the ends of them."""
        periods = np.unique(np.linspace(0, len(self.horizons) - 1, _PROBED_PERIODS).astype(int))
        own = self.by_period(ways)
        both = np.concatenate([own[..., periods, :], np.cumsum(own, -2)[..., periods[1:], :]], -2)
        return both.reshape(*ways.shape[:-1], -1)

    def _chances(self, model: Model, rows: np.ndarray) -> np.ndarray:
        """[row, way]."""
        found = np.zeros((len(rows), len(self.horizons), len(model.components)))
        for group, start, end in zip(self.groups, self.starts[:-1], self.starts[1:], strict=True):
            is_own = (rows >= start) & (rows < end)
            found[is_own] = group.chances(model, rows[is_own] - start)
        return found.reshape(len(rows), -1)

    def _features(self, group: Exposure) -> np.ndarray:
        covariates = term_values_in(self.model, group.table.frame, group.table.source)
        ages = [group.table.time - group.delay, *[group.table.time] * any(own.past_periods for own in self.groups)]
        return np.array([*ages, *([] if covariates is None else covariates)])


class Strata(NamedTuple):
    rows: np.ndarray  # stratum by stratum
    through: np.ndarray  # the running count of the systems of `rows`
    counts: np.ndarray  # [stratum]
    fitted: np.ndarray  # [stratum, way]: the mean risk

    @staticmethod
    def of(risks: FleetRisks, members: list[np.ndarray]) -> "Strata":
        rows, starts = np.concatenate(members), np.cumsum([0, *map(len, members[:-1])])
        count = risks.count[rows]
        counts = np.add.reduceat(count, starts)
        failures = np.add.reduceat(count[:, None] * risks.fitted[rows], starts)
        return Strata(rows, np.cumsum(count), counts, failures / counts[:, None])

    def chances(self, risks: FleetRisks, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """[stratum, way]: the ratio estimate of the mean risks under these values. Exact for single rows."""
        system = np.cumsum(self.counts) - np.floor(rng.random(len(self.counts)) * self.counts)
        rows = self.rows[np.searchsorted(self.through, system)]
        new, fitted = risks.under(values, rows), risks.fitted[rows]
        estimate = new + _slope(self.counts @ new, self.counts @ fitted) * (self.fitted - fitted)
        chances = np.maximum(estimate, 0)
        chances *= np.maximum(self.counts @ estimate, 0) / np.maximum(self.counts @ chances, 1e-300)
        return chances / np.maximum(chances.sum(1, keepdims=True), 1)


def _slope(new: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    return np.minimum((new + 1e-200) / (fitted + 1e-200), _MOST_SLOPE)


class _Probed(NamedTuple):
    """A stratum, with the risks of its sampled rows: the two extremes of each feature, and then two random ones."""

    members: np.ndarray
    systems: float
    width: np.ndarray  # [feature]
    fitted: np.ndarray  # [sampled, outcome], as `FleetRisks.outcomes` gives them
    new: np.ndarray  # [probe, sampled, outcome]


def stratify(risks: FleetRisks, sets: np.ndarray, rng: np.random.Generator) -> Strata:
    """Strata that are fine enough for the [set, parameter] values."""
    rows = np.arange(len(risks.count))
    if len(rows) <= _FEW_ROWS:
        return Strata.of(risks, list(rows[:, None]))
    band = distinct([risks.pattern, (risks.fitted.sum(1) * _RISK_BANDS).astype(int)])[0]
    members = np.split(np.argsort(band, kind="stable"), np.cumsum(np.bincount(band))[:-1])
    if not len(sets):
        return Strata.of(risks, members)
    probes = _probes(sets)
    strata = _probed(risks, members, probes, rng)
    while True:
        errors, feature = _errors(risks, strata)
        worst = errors.sum(0).max()
        if worst <= 1 or len(strata) >= _MOST_STRATA:
            break
        # Of the bounds that are broken, split the strata that add more than their even share.
        blame = errors[:, errors.sum(0) > 1].max(1)
        is_split = blame >= max(1 / len(strata), blame.max() / 64)
        halves = [half for i in np.flatnonzero(is_split) for half in _halves(risks, strata[i].members, feature[i])]
        strata = [strata[i] for i in np.flatnonzero(~is_split)] + _probed(risks, halves, probes, rng)
    if worst > 5:
        warn(
            "The systems of this fleet differ in so many ways that the prediction interval may be too wide, by up to "
            f"{np.sqrt(1 + worst * _ADDED_VARIANCE) - 1:.0%}. Forecast its parts one by one, or round the covariates."
        )
    return Strata.of(risks, [stratum.members for stratum in strata])


def _probes(sets: np.ndarray) -> np.ndarray:
    """Some typical sets, and then those far out in each parameter: they decide the ends of the interval."""
    typical = np.linspace(0, len(sets) - 1, _TYPICAL_PROBES).astype(int)
    ranks = [len(sets) // 100, len(sets) - 1 - len(sets) // 100]
    extreme = np.unique(np.argsort(sets, axis=0)[ranks][:, np.ptp(sets, axis=0) > 0])
    return sets[np.append(typical, extreme[:_MOST_EXTREME_PROBES])]


def _probed(
    risks: FleetRisks, members: list[np.ndarray], probes: np.ndarray, rng: np.random.Generator
) -> list[_Probed]:
    sampled, widths = [], []
    for rows in members:
        features = risks.features[:, rows]
        extremes = np.column_stack([features.argmin(1), features.argmax(1)]).ravel()
        sampled.append(rows[np.append(extremes, rng.integers(len(rows), size=2))])
        widths.append(np.ptp(features, axis=1))
    rows, number = np.unique(sampled, return_inverse=True)
    found = np.nan_to_num(
        [risks.outcomes(risks.fitted[rows]), *(risks.outcomes(risks.under(values, rows)) for values in probes)]
    )
    return [
        _Probed(own, risks.count[own].sum(), width, found[0, at], found[1:, at])
        for own, width, at in zip(members, widths, number.reshape(len(members), -1), strict=True)
    ]


def _errors(risks: FleetRisks, strata: list[_Probed]) -> tuple[np.ndarray, np.ndarray]:
    """[stratum, bound]: the variance that each adds, as a share of what all may add. Also the feature to split each by.

    A value within a range r has a variance of at most r^2 / 4 (Popoviciu's inequality).
    """
    count, width, fitted, new = (np.array(column) for column in list(zip(*strata, strict=True))[1:])
    means = np.tensordot(count, new.mean(2), 1)  # [probe, outcome]
    binomial = np.tensordot(count, (new * (1 - new)).mean(2), 1)
    low, middle, high = np.quantile(means[:_TYPICAL_PROBES], [0.25, 0.5, 0.75], axis=0)
    between_sets = np.minimum(np.maximum((high - low) / 1.35, np.abs(means - middle) / 3), means / 2) ** 2
    allowed = _ADDED_VARIANCE * (binomial + between_sets + 0.1)
    slope = _slope(means, np.tensordot(count, fitted.mean(1), 1))
    residuals = (new - slope[:, None] * fitted[:, None]) / np.sqrt(allowed)[:, None]
    # The slope itself is estimated from the sample, so the sampled fitted risks must be near their total.
    expected = risks.outcomes(risks.expected)
    scaled = np.concatenate([residuals, (fitted / (0.2 * expected + 0.05))[:, None]], 1)
    errors = (count[:, None, None] * np.ptp(scaled, axis=2)) ** 2 / 4
    change = np.abs(scaled[:, :, 0:-2:2] - scaled[:, :, 1:-2:2]).max((1, 3))
    is_divisible = width.max(1) > 0
    return errors.reshape(len(strata), -1) * is_divisible[:, None], np.where(width > 0, change, -1).argmax(1)


def _halves(risks: FleetRisks, rows: np.ndarray, feature: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut at the middle of the range, and not at the median, so that a few unlike systems are soon on their own."""
    values = risks.features[feature, rows]
    is_high = (values > (values.min() + values.max()) / 2) | (values == values.max())
    return rows[~is_high], rows[is_high]
