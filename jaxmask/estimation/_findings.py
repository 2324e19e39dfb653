"""A fit's status in plain words: which parameter, why, and what the user can do."""

from collections.abc import Iterable, Sequence
from itertools import compress
from string import digits

import numpy as np

from .._errors import listed, warn
from ..lifetimes import ExponentiatedWeibull, GeneralizedGamma, threshold_parameter, unwrapped
from ..likelihood import never_seen_alone
from ..model import changing_columns, covariate_terms, dead_on_arrival, reference_of, reporting_of
from ..solver import Coordinates, Role, mixed_components, unseparated
from ..table import EXACT, RIGHT
from ._dependence import frailty_problems, frailty_remarks
from ._estimates import Estimates
from ._robust import has_true_likelihood, likelihood_caveat

_RESOLVE = " For masking, that is the true cause of some masked failures, in the column resolved."
_CALIBRATE = 'Calibrated intervals (method="calibrated", or --method calibrated) keep their level far better.'
_ROUNDED = " A population that narrows onto one age does not count. If the ages are rounded, give them as intervals."
_WITH_LIMITS = {GeneralizedGamma: "q", ExponentiatedWeibull: "power"}  # and the parameter that leads there
_NEAR = 1.92  # half the 95% point of chi-squared with one degree of freedom
_RARE = 0.01
_FEW, _VERY_FEW = 10, 4  # below so many failures the summary remarks on it, and each answer warns


def _named(fit: Estimates, *roles: Role) -> list[str]:
    return [name for name, role in zip(fit.coordinates.names, fit.solution.role, strict=True) if role in roles]


def _component_of(fit: Estimates, name: str) -> int:
    return int(fit.coordinates.component[fit.coordinates.names.index(name)])


def _free_names(fit: Estimates, component: int) -> list[str]:
    """Those of its parameters that are neither fixed nor settled by a tie."""
    lost = _named(fit, *(role for role in Role if role > Role.FIXED))
    return [name for name in lost if _component_of(fit, name) == component]


def _is_shape(name: str) -> bool:
    return name.rstrip(digits).endswith((".shape", ".sigma"))


def _thresholds(fit: Estimates) -> list[str]:
    return [
        f"{name}.{threshold_parameter(life)}" for name, life in fit.model.lifetimes.items() if threshold_parameter(life)
    ]


def _mixed(fit: Estimates) -> list[int]:
    return [own.component for own in mixed_components(fit.coordinates)]


def _verb(names: list[str], one: str, several: str) -> str:
    return f"{listed(names)} {one if len(names) == 1 else several}"


def problems(fit: Estimates) -> list[str]:
    """Why the status is not `converged`."""
    if not fit.solution.is_possible:
        return [
            "No start gave the data a likelihood above 0. Check any fixed values, and that a family of your own "
            "gives a finite, rising cumulative hazard; or give the model values to start from."
        ]
    found = [
        *_spikes(fit),
        *_runaways(fit),
        *_edges(fit),
        *_no_failures(fit),
        *_ambiguities(fit),
        *frailty_problems(fit),
    ]
    if names := _named(fit, Role.UNSETTLED):
        found.append(
            f"The search did not settle for {listed(names)}, so there is no estimate. "
            "Fix or tie a parameter, try a simpler family, or give the model values to start from."
        )
    return found


def _edges(fit: Estimates) -> list[str]:
    found, values, at_edge = [], fit.by_name(fit.solution.values), _named(fit, Role.AT_ZERO)
    on_bound = list(compress(fit.coordinates.names, fit.coordinates.is_on_bound(fit.solution.values)))
    if names := [name for name in at_edge if name in on_bound]:
        found.append(
            f"The estimate lies on a bound that you gave, at {listed(f'{name} = {values[name]:g}' for name in names)}: "
            "the data alone would go beyond it. No standard error exists there, and the others take that value as "
            "known. Profile intervals allow for it."
        )
        at_edge = [name for name in at_edge if name not in on_bound]
    for edge, bound in ((0, "an upper"), (1, "a lower")):
        if names := [name for name in at_edge if values[name] == edge]:
            is_unseen = all(fit.never_failed[_component_of(fit, name)] for name in names)
            found.append(
                f"{_verb(names, 'is', 'are')} estimated as {edge}, the edge of the range, where no standard error "
                f"exists. That does not prove a true value of {edge}: profile intervals give {bound} bound."
                + f" The other standard errors take it as known; fix it at {edge} to accept that."
                * (not is_unseen)
            )
    if names := [name for name in at_edge if name in _thresholds(fit)]:
        found.append(
            f"The data favour a negative {listed(names)}, which is not allowed, so this is the fit with no threshold. "
            "The units may have aged before their age 0, or the family may not suit lives that trail off to the left."
        )
    return found


