"""A structure, with a lifetime for each component."""

import dataclasses
from collections.abc import Mapping, Sequence
from itertools import compress
from numbers import Real
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.typing import ArrayLike

from .._arrays import is_traced
from .._errors import DataError, listed, quoted, suggestion
from .._precision import require_64_bits
from ..kernels import system_age_at, system_hazard, system_mean_life, system_reliability
from ..lifetimes import (
    FRAILTY,
    Accelerated,
    Family,
    Frail,
    Lifetime,
    Range,
    as_array,
    as_lifetime,
    base_of,
    brief,
    can_be_dead_on_arrival,
    family_label,
    folded,
    for_terms,
    log_level_of,
    parameters,
    plain_family,
    runs_user_code,
    unwrapped,
    values_of,
)
from ..structure import Structure, component, parse
from ..table import LifeData, Source
from ._covariates import one_row, term_values, term_values_at
from ._formula import Covariates, Effects, Term, accelerated, effects_from, moved_to, name_of, with_shape_effects
from ._reported import Reported
from ._reporting import Reporting
from ._stress import as_steps, conditions_by_step, require_steady_shape
from ._temperature import warn_of_conditions

Conditions = Mapping[str, Any]

_ONE_COMPONENT = component("part")


class Model(eqx.Module):
    """A system's structure and its components' lifetimes: a pytree whose leaves are the parameters.

    `lifetimes` is one family for all components, or a dict by name. A family given as a class, or by its name,
    has no values yet. The dict may hold further components that only a table's `system` column uses.

    `covariates` are terms such as "arrhenius(celsius) + log(volts)", or a dict of terms with their coefficients; or a
    dict of either by component. A life is multiplied by exp(sum of coefficient times term). The families' own values
    hold where all terms are 0, or else under the conditions `reference`. A temperature is in degrees Celsius, unless
    its term says otherwise, as in "arrhenius(temp, kelvin)". `shape_covariates` are given in the same way, and
    multiply a family's `shape` or `sigma`.

    `frailty="gamma"` makes the components dependent: all hazards of a system are multiplied by one gamma factor of mean
    1. A number in its place is the factor's variance. The families' own values hold at a factor of 1.

    Predictions work under `jit`, `vmap` and `grad`: by the parameters, the ages and the numbers in `at`.
    """

    structure: Structure = eqx.field(static=True)
    components: tuple[str, ...] = eqx.field(static=True)
    _lifetimes: tuple[Lifetime, ...]
    _frailty: tuple[Any, ...]  # its variance, or nothing
    _columns: tuple[Term, ...] = eqx.field(static=True)
    _reference: tuple[tuple[str, Any], ...] = eqx.field(static=True)
    _reporting: Reporting | None = eqx.field(static=True)

    def __init__(
        self,
        structure: Structure | str,
        lifetimes: Family | Mapping[str, Family],
        covariates: Covariates = None,
        *,
        reference: Conditions | None = None,
        shape_covariates: Covariates = None,
        frailty: str | float | None = None,
    ) -> None:
        self.structure = parse(structure) if isinstance(structure, str) else component(structure)
        needed = self.structure.components
        if not isinstance(lifetimes, Mapping):
            lifetimes = dict.fromkeys(needed, lifetimes)
        given = {component(name).components[0]: as_lifetime(family) for name, family in lifetimes.items()}
        if missing := [name for name in needed if name not in given]:
            raise DataError(
                f"{self.structure} needs a family for {listed(map(quoted, missing))}, and has one for "
                f"{listed(map(quoted, given)) or 'nothing'}. Give one for each component."
            )
        self.components = tuple(dict.fromkeys((*needed, *given)))
        self._frailty = _checked_frailty(frailty, self.components)
        plain = {name: given[name] for name in self.components}
        on_life, on_shape = (effects_from(own, self.components) for own in (covariates, shape_covariates))
        self._lifetimes, self._columns = accelerated(plain, with_shape_effects(on_life, on_shape, plain))
        origin = one_row({} if reference is None else reference, "reference", input_columns(self)).to_dict("list")
        self._reference, self._reporting = tuple((str(name), own[0]) for name, own in origin.items()), None

    @property
    def lifetimes(self) -> dict[str, Lifetime]:
        """Each component's distribution, by name. With covariates it is that at the reference: see `at`."""
        return {name: plain_family(life) for name, life in zip(self.components, self._lifetimes, strict=True)}

    @property
    def params(self) -> dict[str, Array | None]:
        """Each parameter's value by a name such as `A.shape`; None where it has none yet."""
        lives = zip(self.components, self._lifetimes, strict=True)
        own = {f"{name}.{parameter}": value for name, life in lives for parameter, value in values_of(life).items()}
        return own | dict(zip([FRAILTY], self._frailty, strict=False))

    @property
    def reference(self) -> dict[str, Any]:
        return dict(self._reference)

    def at(self, conditions: Conditions | None) -> "Model":
        """The model under these conditions, such as {"celsius": 10}. It has no covariates any more."""
        require_values(self)
        model = at_term_values(self, self._traced_values_at(conditions))
        return with_fields(model, lifetimes=tuple(map(folded, model._lifetimes)))

    def reliability(self, t: ArrayLike, component: str | None = None, *, at: Conditions | None = None) -> Array:
        """The chance that the system, or one component, works at age t."""
        if component is not None:
            return self._lifetime_of(component, at).reliability(t)
        return system_reliability(self.structure, self._in_structure(at), jnp.asarray(t, float))

    def quantile(self, p: ArrayLike, component: str | None = None, *, at: Conditions | None = None) -> Array:
        """The age by which the share p of systems, or of one component, has failed: 0.1 gives the B10 life."""
        if component is not None:
            return self._lifetime_of(component, at).quantile(p)
        return system_age_at(self.structure, self._in_structure(at), log_level_of(p))

    def hazard(self, t: ArrayLike, component: str | None = None, *, at: Conditions | None = None) -> Array:
        """The failure rate at age t of the systems, or of one component, that still work."""
        if component is not None:
            return self._lifetime_of(component, at).hazard(t)
        return system_hazard(self.structure, self._in_structure(at), jnp.asarray(t, float))

    def mean_life(self, component: str | None = None, *, at: Conditions | None = None) -> Array:
        """The mean age at failure of the system, or of one component. It is infinite if some never fail."""
        if component is None:
            return system_mean_life(self.structure, self._in_structure(at))
        life = self._lifetime_of(component, at)
        require_single_values(self)
        return system_mean_life(_ONE_COMPONENT, (life,))

    def __repr__(self) -> str:
        lives = ", ".join(f"{name!r}: {life!r}" for name, life in self.lifetimes.items())
        is_plain = not any(isinstance(own, jax.core.Tracer) or np.ndim(own) for own in jax.tree.leaves(self))  # pyright: ignore
        as_float = lambda own: {term: None if value is None else float(value) for term, value in own.items()}  # noqa: E731
        given = covariate_arguments(self) if is_plain else {}
        arguments = {key: {name: as_float(own) for name, own in terms.items()} for key, terms in given.items()}
        options = (f", {name}={own!r}" for name, own in (arguments | {"reference": self.reference}).items() if own)
        frailty = "".join(f", frailty={brief('gamma' if own is None else own)}" for own in self._frailty)
        return f"Model({str(self.structure)!r}, {{{lives}}}{''.join(options)}{frailty})"

    def _lifetime_of(self, name: str, at: Conditions | None) -> Lifetime:
        require_values(self)
        if str(name) not in self.components:
            raise DataError(f"there is no component {quoted(name)}. {suggestion(name, self.components)}")
        lifetimes = joint_lifetimes(at_term_values(self, self._traced_values_at(at, [str(name)])))
        return plain_family(lifetimes[self.components.index(str(name))])

    def _in_structure(self, at: Conditions | None = None) -> tuple[Lifetime, ...]:
        require_values(self)
        require_single_values(self)
        names = self.structure.components
        return joint_lifetimes(at_term_values(self, self._traced_values_at(at, names)))[: len(names)]

    def _traced_values_at(
        self, at: Conditions | None, names: Sequence[str] | None = None, argument: str = "at", data: Any = None
    ) -> Any:
        """[column], or `Steps`. No conditions are needed where none of the named components has covariates."""
        require_64_bits()
        if at is None and any(name in covariate_effects(self) for name in names or self.components):
            columns = input_columns(self)
            example = ", ".join(f"{quoted(name)}: ..." for name in columns)
            raise DataError(
                f"the answer depends on {listed(columns)}. Give the conditions, as at={{{example}}} or --at."
            )
        if at is None:
            return np.zeros(len(self._columns))
        values = term_values_at(self._columns, self.reference, at, argument)
        for own in conditions_by_step(at)[1]:
            warn_of_conditions(self._columns, own, argument, self.reference if data is None else data)
        return values


