"""Other people's layouts give the table that they mean, or a question."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmask as jm
from jaxmask.reading import read_for

SHARED = Path(__file__).parents[2] / ".." / "shared"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(text, **options):
    return jm.read(io.StringIO(text.replace(" // ", "\n")), **options)


def said(table):
    """Each row in a few words: `10 exact A|B`, `5-8 interval x2`."""
    rows = []
    for row in table.to_frame().to_dict("records"):
        cells = {name: cell for name, cell in row.items() if not pd.isna(cell)}
        words = [f"{row['time']:.10g}" + (f"-{row['upper']:g}" if "upper" in cells else ""), row["status"]]
        words += ["|".join(sorted(cells["causes"].split("|")))] if "causes" in cells else []
        words += [f"x{cells['count']}"] if cells.get("count", 1) != 1 else []
        words += [f"{name}={cells[name]}" for name in ("entry", "known_failed", "known_working") if cells.get(name)]
        rows.append(" ".join(words))
    return ", ".join(rows)


TWO = "10 exact, 20 right"
CAUSES = "10 exact A|B, 20 right, 30 exact A, 40 exact B"
BOUNDS = "5 left, 5-8 interval, 9 exact, 12 right"
DAYS = "20 exact, 365 right"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Operating Hours,State // 10,F // 20,S", TWO),
        ("Time_to_failure [h],Censor // 10,F // 20,C", TWO),
        ("time_h,Ergebnis // 10,Failed // 20,Still running", TWO),
        ("T,E,age // 10,1,55 // 20,0,61", TWO),
        ("duration,observed // 10,True // 20,False", TWO),
        ("Hours,Censored // 10,0 // 20,1", TWO),
        ("Hours,Censored // 10,F // 20,T", TWO),
        ("Hours,Failed? // 10,yes // 20,no", TWO),
        ("Hours,Failed // 10,1.0 // 20,0.0", TWO),
        ('Hours,"Status (0=failed, 1=running)" // 10,0 // 20,1', TWO),
        ("Hours,Event (1 = censored) // 10,0 // 20,1", TWO),
        ("Hours,State,Status // 10,CA,F // 20,NY,S", TWO),
        ("Hours,Status,Censored // 10,F,0 // 20,S,1", TWO),
        ("Hours,Status // (h),- // 10,F // 20,S", TWO),
        ("Hours,Status // 10 h,F // 20 h,S", TWO),
        ("Hours,Status // 10,F, // 20,S,", TWO),
        ("Hours   Status //   10  F //  20   S  ", TWO),
        ("sep=; // Hours;Status // 10;F // 20;S", TWO),
        ("Time // Start date,2021-05-18 // Hours,5000 //  // ,Hours,,Status // ,10,,F // ,,, // ,20,,S", TWO),
        ("Hours,Status,celsius // h,,°C // 10,F,4 // 20,S,5", TWO),
        ("Unit,hours // Rig,7 // Life,Status // -,- // 10,F // 20,S", TWO),
        ("Time // Hours,Status // 10,F // 20,S", TWO),
        ("Hours,Status,1,2 // 10,F,1,? // 20,right,0,0", "10 exact 1|2, 20 right"),
        ("Hours,Failure // 10,pump // 20,Censored", "10 exact pump, 20 right"),
        ("System,Hours,Status // 1,10,F // 2,20,S", TWO),
        ("event time,censor code,number of events // 10,0,1 // 20,1,4", "10 exact, 20 right x4"),
        ("failures,right censored // 10,20 // 30,", "10 exact, 20 right, 30 exact"),
        (
            "failures,number of failures,right censored,number of right censored // 10,2,20,3 // 30,1,,",
            "10 exact x2, 20 right x3, 30 exact",
        ),
        ("id,Failure time,Suspension time // a,10, // b,,20", TWO),
        ("x,c,n,tl,tr // 5,-1,1,-inf,inf // 9,0,2,3,inf // 12,1,3,0,inf", "5 left, 9 exact x2 entry=3.0, 12 right x3"),
        ("xl,xr,c // -inf,5,-1 // 5,8,2 // 9,9,0 // 12,inf,1", BOUNDS),
        ("Start,End // *,5 // 5,8 // 9,9 // 12,*", BOUNDS),
        ("Start Time,End Time // .,5 // 5,8 // 9,9 // 12,.", BOUNDS),
        ("left,right // 0,5 // 5,8 // 9,9 // 12,Inf", BOUNDS),
        ("lower_bound,upper_bound,event_observed // 0,5,0 // 5,8,0 // 9,9,1 // 12,inf,0", BOUNDS),
        ("lower,upper,event // 5,5,Left // 5,8,Interval // 9,9,Failed // 12,12,Right", BOUNDS),
        ("Last Inspected,State F or S,State End Time // 0,F,5 // 5,F,8 // 9,F,9 // 10,S,12", BOUNDS),
        ("Number in State,State F or S,Time to F or S // 1,F,10 // 3,S,20", "10 exact, 20 right x3"),
        ("entry,exit,event // 4,10,1 // 0,20,0", "10 exact entry=4.0, 20 right"),
        ("time,status,upper // 5,failed,8 // 9,failed, // 12,suspended,", "5-8 interval, 9 exact, 12 right"),
        (
            'Hours,Cause // 10,"{A, B}" // 20,Censored // 30,{A} // 40,b ',
            "10 exact A|B, 20 right, 30 exact A, 40 exact B",
        ),
        ("Hours,Status,Mode // 10,F,A or B // 20,S,none // 30,F,A // 40,F,B", CAUSES),
        ("Hours,Status,Cause // 10,F,A/B // 20,S,NA // 30,F,A // 40,F,B", CAUSES),
        ("Hours;Status;Cause // 10;F;['A', 'B'] // 20;S;{} // 30;F;(A) // 40;F;B", CAUSES),
        ("Hours,Status,A,B,humid // 10,F,1,1,0 // 20,S,0,0,1 // 30,F,1,0,0 // 40,F,0,1,1", CAUSES),
        ("Hours,Status,cause_A,cause_B // 10,F,x,x // 20,S,, // 30,F,x, // 40,F,,X", CAUSES),
        ("t,omega,x1,x2 // 10,exact,TRUE,FALSE // 20,right,TRUE,TRUE", "10 exact x1, 20 right"),
        (
            "Hours,Cause // 10,? // 20,Unknown // 30,I/O board // 40,C|A // 50,C",
            "10 exact, 20 exact, 30 exact I/O board, 40 exact A|C, 50 exact C",
        ),
        ('Hours,Status,Cause // 10,F,1.0 // 20,F,"{1, 2.0}" // 30,S,', "10 exact 1, 20 exact 1|2, 30 right"),
        (
            'Hours,Cause // 10,"seal (inner, left)" // 20,"Nut, M6|bolt" // 30,"Nut, M6"',
            "10 exact seal (inner, left), 20 exact Nut, M6|bolt, 30 exact Nut, M6",
        ),
        (
            "time,causes // 10,Fuel  pump // 20,FUEL PUMP // 30,fuelpump",
            "10 exact Fuel pump, 20 exact Fuel pump, 30 exact Fuel pump",
        ),
        ("time,causes // 10,D\u00fcse // 20,Du\u0308se", "10 exact Düse, 20 exact Düse"),
        ("time;status;known failed // 200,5;right;A@120,5 and B", "200.5 right known_failed=A@120.5|B"),
        ("Hours;Status // 1.234;F // 1.400,5;S", "1234 exact, 1400.5 right"),
        ("Hours;Status // 1,234;F // 0,5;S", "1.234 exact, 0.5 right"),
        ("Hours;Status;celsius // 1.234;F;40,5 // 980;S;41", "1234 exact, 980 right"),
        ("Hours\tStatus // 1 234,5\tF // 1'400\tS", "1234.5 exact, 1400 right"),
        ('Hours,Status // "1,234",F // "1,234,567",S', "1234 exact, 1234567 right"),
        ("Hours // 10,5 // 20", "10.5 exact, 20 exact"),
        ("Installed,Removed,Status // 2021-05-01,2021-05-21,F // 2021/1/1,20220101,S", DAYS),
        ("Start,End,Status // 5/1/2021,5/21/2021,F // 1/1/2021,1/1/2022,S", DAYS),
        ("Start date,End date,Status // 21.05.21,10.06.21,F // 31.12.21,31.12.22,S", DAYS),
        ('Start date,End date,Status // "May 1st, 2021",21-May-2021,F // "Fri, 1 Jan 2021",1. Januar 2022,S', DAYS),
        ("Start date,End date,Status // 44317,44337,F // 44197,44562,S", DAYS),
        ("Start date,End date // 2021-05-01 6:00 PM,2021-05-02T06:00:00", "0.5 exact"),
        ("Start date,End date // 2021-05-01T00:00Z,2021-05-02T00:00+06:00", "0.75 exact"),
        ("Install date,Failure date,Last seen // 2021-05-01,2021-05-21, // 2021-01-01,,2022-01-01", DAYS),
    ],
)
def test_a_layout_is_recognised(text, meaning):
    table = read(text)
    assert said(table) == meaning
    pd.testing.assert_frame_equal(jm.read(table.to_frame()).to_frame(), table.to_frame())


DATES = "Start date,End date,Status // 01/02/2021,03/02/2021,F"


@pytest.mark.parametrize(
    ("text", "question", "options", "meaning"),
    [
        ("time,status // 10,1 // 20,0", "--failed 1", {"failed": 1}, TWO),
        ("Time,Censor,Freq // 10,0,1 // 20,1,1", "which means failed", {"failed": 0}, TWO),
        ("time,status // 10,True // 20,False", "which means failed", {"working": False}, TWO),
        ("time,status // 10,2 // 20,1", "which means failed", {"failed": 2}, TWO),
        ("time,c // 10,0 // 20,1", "looks like one", {"columns": {"status": "c"}, "failed": 0}, TWO),
        ("time,status // 10,1 // 20,0 // 30,2", "List each", {"failed": [1, 2]}, f"{TWO}, 30 exact"),
        ("time,status // 10,F // 20,sold", '"sold" is not known', {"working": "Sold"}, TWO),
        ("time,failed // 10,x // 20,", "is blank", {"working": ""}, TWO),
        ("time,Ausfall // 10,1 // 20,0", "looks like one", {"columns": {"Ausfall": "status"}, "failed": 1}, TWO),
        ("time,humid // 10,1 // 20,0", "looks like one", {"columns": {"status": None}}, "10 exact, 20 exact"),
        ("Hours,State,Censored // 10,F,0 // 20,S,0", "they differ", {"columns": {"status": "state"}}, TWO),
        ("time,causes // 10,A // 20,", "no status", {"working": ""}, "10 exact A, 20 right"),
        ("time,causes // 10,A // 20,", "no status", {"failed": ""}, "10 exact A, 20 exact"),
        ("Time,Failure Cause // 10,1 // 20,0", "--working 0", {"working": 0}, "10 exact 1, 20 right"),
        ("Hours,Cause // 10,pump // 20,S", "--working S", {"failed": "S"}, "10 exact pump, 20 exact S"),
        (
            "Hours,A,B // 10,1,1 // 20,0,0 // 30,1,0 // 40,0,1",
            "no status",
            {"working": "", "columns": {"causes": ["A", "B"]}},
            CAUSES,
        ),
        ('time // "1,234"', "1234 or 1.234", {"decimal": ","}, "1.234 exact"),
        ("time;status // 1.234;F // 987;S", "1.234 or 1234", {"decimal": ","}, "1234 exact, 987 right"),
        (DATES, "day and which the month", {"date_order": "dmy", "unit": "hours"}, "48 exact"),
        (DATES, "--date-order mdy", {"date_order": "mdy"}, "59 exact"),
        ("Installed,Failure date // 2021-05-01,2021-05-21 // 2021-01-01,", "--until", {"until": "2022-01-01"}, DAYS),
        ("Hours,Miles // 10,300", '"Hours" and "Miles"', {"columns": {"time": "miles"}}, "300 exact"),
        ("week,event,age // 10,1,55 // 20,0,61", '"age" and "week"', {"columns": {"time": "week"}}, TWO),
        (
            "start,stop,event // 4,10,1 // 0,20,0",
            "start and end of observation",
            {"columns": {"entry": "start", "time": "stop"}},
            "10 exact entry=4.0, 20 right",
        ),
        (
            "Start,End // 44317,44337",
            "start and end of observation",
            {"columns": {"start": "Start", "end": "End"}},
            "20 exact",
        ),
        (
            "Entry,Hours // 1,10 // 2,20 // 3,30",
            "counts the rows",
            {"columns": {"entry": None}},
            "10 exact, 20 exact, 30 exact",
        ),
        ("when:how // 10:F // 20:S", 'no column "time"', {"separator": ":", "columns": {"time": "when"}}, TWO),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(text, question, options, meaning):
    with pytest.raises(jm.DataError, match=question), warnings.catch_warnings(action="ignore"):
        read(text)
    table = read(text, **options)
    assert said(table) == meaning
    pd.testing.assert_frame_equal(jm.read(table.to_frame()).to_frame(), table.to_frame())


def test_options_override_a_guess():
    assert said(read("Hours,Status // 10,S // 20,F", failed="S")) == TWO
    assert said(read("Hours,Censored // 10,1 // 20,0", failed=1)) == TWO
    assert said(read("Hours,Status // 10,scrapped // 20,F", failed="scrapped")) == "10 exact, 20 exact"
    table = read("Hours,Frequency // 10,50 // 20,1", columns={"count": None})
    assert said(table) == "10 exact, 20 exact" == said(read(table.to_frame().to_csv(index=False)))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "Hours;Status // 1,5;F // 2,5;F // 3.5;F",
            {},
            r'line 4\): "Hours" "3.5" is not a number with a decimal comma',
        ),
        ('Hours // 1.234 // 2.345 // "3,5"', {}, "decimals or for thousands"),
        ('Hours,Status // "12,34.5",F', {}, "not a number"),
        ("Hours // 10 h // 3 d", {}, "not a number"),
        ("Hours,Qty // 10,-", {}, "not a number"),
        ("Time (h),Entry (days) // 10,1", {}, "different units"),
        ("x,c,tr // 10,1,50", {}, "its status is right"),
        ("lower,upper // 8,5", {}, "earlier age first"),
        ("lower,upper // ,", {}, "has no rows"),
        ("lower,upper,status // 5,8,right", {}, "does not fit the status right"),
        ("Last Inspected,State,State End Time // ,F,8", {}, "does not fit the status failed"),
        ("time,status // 10,1 // 20,0 // 30,2", {"failed": 1}, "is not known"),
        ("time,status // 10,sold", {"failed": "scraped"}, '"sold" is not known'),
        ("Hours,Status // 10,F //  // Hours,Status,Cause // 20,F,A", {}, "line 4"),
        ("Hours,Cause // 10,pump // 20,Suspnded", {}, "--working Suspnded"),
        ("Hours,Cause // 10,pump // 20,No failure (sold)", {}, "may mark a system that still works"),
        ("Hours,Notes // 10, // 20,still going", {}, '"Notes" looks like one'),
        ("Hours,Flag // 10, // 20,+", {}, '"Flag" looks like one'),
        ("Hours,Status // 10,Scrapped // 20,Running", {}, '"Scrapped" is not known'),
        ("Hours,Status,Cause // 10,F,C // 20,S,C", {}, "a right row has no cause"),
        ("Hours,Cause // 10,A or unknown", {}, "mixes names"),
        ("time,status,known_failed // 10,right,A or B", {}, "does not say which"),
        ('time,status,known_failed // 200,right,"1@120,5"', {}, "unclear age"),
        ("Hours  Status  Count  Entry // 10 F 1 2 // 20 S 3", {}, "has 3 cells"),
        ("Start date,End date // 13/01/2021,14/02/2021 // 13/01/2021,02/14/2021", {}, "line 3.*is not a date as day"),
        ("Start date,End date // May 2021,June 2022", {}, "is not a date"),
        ("Start date,End date // 2019,2021", {}, "is not a date"),
        ("Start date,End date // 2021-05-02,2021-05-01", {}, "before the start date"),
        ("Start date,End date // 2021-05-01T00:00Z,2021-05-02", {}, "time zone"),
        ("time // 1", {"unit": "hours"}, "applies to ages from dates"),
        ("time // 1", {"failed": 1}, "has neither"),
        ("time // 1", {"sheet": "a"}, "does not apply"),
        ("Hours // 1", {"columns": {"time": "Huors"}}, 'Did you mean "Hours"'),
        ("time // 1", {"columns": {"tiem": "x"}}, 'Did you mean "time"'),
        ("time // 1", {"decimal": ";"}, "is not known"),
        ("time // 1", {"encoding": "rot13"}, "is not known"),
        ("time // 1", {"groups": {"a": ["b"], "b": ["a"]}}, "holds itself"),
        ("time,status,known_failed // 1,right,card", {"groups": {"card": ["A", "B"]}}, "which part is down"),
    ],
)
def test_what_cannot_be_right_is_refused(text, options, message):
    with pytest.raises(jm.DataError, match=message):
        read(text, **options)


def test_a_group_stands_for_its_components():
    groups = {"card": ["A", "B"], "rack": ["card", "fan"]}
    table = read("time,causes,known_working // 10,Card, // 20,card or fan, // 30,rack, // 40,fan,card", groups=groups)
    assert said(table) == "10 exact A|B, 20 exact A|B|fan, 30 exact A|B|fan, 40 exact fan known_working=A|B"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,causes // 1,valve // 2,vlave", '"valve" and "vlave" are read as two'),
        ("time,causes // 1,Düse // 2,Duse", "read as two"),
        ('Hours,Cause // 1,"Bearing, front"', "set of 2 components"),
        ("time,causes // 1,0 // 2,1", "read as a component"),
        ("Hours,Status,Mode // 1,F,hot // 2,S,cold", '"Mode" does not enter the fit'),
        ("Hours,Weight // 1,1 // 2,1", "read as the number of systems"),
        ("time,mode // 1,hot // 2,cold", '"mode" does not enter the fit'),
        ("Hours,Cause 1,Cause 2 // 10,A,B", "does not enter the fit"),
        ("Hours,Cause // 10,engine // 20,Suspension", "if it is a component"),
        ("Hours,Status,Cause // 10,F,Censored", "read as a component"),
        ("time,status,humid,dusty // 1,exact,1,0 // 2,exact,0,1 // 3,right,0,0", "count as such if the model"),
        ("Hours,Weight // 1,0.7 // 2,1.5", '"Weight" does not enter the fit'),
        ("time\tstatus // 1.234\tF // 987\tS", "read as decimals"),
    ],
)
def test_a_doubt_is_a_warning(text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_names_that_differ_on_purpose_give_no_warning():
    names = ["Mode1", "Mode2", "pump A", "pump B", "fanL", "fanR", "inlet", "outlet", "stage II", "stage III"]
    assert read(" // ".join(["time,causes", *(f"1,{name}" for name in names)])).components == tuple(names)


def test_other_columns_keep_their_names_and_become_numbers():
    header = "Hours;State;celsius;volts;year;lot;T (°C);Frequency (Hz);serial"
    frame = read(f"{header} // 10,5;F;40,5;1.200;2020;1;20;1;007 // 20;S;NA;3;2021;0;30;50;8").to_frame()
    assert list(frame.columns) == ["time", "status", *header.split(";")[2:]]
    np.testing.assert_array_equal(frame.iloc[:, 2:-1], [[40.5, 1200, 2020, 1, 20, 1], [np.nan, 3, 2021, 0, 30, 50]])
    assert frame["serial"].tolist() == ["007", "8"]


def test_a_frame_in_the_standard_layout_is_taken_as_it_is():
    columns = {"time": [1.0, 2.0], "status": ["exact"] * 2, "causes": ["a", "A|1.0"], "n": [1, 3], "lot": ["1", "2"]}
    with pytest.warns(UserWarning, match='"n" does not enter'):
        assert jm.read(columns).to_frame().to_dict("list") == columns


@pytest.mark.parametrize(
    ("text", "names", "meaning"),
    [
        (
            "time,causes // 10,PUMP // 20,Pump or Valve // 30,valve",
            ["pump", "valve"],
            "10 exact pump, 20 exact pump|valve, 30 exact valve",
        ),
        ("time,causes // 10,Pump", ["pump"], "10 exact pump"),
        ("time,causes // 10,a // 20,A", ["a", "A"], "10 exact a, 20 exact A"),
        ("time,causes,known_working // 10,a,A", ["a", "A"], "10 exact a known_working=A"),
        ("time,status,causes // 10,exact,unknown // 20,exact,NA", ["unknown", "NA"], "10 exact unknown, 20 exact NA"),
        ("time,causes // 10,on or off // 20,running", ["on or off", "running"], "10 exact on or off, 20 exact running"),
        ("time,status,A,B // 10,exact,1,1 // 30,exact,1,0", ["A", "B"], "10 exact A|B, 30 exact A"),
        ("Hours,Component // 10,A // 20,B", ["A", "B"], "10 exact A, 20 exact B"),
    ],
)
def test_the_names_of_a_model_settle_what_a_cell_means(text, names, meaning):
    with warnings.catch_warnings(action="ignore"):
        first = read(text)
    table = read_for(first, names)
    assert said(table) == meaning and read_for(table, names) is table is read_for(first, names)
    assert said(jm.read(table.to_frame())) == meaning


def test_the_likelihood_reads_for_its_model():
    model = jm.Model("series(pump, unknown)", {"pump": jm.Exponential(rate=1.0), "unknown": jm.Exponential(rate=2.0)})
    table = read("Hours,Cause // 1,PUMP // 2,unknown")
    assert jm.log_likelihood(model, table) == pytest.approx(np.log(2) - 9)


@pytest.mark.skipif(not (SHARED / "field-data").is_dir(), reason="../shared/field-data is not here")
@pytest.mark.parametrize(
    "name", ["bearing_cage", "device_g", "heat_exchanger", "shock_absorber", "turbine_wheel", "voltage_bars"]
)
def test_field_data_as_published(name):
    published, clean = (SHARED / "field-data" / folder / f"{name}.csv" for folder in ("as-published", "."))
    assert said(jm.read(published)) == said(jm.read(clean)) == said(jm.read(pd.read_csv(published)))
