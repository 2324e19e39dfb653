"""Which component has which covariate terms, and with what coefficients."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax

from .._errors import DataError, quoted, suggestion
from ..lifetimes import Accelerated, Lifetime, PiecewiseExponential, as_array, parameters
from ._formula import MOST_TERMS, Factor, Term, name_of, parse_terms

Covariates = str | Sequence[str] | Mapping[str, Any] | None
Effects = dict[str, dict[Term, Any]]  # a coefficient is None where it has no value yet


def effects_from(covariates: Covariates, names: Sequence[str]) -> Effects:
    given = covariates if isinstance(covariates, Mapping) else {}
    is_blank_by_name = all(str(key) in names and own is None for key, own in given.items())
    if given and (is_blank_by_name or any(isinstance(own, str | list | tuple | Mapping) for own in given.values())):
        for name in (name for name in given if str(name) not in names):
            raise DataError(f"covariates: there is no component {quoted(name)}. {suggestion(name, names)}")
        return {str(name): _terms(own) for name, own in given.items()}
    return dict.fromkeys(names, _terms(covariates))


def _terms(given: Any) -> dict[Term, Any]:
    if not isinstance(given, Mapping):
        texts = given if isinstance(given, list | tuple) else [] if given is None else [given]
        return {term: None for text in texts for term in parse_terms(text)}
    found = {}
    for text, value in given.items():
        term, *others = parse_terms(text)
        if value is not None and (others or any(factor.kind == "category" for factor in term)):
            raise DataError(
                f"covariates: {quoted(text)} is several terms. Give each its own coefficient, as in lot[b]."
            )
        found |= dict.fromkeys([term, *others], as_array(value))
    return found


def accelerated(lifetimes: Mapping[str, Lifetime], effects: Effects) -> tuple[tuple[Lifetime, ...], tuple[Term, ...]]:
    """The lifetimes with their coefficients, and the columns that these refer to."""
    columns: dict[Term, int] = {}

    def one(name: str, life: Lifetime) -> Lifetime:
        if not (own := effects.get(name)):
            return life
        labels, is_piecewise = tuple(map(name_of, own)), lambda part: isinstance(part, PiecewiseExponential)
        if len(own) > MOST_TERMS:
            raise DataError(
                f"{quoted(name)} has more than the limit of {MOST_TERMS} terms. Use fewer, or fewer categories."
            )
        if any(map(is_piecewise, jax.tree.leaves(life, is_leaf=is_piecewise))):
            raise DataError(
                f"{quoted(name)} is piecewise, and covariates would move its breaks across the failures, where the "
                "likelihood jumps. Use a smooth family, or fit each condition with fit_many."
            )
        for label in (label for label in labels if label in parameters(life) or labels.count(label) > 1):
            raise DataError(
                f"the term {quoted(label)} has the name of another parameter of {quoted(name)}. Rename its column."
            )
        offsets = [(term[0]._replace(kind="kelvin"),) for term in own if term[0].kind == "eyring"]
        places = [tuple(columns.setdefault(term, len(columns)) for term in terms) for terms in (own, offsets)]
        return Accelerated(life, tuple(own.values()), labels, *places)

    lives = tuple(one(*pair) for pair in lifetimes.items())
    _require_one_unit(list(columns))
    return lives, tuple(columns)


def _require_one_unit(terms: Sequence[Term]) -> None:
    first: dict[str, Factor] = {}
    for factor in (factor for term in terms for factor in term if factor.is_temperature):
        if (other := first.setdefault(factor.column, factor)).unit != factor.unit:
            raise DataError(f"covariates: {other} and {factor} differ in their unit. Write the same one in both.")
