"""What the values of a status might mean, where nothing says."""

from typing import Any

from ..._errors import listed, quoted
from ...table import RIGHT, Offer
from .._header import header_key
from .._options import typed_name
from .._state import Reading
from .._words import YES

_MOST_CODES = 4  # more different numbers than this are no status
_MOST_WORDS = 12


def code_offers(reading: Reading, column: Any, codes: list[str]) -> list[Offer]:
    """For a column of numbers, or of yes and no, none of which is known."""
    if len(codes) <= 2:
        flag, *rest = sorted(codes, key=lambda code: (code in YES, code), reverse=True)
        offers = [Offer(f"if {code} means failed", failed=code) for code in (flag, *rest)]
        if not rest:
            return [*offers, Offer(f"if {flag} means still working", working=flag)]
        if "cens" in header_key(column)[0]:
            offers.append(Offer(f"if {flag} means failed before that age", left_censored=flag, failed=rest[0]))
        return offers
    offers, others = [], [code for code in codes if code != "0"]
    if "0" in codes and len(codes) <= _MOST_CODES and "-1" not in codes:
        offers.append(Offer("if all but 0 mean failed", failed=others, working="0"))
    if set(codes) == {"-1", "0", "1"}:
        purpose = "if -1 and 1 mean censored on the left and right"
        offers.append(Offer(purpose, failed="0", working="1", left_censored="-1"))
    elif "0" in codes and "causes" not in reading.roles:
        purpose = "if they number the causes, with 0 for none"
        offers.append(Offer(purpose, columns={"causes": typed_name(column)}, working="0"))
    return offers


def word_offers(reading: Reading, column: Any, codes: dict[str, int], for_blanks: bool) -> list[Offer]:
    """For the cells that are not known, in a column of which others may be."""
    words = reading.words(column)
    known = {codes[key] == RIGHT for key in words.values if key in codes}
    if for_blanks:  # beside both failures and survivors, a blank is a gap and not a third way to say one of them
        offers = [Offer("if a blank means failed", failed=""), Offer("if a blank means still working", working="")]
        return [offers[is_working] for is_working in (False, True) if is_working not in known and "" in words.values]
    by_key = {key: text for text, key in zip(words.texts, words.values, strict=True) if key and key not in codes}
    unknown, offers = list(by_key.values()), []
    are_numbers = all(text.isdigit() for text in unknown)
    if 0 < len(unknown) <= (_MOST_CODES - 2 if are_numbers else _MOST_WORDS):
        values = unknown if unknown[1:] else unknown[0]
        subject = f"if {listed(map(quoted, unknown), limit=4)} {'all mean' if unknown[1:] else 'means'}"
        offers += [Offer(f"{subject} failed", failed=values), Offer(f"{subject} still working", working=values)]
        if len(unknown) == 2:
            orders = (unknown, unknown[::-1])
            offers += [Offer(f"if only {quoted(a)} means failed", failed=a, working=b) for a, b in orders]
    if unknown and "causes" not in reading.roles and False not in known:
        offers.append(Offer("if the column holds causes", columns={"causes": typed_name(column)}))
    return offers
