"""jaxmask fit"""

import warnings
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import DataError, FitWarning, quoted, warn
from .._files import write_atomically
from ..diagnostics import Test
from ..estimation import estimates_of, problems, shares
from ..fitting import Differences, Fit, Fits, baseline_of, fit, fit_many, page_of, summarise, summarise_maxima
from ..intervals import Request, errors_for, usual_method
from ..report import compiling_ahead, picture, plot_groups
from ..solver import Status
from ._intervals import AsJson, Level, MethodWord, Replicates, Seed, Side, request_from
from ._modelling import (
    Bound,
    Covariate,
    Dist,
    Fix,
    Forecast,
    Frailty,
    Mask,
    Reference,
    Report,
    Save,
    ShapeCovariate,
    System,
    TestFit,
    Tie,
    check_outputs,
    check_report,
    described,
    write_page,
)
from ._options import At, pairs
from ._output import check_paths, picture_format, print_json
from ._reading import DataFile, reads_data

NOT_CONVERGED = 3


@reads_data
def fit_command(
    data: DataFile,
    system: System = None,
    dist: Dist = None,
    fix: Fix = None,
    tie: Tie = None,
    bound: Bound = None,
    covariate: Covariate = None,
    shape_covariate: ShapeCovariate = None,
    frailty: Frailty = False,
    reference: Reference = None,
    mask: Mask = None,
    em: Annotated[bool, typer.Option("--em", help="Fit exponential components by EM.")] = False,
    reduced_bias: Annotated[
        bool, typer.Option("--reduced-bias", help="Remove the leading term of the estimates' bias.")
    ] = False,
    maxima: Annotated[bool, typer.Option("--maxima", help="Also list every distinct maximum.")] = False,
    level: Level = 0.95,
    method: MethodWord = None,
    side: Side = "both",
    replicates: Replicates = 2000,
    seed: Seed = 0,
    as_json: AsJson = False,
    save: Save = None,
    report: Report = None,
    forecast: Forecast = None,
    test_fit: TestFit = False,
    at: At = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit each group of this column apart, and compare them.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="GROUP", help="For --by: the group that the others are held against.")
    ] = None,
    quantile: Annotated[
        list[float] | None,
        typer.Option(metavar="SHARE", help="For --by: compare ages at this share failed; by default 0.1 and 0.5."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="For --by: draw all groups in one picture.")] = None,
) -> None:
    """Fit a lifetime distribution to each component, by maximum likelihood.

    \b
    DATA has a row for each system. Only time is always needed:
      time,status,upper,causes,count
      120,exact,,pump,         failed at 120, of the pump
      340,exact,,pump|valve,   failed at 340, of one of the two
      200,interval,300,,       failed between 200 and 300, cause unknown
      100,left,,valve,         failed by 100
      500,right,,,12           12 systems still working at 500
    Further columns: known_failed, known_working, entry, right_truncation,
    system, resolved.

    \b
    Examples:
      jaxmask fit failures.csv
      jaxmask fit failures.csv --system "series(A, parallel(B, C))"
      jaxmask fit failures.csv --dist lognormal --dist A=exponential
      jaxmask fit failures.csv --fix A.shape=1 --tie B.shape=C.shape
      jaxmask fit failures.csv --bound A.shape=1: --maxima
      jaxmask fit failures.csv --level 0.9 --json
      jaxmask fit failures.csv --report report.html --save fit.json
      jaxmask fit failures.csv --by supplier --plot suppliers.png

    Unless --method is given, intervals are Wald's, and with --report those of the profile likelihood.
    With --column weight=NAME or --column cluster=NAME they are robust.

    Exit code 0: converged. 2: bad input. 3: any other status.
    """
    request = request_from(level, method or ("profile" if report else "wald"), side, replicates, seed)
    if em and reduced_bias:
        raise DataError("--em and --reduced-bias are different estimators. Keep one.")
    if by is None:
        _refuse({"--baseline": baseline, "--quantile": quantile, "--plot": plot}, "is for groups. Give --by COLUMN.")
        check_outputs(data, save, report, forecast is not None or test_fit or bool(at))
    else:
        for_one = {"--save": save, "--forecast": forecast, "--test-fit": test_fit or None, "--maxima": maxima or None}
        _refuse(for_one, "is for one fit, and --by makes several. Put the group's rows in a file of their own.")
        check_paths({"DATA": data.path}, {"--report": report, "--plot": plot})
        data = data._replace(covariates=(*data.covariates, by))  # so that its column is taken for nothing else
    kind, lives = plot and picture_format(plot), shares(quantile or [0.1, 0.5]).tolist()
    with warnings.catch_warnings():
        # The table holds a fit's warnings; JSON does not.
        warnings.simplefilter("always" if as_json else "ignore", FitWarning)
        table = data.read(tells=as_json)
        model, options = described(
            table, system, dist, covariate, reference, fix, tie, mask, bound, shape_covariate, frailty
        )
        check_report(model, table, options["masking"], forecast, at)
        options["method"] = "em" if em else "reduced_bias" if reduced_bias else "newton"
        if baseline is not None:
            baseline_of(table.groups(str(by))[1], baseline)  # for its errors, before the wait
        with compiling_ahead(model, table, options["masking"]) if report else nullcontext():
            result = fit(model, table, **options) if by is None else fit_many(model, table, by=by, **options)
    request = request._replace(method=request.method if method else usual_method(table, str(request.method)))
    if isinstance(result, Fits):
        differences = Differences.of(result, lives, baseline, pairs("--at", at), request)
        _print_groups(result, differences, request, as_json)
        if plot:
            how = {"at": differences.at, "level": request.level, "method": differences.request.method}
            write_atomically(plot, picture(partial(plot_groups, result, **how), str(kind)))
        if report:
            write_page(result, report, request, None, False, at, differences)
        raise typer.Exit(0 if all(result.status == Status.CONVERGED) else NOT_CONVERGED)
    if save:
        result.save(save)
    independence = _independence(result)
    if as_json:
        test = independence and {
            "independence": {name: getattr(independence, name) for name in ("statistic", "p_value")}
        }
        print_json(
            _as_json(result, request)
            | (test or {})
            | ({"maxima": list(map(_in_brief, result.maxima))} if maxima else {})
        )
    else:
        result.intervals(request.level, request.method, side=request.side)  # for its warnings
        print(summarise(estimates_of(result), request).text())
        if independence:
            print(f"\n{independence}")
        if maxima:
            print(f"\n{summarise_maxima(list(map(estimates_of, result.maxima)))}")
    if report:
        write_page(result, report, request, forecast, test_fit, at)
    if result.status != Status.CONVERGED:
        raise typer.Exit(NOT_CONVERGED)


