"""Mixed populations: their law, their order, and the maxima that are not estimates."""

import jax
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxmask as jm
from jaxmask.cli._distributions import law
from jaxmask.lifetimes import StartingCurve
from jaxmask.solver import Coordinates, in_order
from jaxmask.solver._starts import _BLENDS

TWO = jm.Model("A", jm.Mixed(jm.Weibull, jm.Weibull))
THREE = jm.Model("A", jm.Mixed(jm.Weibull, jm.Weibull, jm.Weibull))
SIZE = 80  # of every table, so that one program fits them all


def evenly(size, shape, scale):
    """A sample with no noise."""
    return stats.weibull_min.ppf((np.arange(size) + 0.5) / size, shape, scale=scale)


def loglik(ages, shape1, scale1, shape2, scale2, share):
    first, second = stats.weibull_min(shape1, scale=scale1), stats.weibull_min(shape2, scale=scale2)
    return np.log(share * first.pdf(ages) + (1 - share) * second.pdf(ages)).sum()


def test_the_log_hazards_hold_in_both_tails():
    populations = [(0.5, 3.0, 0.25), (4.0, 50.0, 0.125), (30.0, 90.0, 0.625)]
    life = jm.Mixed(*(jm.Weibull(*own[:2]) for own in populations), shares=[own[2] for own in populations])
    ages = np.array([1e-60, 0.1, 20, 85, 95, 1e3, 1e30, 1e250])
    with mp.workdps(80):
        working = lambda t: sum(p * mp.exp(-((t / s) ** k)) for k, s, p in populations)  # noqa: E731
        density = lambda t: sum(p * k / t * (t / s) ** k * mp.exp(-((t / s) ** k)) for k, s, p in populations)  # noqa: E731
        want = [(mp.log(-mp.log(working(t))), mp.log(density(t) / working(t))) for t in map(mp.mpf, ages)]
    got = jax.jit(jm.Mixed._log_hazards)(life, ages, np.log(ages))
    np.testing.assert_allclose(np.transpose(got), np.array(want, float), rtol=1e-12)
    assert jm.Model("A", life).params["A.share2_of_rest"] == pytest.approx(0.125 / 0.75)


quantiles = jax.jit(jm.Mixed._age_at)


@given(st.floats(0.3, 40), st.floats(0.3, 40), st.floats(-12, 12), st.floats(0.001, 0.999))
def test_quantiles_cross_the_gap_between_populations(shape1, shape2, log_ratio, share):
    first, second = (shape1, 7.0), (shape2, 7 * np.exp(log_ratio))
    life = jm.Mixed(jm.Weibull(*first), jm.Weibull(*second), shares=[share, 1 - share])
    shares = np.append(1e-9, np.linspace(0.005, 0.995, 100))
    ages = np.asarray(quantiles(life, np.log(-np.log1p(-shares))))
    one, other = (stats.weibull_min.cdf(ages, shape, scale=scale) for shape, scale in (first, second))
    np.testing.assert_allclose(share * one + (1 - share) * other, shares, rtol=1e-9)


