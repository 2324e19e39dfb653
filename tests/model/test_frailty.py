"""A shared gamma frailty, against closed forms and the oracle's likelihood averaged over the factor."""

import itertools
import math

import jax
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import jaxmask as jm
from jaxmask.likelihood import Prospects, Sightings, cause_shares, systems_with_telling_states
from jaxmask.table import life_data

TWO_OF_THREE = ("k_of_n", 2, "A", "B", "C")
LIVES = {"A": ("Weibull", 1.5, 2.0), "B": ("Weibull", 1.0, 1.5), "C": ("Weibull", 3.0, 2.2)}
PAIR = {"A": jm.Weibull(1.5, 100), "B": jm.Weibull(2.5, 130)}


def frail(structure, variance):
    return jm.Model(oracle.spell(structure), oracle.as_model(structure, LIVES).lifetimes, frailty=variance)


def averaged(structure, row):
    """Over a frailty of variance 1/2, by a trapezoidal rule in its log."""
    total = 0.0
    for z in np.exp(np.arange(-12, 3.2, 0.35)):
        lives = {name: (family, shape, scale * z ** (-1 / shape)) for name, (family, shape, scale) in LIVES.items()}
        total += 0.35 * 4 * z**2 * np.exp(-2 * z) * oracle.row_likelihood(structure, lives, row)
    return total


@pytest.mark.slow
@pytest.mark.parametrize(
    "structure", [pytest.param(TWO_OF_THREE, marks=pytest.mark.longest), ("series", "A", "B", "C")]
)
def test_every_status_agrees_with_the_oracle(structure):
    rng, model = np.random.default_rng(0), frail(structure, 0.5)
    makers, statuses = (
        (oracle.random_row, oracle.row_with_windows),
        ("exact", "right", "left", "interval", "found_down"),
    )
    rows = [make(rng, structure, status) for make in makers for status in statuses * 2]
    for row in (row for row in rows if structure[0] == "series" and row["status"] != "found_down"):
        row["failed"] = dict.fromkeys(row["failed"])
    reached = [averaged(structure, {"status": "right", "time": row["entry"]}) if "entry" in row else 1 for row in rows]
    from_new = [row | {"entry": 0.0} for row in rows]
    for own, row in zip(from_new, rows, strict=True):
        if "entry" in row and row["status"] == "left":
            own |= {"status": "interval", "time": row["entry"], "upper": row["time"]}
    want = [row["count"] * np.log(averaged(structure, row) / own) for row, own in zip(from_new, reached, strict=True)]
    table = jm.read(oracle.as_table(rows))
    for data in (table, jm.pack(model, table)):
        np.testing.assert_allclose(jm.log_likelihood(model, data, per_row=True), want, rtol=1e-6)


@settings(max_examples=200)
@given(st.floats(-12, 2.3), st.lists(st.floats(-2, 12), min_size=3, max_size=3))
def test_the_rule_holds_for_any_variance_and_far_into_the_tail(log_variance, log_rates):
    """By inclusion and exclusion, a chance is a sum of values of the factor's Laplace transform."""
    variance, rates = math.exp(log_variance), np.exp(log_rates)
    model = jm.Model("parallel(A, B, C)", dict(zip("ABC", map(jm.Exponential, rates), strict=True)), frailty=variance)
    groups = [own for size in (1, 2, 3) for own in itertools.combinations(rates, size)]
    logs, signs = (
        [-np.log1p(variance * sum(own)) / variance for own in groups],
        [(-1) ** (len(own) + 1) for own in groups],
    )
    found = jm.log_likelihood(model, WORKING)
    assert float(found) == pytest.approx(special.logsumexp(logs, b=signs), rel=1e-8, abs=1e-8)


