"""How far the data, and not just the families, speak of a frailty."""

from ..likelihood import Sightings, systems_with_telling_states
from ._estimates import Estimates

_FEW_SYSTEMS = 10
_WAY_OUT = "Fix frailty.variance at a few values to see how much it matters"


def rests_on_families(fit: Estimates) -> bool:
    """Whether a frailty's variance is estimated from first failures alone."""
    return fit.coordinates.estimates_frailty and bool(Sightings.of_table(fit.model, fit.table).are_first_failures)


def frailty_problems(fit: Estimates) -> list[str]:
    return [
        "These data cannot show whether components are dependent: only each system's first failure is seen, and "
        "independent components with other curves explain that just as well. The estimate of frailty.variance rests on "
        f"the families alone, and so do the others. {_WAY_OUT}."
    ] * rests_on_families(fit)


def frailty_remarks(fit: Estimates) -> list[str]:
    if not fit.coordinates.has_frailty:
        return []
    found = [
        "All hazards of a system share one gamma factor of mean 1. The families' parameters hold at a factor of 1, and "
        "predictions are the mean over it."
    ]
    return found + frailty_doubts(fit) + (frailty_problems(fit) if fit.draws is not None else [])


def frailty_doubts(fit: Estimates) -> list[str]:
    """Where the data could show dependence in principle, but hardly do."""
    if not fit.coordinates.estimates_frailty:
        return []
    if rests_on_families(fit) or (count := systems_with_telling_states(fit.model, fit.table)) >= _FEW_SYSTEMS:
        return []
    who = "No row gives" if not count else f"Fewer than {_FEW_SYSTEMS} systems give"
    return [
        f"{who} a state that the cause and the structure do not imply, so frailty.variance rests mainly on the "
        f"families: another family can pass for dependence. {_WAY_OUT}, or add known_failed and known_working."
    ]
