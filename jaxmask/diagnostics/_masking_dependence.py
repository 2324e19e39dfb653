"""Whether masking depends on the cause: its estimated chances, a test of symmetry, and how much it would matter."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from scipy.special import chdtrc

from .._errors import DataError, quoted
from ..estimation import Estimates, ages, problems, refitted
from ..intervals import (
    Arrangement,
    Calibration,
    Request,
    own_quantity,
    parameter_intervals,
    quantity_intervals,
    warn_of_gaps,
)
from ..likelihood import cause_shares, report_counts, seen_by_structure, set_counts
from ..model import (
    MaskingSets,
    Members,
    Model,
    Reporting,
    is_same,
    lifetimes_of,
    reporting_of,
    symmetric_chances,
    with_reporting,
)
from ..solver import STATUSES, Role
from ..structure import Structure
from ._likelihood_ratio import Test, require_true_likelihood


def _chances(model: Model, reporting: Reporting) -> dict[tuple[int, str], Array]:
    """By the number of the set and by cause, where they do not vary with age."""
    found = {}
    for name, life in zip(model.components, lifetimes_of(model), strict=True):
        chances = reporting.chances_of(name, life, jnp.zeros(()))
        found |= {(number, name): chance for number, chance in zip(reporting.numbers_of(name), chances, strict=True)}
    order = lambda key: (str(reporting.structure_of(key[0])), "|".join(reporting.sets[key[0]]), key[1])  # noqa: E731
    return {key: found[key] for key in sorted(found, key=order)}


def masking_of(fit: Estimates) -> Any:
    """A `MaskingSets`, or where one cannot serve all the structures, a dict of one for each."""
    reporting = reporting_of(fit.model)
    if reporting is None or reporting.function is not None:
        return reporting and reporting.function.func  # pyright: ignore[reportOptionalMemberAccess, reportFunctionMemberAccess]
    by_structure: dict[Any, dict[Members, dict[str, float]]] = {own: {} for own in reporting.structures or [None]}
    for (number, cause), chance in _chances(fit.fitted, reporting).items():
        if (members := reporting.sets[number]) != (cause,):
            by_structure[reporting.structure_of(number)].setdefault(members, {})[cause] = float(chance)
    merged: dict[Members, dict[str, float]] = {}
    for members, chances in (pair for own in by_structure.values() for pair in own.items()):
        merged[members] = merged.get(members, {}) | chances
    is_shared = all(not structure or own == _within(merged, structure) for structure, own in by_structure.items())
    most = max(sum(own.get(name, 0.0) for own in merged.values()) for name in fit.model.components)
    if is_shared and most <= 1 + 1e-12:
        return _as_sets(merged)
    return {str(structure): _as_sets(own) for structure, own in by_structure.items()}


def _within(chances: dict[Members, dict[str, float]], structure: Structure) -> dict[Members, dict[str, float]]:
    """Those that the structure has the components for."""
    present = set(structure.components)
    kept = {members: {name: own[name] for name in present.intersection(own)} for members, own in chances.items()}
    return {members: own for members, own in kept.items() if own and present.issuperset(members)}


def _as_sets(chances: dict[Members, dict[str, float]]) -> MaskingSets:
    return MaskingSets({"|".join(members): own for members, own in chances.items()})


def _estimated(fit: Estimates, purpose: str) -> Reporting:
    reporting = reporting_of(fit.model)
    if reporting is None or not reporting.is_estimated:
        raise DataError(f'{purpose} needs a fit with masking="estimate", or --mask estimate.')
    return reporting


def masking_probabilities(fit: Estimates, request: Request) -> pd.DataFrame:
    reporting = _estimated(fit, "this")
    keys = list(_chances(fit.fitted, reporting))
    labels = [(str(reporting.structure_of(number)), "|".join(reporting.sets[number]), cause) for number, cause in keys]
    index = pd.MultiIndex.from_tuples(labels, names=["system", "set", "cause"])
    index = index if reporting.structures else index.droplevel("system")
    quantity = own_quantity(lambda model: list(_chances(model, reporting).values()), fit.fitted, (0, 1))
    frame = pd.DataFrame(quantity_intervals(fit, quantity, request), index)
    choices = Counter((system, cause) for system, _, cause in labels)
    frame.loc[[choices[system, cause] == 1 for system, _, cause in labels], ["estimate", "lower", "upper"]] = 1.0
    # Where a structure shows no failure of a cause, nothing is known of how that would be reported.
    counts = report_counts(reporting, fit.model, fit.table)
    frame = frame.loc[
        [counts[number] > 0 or choices[str(reporting.structure_of(number)), cause] > 1 for number, cause in keys]
    ]
    warn_of_gaps(frame, request, is_function=True)
    return frame


def _refitted(fit: Estimates, reporting: Reporting | None) -> Estimates:
    return refitted(fit, with_reporting(fit.model, reporting))


def symmetry_test(fit: Estimates) -> Test:
    """Under symmetry the likelihood is the reduced one times that of the sets' chances, so each is maximised alone."""
    require_true_likelihood(fit)
    reporting = _estimated(fit, "a test of symmetry")
    if reporting.outsiders:
        raise DataError(
            "a test of symmetry is not for data with wrong diagnoses, which rule a plain fit out by themselves. "
            "See masking_probabilities for the chances and their intervals."
        )
    plain = _refitted(fit, None)
    odds = len(fit.model.params) - len(plain.model.params)
    if fit.coordinates.bounds != plain.coordinates.bounds:
        raise DataError("a test of symmetry needs the odds of masking without bounds. Fit again without those.")
    if fit.coordinates.is_free.sum() - plain.coordinates.is_free.sum() < odds:
        raise DataError(
            "a test of symmetry needs all the odds of masking free. Fit again without fixing or tying them."
        )
    for own in (own for own in (fit, plain) if (own.solution.role > Role.AT_ZERO).any()):
        raise DataError(f"these data cannot test symmetry. {' '.join(problems(own))}")
    if not (df := sum(len(members) - 1 for members in reporting.sets)):
        raise DataError("no failure is masked, so there is no symmetry to test.")
    counts, restricted = report_counts(reporting, fit.model, fit.table), plain.solution.loglik
    has_zero_chance = (fit.solution.role == Role.AT_ZERO).any()
    for structure in dict.fromkeys(reporting.structures or [None]):
        numbers = [i for i in np.flatnonzero(counts).tolist() if reporting.structure_of(i) == structure]
        seen = tuple(reporting.sets[i] for i in numbers)
        sets = Reporting(seen).membership(fit.model.components).T
        restricted = restricted + counts[numbers] @ np.log(symmetric_chances(sets, counts[numbers]))
        has_zero_chance |= not all((name,) in seen for own in seen for name in own)
    statistic = max(2 * float(fit.solution.loglik - restricted), 0.0)
    p_value = float(chdtrc(df, statistic))
    conclusion = "Masking depends on the cause." if p_value < 0.05 else "The data are in line with symmetric masking."
    note = " Some chances are at 0, so the p-value is only a guide." * bool(has_zero_chance)
    words = f"Likelihood-ratio test of symmetry: statistic {statistic:.4f} with {df} degree{'s' * (df > 1)} of freedom"
    return Test(statistic, p_value, df, 0, f"{words}, p = {p_value:.3g}. {conclusion}{note}")


