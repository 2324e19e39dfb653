import jax
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import as_model, as_table, names_in, random_row, random_structure, row_likelihood, spell, subsets, works
from scipy import stats

import jaxmask as jm
from jaxmask.likelihood import batches, split
from jaxmask.solver import Coordinates
from jaxmask.table import life_data

STATUSES = ("exact", "right", "left", "interval", "found_down")
WEIBULLS = dict(
    zip(
        "ABCDE",
        (("Weibull", k, s) for k, s in [(0.7, 2.0), (1.5, 1.2), (3.0, 1.8), (1.0, 3.0), (2.2, 1.5)]),
        strict=True,
    )
)
seeds = st.integers(0, 10**6)


def assert_matches_brute_force(structure, lifetimes, rows):
    got = jm.log_likelihood(as_model(structure, lifetimes), as_table(rows), per_row=True)
    want = [row["count"] * np.log(row_likelihood(structure, lifetimes, row)) for row in rows]
    np.testing.assert_allclose(got, want, rtol=1e-9, atol=1e-9)


def test_random_structures_match_brute_force():
    rng, rows = np.random.default_rng(0), []
    for _ in range(30):
        structure = random_structure(rng, [str(name) for name in rng.permutation(list("ABCDE"))[: rng.integers(1, 6)]])
        rows += [{**random_row(rng, structure, status), "structure": structure} for status in STATUSES]
    assert_matches_brute_force(("series", *"ABCDE"), WEIBULLS, rows)


@pytest.mark.parametrize(
    ("structure", "lifetimes"),
    [
        (
            ("series", *"ABCD"),
            [("Exponential", 0.4), ("Lognormal", 0.5, 0.6), ("Gompertz", 0.8, 0.1), ("Loglogistic", 0.8, 2.0)],
        ),
        (
            ("k_of_n", 2, *"ABC"),
            [("Gamma", 2.5, 0.6), ("Weibull3", 1.4, 1.0, 0.45), ("ModifiedWeibull", 0.6, 4.0, 0.3)],
        ),
    ],
)
@pytest.mark.slow
def test_mixed_families_match_brute_force(structure, lifetimes):
    rng = np.random.default_rng(1)
    rows = [random_row(rng, structure, status) for status in STATUSES * 8]
    assert_matches_brute_force(structure, dict(zip("ABCD", lifetimes, strict=False)), rows)


def test_intervals_that_say_nothing_of_components_match_brute_force():
    structure = ("bridge", *"ABCDE")
    rows = [{"status": "left", "time": 0.8, "count": 2}, {"status": "left", "time": 2.0, "entry": 0.5, "count": 1}]
    rows += [
        {"status": "interval", "time": a, "upper": b, "count": 1}
        for a, b in [(0.0, 1e-4), (1.0, 1.001), (0.3, 9.0), (6.0, 7.0)]
    ]
    assert_matches_brute_force(structure, WEIBULLS, rows)


@given(seeds)
def test_a_row_is_refused_exactly_when_it_is_impossible(seed):
    rng = np.random.default_rng(seed)
    structure = random_structure(rng, list("ABCD"))
    names, status = names_in(structure), str(rng.choice(["exact", "right", "found_down"]))
    state = dict(zip(names, rng.integers(0, 4, 4), strict=True))
    row = {"status": status, "time": 1.0, "working": [n for n in names if state[n] == 0]}
    row["failed"] = {n: 0.5 if rng.random() < 0.3 else None for n in names if state[n] == 1}
    row["causes"] = [n for n in names if status == "exact" and rng.random() < 0.4]
    try:
        split(jm.Model(spell(structure), jm.Weibull), life_data(jm.read(as_table([row]))))
        is_accepted = True
    except jm.DataError as error:
        assert "row 1" in str(error)
        is_accepted = False
    assert is_accepted == (row_likelihood(structure, WEIBULLS, row) > 0)


def weibulls(structure, *values):
    return jm.Model(structure, {name: jm.Weibull(*own) for name, own in zip("ABC", values, strict=False)})


