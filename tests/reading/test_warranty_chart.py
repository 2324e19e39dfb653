"""Charts of shipments by returns, in their many spellings, against rows that are written out."""

import datetime
import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_formats import workbook

import jaxmask as jm
from jaxmask.reading import audit
from jaxmask.reading._state import Raw
from jaxmask.reading.layouts._warranty_chart import is_chart
from jaxmask.table import Source, life_data

BODY = ["200,2,4,7", "260,,3,6", "240,,,5"]
WANT = {(1, "exact"): 10, (2, "exact"): 10, (3, "exact"): 7, (3, "right"): 187, (2, "right"): 251, (1, "right"): 235}


def chart(labels, body=BODY, names="Ship month,Shipped"):
    """The labels are those of four periods in a row."""
    labels = labels.split(";")
    return " // ".join([",".join([names, *labels[1:]]), *map(",".join, zip(labels, body, strict=False))])


PLAIN = chart("2024-01;2024-02;2024-03;2024-04")


def read(data, **options):
    data = io.StringIO(data.replace(" // ", "\n")) if isinstance(data, str) else data
    return jm.read(data, **{"returns": "exact"} | options)


def tally(table, *more):
    found = Counter()
    for row in table.to_frame().astype(object).fillna("").to_dict("records"):
        found[row["time"], row["status"], *(row[name] for name in more)] += row["count"]
    return dict(found)


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("2023-11;2023-12;2024-01;2024-02", "months"),
        ("Nov-23;Dec-23;Jan-24;Feb-24", "months"),
        ("November 2023;December 2023;January 2024;February 2024", "months"),
        ("Nov;Dec;Jan;Feb", "months"),
        ("Okt 23;Nov 23;Dez 23;Jän 24", "months"),
        ("11/2023;12/2023;01/2024;02/2024", "months"),
        ("202311;202312;202401;202402", "months"),
        ("2024-01-31;2024-02-29;2024-03-31;2024-04-30", "months"),
        ("13.01.2024;13.02.2024;13.03.2024;13.04.2024", "months"),
        ("01/01/2024;01/02/2024;01/03/2024;01/04/2024", "months"),
        ("1/1/2024;2/1/2024;3/1/2024;4/1/2024", "months"),
        ("45292;45323;45352;45383", "months"),
        ("2024-01-22;2024-01-29;2024-02-05;2024-02-12", "weeks"),
        ("2020-W52;2020-W53;2021-W01;2021-W02", "weeks"),
        ("2023Q3;2023Q4;2024Q1;2024Q2", "quarters"),
        ("Q3 2023;Q4 2023;Q1 2024;Q2 2024", "quarters"),
        ("2021;2022;2023;2024", "years"),
        ("1;2;3;4", "months"),
        ("0;1;2;3", "months"),
        ("Week 7;Week 8;Week 9;Week 10", "weeks"),
    ],
)
def test_periods_in_any_spelling(labels, unit):
    table = read(chart(labels))
    assert tally(table) == WANT and f"k {unit} after" in "".join(life_data(table).source.notes)


