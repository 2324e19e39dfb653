"""What all plots share: axes, a range of ages, and labels in which a user's text stays text."""

import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError, shorten
from ..bayes import Posterior
from ..estimation import age, estimates_of
from ..fitting import Fit
from ..prediction import Predictions, arrangement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # Matplotlib is imported on first use


def axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    return ax


def label(ax: "Axes", x: str, y: str) -> None:
    ax.set_xlabel(shorten(x), parse_math=False)
    ax.set_ylabel(shorten(y), parse_math=False)


def legend(ax: "Axes", handles: Sequence[Any], captions: Iterable[str], **options: Any) -> None:
    # Set afterwards, as Matplotlib hides a label that starts with an underscore.
    box = ax.legend(handles, ["-"] * len(handles), fontsize="small", ncols=1 + len(handles) // 13, **options)
    for text, caption in zip(box.get_texts(), captions, strict=True):
        text.set(text=shorten(caption), parse_math=False)


def plain_log_scale(ax: "Axes", axis: str) -> None:
    """With ticks such as 200, not 2 times 10 squared."""
    from matplotlib import ticker

    ax.set(**{f"{axis}scale": "log"})
    own, (low, high) = getattr(ax, f"{axis}axis"), getattr(ax, f"get_{axis}lim")()
    subs = (1, 2, 5) if high < 500 * low else (1,)
    own.set_major_locator(ticker.MaxNLocator(6) if high < 4 * low else ticker.LogLocator(subs=subs))
    own.set_major_formatter(lambda value, _: f"{value:.10g}" if 1e-5 < value < 1e7 else f"{value:g}")
    own.set_minor_formatter(ticker.NullFormatter())


def require(thing: Any, kind: type = Predictions) -> None:
    if not isinstance(thing, kind):
        sources = {Fit: "jm.fit", Posterior: "jm.sample"}.get(kind, "jm.fit or jm.sample")
        raise DataError(f"a {type(thing).__name__} cannot be plotted in this way. Give the result of {sources}.")


def ages_for(fit: Predictions, until: float | None, points: int) -> np.ndarray:
    """From near 0 to `until`, by default the greatest age in the data, and closer together early on."""
    lower, upper = estimates_of(fit).table.window()
    last = max(lower.max(), upper[np.isfinite(upper)].max(initial=0)) or 1.0
    return (last if until is None else age("until", until, may_be_zero=False)) * np.linspace(0.02, 1, points) ** 1.5


def colour(fit: Predictions, name: str | None) -> str:
    """A component has the same one in every plot."""
    return "black" if name is None else f"C{arrangement_of(fit).part(name) % 10}"


def in_words(conditions: Mapping[str, Any] | None) -> str:
    pairs = (conditions or {}).items()
    return ", ".join(f"{name} {f'{value:.10g}' if isinstance(value, float) else value}" for name, value in pairs)


def picture(draw: Callable[..., Any], kind: str, size: tuple[float, float] = (6.4, 4.4)) -> bytes:
    """`draw` takes `ax`. `kind` is "png", "svg" or "pdf"."""
    import matplotlib
    from matplotlib.figure import Figure

    # In SVG text stays text, so the reader's own fonts draw any script. TeX would evaluate a user's names.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "jaxmask", "text.usetex": False}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, content = Figure(figsize=size, layout="constrained"), io.BytesIO()
        draw(ax=figure.subplots())
        figure.savefig(content, format=kind, dpi=120, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()
