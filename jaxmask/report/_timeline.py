"""The rows of a table along their ages."""

import numpy as np

from .._errors import shorten
from ..reading import TableLike, read
from ..table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, life_data
from ._axes import Axes, age_axis, axes, label, legend
from ._units import age_label, unit_in

_MOST_ROWS, _MOST_LABELS = 200, 30
_MARKS = {
    "failed": ((EXACT,), "x", "C3"),
    "failed within the bar": ((LEFT, INTERVAL), "|", "C1"),
    "found down": ((FOUND_DOWN,), "s", "C4"),
    "still working": ((RIGHT,), ">", "C0"),
}


def plot_timeline(data: TableLike, *, ax: "Axes | None" = None) -> "Axes":
    """A line for each distinct row, from its entry to its end. Of more than 200, an even selection is shown."""
    whole, ax = life_data(read(data)), axes(ax)
    table = whole.merged()
    lower, upper = table.window()
    end = np.where(np.isfinite(upper), upper, lower)
    rows = np.argsort(end, kind="stable")[np.linspace(0, len(end) - 1, min(len(end), _MOST_ROWS)).round().astype(int)]
    lower, end, status, height = lower[rows], end[rows], table.status[rows], np.arange(len(rows))
    is_sparse = len(rows) <= _MOST_LABELS
    ax.hlines(height, table.entry[rows], lower, color="0.7", linewidth=0.8 if is_sparse else 0.4)
    marks, thickness, size = {}, 3 if is_sparse else 1, 5 if is_sparse else 3
    for caption, (statuses, marker, colour) in _MARKS.items():
        if (is_own := np.isin(status, statuses)).any():
            ax.hlines(height[is_own], lower[is_own], end[is_own], color=colour, linewidth=thickness, alpha=0.5)
            (marks[caption],) = ax.plot(end[is_own], height[is_own], marker, color=colour, markersize=size)
    for y, row in enumerate(rows if is_sparse else ()):
        causes = "|".join(sorted(np.array(table.names, object)[table.patterns.causes[table.pattern[row]]]))
        words = f"{shorten(causes, 30)} {f'({table.count[row]:,.0f} systems)' * bool(table.count[row] > 1)}"
        ax.annotate(
            words.strip(), (end[y], y), (6, 0), textcoords="offset points", va="center", size=7, parse_math=False
        )
    age_axis(ax, (1.25 if is_sparse else 1.03) * (end.max() or 1))
    ax.set_yticks([])
    legend(ax, list(marks.values()), marks, loc="lower right")
    shown = "rows" if len(rows) == len(table) else f"{len(rows)} of {len(table):,} distinct rows"
    label(ax, age_label(unit_in(whole.source.notes)), f"{shown}, by age")
    return ax