def _no_failures(fit: Estimates) -> list[str]:
    if not len(components := np.flatnonzero(fit.never_failed)):
        return []
    names = listed(fit.model.components[j] for j in components)
    said = "No system has failed" if fit.tally[RIGHT] == fit.tally.sum() else f"No row shows a failure of {names}"
    said += '. Profile intervals (method="profile", or --method profile) give the exact bounds for no failures.'
    each = (_free_names(fit, int(j)) for j in components)
    if shapes := [name for own in each if len(own) > 1 for name in own if _is_shape(name)]:
        said += f" For bounds beyond the ages seen, fix {listed(shapes)} from what you know (Weibayes)."
    return [said]


def _spikes(fit: Estimates) -> list[str]:
    if not (spikes := _named(fit, Role.AT_SPIKE)):
        return []
    if narrowed := [name for name in spikes if _component_of(fit, name) in _mixed(fit)]:
        return [
            f"The population with {listed(narrowed)} narrows onto a few failures, where the likelihood has no limit, "
            "and no other maximum was found. Use fewer populations, or fix or tie their shapes. If the ages are "
            "rounded, give them as intervals."
        ]
    return [
        f"The likelihood grows without limit as {_verb(spikes, 'runs', 'run')} up to a failure time, and has no "
        "maximum before that. Fix it from what you know, or use a family with no threshold, such as Weibull."
    ]


def _running_off(fit: Estimates) -> tuple[list[str], list[str]]:
    """The parameters that rise, and those that fall."""
    rising, falling = _named(fit, Role.RISES), _named(fit, Role.FALLS)
    narrowing = [name for name in rising if name.endswith(".shape")] + [n for n in falling if n.endswith(".sigma")]
    # As a life narrows down to one age, its other parameters move only to stay there.
    leaders = {j: name for name in narrowing if not fit.never_failed[j := _component_of(fit, name)]}
    at_spike = {_component_of(fit, name) for name in _named(fit, Role.AT_SPIKE)}

    def leads(name: str) -> bool:
        return (j := _component_of(fit, name)) not in at_spike and leaders.get(j, name) == name

    return list(filter(leads, rising)), list(filter(leads, falling))


def _runaways(fit: Estimates) -> list[str]:
    is_logged = dict(
        zip(fit.coordinates.names, (k.ends[0] == 0 for k in fit.coordinates.parameter_ranges), strict=True)
    )
    rising, falling = _running_off(fit)
    ways = (
        (rising, "grows", "grow"),
        ([name for name in falling if is_logged[name]], "falls towards 0", "fall towards 0"),
        ([name for name in falling if not is_logged[name]], "falls", "fall"),
    )
    if not (moves := [_verb(*way) for way in ways if way[0]]):
        return []
    said = f"The likelihood keeps rising as {' and '.join(moves)}, so there is no estimate."
    components = sorted({j for name in rising + falling if not fit.never_failed[j := _component_of(fit, name)]})
    if not components:
        return [said]
    if limits := [name for j in components for name in _towards_a_limit(fit, j)]:
        return [
            f"{said} There the family tends to a limit, such as a life with a first or a last age, which these data "
            f"do not rule out. Fix {listed(limits)}, or use a family with two parameters."
        ]
    if set(components) <= set(_mixed(fit)):
        return [
            f"{said} A population may have too few distinct failures. Fix or tie the shapes, or use fewer populations. "
            "If some units do not fail at all, use Defective."
        ]
    why = "The usual cause is too few distinct failures that point to this component."
    if fit.table.right_truncation is not None:
        why = "Under right truncation the failures must thin out before the limits, or they set no upper bound on life."
    if any(0 < fit.solution.values[fit.coordinates.names.index(name)] < 1e-120 for name in falling):
        why = "Any maximum lies beyond the range of numbers, as when failures cluster very tightly."
    return [f"{said} {why} {_way_out(fit, components)}"]


def _towards_a_limit(fit: Estimates, component: int) -> list[str]:
    """The parameter of a family's form, if that has no estimate."""
    own = _WITH_LIMITS.get(type(unwrapped(fit.coordinates.lifetimes[component])))
    return [name for name in _free_names(fit, component) if name == f"{fit.model.components[component]}.{own}"]


def _way_out(fit: Estimates, components: Sequence[int]) -> str:
    """Advises only on what is still free."""
    each = [own for j in components if len(own := _free_names(fit, j)) > 1]
    if not each:
        return "Profile intervals give what bounds there are."
    shapes = [name for own in each for name in own if _is_shape(name)]
    advice = [f"Fix {listed(shapes) or listed((name for own in each for name in own), 'or')} from what you know"]
    advice += ["tie it to another component's"] * (len(fit.model.components) > 1)
    advice += ["use Exponential"] * bool(shapes)
    return ", or ".join(advice) + "."


