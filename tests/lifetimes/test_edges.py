"""One-sided derivatives at the edges of the parameters' ranges, against differences of an independent likelihood."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import oracle
import pytest
from scipy import integrate, optimize

import jaxmask as jm
from jaxmask.likelihood import bound
from jaxmask.model import with_values
from jaxmask.table import life_data

STATUSES = ["exact", "right", "found_down", "left", "interval"]


class Wear(jm.Lifetime):
    wear: float = jm.nonnegative()

    def cumulative_hazard(self, t):
        return self.wear * t**2


def curves(lifetime, t, plain=oracle.curves):
    """The oracle's R, F and f, for three more families."""
    family, *values = lifetime
    if family == "Defective":
        _, down, now = plain(("Weibull", *values[:2]), t)
        return 1 - values[2] * down, values[2] * down, values[2] * now
    if family == "Wear":
        total, rate = values[0] * t**2, 2 * values[0] * t
    elif family == "Piecewise":
        total, rate = values[0] * min(t, 1) + values[1] * max(t - 1, 0), values[int(t > 1)]
    else:
        return plain(("Exponential", values[1]) if lifetime[:2] == ("Gompertz", 0) else lifetime, t)
    return math.exp(-total), -math.expm1(-total), rate * math.exp(-total)


def family_of(name, *values):
    others = {
        "Defective": lambda shape, scale, fraction: jm.Defective(jm.Weibull(shape, scale), fraction),
        "Piecewise": lambda *rates: jm.PiecewiseExponential([1], rates),
        "Wear": Wear,
    }
    return (others.get(name) or getattr(jm, name))(*values)


def one_sided(function, x, steps):
    """By each coordinate, from five points on the side of its step."""
    weights = np.array([-25, 48, -36, 16, -3]) / 12
    along = lambda step: np.tensordot(weights, [function(x + k * step) for k in range(5)], 1) / step.sum()  # noqa: E731
    return np.array([along(step) for step in np.diag(steps)])


def check(got, want, x, steps, order):
    x = np.array(x, float)
    np.testing.assert_allclose(jax.jit(jax.grad(got))(x), one_sided(want, x, steps), rtol=1e-6, atol=1e-7)
    if order == 2:
        second = one_sided(lambda y: one_sided(want, y, steps), x, steps)
        np.testing.assert_allclose(jax.jit(jax.hessian(got))(x), second, rtol=2e-5, atol=2e-5)


slow = lambda *case: pytest.param(*case, marks=pytest.mark.slow)  # noqa: E731
SERIES, MIXED = ("series", "A", "B", "C"), ("parallel", "C", ("series", "A", "B"))


@pytest.mark.parametrize(
    ("structure", "statuses", "edge", "order"),
    [
        (SERIES, STATUSES[:2], ("Exponential", 0), 2),
        slow(SERIES, STATUSES[:2], ("Defective", 2, 1.5, 1), 1),
        slow(("k_of_n", 2, "A", "B", "C"), STATUSES[:3], ("Exponential", 0), 1),
        slow(SERIES, STATUSES[:2], ("Piecewise", 0, 0), 1),
        slow(SERIES, STATUSES[:2], ("Wear", 0), 1),
        slow(SERIES, STATUSES[3:], ("Weibull3", 2, 1.5, 0), 1),
    ],
    ids=lambda case: case[0] if isinstance(case, tuple) else "",
)
def test_the_likelihood_at_an_edge(structure, statuses, edge, order, monkeypatch):
    monkeypatch.setattr(oracle, "curves", curves)
    lives = lambda x: {"A": (*edge[:-1], x[0]), "B": ("Weibull", 1, 1 / x[1]), "C": ("Weibull", 2, x[2])}  # noqa: E731
    x, rng = [edge[-1], 0.4, 1.7], np.random.default_rng(3)
    rows = [oracle.random_row(rng, structure, status) for status in statuses * 5]
    rows = [row for row in rows if oracle.row_likelihood(structure, lives(x), row) > 0]
    table = jm.read(oracle.as_table(rows))

    def got(x):
        model = jm.Model(oracle.spell(structure), {name: family_of(*life) for name, life in lives(x).items()})
        return jm.log_likelihood(model, table)

    def want(x):
        return sum(row["count"] * math.log(oracle.row_likelihood(structure, lives(x), row)) for row in rows)

    check(got, want, x, [-5e-4 if edge[-1] else 5e-4, 5e-4, 5e-4], order)


