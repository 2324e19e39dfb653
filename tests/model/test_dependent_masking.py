"""Masking that depends on the cause, against brute force and closed forms."""

import jax.numpy as jnp
import numpy as np
import oracle
import pytest
from scipy import integrate, optimize, stats

import jaxmask as jm

RATES = jm.Model("series(A, B)", jm.Exponential)
KINDS = {"causes": ["A", "B", "A|B", "A|B", "A|B"], "resolved": ["", "", "A", "B", ""]}
COUNTS = np.array([40, 10, 4, 16, 30])
TABLE = KINDS | {"time": [2.0] * 5, "count": COUNTS}


@pytest.fixture(scope="module")
def estimated():
    return jm.fit(RATES, TABLE, masking="estimate")


def fading(members, cause, time):
    masked = {"A": 0.8, "B": 0.2}[cause] * jnp.exp(-time)
    return masked if len(members) == 2 else (1 - masked) * (cause in members)


def test_known_chances_weigh_each_cause():
    rng, structure = np.random.default_rng(0), ("k_of_n", 2, "A", "B", "C")
    lifetimes = {"A": ("Weibull", 2, 1.5), "B": ("Weibull", 1.2, 2.0), "C": ("Weibull", 3, 1.8)}
    chances = {"A|B": {"A": 0.1, "B": 0.3}, "A|C": {"A": 0.2, "C": 0.1}, "B|C": {"B": 0.2, "C": 0.4}}
    chances |= {"A|B|C": {"A": 0.3, "B": 0.1, "C": 0.2}}
    alone = {"A": {"A": 0.4}, "B": {"B": 0.4}, "C": {"C": 0.3}}
    rows = [
        oracle.random_row(rng, structure, status) for status in ["exact", "right", "left", "interval", "found_down"] * 4
    ]

    def likelihood(row):
        if row["status"] in ("right", "found_down"):
            return oracle.row_likelihood(structure, lifetimes, row)
        timed = [name for name, age in row["failed"].items() if age == row["time"]]
        own = (chances | alone)["|".join(row.get("causes", "ABC"))]
        return sum(
            own[name] * oracle.row_likelihood(structure, lifetimes, row | {"causes": [name]}) for name in timed or own
        )

    got = jm.log_likelihood(
        oracle.as_model(structure, lifetimes), oracle.as_table(rows), per_row=True, masking=jm.MaskingSets(chances)
    )
    np.testing.assert_allclose(got, [row["count"] * np.log(likelihood(row)) for row in rows], rtol=1e-8, atol=1e-8)


def test_a_function_of_time_is_integrated_and_simulated():
    truth = jm.Model("series(A, B)", {"A": jm.Exponential(1.0), "B": jm.Exponential(0.5)})
    density = lambda t: (0.8 + 0.2 * 0.5) * np.exp(-2.5 * t)  # noqa: E731
    table = {"time": [0.3, 0.3], "status": ["exact", "interval"], "upper": [None, 2], "causes": "A|B"}
    got = jm.log_likelihood(truth, table, per_row=True, masking=fading)
    np.testing.assert_allclose(np.exp(got), [density(0.3), integrate.quad(density, 0.3, 2)[0]], rtol=1e-9)
    masked = jm.simulate(truth, 20_000, masking=fading, resolved=0.25).to_frame().query("causes == 'A|B'")
    assert stats.binomtest(len(masked), 20_000, 0.9 / 2.5).pvalue > 1e-3
    assert stats.kstest(masked["time"], stats.expon(scale=1 / 2.5).cdf).pvalue > 1e-3
    assert stats.binomtest(int((masked["resolved"] == "A").sum()), len(masked), 0.25 * 0.8 / 0.9).pvalue > 1e-3


def test_estimated_chances_have_the_closed_form(estimated):
    """The unresolved are shared out as the resolved were: 10 masked failures are of A, and 40 of B."""
    assert list(estimated.params.values()) == pytest.approx([50 / 200, 10 / 40, 50 / 200, 40 / 10])
    np.testing.assert_allclose(estimated.masking_probabilities()["estimate"], [0.8, 0.2, 0.8, 0.2])
    assert estimated.loglik == pytest.approx(COUNTS @ np.log([0.2, 0.05, 0.05, 0.2, 0.25]) - 100)
    assert jm.log_likelihood(estimated.model, TABLE, masking=estimated.masking) == pytest.approx(estimated.loglik)
    np.testing.assert_allclose(estimated.cause_probabilities(1, causes="A|B"), [0.2, 0.8])
    np.testing.assert_allclose(estimated.cause_probabilities(1), [0.5, 0.5])
    np.testing.assert_allclose(estimated.row_causes()["A"], [1, 0, 1, 0, 0.2])


