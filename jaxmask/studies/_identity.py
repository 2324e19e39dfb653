"""What makes two studies the same, as plain JSON, so that a checkpoint of one is never taken for the other."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..bayes import Bayes, priors_of
from ..execution import Chunk
from ..intervals import Bootstrap, Calibration
from ..lifetimes import FRAILTY, DeadOnArrival, Defective, Lifetime, family_label, is_built_in, member_with, values_of
from ..likelihood import PROBED_AGES
from ..model import MaskingSets, Model, Reporting, chances_by_set, covariate_effects, has_frailty, name_of, reporting_of
from ..simulation import AskedMasking, Mixture, as_mixture, given_settings, mixture_parts, mixture_shares
from ._chunks import Job

_SHARES = np.array([0.01, 0.5, 0.99])


def describe(jobs: Sequence[Job], replications: int) -> dict[str, Any]:
    return {"seed": str(jobs[0].seed), "replications": str(replications), "cells": list(map(_cell, jobs))}


def _cell(job: Job) -> dict[str, Any]:
    design, estimands, coordinates = job.design, job.estimands, job.estimands.coordinates
    masking: Any = design.masking and {type(design.masking).__name__: _masking(design.masking)}
    fixed = dict(zip(coordinates.names, coordinates.fixed[coordinates.index].tolist(), strict=True))
    # Code cannot be compared, so functions are known by their values: at the truth, and near it.
    nearby = jax.tree.map(lambda x: x * 1.03125, design.truth)
    targets = zip(estimands.names[len(fixed) :], estimands.functions, strict=True)
    # These are left out where they are not used, so that a plain study has the description of format 1's sample.
    reporting, conditions = reporting_of(estimands.model), design.conditions
    extras = {
        "resolved": float(design.resolved),
        "at": conditions and conditions.frame.astype(str).to_dict("list"),
        "steps": design.has_steps and conditions and np.asarray(conditions.starts).tolist(),
        "fit_masking": reporting and _reporting(reporting),
        "bounds": {name: list(pair) for name, pair in coordinates.bounds.items()},
        "method": job.method.name != "mle" and _method(job),
    }
    return {name: own for name, own in extras.items() if own} | {
        "n": str(job.packer.size),
        "truth": _model(design.truth),
        "observation": _observation(design.observation),
        "masking": masking,
        "examined": float(design.examined),
        "model": _model(estimands.model),
        "fixed": {name: value for name, value in fixed.items() if not math.isnan(value)},
        "tied": [coordinates.names[i] for i in coordinates.first[coordinates.index]],
        "targets": [
            [name, *(_number(function(model)) for model in (design.truth, nearby))] for name, function in targets
        ],
    }


def _observation(mixture: Mixture) -> list[dict[str, Any]]:
    def setting(value: Any) -> Any:
        return _lifetime(value) if isinstance(value, Lifetime) else np.asarray(value, float).tolist()

    ways = zip(mixture_shares(mixture).tolist(), mixture_parts(mixture), strict=True)
    return [{"share": share} | {name: setting(own) for name, own in given_settings(way).items()} for share, way in ways]


def _method(job: Job) -> dict[str, Any]:
    """A function is known by what it makes of the first sample."""
    settings, found = job.method.settings, dict[str, Any](name=job.method.name)
    if job.method.has_bounds:
        found["level"] = job.level
    if isinstance(settings, Bayes):
        priors = priors_of(job.estimands.model, job.estimands.coordinates, settings)
        found["priors"] = {prior.name: "default" if prior.is_default else _prior(prior) for prior in priors}
        found["lengths"] = [str(own) for own in (settings.chains, settings.warmup, settings.draws)]
    elif isinstance(settings, Bootstrap | Calibration):
        stated = as_mixture(settings.observation)
        found |= {"settings": repr(replace(settings, observation=None)), "observation": stated and _observation(stated)}
    elif settings is not None:
        first: Any = job.run(Chunk(0, 0, 1))
        found["values"] = list(map(_number, np.append(first.estimate, first.bounds)))
    return found


def _prior(prior: Any) -> list[Any]:
    return [prior.words, *(_number(own) for leaf in jax.tree.leaves(prior.transform) for own in np.ravel(leaf))]


def _number(value: Any) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def _masking(masking: Any) -> Any:
    if isinstance(masking, AskedMasking):
        return _reporting(masking.reporting)
    return chances_by_set(masking) if isinstance(masking, MaskingSets) else float(masking.probability)


def _reporting(reporting: Reporting) -> dict[str, Any]:
    found: dict[str, Any] = {"sets": ["|".join(members) for members in reporting.sets]}
    if reporting.outsiders:
        found["outsiders"] = list(map(list, reporting.outsiders))
    for name in () if reporting.is_estimated else sorted({name for members in reporting.sets for name in members}):
        found[f"of {name}"] = np.array(reporting.chances_of(name, None, jnp.asarray(PROBED_AGES))).tolist()
    return found


def _model(model: Model) -> dict[str, Any]:
    terms = {
        name: {name_of(term): None if value is None else float(value) for term, value in own.items()}
        for name, own in covariate_effects(model).items()
    }
    found: dict[str, Any] = {"covariates": terms, "reference": str(model.reference)} if terms else {}
    if has_frailty(model):
        found["frailty"] = "gamma" if (variance := model.params[FRAILTY]) is None else float(variance)
    return found | {
        "structure": str(model.structure),
        "lifetimes": {name: _lifetime(life) for name, life in model.lifetimes.items()},
    }


def _lifetime(life: Lifetime) -> dict[str, Any]:
    values = {name: None if value is None else float(value) for name, value in values_of(life).items()}
    found: dict[str, Any] = {"family": family_label(life), "values": values}
    if not is_built_in(life):
        usual = [1.25 + i / 4 for i in range(len(values))]
        usual[-1] = 0.75 if isinstance(life, Defective | DeadOnArrival) else usual[-1]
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
