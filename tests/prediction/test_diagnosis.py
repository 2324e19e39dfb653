"""Causes, importance and forecasts, against brute force and simulation."""

import itertools
import math

import numpy as np
import oracle
import pytest
from scipy import stats

import jaxmask as jm

STRUCTURE = ("k_of_n", 2, "A", "B", "C")
LIFETIMES = {"A": ("Weibull", 2, 1.5), "B": ("Weibull", 1.2, 2.0), "C": ("Weibull", 3, 1.8)}
TRUTH = oracle.as_model(STRUCTURE, LIFETIMES)


@pytest.fixture(scope="module")
def known():
    return jm.fit(TRUTH, {"time": [1.0]}, fixed={name: float(value) for name, value in TRUTH.params.items()})


@pytest.fixture(scope="module")
def lives():
    """By component, for a million systems; each system's life; and its cause."""
    rng = np.random.default_rng(0)
    own = np.array([scale * rng.weibull(shape, 10**6) for _, shape, scale in LIFETIMES.values()])
    return own, np.median(own, 0), np.argsort(own, 0)[1]


def test_the_values_of_guo_et_al(guo):
    hazards = np.array([float(life.hazard(200)) for life in guo.model.lifetimes.values()])
    np.testing.assert_allclose(guo.cause_probabilities(200), hazards / hazards.sum(), rtol=1e-10)
    np.testing.assert_allclose(guo.cause_probabilities(200, 500, [1, 2]), [0.4666787, 0.5333213, 0], rtol=1e-5)
    rows = guo.row_causes()
    assert rows.shape == (30, 3) and rows.iloc[0].tolist() == [0, 1, 0]
    np.testing.assert_allclose(rows.iloc[1], guo.cause_probabilities(38, causes="1|2"))


def test_the_cause_of_each_row_is_its_share_of_the_likelihood(known):
    rng = np.random.default_rng(0)
    rows = [oracle.random_row(rng, STRUCTURE, status) for status in ["exact", "left", "interval"] * 8 + ["right"]]
    got = known.row_causes(oracle.as_table(rows)).to_numpy()
    assert np.isnan(got[-1]).all()
    for row, shares in zip(rows[:-1], got, strict=False):
        timed = [name for name, age in row["failed"].items() if age == row["time"]]
        parts = [
            oracle.row_likelihood(STRUCTURE, LIFETIMES, row | {"causes": [name]})
            * (name in (timed or row.get("causes", "ABC")))
            for name in "ABC"
        ]
        np.testing.assert_allclose(shares, np.array(parts) / sum(parts), atol=1e-8)


def test_causes_overall_and_of_a_system_found_down(known, lives):
    own, life, cause = lives
    shares = lambda chosen: np.bincount(cause[chosen], minlength=3) / chosen.sum()  # noqa: E731
    np.testing.assert_allclose(known.cause_probabilities(), shares(life > 0), atol=2e-3)
    np.testing.assert_allclose(known.cause_probabilities(2, math.inf), shares(life > 2), atol=4e-3)
    table = {
        "time": [2.0] * 4,
        "status": "found_down",
        "known_failed": ["", "A", "", "A@1.2"],
        "known_working": ["", "", "C", ""],
    }
    chosen = [life <= 2, (life <= 2) & (own[0] <= 2), (life <= 2) & (own[2] > 2)]
    dated = np.vstack([np.full(10**6, 1.2), own[1:]])
    last = np.bincount(np.argsort(dated, 0)[1][np.median(dated, 0) <= 2])
    np.testing.assert_allclose(known.row_causes(table), [*map(shares, chosen), last / last.sum()], atol=4e-3)


def test_importance_by_listing_the_states(known):
    up = {name: oracle.curves(life, 1.3)[0] for name, life in LIFETIMES.items()}

    def reliability(up):
        return sum(
            math.prod(up[n] if n in s else 1 - up[n] for n in up)
            for s in oracle.subsets("ABC")
            if oracle.works(STRUCTURE, s)
        )

    birnbaum = np.array([reliability(up | {name: 1}) - reliability(up | {name: 0}) for name in up])
    criticality = birnbaum * (1 - np.array(list(up.values()))) / (1 - reliability(up))
    np.testing.assert_allclose(known.importance(1.3).T, [birnbaum, criticality], rtol=1e-10)


