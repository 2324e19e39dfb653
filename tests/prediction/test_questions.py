"""Remaining life, the age of replacement and demonstration tests, against closed forms and brute force."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats
from test_diagnosis import known, lives  # noqa: F401

import jaxmask as jm
from jaxmask.estimation import Chains, estimates_of
from jaxmask.prediction import Predictions, demonstration

ENDS = ["estimate", "lower", "upper"]


def weibull_fit(shape, n, seed=0):
    times = 100 * np.random.default_rng(seed).weibull(shape, n)
    return jm.fit(jm.Model("A", jm.Weibull), {"time": times}), times


def held(model):
    values = {name: float(value) for name, value in model.params.items()}
    return jm.fit(model, {"time": [70.0], "status": "right"}, fixed=values)


@pytest.fixture(scope="module")
def worn():
    return weibull_fit(3, 30)


def over_the_region(fit, times, function):
    """The function at the estimate, and its range on the edge of the 95% likelihood region."""

    def on_edge(angle):
        at = lambda reach: np.array([*fit.params.values()]) * np.exp(reach * np.array([np.cos(angle), np.sin(angle)]))  # noqa: E731
        fall = lambda shape, scale: fit.loglik - np.sum(np.log(shape * (z := (times / scale) ** shape) / times) - z)  # noqa: E731
        return function(*at(optimize.brentq(lambda reach: fall(*at(reach)) - stats.chi2.ppf(0.95, 1) / 2, 0, 2)))

    values = [on_edge(angle) for angle in np.linspace(0, 2 * np.pi, 300)]
    return [function(*fit.params.values()), np.min(values, 0), np.max(values, 0)]


def weibull_replacement(shape, scale, planned=1, failure=8):
    hazard, mean = np.geomspace(1e-6, 30, 6000), scale * special.gamma(1 + 1 / shape)
    cost = (planned - (failure - planned) * np.expm1(-hazard)) / (mean * special.gammainc(1 / shape, hazard))
    return scale * hazard[cost.argmin()] ** (1 / shape) if hazard[cost.argmin()] < 13.8 else np.inf, cost.min()


def weibull_remaining_mean(shape, scale, age):
    spent = (age / scale) ** shape
    return scale * special.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, spent) * np.exp(spent)


def test_remaining_life_and_its_profile_interval(worn):
    fit, times = worn
    mean = over_the_region(fit, times, lambda *p: weibull_remaining_mean(*p, 80))
    np.testing.assert_allclose(fit.mean_life(given=80, method="profile")[ENDS].iloc[0], mean, rtol=1e-3)
    median = over_the_region(fit, times, lambda k, s: s * ((80 / s) ** k + np.log(2)) ** (1 / k) - 80)
    np.testing.assert_allclose(fit.quantile(0.5, given=80, method="profile")[ENDS].iloc[0], median, rtol=1e-3)
    with pytest.raises(jm.DataError, match="given cannot be -1"):
        fit.mean_life(given=-1)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.floats(0.4, 12), st.floats(-6, 8), st.floats(-12, 4), st.floats(1.2, 300))
def test_any_weibull_against_closed_forms(shape, log_scale, log_spent, failure):
    scale = 10**log_scale
    fit = jm.fit(jm.Model("A", jm.Weibull), {"time": [scale]}, fixed={"A.shape": shape, "A.scale": scale})
    age = scale * np.exp(log_spent / shape)
    assert fit.mean_life(given=age)["estimate"].item() == pytest.approx(weibull_remaining_mean(shape, scale, age), 1e-7)
    with warnings.catch_warnings(action="ignore", category=jm.FitWarning):
        got = fit.replacement_age(1, failure, method="wald")["estimate"]
    np.testing.assert_allclose(got, weibull_replacement(shape, scale, 1, failure), rtol=3e-3)


def test_the_best_age_and_its_intervals(worn):
    fit, times = worn
    got = fit.replacement_age(planned=1, failure=8)
    np.testing.assert_allclose(got[ENDS].T, over_the_region(fit, times, weibull_replacement), rtol=2e-3)
    assert got.attrs["pays"] == "yes" and list(got.index) == ["age", "cost_rate"]
    np.testing.assert_allclose(fit.replacement_age(1, 8, method="wald")[ENDS], got[ENDS], rtol=0.06)


@pytest.mark.parametrize(
    ("shape", "n", "seed", "verdict", "words"),
    [
        (1.4, 15, 1, "probably", "do not rule out that no planned replacement pays"),
        (0.85, 12, 3, "probably not", "No planned replacement pays.*do not rule out that one pays"),
        (0.5, 30, 0, "no", "No planned replacement pays.*costs least.$"),
    ],
)
def test_the_word_that_no_replacement_pays(shape, n, seed, verdict, words):
    fit, times = weibull_fit(shape, n, seed)
    with pytest.warns(jm.FitWarning, match=words):
        got, wald = (fit.replacement_age(1, 8, method=method) for method in ("profile", "wald"))
    assert got.attrs["pays"] == wald.attrs["pays"] == verdict and wald.loc["age", "upper"] == np.inf
    np.testing.assert_allclose(got[ENDS].T, over_the_region(fit, times, weibull_replacement), rtol=5e-3)


def test_a_posterior_answers_from_its_draws(worn):
    draws = np.random.default_rng(0).lognormal(np.log([1.3, 100]), [0.2, 0.1], (400, 2))
    estimates, chains = estimates_of(worn[0]), Chains._make([None] * len(Chains._fields))._replace(draws=draws[None])
    posterior = Predictions(replace(estimates, sample=estimates.sample._replace(chains=chains)))
    ages, costs = np.transpose([weibull_replacement(*values) for values in draws])
    with pytest.warns(jm.FitWarning, match="do not rule out"):
        got = posterior.replacement_age(1, 8)
    np.testing.assert_allclose(got["estimate"], [np.median(ages), np.median(costs)], rtol=0.01)
    assert np.isinf(ages).mean() > 0.05 and got.loc["age", "upper"] == np.inf
    assurance = np.exp(-22 * (10 / draws[:, 1]) ** draws[:, 0]).mean()
    assert posterior.demonstration(0.9, 10).loc["chance_of_passing", "estimate"] == pytest.approx(assurance)


def test_costs_that_leave_nothing_to_save(worn):
    with pytest.warns(jm.FitWarning, match="No planned replacement pays"):
        got = worn[0].replacement_age(8, 8, method="wald")["estimate"]
    assert list(got) == pytest.approx([np.inf, 8 / float(worn[0].model.mean_life())])
    with pytest.raises(jm.DataError, match="planned cost cannot be 0"):
        worn[0].replacement_age(0, 8)


@pytest.mark.slow
def test_two_of_three_against_simulated_lives(known, lives):  # noqa: F811
    own, life, _ = lives
    for part, sample in ((None, life), ("C", own[2])):
        left = sample[sample > 1] - 1
        assert known.mean_life(part, given=1)["estimate"].item() == pytest.approx(left.mean(), rel=0.005)
        assert known.quantile(0.3, part, given=1)["estimate"].item() == pytest.approx(np.quantile(left, 0.3), rel=0.01)
    cost = lambda age: np.where(life < age, 8, 1).mean() / np.minimum(life, age).mean()  # noqa: E731
    age, rate = known.replacement_age(1, 8, method="wald")["estimate"]
    assert rate == pytest.approx(cost(age), rel=0.005) and cost(age) < min(cost(0.85 * age), cost(1.15 * age))
    # Lives stretched until they only just meet the requirement pass one time in ten.
    plan = known.demonstration(0.9, 0.5, n=10, failures=1)["estimate"]
    passes = lambda sample: np.mean((sample.reshape(-1, 10) < plan["duration"]).sum(1) <= 1)  # noqa: E731
    assert passes(life * 0.5 / np.quantile(life, 0.1)) == pytest.approx(0.1, abs=0.004)
    assert passes(life) == pytest.approx(plan["chance_of_passing"], abs=0.006)


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.parametrize(
    "lifetime",
    [jm.Lognormal(4, 0.7), jm.Weibull3(0.8, 60, 40), jm.PiecewiseExponential([50.0], [0.001, 0.05])],
    ids=["falling hazard", "threshold", "step"],
)
def test_other_families_against_a_fine_grid(lifetime):
    fit, ages = held(model := jm.Model("A", lifetime)), np.append(0, np.geomspace(1e-2, 1e5, 200_000))
    working = np.asarray(model.reliability(ages))
    in_service = integrate.cumulative_trapezoid(working, ages)
    cost = (8 - 7 * working[1:]) / in_service
    got = fit.replacement_age(1, 8, method="wald")["estimate"]
    np.testing.assert_allclose(got, [ages[1 + cost.argmin()], cost.min()], rtol=2e-4)
    left = (in_service[-1] - np.interp(30, ages[1:], in_service)) / float(model.reliability(30))
    assert fit.mean_life(given=30)["estimate"].item() == pytest.approx(left, rel=1e-6)


@pytest.mark.parametrize(
    ("reliability", "confidence", "failures", "n"),
    [(0.9, 0.9, 0, 22), (0.95, 0.95, 0, 59), (0.95, 0.95, 1, 93), (0.5, 0.75, 0, 2)],
)
def test_the_well_known_sizes(reliability, confidence, failures, n):
    assert demonstration(reliability, 1000, confidence, failures=failures).loc["systems", "estimate"] == n


@settings(max_examples=40)
@given(st.floats(0.5, 0.9999), st.floats(0.5, 0.99), st.integers(0, 5), st.floats(0.5, 4), st.floats(0.3, 2))
def test_a_plan_against_the_binomial(reliability, confidence, failures, shape, ratio):
    test = {"failures": failures, "shape": shape}
    n, _, reached, chance = demonstration(reliability, 10, confidence, duration=10 * ratio, expected=0.99, **test)[
        "estimate"
    ]
    passing = lambda n, true: stats.binom.cdf(failures, n, 1 - true ** (ratio**shape))  # noqa: E731
    assert passing(n, reliability) - 1e-9 <= 1 - confidence < passing(n - 1, reliability)
    assert (reached, chance) == pytest.approx((1 - passing(n, reliability), passing(n, 0.99)))
    if reached < 0.9999:
        assert demonstration(reliability, 10, reached, n=n, **test).loc["duration"].item() == pytest.approx(10 * ratio)


def test_a_plan_from_a_fit(worn):
    fit, times = worn
    got = fit.demonstration(0.9, 30, n=8, failures=1, method="profile")
    duration = lambda shape, _: demonstration(0.9, 30, n=8, failures=1, shape=shape).loc["duration"].item()  # noqa: E731
    np.testing.assert_allclose(got.loc["duration", ENDS].astype(float), over_the_region(fit, times, duration), 1e-3)
    passing = lambda k, s: stats.binom.cdf(1, 8, -np.expm1(-((got.loc["duration", "estimate"] / s) ** k)))  # noqa: E731
    np.testing.assert_allclose(got[ENDS].iloc[3], over_the_region(fit, times, passing), rtol=2e-3)
    sizes = fit.demonstration(0.9, 30, duration=45).loc["systems"]
    want = demonstration(0.9, 30, duration=45, shape=fit.params["A.shape"]).loc["systems", "estimate"]
    assert sizes["lower"] < sizes["estimate"] == want < sizes["upper"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reliability": 90}, 'reliability 90 is not|reliability "90" is not'),
        ({"duration": 5}, "needs a Weibull shape"),
        ({"n": 2, "failures": 2, "shape": 1}, "shows nothing"),
        ({"n": 2.5, "shape": 1}, "whole number"),
        ({"n": 5, "duration": 10, "confidence": 0.9}, "Leave one"),
        ({"duration": 1e-9, "shape": 5}, "no test of that size"),
    ],
)
def test_a_plan_that_cannot_be_made(options, words):
    with pytest.raises(jm.DataError, match=words):
        demonstration(**{"reliability": 0.9, "age": 10} | options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No planned replacement")
def test_on_the_command_line(run, worn, tmp_path):
    (fit := worn[0]).save(file := tmp_path / "fit.json")
    words = ("predict", file, "--given", 80, "--mean", "--quantile", 0.5, "--planned-cost", 1, "--failure-cost", 8)
    got = json.loads(run(*words, "--method", "wald", "--json")[1])
    assert got["mean_life"][0]["estimate"] == pytest.approx(weibull_remaining_mean(*fit.params.values(), 80))
    assert got["quantile"][0]["upper"] == pytest.approx(fit.quantile(0.5, given=80)["upper"].item())
    assert got["replacement"][0]["estimate"] == pytest.approx(weibull_replacement(*fit.params.values())[0], 1e-3)
    assert got["replacement_pays"] == [{"component": None, "pays": "yes"}]
    assert "pay? No." in run("predict", file, "--planned-cost", 1, "--failure-cost", 1, "--method", "wald")[1]
    beside = json.loads(run(*words[:5], "--reliability", 90, "--method", "wald", "--json")[1])
    assert beside["mean_life"][0]["estimate"] == pytest.approx(float(fit.model.mean_life()))
    plan = ("demonstrate", "--reliability", 0.9, "--age", 30)
    assert "Run 22 systems for 30 each" in run(*plan)[1]
    chance = json.loads(run(*plan, file, "--method", "wald", "--json")[1])["demonstration"][3]
    assert chance["lower"] == pytest.approx(fit.reliability(30)["lower"].item() ** 22)
    for bad in (("predict", file, "--planned-cost", 1), (*plan, "--level", 0.9), (*plan, file, "--expected", 0.9)):
        code, _, err = run(*bad)
        assert code == 2 and bad[-2] in err
