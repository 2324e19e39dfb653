"""A structure as a reliability block diagram."""

from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from .._errors import shorten
from ..model import Model
from ..structure import Structure, component, component_name, gate_of, parse, parts_needed, parts_of
from ._axes import Axes, axes

Wire = list[tuple[float, float]]
_LEAD, _LETTER = 0.4, 0.22  # in heights of a row


class _Drawing(NamedTuple):
    """It runs from (0, 0) to (width, 0), and reaches as far above that line as below."""

    width: float
    height: float
    blocks: list[tuple[float, float, float, str]]  # centre, width and text; no width for a vote
    wires: list[Wire]

    def at(self, x: float, y: float, until: float) -> "_Drawing":
        """Centred between x and `until`, with wires to both."""
        left = (x + until - self.width) / 2
        wires = [[(a + left, b + y) for a, b in wire] for wire in self.wires]
        leads = [[(x, y), (left, y)], [(left + self.width, y), (until, y)]]
        return self._replace(blocks=[(a + left, b + y, *rest) for a, b, *rest in self.blocks], wires=wires + leads)  # pyright: ignore[reportArgumentType]


def _joined(width: float, height: float, parts: list[_Drawing], wires: list[Wire]) -> _Drawing:
    blocks = [block for part in parts for block in part.blocks]
    return _Drawing(width, height, blocks, wires + [wire for part in parts for wire in part.wires])


def _drawn(structure: Structure) -> _Drawing:
    if not parts_of(structure):
        width = 0.6 + _LETTER * max(cell_len(name := shorten(component_name(structure), 24)), 2)
        return _Drawing(width + _LEAD, 1, [((width + _LEAD) / 2, 0, width, name)], [[(0, 0), (width + _LEAD, 0)]])
    parts = list(map(_drawn, parts_of(structure)))
    if gate_of(structure) == "bridge":
        return _bridge(*parts)
    if parts_needed(structure) == len(parts):
        ends = [sum(part.width for part in parts[:i]) for i in range(len(parts) + 1)]
        placed = [part.at(ends[i], 0, ends[i + 1]) for i, part in enumerate(parts)]
        return _joined(ends[-1], max(part.height for part in parts), placed, [])
    right, height = _LEAD + max(part.width for part in parts), sum(part.height for part in parts)
    rows = [height / 2 - sum(part.height for part in parts[:i]) - parts[i].height / 2 for i in range(len(parts))]
    vote = f"{parts_needed(structure)} of {len(parts)}" * (parts_needed(structure) > 1)
    width = right + _LEAD + (_LETTER * len(vote) + 0.4) * bool(vote)
    wires = [[(0, 0), (_LEAD, 0)], [(right, 0), (width, 0)], *([(x, rows[0]), (x, rows[-1])] for x in (_LEAD, right))]
    whole = _joined(width, height, [part.at(_LEAD, y, right) for part, y in zip(parts, rows, strict=True)], wires)
    return whole._replace(blocks=whole.blocks + [((right + width) / 2, 0, 0, vote)] * bool(vote))


def _bridge(a: _Drawing, b: _Drawing, c: _Drawing, d: _Drawing, e: _Drawing) -> _Drawing:
    outer = max(part.height for part in (a, b, d, e))
    y, left = (c.height + outer) / 2, _LEAD + max(a.width, b.width)
    middle = left + c.width
    right = middle + max(d.width, e.width)
    entering = [a.at(_LEAD, y, left), b.at(_LEAD, -y, middle)]
    parts = [*entering, c.at(left, 0, middle), d.at(left, y, right), e.at(middle, -y, right)]
    leads = [[(0, 0), (_LEAD, 0)], [(right, 0), (right + _LEAD, 0)]]
    crossing = [[(left, y), (left, 0)], [(middle, 0), (middle, -y)]]
    sides = [[(x, y), (x, -y)] for x in (_LEAD, right)]
    return _joined(right + _LEAD, c.height + 2 * outer, parts, leads + crossing + sides)


def plot_structure(structure: Structure | Model | str, *, ax: "Axes | None" = None) -> "Axes":
    """The system works while a path of working blocks leads from left to right. A name that repeats is one part."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Rectangle

    structure = structure.structure if isinstance(structure, Model) else structure
    drawing, ax = _drawn(parse(structure) if isinstance(structure, str) else component(structure)), axes(ax)
    inches = np.array(ax.get_window_extent().size) / ax.figure.dpi
    unit = min(inches[0] / (drawing.width + 0.4), inches[1] / drawing.height, 0.55)
    ax.add_collection(LineCollection(drawing.wires, colors="0.2", linewidths=1.2, zorder=0))
    ax.plot([0, drawing.width], [0, 0], "o", color="0.2", markersize=4)
    for x, y, width, text in drawing.blocks:
        if width:
            ax.add_patch(Rectangle((x - width / 2, y - 0.34), width, 0.68, facecolor="#deebf7", edgecolor="0.2"))
        box = None if width else {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.2"}
        ax.text(x, y, text, ha="center", va="center", fontsize=21 * unit, parse_math=False, bbox=box)
    across, up = inches / unit / 2
    ax.set(xlim=(drawing.width / 2 - across, drawing.width / 2 + across), ylim=(-up, up))
    ax.set_axis_off()
    return ax
