"""A report's findings, in plain words. Each function in `FINDINGS` says what it has to say of one subject."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import DataError, FitWarning, listed, quoted
from ..estimation import frailty_doubts, rests_on_families
from ..fitting import Fit
from ..lifetimes import FRAILTY, Defective, Exponential, Gamma, Mixed, Weibull
from ..model import dead_on_arrival, has_profile
from ..solver import Role
from ..structure import is_series_system
from ._axes import in_words
from ._carrying import first_entry
from ._effect_findings import acceleration, effects
from ._numbers import counted, percent, rounded, with_bounds, written
from ._subject import MOST_NAMED, Subject


def conditions(subject: Subject) -> Iterator[str]:
    if subject.at:
        why = ", which is typical of the data. For the conditions of use, give at= or --at" * subject.is_typical
        yield f"These findings are for {in_words(subject.at)}{why}."


def system_life(subject: Subject) -> Iterator[str]:
    b10, level = subject.lives.loc[0.1], f"{100 * subject.request.level:.10g}%"
    estimate, lower, upper = written(b10, subject.request)
    if estimate:
        said = f"A tenth of the systems fail by {'the age ' * (not subject.unit)}{subject.life(b10)}: the B10 life."
        beyond = f" That is past the oldest system seen, at {subject.age(subject.last)}, so it rests on the model."
        before = " That is before any system was watched, so it rests on the model."
        is_before = b10["estimate"] < first_entry(subject.estimates.table) and not subject.at
        yield said + beyond * bool(b10["estimate"] > subject.last) + before * bool(is_before)
    elif b10["estimate"] == math.inf:
        yield "Fewer than a tenth of the systems are estimated ever to fail, so there is no B10 life."
    else:
        bounds = (
            f"between {lower} and {upper}" if lower and upper else f"at least {lower}" if lower else f"at most {upper}"
        )
        known = f" With {level} confidence it is {bounds} {subject.unit}".rstrip() + "."
        missing = listed(map(quoted, subject.unsettled))
        why = f", as they do not settle {missing}" * bool(missing and subject.names[1:])
        said = f"The data give no single estimate of the B10 life, by which a tenth of the systems fail{why}."
        yield said + known * bool(lower or upper)


def life_without_the_unsettled(subject: Subject) -> Iterator[str]:
    """In series a further mode can only shorten life, so this is the best that the system can do."""
    structure = subject.fit.model.structure
    is_series = is_series_system(structure) and structure.components == subject.names
    if is_series and subject.settled is not subject.fit and math.isnan(subject.lives.loc[0.1, "estimate"]):
        b10 = subject.settled.quantile(0.1, **subject.how)
        missing = listed(map(quoted, subject.unsettled))
        yield f"If {missing} never failed, the system's B10 life would be {subject.life(b10.iloc[0])}."


def modes(subject: Subject) -> Iterator[str]:
    """The most frequent first."""
    if len(subject.names) == 1:
        yield from filter(None, [_aging(subject, subject.names[0], "The system")])
        return
    if not subject.failures:
        return
    ranked = subject.causes.sort_values(["share", "known"], ascending=False, kind="stable")
    for name, row in ranked.iloc[:MOST_NAMED].iterrows():
        yield " ".join(filter(None, [_share(subject, str(name), row), _aging(subject, str(name), "It")]))
    if len(others := ranked.iloc[MOST_NAMED:]):
        yield f"The other {counted(len(others), 'component')} are in the table of failure modes."


def _share(subject: Subject, name: str, row: Any) -> str:
    failures = counted(subject.failures, "failure")
    if not row["known"] and not row["masked"]:
        return f"{quoted(name)} caused none of the {failures}."
    if not row["masked"]:
        share = f"{row['share']:.0%}{', weighted' * (subject.estimates.table.weight is not None)}"
        return f"{quoted(name)} caused {row['known']:,.0f} of the {failures} ({share})."
    seen = f"{row['known']:,.0f} for certain, and possibly {row['masked']:,.0f} more that are masked"
    seen = seen if row["known"] else f"none for certain, but possibly any of {row['masked']:,.0f} that are masked"
    if not row["known"] and name in subject.unsettled:
        return f"{quoted(name)} is never a certain cause, only a possible one of {row['masked']:,.0f} masked failures."
    if math.isnan(row["share"]) or name in subject.unsettled:
        return f"Of the {failures}, {quoted(name)} caused {seen}."
    return f"{quoted(name)} caused about {row['share']:.0%} of the {failures}: {seen}."


def _aging(subject: Subject, name: str, it: str) -> str:
    """Whether it wears out."""
    model = subject.fit.model
    life: Any = model.lifetimes[name]
    if name in subject.unsettled:
        return "The data do not settle its life." * (len(subject.names) > 1)
    if type(life) is Exponential:
        return f"{it} is taken to fail at a constant rate, whatever its age."
    if type(life) in (Weibull, Gamma) and not has_profile(subject.at):
        here: Any = model.at(subject.at).lifetimes[name] if subject.at else life
        # Where the conditions change the shape, its interval is not this one's.
        if float(here.shape) == float(life.shape):
            return _by_shape(subject, f"{name}.shape", it)
    return " ".join(filter(None, [_by_curve(subject, name, it), _populations(subject, name)]))


def _by_shape(subject: Subject, parameter: str, it: str) -> str:
    estimates, row = subject.estimates, subject.parameters.loc[parameter]
    if estimates.solution.role[estimates.coordinates.names.index(parameter)] == Role.FIXED:
        return f"{it} is taken to have the shape {row['estimate']:.6g}, which the data were not asked to confirm."
    low, high = estimates.coordinates.bounds.get(parameter, (None, None))
    if (low is not None and low >= 1) or (high is not None and high <= 1):
        trend = "fall" if low is not None and low >= 1 else "rise"
        shape = with_bounds(row, subject.request)
        return f"{it} has the shape (beta) {shape}, within bounds that do not let its failure rate {trend}."
    # One bound can show only one of the two trends.
    unshown = {"lower": "is not shown to wear out", "upper": "is not shown to fail less often as it ages"}
    conclusion = unshown.get(subject.request.side, "shows no clear trend in its failure rate")
    if row["lower"] > 1:
        conclusion = "wears out"
    elif row["upper"] < 1:
        conclusion = "fails less often as it ages, as with early defects"
    return f"{it} {conclusion}: its shape (beta) is {with_bounds(row, subject.request)}."


def _by_curve(subject: Subject, name: str, it: str) -> str:
    """No one parameter tells, so this describes the fitted failure rate over the ages of interest."""
    ages = subject.reach * np.linspace(0.02, 1, 50)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are of bounds, which are not used
        rates = subject.fit.hazard(ages, name, at=subject.at)["estimate"].to_numpy()
    if not np.isfinite(rates).all() or not rates.any():
        return ""
    its, end = "Its" if it == "It" else f"{it}'s", subject.age(float(f"{subject.reach:.3g}"))
    if rates.max() < 1.2 * rates.min():
        return f"{its} fitted failure rate is nearly constant up to {end}."
    peak, trough, slack = int(rates.argmax()), int(rates.argmin()), 0.1 * np.ptp(rates)

    def rises(values: np.ndarray) -> bool:
        return bool((np.maximum.accumulate(values) - values).max() <= slack)

    if rises(rates):
        if rates[len(rates) // 2] > 0.9 * rates.max():
            return f"{its} fitted failure rate rises at first, and then levels off."
        return f"{its} fitted failure rate rises, as in wear-out, at least up to {end}."
    if rises(-rates):
        return f"{its} fitted failure rate falls with age, as with early defects."
    for turn, sign, words in ((peak, 1, ("rises", "falls")), (trough, -1, ("falls", "rises"))):
        if rises(sign * rates[: turn + 1]) and rises(-sign * rates[turn:]):
            age = subject.age(float(f"{ages[turn]:.2g}"))
            return f"{its} fitted failure rate {words[0]} until about {age}, and then {words[1]}."
    return f"{its} fitted failure rate rises and falls more than once."


def _populations(subject: Subject, name: str) -> str:
    life = subject.fit.model.lifetimes[name]
    if isinstance(life, Defective):
        share = with_bounds(subject.parameters.loc[f"{name}.fraction"], subject.request, write=percent)
        return f"The share of units that ever fail in this way is {share}."
    if isinstance(life, Mixed):
        share = with_bounds(subject.parameters.loc[f"{name}.share1"], subject.request, write=percent)
        return f"The share of units in its first population is {share}."
    return ""


def shortest_life(subject: Subject) -> Iterator[str]:
    """Under other conditions, the mode that matters most need not be the one that was seen most."""
    if subject.at and len(subject.names) > 1:
        rows = {name: row for name, row in subject.b10_by_part.items() if math.isfinite(row["estimate"])}
        if ranked := sorted(rows, key=lambda name: rows[name]["estimate"]):
            first, *others = ranked[:MOST_NAMED]
            rest = listed(f"{rounded(rows[name]['estimate'])} for {quoted(name)}" for name in others)
            yield (
                f"At {in_words(subject.at)}, {quoted(first)} has the shortest estimated B10 life, "
                f"{subject.life(rows[first])}{f', against {rest}' * bool(others)}."
            )


def dependence(subject: Subject) -> Iterator[str]:
    if not subject.estimates.coordinates.has_frailty or subject.estimates.solution.role[-1] == Role.FIXED:
        return
    if rests_on_families(subject.estimates):
        return  # the warning says why there is no finding
    said = f"The variance of the frailty is {with_bounds(subject.parameters.loc[FRAILTY], subject.request)}"
    said += ", where 0 means that the components are independent."
    with suppress(DataError):
        if isinstance(subject.fit, Fit):
            p_value = subject.fit.independence_test().p_value
            verdict = "They tend to fail together" if p_value < 0.05 else "The data are in line with independence"
            if p_value < 0.05 and frailty_doubts(subject.estimates):
                verdict = "Either they tend to fail together, or their families are wrong"
            said += f" {verdict} (p = {p_value:.2g})."
    yield said


def failures_on_arrival(subject: Subject) -> Iterator[str]:
    for name in dead_on_arrival(subject.fit.model)[:MOST_NAMED]:
        share = with_bounds(subject.parameters.loc[f"{name}.dead_on_arrival"], subject.request, write=percent)
        whose = quoted(name) if subject.names[1:] else "the systems"
        yield f"The share of {whose} that is dead on arrival is {share}."


FINDINGS: tuple[Callable[[Subject], Iterator[str]], ...] = (
    conditions,
    system_life,
    life_without_the_unsettled,
    modes,
    failures_on_arrival,
    dependence,
    shortest_life,
    effects,
    acceleration,
)
