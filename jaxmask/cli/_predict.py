"""jaxmask predict"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from .._errors import DataError, quoted, shorten
from .._loading import load
from ..estimation import ages, shares
from ..fitting import Fit, problems_of, tabulated
from ..intervals import Bootstrap, Request
from ..model import term_values_under
from ..prediction import arrangement_of
from ..reading import read_for
from ..report import unit_of
from ..table import LifeData
from ._fit import NOT_CONVERGED
from ._forecast import Outlook
from ._intervals import AsJson, Level, MethodWord, Replicates, Seed, Side
from ._options import At, pairs
from ._output import check_paths, print_json, write_csv
from ._saved import Components, Copies, NewSystem, SavedFit, arranged, as_fit, request_for

Numbers = list[float] | None
_TITLES = {
    "parameters": "Parameters",
    "reliability": "Reliability",
    "hazard": "Failure rate",
    "quantile": "The age by which a share has failed",
    "mean_life": "Mean life",
    "replacement": "The best age for a planned replacement, and its cost for each unit of time",
    "causes": "Causes, in the order in which to inspect them",
    "importance": "Importance",
    "forecast": "Failures to expect among the systems that still work",
    "forecast_by_period": "Failures to expect in each period, from the horizon before",
    "acceleration": "Acceleration factor",
    "masking": "The chance that a cause is reported as a set",
    "sensitivity": "The estimates if one cause is masked more readily than the others, by this ratio",
    "wrong": "The estimates, were this share of one cause's failures taken for another's",
    "equivalents": "Equivalent failures and test times",
}
_GIVEN = {
    "reliability": "Reliability",
    "quantile": "The further time in which a share fails",
    "mean_life": "Mean remaining life",
}


def predict_command(
    file: SavedFit,
    reliability: Annotated[Numbers, typer.Option(metavar="AGE", help="The chance of working at this age.")] = None,
    given: Annotated[
        float,
        typer.Option(metavar="AGE", help="For --reliability, or else --quantile and --mean: it works at this age."),
    ] = 0,
    hazard: Annotated[Numbers, typer.Option(metavar="AGE", help="The failure rate at this age.")] = None,
    quantile: Annotated[Numbers, typer.Option(metavar="SHARE", help="The age by which this share fails.")] = None,
    mean: Annotated[bool, typer.Option("--mean", help="The mean life.")] = False,
    parameters: Annotated[bool, typer.Option("--parameters", help="The parameters.")] = False,
    planned_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="Of a planned replacement; gives the best age for one.")
    ] = None,
    failure_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="Of a replacement after a failure, in all.")
    ] = None,
    component: Components = None,
    causes: Annotated[
        str | None, typer.Option(metavar="AGE|FROM:TO|all", help="Which part caused a failure at this age.")
    ] = None,
    among: Annotated[str | None, typer.Option(metavar="A|B", help="For --causes: it is one of these.")] = None,
    known_failed: Annotated[str | None, typer.Option(metavar="A|B", help="For --causes: these are down.")] = None,
    known_working: Annotated[str | None, typer.Option(metavar="A|B", help="For --causes: these are up.")] = None,
    cost: Annotated[list[str] | None, typer.Option(metavar="NAME=COST", help="For --causes: to inspect it.")] = None,
    importance: Annotated[float | None, typer.Option(metavar="AGE", help="Each part's importance.")] = None,
    forecast: Annotated[Numbers, typer.Option(metavar="TIME", help="Failures within this much more.")] = None,
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="Forecast so many periods, each as long as --forecast.")
    ] = None,
    warranty: Annotated[
        float | None, typer.Option(metavar="AGE", help="For --forecast: failures after this age do not count.")
    ] = None,
    ship: Annotated[
        list[str] | None, typer.Option(metavar="TIME=COUNT", help="For --forecast: new systems, this long from now.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the forecast, as PNG, SVG or PDF.")] = None,
    row_causes: Annotated[Path | None, typer.Option(metavar="FILE", help="Write each row's causes as CSV.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Other systems for --forecast and --row-causes.")
    ] = None,
    at: At = None,
    acceleration: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="How much faster life passes here than --at.")
    ] = None,
    masking: Annotated[bool, typer.Option("--masking", help="The estimated chances of masking.")] = False,
    sensitivity: Annotated[bool, typer.Option("--sensitivity", help="The estimates, were masking uneven.")] = False,
    wrong: Annotated[
        Numbers, typer.Option(metavar="SHARE", help="The estimates, were this share of a cause misdiagnosed.")
    ] = None,
    equivalents: Annotated[bool, typer.Option("--equivalents", help="Equivalent failures and test times.")] = False,
    system: NewSystem = None,
    copy: Copies = None,
    level: Level = 0.95,
    method: MethodWord = None,
    side: Side = "both",
    replicates: Replicates = 2000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Answer questions from a saved fit or posterior. With none, it gives the B10 life and the mean life.

    \b
    Examples:
      jaxmask predict fit.json --quantile 0.1 --reliability 500 --reliability 900
      jaxmask predict fit.json --reliability 900 --given 500 --component pump
      jaxmask predict fit.json --mean --quantile 0.1 --given 500
      jaxmask predict fit.json --planned-cost 1 --failure-cost 8
      jaxmask predict fit.json --causes 200:500 --among "pump|valve"
      jaxmask predict fit.json --forecast 90 --forecast 365
      jaxmask predict fit.json --forecast 1 --periods 6 --warranty 12 --ship 1:6=300 --plot returns.png
      jaxmask predict fit.json --system "parallel(pump, spare)" --copy spare=pump

    Unless --method is given, the intervals of a fit are those of the profile likelihood.

    Exit code 0: the fit converged. 2: bad input. 3: it has any other status.
    """
    costs = [own for own in (planned_cost, failure_cost) if own is not None]
    _require(costs, costs[1:], "--planned-cost and --failure-cost need each other.")
    _require(among or known_failed or known_working or cost, causes, "those options need --causes.")
    _require(data, forecast or row_causes, "--data needs --forecast or --row-causes.")
    of_a_forecast = periods is not None or warranty is not None or ship or plot
    _require(of_a_forecast, forecast, "--periods, --warranty, --ship and --plot need --forecast.")
    of_the_fit = forecast or row_causes or parameters or masking or sensitivity or wrong or equivalents
    _require(system, not of_the_fit, "that question is not for --system.")
    _require(acceleration, at, "--acceleration needs the conditions of use, with --at.")
    if (
        not (of_the_fit or reliability or hazard or quantile or mean or costs or causes or acceleration)
        and importance is None
    ):
        quantile, mean = [0.1], True
    _require(given, reliability or quantile or mean, "--given needs --reliability, --quantile or --mean.")
    of_a_life = reliability or hazard or quantile or mean or costs
    _require(
        at, of_a_life or causes or acceleration or ship or importance is not None, "that question is not for --at."
    )
    _require(component, of_a_life, "that question is not for --component.")
    check_paths({"FIT": file, "--data": data}, {"--row-causes": row_causes, "--plot": plot})
    fit = load(file)
    request = request_for(fit, level, method, side, replicates, seed)
    subject, use = arranged(fit, system, copy), pairs("--at", at)
    how: dict[str, Any] = {"level": request.level, "method": request.method, "side": request.side}
    fleet = None if data is None else _other_systems(data, fit.model.components)

    # Intervals can take minutes, so all that can be refused is looked at first.
    for option, values in (("--reliability", reliability), ("--hazard", hazard), ("--given", [given])):
        if values:
            ages(option, values)
    for option, value in zip(("--planned-cost", "--failure-cost"), costs, strict=False):
        ages(option, value, may_be_zero=False)
    if quantile:
        shares(quantile)
    for name in component or ():
        arrangement_of(subject).part(name)
    for option, conditions in (("at", use), ("acceleration", pairs("--acceleration", acceleration))):
        if conditions:
            term_values_under(fit.model, conditions, argument=option)
    outlook = None
    if forecast:
        outlook = Outlook.checked(fit, fleet, forecast, periods, warranty, ship, use, plot)
    if sensitivity or wrong:
        as_fit(fit, "--sensitivity" if sensitivity else "--wrong")

    def for_parts(ask: Any, *numbers: Any, **others: Any) -> tuple[pd.DataFrame, Request]:
        frames = [ask(*numbers, name, **how, **others, at=use) for name in component or [None]]
        return pd.concat(
            frames, keys=component if numbers else None, names=["component"] if component and numbers else None
        ), request

    answers: dict[str, tuple[pd.DataFrame, Request | None]] = {}
    if causes:
        said: dict[str, Any] = {"known_failed": known_failed, "known_working": known_working}
        said["costs"] = pairs("--cost", cost)
        answers["causes"] = subject.inspection_order(*_ages(causes), among, **said, at=use), None
    if importance is not None:
        answers["importance"] = subject.importance(importance, at=use), None
    if equivalents:
        answers["equivalents"] = as_fit(fit, "--equivalents").equivalents(), None
    row_frame = fit.row_causes(fleet) if row_causes else None
    if masking:
        answers["masking"] = fit.masking_probabilities(**how), request
    if parameters:
        answers["parameters"] = fit.intervals(**how), request
    if reliability:
        answers["reliability"] = for_parts(subject.reliability, reliability, given=given)
    if hazard:
        answers["hazard"] = for_parts(subject.hazard, hazard)
    used = 0 if reliability else given  # beside --reliability, released commands take --given for that alone
    if quantile:
        answers["quantile"] = for_parts(subject.quantile, quantile, given=used)
    if mean:
        answers["mean_life"] = for_parts(subject.mean_life, given=used)
    verdicts: list[dict[str, Any]] = []

    def replacement_age(planned: float, failure: float, name: str | None, **others: Any) -> pd.DataFrame:
        frame = subject.replacement_age(planned, failure, name, **others)
        verdicts.append({"component": name, "pays": frame.attrs["pays"]})
        return frame

    if costs:
        answers["replacement"] = for_parts(replacement_age, *costs)
    if outlook:
        answers |= outlook.answers(request.resampling(Bootstrap(replicates, seed=seed)))
    if acceleration:
        tested = pairs("--acceleration", acceleration) or {}
        answers["acceleration"] = subject.acceleration(tested, **how, at=use or {}), request
    if sensitivity:
        answers["sensitivity"] = as_fit(fit, "--sensitivity").sensitivity(level=level), Request(level)
    if wrong:
        answers["wrong"] = as_fit(fit, "--wrong").sensitivity(level=level, wrong=wrong), Request(level)
    if row_causes and row_frame is not None:
        write_csv(row_frame.set_axis(pd.RangeIndex(1, len(row_frame) + 1, name="row")), row_causes)
    answers = {key: answers[key] for key in _TITLES if key in answers}
    status = {"status": fit.status.value} if isinstance(fit, Fit) else {}
    for problem in problems_of(fit):
        typer.echo(f"Warning: {problem}", err=True)
    if as_json:
        tables = {key: own[0].reset_index().to_dict("records") for key, own in answers.items()}
        print_json(status | tables | ({"replacement_pays": verdicts} if verdicts else {}))
    elif answers:
        titles = _TITLES | (outlook.titles() if outlook else {})
        titles |= {key: f"{title}, given that it works at {given:.10g}" for key, title in _GIVEN.items() if given}
        if given and reliability:
            ending = ", from new. For the remaining life, leave out --reliability."
            titles |= {key: _TITLES[key] + ending for key in ("quantile", "mean_life")}
        for own in verdicts:
            whom = shorten(own["component"] or "the system")
            titles["replacement"] += f"\nDoes replacing {whom} before it fails pay? {own['pays'].capitalize()}."
        with np.errstate(invalid="ignore"):  # an infinite estimate has no distance from its bound
            print("\n\n".join(f"{titles[key]}\n\n{tabulated(*own).text()}" for key, own in answers.items()))
        if unit := unit_of(fit):
            print(f"\nAges are in {unit}.")
    if problems_of(fit):
        raise typer.Exit(NOT_CONVERGED)


def _other_systems(path: Path, components: tuple[str, ...]) -> LifeData:
    try:
        return read_for(path, components)
    except DataError as error:
        advice = " Such options are for jaxmask convert: give --data the file that it writes." * ("(--" in str(error))
        raise DataError(f"{error}{advice}") from None


def _require(option: Any, companion: Any, problem: str) -> None:
    if option and not companion:
        raise DataError(f"{problem} See jaxmask predict --help.")


def _ages(text: str) -> tuple[float | None, float | None]:
    start, mark, end = ("", ":", "") if text.lower() == "all" else text.partition(":")
    try:
        return (float(start or 0), float(end or "inf")) if mark else (float(start), None)
    except ValueError:
        raise DataError(
            f"--causes {quoted(text)} is not an age. Write 200, or 200:500 for an interval, or all."
        ) from None
