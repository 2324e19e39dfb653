"""Sharing work among the devices of the back end."""

import itertools
import queue
from collections.abc import Callable, Iterable
from typing import Any

import jax

from .._threads import Result, cores, in_parallel, is_worker


def places() -> list[Any]:
    """A device for each job that can run at one time. A CPU device runs as many as there are cores."""
    devices = jax.local_devices()
    count = max(cores(), len(devices)) if jax.default_backend() == "cpu" else len(devices)
    return list(itertools.islice(itertools.cycle(devices), count))


def width() -> int:
    """How many jobs this thread can have run at one time."""
    return 1 if is_worker() else len(places())


def on_devices(function: Callable[[Any], Result], jobs: Iterable[Any]) -> list[Result]:
    jobs, devices = list(jobs), places()
    stays = len(jobs) == 1 or is_worker()
    return in_parallel(function if stays else on_idle_device(function, devices), jobs, len(devices))


def on_idle_device(function: Callable[[Any], Result], devices: Iterable[Any]) -> Callable[[Any], Result]:
    """The same function, for as many threads as there are devices in the list. Each call has one to itself."""
    if jax.local_device_count() == 1:  # naming the device would compile every program a second time
        return function
    idle = queue.SimpleQueue()
    for device in devices:
        idle.put(device)

    def run(job: Any) -> Result:
        device = idle.get()
        try:
            with jax.default_device(device):
                return function(job)
        finally:
            idle.put(device)

    return run
