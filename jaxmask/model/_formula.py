"""The terms of a covariate formula, such as arrhenius(celsius) + log(volts):lot, and which component has which.

They are parsed, never evaluated.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, combinations
from typing import Any, NamedTuple, NoReturn

import jax

from .._errors import DataError, quoted, suggestion
from ..lifetimes import Accelerated, Lifetime, PiecewiseExponential, as_array, family_label, parameters

MOST_TERMS = 20
FUNCTIONS = ("log", "arrhenius", "eyring", "category")
_SHAPES = ("shape", "sigma")
UNITS = ("celsius", "kelvin", "fahrenheit")
_BARE = r"""[^\s+,:*()\[\]"']+"""
_TOKEN = re.compile(rf"""\s*(?:"((?:[^"]|"")*)"|'([^']*)'|({_BARE})|\[([^\]]*)\]|(\S))""")


class Factor(NamedTuple):
    kind: str  # one of FUNCTIONS; "" for the column itself; "level"; or "kelvin" for the offset of an Eyring term
    column: str
    level: str = ""
    levels: tuple[str, ...] = ()  # all that the column may hold, where they are known
    unit: str = ""  # of a temperature: one of UNITS, or "" where Celsius is assumed
    on: str = ""  # in a term that acts on the shape, the name of that parameter

    @property
    def is_temperature(self) -> bool:
        return self.kind in ("arrhenius", "eyring", "kelvin")

    def __str__(self) -> str:
        name = self.column if re.fullmatch(_BARE, self.column) else '"' + self.column.replace('"', '""') + '"'
        if self.kind == "level":
            return f"{name}[{self.level}]"
        arguments = f"{name}, {self.unit}" if self.unit else name
        return f"{self.kind}({arguments})" if self.kind else name


Term = tuple[Factor, ...]  # a product
Covariates = str | Sequence[str] | Mapping[str, Any] | None
Effects = dict[str, dict[Term, Any]]  # a coefficient is None where it has no value yet


def name_of(term: Term) -> str:
    text = ":".join(map(str, term))
    return f"{term[0].on}({text})" if term[0].on else text


def moved_to(parameter: str, term: Term) -> Term:
    """The term as it acts on this parameter, or for "" on the length of life."""
    return tuple(factor._replace(on=parameter) for factor in term)


def parse_terms(text: Any) -> list[Term]:
    """`+` or a comma joins terms, `a:b` is a product, and `a*b` stands for a + b + a:b."""
    example = "Write terms such as log(volts) + arrhenius(celsius), and put a name with spaces in quotes."
    if not isinstance(text, str) or len(text) > 10_000:
        raise DataError(f"covariates cannot be {quoted(text)}. {example}")
    tokens = [(match.lastindex or 0, match[match.lastindex or 0]) for match in _TOKEN.finditer(text.rstrip())][::-1]

    def refuse(problem: str) -> NoReturn:
        raise DataError(f"covariates {quoted(text)}: {problem}")

    def takes(*marks: str) -> bool:
        return bool(tokens) and tokens[-1] in [(5, mark) for mark in marks] and bool(tokens.pop())

    def name() -> str:
        if not tokens or tokens[-1][0] > 3 or not tokens[-1][1].strip():
            place = f"before {quoted(tokens[-1][1])}" if tokens else "at the end"
            refuse(f"a column's name is missing {place}. {example}")
        kind, word = tokens.pop()
        return (word.replace('""', '"') if kind == 1 else word).strip()

    def unit() -> str:
        word = name()
        for known in (known for known in UNITS if word.lower().removeprefix("°") in (known, known[0])):
            return known
        refuse(f"{quoted(word)} is not a unit of temperature. {suggestion(word, UNITS)}")

    def factor() -> Factor:
        word = name()
        if tokens and tokens[-1][0] == 4:
            return Factor("level", word, tokens.pop()[1].strip())
        if not takes("("):
            return Factor("", word)
        if word.lower() not in FUNCTIONS:
            refuse(f"{quoted(word)} is not a function. {suggestion(word, FUNCTIONS)}")
        found = Factor(word.lower(), name())
        if found.is_temperature and takes(","):
            found = found._replace(unit=unit())
        return found if takes(")") else refuse(f"{word} takes one column, and then a closing bracket. {example}")

    def joined(part: Any, *marks: str) -> list[Any]:
        parts = [part()]
        while takes(*marks):
            parts.append(part())
        return parts

    terms: dict[tuple, Term] = {}
    for crossed in joined(lambda: joined(lambda: joined(factor, ":"), "*"), "+", ","):
        if 2 ** len(crossed) - 1 > MOST_TERMS:
            refuse(f"that is more than the limit of {MOST_TERMS} terms. Use fewer.")
        for chosen in (own for size in range(len(crossed)) for own in combinations(crossed, size + 1)):
            term = tuple(chain.from_iterable(chosen))
            terms.setdefault(tuple(sorted(term)), term)
    if tokens:
        refuse(f"{quoted(tokens[-1][1])} is out of place. {example}")
    if any(len(term) > 1 and any(factor.kind == "eyring" for factor in term) for term in terms.values()):
        refuse("eyring cannot be part of a product. Write eyring(celsius) + arrhenius(celsius):volts.")
    return list(terms.values())


def effects_from(covariates: Covariates, names: Sequence[str]) -> Effects:
    given = covariates if isinstance(covariates, Mapping) else {}
    is_blank_by_name = all(str(key) in names and own is None for key, own in given.items())
    if given and (is_blank_by_name or any(isinstance(own, str | list | tuple | Mapping) for own in given.values())):
        for name in (name for name in given if str(name) not in names):
            raise DataError(f"covariates: there is no component {quoted(name)}. {suggestion(name, names)}")
        return {str(name): _terms(own) for name, own in given.items()}
    return dict.fromkeys(names, _terms(covariates))


def with_shape_effects(effects: Effects, on_shape: Effects, lifetimes: Mapping[str, Lifetime]) -> Effects:
    """A component's terms on the shape follow those on its life."""
    found = {name: dict(effects.get(name, {})) for name in lifetimes}
    for name, terms in ((name, own) for name, own in on_shape.items() if own):
        declared = parameters(lifetimes[name])
        if not (shapes := [own for own in _SHAPES if own in declared and declared[own].is_logged]):
            raise DataError(
                f"shape_covariates: {quoted(name)} is {family_label(lifetimes[name])}, which has no one positive shape "
                'or sigma. Use another family, or give the terms by component, as in {"B": "lot"}.'
            )
        if any(term[0].kind == "eyring" for term in terms):
            raise DataError("shape_covariates: eyring is a law for the length of life. Use arrhenius.")
        found[name] |= {moved_to(shapes[0], term): value for term, value in terms.items()}
    return found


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
        shapes = [term[0].on for term in own if term[0].on]
        shape_place = list(parameters(life)).index(shapes[0]) if shapes else 0
        return Accelerated(life, tuple(own.values()), labels, places[0], places[1], len(shapes), shape_place)

    lives = tuple(one(*pair) for pair in lifetimes.items())
    _require_one_unit(list(columns))
    return lives, tuple(columns)


def _require_one_unit(terms: Sequence[Term]) -> None:
    first: dict[str, Factor] = {}
    for factor in (factor for term in terms for factor in term if factor.is_temperature):
        if (other := first.setdefault(factor.column, factor)).unit != factor.unit:
            raise DataError(f"covariates: {other} and {factor} differ in their unit. Write the same one in both.")
