"""How far the data, and not just the families, speak of a frailty."""

from ..kernels import ABSENT, DOWN_BEFORE, UP
from ..likelihood import encode
from ..structure import DOWN
from ._estimates import Estimates

_WAY_OUT = "Fix frailty.variance at a few values to see how much it matters"


def rests_on_families(fit: Estimates) -> bool:
    """Whether a frailty's variance is estimated from first failures alone."""
    if not fit.coordinates.estimates_frailty:
        return False
    system, said = encode(fit.model, fit.table)
    return system.is_series and len(system.structures) == 1 and not (said.outcome == DOWN).any()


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
    system, said = encode(fit.model, fit.table)
    has_states = ((said.codes & (UP | DOWN_BEFORE) != UP | DOWN_BEFORE) & (said.codes & ABSENT == 0)).any()
    if fit.coordinates.estimates_frailty and not system.is_series and not has_states:
        found.append(
            "No row gives the state of a component other than the cause, so frailty.variance rests mainly on the "
            f"families: another family can pass for dependence. {_WAY_OUT}, or add known_failed and known_working."
        )
    return found + (frailty_problems(fit) if fit.draws is not None else [])
