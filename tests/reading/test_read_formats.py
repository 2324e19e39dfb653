"""Any way of saving a table gives that table; any text gives a table or a `DataError`."""

import contextlib
import csv
import datetime
import io
import json
import sys
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import polars
import pyarrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.reading.formats import _excel as _workbook
from jaxmask.structure import failure_diagram, parse

COLUMNS = {"Hours": [10.5, 20.0, 30.0], "State": ["F", "S", "F"], "Cause": ["1, 2", None, "2"], "lot": [7, 8, 7]}
CLEAN = {"time": [10.5, 20, 30], "status": ["exact", "right", "exact"], "causes": ["1|2", "", "2"], "lot": [7, 8, 7]}
FRAME = pd.DataFrame(COLUMNS)


def assert_same(table, columns=CLEAN):
    pd.testing.assert_frame_equal(table.to_frame(), jm.read(columns).to_frame(), check_like=True, check_exact=True)


def workbook(edit=lambda book: None, **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(content)
    return io.BytesIO(content.getvalue())


ROWS = [["Returns"], [], [None, *COLUMNS], *([None, *row] for row in zip(*COLUMNS.values(), strict=True))]


@pytest.mark.parametrize(
    "make",
    [
        lambda: FRAME,
        lambda: FRAME.convert_dtypes().astype({"lot": int}),
        lambda: FRAME.astype({"State": "category", "Cause": "category"}),
        lambda: polars.DataFrame(COLUMNS),
        lambda: polars.LazyFrame(COLUMNS | {"Cause": [[1, 2], [], [2]]}),
        lambda: pyarrow.table(COLUMNS),
        lambda: io.BytesIO(FRAME.to_parquet()),
        lambda: io.BytesIO(FRAME.set_index("Hours").to_parquet()),
        *(lambda way=way: io.StringIO(FRAME.to_json(orient=way)) for way in ("records", "columns", "index", "split")),
        lambda: io.StringIO(FRAME.to_json(orient="table", index=False)),
        lambda: io.StringIO(FRAME.to_json(orient="records", lines=True)),
        lambda: io.BytesIO(json.dumps(COLUMNS | {"Cause": [[1, 2], [], 2.0]}).encode("utf-16")),
        lambda: workbook(notes=[["Read me"], ["first"]], data=ROWS),
        lambda: Path(__file__).parents[1] / "formats" / "returns.xls",
    ],
)
def test_every_format_gives_the_same_table(make):
    assert_same(jm.read(make()))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(workbook(data=ROWS)))
    assert_same(jm.read("-"))


def test_parquet_says_what_to_install(monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(jm.DataError, match="pip install pyarrow"):
        jm.read(io.BytesIO(content))


def test_a_choice_of_sheet():
    sheets = {"old": [["Hours"], [1]], "new": ROWS}
    with pytest.raises(jm.DataError, match=r'"old" and "new".*--sheet'):
        jm.read(workbook(**sheets))
    assert_same(jm.read(workbook(**sheets), sheet="NEW"))


def test_cells_of_a_sheet_keep_their_kind():
    rows = [["Hours", "Cause"], [1.234, "A"], ["1.400,5", None], [3, "B"]]
    table = jm.read(workbook(lambda book: book["a"].merge_cells("B2:B3"), a=rows))
    assert_same(table, {"time": [1.234, 1400.5, 3], "causes": ["A", "A", "B"]})
    dates = [["Installed", "Removed"], [datetime.date(2021, 2, 1), datetime.datetime(2021, 2, 3, 12)]]
    assert_same(jm.read(workbook(a=dates)), {"time": [2.5]})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Title"], ["Hours"], [1], [], [-2]], r"row 2 \(sheet row 5\): time -2"),
        ([["Hours", "Qty"], [1, "#REF!"]], '"#REF!", the error of a formula'),
        ([["Hours", "State", "Cause"], [1, "F", "#REF!"]], '"#REF!"'),
        ([["Hours", "Qty"], [1, "=1+1"]], "B2 has a formula and no saved value"),
        (
            [["Installed", "Removed"], [datetime.date(2021, 1, 2), "25/03/2021"], ["13/01/2021", "25/03/2021"]],
            "swapped",
        ),
    ],
)
def test_a_bad_sheet_is_explained(rows, message):
    with pytest.raises(jm.DataError, match=message):
        jm.read(workbook(a=rows))


