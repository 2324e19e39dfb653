"""The generalized gamma and the exponentiated Weibull, beyond what every family is tested for."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxmask as jm
from jaxmask.lifetimes._exponentiated import exponentiated
from jaxmask.lifetimes._log_gamma import log_gamma_hazards

GAUSS = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, 200)


def log_gamma_logs(w, q):
    """log H and log h. Near q = 0 the tail is the integral of the density, as mpmath's own gamma tail gives up."""
    if q == 0:
        log_density = lambda w: -(w**2) / 2 - mp.log(2 * mp.pi) / 2  # noqa: E731
    else:
        k = q**-2
        constant = mp.log(abs(q)) + k * mp.log(k) - mp.loggamma(k)
        log_density = lambda w: constant + k * (q * w - mp.exp(q * w))  # noqa: E731
    if abs(q) > 0.03:
        ends = (k * mp.exp(q * w), mp.inf) if (w > 0) == (q > 0) else (0, k * mp.exp(q * w))
        tail = mp.gammainc(k, *ends, regularized=True)
    else:
        unit, panels = mp.sign(w) / (1 + abs(w)), [(2, 2), (10, 6), (53, 37)]
        nodes = [(unit * (middle + half * x), half * weight) for middle, half in panels for x, weight in GAUSS]
        tail = abs(unit) * sum(weight * mp.exp(log_density(w + step)) for step, weight in nodes)
    cumulative = -mp.log(tail) if w > 0 else -mp.log1p(-tail)
    return np.array([mp.log(cumulative), log_density(w) + cumulative])


def exponentiated_logs(log_level, log_power):
    level, power = mp.exp(log_level), mp.exp(log_power)
    failed = mp.log1p(-mp.exp(-level)) if level > 1 else mp.log(-mp.expm1(-level))
    cumulative = -mp.log1p(-mp.exp(power * failed)) if power * failed < -1 else -mp.log(-mp.expm1(power * failed))
    return np.array([mp.log(cumulative), mp.log(power) + (power - 1) * failed - level + log_level + cumulative])


def by_differences(function, x, y):
    with mp.workdps(110):
        h = mp.mpf(10) ** -12
        steps = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        at, right, left, up, down, both, neither = (function(x + i * h, y + j * h) for i, j in steps)
        first = (right - left) / (2 * h), (up - down) / (2 * h)
        by_x, by_y, along = right + left - 2 * at, up + down - 2 * at, both + neither - 2 * at
        return np.array([at, *first, by_x / h**2, (along - by_x - by_y) / (2 * h**2), by_y / h**2], float)


def by_jax(function, points):
    def second_order(point):
        at = lambda point: jnp.stack(function(*point))  # noqa: E731
        second = jax.jacfwd(jax.jacfwd(at))(point)
        return jnp.stack([at(point), *jax.jacfwd(at)(point).T, second[:, 0, 0], second[:, 0, 1], second[:, 1, 1]])

    return jax.jit(jax.vmap(second_order))(np.array(points, float))


@pytest.mark.slow
def test_the_generalized_gamma_has_two_derivatives_through_zero_and_in_both_tails():
    """The points lie on both sides of each change of method: at |q| = 0.25, |q w| = 1, a slope of 10 and q w = 101."""
    points = [(w, q) for q in (0, 1e-9, -1e-3, 0.07) for w in (-40, -9.9, -0.1, 2, 10.5)]
    points += [(w, q) for q in (0.249, 0.251, -0.6, 1, 5) for w in (-40, -4.1, -3.9, 0.5, 3.9, 4.1, 18)]
    points += [(-3000, 1e-3), (1500, 1e-3), (21, 5), (-21, -5), (300, -2)]
    want = [by_differences(log_gamma_logs, *point) for point in points]
    np.testing.assert_allclose(by_jax(log_gamma_hazards, points), want, rtol=1e-9, atol=1e-9)


def test_the_exponentiated_weibull_has_two_derivatives_in_both_tails():
    """By the log of the power, as the solver takes them."""
    points = [(level, power) for power in (-5, -1, 7) for level in (-3000, -39, -1e-9, 1e-9, 3.7, 3.9, 4.3, 30)]
    want = [by_differences(exponentiated_logs, *point) for point in points]
    got = by_jax(lambda log_level, log_power: exponentiated(log_level, jnp.exp(log_power)), points)
    np.testing.assert_allclose(got, want, rtol=1e-9, atol=1e-9)


@given(st.floats(-3, 6), st.floats(0.1, 3), st.floats(-8, 4))
def test_the_generalized_gamma_holds_three_families(mu, sigma, w):
    age, scale = np.exp(mu + sigma * w), np.exp(mu)
    twins = {
        0.0: stats.lognorm(sigma, scale=scale),
        1.0: stats.weibull_min(1 / sigma, scale=scale),
        sigma: stats.gamma(sigma**-2, scale=scale * sigma**2),
    }
    for q, twin in twins.items():
        if twin.sf(age) > 1e-300:
            assert jm.GeneralizedGamma(mu, sigma, q).cumulative_hazard(age) == pytest.approx(-twin.logsf(age), rel=1e-9)


def test_the_exponentiated_weibulls_quantiles_match_scipy():
    life, twin = jm.ExponentiatedWeibull(1.4, 70, 0.4), stats.exponweib(0.4, 1.4, scale=70)
    shares = np.array([1e-9, 0.1, 0.5, 0.999])
    np.testing.assert_allclose(life.quantile(shares), twin.ppf(shares), rtol=1e-9)


@pytest.mark.slow
def test_a_fit_finds_scipys_maximum_and_a_limit_is_no_estimate():
    ages = stats.exponweib(0.4, 1.4, scale=70).rvs(60, random_state=np.random.default_rng(0))
    loss = lambda x: -stats.exponweib.logpdf(ages, x[2], x[0], scale=x[1]).sum()  # noqa: E731
    want = optimize.minimize(loss, [1.4, 70, 0.4], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    model = jm.Model("A", jm.ExponentiatedWeibull)
    np.testing.assert_allclose(list(jm.fit(model, {"time": ages}).params.values()), want.x, rtol=1e-5)

    # Lives that stop short at an age are the family's limit as the power falls to 0.
    with pytest.warns(jm.FitWarning, match="no_maximum.*tends to a limit"):
        fit = jm.fit(model, {"time": np.linspace(1, 60, 60)})
    assert np.isnan(list(fit.std_errors.values())).all()
