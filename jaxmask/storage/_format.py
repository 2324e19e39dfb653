"""A fit as JSON. docs/answers.md describes the formats, and tests/formats keeps a sample of each."""

import hashlib
import json
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from .._errors import DataError, quoted, shorten
from .._files import write_atomically
from ..estimation import Estimates, Sample, coordinates_of
from ..lifetimes import Lifetime, as_lifetime, family_label, is_built_in
from ..likelihood import encode, warn_of_shared_odds
from ..model import (
    Factor,
    MaskingFunction,
    Model,
    Reporting,
    covariate_effects,
    covariate_terms,
    dead_on_arrival,
    input_columns,
    reporting_of,
    with_effects,
    with_fields,
    with_params,
    with_reporting,
)
from ..reading import read_with
from ..solver import STATUSES, Coordinates, Correction, Role, Solution, Status
from ..table import LifeData
from ._json_values import cells, chains_as_json, chains_from_json, plain

FORMAT, VERSION = "jaxmask fit", 4


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _probes(model: Model, table: LifeData) -> dict[str, np.ndarray]:
    """Code cannot be stored, so a user's is known by its values at a few of the data's ages. "" is for masking."""
    ages = jnp.asarray(np.quantile(table.time, [0.1, 0.5, 1]) + (table.time.max() or 1) / 100)
    found = {name: [life.cumulative_hazard(ages)] for name, life in model.lifetimes.items() if not is_built_in(life)}
    if (reporting := reporting_of(model)) and reporting.function:
        found[""] = [own for name in model.components for own in reporting.chances_of(name, None, ages)]
    return {name: np.ravel(own) for name, own in found.items()}


def _factor(factor: Factor) -> dict[str, Any]:
    return {name: own for name, own in factor._asdict().items() if own or name != "on"}


def _maximum(solution: Solution) -> dict[str, Any]:
    numbers = {name: plain(getattr(solution, name)) for name in ("loglik", "covariance", "rival")}
    return {"status": STATUSES[solution.status].value, **numbers, "seen_unbounded": bool(solution.seen_unbounded)}


def _solution(content: dict[str, Any]) -> Solution:
    listed, maximum = content["parameters"], content["maximum"]
    return Solution(
        values=np.array([entry["value"] for entry in listed], float),
        covariance=np.array(maximum["covariance"], float).reshape(len(listed), len(listed)),
        loglik=(loglik := np.asarray(float(maximum["loglik"]))),
        status=np.asarray(STATUSES.index(Status(maximum["status"]))),
        role=np.array([Role[entry["role"].upper()] for entry in listed]),
        swaps=np.array([part["swap"] for part in content["components"]], int),
        rival=np.asarray(float(maximum["rival"])),
        seen_unbounded=np.asarray(bool(maximum["seen_unbounded"])),
        is_possible=np.asarray(np.isfinite(loglik)),
    )


def save(fit: Estimates, path: Path) -> None:
    model, coordinates, solution, table = fit.model, fit.coordinates, fit.solution, fit.table
    terms, reporting, paths = covariate_effects(model), reporting_of(model), fit.sample.paths
    each = zip(coordinates.names, solution.values, solution.role, coordinates.index, coordinates.given, strict=True)
    content = {
        "structure": str(model.structure),
        "components": [
            {"name": name, "family": family_label(life), "swap": int(swap)}
            | {"terms": [list(map(_factor, term)) for term in terms.get(name, ())]}
            for (name, life), swap in zip(model.lifetimes.items(), solution.swaps, strict=True)
        ],
        "reference": dict(zip(model.reference, cells(pd.Series(model.reference, dtype=object)), strict=True)),
        "masking": reporting and reporting.as_json(),
        "parameters": [
            {
                "name": name,
                "value": plain(value),
                "role": Role(role).name.lower(),
                "tie": int(tie),
                "start": plain(start),
            }
            for name, value, role, tie, start in each
        ],
        "fingerprints": {name: plain(own) for name, own in _probes(fit.likeliest, table).items()},
        "iterations": paths and plain(paths[fit.sample.position or 0]),
        "source": fit.source,
        "read": list(fit.sample.table.source.notes),
        "data": [{"name": str(name), "cells": cells(column)} for name, column in table.to_frame().items()],
    }
    chains = fit.sample.chains
    content = ({"maximum": _maximum(solution)} if chains is None else {"posterior": chains_as_json(chains)}) | content
    # Later formats only add, so a file has the oldest that can hold it.
    version = 2 if reporting and (reporting.structures or reporting.cuts) else 1
    if reporting and reporting.outsiders:
        version = 3
    if (correction := fit.sample.correction) is not None:
        content["correction"], version = {name: plain(own) for name, own in correction._asdict().items()}, 3
    if roles := table.sampling_columns:
        content["roles"], version = {role: str(name) for role, name in roles.items()}, 3
    if (
        "id" in roles
        or len(table.windows.row)
        or dead_on_arrival(model)
        or any(term[0].on for term in covariate_terms(model))
    ):
        version = 4
    if coordinates.has_frailty:
        content["frailty"], version = "gamma", 4
    if coordinates.has_bounds:
        content["bounds"], version = {name: list(pair) for name, pair in coordinates.bounds.items()}, 4
    head = {"format": FORMAT, "version": version, "checksum": _checksum(content)}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in content.items())
    write_atomically(path, f'{json.dumps(head)[:-1]},\n "fit": {{\n{lines}\n}}}}\n'.encode())


