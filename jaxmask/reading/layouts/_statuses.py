"""Who failed and who still works: from a status column in any code, or from marks among the causes."""

import re
from typing import Any

import numpy as np

from ..._errors import DataError, listed, quoted
from ...table import EXACT, INTERVAL, LEFT, RIGHT, Message, Offer
from .._cells import parsed
from .._header import header_key, is_positional, meanings
from .._options import typed_name
from .._state import Reading
from .._words import FAILED, NO, SAID, STATUS_WORDS, SURVIVOR_WORDS, UNSAID, YES, fold, may_mark_survivor, value_key
from ._inspections import count_offers, counts_failures
from ._status_offers import code_offers, word_offers

_SURPYVAL = {"0": FAILED, "1": RIGHT, "-1": LEFT, "2": INTERVAL}
_OPPOSITE = {FAILED: RIGHT, RIGHT: FAILED}
_EVENT_NAMES = ("event", "event type", "failure", "outcome", "result")


def read_status(reading: Reading) -> np.ndarray:
    """Each row's status, FAILED where its ages must say more, or UNSAID."""
    _find_status(reading)
    reading.require_no_errors()
    return _with_left_flags(reading, _said(reading))


def _with_left_flags(reading: Reading, said: np.ndarray) -> np.ndarray:
    """From a column such as "left censored", beside the status or in its place."""
    flags = [name for name in reading.candidates("is left") if set(reading.words(name).values) <= YES | NO | {""}]
    if not flags or reading.options.columns.get("status", "") is None:
        return said
    reading.roles["left-censoring"] = flags[0]
    reading.require_no_errors()
    is_left = reading.words(flags[0]).where(lambda word: word in YES)
    reading.source.require(
        ~is_left | np.isin(said, (UNSAID, FAILED, LEFT)),
        lambda i: f"{quoted(flags[0])} is set, and the status is {SAID[said[i]]}. Correct one of them.",
    )
    return np.where(is_left, LEFT, said).astype(np.int8)


def _said(reading: Reading) -> np.ndarray:
    if reading.has("status"):
        return _from_status(reading, reading.roles["status"])
    if reading.has("causes") and not isinstance(reading.roles["causes"], list):
        return _from_causes(reading, reading.roles["causes"])
    return np.full(len(reading.frame), UNSAID, np.int8)


def _find_status(reading: Reading) -> None:
    roles = reading.roles
    if "status" in reading.options.columns or (reading.is_standard and reading.has("status")):
        return
    named = reading.candidates("status", "is failed", "is working", *["is left"] * bool(reading.options.left_censored))
    coded = [name for name in named if len(reading.first_words(name)) < 50]
    clear = [name for name in coded if set(_codes(reading, name)) >= set(reading.words(name).values)]
    if not reading.has("status"):
        clear = clear or [name for name in reading.free_columns() if _holds_statuses(reading, name)]
        events = [name for name in named if header_key(name)[0] in _EVENT_NAMES]
        marked = [name for name in (*events, *reading.candidates("maybe causes")) if _marks_survivors(reading, name)]
        if not clear and marked and "causes" not in roles:
            if header_key(marked[0])[0] in ("outcome", "result"):
                reading.warn(
                    f"each other word in {quoted(marked[0])} is read as the cause of a failure. If one marks a system "
                    'that did not fail, write "suspended" in its place.'
                )
            return reading.take_one("causes", marked)
        # A column of unclear cells is taken too, so that the message can name them.
        unclear = [name for name in named if header_key(name)[0] not in ("type", "c", "e", "condition", "result")]
        has_codes = [name for name in coded if set(reading.words(name).values) <= YES | NO | {"-1", "2"}]
        reading.take_one("status", clear[:1] or has_codes * (not reading.is_standard) or unclear[:1])
    if reading.has("status"):
        for rival in (name for name in clear if name != roles["status"]):
            ours, theirs = (_from_status(reading, name, False) for name in (roles["status"], rival))
            if (np.where(ours == FAILED, EXACT, ours) != np.where(theirs == FAILED, EXACT, theirs)).any():
                reading.refuse(
                    f"{quoted(roles['status'])} and {quoted(rival)} both look like the status, and they differ.",
                    *(Offer("", columns={"status": typed_name(name)}) for name in (roles["status"], rival)),
                )