def test_durations_and_dates_in_a_frame():
    assert_same(jm.read({"time": pd.to_timedelta([36], unit="h")}), {"time": [1.5]})
    dates = {"start": pd.to_datetime(["2021-01-01"]), "end": pd.to_datetime(["2021-01-15"])}
    assert_same(jm.read(dates, unit="weeks"), {"time": [2.0]})


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_a_code_page_that_cannot_be_told_is_asked_for(encoding):
    name = {"cp1251": "насос", "cp932": "ポンプ"}[encoding]  # the second has the byte of | in it
    content = f"time,causes\n1,{name}\n".encode(encoding)
    with pytest.raises(jm.DataError, match=f'"{name}" in {encoding}.*--encoding'):
        jm.read(io.BytesIO(content))
    assert jm.read(io.BytesIO(content), encoding=encoding).components == (name,)


@pytest.mark.parametrize(
    ("last", "time", "serial", "lot"),
    [("5.5,9999,1", 5.5, 9999, 1), ('"1,234.5",007,01', 1234.5, "007", "01"), ("5.5, x,1.10", 5.5, "x", "1.10")],
)
def test_rows_beyond_the_first_can_differ_from_them(last, time, serial, lot):
    rows = "".join(f"{i}.5,{i},1{'.1' * (lot == '1.10')}\n" for i in range(1, 400))
    frame = jm.read(io.StringIO(f"time,serial,lot\n{rows}{last}\n")).to_frame()
    assert frame.iloc[-1].tolist() == [time, serial, lot, "exact"]


def spelled(number, decimal, thousands):
    return f"{number:,}".translate(str.maketrans({",": thousands, ".": decimal}))


NAMES = ["pump", "Düse", "fuel valve", "2", "17"]
SYSTEMS = st.tuples(
    st.integers(1, 10**9).map(lambda cents: cents / 100),
    st.none() | st.lists(st.sampled_from(NAMES), max_size=3, unique=True),  # None still works
    st.integers(1, 999),
)


@settings(max_examples=120)
@given(st.lists(SYSTEMS, min_size=1, max_size=6), st.data())
def test_a_random_table_in_a_random_dialect(systems, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    decimal, thousands = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'"))
    status, failed, working = pick(
        ("Status", "exact", "right"), ("State", "F", "S"), ("Censored", "0", "1"), ("event", "TRUE", "FALSE")
    )
    joint, wrap = pick(("|", "{}"), (", ", "{{{}}}"), (" or ", "{}"), ("; ", "{}"), (",", "[{}]"))
    unknown, case, pad = pick("", "?", "Unknown"), pick(str, str.upper, str.lower), pick("", " ")
    rows = [[pick("time", "Time (h)", "Hours"), status, pick("causes", "Failure mode"), pick("count", "Qty")]]
    rows[0] = [case(name) for name in rows[0]]
    for time, causes, count in systems:
        cell = "" if causes is None else wrap.format(joint.join(causes)) if causes else unknown
        rows.append([spelled(time, decimal, thousands), working if causes is None else failed, cell, str(count)])
    order, margin = data.draw(st.permutations(range(4))), pick([], [""])
    rows = [[*margin, *(row[i] + pad for i in order), *margin] for row in rows]
    rows.insert(pick(1, len(rows)), pick([], [""] * len(rows[0])))
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows([*pick([], [["Prüfstand 4, time to failure"], []], [["Hours"], ["Rig", "7"]]), *rows])
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"))
    with warnings.catch_warnings(action="ignore"):
        table = jm.read(io.BytesIO(content))
    want = {
        "time": [time for time, _, _ in systems],
        "status": ["right" if causes is None else "exact" for _, causes, _ in systems],
        "causes": ["|".join(causes or []) for _, causes, _ in systems],
        "count": [count for _, _, count in systems],
    }
    assert_same(table, want)


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.dates(datetime.date(1970, 1, 1), datetime.date(2040, 1, 1)), st.integers(1, 4000)),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%Y-%m-%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
    ),
)
def test_dates_are_read_rightly_or_asked_about(spans, style):
    columns = {
        "Start date": [f"{start:{style}}" for start, _ in spans],
        "End date": [f"{start + datetime.timedelta(days):{style}}" for start, days in spans],
    }
    try:
        table = jm.read(columns)
    except jm.DataError as error:
        assert "which the month" in str(error)
        table = jm.read(columns, date_order=style[1::3])
    assert table.to_frame()["time"].tolist() == [days for _, days in spans]


