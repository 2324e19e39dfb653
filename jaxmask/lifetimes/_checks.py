"""Whether what a user gave is a family."""

import dataclasses

from .._errors import DataError, listed, quoted, suggestion
from ._families import FAMILIES
from ._lifetime import Lifetime, blank, declared_fields
from ._piecewise import PiecewiseExponential
from ._wrappers import Compound, Wrapper

Family = Lifetime | type[Lifetime] | str


def checked(family: Family) -> Lifetime:
    """A class, or the name of a built-in one, becomes a member with no values yet."""
    if isinstance(family, str):
        known = {built_in.__name__.lower(): built_in for built_in in (*FAMILIES, PiecewiseExponential)}
        if family.strip().lower() not in known:
            names = [built_in.__name__ for built_in in known.values()]
            raise DataError(f"{quoted(family)} is not a family. {suggestion(family, names)}")
        family = known[family.strip().lower()]
    if isinstance(family, Compound | PiecewiseExponential):
        return family
    kind = family if isinstance(family, type) else type(family)
    if kind is PiecewiseExponential:
        return PiecewiseExponential()
    if not issubclass(kind, Lifetime):
        raise DataError(f"{quoted(family)} is not a family. Give one such as jm.Weibull, or a subclass of jm.Lifetime.")
    if issubclass(kind, Wrapper):
        raise DataError(f"{kind.__name__} needs a family inside it, as in jm.{kind.__name__}(jm.Weibull).")
    if issubclass(kind, Compound):
        raise DataError(f"{kind.__name__} needs families inside it, as in jm.{kind.__name__}(jm.Weibull, jm.Weibull).")
    if kind.cumulative_hazard is Lifetime.cumulative_hazard and not issubclass(kind, FAMILIES):
        raise DataError(f"{kind.__name__} has no formula. Give it a method cumulative_hazard(self, t).")
    fields = [field.name for field in dataclasses.fields(kind) if not field.metadata.get("static")]
    declared = [field.name for field in declared_fields(kind)]
    if not fields or fields != declared:
        undeclared = listed(quoted(name) for name in fields if name not in declared) or "any parameter"
        raise DataError(
            f"{kind.__name__} does not declare {undeclared}. Write shape: float = jm.positive(), or use "
            "jm.nonnegative() or jm.real(). A vector has a size, as in jm.real(3)."
        )
    return blank(family) if isinstance(family, type) else family