def _holds_statuses(reading: Reading, column: Any) -> bool:
    """Whatever its name. It needs both failures and survivors, since left and right may be sides."""
    if not reading.first_words(column) <= {*STATUS_WORDS, ""}:
        return False
    words = set(reading.words(column).values)
    if is_positional(reading.frame.columns):  # there is no name to say otherwise
        return words != {""}
    has_survivors = words & {*SURVIVOR_WORDS, "right"} or words - {""} == {"f", "s"}
    return bool(has_survivors) and any(STATUS_WORDS.get(word) in (FAILED, EXACT) for word in words)


def _marks_survivors(reading: Reading, column: Any) -> bool:
    words = set(reading.words(column).values)
    has_failures = any(STATUS_WORDS.get(word, RIGHT) != RIGHT for word in words if len(word) > 2)
    return bool(words & (SURVIVOR_WORDS | reading.options.working)) and not has_failures and not words <= YES | NO


def _codes(reading: Reading, column: Any) -> dict[str, int]:
    """What is known of the words in a status column."""
    left = reading.options.left_censored
    left = left.union(*(side for side in (YES, NO) if left & side - {"f", "t", "n"}))  # 1 also covers TRUE
    codes = _plain_codes(reading, column)
    return codes | dict.fromkeys(left - reading.options.failed - reading.options.working, LEFT)


def _plain_codes(reading: Reading, column: Any) -> dict[str, int]:
    words, options = set(reading.words(column).values), reading.options
    key, remark = header_key(column)
    legend = {
        value_key(code): STATUS_WORDS[value_key(word)]
        for code, word in re.findall(r"(-?\w+) *[=:] *([a-z -]+?) *(?=$|[,;/]|-?\w+ *[=:])", remark)
        if value_key(word) in STATUS_WORDS
    }
    given = dict.fromkeys(options.failed, FAILED) | dict.fromkeys(options.working, RIGHT) or legend
    is_binary = words - {""} <= YES | NO and ("f" not in words or "t" in words or "is working" in meanings(column))
    codes = {} if is_binary else {word: STATUS_WORDS[word] for word in words if word in STATUS_WORDS}
    if given:
        if is_binary:  # failed=1 also covers TRUE
            sides = [(side, code) for word, code in given.items() for side in (YES, NO) if word in side]
            given = {word: code for side, code in sides for word in side} | given
        rest = [word for word in words if word and word not in given and (word not in codes or len(words) == 2)]
        kinds = {code for word, code in given.items() if word in words or is_binary}
        if len(rest) == len(kinds) == 1 and (kind := min(kinds)) in _OPPOSITE and len(set(given.values())) == 1:
            is_reversed = any(codes.get(word) == _OPPOSITE[kind] for word in given) and len(rest[0]) == 1
            if rest[0] not in codes or is_reversed:
                codes[rest[0]] = _OPPOSITE[kind]
        return codes | given
    age = header_key(reading.roles.get("time", reading.roles.get("lower")))[0]
    if (age, key) in (("x", "c"), ("xl", "c"), ("event time", "censor code")):
        return codes | _SURPYVAL
    is_plain = "=" not in remark and ":" not in remark and (key != "e" or age == "t")
    for meaning, code in (("is failed", FAILED), ("is working", RIGHT), ("is left", LEFT)):
        if is_binary and is_plain and meaning in meanings(column):
            return dict.fromkeys(YES, code) | dict.fromkeys(NO, _OPPOSITE.get(code, FAILED))
    if key.startswith("cens") and is_binary and is_plain and not words & {"0", "1"}:  # "Censor: yes" is plain
        return dict.fromkeys(YES, RIGHT) | dict.fromkeys(NO, FAILED)
    return codes


