"""From runs in single precision to the starts of exact ones. Only a run that may lead somewhere new goes on."""

import numpy as np

from .._arrays import Numbers, namespace
from ._newton import REDUNDANT, RUNNING, STUCK, Progress, Run

_FAR_BELOW = 4.0  # in log-likelihood: such a maximum is neither the best nor a rival worth a remark


def screened(warm: Run, start: Progress, sets: Numbers, best: Run, most: int, is_biased: bool) -> Progress:
    """`best` is each run's best exact run so far. The runs of one set, `most` at most, lie next to each other.

    The likelihood of the warm runs `is_biased` if it took integrals by a short rule. Then only a regular maximum is
    taken as a start, and no value is held against an exact one.
    """
    xp = namespace(warm)
    is_usable = warm.is_regular if is_biased else xp.isfinite(warm.point.value)
    x = warm.progress.x + xp.where(warm.is_regular[:, None], warm.point.step, 0.0)
    value = xp.where(warm.is_finished & is_usable, warm.point.value, -np.inf)

    # [other, run]: the runs of the same set, and beyond them its last one again.
    first, end = xp.searchsorted(sets, sets), xp.searchsorted(sets, sets, side="right")
    others = xp.minimum(first + np.arange(most)[:, None], end - 1)
    top = value[others].max(0)
    if not is_biased:
        top = xp.maximum(top, xp.where(best.is_finished, best.point.value, -np.inf))
    is_low = xp.isfinite(value) & (value < top - _FAR_BELOW)
    is_dropped = is_low | _repeats_an_earlier(warm, value, others)

    state = xp.where(warm.progress.state == REDUNDANT, REDUNDANT, xp.where(is_dropped, STUCK, RUNNING))
    return Progress.at(xp.where(is_usable[:, None], x, start.x), known=start.known)._replace(state=state)


def _repeats_an_earlier(warm: Run, value: Numbers, others: Numbers) -> Numbers:
    """Of the earlier runs that reached the same value, the first is within a fraction of a standard error."""
    xp, x = namespace(warm), warm.progress.x
    runs = xp.arange(len(value))
    is_level = (abs(value[others] - value) < 1e-3 + 1e-6 * abs(value)) & (others < runs)
    twin = others[is_level.argmax(0), runs]
    curvature = abs(warm.point.information.diagonal(0, -2, -1))
    squared_distance = (x[twin] - x) ** 2 * xp.maximum(curvature[twin], curvature)
    # A coordinate that is near its edge in both has no effect, however far apart they are.
    has_effect = xp.maximum(curvature[twin], curvature) > 1e-3
    return is_level.any(0) & ((squared_distance * has_effect).max(-1) < 0.1)
