"""From an Excel workbook to a frame of raw cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

from ..._errors import DataError, listed, quoted, suggestion
from ...table import Message, Offer, Source
from .._cells import as_text
from .._header import find_header
from .._limits import HEAD_ROWS, LONG_CELL, MANY_COLUMNS, MAX_CELL, MAX_COLUMNS, MAX_SHEET_CELLS, MAX_UNPACKED
from .._options import Options
from .._state import Raw
from .._words import fold
from ._margins import from_rows

_UNSAVED_FORMULA = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*+><f[^>]*+>(?:[^<]*+</f>)?(?:<v ?/>|<v></v>)?</c>')
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/spreadsheetml")
_MAX_ROWS = 1_048_576  # Excel's own


class Sheet(NamedTuple):
    is_visible: bool
    rows: Callable[[], Iterator[Any]]
    merged: Callable[[], list[tuple[int, int, int]]]  # first row, last row and column, from 0
    counts_from_1904: bool


class Workbook:
    """It keeps the cells of a sheet, since unpacking them takes far longer than trying another option."""

    def __init__(self, content: bytes, name: str) -> None:
        self.sheets = cache(lambda: _xlsx(content, name) if content.startswith(b"PK") else _xls(content))
        self.rows = cache(lambda title, place: _filled(self.sheets()[title], place))


def read_workbook(book: Workbook, source: Source, options: Options) -> Raw:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on styles and extensions, which do not matter here
            sheets = book.sheets()
            title = _choose(sheets, source.name, options)
            name = f"{source.name}, sheet {quoted(title)}" if len(sheets) > 1 else source.name
            rows = book.rows(title, name)
    except (DataError, ImportError):
        raise
    except Exception as error:  # the readers raise all kinds for a damaged file
        raise DataError(
            f"{source.name} cannot be read as an Excel workbook: {quoted(error)}. Remove any password, and save it "
            "again as .xlsx or CSV."
        ) from None
    if not any(rows):
        raise DataError(f"{name} is empty. It needs a header such as time, status, causes and a row for each system.")
    source = replace(source, name=name, unit="sheet row", details=(f"The sheet is {quoted(title)}.",))
    return Raw(*from_rows(rows, source, options), counts_from_1904=sheets[title].counts_from_1904)


def _choose(sheets: dict[str, Sheet], name: str, options: Options) -> str:
    if options.sheet is not None:
        for title in sorted(sheets, key=lambda title: title != options.sheet):
            if fold(title) == fold(options.sheet):
                return title
        raise DataError(f"{name} has no sheet {quoted(options.sheet)}. {suggestion(options.sheet, sheets)}")
    heads = {title: list(islice(sheet.rows(), HEAD_ROWS)) for title, sheet in sheets.items() if sheet.is_visible}
    filled = [title for title, rows in heads.items() if sum(any(map(as_text, row)) for row in rows) > 1]
    # A sheet whose header is not recognised may still be the one that is meant, if it has numbers.
    numeric = {t for t in filled if sum(any(isinstance(cell, int | float) for cell in row) for row in heads[t]) > 4}
    tables = [title for title in filled if find_header(heads[title], options).score or title in numeric]
    found = tables or filled or list(sheets)[:1]
    if found[1:]:
        offers = (Offer("", sheet=title) for title in found)
        raise DataError(Message(f"{name} has tables on the sheets {listed(map(quoted, found))}.", *offers))
    return found[0]


def _filled(sheet: Sheet, name: str) -> list[list[Any]]:
    """The rows without their empty ends. A cell merged down over several rows counts for each."""
    rows, width, visited = [], 0, 0
    for number, cells in enumerate(sheet.rows(), 1):
        row = [None if cell == "" else cell for cell in cells]
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        width, visited = max(width, len(row)), visited + len(cells)
        if width > MAX_COLUMNS:
            raise DataError(f"{name}: {MANY_COLUMNS}")
        if max(visited, bool(row) * width * number) > MAX_SHEET_CELLS or number > _MAX_ROWS:
            raise DataError(
                f"{name} spans more than the limit of {MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
            )
        if any(isinstance(cell, str) and len(cell) > MAX_CELL for cell in row):
            raise DataError(f"{name}, sheet row {number}: {LONG_CELL}")
    while rows and not rows[-1]:
        rows.pop()
    for first, last, column in sheet.merged():
        if first < len(rows) and column < len(rows[first]):
            for row in filter(None, rows[first + 1 : last + 1]):
                row += [None] * (column + 1 - len(row))
                row[column] = rows[first][column]
    return rows


def _xlsx(content: bytes, name: str) -> dict[str, Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise DataError(f"{name} unpacks to more than the limit of {MAX_UNPACKED // 10**6} MB. Save the sheet as CSV.")
    if "[Content_Types].xml" not in archive.namelist() or "xl/workbook.bin" in archive.namelist():
        raise DataError(f"{name} is an archive, and not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    if "xl/workbook.xml" in archive.namelist() and _STRICT.search(archive.read("xl/workbook.xml")):
        raise DataError(
            f'{name} was saved as a "Strict Open XML Spreadsheet", which cannot be read. Save it as an ordinary '
            '"Excel Workbook (.xlsx)", or as CSV.'
        )

    def rows(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
        return sheet.iter_rows(values_only=True)

    def merged(sheet: Any) -> list[tuple[int, int, int]]:
        xml = archive.read(sheet._worksheet_path)  # noqa: SLF001 (openpyxl has no public way)
        if unsaved := _UNSAVED_FORMULA.search(xml):  # it would pass for a blank
            problem = "has a formula and no saved value. Open the workbook in a spreadsheet program and save it."
            raise DataError(f"{name}: the cell {unsaved[1].decode()} {problem}")
        ranges: Any = (range_boundaries(found.decode()) for found in re.findall(rb'mergeCell ref="([A-Z\d:]+)"', xml))
        return [(top - 1, bottom - 1, left - 1) for left, top, _, bottom in ranges]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    return {
        s.title: Sheet(s.sheet_state == "visible", partial(rows, s), partial(merged, s), book.epoch.year == 1904)
        for s in book.worksheets
    }


def _xls(content: bytes) -> dict[str, Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    convert: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_NUMBER: lambda value: int(value) if value.is_integer() else value,
    }

    def rows(sheet: Any) -> Iterator[Any]:
        return ([convert.get(cell.ctype, str)(cell.value) for cell in row] for row in sheet.get_rows())

    def merged(sheet: Any) -> list[tuple[int, int, int]]:
        return [(top, bottom - 1, left) for top, bottom, left, _ in sheet.merged_cells]

    return {
        s.name: Sheet(not s.visibility, partial(rows, s), partial(merged, s), book.datemode == 1) for s in book.sheets()
    }
