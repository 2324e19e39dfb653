"""jaxmask compare, jaxmask test and jaxmask nonparametric"""

from pathlib import Path
from typing import Annotated

import typer

from .._errors import DataError, quoted
from .._loading import load
from ..diagnostics import likelihood_ratio_test, nonparametric
from ..fitting import compare, tabulated, unused_in
from ..lifetimes import family_label
from ._intervals import AsJson, Replicates, Seed, request_from
from ._modelling import Covariate, Mask, System
from ._options import by_component, masking_from, model_from, named
from ._output import print_json
from ._reading import DataFile, reads_data
from ._saved import SavedFit, as_fit


@reads_data
def compare_command(
    data: DataFile,
    system: System = None,
    dist: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]FAMILY",
            help="A family to try for all components, or for one; may be repeated. "
            "Unless given: Exponential, Weibull, Lognormal, Loglogistic and Gamma.",
        ),
    ] = None,
    covariate: Covariate = None,
    mask: Mask = None,
    criterion: Annotated[str, typer.Option(metavar="aicc|bic", help="What decides.")] = "aicc",
    as_json: AsJson = False,
) -> None:
    """Find the best family for each component."""
    table, families = data.read(tells=as_json), dict[str, list[str]]()
    model = model_from(table, system, [])
    for word in dist or ():
        name, family = named(word)
        if not family:
            raise DataError(f"--dist {quoted(word)} names no family. Write --dist weibull, or --dist A=weibull.")
        families.setdefault(name, []).append(family)
    common = dict.fromkeys(model.components, families.pop("")) if "" in families else {}
    terms = by_component("--covariate", covariate, model.components)
    result = compare(
        model.structure,
        table,
        common | families,
        criterion=criterion.lower(),
        covariates=terms,
        masking=masking_from(mask),
    )
    if as_json:
        best = {name: family_label(life) for name, life in result.model.lifetimes.items()}
        print_json(
            {"best": best, "table": result.table.reset_index().to_dict("records"), "unused_columns": unused_in(result)}
        )
    else:
        print(result)


def test_command(
    file: SavedFit,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FIT", help="A more general fit of the same data, for a likelihood-ratio test."),
    ] = None,
    symmetry: Annotated[bool, typer.Option("--symmetry", help="Test whether masking depends on the cause.")] = False,
    replicates: Replicates = 499,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Test a saved fit: against its data by a bootstrap, against a more general fit, or for even masking."""
    if symmetry and against:
        raise DataError("--symmetry and --against are different tests. Keep one.")
    request_from(0.95, "parametric", "both", replicates, seed)  # for its checks
    fit = load(file)
    if against:
        result = likelihood_ratio_test(fit, load(against))
    else:
        result = as_fit(fit, "--symmetry").symmetry_test() if symmetry else fit.goodness_of_fit(replicates, seed)
    if as_json:
        print_json({name: getattr(result, name) for name in ("statistic", "p_value", "df", "failed")})
    else:
        print(result)


@reads_data
def nonparametric_command(data: DataFile, system: System = None, as_json: AsJson = False) -> None:
    """Estimate reliability with no family: the system's, and a component's if all are alike."""
    table = data.read(tells=True)
    frame = nonparametric(model_from(table, system, []).structure, table)
    if as_json:
        print_json(frame.reset_index().to_dict("records"))
    else:
        print(tabulated(frame).text())
