"""jaxmask incidence"""

from typing import Annotated

import typer

from ..diagnostics import cumulative_incidence
from ..estimation import ages
from ..fitting import tabulated
from ..intervals import Request
from ._intervals import AsJson, Level, Side
from ._options import model_from
from ._output import print_json
from ._reading import DataFile, reads_data


@reads_data
def incidence_command(
    data: DataFile,
    time: Annotated[
        list[float] | None,
        typer.Option(metavar="AGE", help="An age; may be repeated. Unless given, up to 100 of the ages of failure."),
    ] = None,
    system: Annotated[
        str | None,
        typer.Option(metavar="EXPR", help="The structure. Needed only where masked failures have known states."),
    ] = None,
    level: Level = 0.95,
    side: Side = "both",
    as_json: AsJson = False,
) -> None:
    """Estimate, with no family, the chance that a system has failed of each cause by an age.

    \b
    Examples:
      jaxmask incidence failures.csv --time 365 --time 730
      jaxmask incidence rig.csv --system "k_of_n(2, A, B, C)" --json
    """
    request, t = Request.checked(level, "wald", side), ages("--time", time) if time else None
    table = data.read(tells=True)
    if system is None:
        model_from(table, system, [])  # refuses a slip in a name, which would become one more cause
    frame = cumulative_incidence(table, t, level, side=side, structure=system)
    if as_json:
        print_json(frame.reset_index().to_dict("records"))
    else:
        print(tabulated(frame, request)._replace(footer=[]).text())  # its footer would call them Wald intervals
