"""The bootstrap against exact laws and SciPy, and the tables that the parametric one draws."""

import numpy as np
import oracle
import pandas as pd
import pytest
from scipy import stats

import jaxmask as jm
from jaxmask.simulation import infer_design, resample
from jaxmask.table import life_data

ENDS = ["lower", "upper"]
ONE = jm.Model("A", jm.Exponential)
TIMES = np.random.default_rng(0).exponential(50, 20)


@pytest.fixture(scope="module")
def plain():
    return jm.fit(ONE, {"time": TIMES})


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["percentile", "bca"])
def test_resampling_agrees_with_scipy(plain, interval):
    want = stats.bootstrap([TIMES], np.mean, n_resamples=200_000, method=interval, rng=1).confidence_interval
    got = plain.mean_life(method=jm.Bootstrap(40_000, interval=interval))
    # A bound has a Monte Carlo error near 0.5%; the two kinds differ by 5% and more.
    np.testing.assert_allclose(got[ENDS], [want], rtol=0.015)
    assert got["failed"].item() == 0


def test_the_parametric_bootstrap_has_the_exact_law_and_bca_the_exact_interval(plain):
    rate, gamma = plain.params["A.rate"], stats.gamma(20, scale=1 / 20).ppf([0.025, 0.975])
    for interval, want in (("percentile", rate / gamma[::-1]), ("bca", rate * gamma)):
        got = plain.intervals(method=jm.Bootstrap(40_000, parametric=True, interval=interval))
        np.testing.assert_allclose(got[ENDS], [want], rtol=0.02)


def test_counts_are_systems_and_a_seed_repeats():
    counted = jm.fit(ONE, {"time": TIMES, "count": [2] * 20}).replicates()
    pd.testing.assert_frame_equal(counted, jm.fit(ONE, {"time": np.tile(TIMES, 2)}).replicates())
    assert (1 / counted["A.rate"]).std() == pytest.approx(TIMES.std() / 40**0.5, rel=0.06)


def test_failed_replicates_are_counted_and_warned_of():
    fit = jm.fit(jm.Model("A", jm.Weibull), {"time": [3, 10], "status": ["exact", "right"], "count": [1, 29]})
    with pytest.warns(jm.FitWarning, match="of 400 bootstrap replicates gave no estimate"):
        failed = fit.intervals(method=jm.Bootstrap(400))["failed"]
    assert (failed == (fit.replicates(jm.Bootstrap(400))["status"] != "converged").sum()).all()
    assert stats.binomtest(int(failed.iloc[0]), 400, (29 / 30) ** 30).pvalue > 1e-3


def test_too_few_replicates_give_no_bound(plain):
    with pytest.warns(jm.FitWarning, match="bound is missing"):
        assert plain.intervals(method=jm.Bootstrap(20))[ENDS].isna().all(axis=None)


def test_resampling_keeps_the_censoring_the_masking_and_the_inspections():
    truth = jm.Model("series(A, B, C)", {"A": jm.Weibull(1, 100), "B": jm.Weibull(2, 90), "C": jm.Weibull(3, 80)})
    ways = [
        (0.5, jm.Observation(censoring=jm.Weibull(2, 90))),
        (0.5, jm.Observation(censoring=jm.Weibull(2, 90), inspect_every=5)),
    ]
    masking = jm.MaskingSets({"A|B": 0.3, "A|B|C": 0.2})
    data = jm.simulate(truth, 20_000, observation=jm.Mixture(ways), masking=masking)
    again = resample(infer_design(truth, life_data(data)), truth, 1, np.random.default_rng(0))[0].to_frame()

    def shares(frame):
        return (
            frame.assign(kind=frame["status"].replace("left", "interval"))
            .fillna({"causes": ""})
            .value_counts(["kind", "causes"], True)
        )

    assert (shares(again) - shares(data.to_frame())).abs().max(skipna=False) < 0.012
    survivors = [frame.query("status == 'right'")["time"] for frame in (again, data.to_frame())]
    assert stats.ks_2samp(*survivors).pvalue > 1e-3


@pytest.mark.slow
def test_a_resample_of_any_rows_is_a_sample_of_the_model():
    """If what is recorded said more than the likelihood takes from it, a large sample would reject the truth."""
    rng, structure = np.random.default_rng(1), ("k_of_n", 2, "A", "B", "C")
    lifetimes = {"A": ("Weibull", 2, 1.5), "B": ("Weibull", 1.2, 2.0), "C": ("Weibull", 3, 1.8)}
    statuses = ["exact", "right", "left", "interval", "found_down"] * 8
    rows = [oracle.random_row(rng, structure, status) for status in statuses]
    rows += [oracle.random_row(rng, ("parallel", "A", "B"), "exact") | {"structure": ("parallel", "A", "B")}]
    truth = oracle.as_model(structure, lifetimes)
    data, group = resample(infer_design(truth, life_data(jm.read(oracle.as_table(rows)))), truth, 200, rng)
    assert np.ptp(np.bincount(group)) == 0 and set(data.to_frame()["status"]) == set(statuses)
    fit = jm.fit(jm.Model(truth.structure, jm.Weibull), life_data(data).merged())
    held = jm.fit(
        fit.model, life_data(data).merged(), fixed={name: float(value) for name, value in truth.params.items()}
    )
    assert 2 * (fit.loglik - held.loglik) < stats.chi2.ppf(0.999, 6)


@pytest.mark.parametrize("options", [{"replicates": 0}, {"interval": "bc"}, {"parametric": "yes"}, {"seed": -1}])
def test_a_bad_bootstrap_is_refused(options):
    with pytest.raises(jm.DataError, match=next(iter(options))):
        jm.Bootstrap(**options)