def _ambiguities(fit: Estimates) -> list[str]:
    found, swaps = [], fit.solution.swaps
    in_doubt = list(compress(fit.coordinates.names, unseparated(fit.coordinates, fit.solution.role)))
    if components := sorted({_component_of(fit, name) for name in in_doubt}):
        found.append(
            f"The data do not tell the populations of {listed(fit.model.components[j] for j in components)} apart: "
            "two coincide, one has no share, or one adds no more to the likelihood than chance often does. "
            "Use fewer populations, or fix some of their values from what you know."
            + _ROUNDED
            * bool(fit.solution.seen_unbounded)
        )
    if names := [name for name in _named(fit, Role.ON_RIDGE) if name not in in_doubt]:
        found.append(
            f"The data fix only a combination of {listed(names)}: other values fit just as well. "
            "Fix or tie some of them, or add data that tell them apart."
            + _RESOLVE
            * any(".odds(" in name for name in names)
        )
    if names := _named(fit, Role.WITHOUT_EFFECT):
        found.append(f"The data say nothing of {listed(names)}. Fix a value, or leave the component out.")
    for group in np.unique(swaps[swaps >= 0]):
        names = [name for name, own in zip(fit.model.components, swaps, strict=True) if own == group]
        found.append(
            f"The data cannot tell the components {listed(names)} apart (a label swap): any estimate may belong to "
            "another of them. Tie their parameters, treat them as one component, or add failures of known cause."
        )
    return found


def setting_remarks(fit: Estimates) -> list[str]:
    model, table, found = fit.model, fit.table, []
    if covariate_terms(model):
        place = listed(f"{name} = {value}" for name, value in reference_of(model))
        has_shapes = any(term[0].on for term in covariate_terms(model))
        changed = "A life, or the parameter that a term is named for, is" if has_shapes else "A life is"
        found.append(
            f"{changed} multiplied by exp(coefficient times term). The families' own parameters hold "
            + (f"at {place}." if place else "where all terms are 0.")
        )
    if changing := changing_columns(model, table):
        found.append(
            f"Stress changes over a life ({listed(changing)}). By cumulative exposure, what remains of a life depends "
            "on how much is used up, and not on how."
        )
    reporting = reporting_of(model)
    if reporting is not None:
        odds = " Odds are the chance of a set over that of the cause's first set, which is usually the cause alone."
        found.append("The log-likelihood includes the chances of the reported sets." + odds * reporting.is_estimated)
        is_checked = (table.patterns.causes.sum(1) == 1) & table.patterns.true_cause.any(1)
        if reporting.is_estimated and (reporting.outsiders or is_checked.any()):
            found.append(
                "A wrong diagnosis that no resolved row shows is taken never to happen. The intervals do not allow "
                "for one, so with few resolved rows they can be far too narrow."
            )
    found += frailty_remarks(fit) + _sampling_remarks(fit)
    unseen = never_seen_alone(model, table)
    if fit.draws is None:  # those with no failures at all have a finding of their own
        unseen = [name for name in unseen if not fit.never_failed[model.components.index(name)]]
    if unseen := listed(unseen):
        found.append(
            f"No row shows for certain that {unseen} failed. Any estimate for that rests on the model alone."
            + " Wald intervals can then be far too narrow: use profile intervals." * (fit.draws is None)
        )
    return found


def _sampling_remarks(fit: Estimates) -> list[str]:
    subject = "AIC, BIC, and Wald and profile intervals" if fit.draws is None else "The posterior and its intervals"
    found = [] if has_true_likelihood(fit.table) else [likelihood_caveat(fit.table, subject)]
    if fit.table.right_truncation is not None:
        found.append(
            "Under right truncation the share that fails beyond the limits rests on the family alone."
            + " Profile intervals show whether the data bound it." * (fit.draws is None and not found)
        )
    return found


def can_calibrate(fit: Estimates) -> bool:
    """A calibration simulates tables, which it cannot do for every table and model."""
    is_plain_table = not fit.table.sampling_columns and not len(fit.table.windows.row)
    return is_plain_table and not (_mixed(fit) or fit.coordinates.has_bounds or dead_on_arrival(fit.model))


def _advice(fit: Estimates) -> str:
    return f" {_CALIBRATE}" * can_calibrate(fit)


