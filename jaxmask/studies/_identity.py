"""What makes two studies the same, as plain JSON, so that a checkpoint of one is never taken for the other."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..lifetimes import Defective, Lifetime, family_label, is_built_in, member_with, values_of
from ..likelihood import PROBED_AGES
from ..model import MaskingSets, Model, Reporting, chances_by_set, covariate_effects, name_of, reporting_of
from ..simulation import AskedMasking, given_settings, mixture_shares
from ._chunks import Job

_SHARES = np.array([0.01, 0.5, 0.99])


def describe(jobs: Sequence[Job], replications: int) -> dict[str, Any]:
    return {"seed": str(jobs[0].seed), "replications": str(replications), "cells": list(map(_cell, jobs))}


def _cell(job: Job) -> dict[str, Any]:
    design, estimator, coordinates = job.design, job.estimator, job.estimator.coordinates
    masking: Any = design.masking and {type(design.masking).__name__: _masking(design.masking)}
    ways = [
        {
            "share": share,
            **{name: _lifetime(x) if isinstance(x, Lifetime) else float(x) for name, x in given_settings(way).items()},
        }
        for share, way in zip(mixture_shares(design.observation).tolist(), design.ways, strict=True)
    ]
    fixed = dict(zip(coordinates.names, coordinates.fixed[coordinates.index].tolist(), strict=True))
    # Code cannot be compared, so functions are known by their values: at the truth, and near it.
    nearby = jax.tree.map(lambda x: x * 1.03125, design.truth)
    targets = zip(estimator.names[len(fixed) :], estimator.functions, strict=True)
    # These are left out where they are not used, so that a plain study has the description of format 1's sample.
    reporting, conditions = reporting_of(estimator.model), design.conditions
    extras = {
        "resolved": float(design.resolved),
        "at": conditions and conditions.frame.astype(str).to_dict("list"),
        "fit_masking": reporting and _reporting(reporting),
    }
    return {name: own for name, own in extras.items() if own} | {
        "n": str(job.packer.size),
        "truth": _model(design.truth),
        "observation": ways,
        "masking": masking,
        "examined": float(design.examined),
        "model": _model(estimator.model),
        "fixed": {name: value for name, value in fixed.items() if not math.isnan(value)},
        "tied": [coordinates.names[i] for i in coordinates.first[coordinates.index]],
        "targets": [
            [name, *(_number(function(model)) for model in (design.truth, nearby))] for name, function in targets
        ],
    }


def _number(value: Any) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def _masking(masking: Any) -> Any:
    if isinstance(masking, AskedMasking):
        return _reporting(masking.reporting)
    return chances_by_set(masking) if isinstance(masking, MaskingSets) else float(masking.probability)


def _reporting(reporting: Reporting) -> dict[str, Any]:
    found: dict[str, Any] = {"sets": ["|".join(members) for members in reporting.sets]}
    for name in () if reporting.is_estimated else sorted({name for members in reporting.sets for name in members}):
        found[f"of {name}"] = np.array(reporting.chances_of(name, None, jnp.asarray(PROBED_AGES))).tolist()
    return found


def _model(model: Model) -> dict[str, Any]:
    terms = {
        name: {name_of(term): None if value is None else float(value) for term, value in own.items()}
        for name, own in covariate_effects(model).items()
    }
    return ({"covariates": terms, "reference": str(model.reference)} if terms else {}) | {
        "structure": str(model.structure),
        "lifetimes": {name: _lifetime(life) for name, life in model.lifetimes.items()},
    }


def _lifetime(life: Lifetime) -> dict[str, Any]:
    values = {name: None if value is None else float(value) for name, value in values_of(life).items()}
    found: dict[str, Any] = {"family": family_label(life), "values": values}
    if not is_built_in(life):
        usual = [1.25 + i / 4 for i in range(len(values))]
        usual[-1] = 0.75 if isinstance(life, Defective) else usual[-1]
        member = life if None not in values.values() else member_with(life, map(jnp.asarray, usual))
        found["quantiles"] = list(map(_number, member.quantile(_SHARES)))
    return found


def difference(stored: Any, wanted: Any, place: str = "") -> str | None:
    """The first place at which two descriptions differ. Computed numbers may differ by rounding."""
    if isinstance(stored, dict) and isinstance(wanted, dict) and stored.keys() == wanted.keys():
        parts = ((stored[key], wanted[key], f"{place} {key}") for key in wanted)
    elif isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        parts = ((one, other, place) for one, other in zip(stored, wanted, strict=True))
    else:
        is_close = (
            isinstance(stored, float) and isinstance(wanted, float) and math.isclose(stored, wanted, rel_tol=1e-9)
        )
        return None if is_close or stored == wanted else place.replace(" cells ", " ").strip()
    return next((found for part in parts if (found := difference(*part)) is not None), None)
