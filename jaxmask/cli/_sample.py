"""jaxmask sample and jaxmask sample-components"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from .._errors import FitWarning
from ..bayes import posterior_page, sample, sample_components, sampled_model
from ..estimation import estimates_of
from ..fitting import problems_of
from ..intervals import check_level
from ..model import input_columns
from ..prediction import checked_request
from ._fit import NOT_CONVERGED
from ._intervals import AsJson, Level, Seed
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
from ._options import At, by_component
from ._output import print_json
from ._priors import read_priors
from ._reading import DataFile, reads_data

Draws = Annotated[int, typer.Option(metavar="N", help="The draws that each chain keeps.")]
ChainCount = Annotated[int, typer.Option(metavar="N", help="The number of chains.")]


@reads_data
def sample_command(
    data: DataFile,
    system: System = None,
    dist: Dist = None,
    priors: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of priors.")] = None,
    fix: Fix = None,
    tie: Tie = None,
    bound: Bound = None,
    covariate: Covariate = None,
    shape_covariate: ShapeCovariate = None,
    frailty: Frailty = False,
    reference: Reference = None,
    mask: Mask = None,
    draws: Draws = 1000,
    warmup: Annotated[int, typer.Option(metavar="N", help="The draws that each chain spends on tuning.")] = 500,
    chains: ChainCount = 4,
    acceptance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Higher takes smaller, safer steps.")
    ] = None,
    level: Level = 0.95,
    seed: Seed = 0,
    as_json: AsJson = False,
    save: Save = None,
    report: Report = None,
    forecast: Forecast = None,
    test_fit: TestFit = False,
    at: At = None,
) -> None:
    """Draw from the posterior of each component's parameters. It needs the extra bayes.

    \b
    An example of --priors. Whatever has none gets a weak default:
      "pump.shape" = {between = [2, 4], sure = 0.9}
      "pump.B10" = {distribution = "LogNormal", loc = 6, scale = 0.5}
      "valve.mean" = {edges = [800, 1000, 1500], probabilities = [0.7, 0.3]}

    Exit code 0: the chains mixed. 2: bad input. 3: they did not, or draws diverged.
    """
    check_level(level)
    check_outputs(data, save, report, forecast is not None or test_fit or bool(at), priors)
    stated, table = priors and read_priors(priors), data.read(tells=as_json)
    model, options = described(
        table, system, dist, covariate, reference, fix, tie, mask, bound, shape_covariate, frailty
    )
    check_report(model, table, options["masking"], forecast, at)
    options |= {"draws": draws, "warmup": warmup, "chains": chains, "acceptance": acceptance, "seed": seed}
    with warnings.catch_warnings(action="always" if as_json else "ignore", category=FitWarning):
        result = sample(model, table, priors=stated, **options)
    if save:
        result.save(save)
    if as_json:
        parameters = result.summary(level).assign(mode=list(result.mode.values())).to_dict("index")
        found = {"divergences": result.divergences, "parameters": parameters, "priors": result.priors}
        print_json(found | {"unused_columns": estimates_of(result).sample.table.unused()})
    else:
        print(posterior_page(result, level).text())
    if report:
        write_page(result, report, checked_request(result, level, "wald", "both"), forecast, test_fit, at)
    if problems_of(result):
        raise typer.Exit(NOT_CONVERGED)


@reads_data
def components_command(
    data: DataFile,
    masked: Annotated[
        str, typer.Option(metavar="STATE,...", help="The states in which a component can be among masked causes.")
    ] = "cause,working,failed",
    symmetric: Annotated[bool, typer.Option("--symmetric", help="Those states are masked with one chance.")] = False,
    unlisted: Annotated[
        str | None, typer.Option(metavar="working", help="For series systems: a component that a row omits works.")
    ] = None,
    covariate: Covariate = None,
    draws: Draws = 1000,
    burn_in: Annotated[int, typer.Option(metavar="N", help="The iterations that are thrown away.")] = 10_000,
    thin: Annotated[int, typer.Option(metavar="N", help="The iterations for each draw.")] = 20,
    chains: ChainCount = 2,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Sample each component alone, as Rodrigues et al. do. It needs no structure, but is biased: prefer sample."""
    table, states = data.read(tells=True), [word.strip() for word in masked.split(",")]
    terms = by_component("--covariate", covariate, table.components)
    result = sample_components(
        table,
        masked=states,
        symmetric=symmetric,
        unlisted=unlisted,
        covariates=terms,
        draws=draws,
        burn_in=burn_in,
        thin=thin,
        chains=chains,
        seed=seed,
    )
    if as_json:
        unused = table.heeding(input_columns(sampled_model(result))).unused()
        print_json({"parameters": result.summary().to_dict("index"), "unused_columns": unused})
    else:
        print(result)
