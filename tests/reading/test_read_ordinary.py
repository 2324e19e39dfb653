"""Files as people keep them are read, and nothing in them is dropped without a word."""

import datetime
import io
import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH
from test_read_formats import workbook
from test_read_layouts import BOUNDS, TWO, read, said

import jaxmask as jm
from jaxmask.table import life_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
THREE = "10 exact, 25 exact, 40 exact"
COUNTED = "100 left, 100 right x39, 200 right x45, 300 left x9, 300 right x26"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("10 // 25 // 40", THREE),
        ("10,25,40", THREE),
        ("[10, 25, 40]", THREE),
        ("10 h // 25 h // 40 h", THREE),
        ("A1,10,F // A2,20,S", TWO),
        ("1e1 // 25 // 40", THREE),
        ("Lot 7 // 10 // 25 // 40", THREE),
        ("Rig 4, second run //  // gearbox // (h) // 10 // 25 // 40", THREE),
        ("1,10 // 2,25 // 3,40", THREE),
        ("10,F // 20,S", TWO),
        ("F\t10 // C\t20", TWO),
        ("10 Failed // 20 right", TWO),
        ("Rig 4 // 10,F // 20,S", TWO),
        ("10,5;F // 20,5;S", "10.5 exact, 20.5 right"),
        ('[[10, "F"], [20, "S"]]', TWO),
        ("10,S // 20,S", "10 right, 20 right"),
        ("<5 // 9 // >900", "5 left, 9 exact, 900 right"),
        ("hours // ≤ 5 // 9 // 900+", "5 left, 9 exact, 900 right"),
        ("Hours;Status // <5,5;F // 9;F // >=900;S", "5.5 left, 9 exact, 900 right"),
        ("Hours,Censored // <5,1 // 9,0 // >900,1", "5 left, 9 exact, 900 right"),
        ("Hours,Cause // <5,pump // >900,", "5 left pump, 900 right"),
        ("left,right // -1,5 // 5,8 // 9,9 // 12,-1", BOUNDS),
        ("time,upper // 5,8 // 12,-1", "5-8 interval, 12 right"),
        ("time,upper,status // 5,8,F // 9,-1,F // 12,-1,S", "5-8 interval, 9 exact, 12 right"),
        ("hours,inspected,failed // 100,40,1 // 200,45,0 // 300,35,9", COUNTED),
        ("Hours,No. cracked,No. not cracked // 100,1,39 // 200,0,45 // 300,9,26", COUNTED),
        ("age,n,failures // 100,40,1 // 200,45,0 // 300,35,9", COUNTED),
        ("time,Units tested,passed // 100,40,39 // 200,45,45 // 300,35,26", COUNTED),
        ("hours,failures,suspensions // 10,2,0 // 20,1,5", "10 exact x2, 20 exact, 20 right x5"),
        ("hours,failed,n // 10,1,2 // 20,0,5", "10 exact x2, 20 right x5"),
        ("Hours,Left censored // 5,1 // 9,0", "5 left, 9 exact"),
        ("Hours,Left censored,Right censored // 5,1,0 // 9,0,0 // 12,0,1", "5 left, 9 exact, 12 right"),
        ("Failure times,Suspension times // 10,20 // 30, ", "10 exact, 20 right, 30 exact"),
        ("Failed,Suspended // 10,20 // NA,30", "10 exact, 20 right, 30 right"),
        (",failures,right_censored // 0,10,20 // 1,30, // 2,40,", "10 exact, 20 right, 30 exact, 40 exact"),
        ('{"failures": [10, 30], "right_censored": [20]}', "10 exact, 20 right, 30 exact"),
    ],
)
def test_an_ordinary_file_is_read(text, meaning):
    table = read(text)
    assert said(table) == meaning
    pd.testing.assert_frame_equal(jm.read(table.to_frame()).to_frame(), table.to_frame())


