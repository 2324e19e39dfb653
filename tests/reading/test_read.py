import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.likelihood import split
from jaxmask.table import life_data

HEADER = "time,status,upper,causes,known_failed,known_working,count,entry,system,resolved\n"
CLEAN = "time,status,causes\n10,exact,pump\n20.5,exact,pump|Düse\n30,right,\n"
MODEL = jm.Model("series(pump, parallel(A, B))", jm.Weibull)


def saved(tmp_path, content):
    path = tmp_path / "failures.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("-77,exact", "time -77 is negative"),
        (",exact", "time is missing"),
        ("inf,right", "time is inf"),
        ("soon,exact", 'time "soon" is not a number'),
        ("1_000,exact", 'time "1_000" is not a number'),
        ("1e200,exact", "another unit"),
        ("5,sold", 'status "sold" is not known'),
        ("5,", "status is blank"),
        ("60,interval,41", "upper 41 is not after time 60"),
        ("60,interval", "upper is missing"),
        ("60,exact,70", "upper is 70 and status is exact"),
        ("5,exact,,pmup", r'cause "pmup" is not in series\(pump, parallel\(A, B\)\). Did you mean "pump"\?'),
        ("5,exact,,A||B", "blank name"),
        ("5,exact,,A@3", "belong in known_failed"),
        ("5,right,,pump", "a right row has no cause"),
        ("5,found_down,,pump", "a found_down row has no cause"),
        ("5,exact,,pump,,pump", "known to be working"),
        ("5,exact,,A,A@2", "to have failed earlier"),
        ("5,right,,,A,A", "both down and up"),
        ("5,right,,,A|B", r'cannot be working with known_failed "A\|B"'),
        ("5,found_down,,,,pump|A", "cannot be down"),
        ("5,exact,,A,,B", 'cannot fail with causes "A" and known_working "B"'),
        ("5,right,,,,X", 'known_working "X" is not in'),
        ("5,right,,,A@9", '"A@9" has an age that is not before'),
        ("5,right,,,A@-1", 'the age "-1"'),
        ("5,right,,,A@1|A@2", "twice"),
        ("0,right,,,A", "at time 0"),
        ("5,exact,,,A@5|B@5", "several components"),
        ("5,exact,,pump,A@5", "not among the causes"),
        ("5,exact,,,,,-1", "count -1"),
        ("5,exact,,,,,1.5", "count 1.5"),
        ("5,exact,,,,,,6", "entry 6 is not before time 5"),
        ("5,left,,,,,,5", "entry 5 is not before time 5"),
        ("5,exact,,,,,,-2", "entry -2 is negative"),
        ("5,found_down,,,,,,1", "entry is 1 on a found_down row"),
        ("5,exact,,,,,,,series(A", "expected"),
        ('5,exact,,,,,,,"series(A, X)"', 'the component "X"'),
        ('5,exact,,pump,,,,,"series(A, B)"', r'cause "pump" is not in series\(A, B\)'),
        ("5,exact,,A|B,,,,,,pump", "not among the causes"),
        ("5,exact,,A|B,,,,,,A|B", "more than one"),
    ],
)
def test_a_bad_row_is_named_with_its_value(tmp_path, row, message):
    path = saved(tmp_path, f"{HEADER}10,exact,,pump\n\n{row}\n20,right\n")
    with pytest.raises(jm.DataError, match=rf"failures.csv, row 2 \(line 4\): .*{message}"):
        jm.fit(MODEL, path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("time,status\n", "has no rows"),
        ("when,status\n1,exact\n", 'no column "time"; found "when" and "status"'),
        ("time,Time\n1,2\n", 'two columns are called "time"'),
        ("time,status\n1,5,exact\n", "line 2: .* has 3 cells"),
        ("time,status,causes\n1,exact,A\n2,exact,A,B\n", "line 3: .* has 4 cells"),
        ('time,status,note\n1,exact,"a\n2,exact,b\n', "line 2: a quote opens"),
        ('time,status,note\n1,exact,"a\nb"\n-2,exact,c\n', r"row 2 \(line 4\)"),
        ("time,count\n1,0\n", "every count is 0"),
        ("time,causes\n1,A\n2,\n", "no status"),
        ("time,upper\n1,2\n3,\n", "no status"),
        ("time,arrest\n1,0\n2,1\n", '"arrest" looks like one'),
        ("time,causes\n1,A\n2,насос\n".encode("cp1251"), 'line 3: the text is not in UTF-8.*"насос" in cp1251'),
        (b"PK\x03\x04\x00\x00", "cannot be read as an Excel workbook"),
        (b"\x89PNG\r\n\x00\x00\x00", "binary"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    with pytest.raises(jm.DataError, match=message):
        jm.read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("nowhere.csv", "cannot be opened"),
        ({1, 2}, "a set is not a table"),
        ({}, 'no column "time"'),
        ({"time": []}, "has no rows"),
        ({"time": [1, 2], "status": ["exact"]}, "differ in length"),
        ({"time": [-1, 1, -2, -3]}, "row 1: time -1 .* 2 more rows"),
        ({"time": pd.to_datetime(["2021-05-18"])}, "not a number"),
        ({"time": [True]}, "not a number"),
        (pd.DataFrame({"time": [1, None]}, index=["x", "y"]), r"row 2 \(index y\): time is missing"),
    ],
)
def test_bad_data_in_memory_are_explained(data, message):
    with pytest.raises(ValueError, match=message) as caught:
        jm.read(data)
    assert caught.type is jm.DataError


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\n" + CLEAN.replace("\n", "\n\n") + ",,\n   \n",
        CLEAN.replace(",", " , ").replace("|", " | "),
        CLEAN.replace("time,status", "Time,STATUS").replace("exact", "Exact").rstrip("\n,"),
    ],
)
def test_ways_of_saving_give_one_table(tmp_path, content):
    want = jm.read(
        {"time": [10, 20.5, 30], "status": ["exact", "exact", "right"], "causes": ["pump", {"pump", "Düse"}, None]}
    )
    got = jm.read(saved(tmp_path, content))
    assert set(got.components) == {"pump", "Düse"}
    pd.testing.assert_frame_equal(got.to_frame()[["time", "status"]], want.to_frame()[["time", "status"]])
    np.testing.assert_array_equal(life_data(got).patterns.causes.sum(1)[life_data(got).pattern], [1, 2, 0])


