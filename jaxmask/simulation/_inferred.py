"""The design of a real table: all that decides what is seen of its systems, apart from their lives."""

from typing import NamedTuple

import numpy as np

from .._errors import DataError
from ..model import Model, changing_columns, dead_on_arrival, input_columns
from ..structure import Structure
from ..table import LifeData
from ._censoring import Censoring
from ._examinations import Examinations
from ._inspections import Inspections, infer_inspections
from ._observation import Mixture, Observation
from ._reports import SymmetricMasking, has_report, reported_cuts, resolved_share
from ._stated import as_mixture, conflicts
from ._strata import strata_of

_SIMULATING = (
    "a method that simulates new tables, as a calibration, a parametric bootstrap, a test of fit or a reduction of "
    "bias does,"
)
_MOST_SYSTEMS = 2_000_000
_LEAST_REPORTS = 20  # a stratum with fewer takes the masking of all rows of its structure


class InferredDesign(NamedTuple):
    """It holds no parameter, so one design serves any values of the model. Rows keep their structure and covariates."""

    table: LifeData  # with equal rows merged
    stratum: np.ndarray  # [row]
    structures: tuple[Structure, ...]  # by stratum
    stated: Mixture | None  # it replaces the next two
    censoring: Censoring
    inspections: Inspections
    examinations: Examinations
    masking: tuple[SymmetricMasking, ...]  # by stratum, for a model without a masking of its own
    reports_cut: np.ndarray  # [pattern]: whether the report is the minimal cut that failed
    cut_share: np.ndarray  # [stratum]: of the failures, those with such a report
    resolved: float  # the share of masked failures whose cause is found later

    @property
    def systems(self) -> int:
        return int(self.table.count.sum())

    @property
    def caveat(self) -> str:
        """Says where new tables may be observed otherwise than the real one was. Mostly empty."""
        name = self.table.source.name
        if self.stated is not None:
            found = conflicts(self.stated, self.table)
            return f"The observation does not match {name}, which has {'; and '.join(found)}. Correct it." * bool(found)
        doubts = "; and ".join(dict.fromkeys(self.inspections.doubts))
        return (
            f"How the systems of {name} were observed cannot be inferred: {doubts}. The result may be off. "
            "If they share their inspections, say so in Python, as in "
            "observation=jm.Observation(inspect_every=100, stop_time=1000)."
        ) * bool(doubts)


def require_known_design(model: Model, table: LifeData) -> None:
    table.refuse_sampling(
        _SIMULATING,
        'For intervals use "robust" or "bootstrap", or with right truncation alone "profile".',
    )
    table.refuse_windows(_SIMULATING, 'For intervals use "profile" or "bootstrap".')
    if dead_on_arrival(model):
        raise DataError(f'{_SIMULATING} cannot take DeadOnArrival. For intervals use "profile" or "bootstrap".')
    if changing_columns(model, table):
        raise DataError(
            f"{_SIMULATING} cannot allow for stress that changes over a life, as no row gives the stress that a failed "
            'system would have met next. For intervals use "profile" or "bootstrap".'
        )


def infer_design(model: Model, table: LifeData, observation: Observation | Mixture | None = None) -> InferredDesign:
    """Of `model` only the structure and the covariates' terms are used."""
    require_known_design(model, table)
    if (systems := int(table.count.sum())) > _MOST_SYSTEMS:
        raise DataError(
            f"this method draws every system anew, and {systems:,} are over the limit of {_MOST_SYSTEMS:,}. For "
            "intervals use the profile or the nonparametric bootstrap, and for a test a part of the table."
        )
    stated, name = as_mixture(observation), table.source.name
    table = table.heeding(input_columns(model))
    number, first = table.distinct()
    # Rows with a count of 0 stay, as they name readouts at which nothing was found.
    table = table.take(first, np.bincount(number, table.count)).named(name)
    stratum, system = strata_of(model, table), table.patterns.system[table.pattern]
    numbers = system[np.unique(stratum, return_index=True)[1]]
    structures = tuple(model.structure if i < 0 else table.systems[i] for i in numbers)

    def by_pattern(has_row: np.ndarray) -> np.ndarray:
        return np.bincount(table.pattern, table.count * has_row, len(table.patterns.status))

    masking, cut_share, reports_cut = [], [], np.zeros(len(table.patterns.status), bool)
    for own, (i, structure) in enumerate(zip(numbers, structures, strict=True)):
        alone, pooled = by_pattern(stratum == own), by_pattern(system == i)
        reports_cut |= reported_cuts(table, pooled, model.components, structure)
        weight = alone if alone @ has_report(table) >= _LEAST_REPORTS else pooled
        masking.append(SymmetricMasking.of(table, weight * ~reports_cut, model.components, structure))
        cut_share.append(weight @ reports_cut / max(weight @ has_report(table), 1))

    inspections = infer_inspections(table, stratum)
    return InferredDesign(
        table,
        stratum,
        structures,
        stated,
        Censoring.of(table, stratum, inspections.is_cut_short, inspections.is_single),
        inspections,
        Examinations.of(model, table),
        tuple(masking),
        reports_cut,
        np.array(cut_share),
        resolved_share(table),
    )
