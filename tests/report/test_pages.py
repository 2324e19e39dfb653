"""The pages for groups, for a warranty chart and for a fit with bounds."""

import html
import math
import re
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxmask as jm
from jaxmask.estimation import estimates_of
from jaxmask.report import compiling_ahead
from jaxmask.report._charts import chart_of
from jaxmask.table import life_data

PACKS = Path(__file__).parents[3] / "shared/field-data/circuit_packs.csv"
RATE = jm.Model("A", jm.Exponential)
CHART = {"shipped": ["2024-01", "2024-02", "2024-03"], "quantity": [500, 400, 300]}
CHART |= {"2024-02": [9, None, None], "2024-03": [12, 7, None], "2024-04": [8, 10, 5]}


def page_of(fit, folder, **options):
    jm.write_report(fit, folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_groups_are_compared_and_their_names_stay_text(tmp_path):
    miles = np.random.default_rng(0).exponential(np.repeat([900, 300], 40))
    fits = jm.fit_many(RATE, {"miles": miles, "lot": np.repeat(["<i>old", "new"], 40)}, by="lot")
    page = page_of(fits, tmp_path, method="wald")
    assert "<i>" not in page
    text, (old, new) = html.unescape(page), miles.reshape(2, -1).mean(1)
    assert "Life differs by lot (p < 0.001)" in text and '"new" has a shorter B10 and B50 life than "<i>old"' in text
    assert f"is {new / old:.3f} (95% interval {new / old * math.exp(-1.96 * math.sqrt(2 / 40)):.3f} to" in text
    assert f"{-old * math.log(0.9):#.3g}".rstrip(".") + " miles" in text and "fit_many(" in text and "by='lot'" in text
    with pytest.raises(jm.DataError, match="one fit"):
        page_of(fits, tmp_path, horizon=5)


def test_a_chart_has_its_period_and_warranty_in_the_unit_of_the_ages():
    chart = chart_of(life_data(jm.read(CHART, returns="exact", warranty=4, unit="years")).source)
    assert chart is not None and chart[1:] == pytest.approx((1 / 12, 4 / 12))
    assert chart_of(life_data(jm.read({"time": [1.0]})).source) is None


@pytest.mark.slow
def test_a_chart_opens_with_the_forecast_under_its_warranty(tmp_path):
    fit = jm.fit(RATE, jm.read(CHART, returns="exact", warranty=4))
    first = re.findall("<li>(.*?)</li>", page_of(fit, tmp_path, method=jm.Bootstrap(200)))[0]
    working, months_left = np.array([471, 383, 295]), np.array([1, 2, 3])
    expected = working @ -np.expm1(-fit.params["A.rate"] * months_left)
    assert (
        f"1,149 systems still working and under warranty, expect {expected:.0f} (" in first and "next 3 months" in first
    )


@pytest.mark.slow
def test_a_report_compiles_no_prediction_again_after_the_fit(guo, caplog, monkeypatch):
    monkeypatch.setenv("JAXMASK_WORKERS", "2")
    table = estimates_of(guo).table
    model = jm.Model("series(3, 2, 1)", jm.Exponential)  # whose programs no other test has compiled
    with compiling_ahead(model, table, None):
        fit = jm.fit(model, table)
    with jax.log_compiles():
        fit.quantile(0.1), fit.mean_life(), fit.reliability(5)
        assert "_linearised" not in caplog.text
        fit.mean_life(given=5)
        assert "_linearised" in caplog.text


@pytest.mark.slow
def test_bounds_are_stated_and_a_bounded_shape_is_no_finding_of_wear(tmp_path):
    ages = 100 * np.random.default_rng(0).weibull(3, 40)
    fit = jm.fit(jm.Model("A", jm.Weibull), {"time": ages}, bounds={"A.shape": (1.5, None)})
    text = html.unescape(page_of(fit, tmp_path, method="wald"))
    assert "1.5 <= A.shape" in text and "bounds={" in text and "wears out" not in text and "<h2>Warnings" not in text


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.skipif(not PACKS.exists(), reason="the field data are not part of the repository")
def test_a_rival_maximum_is_shown_and_no_masked_failure_is_called_certain(tmp_path):
    fit = jm.fit(jm.Model("series(early, wear)", {"early": jm.Defective(jm.Weibull), "wear": jm.Weibull}), PACKS)
    page = page_of(fit, tmp_path, method="wald")
    assert all(f">{own.loglik:.2f}<" in page for own in fit.maxima[:2]) and page.count("none for certain") == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")
def test_groups_are_compared_within_the_data_where_lives_lie_beyond_them_or_none_failed(tmp_path):
    table = {"hours": [400, 1000, 700, 1000, 1000], "status": ["exact", "right"] * 2 + ["right"]}
    table |= {"count": [10, 990, 40, 960, 300], "lot": list("aabbc")}
    page = html.unescape(page_of(jm.fit_many(RATE, table, by="lot"), tmp_path))
    assert 'By the model alone, "b" has a shorter B10 and B50 life' in page
    assert f"by 1,000 hours is at most {1 - 0.05 ** (1 / 300):.2%} (with 95% confidence)" in page
    assert "over 99.9999%" not in page


@pytest.mark.slow
def test_life_against_one_stress_carries_the_systems_to_the_other():
    truth = jm.Model("A", jm.Weibull(2, 100), {"heat": -0.5, "log(volts)": -2})
    table = jm.simulate(truth, 40, at={"heat": [0, 0, 1, 1], "volts": [2, 4, 2, 4]})
    fit, rows = jm.fit(truth, table), table.to_frame()
    ax = jm.plot_life_stress(fit, "heat", at={"volts": 1}, method=None)
    want = rows["time"] * rows["volts"] ** -fit.params["A.log(volts)"]
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), want, rtol=1e-6)
    assert "at volts 1" in ax.get_ylabel()


@pytest.mark.slow
def test_ages_at_which_no_system_was_watched_are_reported(tmp_path):
    table = {"time": [1, *range(21, 41)], "entry": [0] + [20] * 20, "status": ["right"] + ["exact"] * 20}
    assert "no system was under observation between" in page_of(jm.fit(RATE, table), tmp_path, method="wald")
