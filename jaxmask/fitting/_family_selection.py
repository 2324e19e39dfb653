"""Every choice of families on one compiled program, where each would otherwise compile its own.

One model holds every family of every component, and a choice leaves the others out of the rows' systems.
"""

import dataclasses

import numpy as np

from .._arrays import take
from ..estimation import coordinates_of, maximum_likelihood
from ..lifetimes import Lifetime, StartingCurve, family_start, parameters
from ..model import (
    Model,
    Reporting,
    covariate_effects,
    covariate_terms,
    lifetimes_of,
    reporting_of,
    with_effects,
    with_fields,
    with_params,
    without_reporting,
)
from ..solver import Solution, unseparated
from ..structure import series, with_names
from ..table import LifeData

Choice = tuple[int, ...]  # each component's place among its families


class FamilySelection:
    def __init__(self, template: Model, table: LifeData, options: list[list[Lifetime]]) -> None:
        self.template, self.table, terms = template, table, covariate_effects(template)
        candidates = {f"{j}:{i}": life for j, own in enumerate(options) for i, life in enumerate(own)}
        effects = {key: terms.get(template.components[int(key.partition(":")[0])], {}) for key in candidates}
        self.model = with_effects(Model(series(*candidates), candidates), effects)
        if (reporting := reporting_of(template)) is not None:
            # Each family takes the odds or the function of its component, so that all choices have one tree.
            owners = (name for name, own in zip(template.components, options, strict=True) for _ in own)
            lifetimes = tuple(map(reporting.wrapped, owners, lifetimes_of(self.model)))
            self.model = with_fields(self.model, lifetimes=lifetimes, reporting=reporting)
        self.all_free = coordinates_of(self.model, {}, ())
        # A family that is left out is still evaluated. Far in its tail that can be slow, so it gets a long life.
        latest = np.fmax(table.time, table.upper).max(keepdims=True, initial=1e-100)
        self.idle_curve = StartingCurve(np.log(latest), -np.ones(1), np.ones(1), 0 * latest, np.full(1, 0.5), {})

    def _chosen(self, choice: Choice) -> dict[str, str]:
        return {name: f"{j}:{choice[j]}" for j, name in enumerate(self.template.components)}

    def solve(self, choice: Choice) -> Solution:
        table, chosen = self.table, self._chosen(choice)
        table = dataclasses.replace(
            table,
            names=tuple(chosen[name] for name in table.names),
            systems=tuple(with_names(system, chosen) for system in (*table.systems, self.template.structure)),
            patterns=table.patterns._replace(system=table.patterns.system % (len(table.systems) + 1)),
        )
        idle = {
            f"{name}.{parameter}": float(value[0])
            for name, life in zip(self.model.components, lifetimes_of(self.model), strict=True)
            if name not in chosen.values()
            for parameter, value in zip(parameters(life), family_start(life, self.idle_curve), strict=True)
        }
        reporting = reporting_of(self.model)
        model = with_fields(self.model, reporting=reporting and _renamed(reporting, chosen))
        return take(maximum_likelihood(model, table, coordinates_of(model, idle, (), table)), 0)

    def has_spurious_population(self, solution: Solution) -> bool:
        return bool(unseparated(self.all_free, solution.role).any())

    def fitted(self, choice: Choice, solution: Solution) -> Model:
        whole = without_reporting(with_params(self.model, dict(zip(self.model.params, solution.values, strict=True))))
        lifetimes = tuple(lifetimes_of(whole)[whole.components.index(key)] for key in self._chosen(choice).values())
        return with_fields(self.template, lifetimes=lifetimes, columns=covariate_terms(whole), reporting=None)


def _renamed(reporting: Reporting, names: dict[str, str]) -> Reporting:
    """The sets keep their numbers, by which a cause's odds find them."""

    def members_of(members: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(names[name] for name in members))

    renamed = reporting._replace(
        sets=tuple(map(members_of, reporting.sets)),
        structures=tuple(with_names(structure, names) for structure in reporting.structures),
        cuts=tuple((members_of(cut), number) for cut, number in reporting.cuts),
        outsiders=tuple((number, names[cause]) for number, cause in reporting.outsiders),
    )
    if reporting.chances is None:
        return renamed
    by_set = (zip(reporting.causes_of(i), own, strict=True) for i, own in enumerate(reporting.chances))
    return renamed.with_chances([{names[cause]: chance for cause, chance in own} for own in by_set])
