"""Wald and profile intervals, against closed forms and SciPy."""

import math

import jax.numpy as jnp
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import jaxmask as jm
from jaxmask.estimation import estimates_of
from jaxmask.model import lifetimes_of

DROP = stats.chi2.ppf(0.95, 1) / 2
ENDS = ["lower", "upper"]
RATES = jm.Model("series(A, B, C)", jm.Exponential)


def exponential_fit(causes, **options):
    """Each system is watched for 10 units."""
    status = ["exact" if cause else "right" for cause in causes]
    return jm.fit(RATES, {"time": [10.0] * len(causes), "status": status, "causes": causes}, **options)


def poisson_ends(failures, exposure, drop=DROP):
    fall = lambda mean: mean - failures - failures * math.log(mean / failures) - drop  # noqa: E731
    return np.array([optimize.brentq(fall, *ends) for ends in ((1e-9, failures), (failures, 1e4))]) / exposure


@pytest.mark.filterwarnings("ignore:With so few failures")
@settings(max_examples=10)
@given(st.lists(st.integers(1, 15), min_size=3, max_size=3), st.sampled_from([0.8, 0.95, 0.999]))
def test_profiles_of_rates_are_those_of_poisson_counts(counts, level):
    fit, drop = exponential_fit(list(np.repeat(list("ABC"), counts))), stats.chi2.ppf(level, 1) / 2
    want = [poisson_ends(count, 10 * sum(counts), drop) for count in counts]
    np.testing.assert_allclose(fit.intervals(level, "profile")[ENDS], want, rtol=2e-5)
    total = poisson_ends(sum(counts), 10 * sum(counts), drop)
    np.testing.assert_allclose(fit.reliability(3, None, level, "profile")[ENDS], [np.exp(-3 * total[::-1])], rtol=2e-5)


def test_each_built_in_quantity_has_the_closed_form_of_an_exponential():
    fit, rate = exponential_fit(["A"] * 5 + ["B"] * 3 + ["C", ""]), 0.05
    for method, ends in (
        ("profile", poisson_ends(5, 100)),
        ("wald", rate * np.exp(np.array([-1, 1]) * 1.959964 / 5**0.5)),
    ):
        rates = np.array([rate, *ends])
        cases = [
            (fit.hazard(7, "A", method=method), rates),
            (fit.mean_life("A", method=method), 1 / rates[[0, 2, 1]]),
            (fit.quantile(0.1, "A", method=method), -math.log(0.9) / rates[[0, 2, 1]]),
            (fit.reliability(30, "A", method=method, given=26), np.exp(-4 * rates[[0, 2, 1]])),
        ]
        for got, want in cases:
            np.testing.assert_allclose(got[["estimate", *ENDS]], [want], rtol=2e-5)


def test_a_one_sided_bound_is_an_end_of_the_wider_tail(guo):
    for method in ("wald", "profile"):
        both = guo.reliability(200, level=0.9, method=method).iloc[0]
        lower, upper = (guo.reliability(200, method=method, side=side).iloc[0] for side in ENDS)
        np.testing.assert_allclose([*lower[ENDS], *upper[ENDS]], [both["lower"], 1, 0, both["upper"]], rtol=1e-6)
        shapes = guo.intervals(method=method, side="lower")
        np.testing.assert_allclose(shapes["lower"], guo.intervals(0.9, method)["lower"], rtol=1e-6)
        assert (shapes["upper"] == np.inf).all()


def test_a_profile_of_a_masked_system_is_that_of_a_constrained_search(guo):
    frame = estimates_of(guo).table.to_frame()
    flags = np.array([[name in cell for name in "123"] for cell in frame["causes"]])
    loglik = lambda x: oracle.series_weibull_loglik(frame["time"], flags, np.exp(x[::2]), np.exp(x[1::2]))  # noqa: E731
    cumulative = lambda x, t: np.sum((t / np.exp(x[1::2])) ** np.exp(x[::2]))  # noqa: E731
    mean = lambda x: integrate.quad(lambda t: math.exp(-cumulative(x, t)), 0, np.inf)[0]  # noqa: E731
    inside = {"type": "ineq", "fun": lambda x: loglik(x) - guo.loglik + DROP}
    start = np.log(list(guo.params.values()))
    for got, function in (
        (guo.mean_life(method="profile"), mean),
        (guo.intervals(method="profile"), lambda x: np.exp(x[0])),
    ):
        searches = [
            optimize.minimize(lambda x, s=s, f=function: s * math.log(f(x)), start, constraints=inside, tol=1e-10)
            for s in (1, -1)
        ]
        want = [function(start), *(function(search.x) for search in searches)]
        np.testing.assert_allclose(got[["estimate", *ENDS]].iloc[0], want, rtol=1e-4)