MONTHS = [datetime.datetime(2024, month, 1) for month in (1, 2, 3, 4)]
CELLS = [[200, 2, 4, 7], [260, None, 3, 6], [240, None, None, 5]]
LAYOUTS = {
    "zeros": chart("Jan;Feb;Mar;Apr", ["200,2,4,7", "260,0,3,6", "240,0,0,5"]),
    "dashes": chart("Jan;Feb;Mar;Apr", ["200,2,4,7", "260,-,3,6", "240,*,n/a,5"]),
    "other names": chart("Jan;Feb;Mar;Apr", names=",Units sold"),
    "unknown names": chart("2024-01;2024-02;2024-03;2024-04", names="Mois,Livrés"),
    "title": f"Warranty returns,Plant 2 //  // {PLAIN} // Source: service desk",
    "two header rows": "Month,Shipped,Returns,, // ,,Feb,Mar,Apr // Jan,200,2,4,7 // Feb,260,,3,6 // Mar,240,,,5",
    "totals": "Month,Qty,Feb,Mar,Apr,Total,% returned // Jan,200,2,4,7,13,6.5% // Feb,260,,3,6,9,3.5% // "
    "Mar,240,,,5,5,2.1% // Total,700,2,7,18,27,3.9%",
    "a total with no label": f"{PLAIN} // ,700,2,7,18",
    "quantity first": "Shipped,Month,Feb,Mar,Apr // 200,Jan,2,4,7 // 260,Feb,,3,6 // 240,Mar,,,5",
    "newest first": "Month,Sales,2024-04,2024-03,2024-02 // 2024-03,240,5,, // 2024-02,260,6,3, // 2024-01,200,7,4,2",
    "no periods of shipment": "Ship,Month1,Month2,Month3 // " + " // ".join(BODY),
    "an empty diagonal": "Month,Shipped,Jan,Feb,Mar,Apr // Jan,200,0,2,4,7 // Feb,260,,0,3,6 // Mar,240,,,0,5",
    "by age": "Month,Shipped,1,2,3 // 2024-01,200,2,4,7 // 2024-02,260,3,6, // 2024-03,240,5,,",
    "by named age": "Lot,Shipped,MIS 1,MIS 2,MIS 3 // 1,200,2,4,7 // 2,260,3,6, // 3,240,5,,",
    "numbered shipments": chart("1;2;3;4", names="Shipment,Quantity"),
    "semicolons": PLAIN.replace(",", ";"),
    "workbook": workbook(
        returns=[["Returns"], [], ["Month", "Shipped", *MONTHS[1:]], *([m, *c] for m, c in zip(MONTHS, CELLS))]  # noqa: B905
    ),
    "frame": pd.DataFrame(CELLS, pd.period_range("2024-01", periods=3, freq="M"), ["Shipped", *MONTHS[1:]]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert tally(read(LAYOUTS[name])) == WANT


def test_it_says_how_a_return_is_read_and_offers_intervals():
    with pytest.warns(UserWarning, match='k months after its shipment is a failure at age k.*returns="interval"'):
        assert tally(read(PLAIN, returns=None)) == WANT
    found = tally(read(PLAIN, returns="interval"), "upper")
    assert found[0, "interval", 1] == found[1, "interval", 2] == 10 and found[3, "right", ""] == 187
    assert tally(read(PLAIN, unit="years"))[0.25, "exact"] == 7


@pytest.mark.parametrize("again", ["200", ""])
def test_the_rows_of_several_modes_share_one_shipment(again):
    rows = f"Jan,200,seal,2,4 // Jan,{again},motor,1, // Jan,{again},seal|motor,,3 // Feb,90,seal,,1 // Feb,,,,2"
    assert tally(read(f"Month,Shipped,Failure mode,Feb,Mar // {rows}"), "causes") == {
        (1, "exact", "seal"): 3,
        (2, "exact", "seal"): 4,
        (1, "exact", "motor"): 1,
        (2, "exact", "seal|motor"): 3,
        (1, "exact", ""): 2,
        (2, "right", ""): 190,
        (1, "right", ""): 87,
    }


def test_parts_with_their_own_shipments_are_groups():
    table = read("Part,Month,Shipped,Feb,Mar // X,Jan,50,1,2 // X,Feb,60,,1 // Y,Jan,70,3,1 // Y,Feb,80,,2")
    assert table.components == () and tally(table, "Part")[2, "right", "Y"] == 66


def test_a_warranty_ends_the_watch():
    text = "Month,Shipped,Feb,Mar,Apr // Jan,100,2,, // Feb,100,,3, // Mar,100,,,1"
    assert tally(read(text, warranty=1)) == {(1, "exact"): 6, (1, "right"): 294}
    with pytest.raises(jm.DataError, match="returns stop at an age of 1 months"):
        read(text)


def test_returns_in_the_period_of_shipment_need_a_choice():
    text = "Month,Shipped,Jan,Feb // Jan,100,2,4 // Feb,50,,3"
    assert tally(read(text, shipped_at="middle")) == {
        (0.5, "exact"): 5,
        (1.5, "exact"): 4,
        (1.5, "right"): 94,
        (0.5, "right"): 47,
    }
    with pytest.raises(jm.DataError, match="age 0"):
        read(text)


def test_a_last_row_that_equals_the_average_is_kept():
    rows = [f"{i},100" + "," * (i - 1) + ",2" * (7 - i) for i in range(1, 7)]
    assert read(" // ".join(["Period,Shipped,2,3,4,5,6,7", *rows])).to_frame()["count"].sum() == 600


def test_thousands():
    assert tally(read(PLAIN.replace("200", '"1,200"')))[3, "right"] == 1187


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (PLAIN.replace("260,,", "260,1,"), {}, 'row 2 .*"2024-02", before the shipment|age 0'),
        (PLAIN.replace("240,,", "240,1,"), {}, 'row 3 .*"2024-02", before the shipment'),
        (PLAIN.replace("200", "12"), {}, "row 1 .*13 came back of only 12"),
        (PLAIN.replace("260", ""), {}, "row 2 .*is blank"),
        (PLAIN.replace(",4,", ",-4,"), {}, '"2024-03" is -4'),
        (PLAIN.replace(",4,", ",0.4,"), {}, "whole number"),
        (PLAIN.replace(",4,", ",four,"), {}, '"four" is not a number'),
        (PLAIN.replace("// 2024-02", "// soon"), {}, '"soon" is not a period'),
        (PLAIN.replace("// 2024-01", "// 2023-06"), {}, "early returns are unknown"),
        (PLAIN.replace("// 2024-01", "// 2024Q1"), {}, "different kinds"),
        ("Month,Feb,Mar // Jan,1,2 // Feb,,3", {}, "no column for the number shipped"),
        ("Month,Shipped,Cause,Feb,Mar // Jan,9,A,1,2 // Jan,8,B,1,3", {}, "differ in the number shipped"),
        (PLAIN, {"warranty": 2}, "after the warranty"),
        (PLAIN, {"warranty": -2}, "not a length"),
        (PLAIN, {"returns": "late"}, "not known"),
        ("time // 1 // 2", {}, "is for a chart"),
    ],
)
def test_faults_are_named(text, options, words):
    with pytest.raises(jm.DataError, match=words):
        read(text, **options)


