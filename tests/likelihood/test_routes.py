"""The two ways through a diagram, and the short rule that finds starts."""

import jax
import numpy as np
import pytest
from oracle import as_model, as_table, random_row, row_likelihood

import jaxmask as jm
from jaxmask.estimation import estimates_of
from jaxmask.execution import Runner, _searches
from jaxmask.kernels import Kind, _paths, in_single_precision
from jaxmask.likelihood import batches, split
from jaxmask.solver import Coordinates, Progress
from jaxmask.table import life_data

STATUSES = ("exact", "right", "found_down")


def expansion(model, table, change=lambda blocks: blocks):
    (batch,) = batches(split(model, life_data(table)))
    blocks = change(batch.blocks._replace(terms=jax.tree.map(lambda x: x[0], batch.blocks.terms)))
    coordinates = Coordinates(model, {}, ())
    x = coordinates.from_values(coordinates.given[None])[0]
    return blocks, jax.jit(coordinates.objective)(x, blocks)


@pytest.mark.slow
@pytest.mark.parametrize("structure", [("bridge", *"ABCDE"), ("k_of_n", 2, *"ABCD")])
def test_listed_paths_and_layers_give_one_likelihood_and_hessian(structure, monkeypatch):
    rng = np.random.default_rng(0)
    lifetimes = {name: ("Weibull", *rng.uniform(0.7, 2.5, 2)) for name in structure if name in list("ABCDE")}
    rows = [random_row(rng, structure, status) for status in STATUSES * 10]
    model, table = as_model(structure, lifetimes), jm.read(as_table(rows))
    blocks, listed = expansion(model, table)
    monkeypatch.setattr(_paths, "_MOST_PATHS", 0)
    other, layered = expansion(model, table)
    assert [type(own.routes[Kind.INSTANT]).__name__ for own in (blocks, other)] == ["Paths", "Layers"]
    want = sum(row["count"] * np.log(row_likelihood(structure, lifetimes, row)) for row in rows)
    assert float(listed[0]) == pytest.approx(want, rel=1e-10)
    for one, another in zip(listed, layered, strict=True):
        np.testing.assert_allclose(one, another, rtol=1e-9, atol=1e-9)


def test_the_short_rule_has_nearly_the_true_derivatives_on_short_intervals():
    model = jm.Model("series(A, B)", {"A": jm.Weibull(shape=0.8, scale=2), "B": jm.Weibull(shape=2, scale=3)})
    lower = np.linspace(0.5, 3, 12)
    table = jm.read({"time": lower, "upper": 1.4 * lower, "status": "interval", "causes": ["A", "B"] * 6})
    for exact, warm in zip(
        expansion(model, table)[1][1:], expansion(model, table, in_single_precision)[1][1:], strict=True
    ):
        np.testing.assert_allclose(warm, exact, rtol=1e-4, atol=1e-5)


@pytest.mark.longest
@pytest.mark.slow
@pytest.mark.parametrize("family", [jm.Weibull, jm.Lognormal])
def test_a_poor_warm_start_does_not_reach_the_result(family, monkeypatch):
    """From 0, and with a shape below 1, the short rule misses much of each integral."""
    monkeypatch.setattr(_searches, "MUCH_WORK", 0)
    truth = jm.Model("series(A, B)", {"A": jm.Weibull(shape=0.4, scale=3), "B": jm.Weibull(shape=3, scale=2)})
    frame = jm.simulate(truth, 120, seed=0).to_frame()
    frame.loc[::2, "status"], frame.loc[::2, "time"] = "left", np.ceil(frame["time"][::2])
    (fit,) = jm.fit_many(jm.Model("series(A, B)", family), frame.assign(lot=1), by="lot")
    value, slope = jax.value_and_grad(jm.log_likelihood)(fit.model, frame)
    assert fit.loglik == pytest.approx(float(value), abs=1e-8)
    assert np.abs(jax.tree.leaves(slope)).max() < 1e-5


@pytest.mark.parametrize(
    ("system", "family", "options"),
    [
        ("series(A, B, C)", jm.Exponential, {"masking": jm.MaskingSets({"A|B": {"A": 0.2, "B": 0.5}})}),
        pytest.param("series(A, B, C)", jm.Loglogistic, {"masking": "estimate"}, marks=pytest.mark.slow),
        pytest.param("series(A, B, C)", jm.PiecewiseExponential([0.4]), {}, marks=pytest.mark.slow),
        pytest.param("k_of_n(2, A, B, C)", jm.Defective(jm.Exponential), {}, marks=pytest.mark.slow),
        pytest.param("k_of_n(8, A, B, C, D, E, F, G, H, I)", jm.Gompertz, {}, marks=pytest.mark.slow),
    ],
)
def test_single_precision_comes_near_the_maximum(system, family, options):
    truth = jm.Model(system, jm.Weibull(shape=1.5, scale=1))
    if isinstance(family, jm.Defective):
        truth = jm.Model(system, jm.Defective(jm.Exponential(rate=1), fraction=0.6))
    design = {"masking": jm.MaskingSets({"A|B": 0.3}), "resolved": 0.5, "observation": jm.Observation(stop_time=4)}
    table = jm.simulate(truth, 1500, examined=float("k_of" in system), at={"x": [1, 2, 3]}, **design)
    fit = jm.fit(jm.Model(system, family, covariates="x" if family is jm.Exponential else None), table, **options)
    (batch,) = batches(split(estimates_of(fit).model, estimates_of(fit).table))
    coordinates = estimates_of(fit).coordinates
    top = coordinates.from_values(estimates_of(fit).solution.values[None])
    near = Runner(coordinates, batch.blocks, is_single=True).approach(np.zeros(1, int), Progress.at(top + 0.05))
    assert fit.status == "converged" and np.abs(near.progress.x + near.point.step - top).max() < 1e-3
