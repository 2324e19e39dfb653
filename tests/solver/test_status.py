"""A fit says converged only where there is one maximum that the data determine."""

import numpy as np
import pandas as pd
import pytest
from oracle import masked_series, maximise, series_weibull_loglik

import jaxmask as jm

TIMES = np.array([4, 12.5, 24.1, 31.8, 37.6, 50.9, 56.1, 77.4, 105.1, 108.3, 181, 538.5])


def troubled(model, data, status, message, **options):
    with pytest.warns(jm.FitWarning, match=message):
        fit = jm.fit(model, data, **options)
    assert fit.status == status
    return fit


@pytest.mark.parametrize("family", [jm.Weibull, jm.Lognormal, jm.Gamma, jm.Loglogistic])
@pytest.mark.parametrize("unit", [1e-7, 1e9])
@pytest.mark.parametrize(
    "data",
    [
        {"time": TIMES, "status": "right"},
        {"time": np.full(5, 108.3)},
        {"time": TIMES[:1]},
        {"time": TIMES, "status": ["right"] * 11 + ["exact"]},
    ],
    ids=["no failures", "equal times", "one system", "only the oldest failed"],
)
def test_no_maximum(family, unit, data):
    fit = troubled(jm.Model("A", family), {**data, "time": data["time"] * unit}, "no_maximum", r"keeps rising as A\.")
    assert np.isnan(fit.aic) and np.isnan(fit.bic)
    assert fit.intervals().isna().to_numpy().all() and np.isnan(fit.covariance.to_numpy()).all()


@pytest.mark.parametrize(
    "data",
    [
        {"time": TIMES, "status": ["left"] * 5 + ["right"] * 7},
        {"time": TIMES, "status": ["right"] * 5 + ["left"] * 7},
        {"time": [10, 10, 5], "status": ["left", "right", "right"], "count": [3, 5, 10]},
        {"time": [10, 12, 5], "upper": [20, 30, None], "status": ["interval", "interval", "right"]},
    ],
    ids=["only the young failed", "separated", "nothing fails before the last inspection", "intervals overlap"],
)
def test_no_maximum_although_the_likelihood_is_bounded(data):
    troubled(jm.Model("A", jm.Weibull), data, "no_maximum", "A.shape")


@pytest.mark.parametrize("failed", [3, 632, 900])
def test_one_inspection_time_cannot_fix_two_parameters(failed):
    data = {"time": [10, 10], "status": ["left", "right"], "count": [failed, 1000 - failed]}
    troubled(jm.Model("A", jm.Weibull), data, "not_identified", "A.shape")


@pytest.mark.parametrize("family", [jm.Weibull, jm.Lognormal])
def test_a_ridge_is_found_wherever_the_search_lands_on_it(family):
    failed = np.arange(1, 1000)
    counts = np.column_stack([failed, 1000 - failed]).ravel()
    data = {"lot": failed.repeat(2), "time": [10] * 1998, "status": ["left", "right"] * 999, "count": counts}
    statuses = pd.Series(jm.fit_many(jm.Model("A", family), data, by="lot").status, failed)
    assert statuses[statuses != "not_identified"].to_dict() == {}


def test_a_threshold_that_runs_into_the_first_failure():
    time = 50 + 100 * np.random.default_rng(0).weibull(0.6, 30)
    troubled(jm.Model("A", jm.Weibull3), {"time": time}, "no_maximum", "A.location runs up to a failure time")


@pytest.mark.parametrize(("family", "parameter"), [(jm.Weibull3, "location"), (jm.ModifiedWeibull, "growth")])
def test_a_third_parameter_on_its_boundary_leaves_the_weibull(family, parameter):
    rng = np.random.default_rng(1)
    time = np.abs(100 - 12 * rng.exponential(size=60)) if family is jm.Weibull3 else rng.lognormal(0, 1, 60)
    fit, plain = (
        troubled(jm.Model("A", family), {"time": time}, "boundary", f"A.{parameter}"),
        jm.fit(jm.Model("A", jm.Weibull), {"time": time}),
    )
    assert fit.params == pytest.approx({**plain.params, f"A.{parameter}": 0}, rel=1e-7, abs=0)
    assert fit.std_errors == pytest.approx({**plain.std_errors, f"A.{parameter}": np.nan}, rel=1e-4, nan_ok=True)
    held = jm.fit(jm.Model("A", family), {"time": time}, fixed={f"A.{parameter}": 0})
    assert held.params == pytest.approx(fit.params, rel=1e-7, abs=0)


def test_a_growing_hazard_on_data_that_span_many_decades():
    time = np.random.default_rng(2).weibull(0.1, 40)
    fit = troubled(jm.Model("A", jm.Gompertz), {"time": time}, "boundary", "A.shape")
    assert fit.params["A.rate"] == pytest.approx(1 / time.mean(), abs=0, rel=1e-7)


EXPONENTIALS = jm.Model("series(A, B, C)", jm.Exponential)


