"""What a report is about, with the answers that its sentences, tables and plots share."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..estimation import Estimates, estimates_of
from ..fitting import Answers
from ..intervals import Method, Request
from ..model import Conditions, covariate_effects, has_profile, input_columns, term_values_in, term_values_under
from ..prediction import Predictions
from ..structure import component, series
from ..table import RIGHT, distinct
from ._axes import last_age, reach_of
from ._carrying import cause_chances, has_estimates
from ._charts import Chart, chart_of
from ._numbers import exactly, with_bounds
from ._units import unit_of

B_LIVES = (0.01, 0.1, 0.5)
MOST_NAMED = 8  # components that get a sentence or a band each
_MOST_CONDITIONS = 12
_LOPSIDED = 0.1  # of an interval's width: so far from the profile's, an end of Wald's would show in a plot


class Wishes(NamedTuple):
    """What the user asks of a report, besides its intervals."""

    horizon: float | None = None
    test_fit: bool = False
    at: Conditions | None = None


@dataclass(frozen=True, eq=False)
class Subject:
    fit: Answers
    request: Request
    at: Conditions | None
    is_typical: bool = False  # whether the conditions are the data's medians, as the user gave none

    @property
    def estimates(self) -> Estimates:
        return estimates_of(self.fit)

    @property
    def names(self) -> tuple[str, ...]:
        return self.fit.model.components

    @property
    def how(self) -> dict[str, Any]:
        """The keywords of a prediction."""
        return self.request._asdict() | {"at": self.at}

    @cached_property
    def unit(self) -> str:
        return unit_of(self.fit)

    @cached_property
    def chart(self) -> Chart | None:
        return chart_of(self.estimates.sample.table.source)

    @cached_property
    def last(self) -> float:
        return last_age(self.estimates.table)

    @cached_property
    def reach(self) -> float:
        return reach_of(self.fit, self.at)

    @cached_property
    def failures(self) -> float:
        return float(self.estimates.tally.sum() - self.estimates.tally[RIGHT])

    @cached_property
    def unsettled(self) -> list[str]:
        """The components that lack an estimate."""
        return [name for name in self.names if not has_estimates(self.fit, name)]

    @cached_property
    def settled(self) -> Predictions:
        """The fit, or where some components lack an estimate, the others in series."""
        others = [name for name in self.names if name not in self.unsettled]
        if not (self.unsettled and others):
            return self.fit
        return self.fit.redesign(series(*others) if others[1:] else component(others[0]))

    @cached_property
    def parameters(self) -> Any:
        return self.fit.intervals(self.request.level, self.request.method, side=self.request.side)

    @cached_property
    def lives(self) -> Any:
        """The system's `B_LIVES`."""
        return self.fit.quantile(B_LIVES, **self.how)

    @cached_property
    def mean_life(self) -> Any:
        return self.fit.mean_life(**self.how).iloc[0]

    @cached_property
    def b10_by_part(self) -> dict[str, Any]:
        return {name: self.fit.quantile(0.1, name, **self.how).iloc[0] for name in self.names}

    @cached_property
    def causes(self) -> Any:
        """By component, the failures in the data: those `known` to be its own, and its `share` of all.

        `masked` is the number that it may have caused, as another may have.
        """
        table = self.estimates.table
        has_failed = (table.status != RIGHT) & (table.count > 0)
        chances, counts = cause_chances(self.fit, table)[has_failed], table.count[has_failed]
        is_known, weights = chances > 1 - 1e-9, table.weighted_count[has_failed]
        columns = {"known": counts @ is_known, "masked": counts @ (~is_known & (chances != 0))}
        return pd.DataFrame(columns | {"share": weights @ chances / weights.sum()}, pd.Index(self.names))

    @cached_property
    def tested(self) -> list[Conditions]:
        """The distinct conditions in the data, in order."""
        model, table = self.fit.model, self.estimates.table
        frame, values = table.every_row[0], term_values_in(model, *table.every_row)
        rows = [] if values is None else frame.iloc[distinct(list(values))[1]][list(input_columns(model))]
        found = [{str(name): own for name, own in row.items()} for row in pd.DataFrame(rows).to_dict("records")]
        return sorted(found, key=lambda own: [(isinstance(value, str), value) for value in own.values()])

    @cached_property
    def accelerations(self) -> list[tuple[Conditions, pd.DataFrame]]:
        """The factors from each of the other conditions of a test, if its covariates are a few stresses."""
        model, effects = self.fit.model, covariate_effects(self.fit.model)
        kinds = {factor.kind for terms in effects.values() for term in terms for factor in term}
        stressed = [name for name in effects if name not in self.unsettled]
        # No one factor describes a profile, or a life whose shape changes too.
        is_plain = not has_profile(self.at) and not any(term[0].on for terms in effects.values() for term in terms)
        if not stressed or not is_plain or kinds == {"level"} or len(self.tested) > _MOST_CONDITIONS:
            return []
        here = term_values_under(model, self.at)
        others = [own for own in self.tested if not np.allclose(term_values_under(model, own), here, 1e-9, 0)]
        return [(own, self.settled.acceleration(own, **self.how).loc[stressed]) for own in others]

    @cached_property
    def lopsidedness(self) -> pd.Series:
        """By parameter, how far its profile interval is from Wald's, where 1 is just enough to show."""
        return _lopsidedness(*(self.fit.intervals(self.request.level, method) for method in ("profile", "wald")))

    @property
    def is_large(self) -> bool:
        return len(self.estimates.coordinates) > 12 or len(self.estimates.table) > 5000

    @cached_property
    def band_method(self) -> Method:
        """Bands need many more searches than the tables, so they are Wald's where that is as good, or must do."""
        if not self.request.follows_profile:
            return self.request.method
        # Beside a part with no estimate, each search crawls along a ridge.
        return "wald" if self.is_large or self.unsettled or self._are_lives_even() else "profile"

    def _are_lives_even(self) -> bool:
        """Whether Wald's intervals of the B lives, which are points of the bands, match those in the tables."""
        if self.request != Request(self.request.level, "profile", "both"):
            return False
        parts = self.names if len(self.names) > 1 else ()
        tabled = pd.DataFrame([*(row for _, row in self.lives.iterrows()), *(self.b10_by_part[name] for name in parts)])
        quantile = partial(self.fit.quantile, level=self.request.level, at=self.at)
        wald = pd.concat([quantile(B_LIVES), *(quantile(0.1, name) for name in parts)])
        return bool(_lopsidedness(tabled.reset_index(), wald.reset_index()).max() < 1)

    def age(self, value: float) -> str:
        """Such as `1,500 hours`, or `the age 1,500`."""
        return f"{exactly(value)} {self.unit}" if self.unit else f"the age {exactly(value)}"

    def span(self, value: float) -> str:
        return f"{exactly(value)} {self.unit or 'units of age'}"

    def life(self, row: Any) -> str:
        return with_bounds(row, self.request, self.unit)


def _lopsidedness(profile: pd.DataFrame, wald: pd.DataFrame) -> pd.Series:
    ends = ["lower", "upper"]
    gap = (profile[ends] - wald[ends]).abs().max(axis=1, skipna=False) / (wald["upper"] - wald["lower"])
    return gap.fillna(np.inf).where(profile[ends].notna().any(axis=1), 0) / _LOPSIDED
