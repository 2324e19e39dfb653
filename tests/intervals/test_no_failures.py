"""With no failures, a bound lies where the chance of seeing none is the tail: there the summed hazard is -log(tail)."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import jaxmask as jm

pytestmark = pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")

SURVIVORS = {"time": [1500], "status": "right", "count": [20]}
LOWER = {"method": "profile", "level": 0.9, "side": "lower"}
RATES = jm.Model("series(A, B, C)", jm.Exponential)
WEIBULL = jm.Model("A", jm.Weibull)


def test_the_bound_on_a_mean_life_is_exact_on_one_side_and_on_two():
    fit = jm.fit(jm.Model("A", jm.Exponential), SURVIVORS)
    assert fit.mean_life(**LOWER)["lower"].item() == pytest.approx(30_000 / np.log(10), rel=1e-5)
    assert fit.mean_life(method="profile")["lower"].item() == pytest.approx(30_000 / np.log(40), rel=1e-5)


def test_weibayes_with_late_entry():
    data = {"time": [1500, 900], "entry": [1000, 0], "status": "right", "count": [20, 7]}
    fit = jm.fit(WEIBULL, data, fixed={"A.shape": 2})
    scale = np.sqrt((20 * (1500**2 - 1000**2) + 7 * 900**2) / np.log(10))
    assert fit.intervals(**LOWER).loc["A.scale", "lower"] == pytest.approx(scale, rel=1e-5)
    assert fit.reliability(500, **LOWER)["lower"].item() == pytest.approx(np.exp(-((500 / scale) ** 2)), rel=1e-6)
    assert "A.shape" not in " ".join(fit._problems())


def test_an_unknown_shape_leaves_the_bound_of_a_success_run_up_to_the_age_of_the_test():
    fit = jm.fit(WEIBULL, SURVIVORS)
    found = fit.reliability([500, 1500, 5000], **LOWER)
    np.testing.assert_allclose(found["lower"], [0.1**0.05, 0.1**0.05, 0], rtol=2e-4)
    assert found["lower_open"].tolist() == [False, False, True] and "fix A.shape" in " ".join(fit._problems())


def test_in_a_batch_each_part_has_the_bound_that_suits_its_own_failures():
    lots = {"a": "A" * 5 + "C" * 5, "b": "A" * 5 + "B" * 5}
    data = pd.concat(pd.DataFrame({"lot": lot, "time": 10.0, "causes": list(own)}) for lot, own in lots.items())
    upper = 100 * jm.fit_many(RATES, data, by="lot").intervals(0.9, "profile", side="upper")["upper"]
    np.testing.assert_allclose(upper[[("a", "B.rate"), ("b", "C.rate")]], np.log(10), rtol=1e-5)
    others = upper.drop([("a", "B.rate"), ("b", "C.rate")])
    np.testing.assert_allclose(others - 5 - 5 * np.log(others / 5), 1.281552**2 / 2, rtol=1e-4)


def test_a_system_with_no_failures_has_one_bound_however_many_parts_it_has():
    """Its end is a ridge in the rates, on which a profile is good to four digits."""
    fit = jm.fit(RATES, SURVIVORS)
    assert fit.reliability(1500, **LOWER)["lower"].item() == pytest.approx(0.1**0.05, rel=1e-4)


@pytest.mark.slow
def test_a_part_with_no_failures_under_a_known_acceleration():
    data = {"time": [100, 50], "status": "right", "count": [10, 5], "load": [0, 1]}
    fit = jm.fit(jm.Model("A", jm.Exponential, covariates="load"), data, fixed={"A.load": -2})
    exposure = 1000 + 250 * np.exp(2)
    assert fit.mean_life(**LOWER, at={"load": 0})["lower"].item() == pytest.approx(exposure / np.log(10), rel=1e-4)


def test_a_few_failures_make_the_level_approximate():
    fit = jm.fit(RATES, {"time": [10.0] * 20, "causes": list("A" * 12 + "B" * 6 + "C" * 2)})
    assert "at most 6 for B and 2 for C" in " ".join(str(fit).split())
    with pytest.warns(jm.FitWarning, match="at most 2 for C.*approximate"):
        fit.mean_life("C")


@pytest.mark.parametrize(("ages", "counts"), [([1500, 100], [2, 50]), ([1500, 1000, 500], [3, 10, 10])])
def test_with_an_unknown_shape_each_bound_is_the_least_over_all_shapes(ages, counts):
    fit = jm.fit(jm.Model("A", jm.Weibull), {"time": ages, "status": "right", "count": counts})
    shape, how = np.geomspace(1e-4, 1e4, 20_000), {"level": 0.9, "side": "lower", "method": "profile"}
    log_scale = (special.logsumexp(shape[:, None] * np.log(ages), 1, counts) - np.log(np.log(10))) / shape
    median, mean = (
        np.exp((log_scale + own).min()) for own in (np.log(np.log(2)) / shape, special.gammaln(1 + 1 / shape))
    )
    assert fit.quantile(0.5, **how)["lower"].item() == pytest.approx(median, rel=1e-4)
    assert fit.mean_life(**how)["lower"].item() == pytest.approx(mean, rel=1e-4)
    reliability = [np.exp(-np.exp((shape * (np.log(age) - log_scale)).max())) for age in ages]
    np.testing.assert_allclose(fit.reliability(ages, **how)["lower"], reliability, rtol=1e-4)
