"""Every distinct maximum that many starts lead to. It is a search of its own, so a plain fit pays nothing for it."""

import numpy as np

from .._arrays import take
from .._errors import warn
from ..execution import local_maxima
from ..likelihood import batches, split
from ..solver import Role, Solution
from ._estimates import Estimates, maximum
from ._maximum_likelihood import at_own_weights

_SAME = 1e-5  # in log-likelihood: such maxima are one, if perhaps with other labels or elsewhere on a ridge


def maxima(fit: Estimates) -> list[Estimates]:
    """The highest first. The fit itself is among them, if it is at a maximum."""
    terms = split(fit.model, fit.table.with_unit_weights())
    (batch,) = batches(terms)
    found = [fit.solution] if np.isfinite(fit.maximum()) else []
    for each in local_maxima(fit.coordinates, terms.system, batch.blocks):
        solution = take(at_own_weights(each, fit.table, None), 0)
        tolerance = _SAME * fit.table.mean_weight()[0] + 1e-11 * abs(solution.loglik)
        if _is_maximum(solution, fit) and all(abs(solution.loglik - own.loglik) > tolerance for own in found):
            found.append(solution)
    found.sort(key=lambda own: -own.loglik)
    if found and found[0] is not fit.solution and fit.solution.rival < fit.solution.loglik < found[0].loglik:
        warn(f"A wider search found a maximum {found[0].loglik - fit.solution.loglik:.3g} higher: use maxima[0].")
    sample = fit.sample._replace(correction=None, paths=None)

    def with_rival(solution: Solution) -> Estimates:
        rival = max((own.loglik for own in found if own is not solution), default=np.array(-np.inf))
        solution = solution._replace(rival=rival, seen_unbounded=fit.solution.seen_unbounded)
        return Estimates(fit.model, fit.coordinates, solution, sample)

    return [fit if own is fit.solution else with_rival(own) for own in found]


def _is_maximum(solution: Solution, fit: Estimates) -> bool:
    """Where two parts coincide or one fades away a run can come to rest too, with fewer estimates than the fit has."""
    is_lost = (solution.role > Role.AT_ZERO) & (fit.solution.role <= Role.AT_ZERO)
    return bool(np.isfinite(maximum(solution))) and not is_lost.any()
