from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import masked_series, maximise, series_weibull_loglik
from scipy import stats

import jaxmask as jm
from jaxmask.execution import Runner
from jaxmask.likelihood import batches, split
from jaxmask.solver import Coordinates
from jaxmask.table import life_data

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
FIELD = Path(__file__).parents[3] / "shared" / "field-data"
TRIO = jm.Model("series(A, B, C)", jm.Weibull)
DATA, FLAGS = masked_series(np.random.default_rng(0), [0.9, 1.4, 2.2], [100, 90, 80], 60, stop=70)


def loglik(values):
    return series_weibull_loglik(DATA["time"], FLAGS, values[0::2], values[1::2])


def second_differences(function, x, step=1e-4):
    ways = np.diag(x * step)
    corners = lambda a, b: function(x + a + b) - function(x + a - b) - function(x - a + b) + function(x - a - b)  # noqa: E731
    return np.array([[corners(a, b) / (4 * a.sum() * b.sum()) for b in ways] for a in ways])


def test_estimates_and_covariance_match_scipy():
    fit, (values, top) = jm.fit(TRIO, DATA), maximise(loglik, [1, 100] * 3)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(top, abs=1e-8)
    np.testing.assert_allclose(list(fit.params.values()), values, rtol=1e-5)
    covariance = np.linalg.inv(-second_differences(loglik, values))
    errors = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(
        fit.covariance / np.outer(errors, errors), covariance / np.outer(errors, errors), atol=1e-4
    )
    assert (fit.aic, fit.bic) == pytest.approx((12 - 2 * top, 6 * np.log(60) - 2 * top))
    assert jm.log_likelihood(fit.model, DATA) == pytest.approx(top, abs=1e-8)


@settings(max_examples=15)
@given(st.floats(-60, 60), st.permutations(range(60)))
def test_neither_the_unit_nor_the_order_of_rows_matters(power, order):
    unit, fit = 10.0**power, jm.fit(TRIO, DATA)
    other = jm.fit(TRIO, pd.DataFrame({**DATA, "time": DATA["time"] * unit}).iloc[order])
    for field in ("params", "std_errors"):
        got, want = (np.array(list(getattr(result, field).values())) for result in (other, fit))
        np.testing.assert_allclose(got / np.array([1, unit] * 3), want, rtol=1e-7)


def test_fixed_and_tied_parameters():
    fit = jm.fit(TRIO, DATA, fixed={"A.shape": 1}, tied=[["B.shape", "C.shape"]])
    restricted = lambda x: loglik(np.array([1, x[0], x[1], x[2], x[1], x[3]]))  # noqa: E731
    values, top = maximise(restricted, [100, 1, 100, 100])
    free = ["A.scale", "B.shape", "B.scale", "C.scale"]
    np.testing.assert_allclose([fit.params[name] for name in free], values, rtol=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(-second_differences(restricted, values))))
    np.testing.assert_allclose([fit.std_errors[name] for name in free], errors, rtol=1e-4)
    assert fit.params["A.shape"] == 1 and np.isnan(fit.std_errors["A.shape"]) and not fit.covariance["A.shape"].any()
    assert fit.params["B.shape"] == fit.params["C.shape"]
    assert fit.aic == pytest.approx(8 - 2 * top)


def test_overlapping_ties_join_and_all_can_be_fixed():
    ties = [["B.shape", "C.shape"], ["A.shape", "B.shape"]]
    fit = jm.fit(TRIO, DATA, tied=ties, fixed={"C.shape": 2, "A.scale": 70, "B.scale": 80, "C.scale": 90})
    assert fit.loglik == pytest.approx(loglik(np.array([2, 70, 2, 80, 2, 90])))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"A.shap": 1}}, 'Did you mean "A.shape"'),
        ({"fixed": {"A.shape": 0}}, "above 0"),
        ({"fixed": {"A.shape": "steep"}}, '"steep"'),
        ({"fixed": ["A.shape"]}, "Give a dict"),
        ({"tied": ["A.shape", "B.shape"]}, "not a group"),
        ({"tied": [["A.shape", "B.shape"]], "fixed": {"A.shape": 1, "B.shape": 2}}, "tied to a parameter fixed at 1"),
    ],
)
def test_bad_constraints_are_refused(options, message):
    with pytest.raises(jm.DataError, match=message):
        jm.fit(TRIO, DATA, **options)


def test_a_family_for_an_unknown_component_is_refused():
    with pytest.raises(jm.DataError, match='a family is given for "X"'):
        jm.fit(jm.Model("A", {"A": jm.Weibull, "X": jm.Weibull}), {"time": [1, 2]})


def test_fixed_values_that_rule_out_a_row_name_it():
    with pytest.raises(jm.DataError, match=r"row 2: .* cannot happen with A.location = 3"):
        jm.fit(jm.Model("A", jm.Weibull3), {"time": [5, 2, 9]}, fixed={"A.location": 3})
    with pytest.raises(jm.DataError, match=r"row 1: .* cannot happen with A.rate = 0"):
        jm.fit(jm.Model("A", jm.Exponential), {"time": [5, 2, 9]}, fixed={"A.rate": 0})


