"""Calibrated intervals, against the cases in which an exact interval is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jaxmask as jm

RATE = jm.Model("A", jm.Exponential)
ENDS, ERRORS = ["lower", "upper"], ["lower_mcse", "upper_mcse"]
# The test ends at the third failure, so twice the rate times the total time is chi-squared.
STOPPED = {"time": [12.0, 47, 90, 90], "status": ["exact"] * 3 + ["right"], "count": [1, 1, 1, 5]}
TOTAL_TIME = 12 + 47 + 6 * 90


def assert_within_its_error(row, want):
    assert (np.abs(row[ENDS].to_numpy(float) - want) < 4 * row[ERRORS].to_numpy(float)).all(), (row, want)


def test_a_rate_gets_the_chi_squared_interval_and_median():
    fit = jm.fit(RATE, STOPPED)
    found, law = fit.intervals(0.9, jm.Calibration(7999)).iloc[0], stats.gamma(3, scale=1 / TOTAL_TIME)
    assert_within_its_error(found, law.ppf([0.05, 0.95]))
    assert found["median_unbiased"] == pytest.approx(law.median(), rel=0.05)
    plain = fit.intervals(0.9, "profile").iloc[0]
    assert (np.abs(plain[ENDS] - law.ppf([0.05, 0.95])).to_numpy() > 4 * found[ERRORS].to_numpy()).all()


def test_a_prediction_that_falls_with_the_rate_gets_its_own_side():
    found = jm.fit(RATE, STOPPED).reliability([0, 50], level=0.9, method="calibrated", side="lower")
    assert found.loc[0, ["estimate", "lower", "median_unbiased", "lower_mcse"]].tolist() == [1, 1, 1, 0]
    want = np.exp(-50 * stats.gamma.ppf(0.9, 3) / TOTAL_TIME)
    assert abs(found.loc[50, "lower"] - want) < 4 * found.loc[50, "lower_mcse"] and found.loc[50, "upper"] == 1


def test_the_stated_error_is_the_spread_over_seeds():
    fit = jm.fit(RATE, STOPPED)
    found = pd.concat([fit.intervals(0.9, jm.Calibration(399, seed=seed)) for seed in range(24)])
    ratios = found[ENDS].std().to_numpy() / found[ERRORS].mean().to_numpy()
    assert ((ratios > 0.6) & (ratios < 1.5)).all()


@pytest.mark.parametrize("ages", [[30.0], [1450.0], [200.0, 1300.0]])
def test_with_few_failures_by_a_fixed_time_it_errs_on_the_safe_side(ages):
    """The binomial bound counts every outcome with as many failures, wherever they lie."""
    count = len(ages)
    data = {"time": [*ages, 1500], "status": ["exact"] * count + ["right"], "count": [1] * count + [20 - count]}
    found = jm.fit(RATE, data).intervals(0.8, "calibrated").iloc[0]
    shares = stats.beta.ppf([0.1, 0.9], [count, count + 1], [21 - count, 20 - count])
    assert_within_its_error(found, -np.log1p(-shares) / 1500)


def test_with_no_failures_it_is_the_exact_bound():
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(RATE, {"time": [1500], "status": "right", "count": [20]})
    found = fit.intervals(0.9, "calibrated", side="upper").iloc[0]
    assert found["upper"] == pytest.approx(np.log(10) / 30_000, rel=1e-4) and found["upper_mcse"] == 0


def test_few_failures_point_to_it(guo):
    assert "Fewer than 10 failures are known to be of 1, 2 or 3" in repr(guo)
    fit = jm.fit(RATE, STOPPED)
    assert 'method="calibrated"' in repr(fit).replace("\n", " ")
    with pytest.warns(jm.FitWarning, match="--method calibrated"):
        fit.reliability(50, method="profile")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda fit: fit.intervals(0.99, jm.Calibration(99)), "99 replicates cannot calibrate the level 0.99"),
        (lambda fit: jm.Calibration(0), "replicates cannot be"),
        (lambda fit: jm.Calibration(observation=3), "observation cannot be"),
        (lambda fit: fit.forecast(10, method="calibrated"), "needs a bootstrap"),
    ],
)
def test_bad_settings(ask, words):
    with pytest.raises(jm.DataError, match=words):
        ask(jm.fit(RATE, STOPPED))


def root_of_b10(t, b10):
    """The signed root for the B10 life of complete Weibull samples, which are rows, by a grid of shapes."""
    shape, y = np.geomspace(0.1, 40, 500)[:, None], np.log(t / b10)
    power, size, level = np.exp(shape[..., None] * y).sum(-1), t.shape[-1], -np.log(0.9)
    common = size * np.log(shape) + shape * y.sum(-1)
    free, held = common + size * (np.log(size / power) - 1), common + size * np.log(level) - level * power
    is_above = np.take_along_axis(size / power, free.argmax(0)[None], 0)[0] > level
    return np.where(is_above, 1, -1) * np.sqrt(2 * np.maximum(free.max(0) - held.max(0), 0))


@pytest.mark.slow
def test_a_b10_life_gets_the_exact_interval_of_its_pivot():
    rng = np.random.default_rng(4)
    t = 100 * rng.weibull(2, 6)
    law = np.concatenate([root_of_b10(rng.exponential(size=(2000, 6)), -np.log(0.9)) for _ in range(15)])
    want = [
        optimize.brentq(lambda v, r=r: root_of_b10(t[None], v)[0] - r, 0.01, 300)
        for r in np.quantile(law, [0.05, 0.95])
    ]
    fit = jm.fit(jm.Model("A", jm.Weibull), {"time": t})
    assert_within_its_error(found := fit.quantile(0.1, level=0.9, method=jm.Calibration(7999)).iloc[0], want)
    assert fit.quantile(0.1, level=0.9, method="profile")["lower"].iloc[0] > found["lower"] + 8 * found["lower_mcse"]


@pytest.mark.slow
def test_small_sample_methods_meet_every_kind_of_data():
    """Counts, late entry, a covariate, a structure for each row, and a batch. With this much data little changes."""
    lives, parts = {"A": jm.Exponential(0.01), "B": jm.Exponential(0.02)}, []
    for structure in ("series(A, B)", "parallel(A, B)"):
        truth, watch = jm.Model(structure, lives, {"x": 0.5}), jm.Observation(stop_time=300)
        rows = jm.simulate(truth, 110, observation=watch, at={"x": [1, 2]}, seed=len(parts)).to_frame()
        parts.append(rows[rows["time"] > 2].assign(system=structure, entry=2))
    data = pd.concat(parts).value_counts(dropna=False).reset_index().assign(lot="one")
    fits = jm.fit_many(jm.Model("series(A, B)", jm.Exponential, "x"), data, by="lot", method="reduced_bias")
    plain, found = fits["one"].intervals(0.8, "profile"), fits.intervals(0.8, jm.Calibration(99))
    assert data["count"].max() > 1 and (found[ERRORS] > 0).all(axis=None)
    for (_, row), want in zip(found.iterrows(), plain[ENDS].to_numpy(), strict=True):
        assert_within_its_error(row, want)
    middle = np.log(plain.loc["A.rate", ENDS].to_numpy(float))
    assert abs(np.log(fits.params["A.rate"][0]) - middle.mean()) < 0.1 * np.ptp(middle)


@pytest.mark.slow
def test_a_sensitivity_analysis_simulates_the_masking_that_it_assumes():
    truth = jm.Model("series(A, B)", {"A": jm.Exponential(1.0), "B": jm.Exponential(3.0)})
    fit = jm.fit(jm.Model(truth.structure, jm.Exponential), jm.simulate(truth, 120, masking=jm.RandomMasking(0.2)))
    plain, drawn = (fit.sensitivity([8], "A", 0.5, own) for own in ("wald", jm.Bootstrap(400, parametric=True)))
    np.testing.assert_allclose(drawn["estimate"], plain["estimate"], rtol=1e-6)
    np.testing.assert_allclose(drawn[ENDS], plain[ENDS], rtol=0.04)