def test_names_are_text(tmp_path):
    assert jm.read(saved(tmp_path, "time,causes\n1,01\n2,1\n3,NA\n")).components == ("01", "1", "NA")
    assert jm.read(saved(tmp_path, "time,causes\n1,01\n2,1\n3,1.1\n4,1.10\n")).components == ("01", "1", "1.1", "1.10")
    assert jm.read({"time": [1, 2], "status": ["exact", "right"], "causes": [3, np.nan]}).components == ("3",)


def test_other_columns_lose_nothing(tmp_path):
    frame = jm.read(saved(tmp_path, "time,lot,batch,celsius,size\n1,007,1.1,40.5,3\n2,7,1.10,,4\n")).to_frame()
    assert frame["lot"].tolist() == ["007", "7"] and frame["batch"].tolist() == ["1.1", "1.10"]
    np.testing.assert_array_equal(frame[["celsius", "size"]], [[40.5, 3], [np.nan, 4]])


@pytest.mark.parametrize(("name", "meant"), [("mode", "causes"), ("freq", "count"), ("known fail", "known_failed")])
def test_a_column_that_was_probably_meant_as_ours_warns(name, meant):
    with pytest.warns(UserWarning, match=f'"{name}" does not enter the fit.* looks like "{meant}"'):
        jm.read({"time": [1], "status": "exact", name: [3 if meant == "count" else "A"]})


def test_the_table_is_a_copy():
    frame = pd.DataFrame({"time": [1.0, 2.0]})
    table = jm.read(frame)
    frame.loc[0, "time"] = -1
    returned = table.to_frame()
    returned.loc[1, "time"] = -1
    assert table.to_frame()["time"].tolist() == [1, 2] == life_data(table).time.tolist()


@settings(max_examples=30)
@given(st.lists(st.floats(1e-99, 1e99), min_size=1, max_size=5), st.booleans())
def test_a_frame_goes_to_a_file_and_back(tmp_path_factory, times, is_fixed_point):
    table = jm.read(
        {"time": times, "status": "exact", "known_failed": [f"A@{t!r}" for t in times], "system": "series(A, B)"}
    )
    style = (lambda t: np.format_float_positional(t)) if is_fixed_point else None
    path = saved(tmp_path_factory.mktemp("csv"), table.to_frame().to_csv(index=False, float_format=style))
    pd.testing.assert_frame_equal(jm.read(path).to_frame(), table.to_frame(), check_exact=True)


CELLS = [
    "",
    "",
    "",
    "1",
    "2",
    "0",
    "-1",
    "nan",
    "inf",
    "exact",
    "right",
    "left",
    "interval",
    "A",
    "A|B",
    "pump",
    "A@1",
    '"',
    "|",
    "é",
]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.sampled_from(["1,exact", "2,right", "2,left", ""]), st.lists(st.sampled_from(CELLS), max_size=9)),
        max_size=3,
    )
)
def test_any_cells_are_read_or_refused(tmp_path_factory, rows):
    path = saved(tmp_path_factory.mktemp("csv"), HEADER + "\n".join(",".join([start, *cells]) for start, cells in rows))
    try:
        table = jm.read(path)
        split(MODEL, life_data(table))
    except jm.DataError as error:
        assert "failures.csv" in str(error)
    else:
        assert 0 < len(table) <= len(rows)