@pytest.mark.parametrize(
    ("data", "meaning"),
    [
        ([10, 25, 40], THREE),
        (range(10, 41, 15), THREE),
        (np.array([10.0, 25, 40]), THREE),
        (np.array([[10.0], [25], [40]]), THREE),
        (pd.Series([10, 25, 40], name="gearbox"), THREE),
        (pd.DataFrame([10, 25, 40]), THREE),
        ([(10, "F"), (20, "S")], TWO),
        ([{"Hours": 10, "State": "F"}, {"Hours": 20, "State": "S"}], TWO),
        ([10, ">20"], TWO),
        ({"failures": np.array([10, 30]), "right_censored": [20]}, "10 exact, 20 right, 30 exact"),
        ({"failures": [10, 30], "right_censored": [20, ""]}, "10 exact, 20 right, 30 exact"),
        ({"failures": [10, 25, 40], "right_censored": None}, THREE),
        ({"failures": [10, 25, 40], "right_censored": []}, THREE),
        ({"failures": [], "right_censored": [20]}, "20 right"),
        ({"failures": [10], "left_censored": [5, 6]}, "10 exact, 5 left, 6 left"),
        (workbook(a=[[None, 10, "F"], [None, 20, "S"]]), TWO),
    ],
)
def test_ordinary_data_in_memory_are_read(data, meaning):
    assert said(jm.read(data)) == meaning


