"""The options that say what kind of interval is wanted."""

from typing import Annotated

import typer

from .._limits import check_memory
from ..estimation import check_word
from ..intervals import Bootstrap, Request

_BOOTSTRAPS = {
    "bootstrap": (False, "percentile"),
    "bca": (False, "bca"),
    "parametric": (True, "percentile"),
    "parametric-bca": (True, "bca"),
}
_LEAST_BYTES_OF_A_REPLICATE = 144  # with one parameter; the bootstrap checks again, with the model at hand
_METHODS = ("wald", "profile", *_BOOTSTRAPS)

Level = Annotated[float, typer.Option(metavar="SHARE", help="The level of the intervals.")]
MethodWord = Annotated[
    str | None, typer.Option("--method", metavar="NAME", help=f"The kind of interval: {', '.join(_METHODS)}.")
]
Side = Annotated[str, typer.Option(metavar="both|lower|upper", help="Both bounds, or a one-sided one.")]
Replicates = Annotated[int, typer.Option(metavar="N", help="The number of bootstrap replicates.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def request_from(level: float, method: str, side: str, replicates: int, seed: int) -> Request:
    check_word("--method", method := method.lower(), _METHODS)
    parametric, interval = _BOOTSTRAPS.get(method, _BOOTSTRAPS["bootstrap"])
    bootstrap = Bootstrap(replicates, parametric=parametric, interval=interval, seed=seed)
    check_memory("--replicates", replicates, _LEAST_BYTES_OF_A_REPLICATE)
    return Request.checked(level, bootstrap if method in _BOOTSTRAPS else method, side)
