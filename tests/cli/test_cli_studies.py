import io

import pandas as pd
import pytest

import jaxmask as jm

FILE = """
system = "series(A, B)"
n = [10]
replications = 300
seed = 2
truth = {A = "Exponential(rate=1)", B = "Exponential(mean=0.5)"}
observation = [{share = 0.5, stop_time = 1}, {share = 0.5, censoring = "Exponential(rate=1)"}]
targets."=R" = {reliability = 0.5, component = "A"}
fit = {dist = "exponential", fixed = {B.rate = 2}}
[grid.masking]
"0.2" = {sets = {"A|B" = 0.2}}
"0.6" = {sets = {"A|B" = {A = 0.6, B = 0.6}}}
"""
TRUTH = jm.Model("series(A, B)", {"A": jm.Exponential(1), "B": jm.Exponential(2)})


def test_simulate_writes_what_the_library_draws(run, tmp_path):
    laws = ["--dist", "A=Exponential(rate=1)", "--dist", "B=exponential(rate=2)"]
    code, out, _ = run(
        "simulate", "-n", 30, *laws, "--mask", "B|A=0.9,0.1", "--inspect-every", 0.2, "--entry", 0.1, "--seed", 4
    )
    masking, observation = jm.MaskingSets({"A|B": {"A": 0.1, "B": 0.9}}), jm.Observation(inspect_every=0.2, entry=0.1)
    want = jm.simulate(TRUTH, 30, masking=masking, observation=observation, seed=4)
    (tmp_path / "t.csv").write_text(out)
    assert code == 0
    pd.testing.assert_frame_equal(jm.read(tmp_path / "t.csv").to_frame(), want.to_frame())


def test_simulate_from_a_study_file(run, tmp_path):
    (tmp_path / "s.toml").write_text(FILE.split("[grid")[0])
    assert "several values of n" in run("simulate", tmp_path / "s.toml")[2]
    assert len(pd.read_csv(io.StringIO(run("simulate", tmp_path / "s.toml", "-n", 7)[1]))) == 7


@pytest.mark.slow
def test_a_study_file_gives_what_the_library_does(run, tmp_path):
    (tmp_path / "s.toml").write_text(FILE)
    files = {"--summary": "summary.csv", "--estimates": "estimates.csv", "--plot": "plot.png", "--checkpoint": "chunks"}
    code, out, _ = run(
        "study", tmp_path / "s.toml", *(word for option, name in files.items() for word in (option, tmp_path / name))
    )
    assert code == 0 and "300 replications of each cell, seed 2" in out
    observation = jm.Mixture([(0.5, jm.Observation(stop_time=1)), (0.5, jm.Observation(censoring=jm.Exponential(1)))])
    want = jm.study(
        TRUTH,
        10,
        replications=300,
        seed=2,
        observation=observation,
        masking=jm.MaskingSets({"A|B": 0.6}),
        fixed={"B.rate": 2},
    )
    summary = pd.read_csv(tmp_path / "summary.csv", index_col=[0, 1, 2])
    assert summary.loc[(10, 0.6, "A.rate"), "mse"] == pytest.approx(want.summary().loc["A.rate", "mse"], rel=1e-6)
    # A spreadsheet must not run the target's name.
    assert "'=R" in summary.index.levels[2] and "'=R" in pd.read_csv(tmp_path / "estimates.csv")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 2", "seed = ", "not TOML"),
        ("seed", "sead", 'Did you mean "seed"'),
        ("replications = 300", "", "replications is missing"),
        ("n = [10]", 'n = "ten"', "n cannot be"),
        ("stop_time", "stop", 'unknown key "stop"'),
        ("share = 0.5, stop", "stop", "a share of a mixture"),
        ("Exponential(rate=1)", "__import__(os)", "not a family"),
        ("Exponential(mean=0.5)", "Weibull(shape=2)", "needs shape and scale"),
        ("Exponential(mean=0.5)", "Weibull(2, 3)", "not a name and a number"),
        ("reliability = 0.5", "quantile = 10", "between 0 and 1"),
        ('component = "A"', 'component = "X"', 'no component "X"'),
        ("seed = 2", "masking = {random = 0.1}", "both alone and in the grid"),
    ],
)
def test_a_bad_study_file_exits_2(run, tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(FILE.replace(old, new))
    code, out, err = run("study", tmp_path / "s.toml")
    assert code == 2 and message in err and not out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-n", 5], "no distribution"),
        (["--dist", "Exponential(rate=1)"], "number of systems is missing"),
        (["-n", 5, "--dist", "weibull"], "not a distribution with values"),
        (["-n", 5, "--dist", "+cmd=Exponential(rate=1)"], "as a formula"),
        (["-n", 5, "--dist", "Exponential(rate=1)", "--mask", "A|B"], "not a set and its chances"),
        (["-n", 5, "--dist", "Exponential(rate=1)", "--mask-cut", 1, "--mask-random", 1], "Keep one"),
        (["-n", 5, "--dist", "Exponential(rate=1)", "-o", "no/such/folder.csv"], "cannot be written"),
    ],
)
def test_a_bad_simulation_exits_2(run, words, message):
    code, out, err = run("simulate", *words)
    assert code == 2 and message in err and not out
