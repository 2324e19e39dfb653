"""The one place where a message gets to name an option: after the data have been read with it."""

import json
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

from .._errors import DataError
from ..table import Offer, offers_of
from ._options import several

Keywords = Mapping[str, Any]
_MOST_READINGS = 60  # for one table, however many messages it has
_MOST_SHOWN = 8
_MOST_QUESTIONS = 4  # that one offer may answer
_LONGEST_VALUE = 200
_LISTS = ("failed", "working", "left_censored")


class Adviser:
    def __init__(self, attempt: Callable[[Keywords], Any], given: Keywords) -> None:
        """`attempt` reads the data with these keywords, or raises `DataError`. `given` are the user's own."""
        self.attempt, self.given = attempt, given
        self.refusals: dict[str, str] = {}  # by the keywords tried; empty where the data were read

    def advised(self, message: str, names_faults: bool = True) -> str:
        """The message with those of its offers that work."""
        offers = offers_of(message)
        share = max(2, _MOST_SHOWN // max(len(offers), 1))
        working = [found for offer in offers for found in islice(self.completed(offer, _MOST_QUESTIONS), share)]
        ways = {spelled(offer.keywords): offer.purpose for offer in working[:_MOST_SHOWN]}
        text = str(message)
        if ways:
            choices = [f"{option} {purpose}".strip() for option, purpose in ways.items()]
            is_added = bool(self.given) and "encoding" not in working[0].keywords
            text += f" To settle it, {'also ' * is_added}give"
            is_long = len(choices) > 3 and any(ways.values())
            text += "\n    " + ";\n    or ".join(choices) + "." if is_long else f" {'; or '.join(choices)}."
        # Else a bad row elsewhere would leave no way out, or only the less likely one.
        is_blocked = names_faults and offers and not any(self.completed(offers[0], _MOST_QUESTIONS))
        fault = self.obstacle(offers[0], _MOST_QUESTIONS) if is_blocked else ""
        if fault and fault != message and not ways:
            text += f" No option settles that while there is this fault too: {fault}"
        elif fault and fault != message and offers[0].purpose.startswith("if"):
            text += f" But {offers[0].purpose}, first mend this: {fault}"
        return text

    def refusal(self, error: DataError) -> DataError:
        return DataError(self.advised(error.args[0]))

    def obstacle(self, offer: Offer, questions: int) -> str:
        """The fault, which no option settles, at which an offer that was tried came to a stop."""
        refusal = self.refusals.get(spelled(merged(self.given, offer.keywords)), "")
        if not offers_of(refusal):
            return refusal
        further = Offer("", **merged(offer.keywords, offers_of(refusal)[0].keywords))
        return self.obstacle(further, questions - 1) if questions > 1 else ""

    def completed(self, offer: Offer, questions: int) -> Iterator[Offer]:
        """The offer if it reads the data. If it leads to another question, the offer with each answer to that."""
        keywords = merged(self.given, offer.keywords)
        key = spelled(keywords)
        if not _can_be_typed(offer.keywords) or (key not in self.refusals and len(self.refusals) >= _MOST_READINGS):
            return
        if key not in self.refusals:
            try:
                self.attempt(keywords)
                self.refusals[key] = ""
            except DataError as error:
                self.refusals[key] = error.args[0]
        if not self.refusals[key]:
            yield offer
        for answer in offers_of(self.refusals[key]) if questions > 1 else ():
            if _adds_to(offer.keywords, answer.keywords):
                second = answer.purpose.removeprefix("if ") if offer.purpose.startswith("if ") else answer.purpose
                purpose = ", and ".join(filter(None, (offer.purpose, second)))
                yield from self.completed(Offer(purpose, **merged(offer.keywords, answer.keywords)), questions - 1)


def merged(first: Keywords, second: Keywords) -> dict[str, Any]:
    both = {**first, **second}
    for name in first.keys() & second.keys():
        if name == "columns":
            both[name] = {**first[name], **second[name]}
        elif name in _LISTS:
            both[name] = [*several(first[name]), *several(second[name])]
    return both


def _adds_to(first: Keywords, second: Keywords) -> bool:
    """Whether the second says more, and takes back nothing."""
    is_repeated = first.get("columns", {}).keys() & second.get("columns", {}).keys()
    return not is_repeated and not (first.keys() & second.keys()) - {"columns", *_LISTS}


def _flags(keywords: Keywords) -> Iterator[tuple[str, str | None]]:
    for name, value in keywords.items():
        if name == "columns":
            for role, columns in value.items():
                yield from ((f"--column {role}=", None if c is None else str(c)) for c in several(columns))
        elif name == "header":
            yield "--header" if value else "--no-header", None
        else:
            yield from ((f"--{name.replace('_', '-')} ", str(own)) for own in several(value))


def _can_be_typed(keywords: Keywords) -> bool:
    return all(value.isprintable() and len(value) <= _LONGEST_VALUE for _, value in _flags(keywords) if value)


def spelled(keywords: Keywords) -> str:
    """For Python, and for the command line."""
    python = ", ".join(f"{name}={_literal(value)}" for name, value in keywords.items())
    flags = " ".join(flag + ("" if value is None else _shell_word(value)) for flag, value in _flags(keywords))
    return f"{python} ({flags})"


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def _shell_word(text: str) -> str:
    if re.fullmatch(r"[\w-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
