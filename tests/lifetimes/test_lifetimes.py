import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxmask as jm
from jaxmask.lifetimes import FAMILIES, fast_log
from jaxmask.lifetimes._special import normal_log_hazards


def normal_hazard(t, mu, sigma):
    z = (mp.log(t) - mu) / sigma
    return -mp.log(mp.ncdf(-z)) if z > 0 else -mp.log1p(-mp.ncdf(z))


def gamma_hazard(t, shape, scale):
    if t / scale > shape:
        return -mp.log(mp.gammainc(shape, t / scale, regularized=True))
    return -mp.log1p(-mp.gammainc(shape, 0, t / scale, regularized=True))


def generalized_gamma_hazard(t, mu, sigma, q):
    shape, x = q**-2, q**-2 * mp.exp(q * (mp.log(t) - mu) / sigma)
    tail = mp.gammainc(shape, *((x, mp.inf) if x > shape else (0, x)), regularized=True)
    return -mp.log(tail) if (x > shape) == (q > 0) else -mp.log1p(-tail)


def exponentiated_weibull_hazard(t, shape, scale, power):
    level = (t / scale) ** shape
    if level > 1:
        return -mp.log(-mp.expm1(power * mp.log1p(-mp.exp(-level))))
    return -mp.log1p(-((-mp.expm1(-level)) ** power))


# Each family's cumulative hazard in arbitrary precision, its twin in SciPy, and values that reach into both tails.
TABLE = {
    jm.Exponential: (lambda t, rate: rate * t, lambda rate: stats.expon(scale=1 / rate), [(0.3,), (1e-9,)]),
    jm.Weibull: (lambda t, k, s: (t / s) ** k, lambda k, s: stats.weibull_min(k, scale=s), [(0.4, 3.0), (9.0, 20.0)]),
    jm.Weibull3: (
        lambda t, k, s, at: ((t - at) / s) ** k,
        lambda k, s, at: stats.weibull_min(k, at, s),
        [(1.7, 3.0, 1e-7)],
    ),
    jm.Lognormal: (
        normal_hazard,
        lambda mu, s: stats.lognorm(s, scale=np.exp(mu)),
        [(0.5, 1.2), (1.0, 0.1), (0.0, 0.25)],
    ),
    jm.Gamma: (
        gamma_hazard,
        lambda k, s: stats.gamma(k, scale=s),
        [(2.5, 1.0), (0.02, 1.0), (3.5, 0.9), (40.0, 0.2), (3e3, 0.01)],
    ),
    jm.Loglogistic: (
        lambda t, k, s: mp.log1p((t / s) ** k),
        lambda k, s: stats.fisk(k, scale=s),
        [(2.0, 3.0), (80.0, 7.0)],
    ),
    jm.Gompertz: (
        lambda t, k, r: r / k * mp.expm1(k * t),
        lambda k, r: stats.gompertz(r / k, scale=1 / k),
        [(0.1, 0.02), (1e-3, 2.0)],
    ),
    jm.ModifiedWeibull: (lambda t, k, s, g: (t / s) ** k * mp.exp(g * t), None, [(0.5, 9.0, 0.05)]),
    jm.GeneralizedGamma: (
        generalized_gamma_hazard,
        None,
        [(1.0, 0.7, 0.6), (1.0, 0.7, -0.8), (2.0, 0.3, 0.1), (0.0, 0.5, 3.0)],
    ),
    jm.ExponentiatedWeibull: (
        exponentiated_weibull_hazard,
        lambda k, s, p: stats.exponweib(p, k, scale=s),
        [(1.4, 7.0, 0.4), (0.5, 0.1, 300.0), (9.0, 20.0, 0.02)],
    ),
}
AGES = np.array([1e-6, 0.02, 0.9, 2.69, 2.99, 3.01, 7.0, 9.9, 29.5, 31.0, 500.0, 1500.0])


def test_the_table_has_every_family():
    assert set(TABLE) == set(FAMILIES)


@pytest.mark.parametrize("family", TABLE)
def test_log_hazards_hold_in_both_tails(family):
    formula, _, cases = TABLE[family]
    for values in cases:
        ages = AGES - (values[2] if family is jm.Weibull3 else 0)
        log_cumulative, log_hazard = family(*values)._log_hazards(ages, np.log(ages))
        with mp.workdps(50):
            curve = lambda t, values=values: mp.log(formula(mp.mpf(t), *map(mp.mpf, values)))  # noqa: E731
            want = [(curve(t), curve(t) + mp.log(mp.diff(curve, t))) for t in AGES]
        np.testing.assert_allclose(
            np.transpose([log_cumulative, log_hazard]), np.array(want, float), rtol=1e-11, atol=1e-10
        )


