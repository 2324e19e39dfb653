"""The sampler of Rodrigues et al., against its posterior with the latent states summed out."""

import numpy as np
import pytest
from scipy import special, stats

import jaxmask as jm

RNG = np.random.default_rng(0)
TIME = 1 + 2 * RNG.weibull(2, 40)
STATE = RNG.choice(["cause", "working", "failed", "masked"], 40, p=[0.45, 0.15, 0.1, 0.3])
TABLE = {
    "time": TIME,
    "causes": np.select([STATE == "cause", STATE == "masked"], ["A", "A|B"], "B"),
    "known_failed": np.where(STATE == "failed", "A", ""),
}
SETTINGS = {"unlisted": "working", "draws": 2000, "burn_in": 1000, "thin": 10}


def summed_out(masked, symmetric):
    """By importance sampling: the posterior means of A's parameters and of location > 0.01, and the sample's worth."""
    rng, size, first = np.random.default_rng(1), 200_000, TIME.min()
    proposal = stats.multivariate_t([0.8, 0.9], [[0.15, 0.08], [0.08, 0.1]], df=4, seed=1)
    logs = proposal.rvs(size).clip(-3, 3)
    log_location = np.log(first) + np.log(rng.random(size)) * np.where(rng.random(size) < 0.5, 1000, 1)
    away = log_location - np.log(first)
    log_weight = -proposal.logpdf(logs) - np.logaddexp(np.log(1e-3) + 1e-3 * away, away)
    log_weight += sum(1e-3 * (own - np.exp(own)) for own in (*logs.T, log_location))
    (shape, scale), location = np.exp(logs.T), np.exp(log_location)
    cumulative = ((TIME[:, None] - location) / scale) ** shape
    parts = {
        "cause": shape / (TIME[:, None] - location) * cumulative * np.exp(-cumulative),
        "working": np.exp(-cumulative),
        "failed": -np.expm1(-cumulative),
    }
    # Each chance is drawn from its law given the unmasked rows, which takes in their factors 1 - chance.
    chances = {word: 1.0 if symmetric else rng.beta(2, 1 + np.sum(word == STATE), size) for word in masked}
    with np.errstate(divide="ignore"):
        log_weight += sum(np.log(parts[word][word == STATE]).sum(0) for word in parts) - sum(
            np.log(own) for own in chances.values()
        )
        log_weight += np.log(sum(chances[word] * parts[word][STATE == "masked"] for word in masked)).sum(0)
    columns = {"shape": shape, "scale": scale, "late": location > 0.01} | {
        f"masked_if_{word}": own for word, own in chances.items() if not symmetric
    }
    weight = special.softmax(log_weight)
    return {name: weight @ own for name, own in columns.items()}, 1 / np.sum(weight**2)


@pytest.mark.parametrize(
    ("masked", "symmetric"),
    [(("cause", "failed"), False), (("cause", "working"), False), (("cause", "working", "failed"), True)],
)
def test_the_gibbs_sampler_has_the_marginal_posterior(masked, symmetric):
    found = jm.sample_components(TABLE | {"lot": 1}, masked=masked, symmetric=symmetric, by="lot", **SETTINGS)
    draws, (want, size) = (
        found.draws.assign(**{"A.late": found.draws["A.location"] > 0.01}),
        summed_out(masked, symmetric),
    )
    least = found.summary()["ess"].filter(like="A.").min()
    assert size > 50 and least > 400 and ("A.masked_if_failed" in draws) == ("failed" in masked and not symmetric)
    for name, value in want.items():
        own = draws[f"A.{name}"].astype(float)
        assert abs(own.mean() - value) < 4 * own.std() * (1 / least + 1 / size) ** 0.5, name


@pytest.mark.slow
def test_groups_of_unequal_size_and_covariates():
    truth = jm.Model("series(A, B)", jm.Weibull(2, 5), {"x": 0.5})
    frame = jm.simulate(truth, 150, at={"x": [0, 1, 2]}).to_frame().assign(lot=np.repeat(["a", "b"], [90, 60]))
    found = jm.sample_components(frame, covariates="x", by="lot", symmetric=True, **SETTINGS | {"draws": 300})
    for lot, own in frame.groupby("lot"):
        want = jm.fit(jm.Model(truth.structure, jm.Weibull, "x"), own)
        assert found.summary().loc[(lot, "A.x"), "mean"] == pytest.approx(
            want.params["A.x"], abs=0.3 * want.std_errors["A.x"]
        )
        shape, scale, location, slope = (
            found.draws.loc[lot, f"A.{name}"] for name in ("shape", "scale", "location", "x")
        )
        curve = stats.weibull_min.sf(8, shape, location, scale * np.exp(slope))
        assert found.reliability(8, "A", at={"x": 1}).loc[(lot, 8), "estimate"] == pytest.approx(curve.mean())
        assert curve.mean() == pytest.approx(float(want.model.reliability(8, "A", at={"x": 1})), abs=curve.std() / 2)


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        (TABLE, {}, "row .*nothing is said"),
        (TABLE | {"status": "left"}, SETTINGS, "only exact and right"),
        (TABLE, {"masked": ["up"]}, "masked"),
        ({"time": [1]}, {}, "named components"),
    ],
)
def test_bad_input_is_refused(table, options, named):
    with pytest.raises(jm.DataError, match=named):
        jm.sample_components(table, **options)