@pytest.mark.parametrize(
    ("text", "options", "meaning"),
    [
        ("2021 // 10 // 25 // 40", {"header": True}, THREE),
        ("10,x // 25,y // 40,z", {"header": False, "columns": {"time": 1, "causes": None}}, THREE),
        ("Hours,Censored // 5,1 // 9,0", {"left_censored": 1}, "5 left, 9 exact"),
        ("Hours,Censored // 5,TRUE // 9,FALSE", {"left_censored": 1}, "5 left, 9 exact"),
        ("Hours,Failed // 5,1 // 9,0", {"left_censored": 1}, "5 left, 9 right"),
        ("Hours,Event // 5,0 // 9,1", {"left_censored": 0}, "5 left, 9 exact"),
        ("Hours,Status // 5,found // 9,F // 12,S", {"left_censored": "found"}, "5 left, 9 exact, 12 right"),
        (
            "time,status // 5,2 // 9,1 // 12,0",
            {"left_censored": 2, "failed": 1, "working": 0},
            "5 left, 9 exact, 12 right",
        ),
        (
            "a,b,c // 100,40,1 // 200,45,0 // 300,35,9",
            {"columns": {"time": "a", "number_inspected": "b", "number_failed": "c"}},
            COUNTED,
        ),
    ],
)
def test_an_option_says_what_a_file_does_not(text, options, meaning):
    assert said(read(text, **options)) == meaning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status // >900,F", "still worked at it, and the status is failed"),
        ("Hours,Status // <5,Running", "had failed before it"),
        ("hours,tested,failed // 100,4,5 // 200,9,1", 'line 2.*"failed" is 5, and "tested" only 4'),
        ("hours,tested,failed // 100,40,5 // 200,9, // 300,8,2", 'line 3.*"failed" is not a number of systems'),
        ("hours,tested,failed // 1,40,5 // 2,35,3 // 3,32,8", "the same systems"),
        ("suspensions // 10 // 20", 'no column "time"'),
        ("hours // 10 // 20 // 3O", '"3O" is not a number'),
        ("Unit,Hours // Unit 1,10 // Unit 2,20 // Unit 3,", "time is missing"),
        ("hours,failed,outdoor,coated // 10,1,0,1 // 20,0,0,0 // 30,1,1,0", "or be covariates"),
        ("hours,broke,outdoor,coated // 10,1,0,1 // 20,0,1,0 // 30,1,1,0", "one of them may be that"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(jm.DataError, match=message):
        read(text)


def test_a_frame_that_took_its_first_row_for_a_header_is_refused():
    with pytest.raises(jm.DataError, match="look like a row of data"):
        jm.read(pd.read_csv(io.StringIO("410\n520\n")))


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NV", "#¡VALOR!", "Err:502", "#####"])
@pytest.mark.parametrize(
    "name", ["time", "upper", "count", "n", "entry", "status", "Ergebnis", "causes", "Mode", "known_working"]
)
def test_an_error_cell_in_a_column_of_ours_is_refused(name, error):
    good = {"upper": [None] * 2, "status": ["F", "S"], "Ergebnis": ["F", "S"], "causes": ["A", None]}
    good |= {"Mode": ["A", None], "known_working": ["B", None]}
    columns = {"Hours" if name != "time" else name: [10, 20, 30]} | {"State": ["F", "S", "F"]}
    columns = {key: cells for key, cells in columns.items() if key != "State" or name not in ("status", "Ergebnis")}
    columns[name] = [*good.get(name, [1, 2]), error]
    forms = [columns, io.StringIO(pd.DataFrame(columns).to_csv(index=False))]
    if name == "count":
        forms.append(workbook(a=[list(columns), *zip(*columns.values(), strict=True)]))
    for data in forms:
        with pytest.raises(jm.DataError, match=f'row 3.*"{name}" is "{error}", the error of a formula'):
            jm.read(data)


def test_an_error_cell_elsewhere_is_refused_once_its_column_is_used():
    table = read("time,lot // 1,7 // 2,8 // 3,#N/A")
    with pytest.raises(jm.DataError, match=r'line 4.*"lot" is "#N/A"'):
        jm.fit_many(jm.Model("unit", jm.Exponential), table, by="lot")
    with pytest.raises(jm.DataError, match=r'line 4.*"lot" is "#N/A"'):
        jm.fit(jm.Model("unit", jm.Exponential, covariates="lot"), table)


AGES = [410, 520, 700, 880, 930]
ROWS = " // ".join(f"A{i},{age}" for i, age in enumerate(AGES))


@pytest.mark.parametrize(
    "text",
    [
        f"Unit,Hours // {ROWS} // Total,3440",
        f"Unit,Hours // {ROWS} // TOTAL:,3500",
        f"Unit,Hours // Total,3440 // {ROWS}",
        f"Unit,Hours // {ROWS} //  // Average,688 // Min,410 // Max,930 // Count,5 // Std dev,224.2",
        f"Unit,Hours // {ROWS} // ,3440",
        f"Unit,Hours // {ROWS} // ,3440 // ,688",
        f"Unit,Hours // {ROWS} // Celkem,3440",
        f"Unit,Hours // {ROWS} // Total,3440 // * read from the meter, by day, in May",
        f"Unit,Hours // {ROWS} // Source: rig 4",
        f"Unit,Hours // {ROWS} // ----,---- // Total,3440",
        f"Unit Hours // {ROWS.replace(',', ' ')} // All units ran at full load",
        "Unit,Hours // a,410 // b,520 // Lot 1 total,930 // c,700 // d,880 // e,930 // Lot 2 total,2510 // Total,3440",
        "Hours // 410 // 520 // 700 // 880 // 930 // 3440",
        "410 // 520 // 700 // 880 // 930 // n = 5",
        "410 // 520 // 700 // 880 // 930 // Total 3440",
        "Hours,Status,Qty // " + " // ".join(f"{age},F,1" for age in AGES) + " // Total,,5",
        "time,status // " + " // ".join(f"{age},exact" for age in AGES) + " // 3440,",
    ],
)
def test_totals_and_footnotes_are_left_out_with_a_word(text):
    with pytest.warns(UserWarning, match="left out as a"):
        table = read(text)
    assert table.to_frame()["time"].tolist() == AGES and "left out" in "".join(life_data(table).source.notes)


def test_a_total_in_a_frame_is_left_out_and_later_rows_keep_their_place():
    with pytest.warns(UserWarning, match=r'index 2 \("Total, 30"\)'):
        assert len(jm.read(pd.DataFrame({"Unit": ["a", "b", "Total"], "Hours": [10, 20, 30]}))) == 2
    with pytest.raises(jm.DataError, match=r"line 6\): time -5"):
        read("Unit,Hours // a,10 // b,20 // Subtotal,30 // c,7 // d,-5")


@pytest.mark.parametrize(
    "text",
    [
        "Customer,Hours // Total,410 // Shell,520 // BP,700 // Eni,750 // Total,880",
        "Owner,Hours // Ann,410 // Bob,520 // Eve,700 // Max,880",
        "Hours,Cause // 410,pump // 520,valve // 700,pump // 880,total loss",
        "Hours,Status // 100,F // 200,F // 300,F // 150,F // 250,F // 1000,S",
        "Hours,Qty // 100,1 // 200,1 // 300,1 // 400,1 // 500,1 // 600,5",
        "Hours // 100 // 200 // 300 // 600",
        "Hours" + " // 1.2345678" * 7,
        "lower,upper // 0,100 // 100,200 // 200,300 // 300,",
        "Hours // 10 // 20 // 30 // 40 // 50 // 30",
    ],
)
def test_a_system_is_not_taken_for_a_total(text):
    assert len(read(text)) == text.count(" // ")


@settings(max_examples=60)
@given(st.lists(st.integers(1, 10**5), min_size=2, max_size=9), st.sampled_from(["{}", "{},F", "S;{}"]))
def test_no_row_goes_without_a_word(ages, row):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = read(" // ".join(map(row.format, ages)))
        except jm.DataError:
            return
    assert table.to_frame()["time"].tolist() == ages or "left out" in str(caught[0].message)


def with_column(name, cells):
    columns = {name: cells, "time": [400, 500, 600, 700], "event": [1, 0, 1, 1]}
    standard = {name: cells, "time": columns["time"], "status": ["exact", "right", "exact", "exact"]}
    return columns, pd.DataFrame(standard), io.StringIO(pd.DataFrame(columns).to_csv(index=False))


EARLIER, LATER, WHOLE = [100, 0, 250, 30], [900, 800, 650, 1000], [3, 2, 5, 2]


@pytest.mark.parametrize(
    ("names", "cells", "looks"),
    [
        ("tstart,_t0,time0,age_start,initial_age,StartAge,Hours when bought,ltrunc,age in,enter", EARLIER, '"entry"'),
        ("No. of pumps,Number in Group,Units,# pumps,n_valves,cnt,group size,How many", WHOLE, '"count"'),
        ("rtrunc,tr,right_truncation,Truncation age (right)", LATER, "right truncation"),
        ("weights,w,sampling weight,weight", [0.5, 1.5, 2.0, 1.0], "weights"),
    ],
)
def test_a_column_that_looks_like_a_role_gets_a_warning(names, cells, looks):
    for name in names.split(","):
        for data in with_column(name, cells):
            with pytest.warns(UserWarning, match=f"does not enter the fit.*looks like {looks}"):
                jm.read(data)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (
            "celsius,initial voltage,start_temp,load,serial number,Unit no.,weight,Weight (kg),x0,pressure_in",
            EARLIER[::2] * 2,
        ),
        ("lot,Lot number,batch no,number of starts,cycle count,Frequency (Hz),plant,county,Item #", WHOLE),
        ("No.,n,id,unit", [1, 2, 3, 4]),
        ("tstart,initial_age,rpm", LATER),
        ("No. of pumps,country,supplier", ["a", "b", "a", "c"]),
    ],
)
def test_an_ordinary_column_gets_none(names, cells):
    for name in names.split(","):
        for data in with_column(name, cells):
            assert name in jm.read(data).to_frame()


