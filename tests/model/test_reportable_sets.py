"""Masking where rows differ in which sets they can report, and chances that are traced."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import jaxmask as jm
from jaxmask.lifetimes import LOG_ZERO
from jaxmask.likelihood import bound, encode, warn_of_shared_odds
from jaxmask.model import Reporting, reporting_of, with_reporting
from jaxmask.model._reporting import row_reports
from jaxmask.table import life_data

SMALL, LARGE, VOTING = "series(A, B)", "series(A, B, C)", "k_of_n(2, A, B, C)"
RATES = jm.Model(LARGE, jm.Exponential)
TWO_KINDS = pd.DataFrame(
    [
        (SMALL, "A", "", 40),
        ("series(B, A)", "B", "", 10),
        (SMALL, "", "A", 10),
        (SMALL, "A|B", "B", 40),
        (LARGE, "A", "", 30),
        (LARGE, "B", "", 20),
        (LARGE, "C", "", 15),
        (LARGE, "A|B", "A", 10),
        (LARGE, "A|B", "B", 20),
        (LARGE, "", "A", 10),
        (LARGE, "", "B", 10),
        (LARGE, "", "C", 5),
    ],
    columns=["system", "causes", "resolved", "count"],
).assign(time=2.0, status="exact")
CHANCES = np.array([0.8, 0.2, 0.2, 0.8, 0.6, 0.4, 0.75, 0.2, 0.4, 0.2, 0.2, 0.25])  # each row's share of its cause


@pytest.fixture(scope="module")
def two_kinds():
    return jm.fit(RATES, TWO_KINDS, masking="estimate")


def cut_sets(size, masked, seed=0):
    """Two of three, where a masked failure shows its cut. `masked` is the chance of that for each cause."""
    rng, names = np.random.default_rng(seed), np.array(list("ABC"))
    lives = rng.exponential([1 / 3, 1, 3], (size, 3))
    _, cause, last = np.argsort(lives).T
    is_masked, cut = rng.random(size) < np.array(masked)[cause], np.array(["B|C", "A|C", "A|B"])[last]
    columns = {
        "time": np.sort(lives)[:, 1],
        "causes": np.where(is_masked, cut, names[cause]),
        "known_failed": np.where(is_masked, cut, ""),
        "resolved": np.where(is_masked & (rng.random(size) < 0.3), names[cause], ""),
    }
    return pd.DataFrame(columns)


def test_each_structure_has_its_own_chances(two_kinds):
    """With every cause known in the end, rates are failures over time and chances are shares."""
    assert [two_kinds.params[f"{name}.rate"] for name in "ABC"] == pytest.approx([100 / 440, 100 / 440, 20 / 240])
    assert two_kinds.params["B.odds(A|B in series(A B))"] == pytest.approx(4)
    chances = two_kinds.masking_probabilities()["estimate"]
    assert [chances[SMALL, "A|B", "B"], chances[LARGE, "A|B", "B"]] == pytest.approx([0.8, 0.4])
    np.testing.assert_allclose(chances.groupby(["system", "cause"]).sum(), 1)
    plain = 200 * np.log(100 / 440) + 20 * np.log(20 / 240) - 220
    assert two_kinds.loglik == pytest.approx(plain + TWO_KINDS["count"] @ np.log(CHANCES))
    assert jm.log_likelihood(two_kinds.model, TWO_KINDS, masking=two_kinds.masking) == pytest.approx(two_kinds.loglik)


def test_symmetry_is_tested_within_each_structure(two_kinds):
    def loss(x):
        small, pair, blank = x
        chances = [1 - small] * 2 + [small] * 2 + [1 - pair - blank] * 2 + [1 - blank] + [pair] * 2 + [blank] * 3
        return -TWO_KINDS["count"] @ np.log(np.maximum(chances, 1e-300))

    least = optimize.minimize(loss, [0.4, 0.2, 0.2], method="Nelder-Mead", tol=1e-12).fun
    test = two_kinds.symmetry_test()
    assert (test.df, test.statistic) == pytest.approx((4, 2 * (TWO_KINDS["count"] @ np.log(CHANCES) + least)))


def test_the_sets_of_each_structure_are_saved(two_kinds, tmp_path):
    two_kinds.save(path := tmp_path / "fit.json")
    assert jm.load(path).masking_probabilities().equals(two_kinds.masking_probabilities())


def test_the_sample_of_format_2_opens(two_kinds):
    path = Path(__file__).parents[1] / "formats/fit-2.json"
    assert json.loads(path.read_text())["version"] == 2
    pd.testing.assert_frame_equal(jm.load(path).masking_probabilities(), two_kinds.masking_probabilities(), rtol=1e-5)


def test_a_stored_masking_for_all_structures_is_read_as_it_was_and_warns():
    stored = {"sets": [["A"], ["B"], ["C"], ["A", "B"], ["A", "B", "C"]], "chances": None}
    model = with_reporting(RATES, Reporting.from_json(stored, None))
    assert [name for name in model.params if name[0] == "A"] == ["A.rate", "A.odds(A|B)", "A.odds(A|B|C)"]
    encode(model, table := life_data(jm.read(TWO_KINDS)))
    with pytest.warns(jm.FitWarning, match="Fit the data again"):
        warn_of_shared_odds(model, table)


def test_a_set_that_a_structure_lacks_leaves_its_chance_to_the_cause(two_kinds):
    masking = jm.MaskingSets({"A|B": 0.3, "A|B|C": 0.2})
    chances = np.array([0.7, 0.7, 0.3, 0.3, 0.5, 0.5, 0.8, 0.3, 0.3, 0.2, 0.2, 0.2])
    gain = jm.log_likelihood(two_kinds.model, TWO_KINDS, masking=masking) - two_kinds.loglik
    assert gain == pytest.approx(TWO_KINDS["count"] @ np.log(chances / CHANCES))
    with pytest.raises(jm.DataError, match=r"no entries for the structure .series\(A, B, C\)"):
        jm.log_likelihood(two_kinds.model, TWO_KINDS, masking={SMALL: masking})


def test_a_function_sums_to_one_within_each_structure():
    table = TWO_KINDS.query("causes != 'A|B'")
    bound(RATES, life_data(jm.read(table)), lambda members, cause, time: 0.5 * (cause in members))
    with pytest.raises(jm.DataError, match=r"sum to 1\.5"):
        bound(RATES, life_data(jm.read(TWO_KINDS)), lambda members, cause, time: 0.5 * (cause in members))


@pytest.mark.slow
def test_cut_sets_count_as_one_set():
    table = cut_sets(20_000, [0.3, 0.6, 0.8])
    fit = jm.fit(jm.Model(VOTING, jm.Exponential), table, masking="estimate")
    truth = {"A.rate": 3, "B.rate": 1, "C.rate": 1 / 3, "A.odds(A|B|C)": 3 / 7, "B.odds(A|B|C)": 1.5}
    for name, value in (truth | {"C.odds(A|B|C)": 4}).items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name]
    assert jm.log_likelihood(fit.model, table, masking=fit.masking) == pytest.approx(fit.loglik)
    assert fit.symmetry_test().p_value < 1e-6
    even = jm.fit(jm.Model(VOTING, jm.Exponential), cut_sets(20_000, [0.6] * 3), masking="estimate").symmetry_test()
    assert even.df == 2 and even.p_value > 1e-3


@pytest.mark.longest
@pytest.mark.slow
def test_a_study_counts_cut_sets_as_a_table_does():
    truth = jm.Model(VOTING, {"A": jm.Exponential(2.0), "B": jm.Exponential(1.0), "C": jm.Exponential(0.7)})
    study = jm.study(truth, 300, replications=2, masking=jm.CutMasking(0.6), resolved=0.5, fit_masking="estimate")
    fit = jm.fit(jm.Model(VOTING, jm.Exponential), study.data(1), masking="estimate")
    np.testing.assert_allclose(study.estimates().loc[1, list(fit.params)].astype(float), [*fit.params.values()], 1e-5)
    assert study.summary()["truth"].tolist() == pytest.approx([2, 1.5, 1, 1.5, 0.7, 1.5])


def test_only_sets_that_follow_from_the_states_are_pooled():
    def sets(structure, table):
        return {
            "|".join(own)
            for own in reporting_of(
                bound(jm.Model(structure, jm.Exponential), life_data(jm.read(table)), "estimate")
            ).sets
        }

    table = cut_sets(300, [0.6] * 3)
    assert sets(VOTING, table) == {"A", "B", "C", "A|B|C"}
    is_pair = table["causes"].str.contains("|", regex=False)
    implied = table.assign(known_working=table["causes"].map({"A|B": "C", "A|C": "B", "B|C": "A"}), known_failed="")
    assert sets(VOTING, implied) == {"A", "B", "C", "A|B|C"}
    unrelated = table.assign(known_failed=np.where(is_pair, "A|B", ""), resolved="")
    for structure, own in ((VOTING, unrelated), ("parallel(A, B, C)", table.assign(known_failed="A|B|C"))):
        assert sets(structure, own) == {"A", "B", "C", "A|B", "A|C", "B|C"}


def test_cut_sets_that_cannot_be_weighed_are_refused():
    model, table = jm.Model(VOTING, jm.Exponential), cut_sets(300, [0.6] * 3)
    with pytest.raises(jm.DataError, match=r'are cut sets.*one set "A\|B\|C"'):
        jm.fit(model, table, masking=jm.MaskingSets({"A|B": {"A": 0.1, "B": 0.3}, "A|C": 0.2, "B|C": 0.2}))
    table.loc[table.index[table["causes"] == "A|B"][0], "known_failed"] = ""
    with pytest.raises(jm.DataError, match=r"row \d+.*cut sets.*known_failed"):
        jm.fit(model, table, masking="estimate")


def test_chances_can_be_traced(two_kinds):
    def loglik(x):
        masking = jm.MaskingSets({"A|B": {"A": x[0], "B": 0.3}, "A|B|C": x[1]})
        return jm.log_likelihood(two_kinds.model, TWO_KINDS, masking=masking)

    x = jnp.array([0.1, 0.2])
    value, slope = jax.jit(jax.value_and_grad(loglik))(x)
    assert value == pytest.approx(loglik(x))
    np.testing.assert_allclose(slope, [20 / 0.1 - 40 / 0.9 - 30 / 0.7, 25 / 0.2 - 30 / 0.7 - 20 / 0.5 - 15 / 0.8])
    for bad in (jnp.array(1.2), jnp.array([0.2]), np.array("0.2"), jnp.array(np.nan)):
        with pytest.raises(jm.DataError, match="probability from 0 to 1"):
            jm.MaskingSets({"A|B": bad})


@pytest.mark.parametrize("masking", ["estimate", jm.MaskingSets({"A|B": {"A": 0.1, "B": 0.3}, "A|B|C": 0.2})])
def test_reports_on_the_device_are_those_of_the_host(masking):
    table = jm.read(TWO_KINDS)
    model = bound(RATES, life_data(table), masking)
    system, said = encode(model, life_data(table))
    sets = [
        *(causes or system for causes, system in zip(TWO_KINDS["causes"], TWO_KINDS["system"], strict=True)),
        "AC",
        "",
    ]
    flags = np.array([[name in own for own in sets] for name in system.names])
    structure = np.append(said.structure[life_data(table).pattern], [said.structure[life_data(table).pattern[-1]]] * 2)
    reports = jax.jit(
        lambda *rows: row_reports(reporting_of(model), system.names, rows[0], system.structures, *rows[1:])
    )
    got = reports(flags, structure, None if masking == "estimate" else masking)
    np.testing.assert_allclose(
        got, np.column_stack([said.reports[:, life_data(table).pattern], [LOG_ZERO] * 3, [0] * 3])
    )
