"""jaxmask fit"""

import warnings
from typing import Annotated, Any

import typer

from .._errors import DataError, FitWarning
from ..estimation import estimates_of
from ..fitting import Fit, fit, summarise
from ..intervals import Request, errors_for, usual_method
from ..solver import Status
from ._intervals import AsJson, Level, MethodWord, Replicates, Seed, Side, request_from
from ._modelling import (
    Covariate,
    Dist,
    Fix,
    Forecast,
    Mask,
    Reference,
    Report,
    Save,
    System,
    TestFit,
    Tie,
    check_outputs,
    check_report,
    described,
    write_page,
)
from ._options import At
from ._output import print_json
from ._reading import DataFile, reads_data

NOT_CONVERGED = 3


@reads_data
def fit_command(
    data: DataFile,
    system: System = None,
    dist: Dist = None,
    fix: Fix = None,
    tie: Tie = None,
    covariate: Covariate = None,
    reference: Reference = None,
    mask: Mask = None,
    em: Annotated[bool, typer.Option("--em", help="Fit exponential components by EM.")] = False,
    reduced_bias: Annotated[
        bool, typer.Option("--reduced-bias", help="Remove the leading term of the estimates' bias.")
    ] = False,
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
      jaxmask fit failures.csv --level 0.9 --json
      jaxmask fit failures.csv --report report.html --save fit.json

    Unless --method is given, intervals are Wald's, and with --report those of the profile likelihood.
    With --column weight=NAME or --column cluster=NAME they are robust.

    Exit code 0: converged. 2: bad input. 3: any other status.
    """
    request = request_from(level, method or ("profile" if report else "wald"), side, replicates, seed)
    if em and reduced_bias:
        raise DataError("--em and --reduced-bias are different estimators. Keep one.")
    check_outputs(data, save, report, forecast is not None or test_fit or bool(at))
    with warnings.catch_warnings():
        # The table holds a fit's warnings; JSON does not.
        warnings.simplefilter("always" if as_json else "ignore", FitWarning)
        table = data.read(tells=as_json)
        model, options = described(table, system, dist, covariate, reference, fix, tie, mask)
        check_report(model, table, options["masking"], forecast, at)
        result = fit(model, table, **options, method="em" if em else "reduced_bias" if reduced_bias else "newton")
    request = request._replace(method=request.method if method else usual_method(table, str(request.method)))
    if save:
        result.save(save)
    if as_json:
        print_json(_as_json(result, request))
    else:
        result.intervals(request.level, request.method, side=request.side)  # for its warnings
        print(summarise(estimates_of(result), request).text())
    if report:
        write_page(result, report, request, forecast, test_fit, at)
    if result.status != Status.CONVERGED:
        raise typer.Exit(NOT_CONVERGED)


def _as_json(result: Fit, request: Request) -> dict[str, Any]:
    table = result.intervals(request.level, request.method, side=request.side)
    table.insert(1, "std_error", errors_for(estimates_of(result), request))
    found = {
        "status": result.status.value,
        "loglik": estimates_of(result).maximum(),
        "parameters": table.to_dict("index"),
    }
    return found | {"unused_columns": estimates_of(result).sample.table.unused()}