@given(st.lists(st.floats(0.2, 5), min_size=6, max_size=6), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_putting_populations_in_order_keeps_their_law(values, first, second):
    def populations(values):
        shares = values[6], (1 - values[6]) * values[7], (1 - values[6]) * (1 - values[7])
        return [(share, stats.weibull_min(values[2 * i], scale=values[2 * i + 1])) for i, share in enumerate(shares)]

    coordinates, before = Coordinates(THREE, {}, ()), np.array([[*values, first, second]])
    after = populations(coordinates.values(in_order(coordinates, coordinates.from_values(before)))[0])
    assert (np.diff([own.median() for _, own in after]) > -1e-12).all()
    failed = lambda populations: sum(share * own.cdf([0.3, 1, 3]) for share, own in populations)  # noqa: E731
    np.testing.assert_allclose(failed(after), failed(populations(before[0])), rtol=1e-10)


@pytest.mark.parametrize(
    ("fixed", "tied", "is_exchanged"),
    [
        ({"A.shape1": 2}, [], False),
        ({"A.share1": 0.3}, [], False),
        ({"A.share1": 0.5}, [], True),
        ({"A.shape1": 2, "A.shape2": 2}, [], True),
        ({}, [["A.shape1", "A.shape2"]], True),
        ({}, [["A.shape1", "B.shape1"]], False),
        ({}, [[f"A.{name}", f"B.{name}"] for name in ("shape1", "scale1", "shape2", "scale2", "share1")], True),
    ],
)
def test_labels_that_a_constraint_gives_a_meaning_stay(fixed, tied, is_exchanged):
    coordinates = Coordinates(jm.Model("series(A, B)", TWO.lifetimes["A"]), fixed, tied)
    x = coordinates.from_values(np.array([[2, 90, 3, 10, 0.3, 2, 80, 4, 10, 0.3]]))
    assert coordinates.values(in_order(coordinates, x))[0, 1] == pytest.approx(10 if is_exchanged else 90)


def test_the_starts_try_a_family_in_every_place():
    blends, one = np.array(_BLENDS), np.ones(len(_BLENDS))
    life = jm.Mixed(jm.Weibull, jm.Lognormal, jm.Weibull)
    shape1, scale1, mu, _, shape3, scale3, *_ = life._start(StartingCurve(one, 0 * one, 2 * one, one, blends, {}))
    earlier = (scale1 * np.log(2) ** (1 / shape1) < np.exp(mu), scale3 * np.log(2) ** (1 / shape3) < np.exp(mu))
    assert set(np.sum(earlier, 0)) == {0, 1, 2}


@pytest.mark.slow
def test_a_fit_is_scipys_maximum_in_order_from_any_start(tmp_path):
    ages = np.append(evenly(24, 1.2, 10), evenly(SIZE - 24, 4, 100))
    options = {"xatol": 1e-7, "fatol": 1e-11, "maxfev": 5000}
    want = optimize.minimize(lambda x: -loglik(ages, *x), [1.2, 10, 4, 100, 0.3], method="Nelder-Mead", options=options)
    backwards = jm.Model("A", jm.Mixed(jm.Weibull(4, 100), jm.Weibull(1.2, 10), shares=[0.7, 0.3]))
    for model in (TWO, backwards):
        fit = jm.fit(model, {"time": ages})
        np.testing.assert_allclose(list(fit.params.values()), want.x, rtol=1e-5)
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").params == fit.params

    # Every start that leads to the other labels must end as the same fit.
    for others in (1 / ages, ages**3):
        params = jm.fit(TWO, {"time": others}).params
        assert params["A.scale1"] < params["A.scale2"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ages", "fixed"),
    [
        (evenly(SIZE, 2, 50), {}),
        (evenly(SIZE, 2, 50), {"A.share1": 0.3}),
        (evenly(SIZE, 2, 50), {"A.shape1": 2, "A.scale1": 1, "A.shape2": 2, "A.scale2": 50}),
        (np.append(evenly(SIZE - 2, 2, 50), [200, 200.0001]), {}),
        (np.append(evenly(SIZE - 1, 2, 50), 300), {}),
        (np.append(evenly(SIZE - 10, 2, 50), [40] * 10), {}),
    ],
    ids=["one population", "coinciding", "no share", "a close pair", "an outlier", "tied ages"],
)
def test_a_population_that_is_not_there_has_no_estimate(ages, fixed):
    with pytest.warns(jm.FitWarning, match="not_identified: The data do not tell the populations of A apart"):
        fit = jm.fit(TWO, {"time": ages}, fixed=fixed)
    assert np.isnan(list(fit.std_errors.values())).all()


@pytest.mark.slow
def test_a_spike_is_no_estimate_even_as_the_highest_maximum():
    ages = np.concatenate([evenly(30, 2, 10), evenly(SIZE - 33, 3, 50), [30, 30 + 1e-9, 30 + 2e-9]])
    spike = jm.Model("A", jm.Mixed(jm.Weibull(3e10, 30 + 1.5e-9), jm.Weibull(1.3, 32), shares=[3 / 80, 77 / 80]))
    fit = jm.fit(spike, {"time": ages})
    assert jm.log_likelihood(spike, {"time": ages}) > fit.loglik
    assert fit.status == "converged" and fit.params["A.shape1"] == pytest.approx(2, rel=0.2)

    with pytest.warns(jm.FitWarning, match="(no_maximum|not_identified).*narrows onto.*rounded"):
        jm.fit(TWO, {"time": np.append(evenly(40, 5, 100), [10] * 40)})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jm.Mixed(jm.Weibull), "from 2 to 5 families"),
        (lambda: jm.Model("A", jm.Mixed), "needs families inside"),
        (lambda: jm.Model("A", "mixed(weibull)"), "two or more plain families"),
        (lambda: jm.Mixed(jm.Weibull, jm.Weibull3), "cannot hold Weibull3"),
        (lambda: jm.Model("A", "mixed(weibull, piecewise(1, 2))"), r"cannot hold PiecewiseExponential\(1, 2\)"),
        (lambda: jm.Mixed(jm.Gamma, *[jm.Weibull] * 3), "only if all have one family"),
        (lambda: jm.Mixed(jm.Weibull, jm.Weibull, 0.3), "one family after another"),
        (lambda: jm.Mixed(jm.Weibull, jm.Weibull, shares=0.3), "a list of 2 numbers"),
        (lambda: jm.Mixed(jm.Weibull, jm.Weibull, shares=[0.3, 0.8]), "add up to 1"),
        (lambda: law("Mixed(Exponential(rate=1), Exponential(rate=2))"), "each with a share"),
    ],
)
def test_bad_populations_are_refused(make, message):
    with pytest.raises(jm.DataError, match=message):
        make()


def test_the_command_line_gives_each_population_its_share():
    life = law("Mixed(Exponential(rate=2, share=0.25), Weibull(shape=4, scale=90, share=0.75))")
    assert jm.Model("A", life).params == {"A.rate1": 2, "A.shape2": 4, "A.scale2": 90, "A.share1": 0.25}


@pytest.mark.slow
def test_survivors_that_are_weighted_up_do_not_hide_a_population():
    ages = np.r_[evenly(50, 2, 10), evenly(100, 5, 70)]
    table = {"time": [*ages, 100], "status": ["exact"] * 150 + ["right"]}
    model, weights = jm.Model("A", jm.Mixed(jm.Weibull, jm.Exponential)), [1] * 150 + [10_000]
    counted = jm.fit(model, table | {"count": weights})
    weighted = jm.fit(model, jm.read(table | {"w": weights}, columns={"weight": "w"}))
    assert weighted.status == counted.status == "converged"
    assert weighted.params == pytest.approx(counted.params, rel=1e-5)