def _from_status(reading: Reading, column: Any, is_noted: bool = True) -> np.ndarray:
    words, codes = reading.words(column), _codes(reading, column)
    unknown = sorted(set(words.values) - set(codes) - {""})
    name = "status" if column == "status" else f"the status {quoted(column)}"
    if unknown and counts_failures(reading, column):
        largest = max(unknown, key=lambda word: (len(word), word))
        reading.refuse(
            f"{quoted(column)} holds numbers such as {largest}, so it counts failures, and is no status. "
            "Give the failures and the survivors rows of their own, with a status and a count.",
            *count_offers(reading, column),
        )
    are_codes = all(word in YES | NO or word.lstrip("-").isdigit() for word in unknown)
    if unknown and are_codes and not set(words.values) & set(codes):
        reading.refuse(
            f"{name} holds {listed(unknown)}, and nothing says which means failed: tools differ on that."
            + " List each code under failed or working." * (len(unknown) > 2),
            *code_offers(reading, column, unknown),
        )

    def code(text: str) -> int:
        if value_key(text) in codes:
            return codes[value_key(text)]
        problem = (
            f"{name} {quoted(text) + ' is not known' if text else 'is blank'}. Use exact (failed at time), right "
            "(still working at time), left (failed by time), interval (between time and upper) or found_down."
        )
        raise DataError(Message(problem, *offers[bool(text)]))

    offers = [word_offers(reading, column, codes, are_blank) for are_blank in (True, False)]
    said = parsed(words.codes, words.texts, reading.source, code)
    is_told = reading.options.failed or reading.options.working or reading.options.left_censored
    if is_noted and (is_told or not reading.is_standard):
        pairs = dict(zip(said.texts, said.values, strict=True))
        told = listed(f"{quoted(text)} as {'working' if c == RIGHT else SAID[c]}" for text, c in pairs.items())
        is_code = any(word not in STATUS_WORDS or STATUS_WORDS[word] != codes[word] for word in words.values)
        reading.notes.append(told) if is_code else reading.details.append(f"Statuses: {told}.")
    return np.array(said.values, np.int8)[said.codes]


def _from_causes(reading: Reading, column: Any) -> np.ndarray:
    words, options, known = reading.words(column), reading.options, set(map(fold, reading.known))
    keys = {value_key(text) for text in words.texts if fold(text) not in known}
    marks = keys & (SURVIVOR_WORDS - options.failed) | options.working
    doubtful = {key for key in keys - marks - options.failed if may_mark_survivor(key)}
    if "suspension" in marks - options.working and not reading.known:  # also a part of a vehicle
        reading.warn('"suspension" marks a survivor.', Offer("if it is a component", failed="suspension"))
    if {"a", "b"} & set(words.values) or any("|" in text for text in words.texts):
        doubtful -= {"c"}
    if "left" in words.values:
        doubtful -= {"right"}
    says_status = reading.has("lower") or reading.has("failure date") or "status" in reading.roles
    if doubtful and not says_status:
        text = words.texts[words.values.index(min(doubtful))]
        problem = (
            f"{quoted(column)} holds {quoted(text)} and the table has no status, so that may mark a system that "
            "still works."
        )
        offers = Offer("if it does", working=text), Offer("if not", failed=text)
        if not reading.is_standard or column != "causes":
            reading.refuse(problem, *offers)
        if reading.raw.is_file:
            reading.warn(f"{problem} It was read as a component.", *offers)
    if found := [text for text, key in zip(words.texts, words.values, strict=True) if key in marks]:
        reading.notes.append(f"{listed(map(quoted, found))} as working")
    return np.where(words.where(lambda key: key in marks), RIGHT, UNSAID).astype(np.int8)