# The generalized gamma takes long to compile, and has a wider test of its derivatives.
@pytest.mark.parametrize("family", [family for family in TABLE if family is not jm.GeneralizedGamma])
def test_second_derivatives_in_the_parameters(family):
    formula, _, cases = TABLE[family]
    hessian = jax.jit(jax.hessian(lambda x, t: jnp.log(family(*x).cumulative_hazard(t))))
    values, size = cases[0], len(cases[0])
    for t in (0.9, 2.99, 3.01, 31.0):
        with mp.workdps(40):
            curve = lambda *x, t=t: mp.log(formula(mp.mpf(t), *x))  # noqa: E731
            orders = np.eye(size, dtype=int)[:, None] + np.eye(size, dtype=int)
            want = [[float(mp.diff(curve, values, tuple(map(int, order)))) for order in row] for row in orders]
        np.testing.assert_allclose(hessian(np.array(values), t), want, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("family", [family for family in TABLE if TABLE[family][1]])
def test_curves_match_scipy(family):
    _, twin, (values, *_) = TABLE[family]
    life, reference, t = family(*values), twin(*values), np.array([0.5, 2.0, 10.0])
    np.testing.assert_allclose(life.reliability(t), reference.sf(t), rtol=1e-12)
    np.testing.assert_allclose(life.hazard(t), reference.pdf(t) / reference.sf(t), rtol=1e-12)
    assert life.reliability(0) == 1 and life.cumulative_hazard(0) == 0


@given(st.floats(1e-300, 1e300))
def test_fast_log_is_the_log(x):
    assert float(jax.jit(fast_log)(x)) == pytest.approx(np.log(x), rel=1e-15, abs=0)


def test_nothing_fails_before_a_threshold():
    assert jm.Weibull3(0.5, 1, 3).reliability(np.array([1.0, 3.0, 4.0])).tolist() == pytest.approx([1, 1, np.exp(-1)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jm.Weibull(shape=-1, scale=1), "shape = -1"),
        (lambda: jm.Weibull(shape=1, scale=0), "that is above 0"),
        (lambda: jm.Weibull3(1, 1, location=-2), "0 or above"),
        (lambda: jm.Lognormal(np.nan, 1), "mu = nan"),
        (lambda: jm.Exponential("fast"), '"fast" is not a number'),
        (lambda: jm.Model("A", "weibul"), 'Did you mean "Weibull"'),
        (lambda: jm.Model("A", stats.norm), "not a family"),
        (lambda: jm.Model("A", jm.Lifetime), "no formula"),
        (lambda: jm.Model("series(A, B)", {"A": jm.Weibull}), 'needs a family for "B"'),
    ],
)
def test_bad_families_and_values_are_refused(make, message):
    with pytest.raises(jm.DataError, match=message):
        make()


def test_the_normal_hazards_hold_to_rounding_on_every_branch():
    z = np.concatenate([np.linspace(-9, 9, 181), [-0.554, -0.553, 1e-9, -37, -60, 40, 1e3]])
    with mp.workdps(40):
        cumulative = [normal_hazard(mp.exp(own), 0, 1) for own in z]
        want = [(mp.log(H), mp.log(mp.npdf(own)) + H) for own, H in zip(z, cumulative, strict=True)]
    np.testing.assert_allclose(np.transpose(normal_log_hazards(z)), np.array(want, float), rtol=2e-14, atol=2e-14)


@pytest.mark.parametrize("shape", [0.3, 2.5, 14.0, 60.0])
def test_a_gamma_tail_has_three_derivatives_on_both_sides_of_the_end_of_its_series(shape):
    """The series ends where it no longer converges, or where the upper tail falls below a thousandth."""
    ages = np.array([*stats.gamma.isf([0.9, 0.5, 0.02, 1.1e-3, 0.9e-3, 1e-9], shape), 0.4 * shape, 0.7 * shape])
    with mp.workdps(40):
        curves = [lambda a, t=t: mp.log(gamma_hazard(mp.mpf(t), a, 1)) for t in ages]
        want = np.array([list(mp.diffs(curve, shape, 3)) for curve in curves], float)
    got = np.array([gamma_derivatives(shape, t) for t in ages])
    np.testing.assert_allclose(got, want, rtol=1e-8, atol=1e-11)
    together = jax.vmap(gamma_derivatives, (None, 0))(shape, ages)  # one lane's branch is then taken by all
    np.testing.assert_allclose(together, got, rtol=1e-9, atol=1e-12)


@jax.jit
def gamma_derivatives(shape, t):
    function, found = lambda a: jm.Gamma(a, 1.0)._log_hazards(t, jnp.log(t))[0], []
    for _ in range(4):
        found.append(function(shape))
        function = jax.jacfwd(function)
    return jnp.stack(found)
