"""How far a function of the coordinates can rise while the log-likelihood stays above a floor.

Each run maximises the function plus `weight` times the log of its slack above the floor, and then lowers the weight.
Every such maximum lies on the profile likelihood, and no run ever leaves the likelihood region.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import take
from ..execution import put
from ..solver import LIMIT, Point, side_of, within

SecondOrder = tuple[np.ndarray, np.ndarray, np.ndarray]  # value, gradient and Hessian
# From the number of a function and a place for each. It is on a scale like a log.
Measure = Callable[[np.ndarray, np.ndarray], SecondOrder]

# How a run stands. It has CROSSED the floor; or the function LEVELS off, or RUNS_OFF, with the floor not reached.
# It may also be LOST, or ON_SPIKE, where the likelihood is unbounded and the floor holds nothing back.
RUNNING, CROSSED, LEVELS, RUNS_OFF, LOST, ON_SPIKE, JOINED = range(7)
_MOST_STEPS = 400
_LONGEST_STEP = 8.0


class Ascent(NamedTuple):
    """Each array has the runs on its first axis."""

    x: np.ndarray
    point: Point
    expansion: SecondOrder
    weight: np.ndarray
    aim: np.ndarray  # the slack that the weight is meant to give
    stride: np.ndarray  # the share of the Newton step to try
    state: np.ndarray


def furthest(
    evaluate: Callable[[np.ndarray, np.ndarray], Point],
    measure: Measure,
    start: np.ndarray,
    floor: np.ndarray,
    drop: np.ndarray,
    is_free: np.ndarray,
    spikes: Callable[[np.ndarray, Point], np.ndarray],
    leader: np.ndarray,
    box: np.ndarray | None,
    ordinary: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, the place and the state at which each run ends. The functions take the runs' own numbers.

    `is_free` is by [run, coordinate], and so are the flags of `spikes`. A run's `leader` is the first with the same
    function and data. One that joins its leader's path is dropped, with a value of minus infinity. No run leaves
    the `box` of a user's bounds. `ordinary` is a value that the function is known to take, or NaN.
    """
    everyone = np.arange(len(start))
    point, expansion = evaluate(everyone, start), measure(everyone, start)
    slack, first = point.value - floor, expansion[0].copy()
    is_sound = (slack > 0) & _is_finite(expansion) & (first > -1e100)
    slope = np.where(is_sound[:, None] & is_free, expansion[1], 0.0)
    matrix = (point.information + _outer(point.gradient)) * _outer(is_free)
    spread = np.sqrt(_dot(slope, _solve(matrix, slope, np.inf)))
    spread, aim = np.minimum(spread, 1.0), np.where(slack > drop / 2, drop / 2, drop / 8)
    state = np.select([first >= LIMIT, ~is_sound, ~(spread > 1e-14)], [RUNS_OFF, LOST, CROSSED], RUNNING)
    ascent = Ascent(start.copy(), point, expansion, spread * aim / np.sqrt(2 * drop), aim, np.ones(len(start)), state)
    for _ in range(_MOST_STEPS):
        if not len(runs := np.flatnonzero(ascent.state == RUNNING)):
            break
        own = _recentred(take(ascent, runs), floor[runs], drop[runs], is_free[runs], spread[runs], box)
        # A function that itself follows the spike, such as that component's shape, does run off.
        is_aside = spikes(runs, own.point) & is_free[runs] & (np.abs(own.expansion[1]) < 0.1)
        own.state[is_aside.any(1)] = ON_SPIKE
        has_joined = (leader[runs] != runs) & _has_joined(own, take(ascent, leader[runs]))
        own.state[has_joined & (own.state == RUNNING)] = JOINED
        put(ascent, runs, own)
        if len(runs := runs[own.state == RUNNING]):
            put(ascent, runs, _stepped(evaluate, measure, runs, take(ascent, runs), floor[runs], is_free[runs], box))
    value, state = ascent.expansion[0], np.where(ascent.state == RUNNING, LOST, ascent.state)
    with np.errstate(invalid="ignore"):
        # So far out, the way on is too narrow for floating point.
        has_left = (state == LOST) & (value - np.fmax(first, ordinary) > 15) & (np.abs(ascent.x - start).max(1) > 15)
    # The weight is the slack times the slope of the profile, which takes the last step to the floor.
    value = np.where(state == CROSSED, value + ascent.weight, np.where(is_sound | (first >= LIMIT), value, -np.inf))
    value[state == JOINED] = -np.inf
    return value, ascent.x, np.select([has_left, state == JOINED], [RUNS_OFF, LOST], state)


def _has_joined(ascent: Ascent, leader: Ascent) -> np.ndarray:
    """Within a fifth of a standard error, and near in every coordinate, however flat the likelihood is along it."""
    gap = ascent.x - leader.x
    squared_distance = np.abs(_dot(gap, (ascent.point.information @ gap[..., None])[..., 0]))
    return np.isin(leader.state, (RUNNING, CROSSED)) & (squared_distance < 0.04) & (np.abs(gap).max(1) < 0.05)