def restore(
    path: Path, families: Iterable[Any], masking: MaskingFunction | None
) -> tuple[Model, Coordinates, Solution | None, Sample]:
    name = shorten(str(path), 300)
    damaged = f"{name} is damaged, or was changed after it was saved. Restore it from a copy, or fit the data again."
    try:
        text = path.read_bytes()
    except (OSError, ValueError) as error:
        raise DataError(f"{name} cannot be opened: {getattr(error, 'strerror', error)}. Check the path.") from None
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
        if FORMAT.encode() in text[:200] or not text.strip():
            raise DataError(damaged) from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise DataError(f"{name} is not a saved fit, or is damaged. Write one with fit.save, or jaxmask fit --save.")
    if isinstance(version := stored.get("version"), int) and version > VERSION:
        raise DataError(
            f"{name} has format version {version}, from a newer jaxmask. This one reads up to {VERSION}: upgrade it."
        )
    if version not in range(1, VERSION + 1) or stored.get("checksum") != _checksum(stored.get("fit")):
        raise DataError(damaged)
    own = {
        type(life).__name__: life
        for life in map(as_lifetime, families if isinstance(families, Iterable) else [families])
    }
    try:
        return _rebuilt(stored["fit"], _model_of(stored["fit"], own, masking))
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise DataError(damaged) from None


def _model_of(content: dict[str, Any], own: dict[str, Lifetime], masking: MaskingFunction | None) -> Model:
    lifetimes, terms, reporting = {}, {}, None
    for part in content["components"]:
        name, family = part["name"], str(part["family"])
        is_users = name in content["fingerprints"]
        if is_users and family.rpartition("(")[2].rstrip(")") not in own:
            raise DataError(
                f"{quoted(name)} has the family {quoted(family)}, which is not built in. "
                "In Python, give its class: jm.load(path, families=[...])."
            )
        lifetimes[name] = as_lifetime(family, own if is_users else None)
        factors = [
            [Factor(**factor | {"levels": tuple(factor["levels"])}) for factor in term] for term in part["terms"]
        ]
        terms[name] = dict.fromkeys(map(tuple, factors))
    if "" in content["fingerprints"] and not callable(masking):
        raise DataError("its masking is a function, which a file cannot hold. In Python: jm.load(path, masking=...).")
    if stored := content["masking"]:
        reporting = Reporting.from_json(stored, partial(masking) if masking and "" in content["fingerprints"] else None)
    plain_model = Model(str(content["structure"]), lifetimes, frailty=content.get("frailty"))
    model = with_reporting(with_effects(plain_model, terms), reporting)
    return with_fields(model, reference=tuple(content["reference"].items()))


def _rebuilt(content: dict[str, Any], model: Model) -> tuple[Model, Coordinates, Solution | None, Sample]:
    listed = content["parameters"]
    if [entry["name"] for entry in listed] != list(model.params):
        raise DataError(
            "its parameters are not those of the families. Give the families as they were when it was saved."
        )
    model = with_params(model, {entry["name"]: None if entry["start"] == "nan" else entry["start"] for entry in listed})
    fixed = {entry["name"]: entry["value"] for entry in listed if entry["role"] == "fixed"}
    ties = [[entry["name"] for entry in listed if entry["tie"] == tie] for tie in {entry["tie"] for entry in listed}]
    solution = None if "posterior" in content else _solution(content)
    with warnings.catch_warnings(action="ignore"):  # of its columns; they were given when the data were first read
        columns = {column["name"]: column["cells"] for column in content["data"]}
        # A column that had no role then has none now, whatever its name.
        roles = {"right_truncation": None} | content.get("roles", {})
        table = read_with(columns, {"columns": roles}, model.components).named(str(content["source"]))
    table = replace(table, source=replace(table.source, notes=tuple(content["read"])))
    encode(model, table)
    warn_of_shared_odds(model, table)
    fitted = with_params(model, {entry["name"]: entry["value"] for entry in listed})
    for name, found in _probes(fitted, table).items():
        if not np.allclose(found, np.array(content["fingerprints"][name], float), 1e-8, 0, equal_nan=True):
            what = f"the family of {quoted(name)}" if name else "the masking function"
            raise DataError(f"{what} has another formula than when it was saved. Use that one.")
    coordinates = coordinates_of(model, fixed, [tie for tie in ties if len(tie) > 1], table, content.get("bounds"))
    chains = chains_from_json(content["posterior"]) if "posterior" in content else None
    paths = content["iterations"] and [np.array(content["iterations"], float).reshape(-1, len(listed) + 1)]
    sample = Sample(table.heeding(input_columns(model)), table.source.name, paths=paths, chains=chains)
    if stored := content.get("correction"):
        values, is_uncorrected, missing = (
            np.array(stored[name], float).reshape(len(listed)) for name in Correction._fields
        )
        sample = sample._replace(correction=Correction(values, is_uncorrected > 0, missing))
    return model, coordinates, solution, sample
