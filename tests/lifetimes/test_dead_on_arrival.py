import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxmask as jm
from jaxmask.likelihood import bound
from jaxmask.table import life_data

LIFE, LAW = jm.DeadOnArrival(jm.Weibull(8, 100), 0.2), stats.weibull_min(8, scale=100)
PAIR = {"A": LIFE, "B": jm.DeadOnArrival(jm.Weibull(1.5, 150), 0.1)}


@given(st.floats(0.001, 0.999))
def test_its_curves_start_at_the_share(share):
    want = LAW.ppf((share - 0.2) / 0.8) if share > 0.2 else 0
    assert abs(share - 0.2) < 1e-6 or float(LIFE.quantile(share)) == pytest.approx(want, rel=1e-8)
    np.testing.assert_allclose(LIFE.reliability(np.array([0, 200 * share])), 0.8 * LAW.sf([0, 200 * share]), rtol=1e-9)


@pytest.mark.slow
def test_the_share_is_that_of_the_failures_at_age_0(tmp_path):
    ages = LAW.rvs(40, random_state=0)
    fit = jm.fit(jm.Model("A", "DeadOnArrival(Weibull)"), np.r_[np.zeros(10), ages])
    shape, _, scale = stats.weibull_min.fit(ages, floc=0)
    np.testing.assert_allclose(list(fit.params.values()), [shape, scale, 0.2], rtol=1e-5)
    assert fit.std_errors["A.dead_on_arrival"] == pytest.approx(np.sqrt(0.2 * 0.8 / 50), rel=1e-6)
    assert fit.reliability(0)["estimate"].item() == pytest.approx(0.8, rel=1e-6)
    assert fit.model.mean_life() == pytest.approx(0.8 * stats.weibull_min.mean(shape, scale=scale), rel=1e-5)
    with pytest.warns(jm.FitWarning, match="that quantile is 0"):
        assert fit.quantile(0.1)["estimate"].item() == 0
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").params == fit.params