@settings(max_examples=60)
@given(st.floats(0.02, 300), st.floats(-4, 4), st.floats(-12, 0), st.floats(-9, 8), st.booleans())
def test_quadrature_against_a_closed_form(shape, log_ratio, log_lower, log_width, from_zero):
    """With equal shapes a cause has a fixed share of the failures, wherever the interval lies."""
    lower = 0.0 if from_zero else np.exp(log_lower / max(shape, 1) + 5 / shape * (shape > 0.5))
    upper = lower + np.exp(log_width) * (lower or 1)
    other = np.exp(log_ratio / shape)
    data = {"time": [lower], "upper": [upper], "status": "interval", "causes": "A"}
    with mp.workdps(60):
        total = 1 + mp.mpf(other) ** -mp.mpf(shape)
        start, end = (total * mp.mpf(t) ** shape for t in (lower, upper))
        want = float(-start + mp.log(-mp.expm1(start - end) / total))
    got = jm.log_likelihood(weibulls("series(A, B)", (shape, 1.0), (shape, other)), data)
    assert got == pytest.approx(want, rel=1e-9, abs=1e-9)


def test_a_peak_in_a_wide_interval_is_found_wherever_it_lies():
    data = jm.read({"time": [1.0], "upper": [5000.0], "status": "interval", "causes": "A"})
    for shape, scale in [(25.0, 100.0), (3000.0, 100.0), (1e5, 1.001), (1e5, 4999.0), (1e4, 70.71)]:
        want = stats.weibull_min(shape, scale=scale).expect(
            lambda t: np.exp(-t / 3000),
            lb=max(1, scale * np.exp(-40 / shape)),
            ub=scale * 40 ** (1 / shape),
            epsabs=1e-13,
            epsrel=1e-12,
        )
        assert jm.log_likelihood(weibulls("series(A, B)", (shape, scale), (1.0, 3000.0)), data) == pytest.approx(
            np.log(want), abs=1e-9
        )


@pytest.mark.slow
def test_two_far_narrow_peaks_are_both_counted():
    """A is the cause if C has failed by 10. Otherwise C is, unless it outlasts B at 1,000."""
    model = weibulls("series(B, parallel(A, C))", (2000.0, 10.0), (2000.0, 1000.0), (0.2, 500.0))
    chances = np.exp(
        jm.log_likelihood(model, {"time": [1e5] * 2, "status": "left", "causes": ["A|B", "C"]}, per_row=True)
    )
    assert chances.sum() == pytest.approx(1, abs=1e-9)
    assert chances[0] == pytest.approx(1 - np.exp(-(0.02**0.2)) + np.exp(-(2**0.2)), abs=1e-3)


def test_an_infinite_density_at_a_threshold():
    data = jm.read({"time": [5.0, 12.0], "upper": [25.0, 12.5], "status": "interval", "causes": "A"})
    for shape in (0.05, 0.6, 4.0):
        model = jm.Model("series(A, B)", {"A": jm.Weibull3(shape, 30.0, 12.0), "B": jm.Weibull3(2.0, 40.0, 1.0)})
        # In A's cumulative hazard the integrand is bounded.
        integrand = lambda h, k=shape: mp.exp(-h - ((11 + 30 * h ** (1 / k)) / 40) ** 2)  # noqa: E731
        want = [float(mp.log(mp.quad(integrand, mp.linspace(0, (age / 30) ** shape, 9)))) for age in (13, 0.5)]
        np.testing.assert_allclose(jm.log_likelihood(model, data, per_row=True), want, atol=1e-9, rtol=0)


def test_far_tails_stay_in_log_space():
    model = weibulls("parallel(A, B)", (3.0, 10.0), (200.0, 150.0))
    data = {"time": [1e-3, 1e-3, 155.0], "status": ["found_down", "left", "right"]}
    both_early = 3 * np.log(1e-4) + 200 * np.log(1e-3 / 150)
    np.testing.assert_allclose(
        jm.log_likelihood(model, data, per_row=True), [both_early, both_early, -((155 / 150) ** 200)], rtol=1e-12
    )


STRUCTURE = ("k_of_n", 2, *"ABC")
TRIO = {name: WEIBULLS[name] for name in "ABC"}
MODEL = as_model(STRUCTURE, TRIO)


def mixed_rows(seed):
    """Always with every kind of term, so that all such tables share one compiled program."""
    rng = np.random.default_rng(seed)
    fixed = [{"status": "right", "time": 1.0, "failed": {"A": 0.5}, "count": 1}]
    fixed += [{"status": "left", "time": 1.0 + i, "causes": ["A"], "count": 1} for i in range(3)]
    return fixed + [random_row(rng, STRUCTURE, status) for status in STATUSES]


