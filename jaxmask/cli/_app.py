"""The commands and their exit codes."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer
from jax.errors import JaxRuntimeError

from .._cache import absorbs, use_cache
from .._errors import DataError
from .._threads import chosen_workers
from ._check import check_command
from ._command import Command
from ._compare import compare_command, nonparametric_command, test_command
from ._convert import convert_command
from ._demonstrate import demonstrate_command
from ._fit import fit_command
from ._incidence import incidence_command
from ._plot import plot_command
from ._predict import predict_command
from ._sample import components_command, sample_command
from ._signals import ending_on_signals
from ._simulate import simulate_command
from ._study import study_command

BAD_INPUT = 2

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"jaxmask {version('jaxmask')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Estimate each component's lifetime from masked, censored data on whole systems.

    Start with: jaxmask fit --help
    """


app.command("fit", cls=Command)(fit_command)
app.command("predict", cls=Command)(predict_command)
app.command("demonstrate", cls=Command)(demonstrate_command)
app.command("plot", cls=Command)(plot_command)
app.command("compare", cls=Command)(compare_command)
app.command("test", cls=Command)(test_command)
app.command("nonparametric", cls=Command)(nonparametric_command)
app.command("incidence", cls=Command)(incidence_command)
app.command("check", cls=Command)(check_command)
app.command("convert", cls=Command)(convert_command)
app.command("sample", cls=Command)(sample_command)
app.command("sample-components", cls=Command)(components_command)
app.command("simulate", cls=Command)(simulate_command)
app.command("study", cls=Command)(study_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Python would search all of JAX and pandas for cycles on its way out
    cache, shown = use_cache(), set[str]()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if not absorbs(cache, str(message)) and str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    try:
        with ending_on_signals(), warnings.catch_warnings():
            warnings.showwarning = show
            chosen_workers()  # a bad value is refused before any work
            try:
                app(prog_name="jaxmask")
            except SystemExit:
                print(end="", flush=True)  # a full disk may show only now
                raise
    except DataError as error:
        _refuse(str(error))
    except (MemoryError, JaxRuntimeError) as error:
        if not isinstance(error, MemoryError) and "Out of memory" not in str(error):
            raise
        _refuse("the memory ran out. Ask for less, or set JAXMASK_WORKERS=1 to do less at one time.")
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try the rest again on its way out
        if error.errno == errno.EPIPE:  # the reader, such as head, has all that it wants
            sys.exit(1)
        _refuse(f"the output cannot be written: {error.strerror}. Make room, or write elsewhere.")


def _refuse(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
