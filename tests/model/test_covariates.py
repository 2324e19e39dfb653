"""Covariates, against brute force and regressions of SciPy's."""

from pathlib import Path

import jax
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxmask as jm

FIELD = Path(__file__).parents[3] / "shared/field-data"
needs_field_data = pytest.mark.skipif(not FIELD.exists(), reason="the field data may not be redistributed")


def lognormal_sample(design, coefficients, seed=0):
    return np.exp(design @ coefficients + 0.5 * np.random.default_rng(seed).normal(size=len(design)))


def test_each_row_has_the_likelihood_of_its_stretched_lives():
    rng, structure = np.random.default_rng(0), ("series", "A", ("parallel", "B", "C"))
    rows = [
        oracle.random_row(rng, structure, status) for status in ["exact", "right", "left", "interval", "found_down"] * 4
    ]
    volts, celsius = rng.uniform(1, 3, 20), rng.uniform(20, 40, 20)
    lifetimes = {"A": jm.Weibull3(1.5, 2, 0.1), "B": jm.Weibull(2, 1.5), "C": jm.Weibull(0.8, 2)}
    terms = {"A": {"log(volts)": -0.7}, "B": {"eyring(celsius)": 0.3, "volts:celsius": 0.01}}
    model = jm.Model(oracle.spell(structure), lifetimes, terms, reference={"celsius": 25})
    kelvin = celsius + 273.15
    factor = 298.15 / kelvin * np.exp(0.3 * 11604.518 * (1 / kelvin - 1 / 298.15) + 0.01 * volts * celsius)
    want = [
        row["count"]
        * np.log(
            oracle.row_likelihood(
                structure,
                {"A": ("Weibull3", 1.5, 2 * v**-0.7, 0.1), "B": ("Weibull", 2, 1.5 * f), "C": ("Weibull", 0.8, 2)},
                row,
            )
        )
        for row, v, f in zip(rows, volts, factor, strict=True)
    ]
    table = oracle.as_table(rows) | {"volts": volts, "celsius": celsius}
    np.testing.assert_allclose(jm.log_likelihood(model, table, per_row=True), want, rtol=1e-8, atol=1e-8)


def test_a_lognormal_fit_is_least_squares_with_categories_and_products():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(5, 2, 60), "lot": rng.choice(["b", "a", "c"], 60)})
    design = np.column_stack([np.ones(60), frame["x"], frame["lot"] == "b", frame["lot"] == "c"])
    design = np.column_stack([design, design[:, 2:] * design[:, 1:2]])
    frame["time"] = lognormal_sample(design, [3, 0.2, 1, -1, 0.1, 0])
    fit = jm.fit(jm.Model("A", jm.Lognormal, "x * lot"), frame)
    want, (squares,), *_ = np.linalg.lstsq(design, np.log(frame["time"]))
    names = ["A.mu", "A.x", "A.lot[b]", "A.lot[c]", "A.x:lot[b]", "A.x:lot[c]"]
    covariance = squares / 60 * np.linalg.inv(design.T @ design)
    np.testing.assert_allclose([fit.params[name] for name in names], want, rtol=1e-7)
    np.testing.assert_allclose(fit.covariance.loc[names, names], covariance, rtol=1e-3)
    # The profile of a normal regression has a closed form.
    reach = np.sqrt(60 * np.expm1(stats.chi2.ppf(0.95, 1) / 60) * np.diag(covariance))
    np.testing.assert_allclose(fit.intervals(method="profile").loc[names, "upper"], want + reach, atol=1e-4)
    use, test = np.array([1, 2, 1, 0, 2, 0]), np.array([1, 7, 0, 0, 0, 0])
    got = fit.acceleration({"x": 7, "lot": "a"}, at={"x": 2, "lot": "b"}).iloc[0]
    error = np.sqrt((use - test) @ covariance @ (use - test))
    np.testing.assert_allclose(np.log(got), (use - test) @ want + 1.959964 * error * np.array([0, -1, 1]), atol=1e-3)
    assert fit.quantile(0.5, at={"x": 2, "lot": "b"})["estimate"].item() == pytest.approx(np.exp(use @ want))
    assert fit.model.at({"x": 2, "lot": "b"}).params == pytest.approx(
        {"A.mu": use @ want, "A.sigma": fit.params["A.sigma"]}
    )
    with pytest.raises(jm.DataError, match='lot "d" was not fitted'):
        fit.quantile(0.5, at={"x": 2, "lot": "d"})


