"""Studies of estimators and intervals. With n lives of rate 1, the total time T has a gamma law."""

import shutil
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxmask as jm
from jaxmask.execution import _executors
from jaxmask.studies._tables import Rounded

UNIT, N = jm.Model("A", jm.Exponential(1.0)), 8
MEAN = {"mean": lambda model: 1 / model.params["A.rate"]}


def exact(packed):
    """The unbiased estimate, with the chi-squared interval."""
    return {"A.rate": jnp.array([N - 1, *stats.gamma.ppf([0.025, 0.975], N)]) / packed.columns["time"].sum()}


@pytest.fixture(scope="module")
def pair():
    return jm.study(UNIT, N, replications=4000, estimator=["mle", exact], targets=MEAN)


def test_all_methods_see_the_same_samples(pair):
    found = pair.estimates()
    np.testing.assert_allclose(found.loc["exact", "A.rate"], found.loc["mle", "A.rate"] * (N - 1) / N, rtol=1e-7)
    np.testing.assert_allclose(found.loc["exact", "mean"], 1 / found.loc["exact", "A.rate"])
    assert N / pair.data(17).to_frame()["time"].sum() == pytest.approx(found.loc[("mle", 17), "A.rate"])


def test_the_misses_on_each_side(pair):
    reach = stats.norm.ppf(0.975) / np.sqrt(N)
    wald = stats.gamma.sf(N * np.exp(reach), N), stats.gamma.cdf(N * np.exp(-reach), N)
    for method, want in {"mle": wald, "exact": (0.025, 0.025)}.items():
        row = pair.summary().loc[method, "A.rate"]
        assert [row["miss_low"], row["miss_high"]] == pytest.approx(want, abs=4 * row["miss_high_mcse"])
        assert row["coverage"] + row["miss_low"] + row["miss_high"] == pytest.approx(1)


def test_an_estimator_with_no_interval_has_no_coverage(pair):
    assert pair.summary().loc[("exact", "mean"), ["coverage", "miss_low", "width"]].isna().all()


def test_a_paired_difference_has_the_error_of_the_pairs(pair):
    found, rates = pair.difference(estimator=("mle", "exact")).loc["A.rate"], pair.estimates().loc["mle", "A.rate"]
    assert [found["bias"], found["bias_mcse"]] == pytest.approx([rates.mean() / N, rates.sem() / N])
    with pytest.raises(jm.DataError, match='no label "mel"'):
        pair.difference(estimator=("mel", "exact"))
    with pytest.raises(jm.DataError, match="one axis with two of its labels"):
        pair.difference(interval=("wald", "profile"))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.94873, 0.00493, "0.949 ± 0.005"),
        (0.94873, 0.00123, "0.9487 ± 0.0012"),
        (-0.0002, 0.004, "0.000 ± 0.004"),
        (4855.2, 3572, "5000 ± 4000"),
        (1.2345e-7, 4e-9, "(1.23 ± 0.04)e-7"),
        (100.0, 0, "100"),
        (np.inf, np.nan, "inf"),
    ],
)
def test_figures_are_rounded_to_their_error(value, error, text):
    assert Rounded.of(value, error).spelt(" ± ", "e{}") == text


def test_tables_for_a_paper_keep_names_as_text():
    study = jm.study(UNIT, {"a|b_$\\input{x}<i>": N}, replications=100)
    row = study.summary().iloc[0]
    bias = Rounded.of(row["bias"], row["bias_mcse"])
    assert rf"| a\|b\_\$\\input{{x}}\<i\> | A.rate | 1 | {bias.value} ± {bias.error} | 100 |" in study.to_markdown(
        "bias"
    )
    label = r"a\textbar{}b\_\$\textbackslash{}input\{x\}\textless{}i\textgreater{}"
    assert (
        rf"{label} & A.rate & $1$ & ${bias.value} \pm" in study.to_latex(["bias"]) and r"at 95\%." in study.to_latex()
    )
    with pytest.raises(jm.DataError, match='Did you mean "coverage"'):
        study.to_latex(["covrage"])


