"""A test of whether components are independent, against a shared frailty."""

from dataclasses import replace

from .._errors import DataError
from ..estimation import Estimates, frailty_doubts, refitted
from ..model import with_fields
from ._likelihood_ratio import Test, ratio_test


def independence_test(fit: Estimates) -> Test:
    coordinates = fit.coordinates
    if not coordinates.has_frailty:
        raise DataError(
            'a test of independence needs a fit with a frailty. Give the model frailty="gamma", or --frailty.'
        )
    if not coordinates.estimates_frailty or coordinates.is_bounded[:, coordinates.index[-1]].any():
        raise DataError("a test of independence needs frailty.variance free. Fit again without fixing or bounding it.")
    found = ratio_test(refitted(fit, with_fields(fit.model, frailty=())), fit)
    conclusion = "The components are dependent." if found.p_value < 0.05 else "The data are in line with independence."
    if found.p_value < 0.05 and frailty_doubts(fit):
        conclusion = "Either the components are dependent, or their families are wrong: these data hardly tell which."
    words = f"Test of independence, by the likelihood ratio: statistic {found.statistic:.4f}, p = {found.p_value:.3g}."
    return replace(found, _words=f"{words} {conclusion}")
