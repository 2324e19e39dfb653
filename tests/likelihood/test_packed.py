"""The likelihood of packed rows, against the oracle and against differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from oracle import as_model, as_table, random_row, row_likelihood
from scipy import stats

import jaxmask as jm

TRIO = {"A": ("Weibull", 0.8, 2.0), "B": ("Weibull", 1.5, 1.2), "C": ("Weibull", 3.0, 1.8)}
SERIES, VOTE = ("series", *"ABC"), ("k_of_n", 2, *"ABC")
PAIR = jm.Model("series(A, B)", {"A": jm.Weibull(1.3, 9.0), "B": jm.Weibull(2.0, 7.0)})
TABLE = {"time": [1.0, 2, 3, 4, 5, 6], "status": ["exact"] * 5 + ["right"], "causes": ["A", "B", "A|B", "A", "A|B", ""]}
FLAGS = np.array([[name in causes for causes in TABLE["causes"]] for name in "AB"])


def by_row(time, scale=9.0, location=0.0, chances=1.0):
    laws = stats.weibull_min(1.3, location, scale), stats.weibull_min(2.0, 0, 7.0)
    hazard = (np.array([law.pdf(time) / law.sf(time) for law in laws]) * FLAGS * chances).sum(0)
    return np.log(hazard + ~FLAGS.any(0)) + sum(law.logsf(time) for law in laws)


def slopes(function, x, step=1e-5):
    return np.array([(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))])


@pytest.mark.parametrize("structures", [[SERIES], pytest.param([VOTE, ("parallel", *"AB")], marks=pytest.mark.slow)])
def test_rows_of_every_status_have_the_oracles_likelihood(structures):
    rng, statuses = np.random.default_rng(1), ("exact", "right", "left", "interval", "found_down")
    rows = [random_row(rng, own, status) | {"structure": own} for own in structures for status in statuses * 5]
    model = as_model(structures[0], TRIO)
    want = [row["count"] * np.log(row_likelihood(structures[0], TRIO, row)) for row in rows]
    np.testing.assert_allclose(jm.log_likelihood(model, jm.pack(model, as_table(rows)), per_row=True), want, rtol=1e-8)


@pytest.mark.slow
def test_the_gradient_by_every_column_of_inspected_rows():
    model = jm.Model("series(A, B)", PAIR.lifetimes, {"log(volts)": -0.7})
    columns = {"time": [1.0, 2, 3, 4], "upper": [2.5, 3, 3, 4], "entry": [0.5, 2.2, 1, 2], "count": [1.0, 2, 0, 3]}
    columns["volts"] = [1.0, 2, 3, 1.5]
    table = columns | {"status": ["interval", "interval", "left", "right"], "causes": ["A", "A|B", "B", ""]}
    packed = jm.pack(model, table | {"upper": [2.5, 3, None, None]})
    total = jax.jit(lambda own: jm.log_likelihood(model, packed.replace(**own)))
    columns = {name: np.array(own) for name, own in columns.items()}
    for name, got in jax.grad(total)(columns).items():
        ahead = slopes(lambda x, name=name: total(columns | {name: x}), columns[name] + 2e-5 * (name == "count"))
        np.testing.assert_allclose(got, ahead, rtol=1e-6, atol=1e-8, err_msg=name)
        assert np.any(got)


def test_a_threshold_and_a_scale_may_differ_by_row_and_rows_can_be_picked():
    scale, location = np.linspace(5, 10, 6), np.linspace(0, 3, 6)

    def model(rows):
        return jm.Model("series(A, B)", {"A": jm.Weibull3(1.3, scale[rows], location[rows]), "B": jm.Weibull(2.0, 7.0)})

    packed, rows = jm.pack(model(np.s_[:]), TABLE), np.array([4, 4, 0, 5, 2, 1])
    got = jm.log_likelihood(model(rows), jax.tree.map(lambda x: x[rows], packed), per_row=True)
    np.testing.assert_allclose(got, by_row(TABLE["time"], scale, location)[rows], rtol=1e-10)
    with pytest.raises(jm.DataError, match="one for each of the 6 rows"):
        jm.log_likelihood(model(np.s_[:2]), packed)


def test_the_gradient_by_the_chances_of_masking():
    def total(p):
        return jm.log_likelihood(PAIR, jm.pack(PAIR, TABLE), masking=jm.MaskingSets({"A|B": {"A": p[0], "B": p[1]}}))

    def want(p):
        return by_row(TABLE["time"], chances=np.where(FLAGS.all(0), p[:, None], 1 - p[:, None])).sum()

    value, gradient = jax.jit(jax.value_and_grad(total))(chances := np.array([0.2, 0.6]))
    assert value == pytest.approx(want(chances), rel=1e-10)
    np.testing.assert_allclose(gradient, slopes(want, chances), rtol=1e-7)


def test_groups_of_unequal_size_take_columns_in_the_tables_order():
    lot, time, count = np.array([2, 1, 2, 2, 1, 2]), np.arange(6) + 1.5, np.arange(6) + 0.5
    packed = jm.pack(PAIR, pd.DataFrame(TABLE).assign(lot=lot), by="lot").replace(time=time, count=count)
    got = jax.vmap(lambda own: jm.log_likelihood(PAIR, own))(packed)
    np.testing.assert_allclose(got, np.bincount(lot, count * by_row(time))[1:], rtol=1e-10)
    with pytest.raises(jm.DataError, match=r"jax\.vmap"):
        jm.log_likelihood(PAIR, packed)


def test_bad_columns_are_refused_or_give_nan():
    packed = jm.pack(PAIR, TABLE)
    for columns, words in [
        ({"time": [1, 2, -3, 4, 5, 6]}, "in row 3, time is not"),
        ({"entry": 2.0}, "in row 1, entry"),
        ({"count": [1, 2]}, "each of the 6 rows"),
        ({"cuont": 1}, 'Did you mean "count"'),
    ]:
        with pytest.raises(jm.DataError, match=words):
            packed.replace(**columns)
    assert np.isnan(jax.jit(lambda c: jm.log_likelihood(PAIR, packed.replace(count=c)))(-jnp.ones(6)))
    with pytest.raises(jm.DataError, match="Pack them for this model"):
        jm.log_likelihood(jm.Model("parallel(A, B)", PAIR.lifetimes), packed)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: jm.read(TABLE | {"time": x * jnp.ones(6)}),
        lambda x: jm.read(x * jnp.ones(6)),
        lambda x: jm.fit(PAIR, TABLE | {"time": [x] * 6}),
        lambda x: jm.fit(PAIR, TABLE, fixed={"A.shape": x}),
        lambda x: jm.fit(jm.Model("series(A, B)", jm.Weibull(x, 1.0)), TABLE),
        lambda x: jm.fit(PAIR, TABLE, masking=jm.MaskingSets({"A|B": x})),
        lambda x: jm.fit(PAIR, jm.pack(PAIR, TABLE)),
        lambda x: jm.simulate(jm.Model("A", jm.Weibull(x, 1.0)), 5),
        lambda x: jm.study(jm.Model("A", jm.Weibull(x, 1.0)), 5, replications=2),
    ],
)
def test_traced_values_are_pointed_to_the_pure_functions(call):
    with pytest.raises(jm.DataError, match=r"jm\.solve"):
        jax.jit(call)(0.5)
