"""How the host's own programs are compiled, and the word to a user who is waiting for that."""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax

from ._mappings import drop_programs_if_crowded

# Wide vectors; and no loop or library call is split over cores, which are busy with work of their own.
_ON_A_CPU = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
# Half the wait, for somewhat slower loops.
_FOR_SMALL_DATA = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}

_PATIENCE, _BETWEEN_NOTICES = 1.5, 60.0  # seconds
_NOTICE = "jaxmask is compiling for this model and size of data. The next such call is fast."
_thread, _making = threading.local(), threading.Lock()
_last_notice = -_BETWEEN_NOTICES


def compiled(function: Callable[..., Any], *static: int, is_small: bool = False) -> Callable[..., Any]:
    """As `jax.jit`, for calls from the host alone. Data that `is_small` spend far longer in the compiler than after."""
    with _making:  # threads that each made their own would lose what all but one of them had compiled
        return _compiled(function, static, is_small)


@cache
def _compiled(function: Callable[..., Any], static: tuple[int, ...], is_small: bool) -> Callable[..., Any]:
    @wraps(function)
    def traced(*arguments: Any) -> Any:
        _thread.timer = timer = threading.Timer(_PATIENCE, _say_so)
        timer.daemon = True
        timer.start()
        return function(*arguments)

    program = jax.jit(traced, static_argnums=static, compiler_options=_options(is_small))

    @wraps(program)
    def call(*arguments: Any) -> Any:
        try:
            return program(*arguments)
        finally:
            if timer := vars(_thread).pop("timer", None):
                timer.cancel()
                drop_programs_if_crowded()

    return call


@cache
def _options(is_small: bool) -> dict[str, Any]:
    """Not every version of XLA has them all."""
    choices = [_ON_A_CPU | _FOR_SMALL_DATA] * is_small + [_ON_A_CPU]
    for options in choices if jax.default_backend() == "cpu" else ():
        try:
            jax.jit(lambda x: x, compiler_options=options).lower(0.0).compile()
        except jax.errors.JaxRuntimeError:
            continue
        return options
    return {}


def _say_so() -> None:
    global _last_notice
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if is_watched and time.monotonic() > _last_notice + _BETWEEN_NOTICES:
        _last_notice = time.monotonic()
        print(_NOTICE, file=sys.stderr, flush=True)
