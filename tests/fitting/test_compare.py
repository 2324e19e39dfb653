"""Choosing and testing models."""

import itertools

import numpy as np
import oracle
import pytest
from scipy import stats

import jaxmask as jm
from jaxmask.estimation import estimates_of

SERIES = "series(1, 2, 3)"


def test_the_search_finds_the_best_of_all_combinations():
    """With known causes in series, each component is a censored sample that SciPy can fit alone."""
    rng, laws = (
        np.random.default_rng(0),
        {"Exponential": stats.expon, "Weibull": stats.weibull_min, "Lognormal": stats.lognorm},
    )
    lives = np.array([rng.exponential(3, 400), 2 * rng.weibull(4, 400), rng.lognormal(0.8, 1.5, 400)])
    time, cause = lives.min(0), lives.argmin(0)

    def loglik(j, family):
        law, is_own = laws[family], cause == j
        values = law.fit(stats.CensoredData.right_censored(time, ~is_own), floc=0)
        return np.where(is_own, law.logpdf(time, *values), law.logsf(time, *values)).sum()

    parts = {(j, family): loglik(j, family) for j in range(3) for family in laws}

    def aicc(families):
        k = sum(1 + (family != "Exponential") for family in families)
        return -2 * sum(parts[pair] for pair in enumerate(families)) + 2 * k * 400 / (400 - k - 1)

    best = min(itertools.product(laws, repeat=3), key=aicc)
    found = jm.compare(SERIES, {"time": time, "causes": cause + 1}, list(laws))
    assert tuple(type(life).__name__ for life in found.model.lifetimes.values()) == best and len(set(best)) == 3
    for (name, family), row in found.table.iterrows():
        assert row["aicc"] == pytest.approx(
            aicc([family if j + 1 == int(name) else best[j] for j in range(3)]), abs=1e-3
        )
    assert "of 27 combinations" not in str(found) and "AICc - best" in str(found)


@pytest.mark.slow
def test_a_comparison_in_another_structure_has_the_likelihoods_of_plain_fits():
    truth = jm.Model("parallel(A, B)", {"A": jm.Weibull(3, 2), "B": jm.Exponential(0.5)})
    data = jm.simulate(truth, 60, masking=jm.RandomMasking(0.3), examined=0.5, observation=jm.Observation(stop_time=3))
    found = jm.compare(truth.structure, data, {"A": [jm.Weibull], "B": [jm.Exponential, jm.Weibull]}, criterion="bic")
    plain = jm.fit(jm.Model(truth.structure, jm.Weibull), data)
    np.testing.assert_allclose(
        found.table.loc[("B", "Weibull"), ["aicc", "bic"]].astype(float), [plain.aicc, plain.bic]
    )


def test_likelihood_ratio_tests(guo):
    frame = estimates_of(guo).table.to_frame()
    rates = jm.fit(jm.Model(SERIES, jm.Exponential), frame)
    tied = jm.fit(jm.Model(SERIES, jm.Weibull), frame, tied=[["1.shape", "2.shape", "3.shape"]])
    for restricted, general, df in ((rates, guo, 3), (tied, guo, 2), (rates, tied, 1)):
        test, statistic = jm.likelihood_ratio_test(restricted, general), 2 * (general.loglik - restricted.loglik)
        assert (test.df, test.statistic, test.p_value) == pytest.approx((df, statistic, stats.chi2.sf(statistic, df)))
    fixed = jm.fit(jm.Model(SERIES, jm.Weibull), frame, fixed={"1.shape": 2})
    other = jm.fit(jm.Model(SERIES, jm.Exponential), frame.iloc[::-1].assign(time=frame["time"].to_numpy()))
    for pair, named in (
        ((guo, rates), "restricted fit first"),
        ((rates, fixed), "1.shape is fixed"),
        ((other, guo), "different data"),
    ):
        with pytest.raises(jm.DataError, match=named):
            jm.likelihood_ratio_test(*pair)


def test_a_restriction_to_the_edge_of_a_range_halves_the_p_value():
    data, model = (
        {"time": [10.0] * 6, "causes": ["A", "A|B", "A|B", "B|C", "B|C", "C"]},
        jm.Model("series(A, B, C)", jm.Exponential),
    )
    test = jm.likelihood_ratio_test(jm.fit(model, data, fixed={"B.rate": 0}), jm.fit(model, data))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2) and "B.rate" in str(test)


def test_the_test_of_fit_sees_wrong_ages_and_wrong_causes():
    rng, model = np.random.default_rng(0), jm.Model("series(A, B)", jm.Exponential)
    worn = oracle.masked_series(rng, [2.5, 2.5], [1, 1], 100, stop=1)[0]
    time = rng.exponential(1, 100)  # the ages are those of the model, but A fails early and B late
    sorted_causes = {"time": time, "causes": np.where(time < 0.7, "A", "B")}
    for data in (worn, sorted_causes):
        assert jm.fit(model, data).goodness_of_fit(99).p_value <= 0.02


@pytest.mark.slow
def test_the_test_of_fit_has_uniform_p_values_under_the_model():
    rng, model = np.random.default_rng(0), jm.Model("series(A, B)", jm.Exponential)
    samples = (oracle.masked_series(rng, [1, 1], [1, 2], 100, stop=1)[0] for _ in range(25))
    found = [jm.fit(model, data).goodness_of_fit(19, seed).p_value for seed, data in enumerate(samples)]
    assert stats.kstest(np.array(found) - rng.random(25) / 20, "uniform").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("is_estimated", [False, True])
def test_each_row_under_a_masking_is_the_fit_of_those_families(is_estimated):
    """The names are out of order, as the families' own are not."""
    truth = jm.Model("series(B, A)", {"B": jm.Weibull(3, 100), "A": jm.Exponential(0.008)})
    known = jm.MaskingSets({"A|B": {"A": 0.1, "B": 0.5}, "A": {"B": 0.15}})
    table = jm.simulate(truth, 400, masking=known, resolved=0.6, seed=0)
    masking = "estimate" if is_estimated else known
    found = jm.compare(truth.structure, table, [jm.Exponential, jm.Weibull], criterion="bic", masking=masking)
    assert {name: type(life) for name, life in found.model.lifetimes.items()} == {"B": jm.Weibull, "A": jm.Exponential}
    fit = jm.fit(found.model, table, masking=masking)
    row = found.table.loc["B", "Weibull"]
    np.testing.assert_allclose([row["loglik"], row["bic"]], [fit.loglik, fit.bic], atol=1e-6)


def test_check_and_compare_take_a_mask(run, tmp_path):
    (path := tmp_path / "t.csv").write_text("time,causes,resolved\n5,A,B\n7,A,\n9,B,\n4,A,A\n8,B,\n")
    assert "the true cause is not among the causes" in run("check", path)[1]
    code, out, _ = run("check", path, "--mask", "A=B:0.2")
    assert (code, "wrong diagnoses" in out) == (0, True)
    assert "1 bad row" in run("check", path, "--mask", "B=A:0.2")[2]
    assert run("compare", path, "--dist", "exponential")[0] == 2
    assert run("compare", path, "--dist", "exponential", "--mask", "A=B:0.2")[0] == 0


def test_failures_at_age_0_need_every_family_to_allow_them():
    with pytest.raises(jm.DataError, match="Wrap every family"):
        jm.compare("A", [0, 61, 85, 97], [jm.Weibull, jm.DeadOnArrival(jm.Weibull)])