def test_a_rate_of_zero_leaves_the_other_estimates():
    fit = troubled(
        EXPONENTIALS,
        {"time": TIMES, "causes": ["A"] * 5 + ["A|B"] * 3 + ["C"] * 4},
        "boundary",
        "B.rate is estimated as 0",
    )
    assert fit.params == pytest.approx(
        {"A.rate": 8 / TIMES.sum(), "B.rate": 0, "C.rate": 4 / TIMES.sum()}, rel=1e-8, abs=0
    )
    assert fit.std_errors["C.rate"] == pytest.approx(2 / TIMES.sum())


def test_two_rates_of_zero_are_no_label_swap():
    troubled(EXPONENTIALS, {"time": TIMES, "causes": "A"}, "boundary", "B.rate and C.rate are estimated as 0")


def test_exponentials_that_are_always_masked_together():
    data = {"time": TIMES, "causes": ["A|B"] * 8 + ["C"] * 4}
    fit = troubled(EXPONENTIALS, data, "not_identified", "only a combination of A.rate and B.rate")
    assert fit.params["A.rate"] + fit.params["B.rate"] == pytest.approx(8 / TIMES.sum())
    assert fit.std_errors["C.rate"] == pytest.approx(2 / TIMES.sum())
    assert fit.intervals()["estimate"].isna().tolist() == [True, True, False]
    assert jm.fit(EXPONENTIALS, data, tied=[["A.rate", "B.rate"]]).params["A.rate"] == pytest.approx(4 / TIMES.sum())


def test_a_ridge_without_any_symmetry():
    data = {"time": TIMES, "causes": ["A|B"] * 8 + ["C|D"] * 3 + ["A|B|C|D"]}
    families = {"A": jm.Exponential, "B": jm.Weibull, "C": jm.Exponential, "D": jm.Weibull}
    troubled(
        jm.Model("series(A, B, C, D)", families),
        data,
        "not_identified",
        "combination",
        fixed={"B.shape": 1, "D.shape": 1},
    )


PAIR = jm.Model("series(A, B)", jm.Weibull)


def test_a_component_that_never_fails_does_not_spoil_the_other():
    fit = troubled(PAIR, {"time": TIMES, "causes": "A"}, "no_maximum", r"rising as B\.")
    alone = jm.fit(jm.Model("A", jm.Weibull), {"time": TIMES})
    np.testing.assert_allclose(fit.intervals().loc[["A.shape", "A.scale"]], alone.intervals(), rtol=1e-4)
    assert fit.intervals().loc[["B.shape", "B.scale"]].isna().to_numpy().all()


def test_a_label_swap_is_named():
    data, flags = masked_series(np.random.default_rng(3), [0.6, 5], [300, 100], 60, masking=1)
    fit = troubled(PAIR, data, "not_identified", r"components A and B apart \(a label swap\)")
    _, top = maximise(lambda x: series_weibull_loglik(data["time"], flags, x[0::2], x[1::2]), [0.6, 300, 5, 100])
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    # One known cause, or one known shape, tells them apart.
    known = [*data["causes"]]
    known[np.argmin(data["time"])] = "A"
    assert jm.fit(PAIR, {**data, "causes": known}).params["A.shape"] < 1
    assert jm.fit(PAIR, data, fixed={"B.shape": 5}).params["A.shape"] < 1


@pytest.mark.slow
def test_a_label_swap_of_whole_branches():
    rng = np.random.default_rng(4)
    lives = rng.exponential([1, 2, 6, 9], (200, 4))
    time = np.maximum(lives[:, :2].min(1), lives[:, 2:].min(1))
    data = {"time": time, "causes": np.where((lives[:, ::2] == time[:, None]).any(1), "A|C", "B|D")}
    model = jm.Model("parallel(series(A, B), series(C, D))", jm.Exponential)
    troubled(model, data, "not_identified", "A and C apart.* B and D apart")
    troubled(model, data, "not_identified", "A and C apart", tied=[["A.rate", "B.rate"], ["C.rate", "D.rate"]])
    assert jm.fit(model, data, tied=[["A.rate", "C.rate"], ["B.rate", "D.rate"]]).status == "converged"


def test_a_component_that_cannot_matter():
    model = jm.Model("series(A, parallel(A, B))", jm.Exponential)
    fit = troubled(model, {"time": TIMES}, "not_identified", "say nothing of B.rate")
    assert fit.params["A.rate"] == pytest.approx(1 / TIMES.mean())


def test_a_broken_formula_does_not_converge():
    class Falling(jm.Lifetime):
        rate: float = jm.positive()

        def cumulative_hazard(self, t):
            return -self.rate * t

    troubled(jm.Model("A", Falling), {"time": TIMES}, "not_converged", "No start")


@pytest.mark.parametrize("shape", [0.03, 1000, 1e6])
def test_extreme_shapes_do_converge(shape):
    """A power of a Weibull life is a Weibull life."""
    model, time = jm.Model("A", jm.Weibull), np.random.default_rng(5).exponential(size=30)
    plain, fit = jm.fit(model, {"time": time}), jm.fit(model, {"time": 5e6 * time ** (1 / shape)})
    assert fit.params["A.shape"] == pytest.approx(shape * plain.params["A.shape"], rel=1e-6)
