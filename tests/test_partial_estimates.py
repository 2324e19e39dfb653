"""A part with no estimate leaves the others theirs, and no arbitrary point of a ridge passes for an estimate."""

import numpy as np
import pandas as pd
import pytest
from oracle import maximise

import jaxmask as jm

pytestmark = pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")

ENDS = ["lower", "upper"]
GEAR = ["gear.shape", "gear.scale", "gear.location"]
THRESHOLDS = jm.Model("series(seal, gear)", jm.Weibull3)


def seals_and_gears():
    """The seal's shape is below 1, so its location runs into its first failure."""
    rng = np.random.default_rng(0)
    seal, gear = 30 + 900 * rng.weibull(0.5, 60), 350 + 200 * rng.weibull(2.5, 60)
    return pd.DataFrame({"time": np.minimum(seal, gear), "causes": np.where(seal < gear, "seal", "gear")})


def gear_loglik(data, shape, scale, location):
    beyond = np.maximum(data["time"].to_numpy() - location, 1e-300)
    cumulative = (beyond / scale) ** shape
    with np.errstate(divide="ignore"):
        return np.log(shape / beyond * cumulative)[data["causes"] == "gear"].sum() - cumulative.sum()


def test_a_threshold_with_no_maximum_leaves_another_its_estimate():
    fit = jm.fit(THRESHOLDS, data := seals_and_gears())
    want, _ = maximise(lambda x: gear_loglik(data, *x), [2.5, 200, 340])
    estimates = fit.intervals()["estimate"]
    assert fit.status == "no_maximum" and estimates.drop(GEAR).isna().all()
    np.testing.assert_allclose(estimates[GEAR], want, rtol=1e-4)


def test_what_shares_failures_with_such_a_threshold_has_no_estimate():
    data = seals_and_gears()
    data.loc[data["time"].idxmax(), "causes"] = "seal|gear"
    assert jm.fit(THRESHOLDS, data).intervals()["estimate"].isna().all()


@pytest.mark.parametrize("age", [1, 10, 3e4])
def test_a_ridge_along_one_parameter_is_a_ridge(age):
    """Half have failed at the one inspection, which any sigma fits."""
    fit = jm.fit(jm.Model("A", jm.Lognormal), {"time": [age] * 2, "status": ["left", "right"], "count": [5, 5]})
    assert fit.status == "not_identified" and np.isnan(list(fit.std_errors.values())).all()