def _checked_frailty(frailty: Any, components: Sequence[str]) -> tuple[Any, ...]:
    if frailty is None:
        return ()
    if "frailty" in components:
        raise DataError('a model with a frailty cannot have a component called "frailty". Rename the component.')
    if isinstance(frailty, str) and frailty.strip().lower() == "gamma":
        return (None,)
    is_number = isinstance(frailty, Real | np.ndarray | Array) and not isinstance(frailty, bool)
    if not is_number or not (is_traced(frailty) or Range.NONNEGATIVE.contains(frailty).all()):
        raise DataError(f'frailty cannot be {quoted(frailty)}. Give "gamma", or its variance: a number of 0 or more.')
    return (as_array(frailty),)


def check_model(model: Model, may_have_arrays: bool = False) -> None:
    if not isinstance(model, Model):
        raise DataError(
            f'the model is a {type(model).__name__}. Give one such as jm.Model("A", jm.Weibull), then the data.'
        )
    if not may_have_arrays:
        require_single_values(model)


def lifetimes_of(model: Model) -> tuple[Lifetime, ...]:
    """At a frailty of 1. The kernels need `joint_lifetimes`."""
    return model._lifetimes


def joint_lifetimes(model: Model) -> tuple[Lifetime, ...]:
    """Each with the frailty that they share, if there is one."""
    return tuple(Frail(life, *model._frailty) for life in model._lifetimes) if model._frailty else model._lifetimes