@pytest.mark.slow
@pytest.mark.parametrize(("gate", "dead"), [("series", 1 - 0.8 * 0.9), ("parallel", 0.2 * 0.1)])
def test_stress_stretches_the_lives_and_not_the_share(gate, dead):
    model = jm.Model(f"{gate}(A, B)", PAIR, {"x": 3.0})
    table = {"time": 0, "status": ["exact", "right"], "x": [1, 2]}
    for data in (table, jm.pack(model, table)):
        np.testing.assert_allclose(np.exp(jm.log_likelihood(model, data, per_row=True)), [dead, 1 - dead], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.parametrize("gate", ["series", "parallel"])
@pytest.mark.filterwarnings("ignore:.*count as failing one after another")  # which is how they are simulated
def test_a_large_masked_sample_recovers_the_truth(gate):
    truth = jm.Model(f"{gate}(A, B)", PAIR)
    design = {"masking": jm.RandomMasking(0.3), "observation": jm.Observation(stop_time=120, examine_every=30)}
    table = jm.simulate(truth, 5000, seed=jax.random.key(0), **design)
    fit = jm.fit(jm.Model(truth.structure, jm.DeadOnArrival(jm.Weibull)), table)
    assert (table.to_frame()["time"] == 0).any()
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.5 * value
    drawn = jm.draw(jax.random.key(0), truth, 5000, **design)
    assert jm.log_likelihood(fit.model, drawn) == pytest.approx(fit.loglik, rel=1e-9)


@pytest.mark.parametrize(
    ("lives", "problem"),
    [
        (jm.Weibull, r"row 2: time is 0 and status is exact.*DeadOnArrival\(Weibull\)"),
        ({"A": jm.DeadOnArrival(jm.Weibull), "B": jm.Weibull}, "row 2: time is 0, and only A can be dead on arrival"),
    ],
)
def test_a_failure_at_age_0_needs_a_family_that_allows_it(lives, problem):
    with pytest.raises(jm.DataError, match=problem):
        jm.fit(jm.Model("series(A, B)", lives), {"time": [5, 0], "causes": ["A", "B"]})


def test_estimates_with_no_model_begin_at_age_0():
    table = {"time": [0, 0, 5, 8], "causes": ["A", "B", "A", "B"]}
    assert jm.nonparametric("series(A, B)", table)["system"].loc[0] == pytest.approx(0.5)
    found = jm.cumulative_incidence(table, [0, 5], structure="series(A, B)")["estimate"]
    assert [found[0, "A"], found[5, "A"]] == pytest.approx([0.25, 0.5])


@pytest.mark.slow
@pytest.mark.longest
def test_families_are_compared_inside_it():
    ages = np.r_[np.zeros(10), LAW.rvs(40, random_state=0)]
    best = jm.compare("A", ages, ["DeadOnArrival(Exponential)", "DeadOnArrival(Weibull)"]).model
    assert best.params["A.dead_on_arrival"] == pytest.approx(0.2) and "A.shape" in best.params
    with pytest.raises(jm.DataError, match="Wrap every family"):
        jm.compare("A", ages, ["Weibull", "DeadOnArrival(Weibull)"])


@pytest.mark.slow
@pytest.mark.longest
def test_with_no_failure_at_age_0_the_share_is_a_boundary():
    with pytest.warns(jm.FitWarning, match="estimated as 0"):
        fit = jm.fit(jm.Model("A", jm.DeadOnArrival(jm.Weibull)), LAW.rvs(40, random_state=0))
    assert fit.status == "boundary"
    upper = fit.intervals(method="profile").loc["A.dead_on_arrival", "upper"]
    assert upper == pytest.approx(1 - np.exp(-stats.chi2.ppf(0.95, 1) / 80), rel=1e-4)


@pytest.mark.slow
def test_causes_include_the_dead_and_a_forecast_only_those_still_to_be_shipped():
    truth = jm.Model("series(A, B)", {"A": jm.DeadOnArrival(jm.Exponential(0.001), 0.3), "B": jm.Exponential(0.01)})
    fit = jm.fit(truth, jm.simulate(truth, 500))
    a, dead, b = (fit.params[name] for name in ("A.rate", "A.dead_on_arrival", "B.rate"))
    assert fit.cause_probabilities()["A"] == pytest.approx(dead + (1 - dead) * a / (a + b))
    assert fit.cause_probabilities(0).to_dict() == {"A": 1, "B": 0}

    survival, few = np.exp(-10 * (a + b)), jm.Bootstrap(200)
    working = fit.forecast(10, {"time": [0], "status": "right", "count": 1000}, method=few)
    assert working.loc["total", "estimate"] == pytest.approx(1000 * (1 - survival))
    shipped = fit.forecast(10, shipments={0: 1000}, method=few)
    assert shipped.loc["total", "estimate"] == pytest.approx(1000 * (1 - (1 - dead) * survival))
    with pytest.raises(jm.DataError, match="fewer work on arrival"):
        fit.demonstration(0.9, 10, duration=30)


def test_states_in_a_failure_at_age_0_are_pointed_to_found_down():
    model, row = jm.Model("series(A, B)", PAIR), {"time": [0], "causes": "A"}
    with pytest.warns(jm.FitWarning, match="row 1: .* use the status found_down"):
        bound(model, life_data(jm.read(row | {"known_working": "B"})), None)
    with pytest.raises(jm.DataError, match="use the status found_down"):
        jm.log_likelihood(model, row | {"known_failed": "A|B"})


def test_a_part_that_is_dead_on_arrival_may_be_misdiagnosed():
    model = jm.Model("series(A, B)", {"A": LIFE, "B": jm.Exponential(0.01)})
    row, mistaken = {"time": [0], "causes": "B"}, jm.MaskingSets({"B": {"A": 0.3}})
    assert np.exp(jm.log_likelihood(model, row, masking=mistaken)) == pytest.approx(0.2 * 0.3)
    with pytest.raises(jm.DataError, match="only A can be dead on arrival"):
        jm.log_likelihood(model, row)


@pytest.mark.parametrize(
    ("gate", "row"),
    [
        ("series", {"status": "found_down", "known_failed": "A|B"}),
        ("series", {"status": "exact", "known_failed": "B"}),
        ("parallel", {"status": "exact"}),
        ("parallel", {"status": "right", "known_failed": "B"}),
    ],
)
def test_a_part_with_an_ordinary_family_cannot_be_down_at_age_0(gate, row):
    with pytest.raises(jm.DataError, match="only A can be dead on arrival"):
        jm.log_likelihood(jm.Model(f"{gate}(A, B)", {"A": LIFE, "B": jm.Weibull(3, 100)}), {"time": [0]} | row)


def test_packed_failures_at_age_0_stay_there_in_another_unit_and_new_ones_are_invalid():
    model, ages = jm.Model("A", LIFE), np.array([0.0, 40, 55])
    packed = jm.pack(model, ages)
    doubled = packed.replace(time=2 * packed.columns["time"])
    assert jm.log_likelihood(model, doubled) == pytest.approx(np.log(0.2 * 0.8**2 * LAW.pdf([80, 110]).prod()))
    assert np.isnan(jax.jit(lambda time: jm.log_likelihood(model, packed.replace(time=time)))(0 * ages))


def test_systems_that_work_at_age_0_count_in_estimates_with_no_family():
    table = {"time": [0, 0, 50], "status": ["exact", "right", "exact"], "causes": ["A", "", "A"], "count": [10, 86, 4]}
    assert jm.cumulative_incidence(table, 0)["estimate"].item() == pytest.approx(0.1)
    assert jm.nonparametric("A", table)["system"].iloc[0] == pytest.approx(0.9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")
def test_a_quantile_of_0_has_the_upper_bound_at_which_the_reliability_is_ruled_out():
    fit = jm.fit(jm.Model("A", "DeadOnArrival(Exponential)"), np.r_[np.zeros(12), np.arange(1.0, 89)])
    never, latest = fit.quantile([0.01, 0.1], method="profile")["upper"]
    assert never == 0 and fit.reliability(latest, method="profile")["upper"].item() == pytest.approx(0.9, abs=1e-5)
