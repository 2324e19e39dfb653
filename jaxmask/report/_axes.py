"""What all plots share: axes, a range of ages, and labels in which a user's text stays text."""

import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError, FitWarning, shorten
from ..bayes import Posterior
from ..estimation import age, estimates_of
from ..fitting import Fit
from ..model import Conditions, StressProfile
from ..prediction import Predictions, arrangement_of
from ..table import LifeData
from ._numbers import round_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # Matplotlib is imported on first use


_FURTHEST = 20  # times the last age in the data
DEGREES = {"kelvin": "K", "fahrenheit": "°F", "celsius": "°C"}
MARKERS = "os^Dvp<>hPX*"  # so that lines stay apart in black and white too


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
    subs = (1, 2, 5) if high < (200 if axis == "x" else 500) * low else (1, 3) if high < 1000 * low else (1,)
    own.set_major_locator(
        ticker.MaxNLocator(6, steps=[1, 2, 5, 10]) if high < 8 * low else ticker.LogLocator(subs=subs)
    )
    own.set_major_formatter(plain_tick if low > 5e-5 else lambda value, _: _scientific(value))
    own.set_minor_locator(ticker.NullLocator())


def plain_tick(value: float, _: Any = None) -> str:
    return f"{value:,.10g}" if 1e-4 <= abs(value) < 1e7 else f"{value:g}"


def _scientific(value: float) -> str:
    """For a whole axis of small rates, whose zeros nobody could count."""
    return np.format_float_scientific(value, 3, trim="-", exp_digits=1)


def age_axis(ax: "Axes", last: float) -> None:
    ax.set_xlim(0, last)
    ax.locator_params("x", nbins=6, steps=[1, 2, 2.5, 5, 10])
    ax.xaxis.set_major_formatter(plain_tick)


def require(thing: Any, kind: type = Predictions) -> None:
    if not isinstance(thing, kind):
        sources = {Fit: "jm.fit", Posterior: "jm.sample"}.get(kind, "jm.fit or jm.sample")
        raise DataError(f"a {type(thing).__name__} cannot be plotted in this way. Give the result of {sources}.")


def last_age(table: LifeData) -> float:
    lower, upper = table.window()
    return float(max(lower.max(), upper[np.isfinite(upper)].max(initial=0))) or 1.0


def reach_of(fit: Predictions, at: Conditions | None) -> float:
    """The last age of interest: that of the data, or somewhat past the system's B10 life if that comes later.

    Under given conditions the ages of the data mean little, so it is about the median life there.
    """
    last = last_age(estimates_of(fit).table)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the answers themselves will warn
        b10, median = fit.quantile([0.1, 0.5], at=at)["estimate"]
        if np.isnan(b10):  # the components that do have estimates still show which ages matter
            each = [fit.quantile([0.1, 0.5], name, at=at)["estimate"] for name in arrangement_of(fit).names]
            b10, median = np.fmin.reduce(each)
    if not 0 < b10 < np.inf:
        return last
    if at:
        return round_up(np.fmin(1.1 * median, 10 * b10))
    return last if b10 < last else round_up(min(1.2 * b10, _FURTHEST * last))


def ages_for(fit: Predictions, until: float | None, points: int, at: Conditions | None = None) -> np.ndarray:
    """From near 0 to `until`, and closer together early on. By default to the last in the data, or of interest `at`."""
    if until is None:
        until = reach_of(fit, at) if at else last_age(estimates_of(fit).table)
    return age("until", until, may_be_zero=False) * np.linspace(0.02, 1, points) ** 1.5


def colour(fit: Predictions, name: str | None) -> str:
    """A component has the same one in every plot."""
    return "black" if name is None else f"C{arrangement_of(fit).part(name) % 10}"


def in_words(conditions: Mapping[str, Any] | None) -> str:
    """Such as `80 °C, volts 12`."""

    def one(name: str, value: Any) -> str:
        is_temperature = name.lower() in DEGREES and not isinstance(value, StressProfile)
        number = f"{value:.10g}" if isinstance(value, float) else value
        return f"{number} {DEGREES[name.lower()]}" if is_temperature else f"{name} {number}"

    return ", ".join(one(str(name), value) for name, value in (conditions or {}).items())


def picture(draw: Callable[..., Any], kind: str, size: tuple[float, float] = (6.4, 4.4)) -> bytes:
    """`draw` takes `ax`. `kind` is "png", "svg" or "pdf"."""
    import matplotlib
    from matplotlib.figure import Figure

    # In SVG text stays text, so the reader's own fonts draw any script. TeX would evaluate a user's names.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "jaxmask", "text.usetex": False}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, content = Figure(figsize=size), io.BytesIO()
        draw(ax=(ax := figure.subplots()))
        _set_margins(ax)
        figure.savefig(content, format=kind, dpi=120, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def _set_margins(ax: "Axes") -> None:
    """From the lengths of the labels. A layout engine would draw the whole figure twice to measure them."""
    import matplotlib

    figure: Any = ax.figure
    (width, height), line = figure.get_size_inches(), matplotlib.rcParams["font.size"] / 72
    if not ax.axison:
        return
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    left = (3 + 0.64 * max(map(len, ticks), default=0)) * line
    figure.subplots_adjust(left / width, 3.8 * line / height, 1 - 2.4 * line / width, 1 - 1.4 * line / height)
