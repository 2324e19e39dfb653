"""Fitted components in a structure: the fit's own, or a new design."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._errors import DataError, quoted, suggestion
from ..kernels import SYSTEM
from ..lifetimes import Lifetime
from ..model import Model, joint_lifetimes, lifetimes_of, with_fields, without_reporting
from ..structure import Structure, component, parse


class Arrangement(NamedTuple):
    structure: Structure
    names: tuple[str, ...]  # those of the structure come first
    sources: tuple[int, ...]  # the fitted component that each is a copy of

    @staticmethod
    def of(model: Model) -> "Arrangement":
        return Arrangement(model.structure, model.components, tuple(range(len(model.components))))

    @staticmethod
    def redesigned(model: Model, structure: Structure | str, copies: Mapping[str, str] | None) -> "Arrangement":
        if not isinstance(copies, Mapping | None):
            raise DataError(f'copies is a {type(copies).__name__}. Give a dict, as in copies={{"A2": "A"}}.')
        structure = parse(structure) if isinstance(structure, str) else component(structure)
        names, originals = structure.components, {str(new): str(old) for new, old in (copies or {}).items()}
        for new in (new for new in originals if new not in names):
            raise DataError(f"the copy {quoted(new)} is not in the new structure. {suggestion(new, names)}")
        for old in (old for name in names if (old := originals.get(name, name)) not in model.components):
            raise DataError(
                f"there is no fitted component {quoted(old)}. {suggestion(old, model.components)} "
                "A further part of a fitted kind is named as a copy."
            )
        return Arrangement(structure, names, tuple(model.components.index(originals.get(name, name)) for name in names))

    def lifetimes(self, fitted: Model) -> tuple[Lifetime, ...]:
        """For the kernels."""
        lifetimes = joint_lifetimes(fitted)
        return tuple(lifetimes[source] for source in self.sources)

    def model(self, fitted: Model) -> Model:
        plain = without_reporting(fitted)
        lifetimes = tuple(lifetimes_of(plain)[source] for source in self.sources)
        return with_fields(plain, structure=self.structure, components=self.names, lifetimes=lifetimes)

    def part(self, name: Any) -> int:
        """The number of a component, or SYSTEM for None."""
        if name is not None and str(name) not in self.names:
            raise DataError(f"there is no component {quoted(name)}. {suggestion(name, self.names)}")
        return SYSTEM if name is None else self.names.index(str(name))

    def sources_of(self, part: int) -> tuple[int, ...]:
        return self.sources[: len(self.structure.components)] if part == SYSTEM else (self.sources[part],)