def sensitivity(fit: Estimates, ratios: Any, components: Iterable[str] | str | None, request: Request) -> pd.DataFrame:
    """Only the ratios of a set's chances move the estimates, so these need not sum to 1."""
    if (reporting := reporting_of(fit.model)) and reporting.outsiders:
        raise DataError(
            "ratios of masking take every diagnosis to be right, and this fit has wrong diagnoses. Fit again with "
            "other chances in a jm.MaskingSets; or, if the fit's chances are known, vary the diagnoses with wrong."
        )
    sets, frames = tuple(set_counts(fit.model, fit.table)), {}
    masked = [name for name in fit.model.components if any(name in members for members in sets if len(members) > 1)]
    if not masked:
        raise DataError(
            "no failure is masked, so the estimates do not depend on how masking arises. For wrong diagnoses give "
            "their chances, as wrong=[0, 0.1] or --wrong 0.1."
        )
    for name in _chosen(fit, components, masked):
        for ratio in ages("a ratio", ratios, may_be_zero=False).tolist():
            chances = tuple(tuple(ratio if own == name and members[1:] else 1.0 for own in members) for members in sets)
            frames[name, ratio] = _estimates_under(fit, Reporting(sets, chances), request, is_relative=True)
    return pd.concat(frames, names=["masked", "ratio"])


