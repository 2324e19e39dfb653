"""jaxmask study"""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import jax
import typer

from .._errors import DataError, quoted
from .._files import write_atomically
from .._limits import check_memory
from ..report import plot_study
from ..simulation import check_count
from ..studies import AXES, Study, study
from ._output import check_paths, picture_format, write_csv
from ._study_file import read_study

_BYTES_OF_A_NUMBER = 70  # some 19 digits in three copies, and the frame
_SECONDS_TO_CONNECT = 10


def study_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file.", show_default=False)],
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep finished chunks here, and resume from them.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    summary: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the full summary as CSV.")] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a table for a paper: LaTeX for .tex, else Markdown.")
    ] = None,
    estimates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each replication's estimates as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw bias, MSE and coverage, as PNG, SVG or PDF.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="AXIS", help="The axis of the plot. The longest unless given.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The number of workers on this machine. All cores unless given.")
    ] = None,
) -> None:
    """Run a Monte Carlo study: bias, MSE and coverage over a grid of designs.

    \b
    An example of FILE:
      system = "series(A, B)"
      n = [30, 100]
      replications = 10000
      truth = {A = "Weibull(shape=1, scale=900)", B = "Weibull(shape=3, scale=700)"}
      observation = {stop_time = 800}
      targets = {B10 = {quantile = 0.1}}
      estimator = ["mle", "reduced_bias"]
      [grid.masking]
      "0.2" = {random = 0.2}
      "0.6" = {random = 0.6}

    \b
    Examples:
      jaxmask study study.toml --summary summary.csv --plot study.png
      jaxmask study study.toml --checkpoint progress
    """
    arguments = read_study(file)
    for key in (key for key in ("n", "replications") if key not in arguments):
        raise DataError(f"{file}: {key} is missing. Add a line such as {key} = 100.")
    outputs = {"--summary": summary, "--table": table, "--estimates": estimates, "--plot": plot}
    check_paths({"FILE": file, "--checkpoint": checkpoint}, outputs)
    _check_plot(file, arguments, plot, against)
    if estimates:
        _check_estimates(arguments)
    if scheduler is not None and workers is not None:
        raise DataError("--workers is for this machine, and the cluster of --scheduler has its own. Keep one.")
    with _cluster(scheduler) as client:
        result = study(**arguments, checkpoint=checkpoint, executor=client, workers=workers)
    print(result)
    if summary:
        write_csv(result.summary(), summary)
    if table:
        write_atomically(
            table, (result.to_latex() if table.suffix.lower() == ".tex" else result.to_markdown()).encode()
        )
    if estimates:
        write_csv(result.estimates(), estimates)
    if plot:
        _draw(result, against, plot)


def _axes(arguments: dict[str, Any]) -> list[str]:
    return [key for key in AXES if isinstance(arguments.get(key), list | dict)]


def _check_plot(file: Path, arguments: dict[str, Any], plot: Path | None, against: str | None) -> None:
    if plot is None:
        if against is not None:
            raise DataError("--against is the axis of a plot. Give --plot too.")
        return
    picture_format(plot)
    if not (axes := _axes(arguments)) or against not in (None, *axes):
        raise DataError(
            f"--plot needs an axis of the grid to plot against. The axes of {file} are: {', '.join(axes) or 'none'}."
        )


def _check_estimates(arguments: dict[str, Any]) -> None:
    """As text, the replications take many times the memory that the study needs for them."""
    truth = next(iter(own.values())) if isinstance(own := arguments["truth"], dict) else own
    columns = (4 if "interval" in arguments else 2) * (len(jax.tree.leaves(truth)) + len(arguments["targets"])) + 2
    cells = math.prod(len(arguments[axis]) for axis in _axes(arguments))
    replications = check_count("replications", arguments["replications"])
    check_memory("with --estimates, replications", replications, cells * columns * _BYTES_OF_A_NUMBER)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise DataError('--scheduler needs Dask. In the jaxmask folder, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise DataError(f"no Dask scheduler answers at {quoted(address)}: {error}. Check the address.") from None
    with client:
        yield client


def _draw(result: Study, against: str | None, path: Path) -> None:
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(13, 4.2), layout="constrained"), io.BytesIO()
    for measure, ax in zip(("bias", "mse", "coverage"), figure.subplots(1, 3), strict=True):
        legend = plot_study(result, measure, against, ax=ax).get_legend()
        if legend and measure == "coverage":
            legend.set(loc="upper left", bbox_to_anchor=(1.02, 1))
        elif legend:
            legend.remove()
    figure.savefig(content, format=picture_format(path), dpi=110)
    write_atomically(path, content.getvalue())