def _few_failures(fit: Estimates, groups: Iterable[Sequence[int]], least: int) -> list[str]:
    """On each group of components that has some failures, but fewer than `least`, and something to estimate."""
    coordinates, names, counts = fit.coordinates, fit.model.components, []
    is_estimated = coordinates.is_free @ coordinates.owners & ~fit.never_failed
    for group in groups:
        own = sorted({j for j in group if is_estimated[j]})
        if own and 0 < (count := fit.failures.at_most(own)) < least:
            counts.append(f"{count:.10g} for {listed((names[j] for j in own), 'or')}")
    if not counts:
        return []
    return [
        f"With so few failures (at most {listed(counts)}) the level of an interval is only approximate, and a bound "
        f"may be wrong more often than it says.{_advice(fit)}"
    ]


def _few_known_causes(fit: Estimates) -> list[str]:
    known, coordinates = fit.failures.known(), fit.coordinates
    is_few = (coordinates.is_free @ coordinates.owners) & (known > 0) & (known < _FEW)
    if not is_few.any():
        return []
    names = listed(np.array(fit.model.components)[is_few], "or")
    return [f"Fewer than {_FEW} failures are known to be of {names}, so intervals may be too narrow.{_advice(fit)}"]


def warn_of_few_failures(fit: Estimates, groups: Iterable[Sequence[int]]) -> None:
    """For an answer that rests on the failures of each of these groups of components."""
    for said in _few_failures(fit, groups, _VERY_FEW) if fit.draws is None else ():
        warn(said)


def uncorrected(fit: Estimates) -> list[str]:
    """What a reduction of bias could not do."""
    if (correction := fit.sample.correction) is None:
        return []
    names, found = np.array(fit.coordinates.names), []
    if correction.is_uncorrected.any():
        found.append(
            f"The bias of {listed(names[correction.is_uncorrected])} is not reduced: with these data the estimate has "
            "no mean, or its bias is too large for the leading term to describe. Calibrated intervals give an estimate "
            "that is unbiased in the median."
        )
    if (is_rare := (correction.missing > _RARE) & ~correction.is_uncorrected).any():
        found.append(
            f"Up to {correction.missing[is_rare].max():.0%} of such tables would show no failure from which to "
            f"estimate {listed(names[is_rare])}, so strictly there is no mean, and the reduction is only a guide."
        )
    return found


def _reduction(fit: Estimates) -> list[str]:
    if fit.sample.correction is None:
        return []
    said = "The estimates have reduced bias. The log-likelihood, errors and intervals are those of the maximum."
    at_centre = " A scale is corrected where the covariates have their means." * bool(
        fit.coordinates.centring.is_mixed.any()
    )
    return [said + at_centre, *uncorrected(fit)]


def _bounds_in_words(coordinates: Coordinates) -> str:
    return listed(
        (
            " <= ".join(own if isinstance(own, str) else f"{own:g}" for own in (low, name, high) if own is not None)
            for name, (low, high) in coordinates.bounds.items()
        ),
        limit=len(coordinates),
    )


def remarks(fit: Estimates, is_calibrated: bool = False) -> list[str]:
    """What a reader should know even of a fit that converged."""
    solution, coordinates, found = fit.solution, fit.coordinates, _reduction(fit) + setting_remarks(fit)
    if coordinates.has_bounds:
        found.append(f"Estimates and intervals keep to the bounds {_bounds_in_words(coordinates)}.")
    if solution.rival > solution.loglik + 1e-6:
        found.append(
            f"This is a local maximum, {solution.rival - solution.loglik:.2g} lower in log-likelihood than the "
            "highest. Only Wald and robust intervals stay near it. For the others, fit with bounds that leave out "
            "the higher maxima."
        )
    if not is_calibrated:
        found += _few_failures(fit, [[j] for j in range(len(fit.model.components))], _FEW) or _few_known_causes(fit)
    if not np.isin(solution.role, (Role.ESTIMATED, Role.FIXED, Role.AT_ZERO)).all():
        return found
    thresholds = [name for name in _thresholds(fit) if name not in _named(fit, Role.FIXED)]
    if thresholds and fit.tally[EXACT]:
        found.append(
            f"This is the best interior maximum. The likelihood is unbounded where {listed(thresholds, 'or')} meets "
            "a failure time with a shape below 1. Wald intervals are unreliable here unless the shape is above 2."
        )
    elif solution.seen_unbounded and _mixed(fit):
        found.append("This is the best maximum at which no population narrows onto a few failures.")
    elif solution.seen_unbounded:
        found.append(
            "This is the best interior maximum. The likelihood is unbounded elsewhere, where a component puts all "
            "its failures at one age."
        )
    if 1e-6 < (gap := solution.loglik - solution.rival) < _NEAR:
        found.append(
            f"Another maximum is only {gap:.2g} lower in log-likelihood, so quite different values fit almost as "
            "well. The intervals do not show that. See fit.maxima or --maxima, and choose with bounds."
        )
    found += [f"{listed(names)} are tied to one value." for names in coordinates.constraints()[1]]
    return found
