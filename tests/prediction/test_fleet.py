"""The forecast's sampling of a large fleet, against every system's risk in closed form."""

import numpy as np
import pytest

import jaxmask as jm
from jaxmask.prediction._fleet import FleetRisks, stratify
from jaxmask.table import life_data

HORIZON, SETS = 100, 150


def weibull_risk(age, shape, scale, location=0.0):
    start, end = ((np.maximum(t - location, 0) / scale) ** shape for t in (age, age + HORIZON))
    return -np.expm1(start - end)


def few_old_among_many_young(rng):
    ages = np.append(rng.uniform(0, 300, 2000), rng.uniform(700, 800, 40))
    sets = rng.normal([3, 300, 500], [0.3, 20, 20], (SETS, 3))
    return jm.Weibull3(3, 300, 500), None, {"time": ages}, sets, lambda p: weibull_risk(ages, *p)


def at_risk_under_other_values_only(rng):
    """The fitted risks are all 0, so they cannot point to the few systems that matter."""
    ages = np.append(rng.uniform(0, 100, 2000), rng.uniform(380, 399, 10))
    sets = rng.normal([1.5, 100, 500], [0.1, 10, 50], (SETS, 3))
    return jm.Weibull3(1.5, 100, 500), None, {"time": ages}, sets, lambda p: weibull_risk(ages, *p)


def equal_risks_for_unequal_reasons(rng):
    """A fitted shape of 1 and coefficients of 0 make all systems alike, and the counts leave little to chance."""
    ages, x, z = rng.lognormal(4, 1.5, 2000), rng.normal(size=2000), rng.exponential(size=2000)
    sets = rng.normal([1, 3000, 0, 0], [0.1, 30, 0.2, 0.1], (SETS, 4))
    fleet = {"time": ages, "x": x, "z": z, "count": rng.integers(1, 500, 2000)}
    risk = lambda p: weibull_risk(ages, p[0], p[1] * np.exp(p[2] * x + p[3] * z))  # noqa: E731
    return jm.Weibull(1, 3000), {"x": 0.0, "z": 0.0}, fleet, sets, risk


@pytest.mark.parametrize(
    "case", [few_old_among_many_young, at_risk_under_other_values_only, equal_risks_for_unequal_reasons]
)
def test_the_sampling_adds_little_variance_and_no_bias(case):
    rng = np.random.default_rng(0)
    lifetime, covariates, fleet, sets, risk = case(rng)
    risks = FleetRisks(jm.Model("A", lifetime, covariates), life_data(jm.read(fleet | {"status": "right"})), HORIZON)
    strata = stratify(risks, sets, rng)
    assert len(strata.counts) < len(risks.count) / 2
    got = np.array([strata.counts @ strata.chances(risks, values, rng)[:, 0] for values in sets])
    exact = np.array([risk(values) for values in sets])
    want = exact @ risks.count
    variance = want.var() + ((exact * (1 - exact)) @ risks.count).mean()
    assert np.mean((got - want) ** 2) < 0.02 * variance
    assert abs(np.mean(got - want)) < 0.03 * variance**0.5


@pytest.mark.slow
def test_with_known_parameters_a_few_old_systems_give_the_exact_interval():
    rng, values = np.random.default_rng(0), {"A.shape": 3, "A.scale": 300, "A.location": 500}
    ages = few_old_among_many_young(rng)[2]["time"]
    fit = jm.fit(jm.Model("A", jm.Weibull3), {"time": [600, 700, 800]}, fixed=values)
    got = fit.forecast(HORIZON, {"time": ages, "status": "right"}, method=jm.Bootstrap(200)).loc["total"]
    law, chances = [1.0], weibull_risk(ages[-40:], *values.values())
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    assert got["estimate"] == pytest.approx(chances.sum())
    np.testing.assert_allclose(got[["lower", "upper"]], np.searchsorted(np.cumsum(law), [0.025, 0.975]), atol=1)
