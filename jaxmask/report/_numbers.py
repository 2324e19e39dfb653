"""Numbers with no more digits than the data can support, for sentences, legends and tables."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..intervals import Request

Writer = Callable[[float, float], str]  # from a value and the width of its interval
_NEARLY_SURE = 1e-6


def rounded(value: float, width: float = math.inf) -> str:
    """Three digits, and more where the bounds would otherwise look alike."""
    digits = 3 if not 0 < width < abs(value) < math.inf else max(3, 2 + math.floor(math.log10(abs(value) / width)))
    value = float(f"{value:.{(digits := min(digits, 15))}g}")
    if not 1e-4 <= abs(value) < 1e10:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def rounded_down(value: float) -> str:
    """Three digits of a positive lower bound, which then claims no more than was shown."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return rounded(math.floor(value / step * (1 + 1e-6)) * step)


def exactly(value: float) -> str:
    """For what was given or counted, and not estimated."""
    return f"{value:,.7g}" if abs(value) < 1e7 else f"{value:,.0f}"


def percent(share: float, width: float = math.inf) -> str:
    """With two digits of what it lacks of 0 or of 100%, as that is what matters in a reliability."""
    rest = min(share, 1 - share)
    if rest < _NEARLY_SURE:
        return "over 99.9999%" if share > 0.5 else "under 0.0001%" if share else "0%"
    finest = min(rest, width) if width > _NEARLY_SURE else rest
    return f"{share:.{max(1, -1 - math.floor(math.log10(finest)))}%}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * (round(number) != 1)}"


def round_up(value: float) -> float:
    """To a number at which an axis can end."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if step * power >= value * (1 - 1e-9))


def written(row: Mapping[str, Any] | Any, request: Request, write: Writer = rounded) -> list[str]:
    """The estimate and its bounds. Each is empty if it does not exist, or was not asked for."""
    values = [float(row[name]) for name in ("estimate", "lower", "upper")]
    width = values[2] - values[1] if np.isfinite(values[1:]).all() else math.inf
    exists = [math.isfinite(value) for value in values]
    exists[2] &= values[0] != math.inf  # below an infinite estimate, it is only where a search stopped
    for i, end in enumerate(("lower", "upper"), 1):
        exists[i] &= request.side in (end, "both") and not (row.get(f"{end}_open") and values[i] in (0, 1))
    return [write(value, width) if is_there else "" for value, is_there in zip(values, exists, strict=True)]


def with_bounds(row: Mapping[str, Any] | Any, request: Request, unit: str = "", write: Writer = rounded) -> str:
    """Such as `52.9 miles (95% interval 22.7 to 95.9)`."""
    level, (estimate, lower, upper) = f"{100 * request.level:.10g}%", written(row, request, write)
    estimate = f"{estimate} {unit}".strip() if estimate else "infinite" if row["estimate"] == math.inf else "unknown"
    if lower and upper:
        return f"{estimate} ({level} interval {lower} to {upper})"
    if lower or upper:
        return f"{estimate} ({f'at least {lower}' if lower else f'at most {upper}'}, with {level} confidence)"
    return f"{estimate} (with no bounds)"