def sensitivity_to_diagnoses(
    fit: Estimates, wrong: Any, components: Iterable[str] | str | None, request: Request
) -> pd.DataFrame:
    """Wrong diagnoses come on top of the fit's own masking."""
    chances = ages("the chance of a wrong diagnosis", wrong).tolist()
    if max(chances) >= 1:
        raise DataError(f"the chance of a wrong diagnosis cannot be {max(chances):g}. Give one from 0 to below 1.")
    if len(fit.model.components) == 1:
        raise DataError("the model has one component, so no diagnosis can be wrong.")
    usual, frames = _listed_masking(fit), {}
    names = list(dict.fromkeys(name for own in seen_by_structure(fit.model, fit.table) for name in own.components))
    for name in _chosen(fit, components, [name for name in fit.model.components if name in names]):
        for chance in chances:
            reporting = usual.mistaking(name, chance, names) if chance else usual
            frames[name, chance] = _estimates_under(fit, reporting, request, reporting_of(fit.model) is None)
    return pd.concat(frames, names=["misdiagnosed", "chance"])


def _listed_masking(fit: Estimates) -> Reporting:
    """The fit's known chances. Those of a plain fit are a factor common to each set's causes, for which 1 stands."""
    reporting, seen = reporting_of(fit.model), seen_by_structure(fit.model, fit.table)
    if reporting and reporting.chances is None:
        raise DataError(
            "the sensitivity to wrong diagnoses needs a plain fit, or one with a jm.MaskingSets. To take estimated "
            "chances as known, fit again with masking=fit.masking."
        )
    cuts = [cut for own in seen.values() for pool in own.pools if pool.is_sure for cut in pool.cuts]
    for cut in cuts + [cut for cut, _ in (reporting.cuts if reporting else ())]:
        raise DataError(
            f"the sensitivity to wrong diagnoses is not for cut sets such as {quoted('|'.join(cut))}, which follow "
            "from the states. Fit with a jm.MaskingSets that has wrong diagnoses for the single causes."
        )
    if reporting:
        return reporting
    if not any(own.counts for own in seen.values()):
        raise DataError("no failure has a report of its cause, so no diagnosis can be wrong.")
    parts = {
        structure: Reporting(tuple(own.counts), tuple((1.0,) * len(members) for members in own.counts))
        for structure, own in seen.items()
    }
    return Reporting.joined(parts) if len(parts) > 1 else next(iter(parts.values()))


def _chosen(fit: Estimates, components: Iterable[str] | str | None, usual: list[str]) -> list[str]:
    arrangement = Arrangement.of(fit.model)
    chosen = usual if components is None else components if isinstance(components, list | tuple) else [components]
    return [arrangement.names[arrangement.part(own)] for own in chosen]


def _estimates_under(fit: Estimates, reporting: Reporting, request: Request, is_relative: bool) -> pd.DataFrame:
    """With `is_relative`, each set's chances are given only up to a factor."""
    other = _refitted(fit, reporting)
    if is_relative and (isinstance(request.method, Calibration) or getattr(request.method, "parametric", False)):
        other = _refitted(fit, _as_often_as_seen(other, reporting))
    index = pd.Index(other.coordinates.names, name="parameter")
    status = STATUSES[other.solution.status].value
    return pd.DataFrame(parameter_intervals(other, request), index).assign(status=status)


def _as_often_as_seen(fit: Estimates, relative: Reporting) -> Reporting:
    """Chances in these ratios that can be simulated from: each set is expected as often as the table has it."""
    table, counts, chances = fit.table, report_counts(relative, fit.model, fit.table), []
    shares = np.nan_to_num(cause_shares(fit.fitted, table, np.arange(len(table))))
    system = table.patterns.system[table.pattern]
    for number, ratios in enumerate(relative.chances or ()):
        structure = relative.structure_of(number)
        is_own = np.array([not structure or is_same(own, structure) for own in (*table.systems, fit.model.structure)])
        failures = dict(zip(fit.model.components, (table.count * is_own[system]) @ shares, strict=True))
        expected = max(np.dot(ratios, [failures[name] for name in relative.causes_of(number)]), 1e-9)
        chances.append(tuple(float(ratio * counts[number] / expected) for ratio in ratios))
    return relative._replace(chances=tuple(chances))
