"""Sets of components as people type them, and one spelling for each name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from ..._errors import DataError, quoted
from .._words import NO_VALUES, UNKNOWN_CAUSES, fold, value_key

_WRAPPED = re.compile(r"\{([^{}]*+)\}|\[([^\[\]]*+)\]|c?\(([^()]*+)\)")
# Not inside brackets, so that "seal (inner, left)" is one name.
_ITEM = r"\([^()]*+\)|({})"
_EITHER = re.compile(_ITEM.format(r"[,;\n\uff0c\u3001]|(?<=[\s,])or(?=\s)"), re.IGNORECASE)
_BOTH = re.compile(_ITEM.format(r"[,;\n\uff0c\u3001&]|(?<=[\s,])and(?=\s)"), re.IGNORECASE)
_MAYBE_SET = re.compile(r"[,;\n{\[(&\uff0c\u3001]|\s(or|and)\s", re.IGNORECASE)


def is_typed(name: str) -> bool:
    """Whether this would be read as something other than one name."""
    return value_key(name) in UNKNOWN_CAUSES | NO_VALUES or any(
        split_set(role, name, ()) != [name] for role in ("causes", "known_failed")
    )


def split_set(role: str, text: str, whole: Collection[str]) -> list[str]:
    """The items of a cell. `whole` has the folded names that are known, and so are never split."""
    if not _MAYBE_SET.search(text) or (
        fold(text.partition("@")[0]) in whole and text.count("@") < 2 and not _MAYBE_SET.search(text.partition("@")[2])
    ):
        return [item.strip() for item in text.split("|")] if text else []
    if wrapped := _WRAPPED.fullmatch(text):
        text = "".join(wrapped.groups("")).strip()
        text = re.sub(r"\s+", ",", text) if re.fullmatch(r"[\d\s]+", text) else text
    if "|" in text:
        return [item.strip() for item in text.split("|")]
    marks = [m.span(1) for m in (_BOTH if role.startswith("known") else _EITHER).finditer(text) if m[1]]
    edges = [0, *(edge for span in marks for edge in span), len(text)]
    items = [text[a:b].strip() for a, b in zip(edges[::2], edges[1::2], strict=True)]
    items = [item[1:-1].strip() if wrapped and re.fullmatch(r"""'.+'|".+\"""", item) else item for item in items]
    if role.startswith("known") and any(re.search(r"\sor\s", item, re.IGNORECASE) for item in items):
        raise DataError(f"{role} {quoted(text)} does not say which one. List only those that are certain.")
    return [item for item in items if item] or [""] * bool(text)


def split_loosely(name: str, alone: Collection[str]) -> list[str]:
    """`A/B` and `1 2` are sets only if their parts are names too, since `I/O board` is not one."""
    for parts in (name.split("/"), name.split()):
        if parts[1:] and all(fold(part) in alone for part in parts):
            return [part.strip() for part in parts]
    return [name]


def spellings(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Each name's one spelling: that of the model or of a structure if there is one, or else the first."""
    names, known = list(names), list(known)
    by_fold: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(known):
        by_fold[fold(name)].append(name)
    has_sections = any(re.fullmatch(r"\d+\.\d*[1-9]", name) for name in names)  # then 1.0 stands beside 1.1
    chosen = {}
    for name in names:
        is_float = not has_sections and re.fullmatch(r"\d+\.0+", name)
        tidy = fold(name) if is_float else unicodedata.normalize("NFC", " ".join(name.split()))
        options = by_fold.setdefault(fold(name), [tidy])
        chosen[name] = options[0] if len(options) == 1 else name
    return chosen


def near_names(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Pairs that are one slip apart. Mode1 and Mode2, or pump A and pump B, differ on purpose."""
    seen: dict[tuple[str, str], str] = {}
    for name in names:
        plain = "".join(c for c in unicodedata.normalize("NFKD", name[:100]) if c.isalnum() or c in " _-")
        labels = re.compile(
            r"\d+|(?<![^\W_])[^\W_](?![^\W_])|(?<=[a-z])[A-Z]$|(?<![^\W_])(?:[A-Z]{2}|[IVX]+)(?![^\W_])"
        )
        label, word = "|".join(labels.findall(plain)).lower(), re.sub(r"[ _-]", "", labels.sub("", plain)).lower()
        slips = [word[:i] + word[i + 1 :] for i in range(len(word))] if len(word) > 3 else []
        twins = [seen.setdefault((label, slip), name) for slip in (word, *slips) if word]
        if twin := next((twin for twin in twins if twin != name), None):
            yield twin, name
