"""A study's TOML file, as the arguments of `study`."""

import dataclasses
from collections.abc import Callable, Collection
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any

import jax

from .._errors import DataError, listed, quoted, suggestion
from ..bayes import Bayes
from ..estimation import check_word
from ..intervals import SIMULATED, Calibration
from ..model import (
    MaskingSets,
    Model,
    StressProfile,
    covariate_arguments,
    has_frailty,
    input_columns,
    reference_of,
    with_fields,
)
from ..simulation import CutMasking, Masking, Mixture, Observation, RandomMasking
from ._distributions import observation_from, truth_from
from ._priors import priors_from
from ._toml import read_toml

_PLAIN = ("n", "examined", "resolved", "at", "replications", "seed", "level", "keep")
_OF_A_MODEL = ("covariates", "shape_covariates", "frailty")
_MASKINGS: dict[str, Callable[[Any], Masking]] = {"sets": MaskingSets, "random": RandomMasking, "cut": CutMasking}


def read_study(path: Path) -> dict[str, Any]:
    return read_toml(path, _arguments, "study")


def _table(value: Any, place: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise DataError(f"{place} is {quoted(value)}, not a table. Write it as {{key = value}}, or under [{place}].")
    for key in (key for key in value if keys is not None and key not in keys):
        raise DataError(f"{place} has the unknown key {quoted(key)}. {suggestion(key, keys or ())}")
    return value


def _text(value: Any, place: str) -> Any:
    if not isinstance(value, str | None):
        raise DataError(f"{place} is {quoted(value)}. Give text, in quotes.")
    return value


def _arguments(file: dict[str, Any]) -> dict[str, Any]:
    system = _text(file.get("system"), "system")
    readers = {
        "truth": partial(_truth, system, {key: file.get(key) for key in (*_OF_A_MODEL, "reference")}),
        "observation": _observation,
        "masking": _masking,
        "estimator": partial(_method, "estimator"),
        "interval": partial(_method, "interval"),
    }
    _table(file, "the file", [*_PLAIN, *readers, "system", *_OF_A_MODEL, "reference", "grid", "fit", "targets"])
    grid, found = _table(file.get("grid", {}), "grid", readers), {key: file[key] for key in _PLAIN if key in file}
    if "at" in found:
        found["at"] = _conditions(found["at"])
    for name, reader in readers.items():
        if name in grid and name in file:
            raise DataError(f"{name} is given both alone and in the grid. Keep one.")
        if name in grid:
            options = _table(grid[name], f"grid.{name}")
            found[name] = dict(zip(_labels(list(options)), map(reader, options.values()), strict=True))
        elif name in file:
            found[name] = reader(file[name])
    if not found.get("truth"):
        raise DataError('there is no truth. Add a line such as truth = "Weibull(shape=2, scale=100)".')
    targets = _table(file.get("targets", {}), "targets")
    found["targets"] = {name: _target(name, own) for name, own in targets.items()}
    truths = list(found["truth"].values()) if isinstance(found["truth"], dict) else [found["truth"]]
    return found | _fitting(
        _table(file.get("fit", {}), "fit", ("system", "dist", *_OF_A_MODEL, "masking", "fixed", "tied", "bounds")),
        truths[0],
    )


def _conditions(at: Any) -> Any:
    """A value such as {steps = [[0, 10], [100, 20]]} is a profile of stress."""

    def cell(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(cell, value))
        if not isinstance(value, dict) or list(value) != ["steps"]:
            return value
        try:
            return StressProfile(dict(value["steps"]))
        except (TypeError, ValueError):
            raise DataError(f"{quoted(value)} is no profile. Write {{steps = [[0, 10], [100, 20]]}}.") from None

    return {name: cell(value) for name, value in at.items()} if isinstance(at, dict) else at


def _labels(keys: list[str]) -> list[Any]:
    """Numbers where all are, so that they plot on a scale."""
    for kind in (int, float):
        try:
            numbers = list(map(kind, keys))
        except ValueError:
            continue
        if len(set(numbers)) == len(keys):
            return numbers
    return keys


def _truth(system: str | None, arguments: dict[str, Any], value: Any) -> Model:
    plain = truth_from(system, {"": value} if isinstance(value, str) else _table(value, "truth"))
    return Model(plain.structure, plain.lifetimes, **arguments)


def _observation(value: Any) -> Observation | Mixture:
    keys = [field.name for field in dataclasses.fields(Observation)]

    if not isinstance(value, list):
        return observation_from(_table(value, "observation", keys))
    parts = [dict(_table(part, "observation", [*keys, "share"])) for part in value]
    return Mixture([(part.pop("share", "missing"), observation_from(part)) for part in parts])


def _masking(value: Any) -> Masking | None:
    given = _table(value, "masking", _MASKINGS)
    if len(given) > 1:
        raise DataError(f"masking has {listed(given)}. Keep one.")
    return next((_MASKINGS[kind](own) for kind, own in given.items()), None)


def _method(axis: str, value: Any) -> Any:
    """A word, a table such as {method = "calibrated", replicates = 199}, or a list of those."""
    if isinstance(value, list):
        labels = [own.get("method") if isinstance(own, dict) else own for own in value]
        if not all(isinstance(label, str) for label in labels) or len(set(labels)) < len(labels):
            raise DataError(f"{axis} is {quoted(value)}. List each method once, or label them under [grid.{axis}].")
        return dict(zip(labels, map(partial(_method, axis), value), strict=True))
    if isinstance(value, str):
        return value
    settings = dict(_table(value, axis))
    known = (
        {"bayes": Bayes(), "median_unbiased": Calibration()}
        if axis == "estimator"
        else {"credible": Bayes(), **SIMULATED}
    )
    word = settings.pop("method", None)
    if not settings and isinstance(word, str):
        return word
    check_word(f"as one with settings, the method of {axis}", word, tuple(known))
    keys = ("priors", "draws", "warmup", "chains") if isinstance(known[word], Bayes) else ("replicates", "seed")
    if "priors" in _table(settings, axis, keys):
        settings["priors"] = priors_from(_table(settings["priors"], f"{axis}.priors"))
    return dataclasses.replace(known[word], **settings)


def _target(name: str, value: Any) -> Callable[[Model], Any]:
    given = dict(_table(value, f"targets.{name}", ("quantile", "reliability", "component", "at")))
    component, at = given.pop("component", None), given.pop("at", None)
    if len(given) != 1 or not isinstance(number := next(iter(given.values())), int | float):
        raise DataError(
            f"the target {quoted(name)} needs one number. Write {{quantile = 0.1}} or {{reliability = 500}}."
        )
    return methodcaller(next(iter(given)), number, component, at=_conditions(at))


def _by_parameter(fit: dict[str, Any], option: str) -> dict[str, Any]:
    found = {}
    for name, value in _table(fit.get(option, {}), f"fit.{option}").items():  # TOML reads A.shape as a nested table
        found |= {f"{name}.{key}": own for key, own in value.items()} if isinstance(value, dict) else {name: value}
    return found


def _fitting(fit: dict[str, Any], truth: Model) -> dict[str, Any]:
    tied = fit.get("tied", [])
    if not isinstance(tied, list) or not all(
        isinstance(tie, list) and all(isinstance(x, str) for x in tie) for tie in tied
    ):
        raise DataError(f'fit.tied is {quoted(tied)}. Write tied = [["A.shape", "B.shape"]].')
    found: dict[str, Any] = {"fixed": _by_parameter(fit, "fixed"), "tied": tied, "bounds": _by_parameter(fit, "bounds")}
    if "masking" in fit:
        found["fit_masking"] = fit["masking"] if isinstance(fit["masking"], str) else _masking(fit["masking"])
    if fit.keys() & {"system", "dist", *_OF_A_MODEL}:
        blank, dist = jax.tree.map(lambda _: None, truth), fit.get("dist", {})
        structure = _text(fit.get("system"), "fit.system") or truth.structure
        needed = Model(structure, "Weibull").components
        if not isinstance(dist, str):
            dist = {name: life for name, life in blank.lifetimes.items() if name in needed} | _table(dist, "fit.dist")
        given = covariate_arguments(blank).items()
        own: dict[str, Any] = {key: {name: list(terms[name]) for name in terms.keys() & needed} for key, terms in given}
        own |= {"frailty": "gamma" if has_frailty(truth) else None} | {
            key: fit[key] for key in fit.keys() & _OF_A_MODEL
        }
        model = Model(structure, dist, **own | {"frailty": None if own["frailty"] is False else own["frailty"]})
        found["model"] = with_fields(
            model, reference=tuple(pair for pair in reference_of(truth) if pair[0] in input_columns(model))
        )
    return found
