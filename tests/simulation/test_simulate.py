"""Statistical checks use bounds of 4.5 standard errors, or p > 1e-5, so that they hold for nearly any seed."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import as_model, curves, row_likelihood, works
from scipy import integrate, stats

import jaxmask as jm
from jaxmask.reading import spell

SIZE = 40_000
TRIO = {"A": ("Weibull", 0.9, 2.0), "B": ("Weibull", 1.5, 1.2), "C": ("Weibull", 3.0, 1.8)}
VOTE = ("k_of_n", 2, *"ABC")
PAIR = jm.Model("series(A, B)", {"A": jm.Exponential(0.25), "B": jm.Exponential(0.75)})


class Rayleigh(jm.Lifetime):
    wear: float = jm.positive()

    def cumulative_hazard(self, t):
        return self.wear * t**2


def assert_share(flags, chance):
    assert abs(np.mean(flags) - chance) <= 4.5 * np.sqrt(chance * (1 - chance) / len(flags))


def sample(truth=PAIR, **options):
    return jm.simulate(truth, SIZE, **options).to_frame()


@pytest.mark.parametrize(
    "lifetime",
    [
        ("Exponential", 3e-7),
        ("Weibull", 0.3, 5.0),
        ("Weibull3", 1.5, 2.0, 10.0),
        ("Lognormal", -2.0, 1.5),
        ("Gamma", 0.3, 1e6),
        ("Loglogistic", 2.0, 7.0),
        ("Gompertz", 0.1, 1e-4),
        ("ModifiedWeibull", 0.5, 9.0, 0.3),
    ],
    ids=lambda lifetime: lifetime[0],
)
def test_each_family_is_drawn_from_its_distribution(lifetime):
    truth, shares = as_model("A", {"A": lifetime}), np.array([1e-6, 0.1, 0.5, 0.999])
    failed = np.vectorize(lambda t: curves(lifetime, t)[1])
    np.testing.assert_allclose(failed(truth.quantile(shares, "A")), shares, rtol=1e-9)
    assert stats.kstest(jm.simulate(truth, 5000).to_frame()["time"], failed).pvalue > 1e-5


def test_a_family_of_ones_own_is_drawn():
    time = jm.simulate(jm.Model("A", Rayleigh(1e-8)), 5000).to_frame()["time"]
    assert stats.kstest(time, stats.weibull_min(2, scale=1e4).cdf).pvalue > 1e-5


def test_a_systems_reliability_and_quantiles_match_brute_force():
    truth, shares = as_model(VOTE, TRIO), np.array([1e-9, 0.1, 0.9])
    ages = np.asarray(truth.quantile(shares))
    failed = [row_likelihood(VOTE, TRIO, {"status": "found_down", "time": t}) for t in ages]
    np.testing.assert_allclose(failed, shares, rtol=1e-10)
    np.testing.assert_allclose(truth.reliability([0, *ages]), [1, *(1 - shares)], rtol=1e-10)
    # For exponentials in series the median is log 2 over the total rate, which here is 1.
    np.testing.assert_allclose(jax.tree.leaves(jax.grad(lambda m: m.quantile(0.5))(PAIR)), -np.log(2), rtol=1e-9)


@pytest.mark.parametrize(
    ("family", "others"),
    [
        (jm.Weibull, {}),
        (jm.Gamma, {}),
        (jm.Lognormal, {}),
        (jm.Weibull3, {"location": 4}),
        (jm.ModifiedWeibull, {"growth": 0.1}),
    ],
)
def test_families_by_mean_and_variance(family, others):
    values = jm.Model("A", family.from_moments(15, 8, **others)).params.values()
    density = lambda t: curves((family.__name__, *map(float, values)), t)[2]  # noqa: E731
    moments = [integrate.quad(lambda t, k=k: (t - 15) ** k * density(t), 1e-9, 80, points=[4, 15])[0] for k in (1, 2)]
    np.testing.assert_allclose(moments, [0, 8], atol=1e-7)


def test_moments_that_no_member_has_are_refused():
    assert jm.Exponential.from_moments(4).rate == pytest.approx(0.25)
    with pytest.raises(jm.DataError, match="no Gompertz was found"):
        jm.Gompertz.from_moments(1, 4)
    with pytest.raises(jm.DataError, match="as many values"):
        jm.Weibull3.from_moments(15, 8)


def test_causes_and_states_of_a_bridge_have_their_likelihood():
    structure, lifetimes = ("bridge", *"ABCDE"), TRIO | {"D": ("Weibull", 1.0, 3.0), "E": ("Weibull", 2.0, 1.5)}
    frame = sample(as_model(structure, lifetimes), observation=jm.Observation(stop_time=1.5), examined=0.5)
    seen = frame[frame["known_failed"].notna() | frame["known_working"].notna()]
    assert_share(frame.index.isin(seen.index), 0.5)
    for cause in "ABCDE":
        assert_share(
            frame["causes"] == cause,
            row_likelihood(structure, lifetimes, {"status": "left", "time": 1.5, "causes": [cause]}),
        )
    row = {"status": "left", "time": 1.5, "causes": ["B"], "failed": dict.fromkeys("AB"), "working": "CDE"}
    assert_share((seen["causes"] == "B") & (seen["known_failed"] == "A|B"), row_likelihood(structure, lifetimes, row))


def test_stopping_and_random_censoring():
    frame = sample(observation=jm.Observation(stop_time=1, censoring=jm.Exponential(0.5)))
    assert frame["time"].max() == 1
    assert_share(frame["time"] == 1, np.exp(-1.5))
    assert_share(frame["status"] == "exact", -np.expm1(-1.5) / 1.5)


def test_stopping_after_r_failures():
    whole, stopped = (jm.simulate(PAIR, 50, observation=own).to_frame() for own in (None, jm.Observation(stop_after=7)))
    assert (stopped["status"] == "exact").sum() == 7
    np.testing.assert_allclose(stopped["time"], np.minimum(whole["time"], np.sort(whole["time"])[6]))


def test_inspections_bracket_the_same_lives():
    life = sample()["time"]
    periodic = sample(observation=jm.Observation(inspect_every=0.5, stop_time=1.2))
    np.testing.assert_array_equal(
        periodic["status"], np.select([life <= 0.5, life <= 1.2], ["left", "interval"], "right")
    )
    inner = periodic[periodic["status"] == "interval"]
    assert set(zip(inner["time"], inner["upper"], strict=True)) == {(0.5, 1), (1, 1.2)}
    assert ((inner["time"] < life[inner.index]) & (life[inner.index] <= inner["upper"])).all()
    single = sample(observation=jm.Observation(inspect_at=jm.Exponential(2)))
    np.testing.assert_array_equal(single["status"], np.where(life <= single["time"], "left", "right"))
    assert stats.kstest(single["time"], stats.expon(scale=0.5).cdf).pvalue > 1e-5


def test_late_entry_sees_only_survivors():
    """Exponential lives forget their age, and survival tilts the entry ages from rate 2 to rate 3."""
    frame = sample(observation=jm.Observation(entry=jm.Exponential(2)))
    assert stats.kstest(frame["time"] - frame["entry"], stats.expon().cdf).pvalue > 1e-5
    assert stats.kstest(frame["entry"], stats.expon(scale=1 / 3).cdf).pvalue > 1e-5


def test_a_mixture():
    ways = [(0.2, jm.Observation(inspect_at=1)), (0.3, jm.Observation(stop_time=2)), (0.5, jm.Observation())]
    frame = sample(observation=jm.Mixture(ways))
    assert_share(frame["time"] == 1, 0.2)
    assert_share(frame["time"] == 2, 0.3 * np.exp(-2))


def test_named_sets_and_random_candidates():
    truth = jm.Model("series(1, 2, 3)", jm.Exponential(1))
    cause = sample(truth)["causes"]
    named = sample(truth, masking=jm.MaskingSets({"2|1": {"1": 0.1, "2": 0.7}, "1|2|3": 0.2}))["causes"]
    for own, pair in (("1", 0.1), ("2", 0.7), ("3", 0)):
        for reported, chance in (("1|2", pair), ("1|2|3", 0.2), (own, 0.8 - pair)):
            assert_share(named[cause == own] == reported, chance)
    random = sample(truth, masking=jm.RandomMasking(0.3))["causes"][cause == "2"]
    for reported, chance in (("2", 0.49), ("1|2", 0.21), ("2|3", 0.21), ("1|2|3", 0.09)):
        assert_share(random == reported, chance)


def test_the_reported_cut_is_minimal_down_and_holds_the_cause():
    structure = ("bridge", *"ABCDE")
    truth = as_model(structure, dict.fromkeys("ABCDE", TRIO["B"]))
    frame = sample(truth, masking=jm.CutMasking(0.4)).assign(cause=sample(truth)["causes"])
    masked = frame[frame["causes"] != frame["cause"]]
    assert_share(frame.index.isin(masked.index), 0.4)
    for cut, down, cause in masked[["causes", "known_failed", "cause"]].drop_duplicates().itertuples(index=False):
        up = set("ABCDE") - set(cut)
        assert cause in cut and set(cut) <= set(down)
        assert not works(structure, up) and all(works(structure, up | {name}) for name in cut.split("|"))


@pytest.mark.parametrize("structure", [("series", *"ABC"), VOTE])
@pytest.mark.slow
def test_packed_samples_have_the_likelihood_of_their_tables(structure):
    truth = as_model(structure, TRIO)
    observation = jm.Mixture(
        [(0.5, jm.Observation(inspect_every=0.4, entry=0.1, stop_time=1.5)), (0.5, jm.Observation(stop_after=9))]
    )
    options = {"observation": observation, "masking": jm.RandomMasking(0.3), "examined": 0.3}
    model = as_model((*structure[:-3], *"CAB"), TRIO)
    value = jm.log_likelihood(model, jm.draw(jax.random.fold_in(jax.random.key(5), 0), truth, 40, **options))
    want = 0.0
    for row in jm.simulate(truth, 40, seed=5, **options).to_frame().astype(object).fillna("").to_dict("records"):
        failed, working, causes = (
            list(row[key].replace("|", "")) for key in ("known_failed", "known_working", "causes")
        )
        want += np.log(
            row_likelihood(
                structure, TRIO, {**row, "failed": dict.fromkeys(failed), "working": working, "causes": causes}
            )
        )
    assert value == pytest.approx(want, rel=1e-9)


def test_a_seed_fixes_the_sample():
    pd.testing.assert_frame_equal(sample(seed=3), sample(seed=3))
    assert not np.isin(sample(seed=3)["time"], sample(seed=4)["time"]).any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jm.simulate(jm.Model("A", jm.Weibull), 5), "no value for"),
        (lambda: jm.simulate(PAIR, 0), "n cannot be"),
        (lambda: jm.simulate(PAIR, 5, seed=-1), "seed cannot be"),
        (lambda: jm.simulate(PAIR, 5, examined=2), "from 0 to 1"),
        (lambda: jm.simulate(PAIR, 5, masking=0.3), "Give a MaskingSets"),
        (lambda: jm.simulate(PAIR, 5, masking=jm.MaskingSets({"A|X": 0.1})), '"X", which is not a component'),
        (lambda: jm.simulate(PAIR, 5, observation=jm.Observation(entry=50)), "earlier entry"),
        (lambda: jm.simulate(jm.Model("A", jm.Exponential(0)), 5), "stop_time"),
        (lambda: jm.MaskingSets({"A|B": 0.6, "A|C": 0.6}), '"A" sum to 1.2'),
        (lambda: jm.MaskingSets({"A|B": 0.1, "B|A": 0.1}), "twice"),
        (lambda: jm.MaskingSets({"A|B": {"A": 0.1}}), "each of A and B"),
        (lambda: jm.Observation(stop_time=-1), "above 0"),
        (lambda: jm.Observation(censoring=jm.Weibull), "distribution with values"),
        (lambda: jm.Observation(stop_after=3, entry=1), "share no clock"),
        (lambda: jm.Mixture([(0.5, jm.Observation())]), "sum to 0.5"),
    ],
)
def test_bad_designs_are_refused(make, message):
    with pytest.raises(jm.DataError, match=message):
        make()


@given(st.lists(st.sets(st.integers(0, 18), max_size=3), min_size=1))
def test_each_system_gets_the_cell_of_its_own_set_among_many_components(sets):
    flags = np.array([[j in own for own in sets] for j in range(19)])
    assert list(spell(list(map(str, range(19))), flags)) == ["|".join(map(str, sorted(own))) for own in sets]
