"""64-bit mode, and the arithmetic that only a CPU can do."""

import jax
import numpy as np
import pytest

import jaxmask as jm
from jaxmask.lifetimes import fast_log

LIFE = jm.Weibull(2, 9)
TRUTH = jm.Model("A", LIFE)
DATA = {"time": [3.0, 5.0, 8.0]}
CALLS = {
    "family": lambda fit: jm.Weibull(2, 9),
    "from_moments": lambda fit: jm.Weibull.from_moments(3, 1),
    "family.hazard": lambda fit: LIFE.hazard(1.0),
    "family.quantile": lambda fit: LIFE.quantile(0.1),
    "model.mean_life": lambda fit: TRUTH.mean_life(),
    "log_likelihood": lambda fit: jm.log_likelihood(TRUTH, DATA),
    "simulate": lambda fit: jm.simulate(TRUTH, 10),
    "study": lambda fit: jm.study(TRUTH, 10, replications=2),
    "plan": lambda fit: jm.plan(TRUTH, 10),
    "fit": lambda fit: jm.fit(jm.Model("A", jm.Weibull), DATA),
    "fit_many": lambda fit: jm.fit_many(jm.Model("A", jm.Weibull), DATA | {"lot": [1] * 3}, by="lot"),
    "compare": lambda fit: jm.compare("A", DATA),
    "fit.reliability": lambda fit: fit.reliability(100),
    "fit.cause_probabilities": lambda fit: fit.cause_probabilities(time=100),
    "fit.predict": lambda fit: fit.predict(lambda model: model.params["1.shape"]),
    "profile": lambda fit: fit.intervals(level=0.77, method="profile"),
}


@pytest.mark.parametrize("name", CALLS)
def test_32_bits_are_refused(name, guo):
    with jax.enable_x64(False), pytest.raises(jm.DataError, match="64-bit mode"):
        CALLS[name](guo)


def test_the_context_manager_does_not_make_up_for_the_global_setting():
    jax.config.update("jax_enable_x64", False)
    try:
        with jax.enable_x64(True), pytest.raises(jm.DataError, match="64-bit mode"):
            jm.simulate(TRUTH, 10)
    finally:
        jax.config.update("jax_enable_x64", True)


def test_only_a_cpu_takes_the_bits_of_a_number():
    model, table = jm.Model("A", jm.Lognormal(1, 2)), jm.read(DATA)
    gradient = jax.jit(lambda mu: jax.grad(jm.log_likelihood)(jax.tree.map(lambda _: mu, model), table).params["A.mu"])
    for platform in ("cpu", "tpu", "cuda"):
        program = jax.export.export(gradient, platforms=[platform])(1.0).mlir_module()
        assert ("bitcast_convert" in program) == (platform == "cpu")
    x = np.geomspace(1e-300, 1e300, 101)
    np.testing.assert_allclose(jax.jit(fast_log)(x), np.log(x), rtol=1e-15, atol=1e-15)
