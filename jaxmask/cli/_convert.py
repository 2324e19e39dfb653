"""jaxmask convert"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .._errors import DataError
from .._files import check_writable, write_atomically
from ..reading import read_for
from ..structure import parse
from ._output import as_csv
from ._reading import DataFile, reads_data, tell

_OTHER_FORMATS = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".json", ".jsonl", ".tsv")


@reads_data
def convert_command(
    data: DataFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write; else standard output.")
    ] = None,
    system: Annotated[
        str | None, typer.Option(metavar="EXPR", help="A structure whose spelling of the names is to be used.")
    ] = None,
) -> None:
    """Write a table in the standard layout, as CSV in UTF-8.

    \b
    Examples:
      jaxmask convert returns.xlsx -o returns.csv
      jaxmask convert fleet.csv --date-order dmy --unit hours
    """
    check_writable(output)
    if output and output.suffix.lower() in _OTHER_FORMATS:
        raise DataError(f"{output} would hold CSV, the only format that is written. End its name with .csv.")
    if output and output.is_file() and data.path.is_file() and output.samefile(data.path):
        raise DataError(f"{output} is the file that is being read, and would be lost. Give another name.")
    table = data.read() if system is None else read_for(data.read(), parse(system).components)
    frame = table.to_frame()
    ours = [name for name in ("time", "status", "upper", "causes") if name in frame]
    content = as_csv(frame[[*ours, *(name for name in frame.columns if name not in ours)]])
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        write_atomically(output, content)
    tell(table)
    if roles := [
        f"--column {role}={name}" for role, name in table.sampling_columns.items() if role != "right_truncation"
    ]:
        print(f"A name alone gives no column these roles. Read the new file with {' '.join(roles)}.", file=sys.stderr)