def test_check_lists_every_bad_row():
    text = PLAIN.replace("200", "2").replace("240", "3").replace(" // ", "\n")
    assert [fault.label for fault in audit(io.StringIO(text), (), lambda table: None).faults] == [2, 4]


@pytest.mark.parametrize("names", ["Magnet,Generator", "Mar,Dec", "M1,M2"])
def test_components_whose_names_begin_like_periods_are_no_chart(names):
    table = read(f"Hours,Qty,{names} // 10,3,1,0 // 20,2,0,1", columns={"causes": names.split(",")}, returns=None)
    assert tally(table) == {(10, "exact"): 3, (20, "exact"): 2}
    assert not is_chart(Raw(pd.DataFrame([[10, 3, 1, 0]], columns=["Hours", "Qty", *names.split(",")]), Source("")))


def test_numbered_components_are_no_chart():
    table = read("Hours,Status,Qty,1,2 // 10,F,3,1,0 // 20,F,2,0,1 // 30,S,5,0,0", returns=None)
    assert set(table.to_frame()["time"]) == {10, 20, 30}


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(2, 14), st.integers(0, 10**6), st.sampled_from(["%Y-%m", "%b-%y", "%Y-%m-%d"]), st.booleans())
def test_a_chart_of_simulated_lives_gives_them_back(size, seed, spelling, has_zeros):
    rng = np.random.default_rng(seed)
    labels = pd.date_range(f"2022-{rng.integers(1, 13)}", periods=size + 1, freq="MS").strftime(spelling)
    want, lines = Counter(), [",".join(["Month", "Shipped", *labels[1:]])]
    for row in range(size):
        lives = np.ceil(15 * rng.weibull(1.5, rng.integers(50, 300)))
        want.update((life, "exact") if life <= size - row else (size - row, "right") for life in lives)
        cells = [np.sum(lives == column - row) if column > row or has_zeros else "" for column in range(1, size + 1)]
        lines.append(",".join(map(str, [labels[row], len(lives), *cells])))
    assert tally(read("\n".join(lines))) == dict(want)


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,2024-04 // 2024-03,100,3",
        "Return month,2024-01,2024-02,2024-03 // Shipped,100,120,110 // 2024-02,3,, // 2024-03,3,2, // 2024-04,5,4,4",
    ],
)
def test_a_chart_of_one_period_or_on_its_side_is_told_the_layout(text):
    with pytest.raises(jm.DataError, match="needs a row for each shipment"):
        read(text, returns=None)


