"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re

from ..._errors import DataError, listed, quoted
from ...table import Message, Offer

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": codecs.BOM_UTF8,
}
# What Western text never has: a run of accented letters, a rare sign, or a sign within a word.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{4}|(?<![A-Za-z\xa1-\xff])[\xc0-\xff]{3}(?![A-Za-z])|[\x81-\x83\x86-\x89\x8d\x8f\x90\x98\x9d]|"
    rb"[A-Za-z][\x84\x8e\x94\x9f\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]"
)
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp850", "mac-roman")


def as_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text with every line ended by one line feed, and the encoding that it had."""
    encoding = encoding or next((own for own in _MARKS if content.startswith(_MARKS[own])), None) or _wide(content)
    if encoding is None and b"\0" in content:
        raise DataError(f"{name} holds binary data in a format that is not known. Save it as CSV or as .xlsx.")
    if encoding not in (None, "utf-8") or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8")
            content = text.lstrip("\ufeff").replace("\n\ufeff", "\n").encode()
        except UnicodeError as error:
            if encoding:
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                problem = f"{name}, line {line}: the text is not in {encoding}. Save the file as UTF-8."
                raise DataError(Message(problem, *_offers(content, "utf-8", "cp1252"))) from None
            content, encoding = _western(content, name), "cp1252"
    if b"\0" in content:  # pandas would end a cell there
        raise DataError(
            f"{name} holds binary data when read as {encoding}. Check the encoding, or save it again as CSV."
        )
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.removesuffix(b"\x1a")  # how DOS ended a file
    return content if content.endswith(b"\n") else content + b"\n", encoding or "utf-8"


def _wide(content: bytes) -> str | None:
    """UTF-16 without its mark: digits and separators then have a zero byte each, all on one side."""
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > max(min(len(content), 4000) / 8, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(content: bytes, name: str) -> bytes:
    doubt, as_utf8 = _NOT_WESTERN.search(content), content.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 2 * faults:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        problem = f"{name}, line {line}: this line is not in UTF-8, and other text in the file seems to be."
        raise DataError(Message(f"{problem} Type it again.", *_offers(content, "cp1252")))
    if not doubt:
        return content.decode("cp1252").encode()
    start = doubt.start()
    before, after = (re.split(rb"[\r\n,;\t]", part) for part in (content[:start][-20:], content[start : start + 20]))
    word = before[-1] + after[0]
    readings = {page: word.decode(page, "replace") for page in _CODE_PAGES}
    shown = listed((f"{quoted(text)} in {page}" for page, text in readings.items() if "\ufffd" not in text), "or")
    line = content.count(b"\n", 0, start) + 1
    problem = f"{name}, line {line}: the text is not in UTF-8, and does not say which code page it is in."
    raise DataError(Message(f"{problem} It would read {shown}.", *_offers(content, *_CODE_PAGES)))


def _offers(content: bytes, *pages: str) -> list[Offer]:
    return [Offer("", encoding=page) for page in pages if "\ufffd" not in content.decode(page, "replace")]
