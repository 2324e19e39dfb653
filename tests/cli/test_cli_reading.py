import csv
import io

import pandas as pd
import pytest

import jaxmask as jm


@pytest.fixture
def on(run, tmp_path):
    def command(name, text, *words):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return run(name, tmp_path / "in.csv", *words)

    return command


def test_check_says_what_was_read_and_what_is_thin(on):
    rows = "10,5;F;pump\n" * 5 + "20;F;valve\n30;F;card\n40;S;\n"
    system = "series(pump, valve, A, B, fan)"
    code, out, _ = on("check", f"Rig 4\nHours;State;Cause\n{rows}", "--group", "card=A,B", "--system", system)
    out = " ".join(out.split())
    assert code == 0 and "8 systems (7 failed at a known time, 1 still working)" in out
    assert 'time from "Hours", status from "State", causes from "Cause"; header on line 2; decimal commas' in out
    assert "header is on line 2" in out and "pump 5 0 valve 1 0 few failures" in out
    assert "A 0 1 no row tells it from B" in out and "fan 0 0 no failure points to it" in out


def test_check_lists_every_bad_row_with_its_line(on):
    rows = ["1,F,A", "-2,F,A", "", "3,sold,A", "x,F,A", "5,F,A,B", "6,S,A", "7,F,Z", "-8,F,B", "y,S,", "9,F,B"]
    code, out, err = on("check", "\n".join(["Title", "Hours,State,Cause", *rows]), "--system", "series(A, B)")
    listed = [line.strip() for line in out.partition("Bad rows\n")[2].splitlines()]
    causes = {4: "-2", 6: "sold", 7: '"x"', 8: "4 cells", 9: "no cause", 10: '"Z"', 11: "-8", 12: '"y"'}
    assert code == 2 and "has 8 bad rows" in err and "2 systems" in out
    for line, (number, cause) in zip(listed, causes.items(), strict=True):
        assert line.startswith(f"line {number}: ") and cause in line


def test_check_asks_what_fit_would(on):
    code, out, err = on("check", "time,status\n1,0\n2,1\n")
    assert code == 2 and "--failed 1" in err and not out


def test_convert_takes_the_options(on):
    words = ["--column", "time=when", "--column", "causes=A", "--column", "causes=B", "--failed", "0", "--decimal", ","]
    code, out, err = on("convert", "A;B;when;status\n1;1;1,234;0\n0;0;2;1\n", *words)
    assert code == 0 and out == "time,status,causes\n1.234,exact,A|B\n2.0,right,\n" and '"0" as failed' in err


def test_no_text_that_convert_writes_is_a_formula(on, tmp_path):
    texts = ["=1+1", "+A1", "-x", "@SUM(A1)", "a;=2", "a\t=3", "a\n=4", "＝5", "plain"]  # noqa: RUF001
    frame = pd.DataFrame({"time": 1.0, "causes": "=B", "=note": texts, "celsius": -40})
    code, out, _ = on("convert", frame.to_csv(index=False))
    for separator in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(out), delimiter=separator) for cell in row]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@＝")) and cell != "-40"] == []  # noqa: RUF001
    back = jm.read(io.StringIO(out)).to_frame()
    assert code == 0 and back[list(frame.columns)].to_dict("list") == frame.to_dict("list")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "in.csv"], "would be lost"),
        (["-o", "out.xlsx"], "would hold CSV"),
        (["--column", "time"], "equals sign"),
    ],
)
def test_convert_refuses(on, monkeypatch, tmp_path, words, message):
    monkeypatch.chdir(tmp_path)
    code, _, err = on("convert", "Hours\n1\n", *words)
    assert code == 2 and message in err and (tmp_path / "in.csv").read_text() == "Hours\n1\n"


def test_a_fit_says_what_was_read(on):
    text, words = "Hours,Censor\n1,0\n3,1\n", ["--failed", "0", "--dist", "exponential"]
    told = 'time from "Hours", status from "Censor"; "0" as failed and "1" as working'
    assert f"Read {told}" in " ".join(on("fit", text, *words)[1].split())
    assert told in on("fit", text, *words, "--json")[2]
