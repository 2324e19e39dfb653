"""Posteriors against integration, conjugate laws and simulation-based calibration."""

import base64
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from numpyro import distributions as laws
from scipy import integrate, stats

import jaxmask as jm
from jaxmask.bayes._known_quantities import Known
from jaxmask.bayes._sample import _needs_a_reference
from jaxmask.bayes._threshold_limits import ThresholdLimits
from jaxmask.estimation import coordinates_of, hpd
from jaxmask.table import life_data

ROOT = Path(__file__).parents[2]
PAIR = jm.Model("series(A, B)", jm.Exponential)
TABLE = {"time": [2.0] * 3, "status": ["exact", "exact", "right"], "causes": ["A", "B", ""], "count": [6, 4, 10]}
EXACT = {"A": stats.gamma(2 + 6, scale=1 / (10 + 40)), "B": stats.gamma(3 + 4, scale=1 / (10 + 40))}
PRIORS = {"A.rate": laws.Gamma(2.0, 10.0), "B.mean": laws.InverseGamma(3.0, 10.0)}


@pytest.fixture(scope="module")
def conjugate():
    return jm.sample(PAIR, TABLE, priors=PRIORS, draws=2500)


def test_a_gamma_prior_on_a_rate_or_its_mirror_on_a_mean_is_conjugate(conjugate):
    summary = conjugate.summary(0.9)
    for name, law in EXACT.items():
        row = summary.loc[f"{name}.rate"]
        assert abs(row["mean"] - law.mean()) < 4 * law.std() / row["ess"] ** 0.5 and row["r_hat"] < 1.01
        assert row["sd"] == pytest.approx(law.std(), rel=0.05)
        assert law.cdf(row["upper"]) - law.cdf(row["lower"]) == pytest.approx(0.9, abs=0.015)
        shortest = np.min(law.ppf(np.linspace(0.9, 1, 999)) - law.ppf(np.linspace(0, 0.1, 999)))
        assert row["upper"] - row["lower"] == pytest.approx(shortest, rel=0.04)
        lower, upper = hpd(law.ppf(np.linspace(0, 1, 20_001)[1:-1, None]), 0.9)
        assert law.pdf(lower) == pytest.approx(law.pdf(upper), rel=0.01)
    assert [conjugate.mode["A.rate"], conjugate.mode["B.mean"]] == pytest.approx([7 / 50, 50 / 8], rel=1e-4)


def test_predictions_average_over_the_draws(conjugate):
    total = stats.gamma(15, scale=1 / 50)
    assert conjugate.reliability(3)["estimate"].item() == pytest.approx((50 / 53) ** 15, rel=0.015)
    got = conjugate.mean_life(side="lower").iloc[0]
    assert got.tolist() == pytest.approx([1 / total.median(), 1 / total.ppf(0.95), np.inf], rel=0.03)
    assert conjugate.cause_probabilities(1)["A"] == pytest.approx(8 / 15, abs=0.02)
    law = [total.expect(lambda rate, k=k: stats.binom.pmf(k, 10, -np.expm1(-2 * rate))) for k in range(11)]
    ahead = conjugate.forecast(2, level=0.8).loc["total"]
    assert ahead["estimate"] == pytest.approx(np.arange(11) @ law, rel=0.02)
    assert ahead[["lower", "upper"]].tolist() == np.searchsorted(np.cumsum(law), [0.1, 0.9]).tolist()
    with pytest.raises(jm.DataError, match="Leave method out"):
        conjugate.quantile(0.1, method="profile")


def test_a_seed_repeats_and_short_chains_warn():
    with pytest.warns(jm.FitWarning, match="Draw more"):
        one, again, other = (jm.sample(PAIR, TABLE, priors=PRIORS, draws=20, seed=seed).draws for seed in (1, 1, 2))
    assert one.equals(again) and not one.equals(other) and one.loc[0].ne(one.loc[1]).any(axis=None)


