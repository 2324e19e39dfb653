"""A user's family, from one function."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import stats

import jaxmask as jm


class PowerLaw(jm.Lifetime):
    shape: float = jm.positive()
    scale: float = jm.positive()

    def cumulative_hazard(self, t):
        return (t / self.scale) ** self.shape


class LinearHazard(jm.Lifetime):
    base: float = jm.nonnegative()
    wear: float = jm.nonnegative()

    def cumulative_hazard(self, t):
        return self.base * t + self.wear * t**2 / 2


class PositiveNormal(jm.Lifetime):
    mean: float = jm.real()
    sd: float = jm.positive()

    def cumulative_hazard(self, t):
        return norm.logsf(0.0, self.mean, self.sd) - norm.logsf(t, self.mean, self.sd)


@pytest.mark.slow
def test_it_matches_the_built_in_twin_at_an_infinite_density():
    data = jm.read(
        {
            "time": [20, 5, 3, 9],
            "status": ["left", "interval", "exact", "right"],
            "upper": [None, 900, None, None],
            "causes": ["A", "B", "A", ""],
        }
    )
    (value, gradient), (want, want_gradient) = (
        jax.value_and_grad(jm.log_likelihood)(
            jm.Model("series(A, B)", {"A": family(0.05, 500.0), "B": family(25.0, 100.0)}), data
        )
        for family in (PowerLaw, jm.Weibull)
    )
    assert value == pytest.approx(float(want), rel=1e-10)
    np.testing.assert_allclose(jax.tree.leaves(gradient), jax.tree.leaves(want_gradient), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e12])
@pytest.mark.slow
def test_it_fits_in_any_unit_without_starting_values(unit):
    rng = np.random.default_rng(0)
    time = np.minimum(rng.exponential(2.0, 60), rng.rayleigh(1.0, 60))
    own, built_in = (jm.fit(jm.Model("A", family), {"time": time * unit}) for family in (PowerLaw, jm.Weibull))
    assert own.params == pytest.approx(built_in.params, rel=1e-7, abs=0)
    assert own.std_errors == pytest.approx(built_in.std_errors, rel=1e-4, abs=0)

    linear = jm.fit(jm.Model("A", LinearHazard), {"time": time * unit})
    hazard = linear.params["A.base"] * unit + linear.params["A.wear"] * unit**2 * time
    np.testing.assert_allclose(
        [np.sum(1 / hazard), np.sum(time / hazard)], [time.sum(), np.sum(time**2) / 2], rtol=1e-7
    )

    cluster = rng.normal(50, 2, 60) * unit
    normal = jm.fit(jm.Model("A", PositiveNormal), {"time": cluster})
    np.testing.assert_allclose(list(normal.params.values()), stats.norm.fit(cluster), rtol=1e-7)
    assert normal.std_errors["A.mean"] == pytest.approx(cluster.std() / np.sqrt(60), rel=1e-4, abs=0)


def test_its_nonnegative_parameter_can_end_on_the_boundary():
    time = np.random.default_rng(1).weibull(0.6, 60)
    with pytest.warns(jm.FitWarning, match="A.wear"):
        fit = jm.fit(jm.Model("A", LinearHazard), {"time": time})
    assert fit.status == "boundary"
    assert fit.params == pytest.approx({"A.base": 1 / time.mean(), "A.wear": 0})


def test_a_subclass_of_a_built_in_family_uses_its_own_formula():
    class Doubled(jm.Weibull):
        def cumulative_hazard(self, t):
            return 2 * super().cumulative_hazard(t)

    value = jm.log_likelihood(jm.Model("A", Doubled(1.0, 4.0)), {"time": [3.0]})
    assert value == pytest.approx(np.log(0.5) - 1.5)


def test_a_jump_in_the_hazard_is_integrated():
    class Stepped(jm.Lifetime):
        rate: float = jm.positive()

        def cumulative_hazard(self, t):
            return self.rate * (t + 4 * jnp.maximum(t - 1.3, 0))

    model = jm.Model("series(A, B)", {"A": Stepped(0.2), "B": jm.Exponential(0.5)})
    want = 0.2 / 0.7 * -np.expm1(-0.7 * 1.3) + np.exp(-0.7 * 1.3) / 1.5 * -np.expm1(-1.5 * 0.7)
    assert jm.log_likelihood(model, {"time": [2.0], "status": "left", "causes": "A"}) == pytest.approx(
        np.log(want), abs=1e-8
    )


def test_an_undeclared_parameter_is_refused():
    class Careless(jm.Lifetime):
        rate: float

        def cumulative_hazard(self, t):
            return self.rate * t

    with pytest.raises(jm.DataError, match='does not declare "rate"'):
        jm.Model("A", Careless)
