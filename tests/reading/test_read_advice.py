"""Whatever option a message names reads the file, in Python and on the command line."""

import ast
import io
import re
import shlex
import sys
import warnings
from pathlib import Path

import pytest
import typer
from test_read_formats import workbook
from test_read_layouts import said

import jaxmask as jm
from jaxmask.cli._reading import DataFile, reads_data
from jaxmask.reading import audit
from jaxmask.table import _source

SOURCES = [path for name in ("reading", "table") for path in (Path(jm.__file__).parent / name).rglob("*.py")]
_TEXT = r'"(?:[^"\\]|\\.)*"'
_KEYWORD = rf"\w+=(?:{_TEXT}|True|False|\[(?:{_TEXT}|, )*\]|\{{(?:{_TEXT}|[^\"}}])*\}})"
OFFER = re.compile(rf"""({_KEYWORD}(?:, {_KEYWORD})*) \((--(?:"[^"]*"|'[^']*'|[^)])*)\)""")

QUESTIONS = [
    "time,status // 10,1 // 20,0",
    "time,status // 10,1 // 20,1",
    "time,censor // 10,1 // 20,0",
    "time,status // 10,1 // 20,0 // 30,2",
    "time,status // 10,1 // 20,0 // 30,-1",
    "time,status // 10,F // 20,sold",
    "time,status // 10,F // 20,sold // 30,it's $5",
    "Hours,State // 10,pump // 20,valve // 30,fan",
    "time,failed // 10,x // 20,",
    "time,status // 10,S // 20,",
    "time,Ausfall // 10,1 // 20,0",
    "Hours,State,Censored // 10,F,0 // 20,S,0",
    "time,causes // 10,A // 20,",
    "Time,Failure Cause // 10,1 // 20,0",
    "time,causes // 1,0 // 2,1",
    "Hours,Cause // 10,engine // 20,Suspension",
    "time,upper // 1,2 // 3,",
    'time // "1,234"',
    "time\tstatus // 1.234\tF // 987\tS",
    "Start date,End date,Status // 01/02/2021,03/02/2021,1 // 01/02/2021,04/02/2021,0",
    "Installed,Failure date // 2021-05-01,2021-05-21 // 2021-01-01,",
    'Hours,"Miles\n(odometer)" // 10,300',
    "Hours,Qty,Freq // 10,1,2",
    "Life,Reading // short,10 // long,20",
    "Hours,Quantity // 10,some // 20,more",
    "start,stop,E // 4,10,1 // 0,20,0",
    "tstart,tstop,event // 4,10,1 // 0,20,0",
    "Start,End // 44317,44337",
    "Entry,Hours // 1,10 // 2,20 // 3,30",
    "Hours,Weight // 1,1 // 2,1",
    "time,w // 1,0.5 // 2,1.5",
    "time,rtrunc // 10,5 // 20,4",
    "Unit,Gearbox // a,10 // b,20",
    "when:how // 10:F // 20:S",
    "a,b // 2021-05-01,2021-05-21",
    "410,3 // 520,1 // 700,2",
    "410,1 // 520,0 // 700,1",
    "_t0,time,event // 4,10,1 // 0,20,0",
    "hours,failed // 100,1 // 200,4 // 300,9",
    "hours,wheels,failed // 100,40,1 // 200,30,4 // 300,35,9",
    "hours,inspected,corroded // 100,40,1 // 200,30,4 // 300,35,9",
    "hours,inspected,failed // 100,40,1 // 200,30,0",
    "hours,broke,outdoor,coated // 10,1,0,1 // 20,0,1,0 // 30,1,1,0 // 40,0,0,0",
    "Hours,Status,outdoor,coated // 10,F,0,1 // 20,S,0,0 // 30,F,1,0 // 40,F,0,0",
    "Hours,A,B // 10,1,1 // 30,1,0 // 40,0,1",
    "time,status,humid,dusty // 1,exact,1,0 // 2,exact,0,1 // 3,right,0,0",
    "Month,Shipped,Feb,Mar // Jan,100,2,4 // Feb,50,,3",
    "Month,Shipped,Jan,Feb // Jan,100,2,4 // Feb,50,,3",
    "Month,Built,Sold,Feb,Mar // Jan,120,100,2,4 // Feb,60,50,,3",
    "Month,Shipped,Part,Feb,Mar // Jan,100,A,2,4 // Jan,100,B,1,3",
    "Month,Shipped,Feb,Mar,Apr // Jan,100,2,, // Feb,100,,3, // Mar,100,,,1",
    "Date,Shipped,01/02/03,01/03/04 // 01/01/02,100,2,4",
    ("410 // 520 // 700", {"columns": {"time": "410"}}),
    ("a,b // 4,10 // 5,20", {"columns": {"lower": "a"}}),
    ("a,b // 2021-05-01,2021-05-21", {"columns": {"end": "b"}}),
    "time,causes\n1,насос\n".encode("cp1251"),
    ("time,causes\n1,Düse\n".encode("cp1252"), {"encoding": "utf-8"}),
    "time,causes\n1,Düse\n2,Düse\n".encode() + "3,Düse\n".encode("cp1252"),
    workbook(old=[["Hours"], [1]], new=[["Hours"], [2]]).getvalue(),
]


