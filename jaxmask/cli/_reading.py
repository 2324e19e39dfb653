"""The argument DATA and the options on how to read it, for every command that takes a table."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from .._errors import DataError, quoted
from ..reading import read_with
from ..structure import parse
from ..table import COLUMNS, LifeData, describe


class DataFile(NamedTuple):
    path: Path
    options: dict[str, Any]  # the keywords of `read`
    system: str | None = None  # its components settle which columns flag causes
    covariates: Sequence[str] = ()  # as they were typed

    def read(self, tells: bool = False) -> LifeData:
        """With `tells`, says on standard error how it was read, unless it is in the standard layout."""
        known = () if self.system is None else parse(self.system).components
        used = {word.strip() for text in self.covariates for word in re.split(r"[=+*:(),`'\"]", text)}
        table = read_with(self.path, self.options, known, used)
        if tells and not set(account(table).split(", ")) <= set(COLUMNS):
            tell(table)
        return table


def account(table: LifeData) -> str:
    return "; ".join(table.source.notes)


def tell(table: LifeData) -> None:
    print(f"{table.source.name}: {describe(table.tally())}. Read: {account(table)}.", file=sys.stderr)


def _option(metavar: str, text: str, repeats: bool = False) -> Any:
    return Annotated[
        list[str] | None if repeats else str | None,
        typer.Option(metavar=metavar, help=text + " May be repeated." * repeats),
    ]


_DATA = Annotated[
    Path,
    typer.Argument(metavar="DATA", help="A CSV, Excel, Parquet or JSON file; - is standard input.", show_default=False),
]
_OPTIONS = {
    "column": _option("ROLE=NAME", "The column for a role, as in time=Hours; with no name, there is none.", True),
    "failed": _option("VALUE", "A status that means failed.", True),
    "working": _option("VALUE", "A status, or a mark among the causes, that means still working.", True),
    "left_censored": _option("VALUE", "A status that means failed at or before that age.", True),
    "group": _option("NAME=A,B", "A name that stands for several components.", True),
    "decimal": _option("MARK", 'The decimal mark: "." or ",".'),
    "date_order": _option("ORDER", "The order in dates: dmy, mdy or ymd."),
    "unit": _option("UNIT", "The unit of ages from dates, from seconds to years. Days unless given."),
    "until": _option("DATE", "The end date of systems that still work and have none."),
    "returns": _option("exact|interval", "In a warranty chart: a failure ends its period, or lies within it."),
    "shipped_at": _option("start|middle|end", "In a warranty chart: when in its period a shipment starts to age."),
    "warranty": _option("PERIODS", "In a warranty chart: the age after which no return is recorded."),
    "sheet": _option("NAME", "The sheet of a workbook."),
    "encoding": _option("NAME", "The encoding of a text file, such as cp1251."),
    "separator": _option("MARK", "What separates the cells: a character, tab or space."),
    "header": Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header", help="Whether the columns have names. Guessed unless given.", show_default=False
        ),
    ],
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Turns a command's parameter `data: DataFile` into the argument DATA and the reading options."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        words = {name: given.pop(name) for name in _OPTIONS}
        columns, groups = _columns(words.pop("column") or []), _groups(words.pop("group") or [])
        words |= {"columns": columns, "groups": groups}
        options = {name: value for name, value in words.items() if value or value is False}
        terms = [*(given.get("covariate") or ()), *(given.get("shape_covariate") or ())]
        data = DataFile(given["data"], options, given.get("system"), terms)
        command(**given | {"data": data})

    own = inspect.signature(command).parameters.values()
    parameters = [p.replace(annotation=_DATA) if p.name == "data" else p for p in own]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    with_options.__signature__ = inspect.Signature(parameters)  # pyright: ignore[reportAttributeAccessIssue]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def _pair(flag: str, word: str, example: str) -> tuple[str, str]:
    left, mark, right = (part.strip() for part in word.partition("="))
    if not (left and mark):
        raise DataError(f"{flag} {quoted(word)} needs a word and an equals sign. Write {flag} {example}.")
    return left, right


def _columns(words: list[str]) -> dict[str, Any]:
    """A role that is given more than once has a flag column for each component."""
    names: dict[str, list[str]] = {}
    for role, name in (_pair("--column", word, "time=Hours") for word in words):
        if name not in names.setdefault(role, []):
            names[role].append(name)
    return {role: found if found[1:] else found[0] or None for role, found in names.items()}


def _groups(words: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, members in (_pair("--group", word, "card=A,B") for word in words):
        groups.setdefault(name, []).extend(members.split("|" if "|" in members else ","))
    return groups
