"""What fit and sample share: the options that state a model, and those that write the result."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import DataError
from .._files import write_atomically
from ..estimation import ages
from ..fitting import Answers, Differences, Fits
from ..intervals import Request
from ..lifetimes import FAMILIES
from ..likelihood import bound
from ..model import FittedMasking, Model, term_values_under
from ..report import render
from ..table import RIGHT, LifeData
from ._options import bounds_from, by_component, fixed_values, masking_from, model_from, pairs, ties
from ._output import check_paths
from ._reading import DataFile

Words = list[str] | None
System = Annotated[
    str | None,
    typer.Option(
        metavar="EXPR",
        help="The structure, from series, parallel, k_of_n, bridge, paths and cuts. "
        "Without it, the components named in the file are in series.",
    ),
]
Covariate = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME=]TERMS",
        help="Terms that stretch the life of all components, or of one, such as arrhenius(celsius) + log(volts).",
    ),
]
ShapeCovariate = Annotated[
    list[str] | None, typer.Option(metavar="[NAME=]TERMS", help="Terms that multiply the shape, or sigma.")
]
Frailty = Annotated[
    bool, typer.Option("--frailty", help="Let the components of a system depend on each other, by a gamma frailty.")
]
Dist = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME=]FAMILY",
        help=f"The family of all components, or of one; may be repeated. Weibull unless given. "
        f"One of {', '.join(family.__name__ for family in FAMILIES)}, "
        "Defective(FAMILY), DeadOnArrival(FAMILY), Mixed(FAMILY, FAMILY, ...), Piecewise or Piecewise(AGE, ...).",
    ),
]
Fix = Annotated[
    list[str] | None, typer.Option(metavar="PARAMETER=VALUE", help="Hold a parameter at a value; may be repeated.")
]
Tie = Annotated[
    list[str] | None, typer.Option(metavar="PARAMETER=PARAMETER", help="Make two or more equal; may be repeated.")
]
Bound = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PARAMETER=LOW:HIGH", help="Keep a parameter in a range; either end may be left out. May be repeated."
    ),
]
Reference = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="The conditions at which the families' values hold."),
]
Mask = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SET=P,P...|estimate",
        help="The chances that each cause in a set is reported as it. For wrong diagnoses name the causes: with "
        "A=B:0.2, a failure of B is reported as A with chance 0.2.",
    ),
]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the result, for jaxmask predict.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")]
Forecast = Annotated[
    float | None, typer.Option(metavar="TIME", help="For --report: add the failures within this much more time.")
]
TestFit = Annotated[bool, typer.Option("--test-fit", help="For --report: add a bootstrap test of fit.")]


def described(
    table: LifeData,
    system: str | None,
    dist: Words,
    covariate: Words,
    reference: Words,
    fix: Words,
    tie: Words,
    mask: Words,
    bounds: Words = None,
    shape_covariate: Words = None,
    frailty: bool = False,
) -> tuple[Model, dict[str, Any]]:
    plain = model_from(table, system, dist or [])
    terms = by_component("--covariate", covariate, plain.components)
    options = {"fixed": fixed_values(fix or []), "tied": ties(tie or []), "masking": masking_from(mask)}
    options["bounds"] = bounds_from(bounds or [])
    further: dict[str, Any] = {
        "reference": pairs("--reference", reference),
        "shape_covariates": by_component("--shape-covariate", shape_covariate, plain.components),
        "frailty": "gamma" if frailty else None,
    }
    return Model(plain.structure, plain.lifetimes, terms, **further), options


def check_outputs(
    data: DataFile, save: Path | None, report: Path | None, adds_to_report: bool, priors: Path | None = None
) -> None:
    if adds_to_report and not report:
        raise DataError("--forecast, --test-fit and --at are for a report. Give --report, or use jaxmask predict.")
    check_paths({"DATA": data.path, "--priors": priors}, {"--save": save, "--report": report})


def check_report(model: Model, table: LifeData, masking: FittedMasking, forecast: float | None, at: Words) -> None:
    """What the page would refuse only after the fit or the sampling."""
    if at:
        term_values_under(bound(model, table, masking), pairs("--at", at))
    if forecast is not None:
        check_forecast([forecast], table)


def check_forecast(horizons: list[float], table: LifeData) -> None:
    ages("--forecast", horizons, may_be_zero=False)
    if not table.tally()[RIGHT]:
        raise DataError(f"{table.source.name} has no system that still works, so there is nothing to --forecast.")


def write_page(
    result: Answers | Fits,
    path: Path,
    request: Request,
    forecast: float | None,
    test_fit: bool,
    at: Words,
    differences: Differences | None = None,
) -> None:
    command = shlex.join(["jaxmask", *sys.argv[1:]])
    write_atomically(path, render(result, request, forecast, test_fit, pairs("--at", at), command, differences))
