"""Cumulative incidence with no assumed shape."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxmask as jm
from jaxmask.diagnostics import _sharing, cumulative_incidence
from jaxmask.diagnostics._aalen_johansen import aalen_johansen, product_limit
from jaxmask.diagnostics._cause_mix import likeliest_mix
from jaxmask.table import life_data

ROOT = Path(__file__).parents[2]
PUMPS = ROOT / "examples/data/pumps.csv"
TWO_OF_THREE = "k_of_n(2, A, B, C)"


def table_of(rows):
    """From rows of time, causes and count. The causes "-" mark a survivor."""
    frame = pd.DataFrame(rows, columns=["time", "causes", "count"])
    return frame.assign(
        status=np.where(frame["causes"] == "-", "right", "exact"), causes=frame["causes"].replace("-", "")
    )


def quietly(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jm.FitWarning)
        return cumulative_incidence(*arguments, **keywords)


def as_text(flags):
    texts = ["|".join(name for j, name in enumerate("ABC") if code >> j & 1) for code in range(8)]
    return np.array(texts, object)[flags @ [1, 2, 4]]


def rows_of(causes):
    return st.lists(st.tuples(st.integers(1, 9), st.sampled_from(causes), st.integers(1, 30)), min_size=1, max_size=15)


def by_transition_matrices(frame, age):
    """The chances of working, A and B, with their covariance carried forward one multinomial step at a time."""
    state, covariance = np.array([1.0, 0, 0]), np.zeros((3, 3))
    time, entry, count, causes = (frame[name].to_numpy() for name in ("time", "entry", "count", "causes"))
    for now in np.unique(time[time <= age]):
        watched = count[(entry < now) & (time >= now)].sum()
        a, b = (count[(time == now) & (causes == name)].sum() / watched for name in "AB")
        step = np.array([[1 - a - b, a, b], [0, 1, 0], [0, 0, 1]])
        noise = (np.diag(step[0]) - np.outer(step[0], step[0])) / watched
        state, covariance = state @ step, step.T @ covariance @ step + state[0] ** 2 * noise
    return state, covariance


@settings(max_examples=25)
@given(rows_of(["A", "B", "-"]), st.integers(1, 9), st.floats(0, 0.9))
def test_known_causes_give_aalen_johansen_and_its_variance(rows, age, lateness):
    frame = table_of([(9, "-", 1), (9, "A", 1), (9, "B", 1), *rows])
    frame["entry"] = np.floor(frame["time"] * lateness) * (frame.index % 2)
    state, covariance = by_transition_matrices(frame, age)
    np.testing.assert_allclose(cumulative_incidence(frame, age)["estimate"], state[1:], atol=1e-12)

    steps, own = product_limit(life_data(jm.read(frame))), frame[frame["causes"] == "A"]
    failures = np.bincount(steps.at(own["time"].to_numpy()), own["count"], len(steps.age))
    curve = aalen_johansen(steps, failures, steps.at(np.array([age])))
    assert curve.variance[0] == pytest.approx(covariance[1, 1], abs=1e-12)


def test_a_large_censored_sample_has_the_normal_interval_of_that_variance():
    frame = table_of([(1, "A", 2e6), (2, "-", 4e6), (2, "B", 1e6), (3, "A", 2e6), (3, "B", 1e6), (4, "-", 1e6)])
    frame["entry"] = [0, 0, 0, 0, 1, 0]
    state, covariance = by_transition_matrices(frame, 3)
    found, reach = cumulative_incidence(frame, 3), 1.959964 * np.sqrt(np.diag(covariance)[1:])
    np.testing.assert_allclose(found["upper"] - state[1:], reach, rtol=2e-3)
    np.testing.assert_allclose(state[1:] - found["lower"], reach, rtol=2e-3)


@pytest.mark.parametrize(("side", "alternative"), [("both", "two-sided"), ("lower", "greater"), ("upper", "less")])
def test_plain_proportions_get_the_bounds_of_clopper_and_pearson(side, alternative):
    frame = table_of([(1, "A", 1), (2, "A", 3), (3, "B", 2), (4, "A", 4)])
    found = cumulative_incidence(frame, [0.5, 2, 3, 7], 0.9, side=side)
    expected = [stats.binomtest(k, 10, alternative=alternative).proportion_ci(0.9) for k in (0, 0, 4, 0, 4, 2, 8, 2)]
    np.testing.assert_allclose(found[["lower", "upper"]], expected, atol=1e-9)


def test_the_last_survivor_does_not_make_its_cause_certain():
    found = cumulative_incidence(table_of([(1, "B", 10), (2, "-", 989), (3, "A", 1)]), 3).loc[3, "A"]
    assert found["estimate"] == pytest.approx(0.99) and found["lower"] < 0.05


@settings(max_examples=20)
@given(rows_of(["A", "B", "C", "A|B", "B|C", "A|C", "", "-"]))
def test_masked_estimates_rise_and_add_up_and_counts_are_repeated_rows(rows):
    frame, ages = table_of([(9, "-", 1), *rows]).assign(entry=0), np.arange(1, 10)
    found = quietly(frame, ages, structure="series(A, B, C)")
    estimate = found["estimate"].unstack()
    as_one = frame.assign(causes=np.where(frame["status"] == "exact", "A", ""))
    failed = pd.Series([by_transition_matrices(as_one, age)[0][1] for age in ages], estimate.index)
    assert not (np.abs(estimate.sum(axis=1, skipna=False) - failed) > 1e-9).any()
    assert not (estimate.diff() < -1e-12).any(axis=None)
    assert found.eval("0 <= lower < upper <= 1").all() and not found.eval("estimate < lower | estimate > upper").any()
    repeated = frame.loc[frame.index.repeat(frame["count"])[::-1]].drop(columns="count")
    np.testing.assert_allclose(quietly(repeated, [7, 3], structure="series(A, B, C)"), found.loc[[7, 3]], atol=1e-5)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 31), st.floats(0, 14)), min_size=1, max_size=12))
def test_no_cause_would_raise_the_likelihood_of_the_mix(reports):
    sets = np.array([[code >> j & 1 for j in range(5)] for code, _ in reports], bool)
    counts = np.exp([[log for _, log in reports]])
    mix = likeliest_mix(sets, counts)[0]
    assert mix.min() >= 0 and mix.sum() == pytest.approx(1)
    assert np.max(counts / (sets @ mix) @ sets) < counts.sum() * (1 + 1e-6)


def test_the_interval_is_that_of_the_known_failures_if_the_others_say_nothing():
    frame = table_of([(1, "A", 3e5), (1, "B", 7e5), (1, "A|B", 9e6)])
    found = cumulative_incidence(frame).loc[1, "A"]
    reach = 1.959964 * np.sqrt(0.3 * 0.7 / 1e6)
    np.testing.assert_allclose(found - 0.3, [0, -reach, reach], rtol=5e-3, atol=1e-9)


def test_few_known_failures_of_one_cause_do_not_rule_out_the_other():
    with pytest.warns(jm.FitWarning, match='no failure is known to be of "B"'):
        found = cumulative_incidence(table_of([(1, "A", 3), (1, "A|B", 300)])).loc[1]
    exact = stats.binomtest(0, 3).proportion_ci().high
    assert found.loc["B", "upper"] == pytest.approx(exact, abs=0.1)
    assert found.loc["A", "lower"] == pytest.approx(1 - exact, abs=0.1)


def large_sample(fatal, size=20_000):
    """Early failures are of A, and late ones of C."""
    rng = np.random.default_rng(0)
    lives = [2, 1.6, 1] * rng.weibull([0.7, 1.5, 5], (size, 3))
    life = np.sort(lives, 1)[:, [fatal - 1]]
    return rng, lives, life, lives == life


def assert_recovers(found, life, is_cause):
    """Against the causes that were hidden."""
    truth = np.concatenate([np.mean(is_cause & (life <= age), 0) for age in found.index.unique("time")])
    np.testing.assert_allclose(found["estimate"], truth, atol=0.015)
    assert (found["upper"] - found["lower"]).max() < 0.04


def test_a_mix_and_a_masking_that_both_change_with_age():
    rng, _, life, is_cause = large_sample(1)
    others = rng.random(is_cause.shape) < np.minimum(0.2 + 0.6 * life, 0.7)
    end = rng.uniform(0, 4, life.shape)
    table = {"time": np.minimum(life, end)[:, 0], "status": np.where(life < end, "exact", "right")[:, 0]}
    found = cumulative_incidence(table | {"causes": as_text((is_cause | others) & (life < end))}, [0.2, 0.6, 1])
    assert_recovers(found, life, is_cause)


def test_overlapping_cuts_count_as_their_union():
    rng, lives, life, is_cause = large_sample(2)
    is_masked = rng.random(life.shape) < 0.6
    down = (lives <= life) & is_masked
    table = {"time": life[:, 0], "causes": as_text(is_cause | down), "known_failed": as_text(down)}
    assert_recovers(cumulative_incidence(table, [0.6, 1, 1.4], structure=TWO_OF_THREE), life, is_cause)
    with pytest.raises(jm.DataError, match=r"row \d+.* depends on the structure"):
        cumulative_incidence(table)


def test_states_outside_a_series_are_not_used_in_some_failures_only():
    rng, lives, life, is_cause = large_sample(2)
    table = {"time": life[:, 0], "causes": as_text(is_cause | (rng.random(lives.shape) < 0.6))}
    with pytest.warns(jm.FitWarning, match="are not used for that"):
        found = cumulative_incidence(table | {"known_working": as_text(lives > life)}, [1], structure=TWO_OF_THREE)
    assert_recovers(found, life, is_cause)


def test_resolved_causes_and_states_that_settle_the_cause_count_as_known():
    table = {"time": [2, 3, 4, 5], "causes": ["A|B"] * 4}
    expected = cumulative_incidence(table | {"causes": ["A", "B", "A", "A|B"]})
    pd.testing.assert_frame_equal(cumulative_incidence(table | {"resolved": ["A", "B", "A", ""]}), expected)
    states = {"known_failed": ["A", "", "A", ""], "known_working": ["", "A", "", ""]}
    pd.testing.assert_frame_equal(cumulative_incidence(table | states, structure="series(A, B)"), expected)
    timed = table | {"known_failed": ["B@1", "A@1", "A@4", "B@5"]}
    assert cumulative_incidence(timed, 4, structure="parallel(A, B)")["estimate"].tolist() == pytest.approx([0.5, 0.25])


def test_each_structure_has_its_own_mix_and_its_own_blank():
    frame = table_of([(1, "A", 30), (1, "B", 10), (1, "", 40), (1, "A", 2), (1, "C", 8), (1, "", 110)])
    frame["system"] = ["series(A, B)"] * 3 + ["parallel(A, C)"] * 3
    found = cumulative_incidence(frame)
    np.testing.assert_allclose(found["estimate"], np.array([60 + 24, 20, 96]) / 200)
    frame.loc[:1, "system"] = ""
    pd.testing.assert_frame_equal(cumulative_incidence(frame, structure="series(A, B)"), found)
    with pytest.raises(jm.DataError, match=r"row 1.*system is blank"):
        cumulative_incidence(frame)


@pytest.mark.parametrize("sets", [["B|C"] * 4, ["B|C", "D|E", "B|D", "C|E"]])
def test_causes_that_are_never_separated_get_only_bounds(sets):
    with pytest.warns(jm.FitWarning, match='do not separate "B".* "C"'):
        found = cumulative_incidence(table_of([(1, "A", 600), *((1, own, 100) for own in sets)])).loc[1]
    assert found["estimate"].iloc[0] == pytest.approx(0.6) and found["estimate"].iloc[1:].isna().all()
    most = stats.binomtest(100 * sum("B" in own for own in sets), 1000).proportion_ci().high
    assert found.loc["B", ["lower", "upper"]].tolist() == pytest.approx([0, most])


def test_a_mix_is_not_carried_on_to_ages_at_which_nothing_was_diagnosed():
    frame = table_of([(1, "A", 400), (1, "B", 100), (2, "A|B", 500)])
    with pytest.warns(jm.FitWarning, match="do not separate"):
        found = cumulative_incidence(frame).xs("B", level="cause")
    assert found.loc[1, "estimate"] == pytest.approx(0.1) and np.isnan(found.loc[2, "estimate"])
    assert found.loc[2, "lower"] < 0.1 and found.loc[2, "upper"] > 0.6


def test_bounds_do_not_borrow_from_later_failures():
    early = [(age, "A|B" if age % 4 else "A", 1) for age in range(1, 41)]
    late = [(age, "A|B" if age % 4 else "B", 1) for age in range(41, 101)]
    assert cumulative_incidence(table_of(early + late), 40).loc[(40, "B"), "lower"] == 0


def test_batches_change_nothing(monkeypatch):
    table = jm.read(PUMPS)
    whole = cumulative_incidence(table)
    assert len(whole.index.unique("time")) <= 100
    monkeypatch.setattr(_sharing, "_WORKING_SET", 200)
    np.testing.assert_allclose(cumulative_incidence(table), whole, atol=1e-6)


def test_ages_at_which_nothing_was_watched():
    with pytest.warns(jm.FitWarning, match="under observation at the age 9,"):
        found = cumulative_incidence(table_of([(1, "A", 1), (2, "-", 1)]), [0, 2, 9])
    assert found.loc[0].eq(0).all(axis=None) and found.loc[2].notna().all(axis=None)
    assert found.loc[9].isna().all(axis=None)
    with pytest.warns(jm.FitWarning, match="others entered only later"):
        found = cumulative_incidence({"time": [1, 2, 5], "entry": [0, 0, 3], "causes": ["A"] * 3})
    np.testing.assert_array_equal(found["estimate"], [0.5, np.nan, np.nan])
    with pytest.warns(jm.FitWarning, match="among systems that reach that age"):
        cumulative_incidence({"time": [5, 6], "entry": [3, 4], "causes": ["A", "B"]})


def test_no_failures_give_the_bound_of_a_success_run():
    found = cumulative_incidence(table_of([(5, "-", 20)]), level=0.9, side="upper", structure="series(A, B)")
    np.testing.assert_allclose(found.loc[5], [[0, 0, 1 - 0.1 ** (1 / 20)]] * 2)


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({"status": ["exact", "left"]}, {}, r"row 2.*the status is left"),
        ({"status": ["exact", "interval"], "upper": [None, 3]}, {}, r"row 2.*the status is interval"),
        ({"status": ["exact", "found_down"]}, {}, r"row 2.*the status is found_down"),
        ({"causes": ["", ""]}, {}, "names no cause"),
        ({}, {"structure": "series(B, C)"}, r'row 1.*cause "A" is not in'),
        ({}, {"t": -1}, "time cannot be -1"),
        ({}, {"level": 95}, "not between 0 and 1"),
    ],
)
def test_refusals(columns, keywords, message):
    with pytest.raises(jm.DataError, match=message):
        cumulative_incidence({"time": [1, 2], "status": "exact", "causes": ["A", ""]} | columns, **keywords)


def test_the_command_gives_the_answer_of_python(run):
    code, out, _ = run("incidence", PUMPS, "--time", 365, "--time", 730, "--level", 0.9, "--side", "upper", "--json")
    expected = cumulative_incidence(PUMPS, [365, 730], 0.9, side="upper")
    assert code == 0 and json.loads(out) == expected.reset_index().to_dict("records")
    code, _, err = run("incidence", PUMPS, "--system", "series(seal, bearing)")
    assert code == 2 and '"motor" is not in' in err


def test_the_manual_shows_what_the_command_prints(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/incidence.md").read_text(encoding="utf-8")
    [(words, printed)] = re.findall(r"\$ jaxmask (.*?)\n(.*?)```", page, re.DOTALL)
    assert run(*words.split())[:2] == (0, printed)


def test_weights_and_wrong_diagnoses_are_refused():
    rows = {"time": [1.0, 2], "causes": ["A", "B"]}
    with pytest.raises(jm.DataError, match="cannot allow for the weights"):
        jm.cumulative_incidence(jm.read(rows | {"w": [0.5, 2]}, columns={"weight": "w"}))
    with pytest.raises(jm.DataError, match=r"row 1.*the true cause is not among the causes"):
        jm.cumulative_incidence(rows | {"resolved": ["B", "B"]})
