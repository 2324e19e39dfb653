"""A narrow population is a small step in its component's curve, which an integral must not miss."""

import numpy as np
import pytest
from scipy import integrate, stats

import jaxmask as jm

LIFE = jm.Mixed(jm.Weibull(400, 37), jm.Weibull(1.5, 1000), shares=[0.2, 0.8])
NARROW, WIDE = stats.weibull_min(400, scale=37), stats.weibull_min(1.5, scale=1000)


def test_the_mean_life_is_that_of_the_populations():
    assert jm.Model("A", LIFE).mean_life() == pytest.approx(0.2 * NARROW.mean() + 0.8 * WIDE.mean(), rel=1e-8)


@pytest.mark.slow
def test_a_failure_found_at_an_inspection():
    model = jm.Model("series(A, B)", {"A": LIFE, "B": jm.Exponential(0.01)})
    density = lambda t: (0.2 * NARROW.pdf(min(t, 40)) + 0.8 * WIDE.pdf(t)) * np.exp(-0.01 * t)  # noqa: E731
    want = integrate.quad(density, 0, 100, points=[33, 36, 37, 38], epsabs=1e-13)[0]
    got = jm.log_likelihood(model, {"time": [100.0], "status": ["left"], "causes": ["A"]})
    assert got == pytest.approx(np.log(want), rel=1e-8)
