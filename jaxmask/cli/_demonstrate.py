"""jaxmask demonstrate"""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from .._errors import DataError
from .._loading import load
from ..fitting import Fit, problems_of, tabulated
from ..prediction import demonstration
from ._fit import NOT_CONVERGED
from ._intervals import AsJson, Level, MethodWord, Replicates, Seed, Side
from ._options import At, pairs
from ._output import print_json
from ._saved import Copies, NewSystem, arranged, request_for


def demonstrate_command(
    reliability: Annotated[float, typer.Option(metavar="SHARE", help="The reliability to be shown.")],
    age: Annotated[float, typer.Option("--age", metavar="AGE", help="The age at which it must hold.")],
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FIT]", help="A file from fit --save or sample --save.", show_default=False),
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(metavar="SHARE", help="With which it is to be shown; 0.9 unless given.")
    ] = None,
    failures: Annotated[int, typer.Option(metavar="N", help="The most that may fail in a test that passes.")] = 0,
    n: Annotated[int | None, typer.Option("--n", "-n", metavar="N", help="The number of systems on test.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="TIME", help="How long each runs.")] = None,
    shape: Annotated[float | None, typer.Option(metavar="BETA", help="An assumed Weibull shape.")] = None,
    expected: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="With no FIT: the true reliability, for the chance of passing."),
    ] = None,
    component: Annotated[str | None, typer.Option(metavar="NAME", help="Test this component alone.")] = None,
    at: At = None,
    system: NewSystem = None,
    copy: Copies = None,
    level: Level = 0.95,
    method: MethodWord = None,
    side: Side = "both",
    replicates: Replicates = 2000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Plan a demonstration test: how many systems, for how long, and its chance of passing.

    \b
    Examples:
      jaxmask demonstrate --reliability 0.9 --age 1000
      jaxmask demonstrate --reliability 0.9 --age 1000 --n 8 --shape 2 --expected 0.98
      jaxmask demonstrate fit.json --reliability 0.9 --age 1000 --duration 1500 --failures 1

    Give --duration for the number of systems, --n for the duration, or both for the confidence.

    Exit code 0: the fit, if there is one, converged. 2: bad input. 3: it has any other status.
    """
    test: dict[str, Any] = {"failures": failures, "n": n, "duration": duration, "shape": shape}
    status, problems, request = {}, [], None
    if file is None:
        of_a_fit = {"component": component, "at": at, "system": system, "copy": copy, "method": method}
        of_a_fit |= {"level": level != 0.95, "side": side != "both", "replicates": replicates != 2000, "seed": seed}
        for name in (name for name, value in of_a_fit.items() if value):
            advice = "Give FIT, or leave it out." + " The test's own level is --confidence." * (name == "level")
            raise DataError(f"--{name} is for a saved fit. {advice}")
        frame = demonstration(reliability, age, confidence, **test, expected=expected)
    elif expected is not None:
        raise DataError("the fit gives the chance of passing. Leave out --expected, or FIT.")
    else:
        request = request_for(fit := load(file), level, method, side, replicates, seed)
        how: dict[str, Any] = {"level": request.level, "method": request.method, "side": request.side}
        frame = arranged(fit, system, copy).demonstration(
            reliability, age, confidence, **test, component=component, **how, at=pairs("--at", at)
        )
        status, problems = {"status": fit.status.value} if isinstance(fit, Fit) else {}, problems_of(fit)
    for problem in problems:
        typer.echo(f"Warning: {problem}", err=True)
    if as_json:
        print_json(status | {"demonstration": frame.reset_index().to_dict("records")})
    else:
        print(f"{_in_words(frame, reliability, age, failures)}\n\n{tabulated(_with_counts(frame), request).text()}")
    if problems:
        raise typer.Exit(NOT_CONVERGED)


def _in_words(frame: pd.DataFrame, reliability: float, age: float, failures: int) -> str:
    systems, duration, confidence = frame["estimate"].iloc[:3]
    level = "over 99.99" if confidence > 0.9999 else f"{100 * confidence:.4g}"
    return (
        f"Run {systems:,.0f} system{'s' * bool(systems > 1)} for {duration:,.6g} each.\n"
        f"If {f'at most {failures:,} fail' if failures else 'none fail'}{'s' * (failures < 2)}, that shows a "
        f"reliability of {reliability:.10g} at age {age:,.10g}, with {level}% confidence."
    )


def _with_counts(frame: pd.DataFrame) -> pd.DataFrame:
    """So that a number of systems prints without decimals."""
    shown = frame.astype(dict.fromkeys(ends := frame.columns.intersection(["estimate", "lower", "upper"]), object))
    for end, systems in zip(ends, frame[ends].to_numpy(float)[0], strict=True):
        shown.loc["systems", end] = int(systems) if systems.is_integer() else systems
    return shown