def dead_on_arrival(model: Model) -> tuple[str, ...]:
    """The components that can fail at age 0."""
    return tuple(compress(model.components, map(can_be_dead_on_arrival, model._lifetimes)))


def has_frailty(model: Model) -> bool:
    return bool(model._frailty)


def covariate_terms(model: Model) -> tuple[Term, ...]:
    return model._columns


def reference_of(model: Model) -> tuple[tuple[str, Any], ...]:
    return model._reference


def reporting_of(model: Model) -> Reporting | None:
    return model._reporting


def input_columns(model: Model) -> tuple[str, ...]:
    """The columns of a table that the covariates need."""
    return tuple(dict.fromkeys(factor.column for term in model._columns for factor in term))


def term_values_in(model: Model, frame: pd.DataFrame, source: Source) -> np.ndarray | None:
    """[column, row]."""
    require_64_bits()
    return term_values(model._columns, model.reference, frame, source) if model._columns else None


def covariates_in(model: Model, table: LifeData) -> Any:
    """[column, row], or `Steps` where the stress on some system changes."""
    if not (changing := changing_columns(model, table)) or (stretches := table.stretches) is None:
        return term_values_in(model, table.frame, table.source)
    require_steady_shape(model._columns, changing, table.source.name)
    values, (rows, starts) = (
        term_values(model._columns, model.reference, stretches.frame, stretches.source),
        stretches.padded(),
    )
    return as_steps(values[:, rows], starts)


def changing_columns(model: Model, table: LifeData) -> list[str]:
    """The model's covariates that change over the life of some system."""
    stretches = table.stretches
    return [name for name in input_columns(model) if stretches is not None and stretches.changes(name).any()]