def test_a_column_of_ages_begins_where_the_one_before_it_ends():
    text = "Month,Shipped,MIS 1,MIS 3,MIS 12 // 2023-01,100,1,2,3 // 2023-04,110,4,5,6 // 2023-07,120,7,8,"
    with pytest.warns(UserWarning, match="not as a running total"):
        frame = read(text, returns="interval").to_frame()
    failed, working = (frame[frame["status"] == status] for status in ("interval", "right"))
    assert failed.groupby(["time", "upper"])["count"].sum().to_dict() == {(0, 1): 12, (1, 3): 15, (3, 12): 9}
    assert working[["time", "time_unwatched"]].to_numpy().tolist() == [[12, 3], [12, 0], [3, 6]]


def test_a_supplier_that_is_written_once_holds_for_every_mode_of_its_shipment():
    rows = "Jan-24,Acme,100,seal,1,2 // ,,,motor,3,4 // Jan-24,Borg,200,seal,5,6 // ,,,motor,7,8"
    frame = read(f"Month,Supplier,Shipped,Failure mode,Feb-24,Mar-24 // {rows}").to_frame()
    assert frame.groupby("Supplier")["count"].sum().to_dict() == {"Acme": 100, "Borg": 200}


def test_a_product_that_is_named_like_a_total_stays_and_a_subtotal_goes():
    head = "Month,Model,Shipped,Feb-24,Mar-24 // Jan-24,Basic,100,1,2 // Jan-24,Plus,100,3,4"
    assert sum(tally(read(f"{head} // Jan-24,Drive total,200,4,6")).values()) == 200
    with pytest.warns(UserWarning, match='"Drive All" were read as shipments'):
        assert sum(tally(read(f"{head} // Jan-24,Drive All,50,1,1")).values()) == 250


def test_an_empty_row_in_a_chart_with_no_periods_is_reported():
    with pytest.warns(UserWarning, match="write 0 as the number shipped"):
        read("Shipped,Feb-24,Mar-24,Apr-24,May-24 // 100,1,2,3,4 // ,,,, // 120,,,1,2 // 130,,,,1")


@pytest.mark.slow
@pytest.mark.parametrize("warranty", [2, 5, None])
def test_a_forecast_knows_the_age_of_systems_whose_warranty_has_ended(tmp_path, warranty):
    rows = "1,900,9,20,,, // 2,800,,7,18,, // 3,700,,,6,15, // 4,600,,,,5,14 // 5,500,,,,,4"
    jm.fit(jm.Model("A", jm.Weibull), read(f"Month,Shipped,2,3,4,5,6 // {rows}", warranty=2)).save(tmp_path / "fit")
    fit = jm.load(tmp_path / "fit")
    survivors, age = np.array([871, 775, 679, 581, 496]), np.array([5, 4, 3, 2, 1])

    def reliability(t):
        return np.exp(-((t / fit.params["A.scale"]) ** fit.params["A.shape"]))

    ends = [np.maximum(np.minimum(age + horizon, warranty or np.inf), age) for horizon in (1, 3)]
    want = [survivors @ ((reliability(age) - reliability(end)) / reliability(np.minimum(age, 2))) for end in ends]
    found = fit.forecast([1, 3], warranty=warranty, method=jm.Bootstrap(200))
    np.testing.assert_allclose(found.xs("total", level="cause")["estimate"], want, rtol=1e-6)
    with pytest.raises(jm.DataError, match='row 1: time_unwatched is "long"'):
        fit.forecast(1, {"time": [2], "status": "right", "time_unwatched": "long"})


def test_totals_are_known_in_a_block_of_their_own_and_despite_a_slip():
    blocks = {"Acme": ["100,1,2", "100,,3"], "Borg": ["100,4,5", "100,,6"], "Fleet total": ["200,5,7", "200,,9"]}
    rows = [f"{month},{name},{own[i]}" for name, own in blocks.items() for i, month in enumerate(["Jan-24", "Feb-24"])]
    assert sum(tally(read(" // ".join(["Month,Maker,Shipped,Feb-24,Mar-24", *rows]))).values()) == 400
    months = {"1": ("1,2,3", "2,4,6"), "2": (",1,2", ",2,4"), "3": (",,1", ",,3")}
    rows = [f"{m},a,100,{own} // {m},b,100,{own} // {m},Month total,200,{total}" for m, (own, total) in months.items()]
    assert sum(tally(read(" // ".join(["Month,Maker,Shipped,2,3,4", *rows]))).values()) == 600
