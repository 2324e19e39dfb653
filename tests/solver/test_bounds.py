import json
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import masked_series
from scipy import optimize, stats

import jaxmask as jm

ONE, PAIR = jm.Model("A", jm.Weibull), jm.Model("series(A, B)", jm.Weibull)
TIMES = 100 * np.random.default_rng(0).weibull(1.5, 40)
DATA = {"time": TIMES}
SAMPLE = Path(__file__).parents[1] / "formats" / "fit-4-bounds.json"
PACKS = Path(__file__).parents[3] / "shared/field-data/circuit_packs.csv"


def loglik(shape, scale, times=TIMES):
    return stats.weibull_min.logpdf(times, shape, scale=scale).sum()


def highest(function, low, high):
    inside = optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-9})
    return max(-inside.fun, function(low), function(high))


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=jm.FitWarning):
        return jm.fit(*arguments, **options)


@settings(max_examples=15)
@given(st.floats(0.3, 3), st.floats(1.05, 3), st.floats(30, 200), st.floats(1.05, 3))
def test_any_box_gives_the_maximum_within_it(shape, taller, scale, wider):
    box = {"A.shape": (shape, shape * taller), "A.scale": (scale, scale * wider)}
    fit = quietly(ONE, DATA, bounds=box)
    best_scale = lambda k: np.clip(np.mean(TIMES**k) ** (1 / k), *box["A.scale"])  # noqa: E731
    assert fit.loglik == pytest.approx(highest(lambda k: loglik(k, best_scale(k)), *box["A.shape"]), abs=1e-6)
    on_bound = [fit.params[name] in pair for name, pair in box.items()]
    assert fit.status == ("boundary" if any(on_bound) else "converged")
    assert np.isnan(list(fit.std_errors.values())).tolist() == on_bound


@pytest.fixture(scope="module")
def pressed():
    with pytest.warns(jm.FitWarning, match="boundary: .*bound that you gave, at A.shape = 2"):
        return jm.fit(ONE, DATA, bounds={"A.shape": (2, None)})


def test_on_a_bound_the_rest_is_as_if_it_were_fixed(pressed):
    scale = np.mean(TIMES**2) ** 0.5
    assert pressed.params == {"A.shape": 2, "A.scale": pytest.approx(scale, 1e-9)}
    assert pressed.std_errors["A.scale"] == pytest.approx(scale / 2 / np.sqrt(40), 1e-6)


def test_profiles_keep_to_the_bounds(pressed):
    found = pressed.intervals(method="profile")
    assert (found.loc["A.shape", "lower"], found[["lower_open", "upper_open"]].any(axis=None)) == (2, False)
    upper = found.loc["A.shape", "upper"]
    heights = [loglik(upper, np.mean(TIMES**upper) ** (1 / upper))]
    heights += [highest(lambda k, c=c: loglik(k, c), 2, 9) for c in found.loc["A.scale", ["lower", "upper"]]]
    for life in pressed.quantile(0.1, method="profile").iloc[0][["lower", "upper"]]:
        heights.append(highest(lambda k, life=life: loglik(k, life / (-np.log(0.9)) ** (1 / k)), 2, 9))
    np.testing.assert_allclose(pressed.loglik - np.array(heights), 1.92073, atol=2e-3)


def test_batches_bootstraps_and_wald_intervals_keep_to_the_bounds():
    free = jm.fit(ONE, DATA)
    low = 0.97 * free.params["A.shape"]
    fit = jm.fit(ONE, DATA, bounds={"A.shape": (low, None)})
    assert (fit.status, fit.intervals().loc["A.shape", "lower"]) == ("converged", low)
    within, plain = (own.replicates(jm.Bootstrap(40)) for own in (fit, free))
    np.testing.assert_allclose(within["A.shape"], np.maximum(plain["A.shape"], low), 1e-6)
    assert (within["status"] == "boundary").tolist() == (plain["A.shape"] < low).tolist()
    with pytest.raises(jm.DataError, match="cannot keep to bounds"):
        fit.intervals(method="calibrated")


def test_a_test_allows_for_the_bound():
    exponential = jm.fit(ONE, DATA, fixed={"A.shape": 1})
    two_sided = jm.likelihood_ratio_test(exponential, jm.fit(ONE, DATA))
    one_sided = jm.likelihood_ratio_test(exponential, jm.fit(ONE, DATA, bounds={"A.shape": (1, None)}))
    assert one_sided.p_value == pytest.approx(two_sided.p_value / 2)
    with pytest.raises(jm.DataError, match="not nested"):
        jm.likelihood_ratio_test(exponential, jm.fit(ONE, DATA, bounds={"A.shape": (1.1, None)}))