def stored_study(folder, **options):
    given = {"estimator": ["mle", exact], "interval": "profile", "observation": jm.Observation(withdraw=[1, 0, 2])}
    return jm.study(UNIT, N, replications=5, **given | options, checkpoint=folder)


@pytest.mark.slow
def test_a_checkpoint_of_format_2_opens_and_is_kept_apart(tmp_path, monkeypatch):
    fresh, folder = stored_study(None, chunk_size=2), tmp_path / "copy"
    monkeypatch.setattr(_executors, "run_chunk", None)  # so all of it must come from the files
    stored = stored_study(shutil.copytree(Path(__file__).parents[1] / "formats/checkpoint-2", folder))
    pd.testing.assert_frame_equal(stored.estimates(), fresh.estimates(), rtol=1e-4)
    other = {"estimator": ["mle", lambda packed: {"A.rate": 1.0}]}
    for change in (other, {"level": 0.9}, {"interval": "bootstrap"}):
        with pytest.raises(jm.DataError, match="differs in method"):
            stored_study(folder, **change)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimator": "reduced"}, 'Did you mean "reduced_bias"'),
        ({"estimator": 3}, "estimator cannot be"),
        ({"interval": jm.Weibull}, "interval cannot be"),
        ({"interval": ["wald", "wald"]}, "a value twice"),
        ({"interval": jm.Calibration(9)}, "cannot calibrate"),
        ({"estimator": "em", "model": jm.Model("A", jm.Weibull)}, "EM is for Exponential"),
        ({"estimator": jm.Bayes({"A.rat": jm.RangePrior(1, 2)})}, 'Did you mean "A.rate"'),
        ({"estimator": lambda packed: 1.0}, "Return a dict"),
        ({"estimator": lambda packed: {"A.rate": jnp.ones(2)}}, "gives 2 numbers"),
        ({"estimator": lambda packed: {"A.rate": float(packed.columns["time"][0])}}, "cannot be compiled"),
        ({"estimator": lambda packed: {"rate": 1.0}}, "no parameter or target"),
    ],
)
def test_bad_methods(options, words):
    with pytest.raises(jm.DataError, match=words):
        jm.study(UNIT, N, replications=2, **options)


@pytest.mark.slow
def test_every_estimator_against_its_closed_form():
    from numpyro import distributions

    bayes = jm.Bayes({"A.rate": distributions.Gamma(4.0, 2.0)})
    methods = {"mle": "mle", "em": "em", "reduced": "reduced_bias", "median": jm.Calibration(799), "bayes": bayes}
    study = jm.study(UNIT, N, replications=20, estimator=methods, targets=MEAN)
    found = study.estimates()
    total = N / found.loc["mle", "A.rate"]
    shapes = {"em": (N, 1e-6), "reduced": (N - 1, 0.02), "median": (stats.gamma.median(N), 0.02)}
    for name, (shape, tolerance) in shapes.items():
        assert (found.loc[name, "A.rate"] * total).mean() == pytest.approx(shape, rel=tolerance)
        np.testing.assert_allclose(found.loc[name, "mean"] * found.loc[name, "A.rate"], 1, rtol=0.01)
    posterior, law = found.loc["bayes"], stats.gamma(N + 4, scale=1 / (total + 2))
    assert (posterior["A.rate"] / law.mean()).mean() == pytest.approx(1, abs=0.012)
    assert (posterior["mean"] / ((total + 2) / (N + 3))).mean() == pytest.approx(1, abs=0.012)
    assert np.mean(law.cdf(posterior["A.rate.upper"]) - law.cdf(posterior["A.rate.lower"])) == pytest.approx(
        0.95, abs=0.01
    )


