"""A true cause outside the reported set, against brute force and closed forms."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxmask as jm
from jaxmask.likelihood import bound
from jaxmask.model import Reporting, reporting_of
from jaxmask.simulation import infer_design, resample
from jaxmask.table import life_data

RATES = jm.Model("series(A, B)", jm.Exponential)
TRUTH = jm.Model("series(A, B)", {"A": jm.Exponential(0.2), "B": jm.Exponential(0.3)})
MISTAKEN = jm.MaskingSets({"A": {"B": 0.2}})
REPORTS = {"time": [2.0, 2.0], "causes": ["A", "B"], "count": [52, 48]}
AUDITED = {
    "time": [2.0] * 4,
    "causes": ["A", "A", "A", "B"],
    "resolved": ["A", "B", "", ""],
    "count": [20, 6, 26, 48],
}
# By set and cause. Each cause's chances sum to 1.
CHANCES = {
    "A": {"A": 0.5, "B": 0.1, "C": 0.05},
    "B": {"B": 0.4, "A": 0.1},
    "C": {"C": 0.55},
    "A|B": {"A": 0.1, "B": 0.3, "C": 0.2},
    "A|B|C": {"A": 0.3, "B": 0.2, "C": 0.2},
}


def looked_up(members, cause, time):
    return CHANCES.get("|".join(sorted(members)), {}).get(cause, 0.0)


def wrong_under(function, structure, sets):
    table = life_data(jm.read({"time": [1.0] * len(sets), "causes": sets}))
    reporting = reporting_of(bound(jm.Model(structure, jm.Exponential), table, function))
    return {("|".join(members), cause) for members, cause in reporting.wrong_diagnoses}


@pytest.fixture(scope="module")
def known():
    return jm.fit(RATES, REPORTS, masking=MISTAKEN)


@pytest.fixture(scope="module")
def estimated():
    with pytest.warns(jm.FitWarning, match='fewer than 30 failures that were reported as "B" are resolved'):
        return jm.fit(RATES, AUDITED, masking="estimate")


@pytest.mark.slow
def test_the_likelihood_sums_over_all_causes():
    """Sets are drawn with no regard to the states, so some rows contradict theirs."""
    rng, structure = np.random.default_rng(0), ("k_of_n", 2, "A", "B", "C")
    lifetimes = {"A": ("Weibull", 2, 1.5), "B": ("Weibull", 1.2, 2.0), "C": ("Weibull", 3, 1.8)}
    rows, resolved, want = [], [], []
    for status in ["exact", "right", "left", "interval", "found_down"] * 6:
        row = oracle.random_row(rng, structure, status)
        true, likelihood = "", oracle.row_likelihood(structure, lifetimes, row)
        if status not in ("right", "found_down"):
            report, true = rng.choice(["A", "A", "B", "A|B", "A|B|C"]), rng.choice(["", "", "", "A", "B", "C"])
            timed = [name for name, age in row["failed"].items() if age == row["time"]]
            row, true = row | {"causes": report.split("|")}, "" if timed else true
            likelihood = sum(
                CHANCES[report].get(name, 0) * oracle.row_likelihood(structure, lifetimes, row | {"causes": [name]})
                for name in timed or true or "ABC"
            )
        if likelihood > 0:
            rows, resolved, want = [*rows, row], [*resolved, true], [*want, row["count"] * np.log(likelihood)]
    assert any(true not in row["causes"] for row, true in zip(rows, resolved, strict=True) if true)
    model, masking = oracle.as_model(structure, lifetimes), jm.MaskingSets(CHANCES)
    table = pd.DataFrame(oracle.as_table(rows)).assign(resolved=resolved)
    np.testing.assert_allclose(jm.log_likelihood(model, table, per_row=True, masking=masking), want, 1e-8, 1e-8)


@pytest.fixture(scope="module")
def packed():
    return jm.pack(TRUTH, AUDITED, masking=jm.MaskingSets({"A": {"B": 0.5}, "B": {"A": 0.5}}))


@settings(max_examples=25)
@given(st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_two_rates_have_the_likelihood_written_out(packed, b_as_a, a_as_b):
    masking = jm.MaskingSets({"A": {"B": b_as_a}, "B": {"A": a_as_b}})
    a, b = 0.2 * (1 - a_as_b), 0.3 * b_as_a
    want = np.dot(AUDITED["count"], np.log([a, b, a + b, 0.5 - a - b]) - 1)
    assert jm.log_likelihood(TRUTH, packed, masking=masking) == pytest.approx(want)


def test_known_chances_have_the_closed_form(known):
    """The 48 reports of B are 80% of its failures, so 12 of those reported as A are B's too."""
    assert list(known.params.values()) == pytest.approx([40 / 200, 60 / 200])
    assert known.std_errors["B.rate"] == pytest.approx(np.sqrt(48) / 0.8 / 200)
    np.testing.assert_allclose(known.cause_probabilities(1, causes="A"), [40 / 52, 12 / 52])
    np.testing.assert_allclose(known.cause_probabilities(1, causes="A", known_working="A"), [0, 1])
    np.testing.assert_allclose(known.cause_probabilities(1), [0.4, 0.6])
    np.testing.assert_allclose(known.row_causes(AUDITED)["B"], [0, 1, 12 / 52, 1])
    assert repr(known.masking) == "MaskingSets({'A': {'B': 0.2}})"


