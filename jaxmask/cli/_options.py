"""From the words of the options to a model and its constraints."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from .._errors import DataError, quoted, suggestion
from ..lifetimes import arguments_in
from ..model import FittedMasking, MaskingSets, Model, StressProfile
from ..structure import Structure, component, parse, series
from ..table import LifeData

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


def bounds_from(words: Sequence[str]) -> dict[str, tuple[float | None, ...]]:
    bounds: dict[str, tuple[float | None, ...]] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.rpartition("="))
        try:
            pair = tuple(float(end) if end.strip() else None for end in text.split(":"))
        except ValueError:
            pair = ()
        if not name or len(pair) != 2 or pair == (None, None):
            raise DataError(
                f"--bound {quoted(word)} is not a parameter and its range. Write --bound A.shape=1:4, or leave one end "
                "out, as in A.shape=1: for 1 or more."
            )
        if bounds.setdefault(name, pair) != pair:
            raise DataError(f"--bound names {quoted(name)} twice. Give both ends at once, as in A.shape=1:4.")
    return bounds


def ties(words: Sequence[str]) -> list[list[str]]:
    return [[name.strip() for name in word.split("=")] if "=" in word else arguments_in(word) for word in words]


At = Annotated[
    list[str] | None,
    typer.Option(
        "--at",
        metavar="COLUMN=VALUE",
        help="The value of a covariate, or its steps by age as in volts=0:10,100:20; may be repeated.",
    ),
]


def pairs(option: str, words: Sequence[str] | None) -> dict[str, Any] | None:
    found: dict[str, str] = {}
    for word in words or ():
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value or found.setdefault(name, value) != value:
            raise DataError(f"{option} {quoted(word)} is not a new name and a value. Write {option} NAME=VALUE.")
    return {name: profile_in(value) if option == "--at" else value for name, value in found.items()} or None


def profile_in(text: str) -> StressProfile | str:
    """Steps by age, as in 0:10,100:20. Any other text stays as it is."""
    steps = [step.partition(":") for step in text.split(",")]
    if len(steps) < 2 or not all(mark and isinstance(number_or_text(age), float) for age, mark, _ in steps):
        return text
    if len(values := {float(age): number_or_text(value) for age, _, value in steps}) < len(steps):
        raise DataError(f"--at {quoted(text)} gives one age twice. Keep one.")
    return StressProfile(values)


def number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def by_component(option: str, words: Sequence[str] | None, names: Sequence[str]) -> dict[str, list[str]]:
    """From words such as A=log(volts), or log(volts) for all components."""
    found = {name: list[str]() for name in names}
    for word in words or ():
        name, mark, rest = (part.strip() for part in word.partition("="))
        if mark and name not in names and not set(name) & set("(["):
            raise DataError(f"{option} {quoted(word)}: there is no component {quoted(name)}. {suggestion(name, names)}")
        for own in [name] if mark and name in names else names:
            found[own].append(rest if mark and name in names else word)
    return found


def masking_from(words: Sequence[str] | None) -> FittedMasking:
    return "estimate" if words == ["estimate"] else masking_sets(words) if words else None


def masking_sets(words: Sequence[str]) -> MaskingSets:
    found: dict[str, Any] = {}
    for word in words:
        key, _, numbers = (part.strip() for part in word.rpartition("="))
        if key in found:
            raise DataError(f"--mask names the set {quoted(key)} twice. Keep one.")
        try:
            if ":" in numbers:
                found[key] = _chances_by_cause(numbers)
                continue
            chances = list(map(float, numbers.split(",")))
            found[key] = dict(zip(key.split("|"), chances, strict=True)) if chances[1:] or not key else chances[0]
        except ValueError:
            raise DataError(
                f'--mask {quoted(word)} is not a set and its chances. Write "A|B=0.3" or "A|B=0.1,0.9"; or by cause, '
                'each once, "A=B:0.2,C:0.1".'
            ) from None
    return MaskingSets(found)


def _chances_by_cause(text: str) -> dict[str, float]:
    items = [item.rpartition(":") for item in text.split(",")]
    chances = {cause.strip(): float(chance) for cause, _, chance in items}
    if "" in chances or len(chances) < len(items):
        raise ValueError(text)
    return chances


def named(word: str) -> tuple[str, str]:
    """From NAME=FAMILY or FAMILY, where the family may end in brackets that hold further equals signs."""
    match = re.fullmatch(r"(?:(.*?)=)??\s*(\w+\s*\(.*\))\s*", word, re.DOTALL)
    name, family = (match[1] or "", match[2]) if match else word.rpartition("=")[::2]
    return name.strip(), family.strip()
