"""The terms of a covariate formula, such as arrhenius(celsius) + log(volts):lot. They are parsed, never evaluated."""

import re
from itertools import chain, combinations
from typing import Any, NamedTuple, NoReturn

from .._errors import DataError, quoted, suggestion

MOST_TERMS = 20
FUNCTIONS = ("log", "arrhenius", "eyring", "category")
UNITS = ("celsius", "kelvin", "fahrenheit")
_BARE = r"""[^\s+,:*()\[\]"']+"""
_TOKEN = re.compile(rf"""\s*(?:"((?:[^"]|"")*)"|'([^']*)'|({_BARE})|\[([^\]]*)\]|(\S))""")


class Factor(NamedTuple):
    kind: str  # one of FUNCTIONS; "" for the column itself; "level"; or "kelvin" for the offset of an Eyring term
    column: str
    level: str = ""
    levels: tuple[str, ...] = ()  # all that the column may hold, where they are known
    unit: str = ""  # of a temperature: one of UNITS, or "" where Celsius is assumed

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


def name_of(term: Term) -> str:
    return ":".join(map(str, term))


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
            refuse(
                f"a column's name is missing {f'before {quoted(tokens[-1][1])}' if tokens else 'at the end'}. {example}"
            )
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
