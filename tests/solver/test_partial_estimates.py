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


def test_a_threshold_with_no_maximum_leaves_another_its_bounds():
    fit = jm.fit(THRESHOLDS, data := seals_and_gears())
    found = fit.intervals(method="profile")
    start, top = maximise(lambda x: gear_loglik(data, *x), [2.5, 200, 340])
    _, held = maximise(lambda x: gear_loglik(data, found.loc["gear.shape", "lower"], *x), start[1:])
    assert top - held == pytest.approx(1.92073, abs=1e-3)
    assert found.drop(GEAR)[ENDS].isna().all(axis=None) and not found.filter(like="open").any(axis=None)


@pytest.mark.slow
def test_bounds_beside_a_part_that_is_never_seen_alone():
    """B can put a spike on a masked failure. Short of that it never fails, and A has the bounds of a normal sample."""
    time = np.exp(np.random.default_rng(1).normal(5, 0.3, 25))
    causes = np.where(np.isin(np.argsort(np.argsort(time)), (8, 12)), "A|B", "A")
    fit = jm.fit(jm.Model("series(A, B)", jm.Lognormal), {"time": time, "causes": causes})
    reach = np.log(time).std() * np.sqrt(np.expm1(3.841459 / 25)) * np.array([-1, 1])
    row = fit.intervals(method="profile").loc["A.mu"]
    np.testing.assert_allclose(row[ENDS].astype(float) - np.log(time).mean(), reach, rtol=0.05)
    assert not row["lower_open"] and not row["upper_open"]


def test_a_point_of_a_short_ridge_is_no_estimate():
    """A and D can each gain what B and C lose, but only within a factor of 2."""
    data = {"time": [100.0] * 4, "causes": ["A|B", "C|D", "A|C", "B|D"], "count": [10, 5, 10, 5]}
    fit = jm.fit(jm.Model("series(A, B, C, D)", jm.Exponential), data)
    assert fit.mean_life("A")["estimate"].isna().all()
    assert fit.mean_life()["estimate"].item() == pytest.approx(100)


@pytest.mark.parametrize(
    ("family", "words"), [(jm.Weibull, "A.shape grows"), (jm.Lognormal, "A.sigma falls towards 0")]
)
@pytest.mark.parametrize("counts", [[8, 0], [1, 5000]])
def test_with_all_failures_in_one_interval_it_is_the_shape_that_runs_off(family, words, counts):
    data = {"time": [100, 500], "upper": [500, None], "status": ["interval", "right"], "count": counts}
    with pytest.warns(jm.FitWarning, match=f"keeps rising as {words}, so"):
        jm.fit(jm.Model("A", family), data)


def test_a_location_of_zero_says_what_the_data_favour():
    time = np.abs(100 - 12 * np.random.default_rng(1).exponential(size=60))
    with pytest.warns(jm.FitWarning, match="favour a negative A.location"):
        jm.fit(jm.Model("A", jm.Weibull3), {"time": time})


@pytest.mark.slow
def test_one_return_in_the_oldest_cell_of_a_chart_leaves_the_other_mode_its_estimates():
    returns, survivors, ages = np.array([1, 3, 6, 5, 4, 1]), np.array([0, 499, 497, 494, 490]), np.arange(1, 6)
    failed = {"time": [0, 1, 2, 3, 4, 4], "status": "interval", "causes": ["seal"] * 5 + ["motor"], "count": returns}
    working = pd.DataFrame({"time": ages, "status": "right", "count": survivors})
    table = pd.concat([pd.DataFrame(failed).assign(upper=lambda rows: rows["time"] + 1), working], ignore_index=True)
    fit = jm.fit(jm.Model("series(seal, motor)", jm.Weibull), table)

    def loglik(p):
        """In the limit the motor fails at age 5 exactly."""
        survival = np.exp(-((np.arange(6) / p[1]) ** p[0]))
        return returns[:5] @ np.log(-np.diff(survival)) + survivors @ np.log(survival[1:]) + np.log(survival[5])

    assert fit.status == "no_maximum" and np.isfinite(fit.std_errors["seal.shape"])
    np.testing.assert_allclose([fit.params["seal.shape"], fit.params["seal.scale"]], maximise(loglik, [2, 30])[0], 1e-3)