def by_row(model, rows):
    return np.asarray(jm.log_likelihood(model, as_table(rows), per_row=True))


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds, st.floats(-30, 30))
def test_a_change_of_unit_only_rescales_densities(seed, log_unit):
    rows, unit = mixed_rows(seed), float(np.exp(log_unit))
    rescaled = [
        {**row, **{key: row[key] * unit for key in ("time", "upper", "entry") if key in row}}
        | {"failed": {name: age and age * unit for name, age in row.get("failed", {}).items()}}
        for row in rows
    ]
    ages = [
        {*filter(None, row.get("failed", {}).values()), *[row["time"]] * (row["status"] == "exact")} for row in rows
    ]
    densities = np.array([len(own) * row["count"] for own, row in zip(ages, rows, strict=True)])
    model = as_model(STRUCTURE, {name: (family, shape, scale * unit) for name, (family, shape, scale) in TRIO.items()})
    np.testing.assert_allclose(by_row(model, rescaled) + densities * log_unit, by_row(MODEL, rows), atol=1e-9)


@settings(max_examples=20)
@given(seeds, st.permutations(range(9)))
def test_the_order_of_rows_does_not_matter(seed, order):
    rows = mixed_rows(seed)
    np.testing.assert_allclose(by_row(MODEL, [rows[i] for i in order]), by_row(MODEL, rows)[order], atol=1e-12)


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds, st.integers(1, 40))
def test_a_count_equals_repeated_rows(seed, times):
    rows = mixed_rows(seed)
    repeated = [{**row, "count": 1} for row in rows for _ in range(row["count"])] * times
    assert jm.log_likelihood(MODEL, as_table(repeated)) == pytest.approx(times * by_row(MODEL, rows).sum(), rel=1e-11)


@settings(max_examples=20)
@given(st.floats(0.01, 0.5), st.floats(0.6, 1.5), st.floats(1.6, 4))
def test_the_chances_of_all_outcomes_sum_to_one(entry, first, second):
    rows = [{"status": "left", "time": first, "causes": [name]} for name in "ABC"]
    for cause, earlier in ((a, b) for a in "ABC" for b in "ABC" if a != b):
        rows.append(
            {"status": "interval", "time": first, "upper": second, "causes": [cause], "failed": {earlier: None}}
        )
    for up in (up for up in subsets("ABC") if works(STRUCTURE, up)):
        rows.append({"status": "right", "time": second, "working": up, "failed": dict.fromkeys(set("ABC") - up)})
    assert np.exp(by_row(MODEL, [{**row, "entry": entry} for row in rows])).sum() == pytest.approx(1, abs=1e-10)


@settings(max_examples=20)
@given(st.floats(0.05, 5), st.floats(-13, -7), st.sampled_from([[], ["A"], ["B", "C"]]))
def test_a_narrow_interval_tends_to_the_density(time, log_width, causes):
    upper = time * (1 + 10**log_width)
    rows = [{"status": "interval", "time": time, "upper": upper}, {"status": "exact", "time": (time + upper) / 2}]
    interval, density = by_row(MODEL, [{**row, "causes": causes} for row in rows])
    assert interval - np.log(upper - time) == pytest.approx(density, abs=1e-9)


@pytest.mark.slow
def test_jit_vmap_grad_and_hessian_agree_with_differences_of_brute_force():
    structure, names = ("parallel", "A", "B"), "AB"
    rng = np.random.default_rng(2)
    rows = [{**random_row(rng, structure, status), "failed": {}} for status in STATUSES * 2]
    data, x = jm.read(as_table(rows)), np.array([0.8, 2.0, 1.5, 1.2])

    def ours(x):
        return jm.log_likelihood(weibulls(spell(structure), x[:2], x[2:]), data)

    def brute(x):
        lifetimes = {name: ("Weibull", *own) for name, own in zip(names, x.reshape(2, 2), strict=True)}
        return sum(row["count"] * np.log(row_likelihood(structure, lifetimes, row)) for row in rows)

    way, step = np.array([0.3, -1.0, 0.7, 0.5]), 1e-3
    places = x + step * np.array([-1, 0, 1])[:, None] * way
    behind, here, ahead = map(brute, places)
    np.testing.assert_allclose(jax.jit(jax.vmap(ours))(places), [behind, here, ahead], rtol=1e-10)
    assert jax.jit(jax.grad(ours))(x) @ way == pytest.approx((ahead - behind) / (2 * step), rel=1e-5)
    assert way @ jax.jit(jax.hessian(ours))(x) @ way == pytest.approx((ahead - 2 * here + behind) / step**2, rel=1e-5)