def test_bounds_tell_apart_what_the_data_cannot():
    table = masked_series(np.random.default_rng(0), [0.6, 5], [200, 80], 300, stop=90)[0] | {"causes": ""}
    with pytest.warns(jm.FitWarning, match="label swap"):
        free = jm.fit(PAIR, table, bounds={"A.shape": (0.01, 50)})
    for early, wear in ("AB", "BA"):
        fit = jm.fit(PAIR, table, bounds={f"{early}.shape": (None, 1), f"{wear}.shape": (1, None)})
        assert (fit.status, fit.loglik) == ("converged", pytest.approx(free.loglik, abs=1e-7))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"bounds": {"A.shap": (1, 2)}}, "no parameter"),
        ({"bounds": {"A.shape": 1}}, "lower and an upper"),
        ({"bounds": {"A.shape": (np.nan, 2)}}, "lower and an upper"),
        ({"bounds": {"A.shape": (2, 1)}}, "lower bound first"),
        ({"bounds": {"A.shape": (None, -1)}}, "above 0"),
        ({"bounds": [(1, 2)]}, "Give a dict"),
        ({"bounds": {"A.shape": (1, 2)}, "fixed": {"A.shape": 3}}, "outside its bounds"),
        ({"bounds": {"A.shape": (1, 2), "B.shape": (3, 4)}, "tied": [["A.shape", "B.shape"]]}, "is tied"),
        ({"bounds": {"A.shape": (1, 2)}, "method": "reduced_bias"}, "cannot keep to bounds"),
    ],
)
def test_bad_bounds_are_refused(options, named):
    with pytest.raises(jm.DataError, match=named):
        jm.fit(PAIR, DATA, **options)


def test_a_shape_with_covariates_takes_no_bound():
    model = jm.Model("A", jm.Weibull, shape_covariates="lot")
    with pytest.raises(jm.DataError, match="would hold only at the reference"):
        jm.fit(model, {"time": [1, 2, 3, 5], "lot": list("abab")}, bounds={"A.shape": (1, None)})


def test_saved_bounds_are_format_4(pressed, tmp_path):
    pressed.save(tmp_path / "fit.json")
    for path in (tmp_path / "fit.json", SAMPLE):
        assert json.loads(path.read_text())["version"] == 4
        loaded = jm.load(path)
        assert (loaded.status, loaded.params) == ("boundary", pytest.approx(pressed.params))
        assert loaded.intervals(method="profile").loc["A.shape", "lower"] == 2


def test_the_command_line(run):
    table = pd.DataFrame(DATA).to_csv(index=False)
    code, out, _ = run("--bound", "unit.shape=2:", "--maxima", table=table)
    assert code == 3
    assert "2 <= unit.shape" in out
    assert "log-likelihood" in out
    assert "--bound A.shape=1:4" in run("--bound", "unit.shape=2", table=table)[2]


def test_maxima_are_distinct_and_each_is_a_maximum():
    """With few known causes, the two components can take each other's roles."""
    table = pd.DataFrame(masked_series(np.random.default_rng(0), [0.6, 5], [200, 80], 300, stop=90)[0])
    failed = np.flatnonzero(table["status"] == "exact")
    table["causes"] = ""
    table.loc[failed[:3], "causes"] = "A"
    fit = jm.fit(PAIR, table)
    assert fit.maxima[0] is fit
    assert len(fit.maxima) >= 2
    assert (np.diff([own.loglik for own in fit.maxima]) < -1e-3).all()
    t, is_failed = table["time"].to_numpy(), table["status"] == "exact"

    def plain(x):
        k, c, m, d = np.exp(x)
        rate = k / c * (t / c) ** (k - 1) + m / d * (t / d) ** (m - 1) * (table["causes"] == "")
        return np.log(rate[is_failed]).sum() - ((t / c) ** k + (t / d) ** m).sum()

    for own in fit.maxima:
        again = optimize.minimize(lambda x: -plain(x), np.log(list(own.params.values())))
        assert -again.fun == pytest.approx(own.loglik, abs=1e-6)
    assert "local maximum" in repr(fit.maxima[1])