def test_the_chance_can_be_traced():
    def loglik(chance):
        return jm.log_likelihood(TRUTH, REPORTS, masking=jm.MaskingSets({"A": {"B": chance}}))

    assert jax.jit(jax.grad(loglik))(0.5) == pytest.approx(52 * 0.3 / 0.35 - 48 / 0.5)


def test_each_structure_has_the_wrong_diagnoses_of_its_own_components():
    truth = jm.Model("series(A, B, C)", {"A": jm.Exponential(0.2), "B": jm.Exponential(0.3), "C": jm.Exponential(0.5)})
    table = {"time": [1.0] * 4, "causes": ["A", "B"] * 2, "system": ["series(A, B)"] * 2 + ["series(A, B, C)"] * 2}
    masking = jm.MaskingSets({"A": {"B": 0.2, "C": 0.1}, "C": {"B": 0.3}})
    want = np.log([0.2 + 0.06, 0.24, 0.2 + 0.06 + 0.05, 0.15]) - [0.5, 0.5, 1, 1]
    for data in (table, jm.pack(truth, table)):
        np.testing.assert_allclose(jm.log_likelihood(truth, data, per_row=True, masking=masking), want)


@pytest.mark.parametrize("masking", [jm.MaskingSets(CHANCES), looked_up])
def test_simulated_reports_have_their_chances(masking):
    truth = jm.Model("series(A, B, C)", jm.Exponential(1.0))
    seen = jm.simulate(truth, 20_000, masking=masking, resolved=1.0).to_frame().value_counts(["causes", "resolved"])
    assert len(seen) == sum(map(len, CHANCES.values()))
    assert stats.chisquare(seen, [20_000 / 3 * CHANCES[report][cause] for report, cause in seen.index]).pvalue > 1e-3


@pytest.mark.slow
def test_drawn_rows_are_those_of_the_table():
    design, key = {"masking": MISTAKEN, "resolved": 0.3, "examined": 0.3}, jax.random.key(0)
    drawn, table = jm.draw(key, TRUTH, 60, **design), jm.simulate(TRUTH, 60, seed=key, **design)
    got, want = (jm.log_likelihood(TRUTH, data, per_row=True, masking=MISTAKEN) for data in (drawn, table))
    np.testing.assert_allclose(got, want)
    with pytest.raises(jm.DataError, match='failure of "B" that was reported as "A"'):
        jm.solve(RATES, drawn)
    with pytest.raises(jm.DataError, match=r"wrong diagnoses.*fit_masking"):
        jm.study(TRUTH, 60, replications=2, **design)


def test_resampled_tables_are_diagnosed_and_resolved_as_the_real_one():
    """Half the reports of A were checked, and none of B."""
    table = life_data(jm.read(AUDITED))
    model = bound(TRUTH, table, MISTAKEN)
    drawn = resample(infer_design(model, table), model, 200, np.random.default_rng(0))[0].to_frame()
    seen = drawn.fillna({"resolved": ""}).value_counts(["causes", "resolved"])
    want = dict(zip(zip(AUDITED["causes"], AUDITED["resolved"], strict=True), AUDITED["count"], strict=True))
    assert stats.chisquare(seen, [200 * want[kind] for kind in seen.index]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("function", "structure", "sets", "want"),
    [
        (lambda members, cause, time: 0.9 if cause in members else 0.1, "series(A, B)", ["A", "B"], ["AB", "BA"]),
        (looked_up, "series(A, B, C)", ["A", "C"], ["AB", "AC"]),  # the sum needs sets that do not occur
        (
            lambda members, cause, time: (
                {"A": jnp.exp(-time), "B": 1 - jnp.exp(-time)}[min(members)]
                if cause == "A"
                else float(members == {"B"})
            ),
            "series(A, B)",
            ["A", "B"],
            ["BA"],
        ),
        (lambda members, cause, time: [0.5, 0.5][sorted(members).index(cause)], "series(A, B)", ["A", "A|B"], []),
    ],
)
def test_a_function_that_is_a_distribution_gives_wrong_diagnoses(function, structure, sets, want):
    assert wrong_under(function, structure, sets) == set(map(tuple, want))


