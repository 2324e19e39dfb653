"""The memory and processor time that this process may use: the machine's, or less in a container or a batch job."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ._errors import DataError

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def check_memory(name: str, count: int, bytes_each: float) -> None:
    """Refuses a size at once, where the system would end the process later, and without a word."""
    needed, free = count * bytes_each, free_memory()
    if needed > free:
        raise DataError(
            f"{name} cannot be {count:,}: that needs about {needed / 1e9:,.1f} GB of memory, and this process can have "
            f"{free / 1e9:,.1f} GB. Give fewer than {int(free / bytes_each):,}."
        )


def free_memory() -> float:
    """In bytes: the tightest limit, less what this process holds already."""
    import psutil

    limits, used = [psutil.virtual_memory().total], psutil.Process().memory_info()
    for folder in _control_groups("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    free = min(limits) - used.rss
    if sys.platform == "linux":  # the limits of ulimit, which other systems do not enforce
        import resource

        for kind, held in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.rss)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free = min(free, limit - held)
    return max(free, 0)


@cache
def cpu_quota() -> int | None:
    """In cores, rounded up."""
    quotas = []
    for folder in _control_groups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period] if quota > 0 and period > 0:
                quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup, of version 1 or 2, and of those above it, whose limits hold too."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, group = _CGROUPS / controller if controllers else _CGROUPS, Path(name.lstrip("/"))
                yield from (top / own for own in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """Empty where the file is absent, or says "max" for no limit."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
