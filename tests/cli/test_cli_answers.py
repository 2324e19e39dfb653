"""jaxmask predict, plot, compare and test, and the further options of fit."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
GUO, SAVED = ROOT / "examples/data/guo2013_series.csv", ROOT / "tests/formats/fit-1.json"


@pytest.mark.slow
def test_from_a_file_to_a_report_and_a_saved_fit(run, tmp_path):
    words = ["fit", str(GUO), "--report", str(tmp_path / "a b.html"), "--save", str(tmp_path / "fit.json")]
    code, out, err = run(*words)
    assert (code, err) == (0, "") and "0.68577" in out and "Profile" in out
    page = (tmp_path / "a b.html").read_text().replace("&#x27;", "'")
    assert "52.9 (95% interval 22.7 to 95.9)" in page and shlex.join(["jaxmask", *words]) in page
    assert "22.702" in run("predict", tmp_path / "fit.json")[1]


def test_predict_gives_the_answers_of_python(run, guo, tmp_path):
    questions = ["--reliability", 900, "--given", 500, "--hazard", 100, "--quantile", 0.1, "--mean", "--parameters"]
    others = ["--causes", "200:500", "--among", "1|2", "--importance", 200, "--row-causes", tmp_path / "rows.csv"]
    how = ["--component", "2", "--method", "wald", "--side", "lower", "--level", 0.9]
    code, out, _ = run("predict", SAVED, *questions, *others, *how, "--json")
    got = json.loads(out)
    assert (
        code == 0
        and got["quantile"][0]["upper"] is None
        and got["causes"][0]["probability"] == pytest.approx(0.5333213)
    )
    assert got["reliability"][0]["lower"] == pytest.approx(
        guo.reliability(900, "2", 0.9, side="lower", given=500)["lower"].item()
    )
    assert pd.read_csv(tmp_path / "rows.csv").iloc[0].tolist() == [1, 0, 1, 0]
    assert "given that it works at 500" in run("predict", SAVED, *questions, *others, *how)[1]


def test_predict_for_a_new_design(run, guo):
    out = run("predict", SAVED, "--system", "series(1, 2, again)", "--copy", "again=2", "--reliability", 99, "--json")[
        1
    ]
    one, two = (float(guo.model.reliability(99, name)) for name in "12")
    assert json.loads(out)["reliability"][0]["estimate"] == pytest.approx(one * two**2)


def test_forecast_compare_and_test(run, tmp_path):
    table = "time,status,count\n" + "".join(f"{3 * i},exact,\n" for i in range(1, 21)) + "60,right,30\n"
    for family in ("exponential", "weibull"):
        assert run("--dist", family, "--save", tmp_path / family, table=table)[0] == 0
    ahead = json.loads(run("predict", tmp_path / "exponential", "--forecast", 10, "--replicates", 200, "--json")[1])
    assert ahead["forecast"][-1]["estimate"] == pytest.approx(30 * (1 - 2.718281828 ** (-10 * 20 / 2430)))
    ratio = json.loads(run("test", tmp_path / "exponential", "--against", tmp_path / "weibull", "--json")[1])
    rows = json.loads(run("compare", tmp_path / "t.csv", "--dist", "weibull", "--dist", "exponential", "--json")[1])[
        "table"
    ]
    assert ratio["statistic"] == pytest.approx(2 * abs(rows[0]["loglik"] - rows[1]["loglik"]))
    assert "Bootstrap test of fit" in run("test", tmp_path / "exponential", "--replicates", 19)[1]


@pytest.mark.parametrize(
    "words",
    ["fit", "probability", "reliability", "hazard", "causes", "structure", "timeline", "profile --parameter 1.shape"],
)
def test_plot(run, tmp_path, words):
    assert run("plot", SAVED, *words.split(), "--method", "wald", "-o", tmp_path / "p.png") == (0, "", "")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["predict", GUO], "not a saved fit"),
        (["predict", SAVED, "--row-causes", SAVED], "overwrite"),
        (["predict", SAVED, "--hazard", 9, "--given", 5], "--reliability"),
        (["predict", SAVED, "--causes", "soon"], "soon"),
        (["predict", SAVED, "--copy", "a=1"], "--system"),
        (["predict", SAVED, "--method", "bca2"], '"bca"'),
        (["plot", SAVED, "profile", "-o", "p.png"], "--parameter"),
        (["plot", SAVED, "fit", "-o", "p.doc"], ".svg"),
        (["fit", GUO, "--save", GUO], "overwrite"),
        (["fit", GUO, "--forecast", 5], "--report"),
        (["compare", GUO, "--dist", "9=weibull"], '"9"'),
    ],
)
def test_bad_usage(run, words, named):
    code, out, err = run(*words)
    assert (code, out) == (2, "") and named in err


@pytest.mark.slow
def test_an_accelerated_test_with_uneven_masking_from_start_to_end(run, tmp_path):
    data, saved = tmp_path / "t.csv", tmp_path / "fit.json"
    laws = ["--dist", "A=Exponential(rate=1)", "--dist", "B=Exponential(rate=2)", "--coefficient", "A=log(volts)=-1"]
    assert (
        run(
            "simulate", "-n", 600, *laws, "--at", "volts=1,2,4", "--mask", "A|B=0.2,0.7", "--resolved", 0.5, "-o", data
        )[0]
        == 0
    )
    model = ["--dist", "exponential", "--covariate", "A=log(volts)", "--mask", "estimate", "--method", "wald"]
    code, out, _ = run(
        "fit", data, *model, "--save", saved, "--report", tmp_path / "r.html", "--at", "volts=0.5", "--json"
    )
    slope = json.loads(out)["parameters"]["A.log(volts)"]
    assert code == 0 and abs(slope["estimate"] + 1) < 4 * slope["std_error"]
    assert "These findings are for volts 0.5" in (tmp_path / "r.html").read_text()
    got = json.loads(
        run(
            "predict", saved, "--at", "volts=1", "--acceleration", "volts=4", "--masking", "--method", "wald", "--json"
        )[1]
    )
    assert [row["estimate"] for row in got["acceleration"]] == pytest.approx([4 ** -slope["estimate"], 1]) and len(
        got["masking"]
    ) == 4
    assert "--at" in run("predict", saved)[2] and "depends on the cause" in " ".join(
        run("test", saved, "--symmetry")[1].split()
    )
    assert run("plot", saved, "sensitivity", "--parameter", "B.rate", "-o", tmp_path / "s.svg")[0] == 0


def test_em_and_the_nonparametric_estimate(run, tmp_path):
    assert run("fit", GUO, "--dist", "exponential", "--em", "--save", tmp_path / "fit.json")[0] == 0
    rows = json.loads(run("predict", tmp_path / "fit.json", "--equivalents", "--json")[1])["equivalents"]
    assert sum(row["failures"] for row in rows) == pytest.approx(30)
    assert json.loads(run("nonparametric", GUO, "--json")[1])[0]["component"] == pytest.approx((29 / 30) ** (1 / 3))


def test_answers_name_the_unit_of_the_file_and_say_once_how_it_was_read(run, tmp_path):
    table = "miles\n" + "".join(f"{3 * i}\n" for i in range(1, 21))
    assert run("--dist", "exponential", "--save", tmp_path / "fit.json", table=table)[0] == 0
    assert run("predict", tmp_path / "fit.json", "--method", "wald")[1].endswith("Ages are in miles.\n")
    assert "Ages are in" not in run("predict", SAVED, "--method", "wald")[1]
    compare = ["compare", tmp_path / "t.csv", "--dist", "exponential"]
    for words in (compare, [*compare, "--json"]):
        assert "".join(run(*words)[1:]).count('time from "miles"') == 1
