"""Components that failed between two ages."""

import jax
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.likelihood import cause_shares
from jaxmask.table import life_data

TWO_OF_THREE = ("k_of_n", 2, "A", "B", "C")
LIVES = {"A": ("Weibull", 1.5, 2.0), "B": ("Weibull", 0.8, 1.5), "C": ("Weibull", 3.0, 2.2)}
STATUSES = ["exact", "right", "left", "interval", "found_down"]
TRUTH = oracle.as_model(TWO_OF_THREE, LIVES)
BLANK = jm.Model(TRUTH.structure, jm.Weibull)


def rows_of(structures, statuses=STATUSES, seed=0):
    rng = np.random.default_rng(seed)
    each = [(structure, status) for structure in structures for status in statuses * 3]
    return [oracle.row_with_windows(rng, *own) | {"structure": own[0]} for own in each]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        rows_of([TWO_OF_THREE, ("parallel", "A", "B", "C"), ("series", "A", ("parallel", "B", "C"))]),
        rows_of([("series", "A", "B", "C")]),
    ],
    ids=["redundant", "series"],
)
def test_tables_and_packed_rows_agree_with_the_oracle(rows):
    want = [row["count"] * np.log(oracle.row_likelihood(TWO_OF_THREE, LIVES, row)) for row in rows]
    table = jm.read(oracle.as_table(rows))
    assert table.to_frame()["known_failed"].str.contains("..", regex=False).any()
    np.testing.assert_allclose(jm.log_likelihood(TRUTH, table, per_row=True), want, rtol=1e-8)
    np.testing.assert_allclose(jm.log_likelihood(TRUTH, jm.pack(TRUTH, table), per_row=True), want, rtol=1e-8)


@given(st.floats(0.05, 0.95))
def test_the_chances_of_two_adjoining_windows_add_up(middle):
    cells = [f"A@0..{middle}", f"A@{middle}..1", "A"]
    first, second, both = np.exp(jm.log_likelihood(TRUTH, {"time": 1.0, "known_failed": cells}, per_row=True))
    assert first + second == pytest.approx(both, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"entry": 0.3, "stop_time": 2}, pytest.param({"inspect_every": 0.8}, marks=pytest.mark.longest)]
)
def test_a_large_masked_sample_recovers_the_truth(settings):
    design = {"observation": jm.Observation(examine_every=0.4, **settings), "masking": jm.RandomMasking(0.6)}
    table = jm.simulate(TRUTH, 6000, seed=jax.random.key(1), **design)
    fit = jm.fit(BLANK, table)
    for name, value in TRUTH.params.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_errors[name] < 0.15 * value
    drawn = jm.draw(jax.random.key(1), TRUTH, 6000, **design)
    assert jm.log_likelihood(fit.model, drawn) == pytest.approx(fit.loglik, rel=1e-10)
    with pytest.raises(jm.DataError, match=r"cannot take a failure between two ages"):
        fit.intervals(method="calibrated")


@pytest.mark.slow
def test_the_causes_of_a_row_heed_its_windows():
    cells = {"time": 2.0, "status": ["left", "found_down"], "known_failed": "A@0.5..1.5|B@0.8..2"}
    found = cause_shares(TRUTH, life_data(jm.read(cells)), np.arange(2))
    lives = np.array(
        [scale * np.random.default_rng(i).weibull(k, 10**6) for i, (_, k, scale) in enumerate(LIVES.values())]
    )
    life, (a, b, _) = np.median(lives, 0), lives
    is_later = (a > 0.5) & (a <= 1.5) & (b > 0.8) & (b <= 2)
    for shares, is_so in zip(found, (is_later & (a <= life) & (b <= life), is_later), strict=True):
        np.testing.assert_allclose(shares, (lives == life)[:, is_so].mean(1), atol=0.01)


def test_a_decimal_comma_and_spaces_are_read(tmp_path):
    (path := tmp_path / "t.csv").write_text("time;status;known_failed\n3,5;right;A@1,5 .. 2,25\n")
    assert jm.read(path).to_frame()["known_failed"][0] == "A@1.5..2.25"


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        ("A@2..1", "Give the last age at which it worked"),
        ("A@1..", "Give the last age at which it worked"),
        ("A@1...2", "Give the last age at which it worked"),
        ("A@1..4", "row 1.*reaches beyond the end of the observation, 3"),
        ("A@1..2|B@1..2", "cannot fail with"),
    ],
)
def test_a_bad_window_is_refused(cell, problem):
    with pytest.raises(jm.DataError, match=problem):
        jm.log_likelihood(TRUTH, {"time": [3.0], "known_failed": [cell]})


@pytest.mark.parametrize("variance", [None, 0.5])
def test_a_series_system_that_is_found_down_keeps_the_ages_of_its_parts(variance):
    model = jm.Model("series(A, B)", {"A": jm.Exponential(0.01), "B": jm.Exponential(0.02)}, frailty=variance)
    rows = {"time": 100, "status": "found_down", "known_failed": ["A@25..50", "A@40"], "known_working": "B"}

    def outlives(a):
        hazard = 0.01 * a + 0.02 * 100
        return np.exp(-hazard) if variance is None else (1 + variance * hazard) ** (-1 / variance)

    want = [outlives(25) - outlives(50), (outlives(39.999) - outlives(40.001)) / 0.002]
    for data in (rows, jm.pack(model, rows)):
        np.testing.assert_allclose(np.exp(jm.log_likelihood(model, data, per_row=True)), want, rtol=1e-6)


def test_a_packed_failure_cannot_be_moved_to_the_end_of_a_window():
    packed = jm.pack(TRUTH, {"time": [60], "known_failed": "A@25..50"})
    with pytest.raises(jm.DataError, match="now at the end of a component's interval"):
        packed.replace(time=[50])
