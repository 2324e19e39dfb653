"""What the name of a column says, and which row holds the names."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

from .._errors import DataError, quoted
from ..table import COLUMNS, is_error
from ._limits import MANY_COLUMNS, MAX_COLUMNS
from ._options import Options
from ._words import NO_VALUES, UNITS, fold, value_key

_SCALE = "hours?|hrs|days|weeks|months|years|minutes|seconds|(kilo|mega|k)?cycles?|miles|km|kilomet(er|re)s|revolutions"
_AGE = f"(times?|age|life|life ?times?|durations?|distance|mileage|odometer|usage|{_SCALE})"
_ENDING = "((failure|fail|suspension|censoring|censor|removal|event|f|s)( (or )?(failure|suspension|censoring|s))?)"
_RUNNING = (
    "operating|operation|running|run|service|in service|test|elapsed|total|survival|observed|system|flight|engine"
)
_DATE = "(date|date ?time|timestamp|on|at)"


def _dated(events: str) -> str:
    return f"({events})( {_DATE})?|date (of )?({events})"


# A name can have several meanings; the cells and the other columns then decide.
_MEANINGS = {
    "time": f"(({_ENDING}|{_RUNNING}) )?{_AGE}|{_AGE} ((to|at|of|until) {_ENDING}|in service|on test|run|failed)"
    "|t|x|ttf|runtime|state end time|exit( time| age)?|zeit|stunden|betriebsstunden|lebensdauer|duree|heures|tiempo",
    "lower": f"({_AGE} |t |interval )?(lower|left|start|from|begin)( bound| limit| {_AGE})?|l|lo|lb|xl"
    "|last (inspected|inspection|good|ok|pass)( time)?",
    "upper": f"({_AGE} |t |interval )?(upper|right|end|to|stop)( bound| limit| {_AGE})?|r|u|hi|ub|xr|state end time",
    "start": _dated(
        "start(ed)?|begin|install(ed|ation)?|in service|service start|commission(ed|ing)?|deploy(ed|ment)?|"
        "ship(ped|ment)?|sales?|sold|purchased?|deliver(y|ed)|manufactured?|built|build"
    )
    + "|from|start time|date in",
    "end": _dated(
        "end(ed)?|stop(ped)?|remov(al|ed)|return(ed)?|last (seen|observed|observation|contact)|observation|event|"
        "status|censor(ing|ed)?|suspension|out of service|failure (or )?(suspension|censoring)"
    )
    + "|to|end time|date out",
    "failure date": _dated("fail(ed|ure)?"),
    "status": "((failure|unit|system|event|final) )?(status|state)( code)?|(state )?(f (or )?s|s (or )?f|f (or )?c)|"
    "cens(or|oring)?( code| type| indicator| flag| status)?|omega|delta|outcome|result|condition|c|type|"
    "(event|observation|obs|data) type|fail(ed|ure)? (or )?susp(ended|ension)?|indicator|zustand|etat|estado",
    "is failed": "(is |has )?(fail(ed|ure)?|broken|dead|died|death)( flag| indicator)?|events?( observed| indicator)?|"
    "observed|e",
    "is working": "(is )?((right )?censored|suspended|suspension|(still )?(running|working)|survived|alive)( flag)?",
    "is left": "(is )?(left ?cens(ored)?|below (the )?(detection )?limit|non ?detect)( flag)?",
    "causes": "((failure|fail|root|possible|suspected|masked|candidate) )?causes?( of failure| set)?|"
    "(failure|fail) (modes?|mechanism|reason)|mode of failure|(failed|failing|suspect(ed)?|candidate) "
    "(components?|parts?|sets?)|candidates?|suspects|mrs|ursache|ausfallursache|causa",
    "maybe causes": "modes?|components?|parts?|subset( id)?|failure (type|code)|reason|subsystem",
    "count": "counts?|qty|quantity|freq|number in state|(number|no|num|n) (of )?(units|systems|items|events)|anzahl",
    "maybe count": "n|frequency|weights?|number|num|units",
    "entry": f"entry( {_AGE})?|{_AGE} (at|of) entry|(left )?truncation( {_AGE})?|tl",
    "known_failed": "known (failed|down|bad)( components?)?",
    "known_working": "known (working|up|good)( components?)?",
    "resolved": "resolved( cause)?|(true|confirmed) cause",
    "system": "(system )?structure",
    "failures": "failures|failure times?",
    "survivors": "right censored|suspensions|censored|survivors|(suspension|censoring|censored|censor) times?",
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _MEANINGS.items()}
_DATA = f"( {_AGE}| ages| data)?"
_LISTS = {
    "exact": re.compile(f"failures?|failed|fails|ttf|(failure|failed) ({_AGE}|ages|data)|{_AGE} (to|at) failure"),
    "right": re.compile(f"(right ?censored|suspen(sions?|ded)|censor(ed|ing)?|survivors|survived){_DATA}"),
    "left": re.compile(f"left ?censored{_DATA}"),
}
_NUMERIC = re.compile(r"\s*+(?:[<>≤≥]=? ?)?[-+]?\.?\d[-\d.,/:' \u00a0\u202f]*+(?:[eE][-+]?\d+)?(?:\+|([a-z]+))?\s*+")
_SHIPPED = (
    "ship(ped|ments?|s)?|sold|sales|deliver(ed|ies)|installed|produced|production|built|volume|population|"
    "quantity|qty|units|count|n|number|size|menge|stuckzahl|geliefert|ausgeliefert"
)
NUMBER_SHIPPED = re.compile(f"((total|no|num|of|lot|batch|items|systems|{_SHIPPED}) )*({_SHIPPED})( pcs| total)?")
_CHART_SCORE = 2  # as for two names that are understood
AGE_MEANINGS = frozenset({"time", "lower", "upper", "start", "end", "failure date", "failures"})


@lru_cache(maxsize=4096)
def header_key(name: Any) -> tuple[str, str]:
    """`Time_to_failure (h)` as its words and its unit or remark."""
    text = unicodedata.normalize("NFKD", str(name)[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", "".join(c for c in text if not unicodedata.combining(c))).casefold()
    remark = " ".join(re.findall(r"[(\[]([^)\]]*)", text)).strip()
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[][^)\]]*[)\]]?", " ", text))
    key = " ".join(words) or "number" * (text.strip() == "#")
    if len(words) > 1 and words[-1] in UNITS and not any(p.fullmatch(key) for p in _PATTERNS.values()):
        return " ".join(words[:-1]).removesuffix(" in"), words[-1]
    return key, remark


@lru_cache(maxsize=4096)
def meanings(name: Any) -> frozenset[str]:
    key, remark = header_key(name)
    found = {meaning for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(key)}
    if remark and remark not in UNITS and len(key) == 1:  # T (°C)
        return frozenset()
    if remark and remark not in ("n", "pcs", "units", "#") and not key.startswith(("count", "q")):  # Frequency (Hz)
        found -= {"count", "maybe count"}
    return frozenset(found)


def list_status(name: Any) -> str | None:
    """The status of all ages in a column of this name, if it is a list of them."""
    return next((status for status, pattern in _LISTS.items() if pattern.fullmatch(header_key(name)[0])), None)


def are_lists(names: Iterable[Any]) -> bool:
    """Whether these columns have nothing to do with each other row by row, and so may differ in length."""
    return all(list_status(header_key(name)[0].removeprefix("number of ")) for name in names)


def positional_names(width: int) -> list[str]:
    return [f"column {position}" for position in range(1, width + 1)]


def is_positional(names: Iterable[Any]) -> bool:
    """Whether the table had no header. pandas then numbers the columns."""
    return all(isinstance(name, int) or re.fullmatch(r"column \d+", str(name)) for name in names)


def standard_name(name: Any) -> Any:
    if not isinstance(name, str):
        return name
    plain = re.sub(r"[\s-]+", "_", name.strip().lower())
    return plain if plain in COLUMNS else name.strip()


def column_names(header: Iterable[Any], source: str) -> list[Any]:
    """The header with our own columns in their standard spelling."""
    names: dict[Any, None] = {}
    for position, name in enumerate(map(standard_name, header), 1):
        name = f"column {position}" if isinstance(name, str) and not name else name
        if name in names:
            raise DataError(f"{source}: two columns are called {quoted(name)}. Rename or remove one.")
        if position > MAX_COLUMNS:
            raise DataError(f"{source}: {MANY_COLUMNS}")
        names[name] = None
    return list(names)


def header_score(cells: Sequence[Any], options: Options) -> int:
    """Above 0 for a row that could be the header; a title that names an age scores less than the header does."""
    chosen = (column if isinstance(column, list) else [column] for column in options.columns.values())
    given = {fold(str(name)) for names in chosen for name in names if name is not None}
    texts = [cell.strip() for cell in cells[:MAX_COLUMNS] if isinstance(cell, str) and cell.strip()]
    named = [text for text in texts if given and fold(text) in given]
    texts = [text for text in texts if not text[0].isdigit()]
    if not named and not any(meanings(text) & AGE_MEANINGS for text in texts):
        return 0
    return 10 * len(named) + sum(bool(meanings(text)) + (text.lower() == "time") for text in texts)


class Header(NamedTuple):
    place: int  # among the first rows; where there is no header, that of the first row of data
    score: int
    exists: bool = True


def find_header(rows: Sequence[Sequence[Any]], options: Options) -> Header:
    filled = [i for i, row in enumerate(rows) if any(map(_text, row))]
    if options.header is False:
        return Header(filled[0] if filled else 0, 0, exists=False)
    for place, below in pairwise(filled):
        if _heads_chart(rows[place], rows[below]):
            return Header(place, _CHART_SCORE)
    place, score = _likeliest_header(rows, options)
    if options.header or not filled:
        return Header(place, score)
    data = _data_rows([rows[i] for i in filled])
    first = next((i for i, is_data in zip(filled, data, strict=True) if is_data), None)
    if first is None or (score and not data[filled.index(place)]):
        return Header(place, score)
    above = [i for i in filled if i < first]
    if max(sum(bool(_text(cell)) for cell in rows[i]) for i in filled if i == first or data[filled.index(i)]) == 1:
        # One column, whose name is the last thing above the numbers that is not a unit or a rule.
        named = [i for i in above if "".join(map(_text, rows[i])).strip("()[]-= ") not in UNITS | {""}] or above
        return Header(named[-1], 0) if named else Header(first, 0, exists=False)
    named = [i for i in above if sum(bool(_text(cell)) for cell in rows[i]) > 1]
    return Header(named[0], 0) if named else Header(first, 0, exists=False)


def _heads_chart(row: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether it names the number shipped, and then periods, which would otherwise pass for data."""
    texts = [_text(cell) for cell in row[:MAX_COLUMNS]]
    periods = [i for i, text in enumerate(texts) if any(map(str.isdigit, text))]
    names = texts[: periods[0]] if periods[1:] else []
    return not any(meanings(name) & {"time", "status"} for name in names) and any(
        NUMBER_SHIPPED.fullmatch(header_key(name)[0]) and is_numeric(cell)
        for name, cell in zip(names, below, strict=False)
    )


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _data_rows(rows: Sequence[Sequence[Any]]) -> list[bool]:
    """Those with numbers, and no words, in the columns that mostly hold numbers."""
    columns = [[cell for cell in cells if _text(cell)] for cells in zip_longest(*rows[-30:])]
    numeric = [i for i, cells in enumerate(columns) if 2 * sum(map(is_numeric, cells)) >= max(len(cells), 1)]

    def is_data(row: Sequence[Any]) -> bool:
        cells = [row[i] for i in numeric if i < len(row) and _text(row[i])]
        words = [_text(cell) for cell in cells if not is_numeric(cell) and not is_error(cell)]
        return len(words) < len(cells) and all(value_key(word) in {*NO_VALUES, "inf"} for word in words)

    return list(map(is_data, rows))