def _newton(
    ascent: Ascent, floor: np.ndarray, is_free: np.ndarray, box: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The step, the gain that it promises, and how much of the function the limit on a coordinate holds back."""
    slack, weight = (ascent.point.value - floor)[:, None], ascent.weight[:, None]
    lean = ascent.point.gradient / slack
    gradient = ascent.expansion[1] / weight + lean
    is_pinned = (np.abs(ascent.x) >= LIMIT) & (ascent.x * gradient > 0)
    moves = is_free & ~is_pinned
    matrix = ascent.point.information / slack[:, None] - ascent.expansion[2] / weight[:, None] + _outer(lean)
    side = np.zeros(moves.shape) if box is None else side_of(ascent.x, *box)
    is_blocked = side * gradient > 0
    while True:  # a coordinate on a bound stays there if its slope or its step leads outward
        moves &= ~is_blocked
        step = _solve(matrix * _outer(moves), gradient * moves, (_LONGEST_STEP * ascent.stride)[:, None])
        if not (is_blocked := moves & (side * step > 0)).any():
            break
    # A function that nears a finite end as 1 / x has x times its slope left to gain. For log x that product stays at 1.
    left = np.abs(gradient - (matrix @ step[..., None])[..., 0])
    held_back = LIMIT * np.sum(weight * left, 1, where=is_free & is_pinned & (left > 1e-2))
    return step, _dot(gradient, step), held_back


def _recentred(
    ascent: Ascent, floor: np.ndarray, drop: np.ndarray, is_free: np.ndarray, spread: np.ndarray, box: np.ndarray | None
) -> Ascent:
    """Lowers the weight of each run that is at its maximum, or ends the run."""
    _, gain, held_back = _newton(ascent._replace(stride=np.ones(len(floor))), floor, is_free, box)
    slack = ascent.point.value - floor
    is_last = slack < 1e-3 * drop
    is_centred = (gain < np.where(is_last, 1e-4, 0.05)) | ((ascent.stride < 1e-6) & (gain < 1))
    findings = {
        RUNS_OFF: (ascent.expansion[0] >= LIMIT - 1) | (is_centred & is_last & (held_back > 0.5)),
        CROSSED: is_centred & is_last,
        LEVELS: is_centred & (ascent.weight < 1e-10 * spread),
        LOST: ascent.stride < 1e-9,
    }
    is_lowered = is_centred & ~is_last
    return ascent._replace(
        expansion=(ascent.expansion[0] + np.where(is_centred & is_last, held_back, 0.0), *ascent.expansion[1:]),
        weight=np.where(is_lowered, ascent.weight / 10, ascent.weight),
        aim=np.where(is_lowered, slack / 10, ascent.aim),
        stride=np.where(is_lowered, 1.0, ascent.stride),
        state=np.select(list(findings.values()), list(findings), RUNNING),
    )


def _stepped(
    evaluate: Callable[[np.ndarray, np.ndarray], Point],
    measure: Measure,
    runs: np.ndarray,
    ascent: Ascent,
    floor: np.ndarray,
    is_free: np.ndarray,
    box: np.ndarray | None,
) -> Ascent:
    step, slack = _newton(ascent, floor, is_free, box)[0], ascent.point.value - floor
    # No further than where a quadratic model of the likelihood has used most of the slack.
    fall = -_dot(ascent.point.gradient, step)
    curvature = _dot(step, (ascent.point.information @ step[..., None])[..., 0])
    used = fall + np.sqrt(fall**2 + 1.7 * slack * np.maximum(curvature, 0))
    share = ascent.stride * 1.7 * slack / np.maximum(used, 1.7 * slack)
    step = share[:, None] * step
    x = ascent.x + step if box is None else within(ascent.x.T, step.T, box[0, :, None], box[1, :, None], np).T
    x = np.clip(x, -LIMIT, LIMIT)
    point, expansion = evaluate(runs, x), measure(runs, x)
    left = point.value - floor
    with np.errstate(all="ignore"):
        gain = (expansion[0] - ascent.expansion[0]) / ascent.weight + np.log(left / slack)
    is_better = (gain > -1e-9) & (left > 0.02 * slack) & (_is_finite(expansion) | (expansion[0] == np.inf))
    # Close to the floor steps are short, so a run that is pressed against it gets more room.
    is_pressed = (left < slack) & (left < ascent.aim / 5)
    weight, stride = np.where(is_pressed, 3 * ascent.weight, ascent.weight), np.minimum(2 * ascent.stride, 1)
    moved = Ascent(x, point, expansion, weight, ascent.aim, stride, np.where(expansion[0] == np.inf, RUNS_OFF, RUNNING))
    ascent = ascent._replace(stride=ascent.stride / 3)
    put(ascent, is_better, take(moved, is_better))
    return ascent


def _solve(matrix: np.ndarray, vector: np.ndarray, longest: np.ndarray | float) -> np.ndarray:
    """With curvatures taken as positive, and the step along each direction cut to `longest`."""
    diagonal = np.abs(np.diagonal(matrix, axis1=1, axis2=2))
    size = np.maximum(diagonal, np.abs(vector) / _LONGEST_STEP)
    scale = np.where(size > 1e-12, 1 / np.sqrt(np.maximum(size, 1e-12)), 0.0)
    curvature, directions = np.linalg.eigh(np.clip(np.nan_to_num(matrix * _outer(scale)), -1e100, 1e100))
    directions = directions * scale[..., None]
    lengths = (vector[:, None] @ directions)[:, 0] / np.maximum(np.abs(curvature), 1e-11)
    most = longest / np.maximum(np.abs(directions).max(1), 1e-100)
    return (directions @ np.clip(lengths, -most, most)[..., None])[..., 0]


def _is_finite(expansion: SecondOrder) -> np.ndarray:
    return np.isfinite(expansion[0]) & np.isfinite(expansion[1]).all(1) & np.isfinite(expansion[2]).all((1, 2))


def _dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.einsum("ri,ri->r", one, other)


def _outer(vector: np.ndarray) -> np.ndarray:
    return vector[:, :, None] * vector[:, None]
