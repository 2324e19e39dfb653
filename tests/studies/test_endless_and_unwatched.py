"""Plans for systems that may never fail, and estimates with no model where nothing was watched."""

import numpy as np
import pytest
from scipy import integrate

import jaxmask as jm


@pytest.mark.slow
def test_a_plan_for_a_defective_truth_costs_against_watching_for_ever():
    """Then the fraction is a binomial share, and the rate rests on the units that fail."""
    plan = jm.plan(jm.Model("A", jm.Defective(jm.Exponential(0.01), 0.4)), 1, observation=jm.Observation(stop_time=200))
    ideal = plan["std_error"] / np.sqrt(plan["cost"])
    np.testing.assert_allclose(ideal[["A.rate", "A.fraction"]], [0.01 / np.sqrt(0.4), np.sqrt(0.4 * 0.6)], rtol=0.02)
    left, square = np.exp(-2), lambda *score: np.outer(score, score)
    failures = integrate.quad_vec(lambda t: 0.004 * np.exp(-t / 100) * square(100 - t, 1 / 0.4), 0, 200)[0]
    information = failures + square(-0.4 * 200 * left, left - 1) / (0.6 + 0.4 * left)
    np.testing.assert_allclose(plan["std_error"], np.sqrt(np.diag(np.linalg.inv(information))), rtol=0.03)


@pytest.mark.parametrize(
    "vague", [{}, {"status": ["exact", "interval", "exact", "exact"], "upper": [None, 2.5, None, None]}]
)
def test_an_emptied_risk_set_ends_the_estimate(vague):
    with pytest.warns(jm.FitWarning, match=r"at the age 2(\.5)? failed.*reach the age 3,"):
        got = jm.nonparametric("series(A, B)", {"time": [1, 2, 5, 6], "entry": [0, 0, 3, 4]} | vague)
    np.testing.assert_allclose(got, [[0.5, np.sqrt(0.5)], *[[np.nan] * 2] * 3], rtol=1e-6)


def test_ages_at_which_nothing_was_watched_are_named():
    table = {"time": [1, 2, 5, 6], "status": ["exact", "right", "exact", "exact"], "entry": [0, 0, 3, 4]}
    with pytest.warns(jm.FitWarning, match="between the ages 2 and 3"):
        np.testing.assert_allclose(jm.nonparametric("A", table)["system"], [0.5, 0.25, 0])
    with pytest.warns(jm.FitWarning, match="before the age 3"):
        np.testing.assert_allclose(jm.nonparametric("A", {"time": [5, 6], "entry": [3, 4]})["system"], [0.5, 0])
