import jax
import numpy as np
import pandas as pd
import pytest
from oracle import masked_series

import jaxmask as jm

PAIR = jm.Model("series(A, B)", jm.Weibull)


def test_the_closed_form_of_guess_et_al():
    """Section 4 of Guess, Usher and Hodgson (1991). In samples of 10 many rates are 0 or not identified."""
    rng, shape = np.random.default_rng(0), (2000, 10)
    time, cause, chance = rng.exponential(1 / 3, shape), rng.integers(1, 4, shape), rng.random(shape)
    sets = np.select([chance < 0.3, (chance < 0.7) & (cause < 3)], ["1|2|3", "1|2"], cause.astype(str))
    n1, n2, n3, n12 = ((sets == word).sum(1) for word in ("1", "2", "3", "1|2"))
    table = {"sample": np.repeat(np.arange(shape[0]), 10), "time": time.ravel(), "causes": sets.ravel()}
    fits = jm.fit_many(jm.Model("series(1, 2, 3)", jm.Exponential), table, by="sample")

    is_ridge = (n1 + n2 == 0) & ((n12 > 0) | (n3 == 0))
    want = np.select([is_ridge, (n1 == 0) | (n2 == 0) | (n3 == 0)], ["not_identified", "boundary"], "converged")
    assert len(set(want)) == 3
    np.testing.assert_array_equal(fits.status, want)
    ok = n1 + n2 > 0
    pair = (10 / time.sum(1) * (n1 + n2 + n12))[ok] / (n1 + n2 + n12 + n3)[ok]
    np.testing.assert_allclose(fits.params["1.rate"][ok], pair * n1[ok] / (n1 + n2)[ok], rtol=1e-7)


@pytest.fixture(scope="module")
def lots():
    rng = np.random.default_rng(1)
    frames = [
        pd.DataFrame(masked_series(rng, [0.9, 2], [90, 80], size, stop=90)[0]) for size in (40, 25, 300, 33, 260, 60)
    ]
    frames.append(pd.DataFrame({"time": [5.0, 5, 5], "status": "exact", "causes": ["A", "A", "B"]}))
    frames.append(pd.DataFrame({"time": [0.0], "status": "right"}))
    frames.append(pd.DataFrame({"time": [1e30, 2e30], "status": "right"}))
    return pd.concat(frame.assign(lot=f"lot {i}") for i, frame in enumerate(frames)).sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def fits(lots):
    return jm.fit_many(PAIR, lots, by="lot")


def test_unequal_sets_match_single_fits_and_bad_ones_spoil_nothing(lots, fits):
    assert fits.groups.tolist() == [f"lot {i}" for i in range(9)]
    assert fits.status.tolist() == ["converged"] * 6 + ["no_maximum", "not_identified", "no_maximum"]
    for i, label in enumerate(fits.groups[:6]):
        single = jm.fit(PAIR, lots[lots["lot"] == label])
        assert (fits.loglik[i], fits.aic[i], fits.bic[i]) == pytest.approx((single.loglik, single.aic, single.bic))
        assert {name: values[i] for name, values in fits.params.items()} == pytest.approx(single.params, rel=1e-7)
        assert {name: values[i] for name, values in fits.std_errors.items()} == pytest.approx(
            single.std_errors, rel=1e-4
        )
        np.testing.assert_allclose(fits.intervals().loc[label], single.intervals(), rtol=1e-4)
        assert fits[label].params == pytest.approx(single.params, rel=1e-7)


def test_the_result_prints_iterates_and_maps(fits):
    assert "9 (6 converged, 2 no_maximum, 1 not_identified)" in str(fits)
    assert "keeps rising" in str(fits["lot 6"])
    assert [fit.status for fit in fits] == fits.status.tolist()
    reliability = jax.vmap(lambda model: model.lifetimes["A"].reliability(50.0))(fits.model)
    np.testing.assert_allclose(
        reliability[:6], np.exp(-((50 / fits.params["A.scale"][:6]) ** fits.params["A.shape"][:6]))
    )


def test_sets_with_different_kinds_of_row():
    """Exponentials in series: inspections of one interval from 0 have a closed form, as have exact times."""
    rows = [
        ("a", 2.0, "left", "A", 3),
        ("a", 2.0, "left", "B", 1),
        ("a", 2.0, "right", "", 4),
        ("b", 1.0, "exact", "A", 1),
        ("b", 3.0, "exact", "B", 3),
    ]
    table = pd.DataFrame(rows, columns=["lot", "time", "status", "causes", "count"])
    fits = jm.fit_many(jm.Model("series(A, B)", jm.Exponential), table, by="lot")
    np.testing.assert_allclose(fits.params["A.rate"], [0.75 * np.log(2) / 2, 0.1], rtol=1e-8)


def test_constraints_hold_in_every_set(lots):
    good = lots[lots["lot"] < "lot 6"]
    fits = jm.fit_many(PAIR, good.assign(causes=good["causes"].str[:1]), by="lot", fixed={"A.shape": 1})
    want = good.groupby("lot")["time"].sum() / good["causes"].str.startswith("A").groupby(good["lot"]).sum()
    np.testing.assert_allclose(fits.params["A.scale"], want, rtol=1e-8)


@pytest.mark.parametrize(("by", "message"), [("lott", 'Did you mean "lot"'), ("lot", 'row 2: "lot" is blank')])
def test_bad_groups_are_refused(by, message):
    with pytest.raises(jm.DataError, match=message):
        jm.fit_many(PAIR, {"time": [1, 2], "lot": ["a", None]}, by=by)
