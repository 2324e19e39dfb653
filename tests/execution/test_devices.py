import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from oracle import masked_series

import jaxmask as jm
from jaxmask.execution import _searches
from jaxmask.execution._shards import has_shards
from jaxmask.likelihood import batches, split
from jaxmask.likelihood._batches import block_shape
from jaxmask.solver import Lanes
from jaxmask.table import life_data

PAIR = jm.Model("series(A, B)", jm.Weibull)


def large_table():
    frame = pd.DataFrame(masked_series(np.random.default_rng(0), [0.9, 2], [90, 80], 200_000, stop=150)[0])
    return jm.read(frame.assign(lot=frame.index // 500))


def both_fits():
    table = large_table()
    one, many = jm.fit(PAIR, table), jm.fit_many(PAIR, table, by="lot")
    return [one.loglik, *one.params.values(), *one.std_errors.values(), *many.loglik, *many.std_errors["A.shape"]]


def test_a_fit_in_shards_is_the_maximum_of_the_whole_likelihood():
    table = large_table()
    assert has_shards(next(batches(split(PAIR, life_data(table)))).blocks)
    fit = jm.fit(PAIR, table)
    value, slope = jax.value_and_grad(jm.log_likelihood)(fit.model, table)
    assert fit.status == "converged" and fit.loglik == pytest.approx(float(value), abs=1e-6)
    assert np.abs(np.array(jax.tree.leaves(slope)) * list(fit.std_errors.values())).max() < 1e-6
    for name, truth in {"A.shape": 0.9, "A.scale": 90, "B.shape": 2, "B.scale": 80}.items():
        assert abs(fit.params[name] - truth) < 4 * fit.std_errors[name]


@pytest.mark.longest
@pytest.mark.slow
def test_three_devices_share_the_work_and_change_no_digit(monkeypatch):
    monkeypatch.setattr(_searches, "MUCH_WORK", 0)
    script = """
import json, jax
from execution import test_devices
from jaxmask.execution import _searches, _runner, _shards

used, _searches.MUCH_WORK = {}, 0
for module in (_searches, _runner, _shards):
    def watched(function, *static, compiled=module.compiled, **options):
        def call(*arguments):
            result = compiled(function, *static, **options)(*arguments)
            used.setdefault(function.__name__, set()).update(jax.tree.leaves(result)[0].devices())
            return result
        return call
    module.compiled = watched
print(json.dumps([test_devices.both_fits(), {name: len(own) for name, own in used.items()}]))
"""
    settings = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[1], env=settings, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    numbers, devices = json.loads(done.stdout)
    assert devices["_part"] > 1 and devices["search_chunk"] > 1
    assert numbers == both_fits()


def test_blocks_and_lanes_follow_the_back_end(monkeypatch):
    (batch,) = batches(split(PAIR, life_data(table := large_table())), life_data(table).groups("lot")[0])
    sizes = lambda: np.array([block_shape(10**6, 5)[1], *Lanes.of(4, batch.blocks)])  # noqa: E731
    on_a_cpu = sizes()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    assert (sizes() >= 16 * on_a_cpu).all()


@pytest.mark.parametrize(
    ("system", "family"),
    [
        pytest.param("series(A, B)", jm.Gamma, marks=pytest.mark.slow),
        ("k_of_n(2, A, B, C)", jm.Weibull),
        pytest.param("k_of_n(5, A, B, C, D, E, F, G, H, I)", jm.Lognormal, marks=pytest.mark.slow),
    ],
)
def test_the_search_lowers_for_cuda_with_no_call_to_the_host(system, family):
    model = jm.Model(system, family)
    table = jm.read({"time": [1, 2, 3, 4], "status": ["exact", "left"] * 2, "causes": [*"ABAB"], "lot": [0, 0, 1, 1]})
    program = jax.jit(jax.vmap(lambda packed: jm.solve(model, packed).loglik))
    text = jax.export.export(program, platforms=["cuda"])(jm.pack(model, table, by="lot")).mlir_module()
    assert "stablehlo.while" in text and "callback" not in text
