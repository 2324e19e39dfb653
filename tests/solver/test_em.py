"""EM, against the closed forms of Tan (2007)."""

import numpy as np
import oracle
import pytest

import jaxmask as jm
from jaxmask.estimation import estimates_of

RATES = np.array([0.5, 1.2, 2.0])
FIXED = {f"{name}.rate": rate for name, rate in zip("ABC", RATES, strict=True)}
MODEL = jm.Model("series(A, B, C)", jm.Exponential)


def mean_before(rate, t):
    return 1 / rate - t / np.expm1(rate * t)


def mixed_rows(seed):
    """Series, parallel and 2-of-3 systems with every status, late entry and known ages."""
    rng, structures = (
        np.random.default_rng(seed),
        [("series", "A", "B", "C"), ("parallel", "A", "B", "C"), ("k_of_n", 2, "A", "B", "C")],
    )
    statuses = ["exact", "right", "left", "interval", "found_down"]
    return [oracle.random_row(rng, own, status) | {"structure": own} for own in structures for status in statuses]


@pytest.mark.slow
def test_equivalents_are_those_of_tan():
    t, systems = 0.7, ["series(A, B, C)"] * 3 + ["parallel(A, B, C)"] * 3 + ["k_of_n(2, A, B, C)"]
    table = {"time": [t] * 7, "status": ["right", "exact", "left"] * 2 + ["right"], "system": systems}
    got = jm.fit(MODEL, table, fixed=FIXED).equivalents(per_row=True)
    failures, time = (got[name].unstack().to_numpy() for name in ("failures", "time"))
    shares, failed, early = RATES / RATES.sum(), -np.expm1(-RATES * t), mean_before(RATES, t)
    down = 1 - (1 - failed) / (1 - failed.prod())
    last = RATES * (1 - failed) / failed / np.sum(RATES * (1 - failed) / failed)
    np.testing.assert_allclose(failures[:6], [0 * shares, shares, shares, down, [1] * 3, [1] * 3], atol=1e-9)
    want = [
        [t] * 3,
        [t] * 3,
        [mean_before(RATES.sum(), t)] * 3,
        (1 - down) * t + down * early,
        (1 - last) * early + last * t,
        early,
    ]
    np.testing.assert_allclose(time[:6], want, rtol=1e-8)
    odds = failed / (1 - failed)  # a working 2-of-3 system has at most one component down
    np.testing.assert_allclose(failures[6], odds / (1 + odds.sum()))
    np.testing.assert_allclose(time[6], t - failures[6] * (t - early))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_likelihood_never_falls_and_ends_at_the_maximum(seed):
    rows = mixed_rows(seed)
    fit = jm.fit(MODEL, oracle.as_table(rows), method="em", tied=[["A.rate", "B.rate"]] * (seed == 3))
    path = fit.iterations()
    assert len(path) > 5 and (path["loglik"].diff().dropna() > -1e-9).all()

    def loglik(rates):
        lifetimes = {name: ("Weibull", 1, 1 / rate) for name, rate in zip("ABC", rates, strict=True)}
        return sum(row["count"] * np.log(oracle.row_likelihood(None, lifetimes, row)) for row in rows)

    *rates, last = path.iloc[-1]
    ways = np.array([[1, 1, 0], [0, 0, 1]]) if seed == 3 else np.eye(3)
    assert last == pytest.approx(loglik(rates)) and list(fit.params.values()) == pytest.approx(rates, rel=1e-6)
    assert all(loglik(rates * np.exp(1e-3 * way)) < last for way in [*ways, *-ways])


def test_em_for_many_and_on_a_boundary(tmp_path):
    table = {"time": [1.0] * 6, "causes": ["A", "B", "C", "A", "A|B", "C"], "lot": [1, 1, 1, 2, 2, 2]}
    fits = jm.fit_many(MODEL, table, by="lot", method="em")
    assert list(fits.status) == ["converged", "boundary"] and fits.params["B.rate"] == pytest.approx([1 / 3, 0])
    np.testing.assert_allclose(fits[2].equivalents(), [[2, 3], [0, 3], [1, 3]], atol=1e-9)
    fits[2].save(tmp_path / "fit.json")
    assert jm.load(tmp_path / "fit.json").iterations().equals(fits[2].iterations())


def test_em_is_refused_for_other_families(guo):
    for ask in (lambda: jm.fit(guo.model, estimates_of(guo).table, method="em"), guo.equivalents):
        with pytest.raises(jm.DataError, match="Exponential"):
            ask()
    with pytest.raises(jm.DataError, match="EM"):
        guo.iterations()
