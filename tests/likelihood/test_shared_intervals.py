"""Rows of one inspection interval share their integrals, which must change no result."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxmask as jm
from jaxmask.kernels import Kind, sharing_pays, with_cells
from jaxmask.likelihood import batches, split
from jaxmask.model import input_columns
from jaxmask.solver import Coordinates
from jaxmask.table import life_data

LIVES = {"A": jm.Weibull(0.6, 150), "B": jm.Weibull(1.5, 90), "C": jm.Weibull(4, 100)}
SERIES = jm.Model("series(A, B, C)", LIVES)
MASKING, INSPECTIONS = jm.RandomMasking(0.4), jm.Observation(inspect_every=15, stop_time=105)


def blocks_of(model, table):
    return next(batches(split(model, life_data(jm.read(table)).heeding(input_columns(model))))).blocks


def mixed_table():
    """Two structures, two conditions, late entry and some recorded states: far more cells than one window holds."""
    watch, frames = jm.Observation(inspect_every=40, stop_time=160), []
    for seed, system in enumerate(["k_of_n(2, A, B, C)", "series(A, parallel(B, C))"]):
        table = jm.simulate(jm.Model(system, LIVES), 60, observation=watch, masking=MASKING, examined=0.2, seed=seed)
        frames.append(table.to_frame().assign(system=system, x=[0.0, 1.0] * 30, entry=[0, 0, 10] * 20, count=2))
    return jm.Model("k_of_n(2, A, B, C)", LIVES, {"x": 0.3}), pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize("is_mixed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_cells_give_the_likelihood_and_derivatives_of_single_rows(is_mixed):
    model, table = (
        mixed_table() if is_mixed else (SERIES, jm.simulate(SERIES, 150, observation=INSPECTIONS, masking=MASKING))
    )
    blocks, coordinates = blocks_of(model, table), Coordinates(model, {}, ())
    shared, x = with_cells(blocks), coordinates.from_values(coordinates.given[None])[0]
    assert (shared.terms[Kind.INTEGRAL].cell.max() > 8) if is_mixed else sharing_pays(blocks)
    for pair in zip(*(jax.jit(coordinates.objective)(x, own.take(0)) for own in (shared, blocks)), strict=True):
        np.testing.assert_allclose(*pair, rtol=1e-9, atol=1e-8)


def test_intervals_of_their_own_are_not_shared():
    lower = np.linspace(1, 90, 80)
    table = {"time": lower, "upper": lower + 5, "status": "interval", "causes": ["A", "B|C"] * 40}
    assert not sharing_pays(blocks_of(SERIES, table))


@pytest.mark.longest
@pytest.mark.slow
def test_a_study_with_inspections_has_the_estimates_of_single_fits():
    study = jm.study(SERIES, 120, replications=20, observation=INSPECTIONS, masking=MASKING)
    estimates = study.estimates().query("status == 'converged'")
    assert len(estimates) >= 18
    for index in estimates.index[:3]:
        fit = jm.fit(jm.Model(SERIES.structure, jm.Weibull), study.data(index))
        assert fit.params == pytest.approx(estimates.loc[index, list(fit.params)].to_dict(), rel=1e-6)
