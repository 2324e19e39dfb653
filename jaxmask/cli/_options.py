"""From the words of the options to a model and its constraints."""

import re
from collections.abc import Sequence

from .._errors import DataError, quoted, suggestion
from ..data import LifeData
from ..likelihood import Model
from ..structure import Structure, component, parse, series
from ._pairs import named

_OUTER_COMMA = r",(?![^(]*\))"  # not that of arrhenius(temp, kelvin)
_NOT_A_NAME = re.compile(
    r"[,;{}\[\]]| or |^(\?+|-+|unknown|none|null|nan|n/?a|masked|censored|suspended)$", re.IGNORECASE
)


def model_from(table: LifeData, system: str | None, dists: Sequence[str]) -> Model:
    structure = _default_structure(table) if system is None else parse(system)
    names = dict.fromkeys(name for own in (structure, *table.systems) for name in own.components)
    chosen: dict[str, str] = {}
    for word in dists:
        name, family = named(word)
        if name and name not in names:
            raise DataError(f"--dist {quoted(word)}: there is no component {quoted(name)}. {suggestion(name, names)}")
        if chosen.setdefault(name, family).lower() != family.lower():
            whose = quoted(name) if name else "all components"
            raise DataError(f"--dist gives {whose} both {quoted(chosen[name])} and {quoted(family)}. Keep one.")
    default = chosen.get("", "Weibull")
    Model(structure, default)  # a misspelt family is an error even where no component takes it
    return Model(structure, {name: chosen.get(name, default) for name in names})


def _default_structure(table: LifeData) -> Structure:
    """With no structure to check them against, a slip in a name would silently become one more component."""
    seen: dict[str, str] = {}
    for name in table.components:
        twin = seen.setdefault(re.sub(r"\s|(?<=\d)\.0$", "", name.lower()), name)
        parts = re.split(r"\s*[+&]\s*| and ", name)
        if twin != name or _NOT_A_NAME.search(name) or (parts[1:] and set(parts) & set(table.components)):
            doubt = (
                f"may be the same component as {quoted(twin)}" if twin != name else "does not look like one component"
            )
            raise DataError(
                f"{table.source.name}: {quoted(name)} {doubt}. Spell each name one way, write a set as A|B and leave "
                "an unknown cause blank; or, if it is a component, name it in --system."
            )
    natural = lambda name: [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]  # noqa: E731
    names = sorted(table.components, key=natural) or ["unit"]
    return series(*names) if len(names) > 1 else component(names[0])


def fixed_values(words: Sequence[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.rpartition("="))
        try:
            value = float(text if name else "")
        except ValueError:
            raise DataError(f"--fix {quoted(word)} is not a parameter and a number. Write --fix A.shape=1.5.") from None
        if name in fixed and fixed[name] != value:
            raise DataError(f"--fix gives {quoted(name)} both {fixed[name]:g} and {value:g}. Keep one.")
        fixed[name] = value
    return fixed


def ties(words: Sequence[str]) -> list[list[str]]:
    return [[name.strip() for name in re.split("=" if "=" in word else _OUTER_COMMA, word)] for word in words]