def content_of(case):
    content, given = case if isinstance(case, tuple) else (case, {})
    return content.replace(" // ", "\n").encode() if isinstance(content, str) else content, given


def messages(content, **given):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            jm.read(io.BytesIO(content), **given)
        except jm.DataError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


def keywords(python):
    call = ast.parse(f"f({python})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


@pytest.fixture(scope="module")
def from_flags():
    """The keywords that the command line makes of its words."""
    app, found = typer.Typer(), []

    @app.command()
    @reads_data
    def command(data: DataFile) -> None:
        found.append(data.options)

    def parse(flags):
        app(["file", *shlex.split(flags)], standalone_mode=False)
        return found.pop()

    return parse


def name_of(case):
    """A workbook's bytes hold the time at which it was written, and all workers must see the same names."""
    return "workbook" if "PK\\x03" in ascii(case) else ascii(case)[:50]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", QUESTIONS, ids=name_of)
def test_every_option_that_is_offered_reads_the_file(case, from_flags):
    content, given = content_of(case)
    message = messages(content, **given)
    offers = OFFER.findall(message)
    assert offers and "--" not in OFFER.sub("", message), message

    def read(added):
        columns = given.get("columns", {}) | added.get("columns", {})
        return jm.read(io.BytesIO(content), **given | added | {"columns": columns})

    for python, flags in offers:
        assert said(read(keywords(python))) == said(read(from_flags(flags)))


def test_those_questions_reach_every_offer_in_the_source(monkeypatch):
    reached, make = set(), _source.Offer.__init__

    def noting(self, purpose, **options):
        caller = sys._getframe(1)
        reached.add((Path(caller.f_code.co_filename).name, caller.f_lineno))
        make(self, purpose, **options)

    monkeypatch.setattr(_source.Offer, "__init__", noting)
    for content, given in map(content_of, QUESTIONS):
        messages(content, **given)
    written = {
        (path.name, node.lineno)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Offer" and path.name != "_advice.py"
    }
    assert len(written) > 30 and sorted(written - reached) == []


def test_no_message_spells_an_option_by_itself():
    paths = [path for path in SOURCES if re.search(r"--[a-z{]", path.read_text(encoding="utf-8"))]
    assert [path.name for path in paths] == ["_advice.py"]


@pytest.mark.parametrize(
    ("text", "offered", "withheld"),
    [
        ("start,stop,E // 4,10,1 // 0,20,0", "--failed 1 --column entry=start --column time=stop", "lower="),
        ("hours,failed // 100,1 // 200,4 // 300,9", "--column count=failed", "--failed"),
        ("Unit,Hours,Status // a,10,F // b,20,S // c,35,", "is blank", "--"),
        ("410,3 // 520,1 // 700,2", '--column time="column 1" --column count="column 2"', "time=410"),
        ("time,truncation // 10,50 // 20,40", "right truncation", "entry"),
        ("t0,time // 4,10 // 1,20 // 2,30 // 3,40 // 60,50", "entry 60 is not before", "entry=t0"),
        ("time,status // 10,1 // -20,0", "time -20 is negative", "--"),
    ],
)
def test_advice_that_would_mislead_is_withheld(text, offered, withheld):
    message = messages(content_of(text)[0])
    assert offered in message and withheld not in message


def test_check_gives_the_same_advice():
    content = content_of("time,status // 10,F // 20,sold")[0]
    (fault,) = audit(io.BytesIO(content), (), lambda table: None).faults
    assert OFFER.findall(fault.problem) == OFFER.findall(messages(content)) != []
