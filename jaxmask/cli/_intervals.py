"""The options that say what kind of interval is wanted."""

from dataclasses import replace
from typing import Annotated

import typer

from .._limits import check_memory
from ..estimation import check_word
from ..intervals import METHODS, SIMULATED, Bootstrap, Request

_LEAST_BYTES_OF_A_REPLICATE = 144  # with one parameter; the bootstrap checks again, with the model at hand

Level = Annotated[float, typer.Option(metavar="SHARE", help="The level of the intervals.")]
MethodWord = Annotated[
    str | None, typer.Option("--method", metavar="NAME", help=f"The kind of interval: {', '.join(METHODS)}.")
]
Side = Annotated[str, typer.Option(metavar="both|lower|upper", help="Both bounds, or a one-sided one.")]
Replicates = Annotated[int, typer.Option(metavar="N", help="The replicates of a bootstrap or a calibration.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def request_from(level: float, method: str, side: str, replicates: int, seed: int) -> Request:
    check_word("--method", method := method.lower(), METHODS)
    settings = replace(SIMULATED.get(method, Bootstrap()), replicates=replicates, seed=seed)
    check_memory("--replicates", replicates, _LEAST_BYTES_OF_A_REPLICATE)
    return Request.checked(level, settings if method in SIMULATED else method, side)
