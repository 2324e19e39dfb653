"""A message about a table, with the options that might settle it."""

from typing import Any, Self


class Offer:
    """Keywords of `read`, and when they are the right ones. The user sees it only once it has read the data."""

    def __init__(self, purpose: str, **keywords: Any) -> None:
        self.purpose, self.keywords = purpose, keywords


class Message(str):
    """The text names no option. It is a `str`, so it goes wherever the text of an error or a warning does."""

    offers: tuple[Offer, ...]
    column: Any  # the column that it calls unused, if any

    def __new__(cls, text: str, *offers: Offer, column: Any = None) -> Self:
        message = super().__new__(cls, text)
        message.offers, message.column = offers, column
        return message


def offers_of(message: str) -> tuple[Offer, ...]:
    return message.offers if isinstance(message, Message) else ()


def placed(place: str, problem: str, ending: str = "") -> Message:
    return Message(f"{place}: {problem}{ending}", *offers_of(problem), column=getattr(problem, "column", None))
