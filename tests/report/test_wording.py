"""The units, digits and sentences of a report."""

import html
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.estimation import estimates_of
from jaxmask.intervals import Request
from jaxmask.report._assumptions import assumptions
from jaxmask.report._numbers import percent, rounded, rounded_down
from jaxmask.report._units import unit_in
from jaxmask.report._warnings import _few_failures
from jaxmask.table import life_data


@pytest.mark.parametrize(
    ("column", "unit"),
    [
        ("miles", "miles"),
        ("Age (days)", "days"),
        ("time_h", "hours"),
        ("OperatingHours", "hours"),
        ("Life [1000 h]", "1000 h"),
        ("thousands of cycles", ""),
        ("hours x 100", ""),
        ("time (F or S)", ""),
        ("time", ""),
        ("Tsd km", ""),
    ],
)
def test_the_unit_is_the_one_that_the_file_names(column, unit):
    assert unit_in(life_data(jm.read({column: [1.5, 2]}, columns={"time": column})).source.notes) == unit


def test_min_beside_max_is_no_minute():
    assert unit_in(['lower from "t_min", upper from "t_max"']) == ""
    assert unit_in(['lower from "hours min", upper from "hours max"']) == "hours"
    assert unit_in(['time from "t_min"']) == "minutes"


def test_ages_from_dates_have_their_unit():
    dates = {"installed": ["2020-01-31"], "removed": ["2021-03-15"], "status": ["failed"]}
    assert unit_in(life_data(jm.read(dates, unit="weeks")).source.notes) == "weeks"


@given(st.floats(1e-12, 1e12))
def test_rounding_keeps_three_digits_and_a_bound_never_rises(value):
    near, below = (float(write(value).replace(",", "")) for write in (rounded, rounded_down))
    assert near == pytest.approx(value, rel=5e-3) and 0.99 * value <= below <= value * (1 + 2e-6)


def test_a_reliability_shows_what_it_lacks():
    assert [percent(own) for own in (0.5, 0.99123, 0.999936, 1 - 3e-12)] == [
        "50.0%",
        "99.12%",
        "99.9936%",
        "over 99.9999%",
    ]


def test_a_test_with_no_failures_reports_the_weibayes_bounds(tmp_path):
    data = {"hours": [1500, 900], "status": "right", "count": [20, 6]}
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(jm.Model("A", jm.Weibull), data, fixed={"A.shape": 2})
    jm.write_report(fit, tmp_path / "report.html", 0.9)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    scale = math.sqrt((20 * 1500**2 + 6 * 900**2) / -math.log(0.1))
    assert f"B10 life is at least {scale * math.sqrt(-math.log(0.9)) // 10 * 10:,.0f} hours" in page
    assert f"at least {1000 * math.exp(-((1500 / scale) ** 2)) // 1 / 10}% of such systems" in page
    assert "Weibayes" in page and "<h2>Warnings" not in page and "keeps rising" not in page


def test_mixed_units_are_not_said_to_be_one_population(guo):
    assert "All systems come from one population." in assumptions(guo)
    estimates = estimates_of(guo)
    lives = guo.model.lifetimes | {"1": jm.Mixed(jm.Weibull(1, 90), jm.Weibull(3, 900), shares=[0.2, 0.8])}
    mixed = replace(estimates)
    vars(mixed)["fitted"] = jm.Model(guo.model.structure, lives)  # a fit of its own would take long to compile
    said = " ".join(assumptions(jm.Fit(mixed)))
    assert "one population" not in said and "Each unit of 1 comes at random" in said


@pytest.mark.slow
def test_an_accelerated_test_is_reported_at_the_conditions_of_use(tmp_path):
    rng, celsius = np.random.default_rng(0), np.repeat([60.0, 100], 30)
    lives = 100 * rng.lognormal(0, 0.5, 60) * np.exp(0.7 * 11604.518 * (1 / (celsius + 273.15) - 1 / 373.15))
    fit = jm.fit(jm.Model("A", jm.Lognormal, "arrhenius(celsius)"), {"hours": lives, "celsius": celsius})
    jm.write_report(fit, tmp_path / "report.html", method="wald", at={"celsius": 10})
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    # With no censoring the estimates are those of least squares.
    slope, level = np.polyfit(11604.518 / (celsius + 273.15), np.log(lives), 1)
    factor, median = np.exp(slope * 11604.518 * (1 / 283.15 - 1 / 373.15)), np.exp(level + slope * 11604.518 / 283.15)
    assert f"activation energy is {slope:.3f} eV" in page and f"than at 100 °C, is {rounded(factor)} (" in page
    last = re.findall(r'<tr><td style="[^"]*right">([\d,]+)</td>', page)[-1]
    assert median < float(last.replace(",", "")) < 2 * median
    assert "A life is multiplied" in page and "<h2>Warnings" not in page


@pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")
@pytest.mark.parametrize(("known", "is_advised"), [("A@4", True), ("A@2..4", False)])
def test_calibration_is_advised_only_where_it_is_offered(known, is_advised):
    data = {"time": [5, 8, 13, 21, 34], "causes": "B", "known_failed": known}
    fit = jm.fit(jm.Model("parallel(A, B)", jm.Exponential), data)
    subject = SimpleNamespace(estimates=estimates_of(fit), names="AB", request=Request(), failures=5)
    assert bool(list(_few_failures(subject))) == is_advised