def test_wald_intervals_are_formed_on_the_unconstrained_scale():
    time = np.random.default_rng(1).lognormal(-0.1, 2, 20)
    fit, z = jm.fit(jm.Model("A", jm.Lognormal), {"time": time}), stats.norm.ppf(0.95) * np.array([0, -1, 1])
    mu, sigma = stats.norm.fit(np.log(time))
    np.testing.assert_allclose(
        fit.intervals(0.9), [mu + z * sigma / np.sqrt(20), sigma * np.exp(z / np.sqrt(40))], rtol=1e-5
    )
    with pytest.raises(jm.DataError, match="between 0 and 1"):
        fit.intervals(95)


@pytest.mark.parametrize(
    ("family", "twin", "truth"),
    [
        (jm.Exponential, lambda rate: stats.expon(scale=1 / rate), [0.02]),
        (jm.Weibull3, lambda k, s, at: stats.weibull_min(k, at, s), [2.5, 30, 100]),
        (jm.Gamma, lambda k, s: stats.gamma(k, scale=s), [0.4, 50]),
        (jm.Gamma, lambda k, s: stats.gamma(k, scale=s), [900, 2]),
        (jm.Loglogistic, lambda k, s: stats.fisk(k, scale=s), [3, 40]),
        (jm.Gompertz, lambda k, r: stats.gompertz(r / k, scale=1 / k), [0.09, 1e-4]),
    ],
)
def test_each_family_with_censoring_and_late_entry(family, twin, truth):
    rng, law = np.random.default_rng(2), twin(*truth)
    entry = law.ppf(rng.uniform(0, 0.3, 120)) * (np.arange(120) % 2)
    life, stop = law.isf(rng.random(120) * law.sf(entry)), law.ppf(0.85)
    time, has_failed = np.minimum(life, stop), life < stop

    def own_loglik(values):
        law = twin(*values)
        return np.sum(np.where(has_failed, law.logpdf(time), law.logsf(time)) - law.logsf(entry))

    fit = jm.fit(
        jm.Model("A", family), {"time": time, "status": np.where(has_failed, "exact", "right"), "entry": entry}
    )
    values, top = maximise(own_loglik, truth)
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    np.testing.assert_allclose(list(fit.params.values()), values, rtol=1e-4)
    assert ("interior maximum" in " ".join(str(fit).split())) == (family is jm.Weibull3)


def test_a_bathtub_curve():
    grid = np.linspace(0, 300, 100_001)
    time = np.interp(np.random.default_rng(3).exponential(size=100), (grid / 400) ** 0.5 * np.exp(0.02 * grid), grid)

    def own_loglik(x):
        total = (time / x[1]) ** x[0] * np.exp(x[2] * time)
        return np.sum(np.log(total * (x[0] / time + x[2])) - total)

    fit = jm.fit(jm.Model("A", jm.ModifiedWeibull), {"time": time})
    np.testing.assert_allclose(list(fit.params.values()), maximise(own_loglik, [0.5, 400, 0.02])[0], rtol=1e-4)


def test_inspection_data_match_scipy():
    lower = np.floor(np.random.default_rng(4).weibull(1.7, 5000) * 6)
    status = np.select([lower == 0, lower >= 8], ["left", "right"], "interval")
    data = {"time": np.clip(lower, 1, 8), "status": status, "upper": np.where(status == "interval", lower + 1, np.nan)}
    counts = np.bincount(np.minimum(lower, 8).astype(int))
    values, top = maximise(
        lambda x: counts @ np.log(np.diff(stats.weibull_min.cdf([*range(9), np.inf], x[0], scale=x[1]))), [1, 5]
    )
    fit = jm.fit(jm.Model("A", jm.Weibull), data)
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    np.testing.assert_allclose(list(fit.params.values()), values, rtol=1e-6)


def test_the_higher_of_two_maxima_is_found():
    """With every cause masked, either family can take the early failures."""
    rng = np.random.default_rng(5)
    time = np.minimum(300 * rng.weibull(0.6, 120), rng.lognormal(5, 0.2, 120))

    def own_loglik(x):
        a, b = stats.weibull_min(x[0], scale=x[1]), stats.lognorm(x[3], scale=np.exp(x[2]))
        return np.sum(np.logaddexp(a.logpdf(time) + b.logsf(time), b.logpdf(time) + a.logsf(time)))

    tops = [maximise(own_loglik, start)[1] for start in ([0.6, 300, 5, 0.2], [5, 160, 5.5, 2.5])]
    assert abs(tops[0] - tops[1]) > 0.1
    for values in ({"A": jm.Weibull, "B": jm.Lognormal}, {"A": jm.Weibull(5, 160), "B": jm.Lognormal(5.5, 2.5)}):
        assert jm.fit(jm.Model("series(A, B)", values), {"time": time}).loglik == pytest.approx(max(tops), abs=1e-7)


