"""Further starts that are screened, or stopped early, must find what full runs from the same starts find."""

import numpy as np
import pytest

import jaxmask as jm
from jaxmask.estimation import coordinates_of
from jaxmask.execution import Runner
from jaxmask.likelihood import batches, split
from jaxmask.solver import Rule, Starts, search, starting_statistics
from jaxmask.table import life_data

LIVES = {"A": jm.Weibull(0.9, 100), "B": jm.Weibull(1.3, 90), "C": jm.Weibull(1.8, 84)}


def batch_of(truth, model, sets, size, **design):
    table = life_data(jm.simulate(truth, sets * size, masking=jm.RandomMasking(0.3), **design))
    terms = split(model, table.heeding(tuple(design.get("at", ()))))
    blocks = next(batches(terms, np.arange(sets).repeat(size))).blocks
    coordinates = coordinates_of(model, None, None, table)
    return coordinates, terms.system, blocks, starting_statistics(terms.system, coordinates, blocks)


@pytest.mark.slow
@pytest.mark.parametrize("has_warm_start", [True, False])
def test_the_highest_of_several_maxima_is_kept(has_warm_start):
    system, sets = "k_of_n(2, A, B, C)", 40
    coordinates, system, blocks, statistics = batch_of(jm.Model(system, LIVES), jm.Model(system, jm.Weibull), sets, 80)
    runner, owner = Runner(coordinates, blocks, is_single=False), np.arange(sets).repeat(15)
    starts = Starts(coordinates, statistics, blocks)(owner, np.tile(np.arange(15), sets))
    full = runner.newton(owner, starts, coordinates.is_free)
    values = np.where(full.is_finished, full.point.value, -np.inf).reshape(sets, 15)
    assert np.sum(values.max(1) > values[:, 0] + 1e-3) >= 5  # one start is not enough here

    found = search(coordinates, system, blocks, statistics, runner, Rule(has_warm_start=has_warm_start))
    np.testing.assert_allclose(found.loglik, values.max(1), rtol=0, atol=1e-6)


def test_covariates_start_near_their_coefficients():
    truth = jm.Model("series(A, B, C)", LIVES, {"arrhenius(celsius)": 0.6, "log(volts)": -2.0})
    model = jm.Model("series(A, B, C)", jm.Weibull, "arrhenius(celsius) + log(volts)")
    at = {"celsius": [40, 80, 120] * 2, "volts": [5] * 3 + [9] * 3}
    *_, statistics = batch_of(truth, model, 2, 3000, at=at)
    np.testing.assert_allclose(statistics.coefficients, [[0.6, -2.0]] * 2, rtol=0.1)
