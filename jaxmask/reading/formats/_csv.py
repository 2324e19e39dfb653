"""From separated text to a frame of raw cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from ..._errors import DataError, quoted
from ...table import Fault, Source
from .._header import Header, column_names, find_header, is_footnote, is_numeric, meanings, positional_names
from .._limits import HEAD_ROWS, LONG_CELL, MAX_CELL
from .._options import Options
from .._state import Raw
from .._words import UNITS
from ._csv_cells import parse_cells
from ._formulas import restored
from ._margins import tidied

Record = tuple[int, list[str]]  # with the line on which it starts
_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}


def read_csv(content: bytes, source: Source, options: Options) -> Raw:
    name = source.name
    if not re.search(rb"\S", content):
        raise DataError(f"{name} is empty. It needs a header such as time,status,causes and a row for each system.")
    separator, (skipped, _, has_header) = _dialect(content, options)
    stream = io.BytesIO(content)
    body = content[sum(map(len, islice(stream, skipped))) :]
    if separator == " ":
        body = re.sub(rb"(?m)^ ++|(?<! ) ++$", b"", body)
    notes = (f"header on line {skipped + 1}",) * bool(skipped)
    place = f"The header is on line {skipped + 1}."
    if not has_header:
        notes = ("no header" + f", data from line {skipped + 1}" * bool(skipped),)
        place = f"There is no header, and the data begin on line {skipped + 1}."
        body, skipped = _made_header(body, separator, name, skipped) + body, skipped - 1
    head = list(islice(_records(body, separator, name, skipped), HEAD_ROWS))
    header = [restored(cell) for cell in head[0][1]]
    columns = column_names(header, name)
    # Some programs end each row but the header with a separator. On one row alone, it hints at a stray one.
    has_spare = all(len(cells) > len(header) for _, cells in head[1:] if any(cells))

    sample = [cells for _, cells in head]
    has_long_line = any(body.find(b"\n", i, i + MAX_CELL // 2) < 0 for i in range(0, len(body), MAX_CELL // 2))
    is_regular = separator != " " and not has_long_line and max(map(len, sample)) == len(header)
    parsed = parse_cells(body, separator, columns, sample, options) if is_regular else None
    lines = pd.RangeIndex(skipped + 2, skipped + 1 + _count_lines(body))
    if parsed is None or len(parsed[0]) != len(lines):  # a faulty row, or a cell that spans lines
        body, lines = _sound_rows(_records(body, separator, name, skipped), header, has_spare, separator, source)
        parsed = parse_cells(body, separator, columns, sample, options)
    if parsed is None or len(parsed[0]) != len(lines):
        raise DataError(f"{name} cannot be read as CSV. Save it again as CSV in UTF-8.")
    frame, decimal = parsed
    if b"'" in body and re.search(rb"'[ \"]*+[-=+@\xef]", body):
        frame = frame.apply(lambda c: c if c.dtype.kind == "f" else c.astype(object).map(restored).astype(object))
    told = f"Cells are separated by {_SEPARATORS.get(separator, quoted(separator))}. " * (len(header) > 1)
    source = replace(source, notes=source.notes + notes, details=(*source.details, told + place))
    return Raw(*tidied(frame, header, replace(source, unit="line", labels=lines)), True, separator, decimal)


def _made_header(body: bytes, separator: str, name: str, skipped: int) -> bytes:
    rows = [cells for _, cells in islice(_records(body, separator, name, skipped), HEAD_ROWS)]
    width = max((len(cells) for cells in rows if not is_footnote([*filter(None, cells)])), default=1)
    return separator.join(f'"{name}"' for name in positional_names(max(width, 1))).encode() + b"\n"


def _count_lines(body: bytes) -> int:
    text, step = np.frombuffer(body, np.uint8), 2**18  # in pieces that stay in the cache
    return sum(int(np.count_nonzero(text[i : i + step] == ord("\n"))) for i in range(0, len(text), step))


def _dialect(content: bytes, options: Options) -> tuple[str, Header]:
    """The separator that gives the most telling header, and that header, with the number of lines above it."""
    start = len(content) - len(content.lstrip(b"\n")) if content.startswith(b"\n") else 0
    lines = [line[:MAX_CELL].decode(errors="ignore") for line in islice(io.BytesIO(content), start, start + HEAD_ROWS)]
    declared = re.fullmatch(r'"?sep=([^\w"\n])"?\s*', lines[0])
    given = options.separator or (declared[1] if declared and declared[1].isascii() else None)
    found = []
    for separator in given or _SEPARATORS:
        if not given and separator != "\t" and not any(separator in line for line in lines):
            continue
        records: list[Record] = []
        with suppress(csv.Error):
            reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
            for cells in reader:
                records.append((line, [] if declared and not line else cells))
                line = reader.line_num
        if not records:
            continue
        place, score, exists = header = find_header([cells for _, cells in records], options)
        if separator != " " or given or _is_spaced(records[place:]):
            is_split = len(records[place][1]) > 1
            # With one column, a comma can only be part of a number. So it is in 10,5;F.
            is_surer = not exists and separator in "\t;" and is_split
            merit = (score, is_split, is_surer, is_split or separator == "\t")
            found.append((merit, separator, header._replace(place=start + records[place][0])))
    return max(found, key=lambda way: way[0])[1:] if found else (",", Header(start, 0))


def _is_spaced(records: list[Record]) -> bool:
    """Whether spaces separate the header's names, as they do not in "Failure time"."""
    rows = [[*filter(None, cells)] for _, cells in records if any(cells)]
    if all(len(cells) == 2 and cells[1].lower() in UNITS - {"s", "y", "d"} for cells in rows):
        return False  # ages with their unit
    is_prose = [is_footnote([" ".join(cells)]) and not any(map(is_numeric, cells[:3])) for cells in rows]
    widths = [len(cells) for i, cells in enumerate(rows) if not i or not is_prose[i]]
    return widths[1:] != [] and widths[0] == max(widths[1:]) and not re.search("[,\t;|]", "".join(records[0][1]))


