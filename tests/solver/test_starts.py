import hypothesis.strategies as st
import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from oracle import masked_series

import jaxmask as jm
from jaxmask.likelihood import batches, split
from jaxmask.solver import statistics_of
from jaxmask.solver._matrices import definite_inverse
from jaxmask.table import life_data

SHAPES, MODEL = [0.9, 1.4, 2.2], jm.Model("series(A, B, C)", jm.Weibull)


@given(st.integers(1, 18), st.integers(0, 2**32))
def test_small_matrices_are_inverted(size, seed):
    roots = np.random.default_rng(seed).normal(size=(3, size, size + 2))
    matrices = roots @ roots.swapaxes(1, 2) + np.eye(size)
    assert np.allclose(definite_inverse(matrices) @ matrices, np.eye(size), atol=1e-10)


def test_the_statistics_count_failures_and_tell_masked_components_apart_in_numpy_and_in_jax():
    columns, flags = masked_series(np.random.default_rng(0), SHAPES, [90, 85, 80], 20_000, stop=150)
    terms, sizes = split(MODEL, life_data(jm.read(pd.DataFrame(columns)))), flags.sum(1, keepdims=True)
    blocks = next(batches(terms)).blocks
    found = statistics_of(terms.system, blocks)
    assert found.slope[0] == pytest.approx(SHAPES, rel=0.15)
    assert found.failures[0] == pytest.approx((flags / np.maximum(sizes, 1)).sum(0))
    assert found.certain[0] == pytest.approx((flags * (sizes == 1)).sum(0))
    np.testing.assert_allclose(
        jax.jit(statistics_of, static_argnums=0)(terms.system, blocks)[:-1], found[:-1], rtol=1e-9
    )