@pytest.mark.parametrize("slope", [0.02, 0.9])
@pytest.mark.slow
def test_a_year_fits_as_well_as_a_centred_covariate(slope, tmp_path):
    truth = jm.Model("A", jm.Weibull(2, 100), {"year": slope})
    frame = jm.simulate(truth, 60, at={"year": [-2, -1, 0, 1, 2]}, observation=jm.Observation(stop_time=150)).to_frame()
    near, far = (
        jm.fit(jm.Model("A", jm.Weibull, "year"), frame.assign(year=frame["year"] + shift)) for shift in (0, 2020)
    )
    far.save(tmp_path / "fit.json")
    far = jm.load(tmp_path / "fit.json")
    assert far.status == "converged" and far.loglik == pytest.approx(near.loglik, abs=1e-9)
    assert far.model.reference == ({"year": 2020} if slope > 0.5 else {})  # the scale in the year 0 would be exp(-1800)
    assert far.std_errors["A.year"] == pytest.approx(near.std_errors["A.year"])
    for method in ("wald", "profile"):
        got, want = (
            far.quantile(0.1, method=method, at={"year": 2025}),
            near.quantile(0.1, method=method, at={"year": 5}),
        )
        np.testing.assert_allclose(got.astype(float), want.astype(float), rtol=1e-4)


def test_a_fixed_scale_holds_where_the_terms_are_zero():
    frame = jm.simulate(jm.Model("A", jm.Weibull(2, 100), {"year": 0.3}), 60, at={"year": [1, 2, 3]}).to_frame()
    fit = jm.fit(jm.Model("A", jm.Weibull, "year"), frame, fixed={"A.scale": 70, "A.shape": 2})
    loss = lambda b: -stats.weibull_min.logpdf(frame["time"], 2, scale=70 * np.exp(b * frame["year"])).sum()  # noqa: E731
    assert fit.params["A.year"] == pytest.approx(optimize.minimize_scalar(loss, tol=1e-12).x)


# The generalized gamma takes long to compile, and its age enters as the lognormal's does.
@pytest.mark.parametrize(
    "family", [*(own for own in jm.lifetimes.FAMILIES if own is not jm.GeneralizedGamma), jm.Defective(jm.Weibull)]
)
def test_the_declared_powers_of_time_are_those_of_the_formula(family):
    life = jm.Model("A", family).lifetimes["A"]
    assert life._powers() == pytest.approx(jm.Lifetime._powers(life))


@pytest.mark.slow
def test_studies_batches_and_the_bootstrap_heed_the_covariates():
    truth, at = jm.Model("A", jm.Exponential(2.0), {"x": 1.5}), {"x": [0, 1]}
    study = jm.study(truth, 40, replications=2, at=at)
    frame = pd.concat([study.data(i).to_frame().assign(copy=i) for i in range(2)])
    means = frame.groupby(["copy", "x"])["time"].mean().unstack()
    fits = jm.fit_many(jax.tree.map(lambda _: None, truth), frame, by="copy")
    for got in (study.estimates()["A.x"], fits.params["A.x"]):
        np.testing.assert_allclose(got, np.log(means[1] / means[0]), rtol=1e-7)
    # The ratio of two means of exponentials has an F law.
    draws = fits[0].replicates(jm.Bootstrap(500, parametric=True))["A.x"]
    assert stats.kstest(np.exp(draws - fits.params["A.x"][0]), stats.f(40, 40).cdf).pvalue > 1e-3


@needs_field_data
def test_motor_insulation_has_two_modes_estimated_and_says_so_of_the_third():
    with pytest.warns(jm.FitWarning, match="phase"):
        fit = jm.fit(
            jm.Model("series(turn, phase, ground)", jm.Lognormal, "arrhenius(celsius)"), FIELD / "motor_insulation.csv"
        )
    has_interval = fit.intervals().notna().all(axis=1)
    assert has_interval.tolist() == [True] * 3 + [False] * 3 + [True] * 3
    assert "No row shows for certain that phase failed" in " ".join(str(fit).split())


@pytest.mark.parametrize(
    ("terms", "column", "named"),
    [
        ("x", [1, None, 3], "row 2.*blank"),
        ("x", ["1", "2O", "3"], 'row 2.*"2O" is not a number'),
        ("log(x)", [1, 2, 0], "row 3.*logarithm"),
        ("arrhenius(x)", [1, -300, 3], "row 2.*absolute zero"),
        ("x", [4, 4, 4], "x is constant"),
        ("x + z", [2, 4, 6], "x and z are collinear"),
        ("y", [1, 2, 3], '"y" is missing'),
        ("x[d]", ["a", "b", "c"], r"no row has x\[d\]"),
        ("exp(x)", [1, 2, 3], "not a function"),
        ("__import__('os').system('true')", [1, 2, 3], "not a function"),
        ("shape", [1, 2, 3], "another parameter"),
        ({"B": "x"}, [1, 2, 3], 'no component "B"'),
    ],
)
def test_bad_covariates_are_named(terms, column, named):
    with pytest.raises(jm.DataError, match=named):
        jm.fit(jm.Model("A", jm.Weibull, terms), {"time": [1, 2, 4], "x": column, "z": [1, 2, 3]})


@settings(max_examples=300)
@given(st.text("ab +,:*()[]\"'\n", max_size=25) | st.text(max_size=20))
def test_any_text_is_terms_that_spell_themselves_or_is_refused(text):
    try:
        names = list(jm.Model("A", jm.Weibull, text).params)[2:]
    except jm.DataError:
        return
    assert list(jm.Model("A", jm.Weibull, [name[2:] for name in names]).params)[2:] == names
