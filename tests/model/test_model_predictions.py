"""What a Model predicts, under JAX's transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import jaxmask as jm
from jaxmask.model import Arguments, covariate_columns, covariate_terms, term_values_of

TERMS = {"A": {"log(volts)": -2.0, "lot[b]": 0.5}}
MODEL = jm.Model("parallel(A, B)", {"A": jm.Weibull(2, 100), "B": jm.Weibull(1, 50)}, TERMS, reference={"volts": 2})


def reliability(t, volts):
    scale = 100 * (volts / 2) ** -2 * np.exp(0.5)
    return 1 - np.expm1(-((t / scale) ** 2)) * np.expm1(-0.02 * t)


def hazard(t, volts):
    return -np.log(reliability(t + 1e-20j, volts)).imag / 1e-20


def slope(function, x, step=1e-4):
    return (function(x + step) - function(x - step)) / (2 * step)


@pytest.mark.parametrize(
    ("got", "want"),
    [
        (lambda at: MODEL.hazard(60.0, at=at), lambda volts: hazard(60, volts)),
        (lambda at: MODEL.mean_life(at=at), lambda volts: integrate.quad(reliability, 0, np.inf, (volts,))[0]),
        (lambda at: MODEL.quantile(1 - 1 / np.e, "A", at=at), lambda volts: 400 * np.exp(0.5) / volts**2),
        (lambda at: MODEL.at(at).params["A.scale"], lambda volts: 400 * np.exp(0.5) / volts**2),
    ],
)
def test_predictions_differentiate_through_conditions(got, want):
    volts = np.array([1.5, 3.0])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda own: got({"volts": own, "lot": "b"}))))(volts)
    np.testing.assert_allclose(values, [want(own) for own in volts], rtol=1e-8)
    np.testing.assert_allclose(slopes, [slope(want, own) for own in volts], rtol=1e-6)


def test_what_cannot_be_traced_is_refused():
    with pytest.raises(jm.DataError, match="is a category"):
        jax.jit(lambda lot: MODEL.reliability(1.0, at={"volts": 2, "lot": lot}))(1)
    with pytest.raises(jm.DataError, match='reference: "volts" is traced'):
        jax.jit(lambda volts: jm.Model("A", jm.Weibull, "volts", reference={"volts": volts}))(1.0)


def test_term_values_are_the_same_on_the_host_and_traced():
    terms = covariate_terms(jm.Model("A", jm.Weibull, "log(volts):lot[b] + volts[3] + celsius"))
    frame = pd.DataFrame({"volts": [2.0, 3.0, 3.0], "lot": ["b", "a", " b"], "celsius": [1, 2, 4]})
    columns, levels = covariate_columns(terms, frame, Arguments("data"))
    values = lambda columns: term_values_of(terms, {"celsius": 1}, columns, levels)  # noqa: E731
    want = [[np.log(2), 0, np.log(3)], [0, 1, 1], [0, 1, 3]]
    assert type(values(columns)) is np.ndarray
    np.testing.assert_allclose([values(columns), jax.jit(values)(columns)], [want, want], rtol=1e-14)


class Makeham(jm.Lifetime):
    rate: float = jm.nonnegative()
    shape: float = jm.positive()

    def cumulative_hazard(self, t):
        return self.rate * t + (t / 50) ** self.shape


@pytest.mark.parametrize(
    ("life", "want"),
    [
        (jm.Exponential(0.01), 0.01),
        (jm.Exponential(0.0), 0),
        (jm.Weibull([0.5, 0.999, 1, 1.001, 9], 50), [np.inf, np.inf, 0.02, 0, 0]),
        (jm.Weibull3(1, 50, [0, 5]), [0.02, 0]),
        (jm.Gamma([0.9, 1, 2], 50), [np.inf, 0.02, 0]),
        (jm.Loglogistic([0.9, 1, 2], 50), [np.inf, 0.02, 0]),
        (jm.Lognormal(3, [0.1, 1, 6]), 0),
        (jm.Gompertz(0.3, 0.02), 0.02),
        (jm.ModifiedWeibull(1, 50, 0.1), 0.02),
        (jm.PiecewiseExponential([5], [0.3, 0.1]), 0.3),
        (jm.Defective(jm.Exponential(0.1), 0.2), 0.02),
        (Makeham(0.3, [0.5, 1, 1.1, 3]), [np.inf, 0.32, 0.3, 0.3]),
    ],
    ids=lambda case: type(case).__name__,
)
def test_the_hazard_at_zero_is_its_limit(life, want):
    np.testing.assert_allclose(jax.jit(lambda life: life.hazard(0.0))(life), want, rtol=1e-10)


def test_a_systems_hazard_at_zero_is_its_limit():
    """Two infinite hazards in parallel can make a finite one: F = sqrt(t / 4) sqrt(t / 25)."""

    def initial(shape):
        return jm.Model("parallel(A, B)", {"A": jm.Weibull(0.5, 4), "B": jm.Weibull(shape, 25)}).hazard(0.0)

    np.testing.assert_allclose(jax.vmap(initial)(jnp.array([0.4, 0.5, 0.6])), [np.inf, 0.1, 0], rtol=1e-10)


def test_a_single_age_compiles_without_a_message(capfd):
    assert float(jm.Model("A", jm.Lognormal(0.0, 0.5)).reliability(1.0)) == pytest.approx(0.5)
    assert capfd.readouterr().err == ""