WORKING = jm.read({"time": [1.0], "status": "right"})


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["series", "parallel"])
def test_predictions_are_the_mean_over_the_frailty(gate):
    model = jm.Model(f"{gate}(A, B)", PAIR, frailty=0.6)

    def works(t, names="AB"):
        return (1 + 0.6 * sum((t / float(PAIR[n].scale)) ** float(PAIR[n].shape) for n in names)) ** (-1 / 0.6)

    def whole(t):
        return works(t) if gate == "series" else works(t, "A") + works(t, "B") - works(t)

    assert model.reliability(120.0) == pytest.approx(whole(120), rel=1e-9)
    assert model.reliability(120.0, "A") == pytest.approx(works(120, "A"), rel=1e-12)
    assert works(float(model.quantile(0.9, "B")), "B") == pytest.approx(0.1, rel=1e-10)
    assert model.hazard(120.0) == pytest.approx(np.log(whole(119.999) / whole(120.001)) / 0.002, rel=1e-6)
    assert model.mean_life() == pytest.approx(integrate.quad(whole, 0, np.inf)[0], rel=1e-6)
    assert jm.Model(f"{gate}(A, B)", PAIR, frailty=3.0).mean_life() == np.inf


@pytest.mark.slow
@pytest.mark.longest
def test_a_large_masked_sample_recovers_the_truth_and_rejects_independence(tmp_path):
    truth = jm.Model("parallel(A, B)", PAIR, frailty=0.5)
    observation = jm.Observation(examine_every=40, stop_time=300)
    table = jm.simulate(truth, 2000, observation=observation, masking=jm.RandomMasking(0.3))
    fit = jm.fit(jm.Model(truth.structure, jm.Weibull, frailty="gamma"), table)
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.5 * value
    assert fit.independence_test().p_value < 1e-20
    fit.save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").params == fit.params
    with pytest.raises(jm.DataError, match="importance is defined for independent components"):
        fit.importance(100)


@pytest.mark.slow
def test_first_failures_alone_cannot_show_dependence():
    table = jm.simulate(jm.Model("series(A, B)", PAIR, frailty=0.5), 300, masking=jm.RandomMasking(0.3))
    model = jm.Model("series(A, B)", jm.Weibull, frailty="gamma")
    with pytest.warns(jm.FitWarning, match="cannot show whether components are dependent"):
        fit = jm.fit(model, table)
    assert fit.status == "not_identified"
    with pytest.raises(jm.DataError, match="cannot test a model with a frailty"):
        fit.independence_test()

    frame = table.to_frame()
    t, flags = frame[["time"]].to_numpy(), np.column_stack([frame["causes"].str.contains(name) for name in "AB"])

    def loglik(p):
        cumulative = (t / p[[1, 3]]) ** p[[0, 2]]
        hazard = (flags * p[[0, 2]] * cumulative / t).sum(1)
        return np.sum(np.log(hazard) - (1 / p[4] + 1) * np.log1p(p[4] * cumulative.sum(1)))

    want, highest = oracle.maximise(loglik, [1.5, 100, 2.5, 130, 0.5])
    np.testing.assert_allclose(list(fit.params.values()), want, rtol=1e-5)
    assert jm.fit(model, table, fixed={"frailty.variance": want[4]}).loglik == pytest.approx(highest, abs=1e-7)


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.parametrize("gate", ["series", "parallel"])
def test_standard_errors_agree_with_plain_differentiation(gate):
    table = jm.simulate(jm.Model(f"{gate}(A, B)", PAIR, frailty=0.5), 300, examined=1.0)
    with pytest.warns() if gate == "series" else np.errstate():
        fit = jm.fit(
            jm.Model(f"{gate}(A, B)", {"A": jm.Weibull3, "B": jm.Weibull}, frailty="gamma"),
            table,
            fixed={"A.location": 0},
        )
    values, tree = jax.tree.flatten(fit.model)
    hessian = jax.hessian(lambda p: jm.log_likelihood(tree.unflatten([*p[:2], 0 * p[0], *p[2:]]), table))(
        np.delete(values, 2)
    )
    errors = np.delete(list(fit.std_errors.values()), 2)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.longest
