import jax
import numpy as np
import pytest
from scipy import stats

import jaxmask as jm

BY_LOT = jm.Model("A", jm.Weibull, "lot", shape_covariates="lot")


@pytest.fixture(scope="module")
def lots():
    rng = np.random.default_rng(0)
    return {"time": np.r_[100 * rng.weibull(1.2, 25), 160 * rng.weibull(4, 25)], "lot": ["a"] * 25 + ["b"] * 25}


def test_each_lot_gets_its_own_weibull(lots, tmp_path):
    fit = jm.fit(BY_LOT, lots)
    laws = [stats.weibull_min(*stats.weibull_min.fit(own, floc=0)) for own in np.split(lots["time"], 2)]
    assert np.exp(fit.params["A.shape(lot[b])"]) == pytest.approx(laws[1].args[0] / laws[0].args[0], rel=1e-4)
    for lot, law in zip("ab", laws, strict=True):
        assert fit.model.at({"lot": lot}).lifetimes["A"].shape == pytest.approx(law.args[0], rel=1e-4)
    assert fit.quantile(0.1, at={"lot": "b"})["estimate"].item() == pytest.approx(laws[1].ppf(0.1), rel=1e-4)
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").params == fit.params
    assert "shape_covariates={'A': {'lot[b]': " in repr(fit.model)
    with pytest.raises(jm.DataError, match=r"the shape of .A. differs"):
        fit.acceleration({"lot": "a"}, at={"lot": "b"})


def test_a_term_multiplies_sigma_and_leaves_the_median_alone():
    model = jm.Model("A", jm.Lognormal(3, 0.5), shape_covariates={"log(volts)": 0.7})
    t, volts = np.array([10.0, 25, 40]), np.array([1.0, 2, 5])
    want = stats.lognorm(0.5 * volts**0.7, scale=np.exp(3)).logpdf(t)
    assert list(model.params)[-1] == "A.sigma(log(volts))"
    np.testing.assert_allclose(jm.log_likelihood(model, {"time": t, "volts": volts}, per_row=True), want, rtol=1e-10)


@pytest.mark.parametrize("family", [jm.Exponential, jm.Mixed(jm.Weibull, jm.Weibull)])
def test_a_family_with_no_one_shape_is_refused(family):
    with pytest.raises(jm.DataError, match="has no one positive shape"):
        jm.Model("A", family, shape_covariates="lot")


@pytest.mark.slow
def test_a_large_masked_sample_recovers_the_truth():
    lives, structure = {"A": jm.Weibull(1.5, 100), "B": jm.Weibull(3, 120)}, "parallel(A, B)"
    truth = jm.Model(structure, lives, {"x": -0.3}, shape_covariates={"A": {"x": 0.4}, "B": {"x": -0.2}})
    design = {"at": {"x": [0, 1, 2]}, "masking": jm.RandomMasking(0.3), "observation": jm.Observation(stop_time=150)}
    fit = jm.fit(jm.Model(structure, jm.Weibull, "x", shape_covariates="x"), jm.simulate(truth, 8000, **design))
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.5 * abs(value)
    drawn = jm.draw(jax.random.key(0), truth, 8000, **design)
    table = jm.simulate(truth, 8000, seed=jax.random.key(0), **design)
    assert jm.log_likelihood(truth, drawn) == pytest.approx(float(jm.log_likelihood(truth, table)), rel=1e-10)
