import jax
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxmask as jm

LIVES = {"A": ("Weibull", 1.5, 2.0), "B": ("Weibull", 0.8, 3.0), "C": ("Weibull", 2.5, 1.5)}
VOTING = ("k_of_n", 2, "A", "B", "C")
ONE = jm.Model("A", jm.Weibull)
RETURNS = {"time": [7.2, 17.2, 3.1, 9.0, 12.5, 5.5, 8.8, 14.0], "rtrunc": [14, 26, 30, 21, 18, 25, 11, 29]}


def truncated_rows(rng):
    """Of every status, with and without late entry and a limit, on two structures."""
    rows = []
    for status in ("exact", "left", "interval", "right", "found_down") * 3:
        structure = VOTING if len(rows) % 2 else ("series", "A", ("parallel", "B", "C"))
        row = oracle.random_row(rng, structure, status) | {"structure": structure, "weight": rng.uniform(0.2, 3)}
        has_limit = status != "right" and rng.random() < 0.8
        rows.append(row | {"limit": row.get("upper", row["time"]) * rng.uniform(1, 2) if has_limit else np.inf})
    return rows


def by_oracle(row):
    seen = {"structure": row["structure"], "status": "left", "time": row["limit"], "entry": row.get("entry", 0.0)}
    chance = oracle.row_likelihood(VOTING, LIVES, seen) if row["limit"] < np.inf else 1.0
    return row["count"] * row["weight"] * np.log(oracle.row_likelihood(VOTING, LIVES, row) / chance)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_tables_and_packed_rows_agree_with_the_oracle(seed):
    rows, model = truncated_rows(np.random.default_rng(seed)), oracle.as_model(VOTING, LIVES)
    columns = {"right_truncation": [row["limit"] for row in rows], "w": [row["weight"] for row in rows]}
    table, wanted = jm.read(oracle.as_table(rows) | columns, columns={"weight": "w"}), list(map(by_oracle, rows))
    assert np.asarray(jm.log_likelihood(model, table, per_row=True)) == pytest.approx(wanted, rel=1e-7, abs=1e-9)
    if seed == 0:  # packed rows are compiled for each table
        found = jm.log_likelihood(model, jm.pack(model, table), per_row=True)
        assert np.asarray(found) == pytest.approx(wanted, rel=1e-7, abs=1e-9)


def test_a_fit_is_the_maximum_of_the_conditional_likelihood(tmp_path):
    def loglik(values):
        law = stats.weibull_min(values[0], scale=values[1])
        return np.sum(law.logpdf(RETURNS["time"]) - law.logcdf(RETURNS["rtrunc"]))

    (values, top), fit = oracle.maximise(loglik, [2, 10]), jm.fit(ONE, RETURNS)
    assert list(fit.params.values()) == pytest.approx(values, rel=1e-5) and fit.loglik == pytest.approx(top)
    assert "rests on the family alone" in " ".join(str(fit).split())
    fit.save(tmp_path / "fit.json")
    assert str(jm.load(tmp_path / "fit.json")) == str(fit)

    for refused in (fit.goodness_of_fit, lambda: fit.intervals(method="calibrated"), lambda: jm.plot_fit(fit)):
        with pytest.raises(jm.DataError, match="cannot allow for the right truncation"):
            refused()
    with pytest.raises(jm.DataError, match="EM cannot allow for the right truncation"):
        jm.fit(jm.Model("A", jm.Exponential), RETURNS, method="em")
    with pytest.raises(jm.DataError, match="different data"):
        jm.likelihood_ratio_test(jm.fit(ONE, {"time": RETURNS["time"]}, fixed={"A.shape": 2}), fit)


def test_failures_that_crowd_towards_the_limit_give_no_scale():
    with pytest.warns(jm.FitWarning, match="must thin out before the limits"):
        fit = jm.fit(ONE, {"time": [2.0, 6, 8, 9, 9.5, 9.8, 9.9], "right_truncation": 10})
    assert fit.status == "no_maximum"


@pytest.mark.slow
def test_a_large_masked_sample_recovers_the_truth_on_a_voting_system():
    rng, size = np.random.default_rng(0), 30_000
    lives = np.array([2.0, 3.0, 1.5]) * rng.weibull([1.5, 0.8, 2.5], (size, 3))
    time, limit, order = np.sort(lives)[:, 1], rng.uniform(1, 4, size), lives.argsort(1)
    is_named = (np.arange(3) == order[:, [1]]) | (rng.random(lives.shape) < 0.3)
    causes = ["|".join(np.array([*"ABC"])[flags]) for flags in is_named]
    frame = pd.DataFrame({"time": time, "causes": causes, "tr": limit})[time <= limit]
    fit = jm.fit(jm.Model(oracle.spell(VOTING), jm.Weibull), frame)
    for name, value in oracle.as_model(VOTING, LIVES).params.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_errors[name] < 0.35 * value


def test_the_limit_can_be_differentiated():
    model, law = jm.Model("A", jm.Weibull(2.0, 12.0)), stats.weibull_min(2, scale=12)
    packed, limits = jm.pack(model, RETURNS), np.array(RETURNS["rtrunc"], float)
    slopes = jax.grad(lambda own: jm.log_likelihood(model, packed.replace(right_truncation=own)))(limits)
    assert np.asarray(slopes) == pytest.approx(-law.pdf(limits) / law.cdf(limits))
    with pytest.raises(jm.DataError, match="row 2, right_truncation is before the failure"):
        packed.replace(right_truncation=np.full(8, 15.0))


@pytest.mark.slow
def test_two_clear_populations_are_told_apart_below_a_limit():
    truth = jm.Model("A", jm.Mixed(jm.Weibull(1.2, 10), jm.Weibull(4, 100), shares=[0.3, 0.7]))
    frame = jm.simulate(truth, 300).to_frame().assign(right_truncation=120)
    fit = jm.fit(jm.Model("A", jm.Mixed(jm.Weibull, jm.Weibull)), frame[frame["time"] < 120])
    assert all(abs(fit.params[name] - value) < 3 * fit.std_errors[name] for name, value in truth.params.items())


@pytest.mark.slow
def test_a_simulated_table_of_returns_recovers_the_truth():
    truth = jm.Model("parallel(A, B)", {"A": jm.Weibull(1.5, 100), "B": jm.Weibull(3, 120)})
    returns = jm.Observation(right_truncation=jm.Weibull(3, 200), entry=20)
    design = {"observation": jm.Mixture([(0.9, returns), (0.1, jm.Observation())]), "masking": jm.RandomMasking(0.3)}
    table = jm.simulate(truth, 8000, seed=jax.random.key(0), **design)
    fit = jm.fit(jm.Model(truth.structure, jm.Weibull), table)
    assert table.to_frame()["right_truncation"].notna().mean() == pytest.approx(0.9, abs=0.02)
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.15 * value
    drawn = jm.draw(jax.random.key(0), truth, 8000, **design)
    assert jm.log_likelihood(fit.model, drawn) == pytest.approx(fit.loglik, rel=1e-10)
    with pytest.raises(jm.DataError, match="right_truncation cannot go with stop_time"):
        jm.Observation(right_truncation=5, stop_time=9)