@pytest.mark.parametrize(
    ("function", "structure", "sets", "why"),
    [
        (lambda members, cause, time: 0.3 if len(members) > 1 else 0.7, "series(A, B)", ["A", "A|B"], "sum to 1.7"),
        # In the next two the chances of the sets that occur sum to 1 by accident.
        (lambda members, cause, time: 0.3 if len(members) > 1 else 0.7, "series(A, B, C)", ["A|B", "C"], "sum to 2.4"),
        (lambda members, cause, time: 0.5, "series(A, B)", ["A", "B"], "say nothing of the cause"),
        (lambda members, cause, time: {"A": 0.1, "B": 0.2}[cause], "series(A, B)", ["A", "B"], "sum to 0.3"),
        (lambda members, cause, time: 1 / len(members & {cause}), "series(A, B)", ["A", "B"], "ZeroDivisionError"),
    ],
)
def test_a_function_for_the_causes_in_a_set_gives_none(function, structure, sets, why):
    with pytest.warns(jm.FitWarning, match=why):
        assert not wrong_under(function, structure, sets)


def test_chances_that_are_set_aside_change_nothing():
    def by_size(members, cause, time):
        return 0.3 if len(members) > 1 else 0.7

    with pytest.warns(jm.FitWarning, match='cause "B" outside the set "A".*set aside'):
        got = jm.log_likelihood(TRUTH, {"time": [2.0, 2.0], "causes": ["A", "A|B"]}, masking=by_size)
    assert got == pytest.approx(np.log(0.7 * 0.2) + np.log(0.3 * 0.5) - 2)


@pytest.mark.parametrize(
    ("sets", "named"),
    [
        ({"A|B": {"A": 0.1, "C": 0.1}}, "one for each of A and B"),
        ({"A": {}}, "chances for nothing"),
        ({"A": {"B": 0.6}, "A|B": 0.5}, '"B" sum to 1.1'),
        ({"A": {"A": 0.9, "B": 0.2}}, '"A" sum to 0.9'),
        ({"A": {"C": 0.2}}, '"C", which is not a component'),
    ],
)
def test_bad_chances_are_refused(sets, named):
    with pytest.raises(jm.DataError, match=named):
        jm.fit(RATES, REPORTS, masking=jm.MaskingSets(sets))


def test_a_contradiction_needs_a_chance():
    for ask in (
        lambda: jm.fit(RATES, AUDITED),
        lambda: jm.fit(RATES, AUDITED, masking=jm.MaskingSets({"B": {"A": 0.1}})),
        lambda: jm.log_likelihood(TRUTH, AUDITED),
        lambda: jm.pack(RATES, AUDITED),
        lambda: bound(RATES, life_data(jm.read(AUDITED)), None),
    ):
        with pytest.raises(jm.DataError, match=r'row 2: causes "A" and resolved "B".*not among.*MaskingSets.*estimate'):
            ask()
    with pytest.raises(jm.DataError, match=r"row 1.*cannot fail.*diagnosis was wrong"):
        jm.fit(RATES, REPORTS | {"known_failed": ["B", ""]})
    with pytest.raises(jm.DataError, match="packed with wrong diagnoses"):
        jm.log_likelihood(TRUTH, jm.pack(TRUTH, REPORTS, masking=MISTAKEN), masking=jm.MaskingSets({}))


def test_estimated_chances_have_the_closed_form(estimated):
    """The unresolved reports of A are shared out as the resolved were, so B is mistaken 12 times in 60."""
    assert estimated.params == pytest.approx({"A.rate": 40 / 200, "B.rate": 60 / 200, "B.odds(A)": 12 / 48})
    assert estimated.loglik == pytest.approx(np.dot(AUDITED["count"], np.log([0.2, 0.06, 0.26, 0.24]) - 1))
    assert jm.log_likelihood(estimated.model, AUDITED, masking=estimated.masking) == pytest.approx(estimated.loglik)
    # A's failures are a Poisson count of 52 times a binomial share of 26.
    assert estimated.std_errors["A.rate"] == pytest.approx(0.2 * np.sqrt(1 / 52 + 6 / 20 / 26))
    assert "taken never to happen" in " ".join(str(estimated).split())
    with pytest.raises(jm.DataError, match="not for data with wrong diagnoses"):
        estimated.symmetry_test()


