"""What a study estimates: the fitted model's parameters, and any functions of the model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import DataError, quoted
from ..estimation import coordinates_of
from ..intervals import Quantity
from ..lifetimes import FRAILTY, Range, family_label
from ..likelihood import reporting_of_sets, require_allowed, with_categories
from ..model import (
    FittedMasking,
    MaskingSets,
    Model,
    Reporting,
    check_model,
    reporting_of,
    with_params,
    with_reporting,
    without_reporting,
)
from ..simulation import CutMasking, Design, possible_sets, shown_wrong_diagnoses
from ..solver import Bounds, in_order

Target = Callable[[Model], Any]
_LANES = 256


def prepared(model: Model, design: Design, masking: FittedMasking) -> Model:
    """What a fit takes from its table, a study takes from its design."""
    check_model(model)
    if any(getattr(getattr(life, "_base", life), "breaks", ()) is None for life in model.lifetimes.values()):
        raise DataError(
            "a study needs the same breaks for all samples. List them, as in PiecewiseExponential([50, 90])."
        )
    if design.conditions is not None:
        model = with_categories(model, design.conditions.frame, design.conditions.source)
    shown = shown_wrong_diagnoses(design) if len(model.components) > 1 else ()
    if masking is None:
        require_allowed(shown)
        return model
    if set(model.components) != set(design.truth.components) or len(model.components) == 1:
        raise DataError("fit_masking needs a fitted model with the truth's components, and at least two. Leave it out.")
    sets, are_cuts = possible_sets(design.masking, design.truth.structure), isinstance(design.masking, CutMasking)
    masking = partial(masking) if callable(masking) else masking
    return with_reporting(model, reporting_of_sets(masking, model.components, sets, are_cuts, shown))


def true_odds(design: Design, reporting: Reporting | None) -> dict[str, float]:
    if not (reporting and reporting.is_estimated and isinstance(design.masking, MaskingSets | CutMasking)):
        return {}
    if isinstance(design.masking, CutMasking):
        chance = float(design.masking.probability)
        odds = chance / (1 - chance) if chance < 1 else np.inf
        return {f"{name}.odds({'|'.join(members)})": odds for members in reporting.sets for name in members}
    known, found = Reporting.known(design.masking, design.truth.components), {}
    for name in design.truth.components:
        chances = dict(zip(known.sets_of(name), known.chances_of(name, None, jnp.zeros(())), strict=True))
        first, *others = reporting.sets_of(name)
        found |= {f"{name}.odds({'|'.join(members)})": float(chances[members] / chances[first]) for members in others}
    return found


class Estimands:
    """A model to fit, with its constraints and its targets."""

    def __init__(
        self,
        model: Model,
        fixed: Mapping[str, float] | None,
        tied: Iterable[Sequence[str]] | None,
        targets: Mapping[str, Target] | None,
        covariates: np.ndarray | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        self._arguments = (model, fixed, tied, targets, covariates, bounds)
        self.model, self.coordinates = model, coordinates_of(model, fixed, tied, covariates, bounds)
        if not isinstance(targets, Mapping | None) or not all(map(callable, (targets or {}).values())):
            raise DataError('targets is not a dict of functions. Write targets={"B10": lambda m: m.quantile(0.1)}.')
        self.functions = tuple((targets or {}).values())
        self.names = [*self.coordinates.names, *map(str, targets or {})]
        for name in self.names[len(self.coordinates.names) :]:
            if self.names.count(name) > 1 or name in ("status", "loglik") or name.endswith(".std_error"):
                raise DataError(f"the target {quoted(name)} has the name of another column. Call it something else.")
        self.ranges = self.coordinates.parameter_ranges + [Range.REAL] * len(self.functions)
        self._tree = jax.tree.structure(with_params(model, dict.fromkeys(self.coordinates.names, 1.0)))

    def __reduce__(self) -> tuple[type, tuple]:
        """A worker builds its own, as tree definitions do not survive pickling."""
        return Estimands, self._arguments

    def true_values(self, design: Design) -> np.ndarray:
        """NaN for a parameter whose component has another family in the truth, or another reference."""
        truth, model = design.truth, self.model
        kinds = [
            {name: (type(life), family_label(life)) for name, life in own.lifetimes.items()} for own in (model, truth)
        ]
        is_comparable = len(model.components) == len(truth.components) and model.reference == truth.reference
        known = {FRAILTY: 0.0} | truth.params | true_odds(design, reporting_of(model))
        is_alike = [kinds[0][name] == kinds[1].get(name) for name in model.components]
        is_alike.append(all(is_alike))  # for a parameter that all share
        values: list[Any] = [
            known.get(name, np.nan) if is_comparable and is_alike[owner] else np.nan
            for name, owner in zip(self.coordinates.names, self.coordinates.component, strict=True)
        ]
        x = self.coordinates.from_values(np.array([values], float))
        if (is_moved := (in_order(self.coordinates, x) != x)[0, self.coordinates.index]).any():
            name = model.components[self.coordinates.component[is_moved][0]]
            raise DataError(
                f"a fit gives the Mixed populations of {quoted(name)} by rising median life, and the truth has another "
                "order. List them in that order."
            )
        for name, function in zip(self.names[len(values) :], self.functions, strict=True):
            values.append(function(truth))
            if np.shape(values[-1]) != ():
                raise DataError(f"the target {quoted(name)} gives an array. Make it one target for each number.")
        return np.array(values, float)

    @property
    def like(self) -> Model:
        """The model with any values."""
        return self._tree.unflatten([np.ones(())] * self._tree.num_leaves)

    @property
    def quantity(self) -> Quantity:
        """The targets, for their intervals."""
        settings, everything = np.arange(len(self.functions), dtype=float)[:, None], range(len(self.model.components))
        return Quantity(_Chosen(self.functions), settings, np.asarray, tuple(everything), is_plain=True)

    def with_targets(self, values: np.ndarray) -> np.ndarray:
        """From parameters by set to [set, target]."""
        return np.hstack([values, self._in_lanes(_targets, values)[0]]) if self.functions else values

    def linearised(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From parameters by set, each target as [set, target] and its gradient as [set, target, parameter]."""
        identity = np.broadcast_to(np.eye(values.shape[1]), (len(values), values.shape[1], values.shape[1]))
        if not self.functions:
            return values, identity
        slopes, found = self._in_lanes(_with_slopes, values)
        return np.hstack([values, found]), np.hstack([identity, slopes])

    def _in_lanes(self, function: Callable[..., tuple[Array, ...]], values: np.ndarray) -> list[np.ndarray]:
        padded = np.pad(values, ((0, -len(values) % _LANES), (0, 0)), "edge").reshape(-1, _LANES, values.shape[1])
        try:
            parts = [_mapped(function, self.functions, self._tree, part) for part in padded]
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise DataError(
                f"a target cannot be compiled ({type(error).__name__}). Write it with jax.numpy."
            ) from error
        return [np.concatenate(own)[: len(values)] for own in zip(*parts, strict=True)]


class _Chosen(NamedTuple):
    """The setting is the number of a target. Equal ones compile once."""

    functions: tuple[Target, ...]

    def __call__(self, model: Model, setting: Array) -> Array:
        return _stacked(self.functions, model)[setting[0].astype(int)]


def _stacked(functions: tuple[Target, ...], model: Model) -> Array:
    return jnp.stack([jnp.asarray(function(without_reporting(model)), float) for function in functions])


def _targets(functions: tuple[Target, ...], tree: Any, values: Array) -> tuple[Array]:
    return (_stacked(functions, tree.unflatten(list(values))),)


def _with_slopes(functions: tuple[Target, ...], tree: Any, values: Array) -> tuple[Array, Array]:
    return jax.jacfwd(lambda own: _targets(functions, tree, own) * 2, has_aux=True)(values)


@partial(jax.jit, static_argnums=(0, 1, 2))
def _mapped(function: Callable[..., Any], functions: tuple[Target, ...], tree: Any, values: Array) -> Any:
    return jax.vmap(partial(function, functions, tree))(values)
