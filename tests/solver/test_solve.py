"""`draw` and `solve` under JAX's transformations."""

import contextlib
import os
import subprocess
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxmask as jm

TRUTH = jm.Model("series(A, B)", {"A": jm.Weibull(1.2, 9.0), "B": jm.Weibull(2.0, 7.0)})
MODEL, MASKING = jm.Model("series(A, B)", jm.Weibull), jm.RandomMasking(0.4)
STATUSES = np.array(list(jm.Status))


def keys_of_a_study(seed, count):
    return jax.vmap(lambda number: jax.random.fold_in(jax.random.key(seed), number))(jnp.arange(count))


@pytest.mark.slow
def test_a_mapped_study_has_the_statuses_and_estimates_of_fits_on_the_host():
    """Samples this small end in every way. `fit_many` runs the same search in NumPy."""
    keys, design = keys_of_a_study(4, 200), {"masking": MASKING, "observation": jm.Observation(stop_time=6)}
    with jax.numpy_dtype_promotion("strict"):
        found = jax.jit(jax.vmap(lambda key: jm.solve(MODEL, jm.draw(key, TRUTH, 8, **design))))(keys)
    frame = pd.concat(jm.simulate(TRUTH, 8, seed=key, **design).to_frame().assign(lot=i) for i, key in enumerate(keys))
    fits = jm.fit_many(MODEL, frame, by="lot")
    assert {"converged", "no_maximum"} <= set(fits.status)
    assert np.mean(STATUSES[found.status] == fits.status) >= 0.98  # a run that never settles depends on its last digits
    both = np.asarray(found.converged) & (fits.status == "converged")
    for name in fits.params:
        np.testing.assert_allclose(found.params[name][both], fits.params[name][both], rtol=1e-6)
        np.testing.assert_allclose(found.std_errors[name][both], fits.std_errors[name][both], rtol=1e-3)


@pytest.mark.slow
def test_an_exponential_has_the_derivatives_of_its_closed_form():
    """The rate is failures over time, and its variance the rate squared over the failures."""
    time, failed, model = np.array([2.0, 3, 5, 7]), np.array([1, 1, 0, 1]), jm.Model("A", jm.Exponential)
    packed = jm.pack(model, {"time": time, "status": np.where(failed, "exact", "right")})

    def solved(columns):
        found = jm.solve(model, packed.replace(time=columns[0], count=columns[1]))
        return jnp.array([found.params["A.rate"], found.std_errors["A.rate"], found.loglik])

    def closed(columns):
        failures, rate = columns[1] @ (1.0 * failed), columns[1] @ (1.0 * failed) / (columns[1] @ columns[0])
        return jnp.array([rate, rate / jnp.sqrt(failures), failures * (jnp.log(rate) - 1)])

    columns, hessian = np.array([time, [1, 0, 2.5, 1]]), jax.jit(jax.hessian(solved))
    np.testing.assert_allclose(jax.jit(jax.jacrev(solved))(columns), jax.jacrev(closed)(columns), rtol=1e-6, atol=1e-10)
    # A search ends with a step below 1e-4, which leaves an error of its square.
    np.testing.assert_allclose(hessian(columns), jax.hessian(closed)(columns), rtol=1e-6, atol=1e-8)


@pytest.mark.slow
def test_derivatives_by_ages_covariates_chances_and_fixed_values_are_those_of_refits():
    truth = jm.Model("series(A, B)", TRUTH.lifetimes, {"log(volts)": -0.5})
    observation, sets = jm.Observation(inspect_every=2, stop_time=9, entry=0.5), jm.MaskingSets({"A|B": 0.3})
    packed = jm.draw(jax.random.key(0), truth, 48, observation=observation, masking=sets, at={"volts": [1, 2, 4]})
    model, columns = jm.Model("series(A, B)", jm.Weibull, "log(volts)"), packed.columns

    def solved(x):
        ages = {name: columns[name] * (1 + x[0] * columns[name]) for name in ("time", "upper", "entry")}
        found = jm.solve(
            model,
            packed.replace(**ages, volts=columns["volts"] + x[1]),
            fixed={"A.shape": 1.2 + x[2]},
            tied=[["A.log(volts)", "B.log(volts)"]],
            masking=jm.MaskingSets({"A|B": {"A": 0.3 + x[3], "B": 0.3}}),
        )
        return jnp.array([*found.params.values(), found.std_errors["B.scale"], found.loglik])

    steps = np.diag([2e-4, 2e-3, 2e-3, 2e-3])
    ahead, behind = jax.jit(jax.vmap(solved))(np.vstack([steps, -steps])).reshape(2, 4, -1)
    want = ((ahead - behind) / (2 * np.diag(steps)[:, None])).T
    np.testing.assert_allclose(jax.jit(jax.jacrev(solved))(np.zeros(4)), want, rtol=2e-3, atol=2e-3)


@pytest.mark.slow
def test_the_derivative_is_one_sided_at_a_fixed_edge_and_nan_with_no_regular_maximum():
    model = jm.Model("series(A, B)", jm.Exponential)
    packed = jm.pack(model, {"time": [1.0, 2, 3, 4], "causes": ["A", "A", "A|B", "A|B"]})
    slope = jax.jit(
        jax.grad(lambda b, count: jm.solve(model, packed.replace(count=count), fixed={"B.rate": b}).params["A.rate"])
    )
    # The score is 2 / a + 2 / (a + b) - 10, so at b = 0 the slope of a is -1 / 2.
    assert slope(0.0, jnp.ones(4)) == pytest.approx(-0.5, rel=1e-6)
    assert np.isnan(slope(2.0, jnp.array([0.0, 0, 1, 1])))  # A.rate is then on its boundary


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "family", "causes", "status"),
    [
        ("series(A, B)", jm.Exponential, ["A|B"] * 8, "not_identified"),
        ("series(A, B)", jm.Exponential, ["A"] * 8, "boundary"),
        ("parallel(series(A, B), series(C, D))", jm.Exponential, ["A|C", "B|D"] * 4, "not_identified"),
    ],
)
def test_ridges_edges_and_label_swaps_are_found_on_the_device(system, family, causes, status):
    model = jm.Model(system, family)
    found = jm.solve(model, jm.pack(model, {"time": [1, 2, 2.5, 4, 7, 8, 15, 40], "causes": causes}))
    assert STATUSES[found.status] == status and status in repr(found)