def test_the_order_of_inspection_is_the_cheapest(guo):
    chances, costs = guo.cause_probabilities(200), {"1": 1, "2": 5, "3": 2}
    expected = lambda order: np.cumsum([costs[name] for name in order]) @ chances[list(order)]  # noqa: E731
    assert tuple(guo.inspection_order(200, costs=costs).index) == min(itertools.permutations("123"), key=expected)
    plain = guo.inspection_order(200, causes=["1", "3"])
    assert list(plain.index) == ["3", "1"] and plain["found_by_then"].iloc[-1] == pytest.approx(1)


def test_causes_that_the_data_do_not_settle_are_blank():
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(jm.Model("series(A, B, C)", jm.Exponential), {"time": [10.0] * 4, "causes": ["A|B"] * 3 + ["C"]})
    with pytest.warns(jm.FitWarning, match="do not settle A and B"):
        np.testing.assert_allclose(fit.cause_probabilities(5), [np.nan, np.nan, 0.25])
        assert fit.cause_probabilities(5, causes="A|C")[["A", "C"]].isna().all()


def test_a_forecast_heeds_the_states_of_each_system(known, lives):
    own, life, cause = lives
    fleet = {
        "time": [1, 1, 1, 0],
        "status": "right",
        "known_failed": ["", "A", "", ""],
        "known_working": ["", "", "B", ""],
    }
    kinds = [(1, life > 1), (1, (life > 1) & (own[0] <= 1)), (1, (life > 1) & (own[1] > 1)), (0, life > 0)]
    counts = [10, 20, 30, 40]
    chances = np.array([np.bincount(cause[chosen & (life <= age + 0.5)]) / chosen.sum() for age, chosen in kinds])
    got = known.forecast(0.5, fleet | {"count": counts}, method=jm.Bootstrap(200))
    np.testing.assert_allclose(got["estimate"], [*(counts @ chances), counts @ chances.sum(1)], rtol=0.01)
    # With every parameter known, the total is a sum of binomial counts.
    law = [1.0]
    for count, chance in zip(counts, chances.sum(1), strict=True):
        law = np.convolve(law, stats.binom.pmf(np.arange(count + 1), count, chance))
    np.testing.assert_allclose(
        got.loc["total", ["lower", "upper"]], np.searchsorted(np.cumsum(law), [0.025, 0.975]), atol=1
    )


def test_a_prediction_interval_holds_the_uncertainty_of_the_rate():
    fit = jm.fit(jm.Model("A", jm.Exponential), {"time": np.random.default_rng(0).exponential(50, 20)})
    fleet = {"time": np.linspace(0, 30, 100), "status": "right", "count": 1000}
    got = fit.forecast(1, fleet, method=jm.Bootstrap(2000, parametric=True)).loc["total"]
    rates = fit.params["A.rate"] / np.array([1, *stats.gamma(20, scale=1 / 20).ppf([0.975, 0.025])])
    np.testing.assert_allclose(got[["estimate", "lower", "upper"]], -1e5 * np.expm1(-rates), rtol=0.04)


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda fit: fit.cause_probabilities(5, causes=["9"]), '^cause "9" is not in'),
        (lambda fit: fit.cause_probabilities(5, causes=[]), "empty"),
        (lambda fit: fit.cause_probabilities(5, 2), "not after"),
        (lambda fit: fit.inspection_order(5, costs={"1": 1}), '"2"'),
        (lambda fit: fit.forecast(10), "no system that still works"),
        (lambda fit: fit.forecast(-1), "horizon"),
        (lambda fit: fit.forecast(1, method="wald"), "bootstrap"),
    ],
)
def test_a_bad_question_is_refused(guo, ask, named):
    with pytest.raises(jm.DataError, match=named):
        ask(guo)