@pytest.mark.filterwarnings("ignore:Some diagnoses are wrong")
def test_odds_are_against_a_right_diagnosis_in_each_structure():
    table = pd.concat([pd.DataFrame(AUDITED).assign(system=own) for own in ("series(A, B)", "parallel(A, B)")])
    assert [name for name in bound(RATES, life_data(jm.read(table)), "estimate").params if "odds" in name] == [
        "B.odds(A in series(A B))",
        "B.odds(A in parallel(A B))",
    ]


@pytest.mark.filterwarnings("ignore:Some diagnoses are wrong")
def test_a_column_of_mere_corrections_is_warned_of():
    with pytest.warns(jm.FitWarning, match='reported as "A" had another cause.*only corrections'):
        bound(RATES, life_data(jm.read(AUDITED | {"count": [0, 6, 46, 48]})), "estimate")


def test_wrong_diagnoses_are_saved_in_format_3(estimated, tmp_path):
    estimated.save(tmp_path / "fit.json")
    for path in (tmp_path / "fit.json", Path(__file__).parents[1] / "formats/fit-3-wrong-diagnoses.json"):
        assert json.loads(path.read_text())["version"] == 3
        np.testing.assert_allclose(jm.load(path).row_causes()["B"], [0, 1, 12 / 52, 1], rtol=1e-6)


def test_sensitivity_has_the_closed_form(known):
    """A cause's own reports are the share of its failures that were diagnosed rightly."""
    plain = jm.fit(RATES, REPORTS)
    got = plain.sensitivity(wrong=[0, 0.2, 0.4]).xs("B.rate", level="parameter")["estimate"]
    np.testing.assert_allclose(got["B"], 0.24 / np.array([1, 0.8, 0.6]), rtol=1e-6)
    np.testing.assert_allclose(got["A"], 0.5 - 0.26 / np.array([1, 0.8, 0.6]), rtol=1e-6)
    further = known.sensitivity(components="B", wrong=0.25)["estimate"]
    assert further["B", 0.25, "B.rate"] == pytest.approx(0.24 / 0.8 / 0.75)
    for ask, named in (
        (lambda: plain.sensitivity(wrong=1), "below 1"),
        (lambda: plain.sensitivity([1, 2], wrong=0.1), "either ratios or wrong"),
        (known.sensitivity, "this fit has wrong diagnoses"),
    ):
        with pytest.raises(jm.DataError, match=named):
            ask()


def test_a_mistaken_cause_is_masked_as_the_one_that_it_is_taken_for():
    usual = Reporting.known(jm.MaskingSets({"A|B": 0.4}), "ABC").mistaking("C", 0.2, "ABC")
    chances = dict(zip(usual.sets_of("C"), usual.chances_of("C", None, jnp.zeros(())), strict=True))
    assert chances == pytest.approx({("C",): 0.8, ("A",): 0.1 * 0.6, ("B",): 0.1 * 0.6, ("A", "B"): 0.2 * 0.4})


def test_the_command_line_names_the_causes(run):
    table = "time,causes,count\n2,A,52\n2,B,48\n"
    code, out, _ = run("--dist", "Exponential", "--mask", "A=B:0.2", "--json", table=table)
    assert code == 0 and json.loads(out)["loglik"] == pytest.approx(52 * np.log(0.26) + 48 * np.log(0.24) - 100)
    assert "each once" in run("--mask", "A=B:0.2,B:0.1", table=table)[2]


def test_right_truncation_and_weights_leave_the_reports_as_they_are():
    """With two rates in series, the chance of a failure by the limit needs only their sum."""
    truth = jm.Model("series(A, B)", {"A": jm.Exponential(0.3), "B": jm.Exponential(0.2)})
    table = jm.read({"time": [1.0, 2.0], "causes": ["A", "B"], "rtrunc": 3, "w": [0.5, 2]}, columns={"weight": "w"})
    rows = np.log([0.3 + 0.2 * 0.2, 0.8 * 0.2]) - 0.5 * np.array([1, 2]) - np.log(-np.expm1(-0.5 * 3))
    for data in (table, jm.pack(truth, table)):
        np.testing.assert_allclose(jm.log_likelihood(truth, data, masking=MISTAKEN, per_row=True), [0.5, 2] * rows)
