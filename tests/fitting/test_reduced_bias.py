"""The reduction of bias, against the leading terms that are known in closed form."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmask as jm

RATE, WEIBULL = jm.Model("A", jm.Exponential), jm.Model("A", jm.Weibull)
STOPPED = {"time": [12.0, 47, 90, 90], "status": ["exact"] * 3 + ["right"], "count": [1, 1, 1, 5]}
LIVES = 100 * np.random.default_rng(1).weibull(2, 12)


def reduced(model, data, **options):
    return jm.fit(model, data, method="reduced_bias", **options)


def test_a_rate_loses_one_failure_when_the_test_stops_at_a_failure():
    fit, plain = reduced(RATE, STOPPED), jm.fit(RATE, STOPPED)
    assert fit.params["A.rate"] == pytest.approx(2 / (12 + 47 + 6 * 90), rel=0.01)
    assert fit.model.params["A.rate"] == fit.params["A.rate"] and "reduced bias" in repr(fit)
    assert fit.loglik == plain.loglik and fit.std_errors == plain.std_errors
    for method in ("wald", "profile"):
        pd.testing.assert_frame_equal(*(own.intervals(method=method).iloc[:, 1:] for own in (fit, plain)))
    with pytest.warns(jm.FitWarning, match="few failures"):
        assert fit.reliability(50)["estimate"].iloc[0] == pytest.approx(np.exp(-50 * fit.params["A.rate"]))


def test_the_terms_of_a_complete_weibull_sample():
    """By Cox and Snell's formula: 1.3795 k / n, and s (0.5543 / k^2 - 0.3698 / k) / n."""
    (shape, scale), size = jm.fit(WEIBULL, {"time": LIVES}).params.values(), len(LIVES)
    found = reduced(WEIBULL, {"time": LIVES}).params
    assert shape - found["A.shape"] == pytest.approx(1.3795 * shape / size, rel=0.06)
    assert scale - found["A.scale"] == pytest.approx(scale * (0.5543 / shape**2 - 0.3698 / shape) / size, abs=0.2)


def test_where_there_is_no_mean_it_says_so():
    with pytest.warns(jm.FitWarning, match="bias of A.rate is not reduced.*no mean"):
        assert reduced(RATE, {"time": [40.0]}).params["A.rate"] == pytest.approx(1 / 40)
    data = {"time": [20.0, 50, 70, 100], "status": ["exact"] * 3 + ["right"], "count": [1, 1, 1, 30]}
    with pytest.warns(jm.FitWarning, match="would show no failure from which to estimate A.scale"):
        reduced(WEIBULL, data, fixed={"A.shape": 2})


def test_a_saved_fit_keeps_its_correction(tmp_path):
    fit = reduced(RATE, STOPPED)
    fit.save(tmp_path / "fit.json")
    for path in (tmp_path / "fit.json", Path(__file__).parents[1] / "formats/fit-3.json"):
        loaded = jm.load(path)
        assert "reduced bias" in repr(loaded)
        pd.testing.assert_frame_equal(loaded.intervals(), fit.intervals(), rtol=0.01)


def test_each_group_of_a_batch_has_its_own():
    fits = jm.fit_many(RATE, {"time": LIVES, "lot": ["a"] * 4 + ["b"] * 8}, by="lot", method="reduced_bias")
    np.testing.assert_allclose(fits.params["A.rate"], [3 / LIVES[:4].sum(), 7 / LIVES[4:].sum()], rtol=0.04)
    assert fits["b"].params["A.rate"] == fits.params["A.rate"][1]


def test_the_command(run):
    code, out, _ = run("--dist", "exponential", "--reduced-bias", table="time\n10\n20\n30\n40\n")
    assert code == 0 and " 0.030" in out.replace("0.029", "0.030") and "reduced bias" in out
    assert run("--em", "--reduced-bias", table="time\n1\n")[0] == 2


@pytest.mark.slow
def test_a_regression_loses_the_bias_of_its_sigma_alone():
    """With p coefficients, that of the root of a mean square is -(p / 2 + 1 / 4) sigma / n."""
    data, model = {"time": LIVES, "x": 300 + np.arange(12) % 3}, jm.Model("A", jm.Lognormal, "x")
    plain, fit = jm.fit(model, data), reduced(model, data)
    assert fit.params["A.sigma"] / plain.params["A.sigma"] - 1 == pytest.approx(1.25 / 12, rel=0.08)
    assert fit.params["A.x"] == pytest.approx(plain.params["A.x"], abs=0.02 * plain.std_errors["A.x"])
    middle = [own.params["A.mu"] + 301 * own.params["A.x"] for own in (fit, plain)]
    assert middle[0] == pytest.approx(middle[1], abs=0.005)


def test_with_late_entry_only_the_time_observed_counts():
    fit = reduced(RATE, {"time": LIVES + 30, "entry": 30})
    assert fit.params["A.rate"] == pytest.approx(11 / LIVES.sum(), rel=0.01)
