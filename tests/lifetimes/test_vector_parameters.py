"""A user's family with a vector of parameters."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmask as jm

STARTS, WIDTHS = np.array([0.0, 400, 900]), np.array([400, 500, np.inf])


class Steps(jm.Lifetime):
    rates: jax.Array = jm.nonnegative(3)

    def cumulative_hazard(self, t):
        return self.rates @ jnp.clip(t - STARTS, 0, WIDTHS)


class Quadratic(jm.Lifetime):
    weights: jax.Array = jm.real(2)
    scale: float = jm.positive()

    def cumulative_hazard(self, t):
        return jnp.exp(self.weights[0]) * t / self.scale + jnp.exp(self.weights[1]) * (t / self.scale) ** 2


TIME = 800 * np.random.default_rng(0).weibull(1.5, 60)
FAILURES = np.histogram(TIME, [*STARTS, np.inf])[0]
EXPOSURE = np.clip(TIME[:, None] - STARTS, 0, WIDTHS).sum(0)
NAMES = [f"A.rates[{i}]" for i in range(3)]


@pytest.fixture(scope="module")
def fit():
    return jm.fit(jm.Model("A", Steps), {"time": TIME})


def test_each_element_is_one_parameter_and_one_leaf():
    life = Quadratic(np.array([0.5, -1]), 10)
    assert repr(life) == "Quadratic(weights=[0.5, -1], scale=10)"
    assert list(jm.Model("A", life).params) == ["A.weights[0]", "A.weights[1]", "A.scale"]
    assert [leaf.shape for leaf in jax.tree.leaves(life)] == [()] * 3
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(life)).weights, [0.5, -1])
    slope = jax.grad(lambda own: own.cumulative_hazard(20.0))(life)
    np.testing.assert_allclose(slope.weights, [2 * np.exp(0.5), 4 * np.exp(-1)])
    assert [leaf.shape for leaf in jax.tree.leaves(Quadratic(np.ones((5, 2)), 10))] == [(5,), (5,), ()]


def test_the_fit_is_failures_over_exposure(fit, tmp_path):
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.model.lifetimes["A"].rates, FAILURES / EXPOSURE, rtol=1e-6)
    np.testing.assert_allclose([fit.std_errors[name] for name in NAMES], FAILURES**0.5 / EXPOSURE, rtol=1e-6)
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json", families=[Steps]).intervals().equals(fit.intervals())


def test_elements_are_fixed_and_tied():
    fit = jm.fit(jm.Model("A", Steps), {"time": TIME}, fixed={NAMES[0]: 1e-3}, tied=[NAMES[1:]])
    pooled = FAILURES[1:].sum() / EXPOSURE[1:].sum()
    np.testing.assert_allclose(list(fit.params.values()), [1e-3, pooled, pooled], rtol=1e-6)


@pytest.mark.longest
@pytest.mark.slow
def test_a_study_and_a_posterior():
    summary = jm.study(jm.Model("A", Steps([1e-3, 2e-3, 3e-3])), 200, replications=40).summary()
    np.testing.assert_allclose(summary.loc[NAMES, "mean"], [1e-3, 2e-3, 3e-3], rtol=0.1)
    pytest.importorskip("numpyro")
    posterior = jm.sample(jm.Model("A", Steps), {"time": TIME})
    np.testing.assert_allclose(posterior.summary().loc[NAMES, "mean"], FAILURES / EXPOSURE, rtol=0.1)


class Undeclared(jm.Lifetime):
    weights: jax.Array = jm.real()

    def cumulative_hazard(self, t):
        return jnp.exp(self.weights[0]) * t


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jm.fit(jm.Model("A", Undeclared([1, 2, 3])), {"time": TIME}), r"weights: Array = jm.real\(3\)"),
        (lambda: jm.fit(jm.Model("A", Undeclared), {"time": TIME}), r"jm.real\(3\)"),
        (lambda: Steps([1, 2]), "Give a list of 3 numbers"),
        (lambda: Steps(1.0), "Give a list of 3 numbers"),
        (lambda: Steps([1, -2, 3]), r"rates\[1\] = -2"),
        (lambda: jm.real(0), "cannot have the size"),
        (lambda: jm.positive(1.5), "cannot have the size"),
    ],
)
def test_bad_vectors_are_refused(call, words):
    with pytest.raises(jm.DataError, match=words):
        call()