def test_a_posterior_is_saved_exported_checked_and_reported(conjugate, tmp_path, run):
    conjugate.save(path := tmp_path / "posterior.json")
    loaded = jm.load(path)
    assert str(loaded) == str(conjugate) and loaded.draws.equals(conjugate.draws)
    assert (
        json.loads(run("predict", path, "--mean", "--json")[1])["mean_life"][0]["lower"]
        == conjugate.mean_life()["lower"].item()
    )
    points, first = np.asarray(loaded.to_arviz().log_likelihood["system"]), conjugate.draws.iloc[0]
    total = first["A.rate"] + first["B.rate"]
    np.testing.assert_allclose(
        points[0, 0], np.repeat(np.log([first["A.rate"], first["B.rate"], 1]), [6, 4, 10]) - 2 * total
    )
    jm.write_report(loaded, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    pictures = [base64.b64decode(own).decode() for own in re.findall(r"base64,([^\"]*)", page)]
    assert "Prior of B.mean: InverseGamma" in page and sum(">prior<" in own for own in pictures) == 2


def test_the_sample_of_a_saved_posterior_opens():
    posterior = jm.load(ROOT / "tests/formats/posterior-1.json")
    assert posterior.draws.shape == (200, 4) and posterior.draws["1.mean"].between(11, 14).all()
    assert (
        posterior.summary().loc["1.mean", "mean"] == pytest.approx(11.9542, abs=0.2)
        and "steps" in posterior.priors["1.mean"]
    )


@pytest.mark.slow
def test_lin_et_al_against_integration(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples/lin1996.py"))["main"](tmp_path, 1000)
    rows = np.array([line.split()[1:] for line in capsys.readouterr().out.splitlines()[1:6]], float)
    np.testing.assert_allclose(rows[:, 4], [12.0509, 12.0461, 11.9542, 12.0792, 12.1188], atol=1e-4)
    np.testing.assert_allclose(rows[:, 2:4], rows[:, 4:6], atol=0.06)  # 4 Monte Carlo errors
    np.testing.assert_allclose(rows[:, 6:8], rows[:, 8:], atol=0.01)


@pytest.mark.slow
def test_the_command_reads_priors_from_a_file(run, tmp_path):
    (tmp_path / "t.csv").write_text("time,status,causes,count\n2,exact,A,6\n2,exact,B,4\n2,right,,10\n")
    words = ("sample", tmp_path / "t.csv", "--dist", "exponential", "--priors", priors := tmp_path / "p.toml")
    priors.write_text(
        'A.rate = {distribution = "Gamma", concentration = 2, rate = 10}\n'
        '"B.mean" = {distribution = "InverseGamma", concentration = 3, rate = 10}'
    )
    code, out, _ = run(*words, "--json")
    assert code == 0 and json.loads(out)["parameters"]["A.rate"]["mean"] == pytest.approx(EXACT["A"].mean(), rel=0.04)
    for text, named in (
        ('{distribution = "os.system"}', "not a NumPyro"),
        ('{distribution = "Gamma", rate = -1}', "takes"),
        ("3", "between"),
    ):
        priors.write_text(f"A.rate = {text}")
        code, _, err = run(*words)
        assert code == 2 and named in err and "p.toml" in err


@pytest.mark.slow
def test_weibull3_samples_cleanly_and_its_defaults_follow_the_unit():
    time = 50 + 100 * np.random.default_rng(0).weibull(1.5, 30)
    posterior = jm.sample(jm.Model("A", jm.Weibull3), {"time": time})
    shape, scale, location = np.meshgrid(
        np.geomspace(0.3, 8, 90), np.geomspace(30, 300, 90), time.min() * (1 - np.linspace(0.005, 0.995, 100) ** 3)
    )
    log_weight = stats.weibull_min.logpdf(time[:, None, None, None], shape, location, scale).sum(0)
    log_weight -= ((np.log(shape) / 1.5) ** 2 + ((np.log(scale) - np.log(time).mean()) / 3) ** 2) / 2
    weight = np.exp(log_weight) * (1 - location / time.min()) ** (2 / 3)
    summary = posterior.summary()
    want = [np.average(own, weights=weight) for own in (shape, scale, location)]
    assert (
        posterior.divergences == 0 and (abs(summary["mean"] - want) < 4 * summary["sd"] / summary["ess"] ** 0.5).all()
    )
    other = jm.sample(jm.Model("A", jm.Weibull3), {"time": time * 1e6}).summary()
    assert (abs(other["mean"] / [1, 1e6, 1e6] - want) < 4 * summary["sd"] / other["ess"] ** 0.5).all()


def test_walls_map_the_box_onto_the_possible_thresholds_with_the_right_volume():
    limits, box = (
        ThresholdLimits(np.array([4.0, 3.0]), np.ones((1, 2), bool), np.ones(1)),
        np.random.default_rng(0).random((10**5, 2)),
    )
    inside, log_jacobian = jax.vmap(limits.shrunk)(box * np.array([4, 3]))
    assert (inside.min(1) < 1).all() and 12 * np.exp(log_jacobian).mean() == pytest.approx(12 - 3 * 2, rel=0.01)


@pytest.mark.slow
def test_a_default_prior_with_covariates_and_estimated_masking_sits_on_the_likelihood():
    truth = jm.Model("series(A, B)", jm.Exponential(1.0), {"A": {"x": 0.5}}, reference={"x": 10})
    data = jm.simulate(
        truth, 600, at={"x": [9, 10, 11]}, masking=jm.MaskingSets({"A|B": {"A": 0.3, "B": 0.7}}), resolved=0.5
    )
    model = jm.Model(truth.structure, jm.Exponential, {"A": "x"}, reference={"x": 8})
    fit, summary = (
        jm.fit(model, data, masking="estimate"),
        jm.sample(model, data, masking="estimate", draws=500).summary(),
    )
    for name, error in fit.std_errors.items():
        assert summary.loc[name, "mean"] == pytest.approx(fit.params[name], abs=0.3 * error)
        assert summary.loc[name, "sd"] == pytest.approx(error, rel=0.12)


def test_the_reference_moves_for_a_year_unless_a_prior_speaks_of_it():
    model, table = jm.Model("A", jm.Weibull, "year"), jm.read({"time": [1, 2, 3], "year": [2019, 2020, 2021]})
    coordinates = coordinates_of(model, None, None, life_data(table))
    moves = [_needs_a_reference(model, coordinates, {name: None}) for name in ("A.shape", "A.year", "A.B10", "A.scale")]
    assert moves == [True, True, False, False]


@pytest.mark.parametrize(("life", "place", "power"), [(jm.Weibull3(2, 7, 3), 1, 1), (jm.Gompertz(0.3, 0.02), 1, -1)])
def test_what_is_known_of_a_life_gives_its_parameter_back(life, place, power):
    mean = integrate.quad(lambda t: float(life.reliability(t)), 0, 60, points=[3])[0]
    values = list(jm.Model("A", life).params.values())
    for known, value in ((Known(), mean), (Known(age=9.0), float(life.reliability(9)))):
        guess = [*values[:place], np.float64(0), *values[place + 1 :]]
        assert np.exp(known.solve(life, guess, place, power, np.float64(value), power == 1)) == pytest.approx(
            values[place]
        )


@pytest.mark.longest
@pytest.mark.slow
def test_ranks_are_uniform_on_a_masked_two_of_three_system():
    ranks, _ = runpy.run_path(str(ROOT / "benchmarks/calibration.py"))["ranks"](40, 95)
    assert stats.chisquare(np.bincount(ranks[:, :-1].ravel() // 4)).pvalue > 0.001
    assert stats.chisquare(np.bincount(ranks[:, -1] // 5)).pvalue > 0.001


@pytest.mark.slow
def test_the_likelihood_is_a_factor_in_a_model_of_the_user():
    draws = runpy.run_path(str(ROOT / "examples/production_lots.py"))["main"](150)
    assert (
        np.corrcoef(draws["effects"].mean(0), np.arange(8))[0, 1] > 0.9
        and abs(draws["shape"].mean() - 3) < 4 * draws["shape"].std()
    )


def test_without_numpyro_the_rest_works_and_sampling_says_how_to_get_it():
    code = (
        "import sys; sys.modules['numpyro'] = None; import jaxmask as jm; jm.StepPrior([1, 2], [1]);"
        f"print(jm.load({str(ROOT / 'tests/formats/posterior-1.json')!r}));"
        "jm.sample(jm.Model('A', jm.Weibull), {'time': [1]})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "1.mean" in done.stdout and 'pip install ".[bayes]"' in done.stderr


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"priors": {"A.rat": laws.Gamma(1.0, 1.0)}}, '"A.rate"'),
        ({"priors": {"A.rate": 3}}, "use fixed"),
        ({"priors": {"A.rate": laws.Poisson(1.0)}}, "one real number"),
        ({"priors": {"A.rate": laws.Uniform(-2.0, -1.0)}}, "does not suit"),
        ({"priors": {"A.B10": jm.RangePrior(-1, 2)}}, "does not suit"),
        ({"priors": {"A.rate": jm.RangePrior(1, 2), "A.mean": jm.RangePrior(1, 2)}}, "both set A.rate"),
        ({"priors": {"A.mean": jm.RangePrior(1, 2)}, "fixed": {"A.rate": 1}}, "is fixed"),
        ({"priors": {"A.mean": jm.RangePrior(1, 2)}, "tied": [["A.rate", "B.rate"]]}, "not tied"),
        ({"acceptance": 1}, "acceptance"),
        ({"chains": 0}, "chains"),
    ],
)
def test_bad_options_are_refused(options, named):
    with pytest.raises(jm.DataError, match=named):
        jm.sample(PAIR, TABLE, **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: jm.StepPrior([1, 2], [0.5]),
        lambda: jm.StepPrior([2, 1], [1]),
        lambda: jm.RangePrior(3, 2),
        lambda: jm.RangePrior(1, 2, 90),
    ],
)
def test_bad_priors_are_refused(build):
    with pytest.raises(jm.DataError, match="Prior"):
        build()


def test_a_predictive_check_tells_failures_at_one_age_from_exponential_ones():
    at_one_age = {**TABLE, "count": [60, 40, 100]}
    spread = {"time": stats.expon(scale=2).ppf(np.linspace(0.02, 0.98, 40)), "causes": ["A", "B"] * 20}
    bad, good = (
        jm.sample(PAIR, table, priors=PRIORS, draws=2500).goodness_of_fit(100) for table in (at_one_age, spread)
    )
    assert bad.p_value < 0.05 < good.p_value


def test_an_interval_that_must_be_infinite_has_equal_tails():
    draws = np.r_[np.arange(1.0, 701), np.full(300, np.inf)][:, None]
    assert [hpd(draws, level)[0].item() for level in (0.8, 0.9)] == [101, 51]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")
def test_with_no_failures_a_posterior_says_that_its_prior_decides():
    survivors = {"time": [1500], "status": "right", "count": 20}
    posterior = jm.sample(jm.Model("A", jm.Exponential), survivors, draws=50, warmup=50, chains=1)
    assert "No failure of A was seen" in str(posterior)
