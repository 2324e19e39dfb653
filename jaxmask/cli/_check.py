"""jaxmask check"""

import sys
import warnings
from typing import Annotated

import typer

from .._errors import DataError, FitWarning, listed, shorten
from ..fitting import Page
from ..likelihood import bound, encode
from ..model import Model, reporting_of
from ..reading import Audit, audit, evidence
from ..structure import parse
from ..table import LifeData, describe
from ._modelling import Mask
from ._options import masking_from, model_from
from ._reading import DataFile, account, reads_data

FEW_FAILURES = 5


@reads_data
def check_command(
    data: DataFile,
    system: Annotated[
        str | None, typer.Option(metavar="EXPR", help="A structure to hold the rows against, as for jaxmask fit.")
    ] = None,
    mask: Mask = None,
) -> None:
    """Show how a file is read, list all its bad rows, and say what it holds on each component.

    \b
    Examples:
      jaxmask check returns.xlsx --sheet 2024
      jaxmask check rig.csv --column time=Hours --failed 1
      jaxmask check rig.csv --system "series(A, parallel(B, C))"
      jaxmask check returns.csv --mask A=B:0.2

    Exit code 0: the file can be fitted. 2: it cannot.
    """
    known = () if system is None else parse(system).components
    masking = masking_from(mask)

    def model_for(table: LifeData) -> Model:
        model = model_from(table, system, [])
        return model if masking is None else bound(model, table, masking)

    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are given once, of the rows that stay
        found = audit(data.path, known, lambda table: encode(model_for(table), table), **data.options)
    if found.table is not None:
        print(_page(found, found.table, model_for(found.table)).text())
    if found.faults:
        print("\nBad rows" if found.table is not None else "Bad rows")
        sys.stdout.writelines(f"  {found.unit} {fault.label}: {fault.problem}\n" for fault in found.faults)
        sys.stdout.flush()
    if found.error or found.faults:
        count = len(found.faults)
        raise DataError(found.error or f"{found.name} has {count:,} bad row{'s' * (count > 1)}, listed above.")


def _page(found: Audit, table: LifeData, model: Model) -> Page:
    source = table.source
    facts = {
        "Data": f"{source.name}{', without its bad rows' * bool(found.faults)}: {describe(table.tally())}",
        "Read": account(table),
        "Details": " ".join(source.details),
        "System": shorten(str(model.structure), 400),
    }
    rows = [["component", "failed", "may have failed", "the data say little, since"]]
    for name, (sure, possible, twins) in evidence(table, model.components, model.structure.components).iterrows():
        rows.append([shorten(str(name)), f"{sure:,.0f}", f"{possible:,.0f}", _doubt(sure, possible, twins)])
    if not any(row[-1] for row in rows[1:]):
        rows = [row[:-1] for row in rows]
    reporting = reporting_of(model)
    footer = ["The counts take each report as right, though the masking allows wrong diagnoses."]
    said = [f"Warning: {warning.removeprefix(f'{source.name}: ')}" for warning in found.warnings]
    return Page(
        {name: text for name, text in facts.items() if text},
        said,
        rows,
        range(1, 3),
        footer * bool(reporting and reporting.outsiders),
    )


def _doubt(sure: float, possible: float, twins: list[str]) -> str:
    if not sure + possible:
        return "no failure points to it"
    if twins:
        return f"no row tells it from {listed(twins, 'or', 4)}"
    if not sure:
        return "it is only ever one of several causes"
    return "few failures are surely its own" if sure < FEW_FAILURES else ""
