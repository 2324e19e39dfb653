"""The best family for each component, found by changing one component at a time."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import DataError, listed, quoted, refuse_traced, shorten, suggestion
from ..estimation import check_word, maximum, scores, warn_of_likelihood
from ..lifetimes import (
    DeadOnArrival,
    Exponential,
    Family,
    Gamma,
    Lifetime,
    Loglogistic,
    Lognormal,
    Weibull,
    as_lifetime,
    can_be_dead_on_arrival,
    family_label,
    parameters,
)
from ..likelihood import bound, encode, with_breaks
from ..model import Covariates, FittedMasking, Model, covariate_effects, input_columns, without_reporting
from ..reading import TableLike, read_for
from ..solver import STATUSES
from ..structure import MAX_COMPONENTS, Structure
from ..table import describe
from ._family_selection import Choice, FamilySelection
from ._summary import Page, figure, reading_facts

_FAMILIES = (Exponential, Weibull, Lognormal, Loglogistic, Gamma)


class Comparison:
    """The result of `compare`. It prints as a table."""

    def __init__(
        self, table: pd.DataFrame, model: Model, criterion: str, facts: dict[str, str], unused: list[str]
    ) -> None:
        self._table, self._model, self._criterion, self._facts = table, model, criterion, facts
        self._unused = unused

    @property
    def table(self) -> pd.DataFrame:
        """By component and family, with the other components at their best: loglik, aicc, bic, delta and status."""
        return self._table.copy()

    @property
    def model(self) -> Model:
        """The best families with their fitted values, ready for `fit`."""
        return self._model

    def _page(self) -> Page:
        name = {"aicc": "AICc", "bic": "BIC"}[self._criterion]
        rows = [["component", "family", "loglik", "AICc", "BIC", f"{name} - best", "status"]]
        for row in self._table.reset_index().to_dict("records"):
            numbers = (
                f"{x:.2f}" if np.isfinite(x := row[key]) else figure(x) for key in ("loglik", "aicc", "bic", "delta")
            )
            rows.append([shorten(row["component"]), row["family"], *numbers, row["status"]])
        note = "Each row has the other components at their best. A family within 2 of the best fits about as well."
        return Page(self._facts, [], rows, range(2, 6), [note])

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def compare(
    structure: Structure | str,
    data: TableLike,
    families: Sequence[Family] | Mapping[str, Sequence[Family]] = _FAMILIES,
    *,
    criterion: str = "aicc",
    covariates: Covariates = None,
    masking: FittedMasking = None,
) -> Comparison:
    """Finds a family for each component by "aicc" or "bic". `families` is a list for all, or a dict of lists by name.

    It starts from the best common family, and changes one component at a time until no change helps.
    `masking` is that of `fit`. Estimated chances are fitted anew for each choice, and count as parameters.
    """
    check_word("criterion", criterion, ("aicc", "bic"))
    refuse_traced(masking=masking)
    structure = Model(structure, Weibull).structure
    table = read_for(data, structure.components)
    names = tuple(dict.fromkeys(name for own in (structure, *table.systems) for name in own.components))
    listed_families = _options(names, families)
    # A failure at age 0 needs a component for which every choice allows it.
    stand_ins = [
        DeadOnArrival(Weibull) if all(map(can_be_dead_on_arrival, own)) else Weibull for own in listed_families
    ]
    is_tried = any(can_be_dead_on_arrival(life) for own in listed_families for life in own)
    if is_tried and (table.time == ARRIVAL).any() and all(own is Weibull for own in stand_ins):
        raise DataError(
            f"{table.source.name} has failures at age 0, which only DeadOnArrival can explain. Wrap every family of "
            "that component in it."
        )
    template = Model(structure, dict(zip(names, stand_ins, strict=True)), covariates)
    table = read_for(table, structure.components, input_columns(template))
    warn_of_likelihood(table, "AICc and BIC")
    heeded = table.heeding(input_columns(template))
    template = bound(template, table, masking)
    encode(template, table)  # errors must use the user's own names
    options = [[with_breaks(life, table) for life in own] for own in listed_families]
    selection = FamilySelection(template, table, options)
    solved, odds = cache(selection.solve), len(template.params) - len(without_reporting(template).params)

    def row(choice: Choice) -> dict[str, Any]:
        free = sum(len(parameters(own[i])) for own, i in zip(options, choice, strict=True))
        free += sum(map(len, covariate_effects(template).values())) + odds
        loglik = float(maximum(found := solved(choice)))
        found_scores = {name: float(score) for name, score in scores(loglik, free, table.count.sum()).items()}
        return {"loglik": loglik, **found_scores, "status": STATUSES[found.status].value}

    def score(choice: Choice) -> float:
        """A criterion charges too little for a population that the data do not show, so that cannot win."""
        if selection.has_spurious_population(solved(choice)):
            return np.inf
        return float(np.nan_to_num(row(choice)[criterion], nan=np.inf))

    def changes(choice: Choice, j: int) -> list[Choice]:
        return [(*choice[:j], i, *choice[j + 1 :]) for i in range(len(options[j]))]

    best = min((tuple(min(i, len(own) - 1) for own in options) for i in range(max(map(len, options)))), key=score)
    while True:
        start = best
        for j in range(len(names)):
            best = min([best, *changes(best, j)], key=score)
        if best == start:
            break
    if score(best) == np.inf:
        raise DataError(
            f"none of the families tried has a maximum and an {criterion} for {table.source.name}. "
            "Add Exponential to them, or use bic where there are hardly more systems than parameters."
        )
    rows = [
        {"component": name, "family": family_label(options[j][own[j]]), **row(own), "delta": score(own) - score(best)}
        for j, name in enumerate(names)
        for own in sorted(changes(best, j), key=lambda own: (score(own), own != best))
    ]
    frame = pd.DataFrame(rows).set_index(["component", "family"])
    frame = frame.replace({"delta": {np.inf: np.nan}})[["loglik", "aicc", "bic", "delta", "status"]]
    model = selection.fitted(best, solved(best))
    facts = {
        "System": shorten(str(structure), 400),
        "Data": f"{shorten(table.source.name, 300)}: {describe(table.tally())}",
        **reading_facts(heeded),
        "Best": listed((f"{name} {family_label(life)}" for name, life in model.lifetimes.items()), limit=len(names))
        + f", of {solved.cache_info().currsize} combinations tried",
    }
    if masking is not None:
        facts["Masking"] = "each log-likelihood includes the chances of the reported sets; fit with the same masking"
    return Comparison(pd.DataFrame(frame), model, criterion, facts, heeded.unused())


def _options(names: tuple[str, ...], families: Any) -> list[list[Lifetime]]:
    given = {str(name): own for name, own in families.items()} if isinstance(families, Mapping) else None
    for name in (name for name in given or () if name not in names):
        raise DataError(f"families: there is no component {quoted(name)}. {suggestion(name, names)}")
    options = []
    for name in names:
        own = families if given is None else given.get(name, _FAMILIES)
        if not isinstance(own, list | tuple) or not own:
            raise DataError(
                f"the families for {quoted(name)} are {quoted(own)}. Give a list, as in [jm.Weibull, jm.Gamma]."
            )
        options.append(list({family_label(life): life for life in map(as_lifetime, own)}.values()))
    if sum(map(len, options)) > MAX_COMPONENTS:
        raise DataError(
            f"that is more than the limit of {MAX_COMPONENTS} families in all. Give fewer for each component."
        )
    return options


def unused_in(comparison: Comparison) -> list[str]:
    return comparison._unused
