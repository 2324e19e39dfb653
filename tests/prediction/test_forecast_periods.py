"""Forecasts by period, with a warranty and future shipments, against closed forms and simulated lives."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from test_diagnosis import known, lives  # noqa: F401

import jaxmask as jm
from jaxmask.prediction import planned_shipments
from jaxmask.prediction._fleet import FleetRisks, stratify
from jaxmask.report._forecast_plots import plot_forecast
from jaxmask.table import life_data

FEW = jm.Bootstrap(200)
FLEET = {"time": [0.2, 0.9, 1.5], "status": "right", "count": [300, 200, 50], "known_failed": ["", "A", ""]}
HORIZONS, WARRANTY, SHIPMENTS = [0.25, 0.5, 1.0], 1.2, {0: 40, 0.4: 100}


@pytest.fixture(scope="module")
def ahead(known):  # noqa: F811
    return known.forecast(HORIZONS, FLEET, method=FEW, warranty=WARRANTY, shipments=SHIPMENTS)


def test_each_period_and_cause_against_simulated_lives(ahead, lives):  # noqa: F811
    own, life, cause = lives
    groups = [
        (300, 0.2, life > 0.2),
        (200, 0.9, (life > 0.9) & (own[0] <= 0.9)),
        (40, 0, life > 0),
        (100, -0.4, life > 0),
    ]
    counts = np.array([count for count, _, _ in groups])
    chances = np.array(
        [
            [np.bincount(cause[chosen & (life <= min(age + h, WARRANTY))], None, 3) / chosen.sum() for h in HORIZONS]
            for _, age, chosen in groups
        ]
    )
    for prefix, risks in (("", chances), ("period_", np.diff(chances, axis=1, prepend=0))):
        got = ahead[f"{prefix}estimate"].to_numpy().reshape(3, 4)
        np.testing.assert_allclose(got[:, :3], np.tensordot(counts, risks, 1), rtol=0.03, atol=0.02)
        for period, horizon in enumerate(HORIZONS):  # with every parameter known, a total is a sum of binomial counts
            law = [1.0]
            for count, chance in zip(counts, risks[:, period].sum(1), strict=True):
                law = np.convolve(law, stats.binom.pmf(np.arange(count + 1), count, chance))
            ends = ahead.loc[(horizon, "total"), [f"{prefix}lower", f"{prefix}upper"]]
            np.testing.assert_allclose(ends, np.searchsorted(np.cumsum(law), [0.025, 0.975]), atol=1)


def test_one_horizon_keeps_its_form(known, ahead):  # noqa: F811
    alone = known.forecast(0.5, FLEET, method=FEW, warranty=WARRANTY, shipments=SHIPMENTS)
    assert list(alone) == ["estimate", "lower", "upper", "failed"] and list(alone.index) == ["A", "B", "C", "total"]
    np.testing.assert_allclose(alone["estimate"], ahead.loc[0.5, "estimate"])


def weibull_risks(age, delay, horizons, warranty, shape, scale):
    end = np.clip(age[:, None] + horizons - delay[:, None], age[:, None], np.maximum(age, warranty)[:, None])
    return -np.expm1((age / scale)[:, None] ** shape - (end / scale[:, None]) ** shape)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_risks_with_covariates_against_the_closed_form(seed):
    rng, model = np.random.default_rng(seed), jm.Model("A", jm.Weibull(2, 50), {"x": 0.5})
    age, delay, x = rng.uniform(0, 60, 5), rng.uniform(0, 30, 3), rng.normal(size=8)
    horizons, warranty = np.sort(rng.uniform(0, 40, 4)), rng.uniform(1, 80)
    fleet = life_data(jm.read({"time": age, "status": "right", "x": x[:5]}))
    planned = planned_shipments({"time": delay, "count": 7, "x": x[5:]}, model)
    want = weibull_risks(np.append(age, [0] * 3), np.append([0] * 5, delay), horizons, warranty, 2, 50 * np.exp(x / 2))
    np.testing.assert_allclose(FleetRisks(model, fleet, horizons, warranty, planned).fitted.cumsum(1), want, atol=1e-9)


def test_the_sampling_of_a_large_fleet_serves_every_period():
    rng, horizons = np.random.default_rng(0), np.arange(1, 7) * 30.0
    age, sets = rng.uniform(0, 500, 2000), rng.normal([2, 900], [0.15, 60], (60, 2))
    fleet = life_data(jm.read({"time": age, "status": "right"}))
    risks = FleetRisks(jm.Model("A", jm.Weibull(2, 900)), fleet, horizons, 365)
    strata = stratify(risks, sets, rng)
    got = np.array([strata.counts @ strata.chances(risks, values, rng) for values in sets])
    so_far = [weibull_risks(age, 0 * age, horizons, 365, shape, np.full(2000, scale)).sum(0) for shape, scale in sets]
    want = np.diff(so_far, prepend=0)
    assert len(strata.counts) < 500 and (np.mean((got - want) ** 2, 0) < 0.02 * (want.var(0) + want.mean(0))).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"warranty": 0}, "warranty cannot be 0"),
        ({"shipments": [300, 300]}, "when and how many"),
        ({"shipments": {-1: 300}}, "time of a shipment cannot be -1"),
        ({"shipments": {1: -3}}, "shipments, row 1"),
        ({"shipments": {1: 0}}, "every count is 0"),
        ({"shipments": {"time": 1, "count": 3, "status": "exact"}}, 'no use for "status"'),
    ],
)
def test_bad_input_is_named(known, options, words):  # noqa: F811
    with pytest.raises(jm.DataError, match=words):
        known.forecast([1, 2], FLEET, **options)


def test_a_fleet_that_is_out_of_warranty_is_told_so(known):  # noqa: F811
    with pytest.warns(jm.FitWarning, match="under warranty"):
        assert not known.forecast([1, 2], FLEET, method=FEW, warranty=0.1).to_numpy().any()


def test_the_plot_shows_the_numbers(ahead):
    bars = plot_forecast(ahead).patches
    want = ahead["period_estimate"].drop("total", level="cause").to_numpy().reshape(3, 3)
    np.testing.assert_allclose(np.reshape([bar.get_height() for bar in bars], (3, 3)).T, want, atol=1e-12)
    whiskers = plot_forecast(ahead, cumulative=True).collections[-1].get_segments()
    np.testing.assert_allclose(np.array(whiskers)[..., 1], ahead.xs("total", level="cause")[["lower", "upper"]])
    with pytest.raises(jm.DataError, match="list of horizons"):
        plot_forecast(ahead.loc[0.5])


@pytest.mark.slow
def test_on_the_command_line(run, known, tmp_path):  # noqa: F811
    known.save(tmp_path / "fit.json")
    pd.DataFrame(FLEET).to_csv(tmp_path / "fleet.csv", index=False)
    words = ("predict", tmp_path / "fit.json", "--data", tmp_path / "fleet.csv", "--replicates", 200)
    more = ("--forecast", 0.5, "--periods", 3, "--warranty", 1.2, "--ship", "0:1=40", "--plot", tmp_path / "a.svg")
    got = json.loads(run(*words, *more, "--json")[1])
    want = known.forecast([0.5, 1, 1.5], FLEET, method=FEW, warranty=1.2, shipments={0: 40, 0.5: 40, 1: 40})
    assert [row["upper"] for row in got["forecast"]] == list(want["upper"])
    assert [row["estimate"] for row in got["forecast_by_period"]] == pytest.approx(list(want["period_estimate"]))
    assert "failures in each period" in (tmp_path / "a.svg").read_text()
    for bad in (
        ("--row-causes", tmp_path / "rows.csv", "--warranty", 3),
        ("--forecast", 1, "--ship", "x"),
        ("--forecast", 1, "--periods", 0),
    ):
        code, _, err = run(*words, *bad)
        assert code == 2 and bad[-2] in err