def test_a_profile_finds_an_arm_of_the_region_that_is_far_from_the_maximum():
    model = jm.Model("series(1, 2, 3)", jm.Weibull)
    truth = jm.Model(
        model.structure, {name: jm.Weibull(shape, 100) for name, shape in zip("123", (1, 1.5, 2.5), strict=True)}
    )
    data = jm.simulate(truth, 30, masking=jm.RandomMasking(0.4), observation=jm.Observation(stop_time=100), seed=4)
    fit = jm.fit(model, data)
    upper = fit.intervals(method="profile").loc["1.shape", "upper"]
    held = jm.fit(model, data, fixed={"1.shape": upper})
    assert fit.loglik - held.loglik == pytest.approx(DROP, abs=5e-3)


def test_a_rate_on_the_boundary_gets_an_upper_bound():
    with pytest.warns(jm.FitWarning, match="profile"):
        fit = exponential_fit(["A"] * 5 + ["C"] * 5)
    row = fit.intervals(method="profile").loc["B.rate"]
    assert (row["lower"], row["lower_open"], row["upper"]) == (0, False, pytest.approx(math.log(40) / 100, rel=1e-5))
    assert fit.intervals(method="profile", side="upper").loc["B.rate", "upper"] == pytest.approx(
        math.log(20) / 100, rel=1e-5
    )
    own = fit.reliability(10, "B", method="profile").iloc[0]
    np.testing.assert_allclose(own[["estimate", *ENDS]].astype(float), [1, 40**-0.1, 1], rtol=1e-5)
    with pytest.warns(jm.FitWarning) as caught:
        assert fit.reliability(10, "B")[ENDS].isna().all(axis=None)
    assert "as certain" in str(caught[-1].message) and caught[-1].filename == __file__


def test_what_a_ridge_leaves_determined_is_answered_and_the_rest_is_not():
    with pytest.warns(jm.FitWarning, match="not_identified"):
        fit = exponential_fit(["A|B"] * 6 + ["C"] * 4)
    want = 1 / np.array([0.1, *poisson_ends(10, 100)[::-1]])
    np.testing.assert_allclose(fit.mean_life(method="profile")[["estimate", *ENDS]], [want], rtol=1e-4)
    with pytest.warns(jm.FitWarning, match="no estimate"):
        own = fit.mean_life("A", method="profile").iloc[0]
    assert math.isnan(own["estimate"]) and own["upper_open"] and own["upper"] == np.inf
    assert own["lower"] == pytest.approx(1 / poisson_ends(6, 100)[1], rel=1e-4)
    with pytest.warns(jm.FitWarning, match="Use the profile"):
        assert fit.mean_life()[ENDS].isna().all(axis=None)


def test_an_end_that_the_profile_never_reaches_is_open():
    """Two inspections cannot rule out a shape of 0, at which the share failed is the same at both."""
    data = {"time": [10, 10, 20, 20], "status": ["left", "right"] * 2, "count": [4, 6, 6, 4]}
    row = jm.fit(jm.Model("A", jm.Weibull), data).intervals(method="profile").loc["A.shape"]
    assert (row["lower"], row["lower_open"], row["upper_open"]) == (0, True, False) and 1 < row["upper"] < 10


def test_an_unbounded_likelihood_has_no_profile():
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(jm.Model("A", jm.Weibull), {"time": [5, 5, 5]})
    assert fit.intervals(method="profile")[ENDS].isna().all(axis=None)


def test_a_function_of_the_user(guo):
    ratio = lambda model: model.params["1.shape"] / model.params["2.shape"]  # noqa: E731
    slopes = np.array([1, -1]) / [guo.params["1.shape"], guo.params["2.shape"]]
    error = math.sqrt(slopes @ guo.covariance.loc[["1.shape", "2.shape"], ["1.shape", "2.shape"]] @ slopes)
    value, reach = float(ratio(guo.model)), 1.959964 * error * np.array([[-1, 1]])
    np.testing.assert_allclose(guo.predict(ratio)[ENDS], value * (1 + reach), rtol=1e-6)
    np.testing.assert_allclose(guo.predict(ratio, limits=(0, math.inf))[ENDS], value * np.exp(reach), rtol=1e-6)
    curve = lambda model: model.reliability(jnp.array([100.0, 900]), "2")  # noqa: E731
    want = guo.reliability([100, 900], "2", method="profile")[ENDS]
    for limits in ((0, 1), (-math.inf, math.inf)):
        np.testing.assert_allclose(guo.predict(curve, method="profile", limits=limits)[ENDS], want, rtol=1e-4)