def test_what_is_known_of_a_system_shifts_its_risks_and_its_causes():
    """Against two million simulated systems. Those near a known age stand for it."""
    model, rng = frail(TWO_OF_THREE, 1.0), np.random.default_rng(0)
    levels = rng.exponential(size=(3, 2 * 10**6)) / rng.exponential(size=2 * 10**6)
    lives = np.array(
        [scale * own ** (1 / shape) for own, (_, shape, scale) in zip(levels, LIVES.values(), strict=True)]
    )
    life, a = np.median(lives, 0), lives[0]
    said = {"A@0.3": abs(a - 0.3) < 0.03, "A@0.8..1": (a > 0.8) & (a <= 1), "A": a <= 1}

    def table(status):
        return life_data(jm.read({"time": 1.0, "status": status, "known_failed": list(said)}))

    risks = Prospects(model, table("right"), 0.5).chances(model, np.arange(3)).sum(1)
    np.testing.assert_allclose(risks, [np.mean(life[own & (life > 1)] <= 1.5) for own in said.values()], atol=0.01)
    shares = cause_shares(model, table("found_down"), np.arange(3))
    np.testing.assert_allclose(
        shares, [(lives == life)[:, own & (life <= 1)].mean(1) for own in said.values()], atol=0.01
    )


@pytest.mark.slow
@pytest.mark.longest
def test_independent_components_end_on_the_boundary_half_the_time_and_the_test_keeps_its_level():
    table = jm.simulate(jm.Model("parallel(A, B)", PAIR), 200 * 150, examined=1.0).to_frame()
    table["sample"] = np.arange(len(table)) // 150
    plain, fits = (
        jm.fit_many(jm.Model("parallel(A, B)", jm.Weibull, frailty=own), table, by="sample") for own in (None, "gamma")
    )
    assert set(fits.status) == {"converged", "boundary"} and 0.35 < np.mean(fits.status == "boundary") < 0.7
    statistic = 2 * (np.asarray(fits.loglik) - np.asarray(plain.loglik))
    assert statistic.min() > -1e-6 and np.mean(statistic > 2.706) < 0.1


@pytest.mark.parametrize("frailty", ["lognormal", -1, True])
def test_another_frailty_is_refused(frailty):
    with pytest.raises(jm.DataError, match="frailty cannot be"):
        jm.Model("A", jm.Weibull, frailty=frailty)


@pytest.mark.parametrize(
    ("row", "is_hidden"),
    [
        ({"status": "found_down"}, True),
        ({"system": "series(B, A)"}, True),
        ({"known_failed": "A"}, True),
        ({"system": "parallel(A, B)", "count": 0}, True),
        ({"status": "found_down", "known_failed": "A"}, False),
        ({"system": "parallel(A, B)"}, False),
        ({"system": "A"}, False),
    ],
)
def test_which_rows_show_more_than_a_first_failure(row, is_hidden):
    plain = {"time": 5, "status": "exact", "system": "series(A, B)", "count": 1, "known_failed": ""}
    table = life_data(jm.read({name: [own, row.get(name, own)] for name, own in plain.items()}))
    assert Sightings.of_table(jm.Model("series(A, B)", PAIR, frailty=0.5), table).are_first_failures == is_hidden


@pytest.mark.slow
def test_a_group_in_series_is_not_identified_by_its_neighbour():
    gates = ["parallel(A, B)", "series(A, B)"]
    tables = [jm.simulate(jm.Model(gate, PAIR, frailty=0.5), 100).to_frame().assign(system=gate) for gate in gates]
    table = pd.concat(tables, ignore_index=True).assign(gate=lambda rows: rows["system"])
    fits = jm.fit_many(jm.Model(gates[1], jm.Exponential, frailty="gamma"), table, by="gate")
    assert [status == "not_identified" for status in fits.status] == [False, True]


@pytest.mark.parametrize(
    ("structure", "known_failed", "tells"),
    [
        ("parallel(A, B, C)", "A|B|C", False),
        ("parallel(A, B, C)", "B@1..2", True),
        ("k_of_n(2, A, B, C)", "A", False),
        ("k_of_n(2, A, B, C)", "B", True),
    ],
)
def test_a_state_that_is_implied_tells_nothing_of_dependence(structure, known_failed, tells):
    table = life_data(jm.read({"time": [5], "causes": "A", "known_failed": known_failed}))
    assert systems_with_telling_states(jm.Model(structure, jm.Weibull, frailty="gamma"), table) == tells


def test_no_plan_promises_a_frailty_from_series_systems():
    with pytest.raises(jm.DataError, match="sees only first failures"):
        jm.plan(jm.Model("series(A, B)", PAIR, frailty=0.5), 100)