PIECES = [
    "A",
    "1",
    "0",
    "12",
    "1,234",
    ".",
    ",",
    ";",
    "|",
    "@",
    " or ",
    "{",
    "}",
    "(",
    ")",
    '"',
    "'",
    "\n",
    " ",
    "-",
    "/",
]
PIECES += ["series(", "k_of_n(2,", "paths({", "F", "S", "?", "inf", "1e999", "2021-05-18", "May", ":", "²", "\t"]
TEXTS = st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=7).map("".join)
HEADERS = [
    ["time", "status", "causes"],
    ["Hours", "State", "Mode", "known_failed", "Qty", "system"],
    ["lower", "upper", "event", "entry", "note"],
    ["Start date", "End date", "Cause"],
    ["failures", "right censored"],
    ["x", "c", "n", "A", "B"],
]
GOOD = {"status": "exact", "State": "F", "Start date": "2021-01-01", "End date": "2021-02-01", "upper": "7", "c": "0"}


@settings(max_examples=200)
@given(st.sampled_from(HEADERS), st.integers(0, 5), TEXTS, st.sampled_from(["dict", "csv", "raw"]))
def test_any_text_in_any_cell_is_read_or_refused(header, place, text, form):
    columns = {name: [GOOD.get(name, "1")] * 2 for name in header}
    columns[header[place % len(header)]][1] = text
    if form != "dict":
        rows = [header, *zip(*columns.values(), strict=True)]
        content = pd.DataFrame(columns).to_csv(index=False) if form == "csv" else "\n".join(map(",".join, rows))
        columns = io.StringIO(content)
    with contextlib.suppress(jm.DataError), warnings.catch_warnings(action="ignore", category=UserWarning):
        assert len(jm.read(columns)) >= 2 or form == "raw"


@settings(max_examples=200)
@given(
    st.sampled_from([b"", b"time\n", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\0", b'{"time":', b"[["]),
    st.binary(max_size=20) | TEXTS.map(str.encode),
)
def test_any_bytes_are_read_or_refused(start, rest):
    with contextlib.suppress(jm.DataError), warnings.catch_warnings(action="ignore", category=UserWarning):
        assert len(jm.read(io.BytesIO(start + rest))) > 0


@settings(max_examples=300)
@given(TEXTS | st.lists(st.sampled_from(["series(", "k_of_n(2,", "cuts({", "A", "'b c'", ",", ")", "}"])).map("".join))
def test_any_expression_is_parsed_or_refused(text):
    with contextlib.suppress(jm.DataError):
        structure = parse(text)
        assert parse(str(structure)) == structure


def far_cell(book):
    book["a"].cell(100_000, 1000, "stray")


@pytest.mark.parametrize(
    ("act", "limit"),
    [
        (lambda: jm.read({"time": 1, "causes": [f"c{i}" for i in range(501)]}), "limit is 500"),
        (lambda: jm.read({"time": 1, "system": [f"series(A, c{i})" for i in range(10_001)]}), "10,000 distinct"),
        (lambda: jm.read({"time": [1], "causes": "A" * 100_001}), "100,000 characters"),
        (lambda: jm.read(io.StringIO("time,note\n" + "1,a\n" * 300 + "1," + "a" * 100_001)), "302: .* 100,000 char"),
        (lambda: jm.read(io.StringIO("time," + ",".join(f"c{i}" for i in range(2000)))), "2,000 columns"),
        (lambda: jm.read(workbook(far_cell, a=ROWS)), "50,000,000 cells"),
        (lambda: parse("series(" * 101 + "A" + ")" * 101), "limit of 100"),
        (lambda: parse("A" * 1_000_001), "1,000,000 characters"),
        (lambda: jm.k_of_n(5000, *"AB" * 5000).signature(), "2,000,000 steps"),
        (lambda: failure_diagram((jm.k_of_n(250, *range(500)),), tuple(map(str, range(500)))), "200,000 nodes"),
    ],
)
def test_a_limit_is_named(act, limit):
    with pytest.raises(jm.DataError, match=limit):
        act()


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    content = workbook(a=ROWS)
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 3_000_000)
    monkeypatch.setattr(_workbook, "MAX_UNPACKED", 2_000_000)
    with pytest.raises(jm.DataError, match="limit of 2 MB"):
        jm.read(io.BytesIO(content.getvalue()))
