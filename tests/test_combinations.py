"""Where features meet: a large-sample fit, its predictions and its forecast, against plain simulation."""

import numpy as np
import oracle
import pandas as pd
import pytest
from plain_simulation import NAMES, Combination, system_life

import jaxmask as jm
from jaxmask.prediction._fleet import FleetRisks
from jaxmask.table import life_data

DRAWS = 100_000
MOST_ERRORS = 4.5


def assert_mean(got, draws):
    """`draws` has the systems on its last axis."""
    error = np.sqrt((np.var(draws, -1) + 1 / draws.shape[-1]) / draws.shape[-1])
    np.testing.assert_array_less(np.abs(np.asarray(got, float) - np.mean(draws, -1)), MOST_ERRORS * error)


def check_estimates(case, fit):
    assert fit.status == "converged"
    errors = {name: (fit.params[name] - value) / fit.std_errors[name] for name, value in case.truth.items()}
    assert max(map(abs, errors.values())) < MOST_ERRORS, errors


def check_predictions(case, fit, rng):
    at, ages = {"at": {"x": 0.5}} if case.covariate else {}, np.array([50.0, 120])
    lives = case.lives(fit.params, np.full(DRAWS, 0.5), rng)
    life = system_life(case.structure, lives)
    assert_mean(fit.reliability(ages, given=30, **at)["estimate"], life[life > 30] > ages[:, None])
    assert_mean(0.1, life <= fit.quantile(0.1, **at)["estimate"].item())
    assert_mean(fit.mean_life(**at)["estimate"].item(), life)
    is_between = (life > ages[0]) & (life <= ages[1])
    assert_mean(fit.cause_probabilities(*ages, **at)[NAMES], (lives == life)[:, is_between])


def check_forecast(case, fit, rng, has_interval, horizon=30):
    """Many young systems and a few old ones, some of which are known to have B at work."""
    groups = [(300, 2.0, -1.0, ""), (40, 70.0, 1.0, "B"), (20, 130.0, 0.0, "")]
    rows, expected, variance, futures = [], 0.0, 0.0, 0
    for structure in case.structures:
        for count, age, x, working in groups:
            rows.append((count, age, x, working, oracle.spell(structure), "right"))
            lives = case.lives(fit.params, np.full(DRAWS, x), rng)
            lives = lives[:, (system_life(structure, lives) > age) & ((lives[1] > age) | (not working))]
            life = system_life(structure, lives)
            risks = np.mean((lives == life) & (life <= age + horizon), 1)
            expected, variance = expected + count * risks, variance + count**2 * (risks + 1 / len(life)) / len(life)
            futures = futures + rng.binomial(count, risks.sum(), DRAWS)
    fleet = pd.DataFrame(rows, columns=["count", "time", "x", "known_working", "system", "status"])
    fleet = jm.read(fleet.drop(columns=["x"] * (not case.covariate)))
    if not has_interval:
        got = FleetRisks(fit.model, life_data(fleet), horizon).expected
        np.testing.assert_array_less(np.abs(got - expected), MOST_ERRORS * np.sqrt(variance))
        return
    got = fit.forecast(horizon, fleet, 0.8, jm.Bootstrap(60))
    np.testing.assert_array_less(np.abs(got.loc[NAMES, "estimate"] - expected), MOST_ERRORS * np.sqrt(variance))
    # The fit is so precise that nearly all of the interval is the fleet's own chance.
    ends = got.loc["total", ["lower", "upper"]].to_numpy(float)
    np.testing.assert_allclose(ends, np.quantile(futures, [0.1, 0.9]), atol=1 + 0.5 * np.std(futures))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(4))
def test_a_random_combination_of_features(number):
    case, rng = Combination.drawn(number), np.random.default_rng(number)
    print(case)
    table = case.table(4000, rng)
    fit = jm.fit(case.model, table, masking=case.fitted_masking)
    check_estimates(case, fit)
    check_predictions(case, fit, rng)
    # An interval fits the data again many times, which is affordable only where counts leave few rows.
    check_forecast(case, fit, rng, has_interval=len(table) < 500)