def test_a_function_is_read_anew_each_time(guo):
    factor = [1.0]
    scaled = lambda model: factor[0] * model.params["1.shape"]  # noqa: E731
    first, factor[0] = guo.predict(scaled)["estimate"][0], 3.0
    assert guo.predict(scaled)["estimate"][0] == pytest.approx(3 * first)


def test_a_redesign_with_a_spare_has_the_closed_form():
    fit = exponential_fit(["A"] * 5 + ["B"] * 3 + ["C"] * 2)
    design = fit.redesign("parallel(A, spare)", {"spare": "A"})
    rates = np.array([0.05, *poisson_ends(5, 100)[::-1]])
    np.testing.assert_allclose(design.mean_life(method="profile")[["estimate", *ENDS]], [1.5 / rates], rtol=2e-5)
    assert design.model.components == ("A", "spare")


@pytest.mark.slow
def test_mean_life_with_a_threshold_a_steep_curve_and_a_heavy_tail():
    lifetimes = {"A": jm.Weibull3(0.6, 50, 20), "B": jm.Weibull(40, 60), "C": jm.Loglogistic(1.02, 30)}
    model = jm.Model("k_of_n(2, A, B, C)", lifetimes)
    from jaxmask.kernels import log_mean_life  # a fit of this model would only add to the time

    mean = lambda part, model=model: math.exp(log_mean_life(model.structure, lifetimes_of(model), jnp.array(part)))  # noqa: E731
    laws = [stats.weibull_min(0.6, 20, 50), stats.weibull_min(40, scale=60), stats.fisk(1.02, scale=30)]

    def works(t):
        a, b, c = (law.sf(t) for law in laws)
        return a * b + a * c + b * c - 2 * a * b * c

    with np.errstate(over="ignore"):
        whole = sum(integrate.quad(works, *ends)[0] for ends in ((0, 20), (20, 50), (50, 70), (70, 1e3), (1e3, 1e5)))
    np.testing.assert_allclose(
        [mean(part) for part in (0, 1, 2, -1)], [*(law.mean() for law in laws), whole], rtol=1e-6
    )
    assert mean(2, jm.Model(model.structure, lifetimes | {"C": jm.Loglogistic(0.9, 30)})) == math.inf


def test_a_batch_has_the_intervals_of_its_single_fits(guo):
    frame = estimates_of(guo).table.to_frame()
    both = pd.concat([frame.assign(lot="a"), frame.assign(lot="b", time=3 * frame["time"])])
    fits = jm.fit_many(jm.Model("series(1, 2, 3)", jm.Weibull), both, by="lot")
    got, want = fits.intervals(method="profile")[ENDS], guo.intervals(method="profile")[ENDS].to_numpy()
    np.testing.assert_allclose(got, np.vstack([want, want * np.tile([[1], [3]], (3, 1))]), rtol=1e-4)
    np.testing.assert_allclose(fits["b"].quantile(0.1), 3 * guo.quantile(0.1), rtol=1e-6)


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda fit: fit.intervals(method="profil"), '"profile"'),
        (lambda fit: fit.intervals(side="left"), "side"),
        (lambda fit: fit.intervals(0.4, side="lower"), "above 0.5"),
        (lambda fit: fit.reliability([1, -2]), "-2"),
        (lambda fit: fit.reliability("soon"), "soon"),
        (lambda fit: fit.reliability(5, given=9), "before given"),
        (lambda fit: fit.hazard(0), "above 0"),
        (lambda fit: fit.quantile(10), "B10"),
        (lambda fit: fit.mean_life("4"), '"4"'),
        (lambda fit: fit.predict(lambda model: float(model.params["1.shape"])), "jax.numpy"),
        (lambda fit: fit.predict(lambda model: model.params["1.shape"], limits=(0, 1)), "outside its limits"),
        (lambda fit: fit.redesign("series(1, 9)"), '"9"'),
        (lambda fit: fit.redesign("series(1, 2)", {"x": "1"}), '"x"'),
    ],
)
def test_a_bad_question_is_refused(guo, ask, named):
    with pytest.raises(jm.DataError, match=named):
        ask(guo)
