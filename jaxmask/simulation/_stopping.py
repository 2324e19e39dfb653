"""When failures are found, and when a test withdraws its survivors or stops. It runs in NumPy and in JAX.

The systems of one test are on the last axis of each array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import lax

from .._arrays import Numbers, namespace
from ._observation import Observation, has_readouts


def readouts_around(observation: Observation, life: Numbers) -> tuple[Numbers, Numbers]:
    """The last inspection before each failure, and the age at which it is found: inf for the end of observation."""
    xp = namespace(life)
    if (period := observation.inspect_every) is not None:
        periods = xp.floor(life / period)
        return periods * period, (periods + 1) * period
    if has_readouts(observation):
        ages = xp.concatenate([xp.zeros(1), observation.inspect_at, xp.full(1, np.inf)])
        passed = xp.searchsorted(observation.inspect_at, life)
        return ages[passed], ages[passed + 1]
    return xp.zeros_like(life), life if observation.inspect_at is None else xp.full_like(life, np.inf)


def ends_of_test(
    observation: Observation, life: Numbers, found: Numbers, end: Numbers, is_own: Numbers, lots: Callable[[], Numbers]
) -> Numbers:
    """Each system's `end` after withdrawals and stops. `lots` draws the numbers that decide who is withdrawn first."""
    xp = namespace(life)
    if observation.withdraw is not None or observation.withdraw_at is not None:
        queue = xp.argsort(lots(), -1)
        withdrawing = _at_ages if observation.withdraw is None else _at_failures
        in_queue = withdrawing(observation, *(xp.take_along_axis(own, queue, -1) for own in (life, end, is_own)))
        end = xp.take_along_axis(in_queue, xp.argsort(queue, -1), -1)
    if observation.stop_after is None and observation.least_failures is None:
        return end
    finds = xp.sort(xp.where(is_own & (life <= end), xp.minimum(found, end), np.inf), -1)

    def age_of_find(number: Numbers) -> Numbers:
        return xp.where(number > life.shape[-1], np.inf, finds[..., xp.minimum(number, life.shape[-1]) - 1, None])

    # The unified hybrid scheme: max(least failures, min(stop time, max(least time, stop after))).
    stop = np.inf if observation.stop_after is None else age_of_find(observation.stop_after)
    if observation.least_time is not None:
        stop = xp.maximum(stop, observation.least_time)
    if observation.least_failures is not None:
        stop = xp.maximum(xp.minimum(stop, observation.stop_time), age_of_find(observation.least_failures))
    return xp.minimum(end, stop)


def _at_failures(observation: Observation, life: Numbers, end: Numbers, is_own: Numbers) -> Numbers:
    """Progressive type II censoring, and with `withdraw_until` its adaptive form."""
    xp, stages = namespace(life), len(observation.withdraw)
    until = np.inf if observation.withdraw_until is None else observation.withdraw_until

    def at_next_failure(state: tuple[Numbers, ...], stage: tuple[Numbers, Numbers]) -> tuple[Numbers, ...]:
        (end, previous, put_off), (planned, is_last) = state, stage
        age = xp.where(is_own & (life <= end) & (life > previous), life, np.inf).min(-1, keepdims=True)
        due = planned + put_off
        now = xp.where((age > until) & ~is_last, 0, due)
        return _withdrawn(end, is_own & (life > age) & (end > age), now, age), age, due - now

    first = end, xp.zeros_like(end[..., :1]), xp.zeros_like(end[..., :1], int)
    return _through(at_next_failure, first, (observation.withdraw, np.arange(stages) == stages - 1))[0]


def _at_ages(observation: Observation, life: Numbers, end: Numbers, is_own: Numbers) -> Numbers:
    """Progressive type I censoring."""
    xp = namespace(life)

    def at_next_age(end: Numbers, stage: tuple[Numbers, Numbers]) -> Numbers:
        age, amount = stage
        is_running = is_own & (life > age) & (end > age)
        share = xp.floor(amount * is_running.sum(-1, keepdims=True) + 1e-9)
        return _withdrawn(end, is_running, xp.where(amount < 1, share, amount), age)

    return _through(at_next_age, end, (observation.withdraw_at[:, 0], observation.withdraw_at[:, 1]))


def _withdrawn(end: Numbers, is_running: Numbers, count: Numbers, age: Numbers) -> Numbers:
    xp = namespace(end)
    return xp.where(is_running & (xp.cumsum(is_running, -1) <= count), age, end)


def _through(step: Callable[[Any, Any], Any], state: Any, stages: tuple[Numbers, ...]) -> Any:
    if namespace(state) is not np:
        return lax.scan(lambda state, stage: (step(state, stage), None), state, stages)[0]
    for stage in zip(*stages, strict=True):
        state = step(state, stage)
    return state