class Lomax(jm.Lifetime):
    shape: float = jm.positive()
    scale: float = jm.positive()

    def cumulative_hazard(self, t):
        return self.shape * jnp.log1p((t / self.scale) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lifetimes", "covariates", "masking"),
    [
        ({"A": Lomax, "B": jm.Gompertz}, "lot + volts", None),
        ({"A": jm.PiecewiseExponential(2), "B": jm.Weibull3}, None, "estimate"),
        (
            {"A": jm.Defective(jm.Lognormal), "B": jm.Gamma},
            None,
            lambda members, cause, t: 0.5 * (cause in members),
        ),
    ],
)
def test_solve_agrees_with_fit_where_a_model_takes_more_from_its_table(lifetimes, covariates, masking):
    truth = jm.Model("series(A, B)", {"A": jm.Defective(jm.Weibull(2, 3.0), 0.5), "B": jm.Weibull3(3.0, 7.0, 2.0)})
    at = {"lot": ["x", "y", "z", "x"], "volts": [1, 2, 3, 4]}
    table = jm.simulate(truth, 400, masking=MASKING, resolved=0.5, at=at)
    model = jm.Model("series(A, B)", lifetimes, covariates)
    with warnings.catch_warnings(action="ignore"):
        fit = jm.fit(model, table, masking=masking)
    found = jm.solve(model, jm.pack(model, table, masking=masking))
    assert STATUSES[found.status] == fit.status and found.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert list(found.params) == list(fit.params)


def test_a_drawn_age_follows_the_truth_the_design_and_the_conditions():
    def ages(x):
        truth = jm.Model("A", jm.Weibull(2.0, x[0]), {"volts": 0.5})
        observation = jm.Observation(stop_time=x[1], entry=1.0)
        return jm.draw(jax.random.PRNGKey(1), truth, 20, observation=observation, at={"volts": x[2]}).columns["time"]

    x = np.array([2.0, 4.0, 1.0])
    time, slopes = jax.jit(lambda x: (ages(x), jax.jacrev(ages)(x)))(x)
    failed = np.asarray(time < 4)
    assert 0 < failed.sum() < 20 and time.min() > 1
    np.testing.assert_allclose(slopes, np.column_stack([failed * time / 2, ~failed, failed * time / 2]), atol=1e-12)


@pytest.mark.slow
def test_a_key_serves_as_a_seed_and_a_study_needs_no_promotion():
    truth = jm.Model("A", jm.Exponential(1.0))
    with jax.numpy_dtype_promotion("strict"):
        study = jm.study(truth, 10, replications=5, seed=jax.random.key(7))
    samples = [jm.simulate(truth, 10, seed=key).to_frame()["time"] for key in keys_of_a_study(7, 5)]
    np.testing.assert_allclose(study.estimates()["A.rate"], [1 / own.mean() for own in samples], rtol=1e-8)


def sharded_results():
    from jax.sharding import AxisType, NamedSharding, PartitionSpec

    truth, model = jm.Model("A", jm.Weibull(2.0, 3.0)), jm.Model("A", jm.Weibull)
    keys, packed = jax.random.split(jax.random.key(0), 8), jm.draw(jax.random.key(1), truth, 24)
    study = jax.jit(jax.vmap(lambda key: jm.solve(model, jm.draw(key, truth, 24)).params["A.shape"]))
    score = jax.jit(lambda rows: jax.grad(jm.log_likelihood)(truth, rows).params["A.shape"])
    one = jax.jit(lambda rows: jm.solve(model, rows).params["A.shape"])
    watch = jm.Observation(entry=jm.Exponential(1.0), stop_time=5)  # drawn by a loop whose length differs by key
    late = jax.jit(jax.vmap(lambda key: jm.draw(key, truth, 24, observation=watch).columns["time"]))
    late_ages = np.asarray(late(keys))
    want = study(keys), score(packed), one(packed)
    for kind in (AxisType.Auto, AxisType.Explicit):
        mesh = jax.make_mesh((4,), ("device",), axis_types=(kind,))
        own_keys, rows = jax.device_put((keys, packed), NamedSharding(mesh, PartitionSpec("device")))
        with jax.set_mesh(mesh) if kind is AxisType.Explicit else contextlib.nullcontext():
            got = study(own_keys), score(rows), one(rows)
            np.testing.assert_allclose(late(own_keys), late_ages, rtol=1e-12)
        assert [shard.data.shape for shard in got[0].addressable_shards] == [(2,)] * 4
        for pair in zip(got, want, strict=True):
            np.testing.assert_allclose(*pair, rtol=1e-8)


@pytest.mark.longest
@pytest.mark.slow
def test_sharded_keys_and_rows_give_the_same_results_on_four_devices():
    settings = os.environ | {
        "JAX_NUM_CPU_DEVICES": "4",
        "JAX_PLATFORMS": "cpu",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    script = f"import runpy; runpy.run_path({__file__!r})['sharded_results']()"
    done = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