@pytest.mark.slow
def test_every_interval_is_the_one_that_its_table_gives():
    methods = ["profile", jm.Calibration(799), "bootstrap", "bca", "parametric", "parametric-bca"]
    study = jm.study(UNIT, N, replications=2, interval=methods, level=0.8, targets=MEAN)
    fit = jm.fit(jm.Model("A", jm.Exponential), study.data(1))
    for (label, found), method in zip(study.estimates().xs(1, level="replication").iterrows(), methods, strict=True):
        want, tolerance = fit.intervals(0.8, method).iloc[0], 1e-4 if label == "profile" else 0.1
        ends = found[["A.rate.lower", "A.rate.upper"]].to_numpy(float)
        np.testing.assert_allclose(ends, want[["lower", "upper"]].to_numpy(float), rtol=tolerance)
        np.testing.assert_allclose(found[["mean.upper", "mean.lower"]].to_numpy(float), 1 / ends, rtol=0.01)


@pytest.mark.slow
def test_methods_meet_covariates_late_entry_and_masking():
    """With this much data every estimator is near the maximum. Chains that are too short are counted."""
    truth = jm.Model("series(A, B)", {"A": jm.Exponential(0.01), "B": jm.Exponential(0.02)}, {"x": 0.5})
    design = {
        "observation": jm.Observation(entry=5, stop_time=90),
        "masking": jm.RandomMasking(0.3),
        "at": {"x": [0, 1]},
    }
    methods = {"mle": "mle", "reduced": "reduced_bias", "bayes": jm.Bayes(draws=1000)}
    found = jm.study(truth, 400, replications=3, **design, estimator=methods, interval="profile").estimates()
    names = list(truth.params)
    errors = found.loc["mle", [f"{name}.std_error" for name in names]].to_numpy()
    for name in ("reduced", "bayes"):
        assert (np.abs(found.loc[name, names] - found.loc["mle", names]) < 0.3 * errors).all(axis=None)
    np.testing.assert_allclose(found.loc["bayes", "A.x.std_error"], found.loc["mle", "A.x.std_error"], rtol=0.15)
    widths = found.loc["mle", "A.x.upper"] - found.loc["mle", "A.x.lower"]
    np.testing.assert_allclose(widths, 3.92 * found.loc["mle", "A.x.std_error"], rtol=0.03)


@pytest.mark.slow
def test_a_file_names_methods_and_a_scheme(run, tmp_path):
    (tmp_path / "s.toml").write_text("""truth = "Exponential(rate=1)"
n = 8
replications = 12
observation = {withdraw_at = {"0.2" = 1}}
estimator = ["mle", {method = "bayes", draws = 50, chains = 1, priors = {unit.rate = {between = [0.5, 2]}}}]
""")
    files = {"--table": "t.tex", "--summary": "s.csv", "--plot": "p.png"}
    code, out, _ = run(
        "study", tmp_path / "s.toml", *(own for flag, name in files.items() for own in (flag, tmp_path / name))
    )
    assert code == 0 and "Wald's or credible ones" in out and "bayes & unit.rate" in (tmp_path / "t.tex").read_text()
    assert pd.read_csv(tmp_path / "s.csv")["not_converged"].tolist() == [0, 12]  # 50 draws are never worth 100


@pytest.mark.slow
def test_a_plan_with_masking_that_depends_on_the_cause():
    """Each report is a Poisson count, whose mean is its chances times the rates."""
    truth, chances = jm.Model("series(A, B)", jm.Exponential(1.0)), np.array([[0.9, 0], [0, 0.1], [0.1, 0.9]])
    masking = jm.MaskingSets({"A|B": {"A": 0.1, "B": 0.9}})
    want = np.sqrt(np.diag(np.linalg.inv(chances.T / chances.sum(1) @ chances * 100 / 2)))
    for given in (
        masking,
        lambda members, cause, time: chances[2 if len(members) > 1 else "AB".index(*members), "AB".index(cause)],
    ):
        known = jm.plan(truth, 100, masking=given)
        assert (np.abs(known["std_error"] - want) < 4.5 * known["std_error_mcse"]).all()
    assert np.isinf(jm.plan(truth, 100, masking=masking, fit_masking="estimate").loc["A.rate", "std_error"])
    resolved = jm.plan(truth, 100, masking=masking, resolved=1.0, fit_masking="estimate")
    assert resolved.loc["A.rate", "cost"] == pytest.approx(1, abs=0.05)
