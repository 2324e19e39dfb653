"""Planning a test from the expected Fisher information."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array
from scipy.special import ndtri

from .._errors import DataError, listed, quoted, refuse_traced
from ..estimation import check_word
from ..intervals import check_level, delta_errors
from ..kernels import Blocks
from ..lifetimes import threshold_parameter
from ..model import MaskingSets, Model, chances_by_set, reporting_of, with_params
from ..simulation import (
    AskedMasking,
    At,
    Design,
    Masking,
    Mixture,
    Observation,
    Packer,
    Seed,
    can_be_wrong,
    check_count,
    check_seed,
    check_times,
    is_on_one_clock,
    shown_wrong_diagnoses,
    simulate,
)
from ..structure import is_series_system
from ..table import life_data
from ._grid import Axis, Cell, grid_of
from ._targets import Estimands, Target, prepared, true_odds

_PARTS = 20  # for the Monte Carlo error, by the jackknife
_GROUP = 8  # independent systems are scored this many at a time, which fills the vector lanes
_ROWS_AT_ONCE = 2**11
_NEVER = 1e99


def plan(
    truth: Axis[Model],
    n: Axis[int],
    *,
    observation: Axis[Observation | Mixture | None] = None,
    masking: Axis[Masking | None] = None,
    examined: Axis[float] = 0.0,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    targets: Mapping[str, Target] | None = None,
    precision: float = 0.2,
    level: float = 0.95,
    samples: int = 40_000,
    seed: Seed = 0,
    resolved: Axis[float] = 0.0,
    at: At = None,
    fit_masking: str | None = None,
) -> pd.DataFrame:
    """The large-sample precision of a design, before any data exist. The arguments are those of `study`.

    By parameter and target: `std_error` with n systems; `n_needed` for an interval that reaches `precision` times
    the true value to each side; and `cost`, the number of systems that match one watched until it fails, with its
    cause known; one that never fails is then known not to. The information is the mean square of the score over
    `samples` simulated groups of systems, and `std_error_mcse` is the error that this leaves. What the design cannot
    identify has an infinite error.

    Where masking depends on the cause, the fit is taken to know its chances, or with `fit_masking="estimate"` to
    estimate them.
    """
    check_level(level)
    if not isinstance(precision, Real) or not 0 < float(precision) < math.inf:
        raise DataError(f"precision cannot be {quoted(precision)}. Give a share of the true value, such as 0.2.")
    if fit_masking is not None:
        check_word("fit_masking", fit_masking, ("estimate",))
    given = {"truth": truth, "observation": observation, "masking": masking, "examined": examined, "resolved": resolved}
    refuse_traced(**given, at=at, fixed=fixed)
    grid, tied, frames = grid_of(at, **given, n=n), list(tied or ()), []
    samples, seed = check_count("samples", samples, 50 * _PARTS), check_seed(seed)
    known: dict[Any, np.ndarray] = {}  # cells that differ only in n, and their common ideal, are simulated once

    def unit_errors(design: Design, size: int, estimands: Estimands) -> np.ndarray:
        rounds = _GROUP + -_GROUP % len(design.conditions) if design.conditions else _GROUP
        group = size if any(map(is_on_one_clock, design.ways)) else rounds
        leaves, tree = jax.tree.flatten(design)
        key = (group, tree, len(estimands.names), *(np.asarray(leaf).tobytes() for leaf in leaves))
        if key not in known:
            known[key] = _unit_errors(design, group, estimands, samples, seed)
        return known[key]

    def ideal_errors(truth: Model, size: int, estimands: Estimands) -> np.ndarray:
        try:
            return unit_errors(Design.checked(truth, None, None, 0.0, at=at), size, estimands)[0]
        except DataError:  # some systems never fail
            watch = Observation(stop_time=_after_all_failures(truth, at, samples, seed))
            return unit_errors(Design.checked(truth, watch, None, 0.0, at=at), size, estimands)[0]

    for cell in grid.cells:
        estimands = Estimands(_as_fitted(cell.design, fit_masking), fixed, tied, targets)
        _check_regular(cell, estimands)
        error, spread = unit_errors(cell.design, cell.size, estimands)
        # An ideal test has no masking, and so no odds of it.
        plain = Estimands(cell.design.truth, *_of_lives(cell.design.truth, fixed, tied), targets)
        ideal = (
            pd.Series(ideal_errors(cell.design.truth, cell.size, plain), plain.names)
            .reindex(estimands.names)
            .to_numpy()
        )
        values = estimands.true_values(cell.design)
        with np.errstate(all="ignore"):  # a fixed parameter has an error of 0
            columns = {
                "truth": values,
                "std_error": error / math.sqrt(cell.size),
                "std_error_mcse": spread / math.sqrt(cell.size),
                "n_needed": np.ceil((ndtri((1 - level) / 2) * error / (precision * values)) ** 2),
                "cost": (error / ideal) ** 2,
            }
        frames.append(pd.DataFrame(columns, index=pd.Index(estimands.names, name="parameter")))
    return grid.joined(frames)


def _as_fitted(design: Design, fit_masking: str | None) -> Model:
    """The truth, with the masking that a fit without bias would have to be given."""
    masking, truth = design.masking, design.truth
    sets = chances_by_set(masking).values() if isinstance(masking, MaskingSets) else ()
    if fit_masking is None and isinstance(masking, AskedMasking):
        return prepared(truth, design, masking.reporting.function)
    if fit_masking is None:
        is_informative = can_be_wrong(masking) or any(len(set(own.values())) > 1 for own in sets)
        return prepared(truth, design, masking) if is_informative else truth  # pyright: ignore[reportArgumentType]
    if can_be_wrong(masking) and not shown_wrong_diagnoses(design):
        raise DataError('fit_masking="estimate" can find wrong diagnoses only in resolved failures. Give resolved.')
    model = prepared(truth, design, fit_masking)
    values = truth.params | true_odds(design, reporting_of(model))
    if not all(np.isfinite(values.get(name, np.nan)) for name in model.params):  # pyright: ignore
        raise DataError(
            'fit_masking="estimate" needs a jm.MaskingSets or a jm.CutMasking that leaves some causes known, so that '
            "the odds have true values. Use jm.study."
        )
    return with_params(model, values)


def _of_lives(truth: Model, fixed: Mapping[str, float] | None, tied: list) -> tuple[dict[str, float], list]:
    own = truth.params
    return {name: value for name, value in (fixed or {}).items() if name in own}, [tie for tie in tied if tie[0] in own]


def _after_all_failures(truth: Model, at: At, samples: int, seed: int) -> float:
    """An age by which nearly all the systems that will ever fail have done so, and no hazard has yet overflowed."""
    table = life_data(simulate(truth, samples, observation=Observation(stop_time=_NEVER), seed=seed, at=at))
    ages = table.time[table.time < _NEVER]
    return min(2 * float(ages.max()), _NEVER) if len(ages) else _NEVER


def _check_regular(cell: Cell, estimands: Estimands) -> None:
    """Fisher information describes an estimator only if it is consistent and away from the edge."""
    coordinates, values = estimands.coordinates, estimands.coordinates.given
    implied = np.where(coordinates.is_free, values[coordinates.first], coordinates.fixed)[coordinates.index]
    if (is_broken := implied != values).any():
        names = listed(np.array(coordinates.names)[is_broken])
        raise DataError(
            f"the truth breaks the constraint on {names}, which biases the fit. Correct it, or use jm.study."
        )
    is_edge = (values == [kind.edge for kind in coordinates.parameter_ranges]) & coordinates.is_free[coordinates.index]
    if is_edge.any():
        raise DataError(
            f"the truth has {listed(np.array(coordinates.names)[is_edge])} on a boundary. Fix it, or use jm.study."
        )
    if coordinates.estimates_frailty and is_series_system(cell.design.truth.structure):
        raise DataError(
            "no test of series systems can show a frailty, as it sees only first failures. Fix its variance."
        )
    for name, life in cell.design.truth.lifetimes.items():
        threshold = f"{name}.{threshold_parameter(life)}"
        if threshold_parameter(life) and coordinates.is_free[coordinates.index[coordinates.names.index(threshold)]]:  # noqa: SIM102
            if cell.design.truth.params[f"{name}.shape"] <= 2:  # pyright: ignore[reportOptionalOperand]
                raise DataError(
                    f"with a shape of 2 or less the information on {threshold} is infinite. Fix it, or use jm.study."
                )


@partial(jax.jit, static_argnums=0)
def _scores(objective: Any, x: Array, blocks: Blocks) -> Array:
    return jax.vmap(lambda terms: objective(x, Blocks(terms, blocks.routes))[1])(blocks.terms)


def _unit_errors(design: Design, group: int, estimands: Estimands, samples: int, seed: int) -> np.ndarray:
    """The standard errors for one system, and their Monte Carlo errors."""
    coordinates, packer = estimands.coordinates, Packer.of(design, group, estimands.model)
    x, lanes = coordinates.from_values(estimands.coordinates.given[None]), max(1, _ROWS_AT_ONCE // group)
    scores = []
    for first in range(0, samples, 8 * lanes):
        blocks, times = jax.device_get(packer.draw(design, seed, range(first, first + 8 * lanes)))
        check_times(times)
        for at in range(0, 8 * lanes, lanes):
            terms = jax.tree.map(lambda array, at=at: array[at : at + lanes], blocks.terms)
            scores.append(np.asarray(_scores(coordinates.objective, x[0], Blocks(terms, blocks.routes))))
    score = np.concatenate(scores)[: samples - samples % _PARTS, coordinates.is_free]
    parts = score.reshape(_PARTS, len(score) // _PARTS, -1)
    information = parts.swapaxes(1, 2) @ parts / (parts.shape[1] * group)
    spread = (coordinates.index[:, None] == np.flatnonzero(coordinates.is_free)) * coordinates.slopes(x)[0][:, None]
    slopes = estimands.linearised(estimands.coordinates.given[None])[1][0] @ spread
    errors = _errors(information.mean(0), slopes)
    without_one = [_errors(np.delete(information, part, 0).mean(0), slopes) for part in range(_PARTS)]
    with np.errstate(invalid="ignore"):
        return np.array([errors, np.std(without_one, 0) * math.sqrt(_PARTS - 1)])


def _errors(information: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Along a ridge every score is exactly 0, so noise cannot hide what a design leaves open."""
    scale = np.where(np.diag(information) > 1e-20, np.diag(information), 1.0) ** -0.5
    strength, directions = np.linalg.eigh(information * scale[:, None] * scale)
    along, is_flat = slopes * scale @ directions, strength < 1e-10
    is_open = np.sum(along[:, is_flat] ** 2, 1) > 1e-10 * np.sum(along**2, 1)
    return np.where(is_open, np.inf, delta_errors(along[:, ~is_flat], np.diag(1 / strength[~is_flat])))