@pytest.mark.parametrize(
    ("structure", "lifetimes", "tied"),
    [
        (("series", "A", "B"), {"A": ("Weibull3", 1.3, 1.5, 0.45), "B": ("Exponential", 0.4)}, []),
        (("parallel", "A", ("series", "B", "C")), TRIO, [["A.shape", "C.shape"]]),
    ],
)
@pytest.mark.slow
def test_the_assembled_hessian_matches_differences_of_brute_force(structure, lifetimes, tied):
    rng = np.random.default_rng(3)
    rows, model = [random_row(rng, structure, status) for status in STATUSES * 3], as_model(structure, lifetimes)
    if not tied:
        rows = [row for row in rows if row["status"] != "found_down"]
    coordinates, (batch,) = Coordinates(model, {}, tied), batches(split(model, life_data(jm.read(as_table(rows)))))
    x = coordinates.from_values(np.array([list(model.params.values())]))[0]
    blocks = batch.blocks._replace(terms=jax.tree.map(lambda array: array[0], batch.blocks.terms))
    value, gradient, hessian = jax.jit(coordinates.objective.__call__)(x, blocks)

    def brute(x):
        values = dict(zip(coordinates.names, coordinates.values(x[None])[0], strict=True))
        moved = {
            name: (life[0], *(v for key, v in values.items() if key[0] == name)) for name, life in lifetimes.items()
        }
        return sum(row["count"] * np.log(row_likelihood(structure, moved, row)) for row in rows)

    here = brute(x)
    assert value == pytest.approx(here, rel=1e-10)
    for way in 3e-4 * rng.normal(size=(4, len(x))):
        values = [brute(x + steps * way) if steps else here for steps in range(-2, 3)]
        assert gradient @ way == pytest.approx(np.dot([1, -8, 0, 8, -1], values) / 12, rel=1e-4)
        assert way @ hessian @ way == pytest.approx(np.dot([-1, 16, -30, 16, -1], values) / 12, rel=1e-4)


EXPONENTIALS = jm.Model("series(A, B)", {"A": jm.Exponential(0.5), "B": jm.Exponential(2)})


def test_resolved_keeps_only_the_true_cause():
    data = {"time": [1.0, 1.0], "causes": "A|B", "resolved": ["B", ""]}
    np.testing.assert_allclose(jm.log_likelihood(EXPONENTIALS, data, per_row=True), np.log([2, 2.5]) - 2.5)


def test_rows_that_hold_no_information_contribute_zero():
    data = pd.DataFrame(
        {"time": [0.0, 3.0, 2.0], "status": ["right", "exact", "right"], "count": [5, 0, 1], "entry": [0, 0, 2]}
    )
    np.testing.assert_allclose(jm.log_likelihood(EXPONENTIALS, data, per_row=True), 0, atol=1e-15)
    assert jm.log_likelihood(EXPONENTIALS, data[:1]) == 0


def test_what_the_values_rule_out_is_minus_infinity():
    model = jm.Model("series(A, B)", {"A": jm.Exponential(0), "B": jm.Weibull3(2, 1, 5)})
    values = jm.log_likelihood(model, {"time": [6.0, 4.0, 6.0], "causes": ["A", "B", "B"]}, per_row=True)
    np.testing.assert_allclose(values, [-np.inf, -np.inf, np.log(2) - 1])


def test_a_table_can_be_an_argument_of_jit():
    assert jax.jit(jm.log_likelihood)(EXPONENTIALS, jm.read({"time": [2.0]})) == pytest.approx(np.log(2.5) - 5)


def test_a_model_without_values_is_refused():
    with pytest.raises(jm.DataError, match=r"no value for A\.shape and A\.scale"):
        jm.log_likelihood(jm.Model("A", jm.Weibull), {"time": [1.0]})
