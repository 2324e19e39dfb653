"""Causes that the header does not announce: a column such as `mode`, or a flag column for each component."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, listed, quoted
from ...structure import MAX_COMPONENTS
from ...table import RIGHT, Offer, distinct
from .._cells import parsed
from .._header import header_key
from .._options import typed_name
from .._state import Reading
from .._words import NO, NO_VALUES, SURVIVOR_WORDS, UNSAID, YES, fold, value_key
from ._inspections import NUMBER_FAILED

_FLAG_WORDS = YES | NO | NO_VALUES | {"", "?"}
_NUMBERED = re.compile(r"[A-Za-z]|(c|comp|component|part|mode)?[ _]?\d+", re.I)
_AROUND_NAME = re.compile(
    r"^(cause|candidate|suspect|mode)[\s_:.]+(?=\S)|(?<=[^\s_])[\s_]++(cause|candidate|suspect)$", re.I
)


def find_causes(reading: Reading, status: np.ndarray) -> None:
    """A covariate has values on survivors too, and causes do not. The model's names, if known, settle the rest."""
    if "causes" not in reading.roles:
        reading.take_one("causes", [c for c in reading.candidates("maybe causes") if _holds_causes(reading, c, status)])
    if "causes" not in reading.roles:
        _find_flags(reading, status)


def _holds_causes(reading: Reading, column: Any, status: np.ndarray) -> bool:
    if len(reading.first_words(column)) > MAX_COMPONENTS:
        return False
    words, is_survivor = reading.words(column), status == RIGHT
    is_named = words.where(lambda key: key and key not in NO_VALUES | SURVIVOR_WORDS | {"0", "s"})
    names, is_clean = set(map(fold, words.texts)) - {""}, not (is_named & is_survivor).any()
    if names & set(map(fold, reading.known)):
        return is_clean or not reading.is_standard
    is_usual = header_key(column)[0].startswith(("mode", "failure", "subset")) and not reading.is_standard
    if is_clean and is_named.any() and (is_survivor.any() or is_usual) and not reading.is_literal:
        return True
    reading.doubts |= names
    return False


def _component(column: Any) -> str:
    return _AROUND_NAME.sub("", str(column).strip())


def _find_flags(reading: Reading, status: np.ndarray) -> None:
    columns = [name for name in reading.free_columns() if reading.first_words(name, 20) <= _FLAG_WORDS]
    columns = [name for name in columns if set(reading.words(name).values) <= _FLAG_WORDS]
    known = set(map(fold, reading.known))
    if header_key(reading.roles.get("status"))[0] == "omega":
        flags = [name for name in columns if re.fullmatch(r"x\d+", str(name).lower())]
    elif not (flags := [name for name in columns if fold(_component(name)) in known]) or len(known) < 2:
        reading.doubts |= {fold(_component(name)) for name in columns}
        flags = _likely_flags(reading, columns, status)
    if flags:
        reading.roles["causes"] = flags


def _likely_flags(reading: Reading, columns: list[Any], status: np.ndarray) -> list[Any]:
    is_set = {name: reading.words(name).where(lambda key: key in YES or key == "?") for name in columns}
    is_survivor, has_status = status == RIGHT, not (status == UNSAID).any()
    flags = [name for name in columns if not (is_set[name] & is_survivor).any() and any(reading.words(name).texts)]
    if len(flags) < 2 or is_survivor.all():
        return []
    is_flagged = np.any([is_set[name] for name in flags], axis=0)
    if is_flagged[~is_survivor].mean() < (1 if has_status and not is_survivor.any() else 0.5):
        return []
    doubt = f"{listed(map(quoted, flags))} may flag the possible causes"
    as_causes = Offer("if they flag causes", columns={"causes": [typed_name(name) for name in flags]})
    as_others = Offer("if they do not", columns={"causes": None})
    is_chance = (1 - is_flagged.mean()) ** is_survivor.sum() > 0.01  # that covariates would be off on all survivors
    if reading.is_standard and has_status and (reading.is_literal or is_chance):
        reading.warn(f"{doubt}. They count as such if the model has these names.", as_causes)
        return []
    is_named = all(_component(name) != str(name).strip() or _NUMBERED.fullmatch(str(name)) for name in flags)
    is_complete = is_flagged[~is_survivor].all()
    may_hold_status = not has_status and not is_survivor.any() and "status" not in reading.roles
    is_told = bool(reading.options.failed or reading.options.working) and is_named
    is_open = may_hold_status and not is_told
    if is_open and not (is_complete and (is_named or _need_each_other([is_set[name] for name in flags]))):
        reading.refuse(
            f"{doubt}. But the table has no status, so one of them may be that, and the rest covariates.",
            *(
                Offer(f"if {quoted(name)} is the status", columns={"status": typed_name(name), "causes": None})
                for name in sorted(flags, key=lambda name: not NUMBER_FAILED.fullmatch(header_key(name)[0]))[:3]
            ),
            as_causes,
        )
    is_sure = is_complete and (not is_survivor.any() or _need_each_other([is_set[n][~is_survivor] for n in flags]))
    if is_chance and not is_named and not is_sure:
        reading.refuse(f"{doubt}, or be covariates.", as_causes, as_others)
    if not is_survivor.any() or (is_chance and not is_named):
        reading.warn(f"{doubt}, and were read so.", as_others)
    return flags


def _need_each_other(flags: list[np.ndarray]) -> bool:
    """Whether it takes them all to flag every row, which columns with nothing to do with each other would not do."""
    is_set = np.array(flags)
    chance = (1 - np.prod(1 - is_set.mean(1))) ** is_set.shape[1]
    return bool(chance < 0.001 and (is_set & (is_set.sum(0) == 1)).any(1).all())


def flag_sets(reading: Reading, role: str, status: np.ndarray) -> pd.Categorical:
    """The flag columns with this role, as one column of sets."""
    columns = reading.roles[role]

    def flags(column: Any) -> np.ndarray:
        def flag(text: str) -> bool:
            if value_key(text) not in _FLAG_WORDS:
                raise DataError(f"the flag {quoted(column)} is {quoted(text)}. Write 1 or 0, or yes or no.")
            return value_key(text) in YES or (value_key(text) == "?" and role == "causes")

        if "|" in str(column) or "@" in str(column):
            reading.refuse(f"{quoted(column)} cannot name a component. Rename the column, without | or @.")
        words = reading.words(column)
        return parsed(words.codes, words.texts, reading.source, flag).where(bool)

    is_set = [flags(column) for column in columns]
    if role == "causes" and header_key(reading.roles.get("status"))[0] == "omega":
        is_set = [flag & (status != RIGHT) for flag in is_set]  # maskedcauses ignores a survivor's flags
    return spell([_component(column) for column in columns], np.array(is_set))


def spell(names: Sequence[str], flags: np.ndarray) -> pd.Categorical:
    """From [component, system] flags to cells such as A|B. As categories, each distinct cell is handled only once."""
    bits = flags << np.arange(len(flags), dtype=np.uint8)[:, None] % 8  # several times as fast as np.packbits
    number, first = distinct([np.bitwise_or.reduce(bits[at : at + 8]) for at in range(0, len(bits), 8)])
    # Two columns may name one component, and so give equal cells.
    codes, cells = pd.factorize(np.array(["|".join(compress(names, flags[:, i])) for i in first], object))
    return pd.Categorical.from_codes(codes[number], pd.Index(cells, dtype=object))