def _records(body: bytes, separator: str, name: str, skipped: int) -> Iterator[Record]:
    reader = csv.reader((line.decode() for line in io.BytesIO(body)), delimiter=separator, skipinitialspace=True)
    line, last = skipped + 1, None
    try:
        for record in reader:
            if record and record[-1].endswith("\n") and body[-2:] != b'"\n':
                last = last or body.count(b"\n")
                if reader.line_num >= last:
                    raise csv.Error("a quote opens and never closes")
            if max(map(len, record), default=0) > MAX_CELL:
                raise csv.Error("field limit")
            yield line, record
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        problem = LONG_CELL if "field limit" in str(error) else f"{error}. Check the quotes in that row."
        raise DataError(f"{name}, line {line}: {problem}") from None


def _sound_rows(
    records: Iterator[Record], header: list[str], has_spare: bool, separator: str, source: Source
) -> tuple[bytes, np.ndarray]:
    """The text again, with each row as wide as the header, and the rows' lines."""
    text, lines, width = io.StringIO(), [], len(header)
    writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_ALL)
    # Between spaces a blank cell cannot be seen, so only causes at the end of a row may be missing.
    least = 0 if separator != " " else width - bool(meanings(header[-1]) & {"causes", "maybe causes"})
    for line, cells in records:
        is_prose = lines and (len(cells) > width or separator == " ") and not any(map(is_numeric, cells[:width]))
        if is_prose and is_footnote([" ".join(cells) if separator == " " else cells[0]]):  # its commas separate nothing
            cells = [separator.join(cells), *[""] * (width - 1)]
        is_blank, is_spare = not "".join(cells).strip(), has_spare and not "".join(cells[width:]).strip()
        if is_blank or (len(cells) >= least and (len(cells) <= width or is_spare)):
            writer.writerow(cells[:width] or [""])
            lines.append(line)
            continue
        way_out = "Write sets as A|B and decimals with a point, and quote any cell that has the separator in it."
        way_out = way_out if len(cells) > width else "Write NA in an empty cell, or separate the cells with commas."
        problem = f"{quoted(separator.join(cells))} has {len(cells)} cells, and the header has {width}. {way_out}"
        if source.log is None:
            raise DataError(f"{source.name}, line {line}: {problem}")
        source.log.append(Fault(-1, line, problem))
    return text.getvalue().encode(), np.array(lines[1:], int)
