"""Compiling for the back end, and sharing work among its devices."""

import itertools
import queue
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import jax

from .._threads import Result, cores, in_parallel, is_worker


@cache
def compiled(function: Callable[..., Any], *static: int) -> Callable[..., Any]:
    return jax.jit(function, static_argnums=static, compiler_options=_compiler_options())


@cache
def _compiler_options() -> dict[str, Any]:
    """Wide vectors; and no loop or library call is split over cores, which are busy with work of their own."""
    if jax.default_backend() != "cpu":
        return {}
    options = {
        "xla_cpu_prefer_vector_width": 512,
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
        "xla_cpu_experimental_ynn_fusion_type": "",
    }
    try:
        jax.jit(lambda x: x, compiler_options=options).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:  # not every version has these options
        return {}
    return options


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