def _likeliest_header(rows: Sequence[Sequence[Any]], options: Options) -> tuple[int, int]:
    """Its place among the first rows, and its score. With none, the first row that is as full as any."""
    filled = [[cell for cell in row if cell is not None and str(cell).strip()] for row in rows]
    best, place, is_wordy = 0, max(range(len(rows)), key=lambda i: min(len(filled[i]), 2), default=0), False
    for i, row in enumerate(filled):
        score, has_numbers = header_score(row, options), any(map(is_numeric, row))
        if has_numbers and is_wordy and len(filled[place]) > 1 and (best > 1 or i > place + 5):
            break  # the data have begun, and a second table must not displace the first
        if has_numbers and (score < 2 or (best and len(row) <= len(filled[place]))):
            continue  # a header has numbers only as the names of components
        is_better = score == best and (not is_wordy or len(row) > len(filled[place]))
        is_better |= len(filled[place]) == 1 < len(row) or (not is_wordy and len(row) > len(filled[place]))
        if score > best or (score and not has_numbers and is_better):
            best, place, is_wordy = score, i, not has_numbers
    return place, best


def is_numeric(cell: Any) -> bool:
    """A number or a date, also as `<5`, `900+` or `120 h`."""
    if not isinstance(cell, str):
        return cell is not None and not isinstance(cell, bool)
    found = _NUMERIC.fullmatch(cell)
    return bool(found) and (not found[1] or found[1] in UNITS)


def is_footnote(cells: Sequence[str]) -> bool:
    """For the filled cells of a row. It is prose, which `Unit 12` and a slip in a number are not."""
    text = " ".join(cells)
    if not cells or is_error(cells[0]) or any(map(is_numeric, cells[:2])):
        return False
    is_marked = re.match(
        r"([*#†‡%]+|//|\(?[a-z\d]\)|\[\d\]|[¹²³]) ?[^\W\d]|\D[^:=]*(: |:$| ?= ?\S)|(notes?|source)\b", text, re.I
    )
    is_rule = re.fullmatch(r"[-=_`* ]{3,}", text)
    return bool(is_marked or is_rule) or len(re.findall(r"[^\W\d_]{2,}", cells[0])) > 2