def _independence(result: Fit) -> Test | None:
    """None without a frailty, and where the fit itself says why there can be no test."""
    with suppress(DataError):
        return result.independence_test()
    return None


def _refuse(options: dict[str, Any], why: str) -> None:
    for name in (name for name, value in options.items() if value is not None):
        raise DataError(f"{name} {why}")


def _print_groups(fits: Fits, differences: Differences, request: Request, as_json: bool) -> None:
    if not as_json:
        print(f"{page_of(fits, request).text()}\n\n{differences.text()}")
        return
    groups = {}
    for label, own in zip(fits.groups, fits, strict=True):
        if own.status != Status.CONVERGED:
            warn(f"{fits.groups.name} {quoted(label)} is {own.status}: {' '.join(problems(estimates_of(own)))}")
        groups[str(label)] = _as_json(own, request)
    print_json({"groups": groups} | differences.as_json())


def _in_brief(maximum: Fit) -> dict[str, Any]:
    estimates = estimates_of(maximum)
    values = estimates.by_name(estimates.point_estimates())
    return {"status": maximum.status.value, "loglik": maximum.loglik, "estimates": values}


def _as_json(result: Fit, request: Request) -> dict[str, Any]:
    table = result.intervals(request.level, request.method, side=request.side)
    table.insert(1, "std_error", errors_for(estimates_of(result), request))
    found = {
        "status": result.status.value,
        "loglik": estimates_of(result).maximum(),
        "parameters": table.to_dict("index"),
    }
    return found | {"unused_columns": estimates_of(result).sample.table.unused()}
