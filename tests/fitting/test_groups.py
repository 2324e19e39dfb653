import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxmask as jm

ONE = jm.Model("A", jm.Weibull)
B10 = np.log(-np.log(0.9))


def lives(sizes=(20, 30), shapes=(2, 4), scales=(100, 130)):
    rng = np.random.default_rng(0)
    return {name: c * rng.weibull(k, n) for name, n, k, c in zip(("Acme", "Borg"), sizes, shapes, scales, strict=True)}


def table_of(groups):
    return pd.concat(pd.DataFrame({"time": t, "status": "exact", "supplier": name}) for name, t in groups.items())


def loglik(t, log_shape, log_scale):
    return stats.weibull_min.logpdf(t, np.exp(log_shape), scale=np.exp(log_scale)).sum()


def highest(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 20000}
    return -optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options).fun


@pytest.fixture(scope="module")
def two():
    return jm.fit_many(ONE, table_of(lives()), by="supplier")


def test_both_tests_against_scipy(two):
    a, b = lives().values()
    pooled = highest(lambda k, c: loglik(np.r_[a, b], k, c), [1, 4.7])
    one_shape = highest(lambda k, c, d: loglik(a, k, c) + loglik(b, k, d), [1, 4.7, 4.7])
    for test, restricted, df in ((two.alike_test(), pooled, 2), (two.equal_shapes_test(), one_shape, 1)):
        want = 2 * (two.loglik.sum() - restricted)
        np.testing.assert_allclose([test.statistic, test.df, test.p_value], [want, df, stats.chi2.sf(want, df)], 1e-5)


def test_the_profile_of_a_ratio_falls_by_the_quantile_at_its_ends(two):
    a, b = lives().values()
    row = two.life_ratios(0.1, method="profile").loc["Borg", 0.1]
    for end in np.log([row["lower"], row["upper"]]):

        def joint(k, m, life, end=end):
            return loglik(a, k, life - B10 / np.exp(k)) + loglik(b, m, life + end - B10 / np.exp(m))

        assert two.loglik.sum() - highest(joint, [0.7, 1.4, 3.6]) == pytest.approx(1.92073, abs=1e-3)
    back = two.life_ratios(0.1, baseline="Borg").to_numpy()[0]
    np.testing.assert_allclose(1 / back[[0, 2, 1]], two.life_ratios(0.1).to_numpy()[0])


@settings(max_examples=8)
@given(st.integers(0, 20), st.floats(0.2, 5))
@pytest.mark.filterwarnings("ignore::jaxmask.FitWarning")
def test_exponential_groups_have_closed_forms_even_with_no_failures(failures, factor):
    rows = {"time": [10.0, 10, 10 * factor, 10 * factor], "status": ["exact", "right"] * 2, "lot": [1, 1, 2, 2]}
    fits = jm.fit_many(jm.Model("A", jm.Exponential), rows | {"count": [15, 25, failures, 40 - failures]}, by="lot")
    seen, exposure = np.array([15, failures]), np.array([400, 400 * factor])
    want = stats.power_divergence(seen, exposure * seen.sum() / exposure.sum(), lambda_=0)
    np.testing.assert_allclose([fits.alike_test().statistic, fits.alike_test().p_value], want, 1e-5, 1e-7)
    if failures:
        ends = np.log(15 * factor / failures) + 1.959964 * np.sqrt(1 / 15 + 1 / failures) * np.array([0, -1, 1])
        np.testing.assert_allclose(fits.life_ratios(0.3).to_numpy()[0], np.exp(ends), 1e-4)


def test_a_group_with_no_failures_says_nothing_of_the_shape_and_has_no_ratio(two):
    survivors = pd.DataFrame({"time": [60.0] * 20, "status": "right", "supplier": "Cyan"})
    fits = jm.fit_many(ONE, pd.concat([table_of(lives()), survivors]), by="supplier")
    shapes = fits.equal_shapes_test()
    assert (shapes.df, shapes.statistic) == (1, pytest.approx(two.equal_shapes_test().statistic, abs=1e-5))
    with pytest.warns(jm.FitWarning, match="Cyan.*lacks a bound"):
        assert fits.life_ratios(0.5).loc["Cyan"].isna().all(axis=None)


def test_what_allows_no_test_is_refused_by_name(two):
    fits = jm.fit_many(ONE, table_of(lives() | {"Dodo": [50.0]}), by="supplier")
    for test in (fits.alike_test, fits.equal_shapes_test):
        with pytest.raises(jm.DataError, match=r"Dodo.* is no_maximum"):
            test()
    with pytest.raises(jm.DataError, match="no group"):
        two.life_ratios(baseline="Acne")
    with pytest.raises(jm.DataError, match="no bootstrap"):
        two.life_ratios(method="bootstrap")


def test_many_tiny_groups_that_are_alike_are_not_found_to_differ():
    rng = np.random.default_rng(0)
    fits = jm.fit_many(ONE, {"time": rng.weibull(2, 900), "lot": np.arange(900) // 3}, by="lot")
    with pytest.raises(jm.DataError, match="chance alone"):
        fits.alike_test()
    assert "median" in repr(fits)


@pytest.mark.slow
def test_masked_parallel_groups_against_one_model_of_both():
    """With a structure for each row, tied components of one fit state the same hypotheses."""
    truth = jm.Model("parallel(A, B)", {"A": jm.Weibull(1.5, 100), "B": jm.Weibull(3, 110)})
    parts = [jm.simulate(truth, 120, masking=jm.RandomMasking(0.3), seed=i).to_frame().assign(lot=i) for i in (0, 1)]
    fits = jm.fit_many(jm.Model("parallel(A, B)", jm.Weibull), pd.concat(parts), by="lot")
    renamed = parts[1].assign(causes=parts[1]["causes"].str.translate({65: "C", 66: "D"}), system="parallel(C, D)")
    whole = jm.Model("parallel(A, B)", dict.fromkeys("ABCD", jm.Weibull))
    joint = jm.fit(whole, pd.concat([parts[0], renamed]), tied=[["A.shape", "C.shape"], ["B.shape", "D.shape"]])
    assert fits.equal_shapes_test().statistic == pytest.approx(2 * (fits.loglik.sum() - joint.loglik), abs=1e-5)


@pytest.mark.filterwarnings("default::jaxmask.FitWarning")
def test_the_command_line(run, two, tmp_path):
    table = table_of(lives()).to_csv(index=False)
    code, out, _ = run("--by", "supplier", "--json", table=table)
    found = json.loads(out)
    assert (code, list(found["groups"])) == (0, ["Acme", "Borg"])
    assert found["alike"]["statistic"] == pytest.approx(two.alike_test().statistic)
    assert found["life_ratios"]["table"][1]["upper"] == pytest.approx(two.life_ratios()["upper"].iloc[1])
    code, out, _ = run("--by", "supplier", "--baseline", "Borg", "--plot", tmp_path / "p.svg", table=table)
    assert "that of Borg" in out
    assert "median" not in out
    assert "Acme" in (tmp_path / "p.svg").read_text()
    code, out, err = run("--by", "supplier", "--json", table=table + "50,exact,Dodo\n")
    assert (code, json.loads(out)["alike"]["p_value"]) == (3, None)
    assert "Dodo" in err
    assert "--save is for one fit" in run("--by", "supplier", "--save", tmp_path / "f.json", table=table)[2]


@pytest.mark.slow
def test_the_python_in_the_manual(monkeypatch, tmp_path):
    page = (Path(__file__).parents[2] / "docs/groups.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(page.partition("```python")[2].partition("```")[0], names)
    assert names["fits"].alike_test().df == 4
