"""What a report's answers take for granted."""

from collections.abc import Iterator

from .._errors import listed
from ..estimation import estimates_of
from ..fitting import Answers
from ..lifetimes import Defective, family_label, populations_of
from ..model import covariate_terms, has_frailty, reporting_of
from ..table import EXACT
from ._carrying import first_entry
from ._charts import chart_of
from ._units import unit_of


def assumptions(fit: Answers) -> Iterator[str]:
    families = listed((f"{name} is {family_label(life)}" for name, life in fit.model.lifetimes.items()), limit=40)
    if len(fit.model.components) > 1:
        yield f"The structure is right, and so is each family: {families}. Nothing tests that beyond the ages seen."
        how = "depend on each other only through one gamma frailty" if has_frailty(fit.model) else "fail independently"
        yield f"Components {how}, are new at age 0, and are not repaired."
    else:
        (life,) = fit.model.lifetimes.values()
        yield f"The family is right: {family_label(life)}. Nothing tests that beyond the ages seen."
        yield "Systems fail independently, are new at age 0, and are not repaired."
    yield _populations(fit)
    estimates = estimates_of(fit)
    if terms := covariate_terms(estimates.model):
        effect = (
            "act on a life and its shape"
            if any(term[0].on for term in terms)
            else "stretch a life and do not change its shape,"
        )
        yield f"Covariates {effect} by the same law at all conditions, tested or not."
    reporting = reporting_of(estimates.model)
    if reporting is not None:
        how = "are the same at all ages" if reporting.is_estimated else "are as given"
        yield f"The chances of reporting each set of causes {how}, and resolving a failure does not hang on its cause."
        if reporting.outsiders:
            yield "The true cause may lie outside the reported set, but only where the masking gives that a chance."
    elif len(fit.model.components) > 1:
        yield "The chance that a set of causes is reported is the same whichever of them is the true one."
        yield "No diagnosis is wrong: the true cause is among those reported."
    if estimates.tally[EXACT] < estimates.tally.sum():
        yield "When a system is inspected or withdrawn says nothing more of when it would fail."
    if first_entry(estimates.table):
        yield "Where no system was watched from new, the fit supplies the earlier failures, for the plots too."
    if estimates.table.right_truncation is not None:
        yield "Every failure up to a limit of right truncation is recorded, and the limit says nothing of the life."
    if estimates.table.weight is not None:
        yield "The weights are known, and make the systems in the table stand for the population."
    if estimates.table.cluster is not None:
        yield "Clusters are independent of each other. The estimates describe the population of all clusters."
    if bounds := estimates.coordinates.bounds:
        yield f"The true values of {listed(bounds)} lie within the bounds that were given for them."
    if chart := chart_of(estimates.sample.table.source):
        yield f"The file is {chart.reading}. Every failure under warranty is returned."
    if estimates.draws is not None:
        yield "The priors, which are listed under the parameters, hold. Where data are few, they decide the answer."
    if not unit_of(fit):
        yield "Ages are in the unit of the data, which the file does not name."
    yield "The level of confidence holds for each interval, and for each age of a band, and not for all at once."


def _populations(fit: Answers) -> str:
    lives = fit.model.lifetimes
    mixed = [name for name, life in lives.items() if len(populations_of(life)) > 1 or isinstance(life, Defective)]
    if mixed:
        return f"Each unit of {listed(mixed)} comes at random from one of its populations, whose shares never change."
    if covariate_terms(fit.model):
        return "Apart from their covariates, all systems come from one population."
    return "All systems come from one population."