def term_values_under(
    model: Model,
    at: Conditions | None,
    names: Sequence[str] | None = None,
    argument: str = "at",
    data: pd.DataFrame | None = None,
) -> Any:
    """[column] or `Steps`, for the host. Temperatures are held against those of `data`, if it is given."""
    if at is not None:  # this refuses traced values
        one_row(conditions_by_step(at)[1][0] if isinstance(at, Mapping) else at, argument, input_columns(model))
    return model._traced_values_at(at, names, argument, data)


def at_term_values(model: Model, values: Any) -> Model:
    lifetimes = tuple(for_terms(life, values, None) for life in model._lifetimes)
    return with_fields(model, lifetimes=lifetimes, columns=(), reference=(), reporting=None)


def covariate_effects(model: Model) -> Effects:
    lives = zip(model.components, without_reporting(model)._lifetimes, strict=True)
    return {
        name: {model._columns[i]: value for i, value in zip(life.columns, life.coefficients, strict=True)}
        for name, life in lives
        if isinstance(life, Accelerated)
    }


def covariate_arguments(model: Model) -> dict[str, dict[str, dict[str, Any]]]:
    """As the arguments `covariates` and `shape_covariates`."""
    found: dict[str, dict[str, dict[str, Any]]] = {"covariates": {}, "shape_covariates": {}}
    for name, own in covariate_effects(model).items():
        for term, value in own.items():
            argument = found["shape_covariates" if term[0].on else "covariates"]
            argument.setdefault(name, {})[name_of(moved_to("", term))] = value
    return found


def with_effects(model: Model, effects: Effects) -> Model:
    lifetimes, columns = accelerated(model.lifetimes, effects)
    return with_fields(model, lifetimes=lifetimes, columns=columns, reporting=None)


def with_reporting(model: Model, reporting: Reporting | None) -> Model:
    lives = zip(model.components, without_reporting(model)._lifetimes, strict=True)
    lifetimes = tuple(reporting.wrapped(name, life) if reporting else life for name, life in lives)
    return with_fields(model, lifetimes=lifetimes, reporting=reporting)


def without_reporting(model: Model) -> Model:
    lifetimes = tuple(base_of(life) if isinstance(life, Reported) else life for life in model._lifetimes)
    return model if model._reporting is None else with_fields(model, lifetimes=lifetimes, reporting=None)


def with_fields(model: Model, **changes: Any) -> Model:
    copy = object.__new__(Model)
    for field in dataclasses.fields(model):
        object.__setattr__(copy, field.name, changes.get(field.name.lstrip("_"), getattr(model, field.name)))
    return copy


def with_params(model: Model, params: Mapping[str, Any]) -> Model:
    return with_values(model, (as_array(params[name]) for name in model.params))


def with_values(model: Model, values: Any) -> Model:
    """In the order of `params`. They are not checked."""
    require_64_bits()
    return jax.tree.structure(model, is_leaf=lambda leaf: leaf is None).unflatten(list(values))


def require_single_values(model: Model) -> None:
    require_64_bits()
    if any(leaf.ndim for leaf in jax.tree.leaves(model)):
        arrays = [name for name, value in model.params.items() if value is not None and value.ndim]
        raise DataError(
            f"the model has an array for {listed(arrays)}. Give single values, or map with jax.vmap. "
            "Only log_likelihood takes a value for each row, with the data of jm.pack."
            + _how_to_declare_a_vector(model)
        )


def _how_to_declare_a_vector(model: Model) -> str:
    for family in filter(runs_user_code, map(unwrapped, model._lifetimes)):
        for name, value in values_of(family).items():
            if np.ndim(value) == 1 and name.isidentifier():
                declaration = f"{name}: Array = jm.{parameters(family)[name].name.lower()}({len(value)})"
                return f" If it is a vector of parameters, declare its size in {family_label(family)}: {declaration}."
    return ""


def require_values(model: Model) -> None:
    require_64_bits()
    if missing := [name for name, value in model.params.items() if value is None]:
        raise DataError(
            f"the model has no value for {listed(missing)}. "
            "Give values, as in Weibull(shape=1.2, scale=900), or use the model of a fit."
        )