@pytest.mark.slow
@pytest.mark.skipif(not PACKS.exists(), reason="the field data are not part of the repository")
def test_the_physical_maximum_of_the_circuit_packs():
    model = jm.Model("series(early, wear)", {"early": jm.Defective(jm.Weibull), "wear": jm.Weibull})
    physical = jm.fit(model, PACKS, bounds={"wear.shape": (1, None)})
    heights = [own.loglik for own in jm.fit(physical.model, PACKS).maxima]
    np.testing.assert_allclose(heights[:2], [-1234.613, -1235.985], atol=2e-3)


@pytest.mark.slow
def test_solve_with_covariates_that_differ_from_set_to_set():
    rng = np.random.default_rng(0)
    volts = rng.normal(5, np.repeat([1, 3], 40))
    table = pd.DataFrame(
        {
            "time": np.exp(0.4 * volts) * rng.weibull(2, 80),
            "volts": volts,
            "lot": np.arange(80) // 40,
            "status": "exact",
        }
    )
    model = jm.Model("A", jm.Weibull, "volts")
    found = jax.vmap(lambda own: jm.solve(model, own, bounds={"A.volts": (None, 0.2)}))(jm.pack(model, table, by="lot"))
    assert [list(jm.Status)[i] for i in found.status] == ["boundary"] * 2
    assert found.params["A.volts"].tolist() == [0.2, 0.2]
    for lot, own in table.groupby("lot"):
        shape, _, scale = stats.weibull_min.fit(own["time"] / np.exp(0.2 * own["volts"]), floc=0)
        np.testing.assert_allclose(
            [found.params[f"A.{name}"][lot] for name in ("shape", "scale")], [shape, scale], 1e-4
        )


@pytest.mark.slow
@pytest.mark.longest
def test_a_study_keeps_to_bounds_and_its_checkpoint_knows_them(tmp_path):
    truth, options = jm.Model("A", jm.Weibull(1.1, 100)), {"replications": 60, "progress": False}
    free = jm.study(truth, 20, **options, checkpoint=tmp_path).estimates()
    within = jm.study(truth, 20, **options, bounds={"A.shape": (1, None)}, interval="profile").estimates()
    np.testing.assert_allclose(within["A.shape"], np.maximum(free["A.shape"], 1), 1e-6)
    with pytest.raises(jm.DataError):
        jm.study(truth, 20, **options, bounds={"A.shape": (1, None)}, checkpoint=tmp_path)
    with pytest.raises(jm.DataError, match="cannot keep to bounds"):
        jm.study(truth, 20, **options, bounds={"A.shape": (1, None)}, estimator="reduced_bias")


@pytest.mark.slow
@pytest.mark.longest
def test_a_posterior_is_cut_off_at_the_bounds():
    priors = {"A.shape": jm.RangePrior(1, 3)}
    posterior = jm.sample(ONE, DATA, fixed={"A.scale": 100}, bounds={"A.shape": (1.6, None)}, priors=priors)
    shapes = np.linspace(1.6, 4, 4000)
    prior = stats.lognorm.logpdf(shapes, np.log(3) / 2 / 1.644854, scale=np.sqrt(3))
    weights = np.exp([loglik(k, 100) - loglik(1.6, 100) for k in shapes] + prior)
    draws = np.ravel(posterior.draws["A.shape"])
    assert draws.min() >= 1.6
    assert draws.mean() == pytest.approx(np.average(shapes, weights=weights), abs=4 * draws.std() / np.sqrt(400))


@pytest.mark.slow
@pytest.mark.longest
def test_every_listed_maximum_of_a_mixture_has_no_slope():
    rng = np.random.default_rng(0)
    t = np.r_[20 * rng.weibull(3, 100), 200 * rng.weibull(1.5, 100)]
    fit = jm.fit(jm.Model("A", jm.Mixed(jm.Weibull, jm.Weibull)), {"time": t}, bounds={"A.scale1": (100, None)})

    def plain(p):
        first, second = (stats.weibull_min.pdf(t, shape, scale=scale) for shape, scale in (p[:2], p[2:4]))
        return np.log(p[4] * first + (1 - p[4]) * second).sum()

    assert fit.params["A.scale1"] > fit.params["A.scale2"]  # the bound overrules the usual order
    for own in fit.maxima:
        np.testing.assert_allclose(optimize.approx_fprime(list(own.params.values()), plain, 1e-6), 0, atol=1e-2)