def test_the_test_of_symmetry(estimated):
    def loss(x):
        a, b, p = x
        return 200 * (a + b) - COUNTS @ np.log([a * (1 - p), b * (1 - p), a * p, b * p, (a + b) * p])

    restricted = -optimize.minimize(loss, [0.3, 0.2, 0.5], method="Nelder-Mead", tol=1e-12).fun
    test = estimated.symmetry_test()
    assert (test.df, test.statistic) == pytest.approx((1, 2 * (estimated.loglik - restricted)))


def test_with_nothing_resolved_exponentials_are_not_identified():
    with pytest.warns(jm.FitWarning, match="not_identified.*resolved"):
        fit = jm.fit(RATES, TABLE | {"resolved": [""] * 5}, masking="estimate")
    with pytest.raises(jm.DataError, match="cannot test symmetry"):
        fit.symmetry_test()


def test_sensitivity_has_the_closed_form():
    got = jm.fit(RATES, TABLE | {"resolved": [""] * 5}).sensitivity([0.1, 1, 3], "A").xs("A.rate", level="parameter")
    for (_, ratio), rate in got["estimate"].items():
        loss = lambda s, r=ratio: -(40 * np.log(s) + 10 * np.log(1 - s) + 50 * np.log(r * s + 1 - s))  # noqa: E731
        assert rate == pytest.approx(0.5 * optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-10}).x)


@pytest.mark.slow
def test_the_parametric_bootstrap_draws_from_the_estimated_masking(estimated):
    draws = estimated.replicates(jm.Bootstrap(1000, parametric=True))
    assert draws["B.odds(A|B)"].median() == pytest.approx(4, rel=0.06)
    assert draws["A.rate"].std() == pytest.approx(estimated.std_errors["A.rate"], rel=0.1)


@pytest.mark.slow
def test_a_study_fits_the_masking_as_a_table_would(tmp_path):
    truth, masking = jm.Model("series(A, B)", jm.Exponential(1.0)), jm.MaskingSets({"A|B": {"A": 0.3, "B": 0.8}})
    design = {"replications": 3, "masking": masking, "fit_masking": "estimate", "checkpoint": tmp_path}
    study = jm.study(truth, 60, resolved=0.5, **design)
    fit = jm.fit(RATES, study.data(2), masking="estimate")
    np.testing.assert_allclose(
        study.estimates().loc[2, [*fit.params, "loglik"]].astype(float), [*fit.params.values(), fit.loglik]
    )
    assert study.summary()["truth"].tolist() == pytest.approx([1, 3 / 7, 1, 4])
    with pytest.raises(jm.DataError, match="resolved"):
        jm.study(truth, 60, resolved=0.4, **design)


def test_masking_is_saved(estimated, tmp_path):
    estimated.save(path := tmp_path / "fit.json")
    assert str(jm.load(path)) == str(estimated) and str(jm.load(path).masking) == str(estimated.masking)
    fit = jm.fit(RATES, TABLE, masking=fading)
    fit.save(path)
    assert jm.load(path, masking=fading).row_causes().equals(fit.row_causes())
    for function, named in ((None, "is a function"), (lambda members, cause, time: 0.5, "another formula")):
        with pytest.raises(jm.DataError, match=named):
            jm.load(path, masking=function)


@pytest.mark.parametrize(
    ("masking", "named"),
    [
        (jm.MaskingSets({}), r'row 3.*no chance to the set "A\|B"'),
        (jm.MaskingSets({"A|B": {"A": 0, "B": 0.5}}), "row 3"),
        (jm.MaskingSets({"A|C": 0.5}), '"C"'),
        (lambda members, cause, time: 0.7 * (cause in members), "sum to 1.4"),
        (lambda members, cause, time: (0.5 if time.max() > 1 else 0.4) * (cause in members), "jax.numpy"),
        ("estimated", "estimate"),
        (jm.RandomMasking(0.3), "needs none"),
    ],
)
def test_bad_masking_is_refused(masking, named):
    with pytest.raises(jm.DataError, match=named):
        jm.fit(RATES, TABLE, masking=masking)