@pytest.mark.slow
def test_every_fit_names_the_columns_that_it_did_not_use():
    columns = {"time": [1.0, 2, 3, 5], "units": [2, 2, 3, 3], "volts": [1, 2, 2, 1], "serial": [*"abcd"]}
    model = jm.Model("unit", jm.Exponential)
    fits = jm.fit_many(model, columns, by="units")  # with no warning, since that column is used
    assert 'Unused  "volts" and "serial"\n' in str(fits) and 'Unused  "volts" and "serial"\n' in str(fits[2])
    del columns["units"]
    assert 'Unused  "serial"\n' in str(jm.fit(jm.Model("unit", jm.Exponential, covariates="volts"), columns))
    assert 'Unused  "volts" and "serial"\n' in str(jm.compare("unit", columns, [jm.Exponential]))
    assert "Unused" not in str(jm.fit(model, columns["time"]))


def test_the_json_of_a_fit_names_them_too(run, tmp_path):
    (tmp_path / "in.csv").write_text("time,serial\n1,a\n3,b\n")
    out = run("fit", tmp_path / "in.csv", "--dist", "exponential", "--json")[1]
    assert json.loads(out)["unused_columns"] == ["serial"]


def test_day_numbers_in_a_workbook_that_counts_from_1904():
    rows = [["Install date", "End date"], [42735, datetime.datetime(2021, 1, 21)]]  # Excel shows 1 January 2021
    assert said(jm.read(workbook(lambda book: setattr(book, "epoch", MAC_EPOCH), a=rows))) == "20 exact"


def test_a_strict_workbook_is_named():
    strict = io.BytesIO()
    with zipfile.ZipFile(workbook(a=[["Hours"], [1]])) as usual, zipfile.ZipFile(strict, "w") as archive:
        for name in usual.namelist():
            old, new = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
            archive.writestr(name, usual.read(name).replace(old, new))
    with pytest.raises(jm.DataError, match="Strict Open XML"):
        jm.read(io.BytesIO(strict.getvalue()))