def test_lbfgs_comes_near_from_a_far_start():
    coordinates, (batch,) = Coordinates(TRIO, {}, []), batches(split(TRIO, life_data(jm.read(DATA))))
    far = np.array([0.2, 1e4, 3, 40, 1, 5])
    found = Runner(coordinates, batch.blocks, is_single=True).lbfgs(
        np.zeros(1, int), coordinates.from_values(far[None])
    )
    top = jm.fit(TRIO, DATA).loglik
    assert loglik(far) < top - 300 and loglik(coordinates.values(found)[0]) > top - 1


@pytest.mark.parametrize("size", [20, 50])
@pytest.mark.slow
def test_large_systems_fit(size):
    """Each system's broken parts are dated, so the likelihood splits into one censored sample for each component."""
    names = np.array([f"c{j}" for j in range(size)])
    lives = np.random.default_rng(6).weibull(1.5, (150, size)) * np.linspace(80, 120, size)
    if size == 20:
        structure, time = jm.k_of_n(10, *names), np.sort(lives, 1)[:, 10]
    else:
        structure, time = (
            jm.series(*(jm.parallel(*pair) for pair in names.reshape(-1, 2))),
            lives.reshape(150, -1, 2).max(2).min(1),
        )
    is_down = lives <= time[:, None]
    failed = [
        "|".join(f"{name}@{age}" for name, age in zip(names[down], row[down], strict=True))
        for row, down in zip(lives, is_down, strict=True)
    ]
    fit = jm.fit(
        jm.Model(structure, jm.Weibull),
        {"time": time, "known_failed": failed, "known_working": [list(names[~down]) for down in is_down]},
    )
    for j in (0, size // 2, size - 1):
        sample = np.minimum(lives[:, j], time)
        values, _ = maximise(
            lambda x, s=sample, j=j: series_weibull_loglik(s, is_down[:, j, None], x[:1], x[1:]), [1, 100]
        )
        np.testing.assert_allclose([fit.params[f"c{j}.shape"], fit.params[f"c{j}.scale"]], values, rtol=1e-5)


def test_many_rows_in_many_blocks():
    data, flags = masked_series(np.random.default_rng(7), [0.9, 1.4, 2.2], [100, 90, 80], 70_000)
    fit = jm.fit(TRIO, data)
    own = lambda x: series_weibull_loglik(data["time"], flags, x[0::2], x[1::2])  # noqa: E731
    values, errors = np.array(jax.tree.leaves(fit.model)), np.array(list(fit.std_errors.values()))
    assert fit.loglik == pytest.approx(own(values), rel=1e-12)
    assert all(own(values + sign * way) < fit.loglik for way in np.diag(errors / 100) for sign in (-1, 1))


@pytest.mark.parametrize(
    ("file", "system", "family", "top", "values"),
    [
        (
            "guo2013_series",
            "series",
            jm.Weibull,
            -228.68511449,
            [1.2576065, 994.37113, 1.1634698, 908.94572, 1.1307729, 840.11033],
        ),
        (
            "guo2013_parallel",
            "parallel",
            jm.Weibull,
            -99.74299297,
            [0.88131455, 87.897652, 1.1184762, 88.92394, 0.61872629, 45.284516],
        ),
        ("tan2007_series", "series", jm.Exponential, -22.13973053, [0.85795459, 0.98802791, 1.1125974]),
        ("tan2007_mixed", "series", jm.Exponential, -19.2464609, [0.8044106, 1.2793947, 2.0762524]),
    ],
)
def test_the_papers_examples_match_their_exact_values(file, system, family, top, values):
    fit = jm.fit(jm.Model(f"{system}(1, 2, 3)", family), EXAMPLES / f"{file}.csv")
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    np.testing.assert_allclose(list(fit.params.values()), values, rtol=1e-6)


def test_standard_errors_are_right_beyond_the_printed_digits():
    fit = jm.fit(jm.Model("series(1, 2, 3)", jm.Weibull), EXAMPLES / "guo2013_series.csv")
    exact = [0.3489829025, 327.2875013, 0.3061631965, 305.5231662, 0.2680503311, 264.0649645]  # mpmath, 40 digits
    np.testing.assert_allclose(list(fit.std_errors.values()), exact, rtol=1e-7)


@pytest.mark.skipif(not FIELD.exists(), reason="the field data are under another licence and are not in the repository")
def test_real_field_data():
    fit = jm.fit(jm.Model("cage", jm.Weibull), FIELD / "bearing_cage.csv")
    assert fit.params == pytest.approx({"cage.shape": 2.0353186, "cage.scale": 11792.178}, rel=1e-6)
    assert fit.std_errors == pytest.approx({"cage.shape": 0.665675, "cage.scale": 9848.13}, rel=1e-4)


def test_names_stay_text_in_a_notebook():
    name = "<b>$x_1$"
    fit = jm.fit(jm.Model(jm.series(name), jm.Weibull), {"time": [1, 2, 4]})
    assert f"{name}.shape" in str(fit)
    assert "&lt;b&gt;$x_1$.shape" in fit._repr_html_() and name not in fit._repr_html_()
