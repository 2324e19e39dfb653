"""Room for more compiled code.

Each program takes about a hundred memory mappings, and Linux allows a process some 65,000. Beyond that XLA crashes.
"""

import gc
import math
import threading
from pathlib import Path

import jax

_CROWDED = 0.6  # of the room that is not known to be taken by other things
_kept = 0  # the mappings that were left when programs were last dropped


def _counts() -> tuple[int, float]:
    """Those in use, and the limit."""
    try:
        return Path("/proc/self/maps").read_bytes().count(b"\n"), int(Path("/proc/sys/vm/max_map_count").read_text())
    except OSError:
        return 0, math.inf


def drop_programs_if_crowded() -> None:
    """They are compiled again when needed. Other threads work for the main one, so only that may do it."""
    global _kept
    if threading.current_thread() is not threading.main_thread():
        return
    used, limit = _counts()
    if used > _kept + _CROWDED * (limit - _kept):
        jax.clear_caches()
        gc.collect()
        _kept = _counts()[0]