def test_any_unit_of_time_with_covariates_in_a_batch():
    """The steps follow each member's own clock, and a lane that is not at an edge keeps its derivative."""
    time, stress = np.array([1e8, 3e9, 2e7]), np.array([30.0, 31.0, 28.0])
    table = jm.read({"time": time, "causes": ["A", "A|B", "A|B"], "stress": stress})

    def loglik(rate):
        lives = {"A": jm.Exponential(1e-9), "B": jm.Exponential(rate)}
        return jm.log_likelihood(jm.Model("series(A, B)", lives, {"B": {"stress": -1.0}}), table)

    rates, factor = np.array([0, 1e-22]), np.exp(stress)
    want = [np.sum(factor[1:] / (1e-9 + rate * factor[1:])) - factor @ time for rate in rates]
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(loglik)))(rates), want, rtol=1e-11)


@pytest.mark.slow
def test_odds_of_zero():
    frame = {"time": [1.0, 2.0, 3.0, 4.0], "causes": ["A", "B", "A|B", "A|B"]}
    model = bound(jm.Model("series(A, B)", jm.Exponential), life_data(jm.read(frame)), "estimate")
    assert list(model.params) == ["A.rate", "A.odds(A|B)", "B.rate", "B.odds(A|B)"]
    table = jm.read({name: column[1:] for name, column in frame.items()})

    def want(x):
        """The odds are those of the set A|B against the cause alone."""
        alone_a, alone_b = x[0] / (1 + x[1]), x[2] / (1 + x[3])
        return 2 * np.log(alone_a * x[1] + alone_b * x[3]) + np.log(alone_b) - 9 * (x[0] + x[2])

    check(lambda x: jm.log_likelihood(with_values(model, x), table), want, [0.3, 0, 0.2, 0.5], [2e-4] * 4, 1)


def test_a_familys_predictions_at_an_edge():
    def predictions(rate):
        life = jm.Exponential(rate)
        return jnp.stack([life.reliability(5.0), life.cumulative_hazard(5.0), life.hazard(5.0), life.hazard(0.0)])

    np.testing.assert_allclose(jax.jit(jax.jacrev(predictions))(0.0), [-5, 5, 1, 1], rtol=1e-10)
    defective = lambda fraction: jm.Defective(jm.Exponential(1.0), fraction).reliability(5.0)  # noqa: E731
    assert jax.jit(jax.grad(defective))(1.0) == pytest.approx(np.expm1(-5), rel=1e-10)


@pytest.mark.slow
def test_a_systems_predictions_at_an_edge():
    def got(rate):
        lives = {"A": jm.Exponential(rate), "B": jm.Exponential(0.4), "C": jm.Exponential(0.7)}
        model = jm.Model(oracle.spell(MIXED), lives)
        return jnp.stack([model.reliability(2.0), model.hazard(2.0), model.quantile(0.3), model.mean_life()])

    def want(x):
        reliability = lambda t: 1 - np.expm1(-0.7 * t) * np.expm1(-(0.4 + x[0]) * t)  # noqa: E731
        return [
            reliability(2),
            -np.log(reliability(2 + 1e-20j)).imag / 1e-20,
            optimize.brentq(lambda t: reliability(t) - 0.7, 0, 9, xtol=1e-14),
            integrate.quad(reliability, 0, np.inf, epsabs=1e-13)[0],
        ]

    np.testing.assert_allclose(jax.jit(jax.jacrev(got))(0.0), one_sided(want, np.zeros(1), [5e-4])[0], rtol=1e-7)
