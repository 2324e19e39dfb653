"""Progressive, hybrid and adaptive tests, against a test that is run one event at a time."""

import io

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.simulation._observation import own_ends
from jaxmask.simulation._stopping import ends_of_test

UNIT = jm.Model("A", jm.Exponential(1.0))
AGES = st.floats(0.05, 2)
STOPS = st.one_of(
    st.fixed_dictionaries({}, optional={"stop_time": AGES, "stop_after": st.integers(1, 14)}),
    st.fixed_dictionaries({"stop_after": st.integers(1, 14), "least_time": AGES}),
    st.fixed_dictionaries({"stop_time": AGES, "least_failures": st.integers(1, 14)}),
    st.just({"stop_after": 5, "least_failures": 3, "least_time": 0.4, "stop_time": 0.7}),
)
SCHEMES = st.lists(st.integers(0, 3), min_size=1, max_size=5)
WITHDRAWALS = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"withdraw": SCHEMES}, optional={"withdraw_until": AGES}),
    st.fixed_dictionaries({"withdraw_at": st.dictionaries(AGES, st.sampled_from([0, 1, 3, 0.25, 0.5]), min_size=1)}),
)


def event_by_event(settings, life, lots):
    """The age at which each system leaves the test, by failing or otherwise."""
    running, left, failures, owed = list(np.argsort(lots)), {}, 0, 0
    scheme, by_age = settings.get("withdraw", []), settings.get("withdraw_at", {})
    clock = [settings[name] for name in ("stop_time", "least_time") if name in settings]
    for age in sorted({*life, *by_age, *clock}):
        due = int(by_age[age] * (len(running) if by_age[age] < 1 else 1)) if age in by_age else 0
        for failed in [i for i in running if life[i] == age]:
            running.remove(failed)
            left[failed], failures = age, failures + 1
            owed += scheme[failures - 1] if failures <= len(scheme) else 0
            if age <= settings.get("withdraw_until", np.inf) or failures == len(scheme):
                due, owed = owed, 0
        has_enough = failures >= settings.get("stop_after", np.inf) and age >= settings.get("least_time", 0)
        is_late = age >= settings.get("stop_time", np.inf) and failures >= settings.get("least_failures", 0)
        due = len(running) if has_enough or is_late else due
        left, running = left | dict.fromkeys(running[:due], age), running[due:]
    return [left[i] for i in range(len(life))]


def leaving_ages(observation, life, lots, xp=np):
    end = xp.full(life.shape, min([np.inf, *(own for own in own_ends(observation).values() if own is not None)]), float)
    return xp.minimum(life, ends_of_test(observation, life, life, end, xp.ones(life.shape, bool), lambda: lots))


@given(STOPS, WITHDRAWALS, st.integers(0, 1000))
def test_any_scheme_is_run_as_on_a_bench(stop, withdrawals, seed):
    life, lots = np.random.default_rng(seed).exponential(size=(2, 3, 12))
    want = [event_by_event(stop | withdrawals, *own) for own in zip(life, lots, strict=True)]
    np.testing.assert_array_equal(leaving_ages(jm.Observation(**stop, **withdrawals), life, lots), want)


@pytest.mark.parametrize(
    "settings",
    [
        {"withdraw": [1, 2, 0, 3], "withdraw_until": 0.1, "stop_time": 0.2, "least_failures": 5},
        {"withdraw_at": {0.2: 2, 0.5: 0.5}, "stop_after": 4, "least_time": 0.9},
    ],
)
def test_jax_runs_it_alike(settings):
    life, lots = np.random.default_rng(0).exponential(size=(2, 12))
    found = jax.jit(lambda *own: leaving_ages(jm.Observation(**settings), *own, jnp))(life, lots)
    np.testing.assert_array_equal(found, event_by_event(settings, life, lots))


@pytest.mark.slow
def test_a_progressive_table_and_its_plan_have_the_information_of_their_failures():
    scheme = jm.Observation(withdraw=[3, 0, 2, 11])
    rows = jm.simulate(UNIT, 20, observation=scheme, seed=jax.random.key(3)).to_frame()
    assert rows[rows["status"] == "right"].groupby("time").size().tolist() == [3, 2, 11]
    np.testing.assert_allclose(jm.draw(jax.random.key(3), UNIT, 20, observation=scheme).columns["time"], rows["time"])
    plan = jm.plan(UNIT, 20, observation=scheme, samples=8000).iloc[0]
    assert plan["std_error"] == pytest.approx(0.5, abs=4 * plan["std_error_mcse"])


def test_uneven_inspections_end_with_the_last(run):
    words = "-n", 4000, "--dist", "Exponential(rate=1)", "--inspect-at", "0.1,0.3,1.5", "--withdraw-at", "0.3=0.5"
    rows = pd.read_csv(io.StringIO(run("simulate", *words)[1]))
    found = rows.fillna({"upper": 0}).value_counts(["status", "time", "upper"], normalize=True).to_dict()
    first, second, last = np.exp([-0.1, -0.3, -1.5])
    want = {("left", 0.1, 0): 1 - first, ("interval", 0.1, 0.3): first - second, ("right", 0.3, 0): second / 2}
    want |= {("interval", 0.3, 1.5): (second - last) / 2, ("right", 1.5, 0): last / 2}
    assert found == pytest.approx(want, abs=0.025)


def test_a_bootstrap_repeats_a_stated_scheme():
    scheme = jm.Observation(withdraw=[3, 0, 0, 2, 0, 9], withdraw_until=0.1)
    fit = jm.fit(jm.Model("A", jm.Exponential), jm.simulate(UNIT, 20, observation=scheme))
    inverse = fit.params["A.rate"] / fit.replicates(jm.Bootstrap(4000, observation=scheme))["A.rate"]
    assert [inverse.mean(), inverse.var()] == pytest.approx([1, 1 / 6], abs=0.025)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"withdraw": [5, 5]}, "withdraw needs 12 systems"),
        ({"withdraw": [1.5]}, "whole number for each failure"),
        ({"withdraw": 3}, "whole number for each failure"),
        ({"withdraw": [1], "inspect_every": 2}, "Use withdraw_at"),
        ({"withdraw_at": {1: 2}, "entry": 0.5}, "share no clock"),
        ({"withdraw_at": {1: 2.5}}, "a number or a share by age"),
        ({"withdraw_at": [1, 2]}, "a number or a share by age"),
        ({"inspect_at": [3, 2]}, "rising ages"),
        ({"least_time": 2}, "qualifies stop_after"),
        ({"least_failures": 5, "stop_after": 3, "stop_time": 1}, "beyond the stop_after of 3"),
    ],
)
def test_bad_schemes(settings, words):
    with pytest.raises(jm.DataError, match=words):
        jm.simulate(UNIT, 10, observation=jm.Observation(**settings))


def test_a_scheme_prints_as_it_is_written():
    text = "Observation(inspect_at=[1, 2.5], withdraw_at={1: 3, 2.5: 0.5})"
    assert repr(jm.Observation(inspect_at=[1, 2.5], withdraw_at={2.5: 0.5, 1: 3})) == text
