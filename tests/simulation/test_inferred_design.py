"""Tables resampled under an inferred or a stated design, against tables drawn under the true one."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxmask as jm
from jaxmask.likelihood import bound
from jaxmask.model import with_params
from jaxmask.simulation import infer_design, resample
from jaxmask.table import life_data

ONE = jm.Model("A", jm.Weibull(1.2, 100))
TRIO = jm.Model("k_of_n(2, A, B, C)", {"A": jm.Weibull(1, 100), "B": jm.Weibull(2, 90), "C": jm.Weibull(3, 80)})
UNEVEN = np.array([0, 6, 12, 24, 48, 168, 250.0])
SIZE = 4000


def lives(rng, size=SIZE):
    return 100 * rng.weibull(1.2, size)


def observed(life, lower, upper, end=np.inf, entry=0.0):
    upper, has_failed = np.minimum(upper, end), life <= end
    status = np.select([~has_failed, lower == upper, lower == 0], ["right", "exact", "left"], "interval")
    time = np.select([~has_failed, lower == 0], [end, upper], lower)
    columns = {"time": time, "upper": np.where(status == "interval", upper, np.nan), "status": status, "entry": entry}
    return pd.DataFrame(columns)[np.minimum(life, end) > entry]


def around(ages, life):
    cell = np.searchsorted(ages, life)
    return ages[cell - 1], np.append(ages, np.inf)[cell]


def uneven(rng):
    return observed(life := lives(rng), *around(UNEVEN, life), 250)


def withdrawn_at_readouts(rng):
    return observed(life := lives(rng), *around(UNEVEN, life), rng.choice([24, 168, 250], SIZE))


def withdrawn_between_readouts(rng):
    return observed(life := lives(rng), *around(UNEVEN, life), np.minimum(rng.exponential(200, SIZE), 250))


def entering_late(rng):
    life, entry = lives(rng), rng.uniform(0, 60, SIZE)
    lower, upper = around(UNEVEN, life)
    return observed(life, np.maximum(lower, entry), upper, 250, entry)


def two_schedules(rng):
    life, is_first = lives(rng), rng.random(SIZE) < 0.4
    return observed(life, *np.where(is_first, around(UNEVEN, life), around(np.array([0, 30, 100, 250.0]), life)), 250)


def detection_limits(rng, limits=(20, 50, 90)):
    life, limit = lives(rng), rng.choice(limits, SIZE)
    return observed(life, np.where(life < limit, 0, life), np.maximum(life, limit), 200)


def one_detection_limit(rng):
    return detection_limits(rng, [80])


def inspected_and_then_watched(rng):
    return observed(life := lives(rng), *np.where(life < 48, around(UNEVEN, life), life), 250)


def watched_and_then_inspected(rng):
    return observed(life := lives(rng), *np.where(life > 24, around(UNEVEN, life), life), 250)


def some_watched_and_some_inspected(rng):
    return observed(life := lives(rng), *np.where(rng.random(SIZE) < 0.5, around(UNEVEN, life), life), 250)


def one_period_with_own_phases(rng):
    life, phase = lives(rng), rng.uniform(0, 30, SIZE)
    upper = phase + np.ceil((life - phase) / 30) * 30
    return observed(life, np.maximum(upper - 30, 0), upper, rng.exponential(300, SIZE))


def single_inspections(rng):
    return observed(lives(rng), np.zeros(SIZE), np.inf, rng.uniform(10, 200, SIZE))


def again(model, data, copies=1, observation=None, under=None):
    design = infer_design(model, life_data(jm.read(data)), observation)
    assert not design.caveat
    table, copy = resample(design, under or model, copies, np.random.default_rng(1))
    return table.to_frame().assign(copy=copy)


def assert_alike(got, want):
    """In the share of each status, and within each status in the ages and the widths."""
    for status in set(got["status"]) | set(want["status"]):
        pair = [frame[frame["status"] == status] for frame in (got, want)]
        counts = [[len(own), len(frame) - len(own)] for own, frame in zip(pair, (got, want), strict=True)]
        assert stats.fisher_exact(counts).pvalue > 1e-4, status
        ages = [[own["time"], own["upper"] - own["time"]] if status == "interval" else [own["time"]] for own in pair]
        for one, other in zip(*ages, strict=True):
            assert stats.ks_2samp(one.round(6), other.round(6)).pvalue > 1e-4, status


@pytest.mark.parametrize(
    "table",
    [
        uneven,
        withdrawn_at_readouts,
        withdrawn_between_readouts,
        entering_late,
        two_schedules,
        one_detection_limit,
        detection_limits,
        inspected_and_then_watched,
        watched_and_then_inspected,
        some_watched_and_some_inspected,
        one_period_with_own_phases,
        single_inspections,
    ],
)
def test_a_resample_is_like_another_sample_under_the_true_design(table):
    rng = np.random.default_rng(0)
    assert_alike(again(ONE, table(rng)), table(rng))


def test_a_design_serves_other_values_and_a_count_of_0_names_a_readout():
    counts = [0, 0, 0, 30, 50, 15, 5]
    data = {"time": UNEVEN, "upper": [*UNEVEN[1:], None], "status": ["interval"] * 6 + ["right"], "count": counts}
    got = again(ONE, data, 50, under=jm.Model("A", jm.Weibull(0.5, 40)))
    life = 40 * np.random.default_rng(0).weibull(0.5, SIZE)
    assert_alike(got, observed(life, *around(UNEVEN, life), 250))


def test_the_levels_of_a_test_share_its_readouts_and_keep_their_own_ends():
    model = jm.Model("A", jm.Weibull(1.2, 100), covariates={"x": 1.0})
    rng, x = np.random.default_rng(0), np.repeat([-1.0, 0, 9], 40)
    life = lives(rng, 120) * np.exp(x)
    data = observed(life, *around(UNEVEN, life), np.where(x < 0, 48, 250)).assign(x=x)
    got = again(model, data, 30, under=jm.Model("A", jm.Weibull(1.2, 100), covariates={"x": 0.0}))
    assert set(got["time"]) | set(got["upper"].dropna()) == set(UNEVEN[1:])
    assert got.query("status == 'right'").groupby("x")["time"].unique().map(list).tolist() == [[48], [250], [250]]


@pytest.mark.parametrize("withdrawn", [[0, 0, 0, 0, 15], [6, 0, 2, 0, 7]])
def test_a_test_that_is_stopped_or_thinned_at_failures_is_so_again(withdrawn):
    """With exponential lives the time on test is then a gamma variable, whatever the plan."""
    data = {"time": [1, 2, 3, 5, 8] * 2, "status": ["exact"] * 5 + ["right"] * 5, "count": [1] * 5 + withdrawn}
    got = again(jm.Model("A", jm.Weibull(1, 100)), data, 1000)
    assert (got.query("status == 'exact'").groupby("copy").size() == 5).all()
    assert stats.kstest(got.groupby("copy")["time"].sum(), stats.gamma(5, scale=100).cdf).pvalue > 1e-3
    left = got.query("status == 'right' and copy == 0").groupby("time").size()
    assert left.tolist() == [count for count in withdrawn if count]


def test_units_that_never_fail_are_watched_as_long_as_the_others():
    got = again(jm.Model("A", jm.Defective(jm.Weibull(1, 100), 0.5)), {"time": [20, 60], "count": 2000})
    assert got["time"].max() == 60
    assert (got["status"] == "exact").mean() == pytest.approx(0.5 * -np.expm1(-0.6), abs=0.025)


@pytest.mark.parametrize(
    "observation",
    [
        jm.Observation(inspect_every=30, stop_after=2500),
        jm.Observation(entry=jm.Weibull(2, 60), censoring=jm.Weibull(2, 150)),
        jm.Mixture([(0.3, jm.Observation(stop_time=150)), (0.7, jm.Observation(inspect_at=jm.Weibull(2, 90)))]),
    ],
)
def test_a_stated_observation_is_that_of_simulate(observation):
    data, other = (jm.simulate(ONE, SIZE, observation=observation, seed=seed).to_frame() for seed in (0, 1))
    got = again(ONE, data, observation=observation)
    assert_alike(got, other)
    assert stats.ks_2samp(got["entry"], other.get("entry", np.zeros(SIZE))).pvalue > 1e-3


@pytest.mark.slow
def test_a_design_that_cannot_be_inferred_is_said_so_until_it_is_stated():
    rng = np.random.default_rng(0)
    life = lives(rng, 20)
    fit = jm.fit(jm.Model("A", jm.Exponential), observed(life, life * rng.random(20), life + 50 * rng.random(20)))
    with pytest.warns(jm.FitWarning, match="cannot be inferred.*observation="):
        fit.replicates(jm.Bootstrap(30, parametric=True))
    fine, same, coarse = (jm.Bootstrap(30, observation=jm.Observation(inspect_every=every)) for every in (5, 5, 50))
    assert fine.parametric and fine == same != coarse
    assert not fit.replicates(fine).equals(fit.replicates(coarse))
    with pytest.warns(jm.FitWarning, match="does not match.*after the stated end at 90.*no inspection"):
        fit.goodness_of_fit(30, observation=jm.Observation(stop_time=90))
    with pytest.raises(jm.DataError, match="observation cannot be"):
        jm.Bootstrap(observation=90)


def test_intervals_that_follow_no_plan_raise_a_doubt():
    rng = np.random.default_rng(0)
    life = lives(rng, 50)
    table = jm.read(observed(life, life * rng.random(50), life + 50 * rng.random(50)))
    assert "cannot be inferred" in infer_design(ONE, life_data(table)).caveat
    assert not infer_design(ONE, life_data(table), jm.Observation(inspect_every=30)).caveat


def first_failures_dated(rng, share):
    """Of two out of three. Half of the causes are unknown."""
    own = np.array([100 * rng.weibull(1, SIZE), 90 * rng.weibull(2, SIZE), 80 * rng.weibull(3, SIZE)])
    (first, second, _), ages = np.array(list("ABC"))[own.argsort(0)], np.sort(own, 0)
    is_dated = rng.random(SIZE) < share
    dated = np.where(is_dated, [f"{name}@{age}" for name, age in zip(first, ages[0], strict=True)], "")
    causes = np.where(rng.random(SIZE) < 0.5, second, "")
    return pd.DataFrame({"time": ages[1], "status": "exact", "causes": causes, "known_failed": dated})


@pytest.mark.parametrize("share", [1, 0.4])
def test_known_ages_are_kept_for_whichever_component_fails_first(share):
    def shares(frame):
        dated = frame["known_failed"].fillna("").str.extract(r"(\w)@")[0].fillna("")
        is_shown = frame.reindex(columns=["resolved", "known_working"]).notna().any(axis=1)
        is_masked = (frame["causes"].fillna("").str.len() != 1) & ~is_shown
        return pd.crosstab(dated, is_masked, normalize=True)

    data = first_failures_dated(np.random.default_rng(0), share)
    assert (shares(again(TRIO, data)) - shares(data)).abs().max(axis=None, skipna=False) < 0.03


def test_a_monitor_on_one_component_stays_on_that_one():
    a, b = 100 * np.random.default_rng(0).weibull(2, (2, 300))
    data = {"time": np.maximum(a, b), "known_failed": [f"B@{age}" for age in b]}
    got = again(jm.Model("parallel(A, B)", jm.Weibull(2, 100)), data)
    assert got["known_failed"].str.fullmatch(r"B@[\d.]+").all()


@pytest.mark.parametrize("masking", [None, "estimate"])
def test_reported_cuts_are_cuts_again(masking):
    data = jm.simulate(TRIO, SIZE, masking=jm.CutMasking(0.6))
    model = bound(TRIO, life_data(data), masking)
    got = again(with_params(model, {name: TRIO.params.get(name, 0.6 / 0.4) for name in model.params}), data)
    assert got.loc[got["causes"].str.len() == 1, "known_failed"].isna().all()
    masked = got[got["causes"].str.len() > 1]
    assert len(masked) / SIZE == pytest.approx(0.6, abs=0.03)
    assert (masked["causes"] == masked["known_failed"]).all()


def test_an_observation_takes_jax_scalars_and_tracers():
    def numbers(age, share, failures):
        one = jm.Observation(stop_time=age, inspect_every=age / 2, stop_after=failures)
        return jax.tree.leaves(jm.Mixture([(share, one), (1 - share, jm.Observation(entry=age, inspect_at=2 * age))]))

    given = jnp.array(8.0), jnp.array(0.25), jnp.array(3)
    for found in (numbers(*given), jax.jit(numbers)(*given)):
        jax.tree.map(np.testing.assert_array_equal, found, numbers(8.0, 0.25, 3))
    assert jax.grad(lambda age: jm.Observation(stop_time=3 * age).stop_time)(1.0) == 3
    assert jm.Observation(entry=jnp.array(0.0)).entry is None
    for bad in ({"stop_time": jnp.array(-1.0)}, {"stop_time": jnp.ones(2)}, {"stop_after": jnp.array(2.5)}):
        with pytest.raises(jm.DataError, match=next(iter(bad))):
            jm.Observation(**bad)
    with pytest.raises(jm.DataError, match="stop_time"):
        jax.jit(lambda ages: jm.Observation(stop_time=ages))(jnp.ones(2))
    with pytest.raises(jm.DataError, match="sum to"):
        jm.Mixture([(jnp.array(0.5), jm.Observation())])
