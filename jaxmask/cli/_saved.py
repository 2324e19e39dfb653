"""What the commands that open a saved fit share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from .._errors import DataError
from ..estimation import estimates_of
from ..fitting import Answers, Fit
from ..intervals import Request, usual_method
from ..prediction import Predictions, checked_request
from ._intervals import request_from
from ._options import pairs

SavedFit = Annotated[
    Path, typer.Argument(metavar="FIT", help="A file from fit --save or sample --save.", show_default=False)
]
NewSystem = Annotated[
    str | None, typer.Option("--system", metavar="EXPR", help="Answer for the fitted components in this structure.")
]
Copies = Annotated[
    list[str] | None,
    typer.Option("--copy", metavar="NEW=FITTED", help="A further part of a fitted kind, for --system."),
]
Components = Annotated[
    list[str] | None, typer.Option("--component", metavar="NAME", help="This component in place of the system.")
]


def arranged(fit: Answers, system: str | None, copies: Sequence[str] | None) -> Predictions:
    if copies and system is None:
        raise DataError("--copy needs the new structure. Give it with --system.")
    return fit if system is None else fit.redesign(system, pairs("--copy", copies))


def as_fit(result: Answers, purpose: str) -> Fit:
    if not isinstance(result, Fit):
        raise DataError(f"{purpose} needs a file from jaxmask fit, and this is a posterior.")
    return result


def request_for(result: Answers, level: float, method: str | None, side: str, replicates: int, seed: int) -> Request:
    """Those of a fit are profile intervals, or robust ones with weights or clusters, unless a method is given."""
    usual = usual_method(estimates_of(result).table, "profile") if isinstance(result, Fit) else "wald"
    asked = request_from(level, method or usual, side, replicates, seed)
    return checked_request(result, *asked)
