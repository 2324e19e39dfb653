"""jaxmask plot"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from .._errors import DataError
from .._files import write_atomically
from .._loading import load
from ..diagnostics import nonparametric
from ..estimation import check_word, estimates_of
from ..prediction import arrangement_of
from ..report import (
    picture,
    plot_causes,
    plot_contour,
    plot_fit,
    plot_hazard,
    plot_life_stress,
    plot_modes,
    plot_posterior,
    plot_predictive,
    plot_probability,
    plot_profile,
    plot_reliability,
    plot_sensitivity,
    plot_structure,
    plot_timeline,
)
from ._intervals import Level, MethodWord, Replicates, Seed
from ._options import At, pairs
from ._output import check_paths, picture_format
from ._saved import Components, Copies, NewSystem, SavedFit, arranged, as_fit, request_for

# The options that each kind takes.
_KINDS = {
    "fit": ("at",),
    "probability": ("paper", "at"),
    "modes": ("component", "paper", "at"),
    "reliability": ("component", "until", "system", "at", "against"),
    "hazard": ("component", "until", "system", "at", "against"),
    "causes": ("until", "system", "at"),
    "life-stress": ("component", "covariate", "at"),
    "sensitivity": ("parameter", "wrong"),
    "profile": ("parameter",),
    "posterior": ("parameter",),
    "predictive": (),
    "structure": ("system",),
    "timeline": (),
}


def plot_command(
    file: SavedFit,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(_KINDS)}.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A PNG, SVG or PDF file to write.")],
    component: Components = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For profile: one for a curve, or two for contours.")
    ] = None,
    paper: Annotated[
        str | None,
        typer.Option(
            metavar="FAMILY",
            help="For probability and modes: weibull, lognormal, loglogistic or exponential. "
            "Unless given, Weibull for probability and the fitted family's for modes.",
        ),
    ] = None,
    wrong: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SHARE",
            help="For sensitivity: were this share of a cause misdiagnosed. Repeat it, or give one to draw up to it.",
        ),
    ] = None,
    until: Annotated[float | None, typer.Option(metavar="AGE", help="The last age to draw.")] = None,
    at: At = None,
    covariate: Annotated[str | None, typer.Option(metavar="COLUMN", help="For life-stress: the stress.")] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="FIT|nonparametric", help="Also draw another saved fit, or no model's estimate."),
    ] = None,
    system: NewSystem = None,
    copy: Copies = None,
    level: Level = 0.95,
    method: MethodWord = None,
    replicates: Replicates = 2000,
    seed: Seed = 0,
) -> None:
    """Draw a plot from a saved fit or posterior.

    \b
    Examples:
      jaxmask plot fit.json modes -o modes.png
      jaxmask plot fit.json sensitivity --parameter A.shape --wrong 0.2 -o wrong.png
      jaxmask plot fit.json probability -o paper.png
      jaxmask plot fit.json profile --parameter A.shape --parameter A.scale -o region.svg
    """
    check_word("the plot", kind, tuple(_KINDS))
    given = {"component": component, "parameter": parameter, "paper": paper, "until": until, "system": system}
    given |= {"at": at, "covariate": covariate, "against": against, "wrong": wrong}
    for name in (name for name, value in given.items() if value is not None and name not in _KINDS[kind]):
        raise DataError(f"--{name} does not go with the plot {kind}. Leave it out.")
    if "parameter" in _KINDS[kind] and not 1 <= len(parameter or ()) <= 1 + (kind == "profile"):
        raise DataError(f"the plot {kind} needs one --parameter, such as A.shape{', or two' * (kind == 'profile')}.")
    if kind == "life-stress" and len(component or ()) > 1:
        raise DataError("the plot life-stress takes one --component. Draw each by itself.")
    other_file = Path(against) if against and against != "nonparametric" else None
    check_paths({"FIT": file, "--against": other_file}, {"--output": output})
    file_format = picture_format(output)
    fit: Any = load(file)
    request = request_for(fit, level, method, "both", replicates, seed)
    subject, names = arranged(fit, system, copy), parameter or []
    how: dict[str, Any] = {"level": request.level, "method": request.method, "at": pairs("--at", at)}
    other = load(other_file) if other_file else None
    if against == "nonparametric":
        other = nonparametric(fit.model.structure, estimates_of(fit).table)
    for name in component or ():
        arrangement_of(subject).part(name)
    paper = paper and paper.lower()
    drawings = {
        "fit": partial(plot_fit, fit, **how),
        "probability": partial(plot_probability, fit, paper or "weibull", **how),
        "modes": partial(plot_modes, fit, component, paper=paper, **how),
        "reliability": partial(plot_reliability, subject, component, until=until, against=other, **how),
        "hazard": partial(plot_hazard, subject, component, until=until, against=other, **how),
        "causes": partial(plot_causes, subject, until=until, at=how["at"]),
        "life-stress": partial(plot_life_stress, fit, covariate, *(component or ()), **how),
        "sensitivity": lambda ax: plot_sensitivity(_sensitivity(fit, wrong, level), *names, ax=ax),
        "profile": partial(plot_contour if names[1:] else plot_profile, fit, *names, level=level),
        "posterior": partial(plot_posterior, fit, *names),
        "predictive": partial(plot_predictive, fit, seed=seed),
        "structure": partial(plot_structure, arrangement_of(subject).structure),
        "timeline": partial(plot_timeline, estimates_of(fit).table),
    }
    write_atomically(output, picture(drawings[kind], file_format))


def _sensitivity(fit: Any, wrong: list[float] | None, level: float) -> pd.DataFrame:
    """A line needs several shares, so a single one is the last of five. It comes first, for an error to name it."""
    if not wrong:
        return as_fit(fit, "this plot").sensitivity(level=level)
    shares = wrong[0] * np.linspace(1, 0, 5) if len(wrong) == 1 else np.append(wrong, 0)
    return as_fit(fit, "this plot").sensitivity(level=level, wrong=pd.unique(shares))
