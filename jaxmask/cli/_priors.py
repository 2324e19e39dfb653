"""A TOML file of priors. Its text names a distribution and gives numbers, and is never evaluated."""

from pathlib import Path
from typing import Any

from .._errors import DataError, listed, quoted, suggestion
from ..bayes import RangePrior, StepPrior, numpyro_module
from ._toml import read_toml

_EXAMPLE = (
    "Write {between = [2, 4], sure = 0.9}, {edges = [1, 2, 3], probabilities = [0.7, 0.3]} or "
    '{distribution = "Gamma", concentration = 2, rate = 1}.'
)


def read_priors(path: Path) -> dict[str, Any]:
    return read_toml(path, priors_from, "sample")


def priors_from(table: dict[str, Any]) -> dict[str, Any]:
    return {name: _prior(name, own) for name, own in _flat(table).items()}


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads A.shape without quotes as a table in a table."""
    found = {}
    for name, own in table.items():
        is_nested = isinstance(own, dict) and own and all(isinstance(inner, dict) for inner in own.values())
        found |= {f"{name}.{key}": inner for key, inner in _flat(own).items()} if is_nested else {name: own}
    return found


def _prior(name: str, given: Any) -> Any:
    keys = set(given) if isinstance(given, dict) else set()
    if keys - {"sure"} == {"between"} and isinstance(given["between"], list) and len(given["between"]) == 2:
        return RangePrior(given["between"][0], given["between"][1], given.get("sure", 0.9))
    if keys == {"edges", "probabilities"}:
        return StepPrior(**given)
    if "distribution" not in keys or not all(isinstance(given[key], int | float) for key in keys - {"distribution"}):
        raise DataError(f"the prior of {quoted(name)} cannot be {quoted(given)}. {_EXAMPLE}")
    laws, numbers = numpyro_module("distributions"), {key: float(given[key]) for key in keys - {"distribution"}}
    known = {
        key: own for key, own in vars(laws).items() if isinstance(own, type) and issubclass(own, laws.Distribution)
    }
    if (law := known.get(str(given["distribution"]))) is None:
        raise DataError(
            f"{quoted(given['distribution'])} is not a NumPyro distribution. {suggestion(given['distribution'], known)}"
        )
    try:
        return law(**numbers, validate_args=True)
    except (TypeError, ValueError, AttributeError, AssertionError):
        takes = listed(law.arg_constraints) if isinstance(law.arg_constraints, dict) else "other values"
        raise DataError(
            f"the prior of {quoted(name)} cannot be {quoted(given)}. {law.__name__} takes {takes}, each in its range."
        ) from None
