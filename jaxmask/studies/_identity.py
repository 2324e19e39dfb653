"""What makes two studies the same, as plain JSON, so that a checkpoint of one is never taken for the other."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from ..lifetimes import FAMILIES, Lifetime, parameters
from ..likelihood import MaskingSets, Model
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
            **{name: _lifetime(x) if isinstance(x, Lifetime) else float(x) for name, x in way._given().items()},
        }
        for share, way in zip(design.observation._shares.tolist(), design.ways, strict=True)
    ]
    fixed = dict(zip(coordinates.names, coordinates.fixed[coordinates.index].tolist(), strict=True))
    # Code cannot be compared, so functions are known by their values: at the truth, and near it.
    nearby = jax.tree.map(lambda x: x * 1.03125, design.truth)
    targets = zip(estimator.names[len(fixed) :], estimator.functions, strict=True)
    return {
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
    return masking._as_dict() if isinstance(masking, MaskingSets) else float(masking.probability)


def _model(model: Model) -> dict[str, Any]:
    return {
        "structure": str(model.structure),
        "lifetimes": {name: _lifetime(life) for name, life in model.lifetimes.items()},
    }


def _lifetime(life: Lifetime) -> dict[str, Any]:
    values = {name: None if (value := getattr(life, name)) is None else float(value) for name in parameters(life)}
    found: dict[str, Any] = {"family": type(life).__name__, "values": values}
    if type(life) not in FAMILIES:
        member = (
            life if None not in values.values() else type(life)(**{name: 1.25 + i / 4 for i, name in enumerate(values)})
        )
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
