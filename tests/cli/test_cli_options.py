"""Options are checked before the work, and none loses a value."""

import json
from pathlib import Path

import pytest
import typer

import jaxmask as jm
from jaxmask.cli import _app, _sample, _study
from jaxmask.cli._distributions import truth_from
from jaxmask.cli._simulate import _coefficients

GUO = Path(__file__).parents[2] / "examples/data/guo2013_series.csv"
COMMANDS = typer.main.get_command(_app.app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_no_option_keeps_only_its_last_value(run, name):
    singles = [own for own in COMMANDS[name].params if own.opts[0][0] == "-" and not (own.multiple or own.is_flag)]
    assert singles
    for option in singles:
        code, _, err = run(name, option.opts[0], 1, option.opts[-1], 2)
        assert code == 2 and 'takes one value, and is given "1" and "2"' in err


def test_a_value_or_a_flag_may_be_said_twice(run):
    assert run("fit", GUO, "--level", 0.9, "--level=0.9", "--json", "--json")[0] == 0


def test_a_coefficient_is_not_overwritten():
    truth = truth_from("series(A, B)", {"": "Exponential(rate=1)"})
    for words in (["A=x=2", "x=1"], ["x=1", "A=x=2"]):
        terms = _coefficients(truth, "--coefficient", words)
        assert [float(value) for name in "AB" for value in terms[name].values()] == [2, 1]
    with pytest.raises(jm.DataError, match="two values"):
        _coefficients(truth, "--coefficient", ["x=1", "x=2"])


@pytest.fixture
def folder(tmp_path, monkeypatch, guo):
    monkeypatch.chdir(tmp_path)
    guo.save("fit.json")
    Path("s.toml").write_text('truth = "Exponential(rate=1)"\nn = [5, 10]\nreplications = 10')
    Path("link.toml").symlink_to("s.toml")
    Path("fleet.csv").write_text("time,status,count\n100,right,50\n")


def test_each_horizon_is_forecast(run, folder):
    words = ("predict", "fit.json", "--data", "fleet.csv", "--replicates", 200, "--json")
    both = json.loads(run(*words, "--forecast", 50, "--forecast", 200)[1])["forecast"]
    alone = json.loads(run(*words, "--forecast", 50)[1])["forecast"]
    assert [row.pop("horizon") for row in both] == [50] * 4 + [200] * 4
    assert both[:4] == alone and both[7]["estimate"] > both[3]["estimate"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("study s.toml --summary a.csv --estimates a.csv", "overwrite"),
        ("study s.toml --summary link.toml", "overwrite"),
        ("study s.toml --plot a.gif", "picture"),
        ("study s.toml --plot a.png --against lot", "axis"),
        ("study s.toml --against n", "--plot"),
        ("simulate s.toml -n 5 -o s.toml", "overwrite"),
        ("sample fleet.csv --priors s.toml --save s.toml", "overwrite"),
        ("sample fleet.csv --report a.html --forecast -1", "--forecast"),
        ("sample fleet.csv --report a.html --at volts=3", "volts"),
        ("predict fit.json --parameters --quantile 10", "share"),
        ("predict fit.json --parameters --hazard -1", "--hazard"),
        ("predict fit.json --parameters --mean --component Z", "no component"),
        ("predict fit.json --parameters --causes soon", "not an age"),
        ("predict fit.json --parameters --forecast 5", "still works"),
        ("predict fit.json --parameters --forecast 5 --data absent.csv", "absent.csv"),
        ("predict fit.json --parameters --method bca --replicates 2000000000", "memory"),
        ("test fit.json --replicates 2000000000", "memory"),
    ],
)
def test_a_mistake_is_found_before_the_work(run, folder, monkeypatch, words, message):
    for owner, name in ((_study, "study"), (_sample, "sample"), (jm.Fit, "intervals"), (jm.Fit, "goodness_of_fit")):
        monkeypatch.setattr(owner, name, None)
    code, out, err = run(*words.split())
    assert (code, out) == (2, "") and message in err
