import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

GUO = Path(__file__).parents[2] / "examples" / "data" / "guo2013_series.csv"


def test_the_main_job_in_a_process_of_its_own():
    done = subprocess.run([sys.executable, "-m", "jaxmask", "fit", GUO], capture_output=True, text=True, check=True)
    assert "series(1, 2, 3)" in done.stdout and "-228.6851" in done.stdout and not done.stderr
    assert "1.shape Weibull 1.2576 0.34898 0.73003 2.1665" in " ".join(done.stdout.split())


def test_json_with_a_level_a_fixed_value_and_a_tie(run):
    options = ["--fix", "1.shape=1", "--tie", "2.shape=3.shape", "--level", "0.8", "--json"]
    code, out, _ = run("fit", GUO, "--system", "series(1, 2, 3)", "--dist", "WEIBULL", *options)
    result = json.loads(out)
    assert code == 0 and list(result) == ["status", "loglik", "parameters", "unused_columns"]
    assert result["parameters"]["1.shape"] == {"estimate": 1, "std_error": None, "lower": None, "upper": None}
    shape = result["parameters"]["2.shape"]
    assert shape == result["parameters"]["3.shape"]
    assert np.log(shape["upper"] / shape["estimate"]) == pytest.approx(
        stats.norm.ppf(0.9) * shape["std_error"] / shape["estimate"]
    )


def test_a_file_that_names_no_component_is_one(run):
    code, out, _ = run("--dist", "exponential", "--json", table="time\n1\n3\n")
    assert code == 0 and json.loads(out)["parameters"]["unit.rate"]["estimate"] == pytest.approx(0.5)


def test_a_family_for_one_component(run):
    _, out, _ = run("--dist", "B=exponential", "--json", table="time,causes\n1,B\n2,A\n3,A\n4,B\n")
    assert list(json.loads(out)["parameters"]) == ["A.shape", "A.scale", "B.rate"]


def test_another_status_exits_3_and_gives_no_number(run):
    code, out, err = run("--json", table="time\n5\n5\n")
    assert code == 3 and "unit.shape grows" in err
    assert json.loads(out)["parameters"]["unit.shape"]["estimate"] is None and json.loads(out)["loglik"] is None
    code, out, err = run(table="time\n5\n5\n")
    assert code == 3 and "no_maximum" in out and "unit.shape grows" in " ".join(out.split()) and not err


@pytest.mark.parametrize(
    ("words", "table", "message"),
    [
        ([], "time\n-77\n", "row 1 (line 2): time -77"),
        ([], "", "is empty"),
        ([], "time,causes\n1,A\n2,A + B\n", "does not look like one component"),
        ([], "time,causes\n1,A\n2,NA\n", "does not look like one component"),
        ([], "time,status,causes\n1,exact,A\n2,exact,Suspended\n", "does not look like one component"),
        (["--system", "series(A"], "time\n1\n", "expected"),
        (["--dist", "weibul"], "time\n1\n", 'Did you mean "Weibull"'),
        (["--dist", "X=gamma"], "time\n1\n", 'no component "X"'),
        (["--dist", "gamma", "--dist", "weibull"], "time\n1\n", "Keep one"),
        (["--fix", "unit.shape"], "time\n1\n", "not a parameter and a number"),
        (["--fix", "unit.shape=1", "--fix", "unit.shape=2"], "time\n1\n", "Keep one"),
        (["--tie", "unit.shape"], "time\n1\n", "two or more"),
        (["--level", "95"], "time\n1\n", "between 0 and 1"),
        (["--nonsense"], "time\n1\n", "--nonsense"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, words, table, message):
    code, out, err = run(*words, table=table)
    assert code == 2 and message in err and "Traceback" not in err and not out


def test_help_has_examples(run):
    code, out, _ = run("fit", "--help")
    assert code == 0 and "jaxmask fit failures.csv --system" in out and "[NAME=]FAMILY" in out
