"""Stress that changes over a life, against cumulative exposure written out with SciPy."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import jaxmask as jm
from jaxmask.likelihood import Prospects
from jaxmask.table import life_data

LAWS = {"A": stats.weibull_min(2, scale=300), "B": stats.weibull_min(1.2, scale=500)}
POWERS = {"A": -1.5, "B": -0.5}
LIVES = {"A": jm.Weibull(2, 300), "B": jm.Weibull(1.2, 500)}
TRUTH = jm.Model("parallel(A, B)", LIVES, {name: {"log(volts)": own} for name, own in POWERS.items()})
STEPS = {0: 1.0, 100: 2.0, 150: 4.0}
PROFILE = jm.StressProfile(STEPS)


def exposure(name, t):
    lengths = np.clip(t - np.array(list(STEPS)), 0, np.diff([*STEPS, np.inf]))
    return lengths @ np.array(list(STEPS.values())) ** -POWERS[name]


def failed(name, t):
    return LAWS[name].cdf(exposure(name, t))


def density(name, t):
    volts = [own for start, own in STEPS.items() if start < t][-1]
    return LAWS[name].pdf(exposure(name, t)) * volts ** -POWERS[name]


def down(t):
    return failed("A", t) * failed("B", t)


def stretches(unit, end, **last):
    starts = [start for start in STEPS if start < end]
    rows = [
        {"unit": unit, "entry": a, "time": b, "status": "right", "volts": STEPS[a]}
        for a, b in zip(starts, [*starts[1:], end], strict=True)
    ]
    return [*rows[:-1], rows[-1] | last]


def read(rows):
    return jm.read(pd.DataFrame(rows), columns={"id": "unit"})


@pytest.mark.slow
def test_every_status_agrees_with_cumulative_exposure():
    rows = [
        *stretches("u1", 180, status="exact", causes="A", known_failed="B@120"),
        *stretches("u2", 100, status="exact"),
        *stretches("u3", 140),
        *stretches("u4", 200, status="left", causes="B"),
        *stretches("u5", 170, status="interval", upper=190, known_failed="A@90..160"),
    ]
    want = [
        density("A", 180) * density("B", 120),
        density("A", 100) * failed("B", 100) + density("B", 100) * failed("A", 100),
        1 - down(140),
        integrate.quad(lambda t: density("B", t) * failed("A", t), 150, 200)[0],
        (failed("A", 160) - failed("A", 90)) * (failed("B", 190) - failed("B", 170)),
    ]
    table = read(rows[::-1])
    assert "5 systems" in repr(table)
    assert len(jm.read(table.to_frame())) == 5 < len(table.to_frame()) == len(rows)
    for data in (table, jm.pack(TRUTH, table)):
        np.testing.assert_allclose(jm.log_likelihood(TRUTH, data, per_row=True), np.log(want)[::-1], rtol=1e-8)


def test_predictions_take_a_profile():
    at = {"volts": PROFILE}
    assert TRUTH.reliability(170.0, at=at) == pytest.approx(1 - down(170), rel=1e-10)
    assert down(float(TRUTH.quantile(0.3, at=at))) == pytest.approx(0.3, rel=1e-9)
    mean = integrate.quad(lambda t: 1 - down(t), 0, 5000, points=[100, 150, 300])[0]
    assert TRUTH.mean_life(at=at) == pytest.approx(mean, rel=1e-7)


@given(st.floats(0.001, 0.999))
def test_a_component_s_quantile_undoes_its_exposure(share):
    assert failed("A", float(TRUTH.quantile(share, "A", at={"volts": PROFILE}))) == pytest.approx(share, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, pytest.param({"inspect_every": 40}, marks=pytest.mark.longest)])
def test_a_large_masked_sample_recovers_the_truth(settings, tmp_path):
    design = {"at": {"volts": [PROFILE, jm.StressProfile({0: 3, 60: 1}), 2]}, "masking": jm.RandomMasking(0.3)}
    design |= {"observation": jm.Observation(stop_time=400, **settings), "examined": 0.5}
    table = jm.simulate(TRUTH, 6000, seed=jax.random.key(0), **design)
    fit = jm.fit(jm.Model(TRUTH.structure, jm.Weibull, "log(volts)"), table)
    for name, value in TRUTH.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.5 * abs(value)
    drawn = jm.draw(jax.random.key(0), TRUTH, 6000, **design)
    assert jm.log_likelihood(fit.model, drawn) == pytest.approx(fit.loglik, rel=1e-10)
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").bic == fit.bic == pytest.approx(6 * np.log(6000) - 2 * fit.loglik)
    with pytest.raises(jm.DataError, match="cannot allow for stress that changes"):
        fit.goodness_of_fit()


@pytest.mark.slow
@pytest.mark.longest
def test_a_working_system_goes_on_at_its_last_stress():
    risk = Prospects(TRUTH, life_data(read(stretches(1, 160))), 30).chances(TRUTH, np.arange(1)).sum()
    assert risk == pytest.approx((down(190) - down(160)) / (1 - down(160)), rel=1e-8)


def test_a_threshold_is_not_stretched():
    model = jm.Model("A", jm.Weibull3(2, 300, 120), {"log(volts)": -1})
    want = stats.weibull_min(2, scale=300).logpdf(30 * 2 + 30 * 4) + np.log(4)
    assert jm.log_likelihood(model, read(stretches(1, 180, status="exact"))) == pytest.approx(want, rel=1e-10)


def test_stretches_that_are_read_without_their_ids_give_a_warning():
    with pytest.warns(jm.FitWarning, match="--column id=unit"):
        jm.pack(TRUTH, pd.DataFrame([*stretches(1, 180, status="exact"), *stretches(2, 120)]))


def test_so_do_stretches_with_no_entries_but_not_the_systems_of_a_lot():
    rows = pd.DataFrame([row for unit in range(6) for row in stretches(unit, 160 + unit, status="exact")])
    rows = rows.drop(columns="entry")
    with pytest.warns(jm.FitWarning, match="--column id=unit"):
        jm.pack(TRUTH, rows)
    assert jm.pack(TRUTH, rows.assign(unit=rows["unit"] % 2)) is not None  # a warning would be an error


@pytest.mark.slow
def test_another_table_takes_the_ids_of_the_fit():
    truth = jm.Model("A", jm.Exponential(0.002), {"log(volts)": -1})
    table = jm.simulate(truth, 100, at={"volts": PROFILE}, observation=jm.Observation(stop_time=200))
    fit, few = jm.fit(truth, table), jm.Bootstrap(200)
    rows = table.to_frame()
    assert len(rows) > len(fit.row_causes(rows)) == 100
    pd.testing.assert_frame_equal(fit.forecast(50, rows, method=few), fit.forecast(50, method=few))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"status": "exact"}, r"row 2.*unit .u. fails here, and has a later row"),
        ({"entry": 110}, "row 2.*has the entry 110, and its stretch before ends at 100"),
        ({"known_failed": "A"}, "row 2.*has states of components before its last row"),
        ({"count": 2}, "row 2.*changes its count"),
        ({"unit": None}, "row 2.*the id is blank"),
    ],
)
def test_stretches_that_do_not_make_one_life_are_refused(change, problem):
    first, second, third = stretches("u", 180)
    with pytest.raises(jm.DataError, match=problem):
        read([first, second | change, third])


def test_a_changing_shape_is_refused():
    model = jm.Model("A", jm.Weibull(2, 100), shape_covariates={"volts": 0.1})
    for ask in (lambda: jm.pack(model, read(stretches(1, 180))), lambda: model.mean_life(at={"volts": PROFILE})):
        with pytest.raises(jm.DataError, match="changes over a life and acts on the shape"):
            ask()


@pytest.mark.slow
def test_a_study_of_one_part_keeps_its_history_of_stress():
    truth = jm.Model("A", jm.Weibull(2, 300), {"log(volts)": -1})
    design = {"at": {"volts": [PROFILE, 1]}, "replications": 10, "workers": 1, "progress": False}
    widths = jm.study(truth, 400, interval=["wald", "robust"], **design).summary()["width"]
    np.testing.assert_allclose(widths["robust"], widths["wald"], rtol=0.1)
    with pytest.raises(jm.DataError, match="cannot allow for stress that changes"):
        jm.study(truth, 400, interval=jm.Bootstrap(100, parametric=True), **design)


def test_a_fleet_of_stretches_warns_too_and_a_column_of_lists_does_no_harm():
    rows = pd.DataFrame([row for unit in range(6) for row in stretches(unit, 160 + unit)]).drop(columns="entry")
    with pytest.warns(jm.FitWarning, match="--column id=unit"):
        jm.pack(TRUTH, pd.concat([pd.DataFrame({"tags": [["a"]] * len(rows)}), rows], axis=1))
