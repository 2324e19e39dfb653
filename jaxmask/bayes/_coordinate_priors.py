"""One prior for each free coordinate of a model: the user's, or a default that follows the data's own scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import take
from .._arrival import ARRIVAL
from .._errors import DataError, listed, quoted, suggestion
from ..kernels import Blocks
from ..lifetimes import DeadOnArrival, Defective, Mixed, Range, StartingCurve, family_start, parameters, scale_powers
from ..model import Model, lifetimes_of
from ..solver import Coordinates, earliest, mixed_components
from ..table import LifeData
from ._extra import numpyro_module
from ._known_quantities import Known
from ._transforms import Bell, Transform, cut_off, steps, transform_of

# Standard deviations in the log: of a shape, of anything with a unit of time, and of a life for one of a covariate.
_SHAPE, _TIME, _EFFECT = 1.5, 3.0, 2.5
_TYPICAL_VARIANCE = 0.3  # of a frailty


class Slot(NamedTuple):
    """How a prior's quantity becomes its coordinate."""

    coordinate: int
    kind: Range  # of the quantity
    is_centred: bool = False  # it holds at the centre of the covariates, and not at the reference
    known: Known | None = None
    component: int = 0
    power: float = 0.0
    is_scale: bool = True


class CoordinatePrior(NamedTuple):
    name: str
    words: str
    slot: Slot
    transform: Transform
    is_default: bool = False


class AgesSeen(NamedTuple):
    """All that the default priors take from the data. Data sets are on the first axis."""

    typical: np.ndarray  # [parameter]: those of a life like an exponential one whose mean is the typical age
    oldest: np.ndarray
    ceilings: np.ndarray  # [coordinate]: for a threshold, the first age by which its component must have failed

    @staticmethod
    def of(coordinates: Coordinates, blocks: Blocks, log_age: np.ndarray, oldest: np.ndarray) -> "AgesSeen":
        curve = StartingCurve(log_age, 0 * log_age, np.ones_like(log_age), np.exp(log_age) / 100, 0 * log_age + 0.5, {})
        typical = np.stack([own for life in coordinates.lifetimes for own in family_start(life, curve)], -1)
        if coordinates.has_frailty:
            typical = np.column_stack([typical, np.full(len(typical), _TYPICAL_VARIANCE)])
        for mixed in mixed_components(coordinates):  # a start sets the populations apart, which a prior must not
            for family, places in zip(mixed.families, mixed.places, strict=True):
                typical[:, places] = np.stack(family_start(family, curve), -1)
        is_limited = coordinates.owners & coordinates.objective.is_threshold(len(coordinates))[:, None]
        return AgesSeen(typical, oldest, np.where(is_limited, earliest(blocks)[1][:, None], np.inf).min(-1))

    @staticmethod
    def in_table(coordinates: Coordinates, blocks: Blocks, table: LifeData) -> "AgesSeen":
        ages = np.fmax(table.time, table.upper)
        weights = table.count * (ages > ARRIVAL)
        log_age = np.array([weights @ np.log(np.where(ages > 0, ages, 1)) / max(weights.sum(), 1)])
        return AgesSeen.of(coordinates, blocks, log_age, ages.max(keepdims=True))


def priors_by_coordinate(
    model: Model, coordinates: Coordinates, seen: AgesSeen, priors: Mapping[str, Any]
) -> list[CoordinatePrior]:
    """For the first data set of `seen`."""
    (typical, oldest, ceilings), found = take(seen, 0), dict[int, CoordinatePrior]()
    for name, prior in priors.items():
        slot = slot_of(str(name), model, coordinates)
        own = coordinates.names[coordinates.first[slot.coordinate]]
        if not coordinates.is_free[slot.coordinate]:
            raise DataError(f"priors: {name} cannot have one, as {own} is fixed. Keep the prior or the fixed value.")
        if slot.coordinate in found:
            raise DataError(f"priors: {found[slot.coordinate].name} and {name} both set {own}. Keep one.")
        transform, words = transform_of(str(name), prior, slot.kind, ceilings[slot.coordinate])
        found[slot.coordinate] = CoordinatePrior(str(name), words, slot, transform)
    is_threshold = coordinates.objective.is_threshold(len(coordinates))
    powers = [p for life in lifetimes_of(model) for p in scale_powers(life) or [1] * len(parameters(life))]
    powers += [0] * coordinates.has_frailty
    later_populations = {
        place: len(mixed.shares) - i for mixed in mixed_components(coordinates) for i, place in enumerate(mixed.shares)
    }
    for i in (int(i) for i in np.flatnonzero(coordinates.is_free) if i not in found):
        first, kind, is_centred = coordinates.first[i], coordinates.ranges[i], bool(coordinates.centring.is_mixed[i])
        if (later := later_populations.get(first, 1)) > 1:  # so that all sets of shares are equally likely
            even = numpyro_module("distributions").Beta(1.0, float(later))
            transform, words = transform_of(coordinates.names[first], even, kind, np.inf)
        elif is_threshold[i] or kind.is_share:
            top = 1.0 if kind.is_share else min(ceilings[i], float(oldest))
            transform, words = steps([0, top], [1]), f"even between 0 and {top:.6g}"
        else:
            spread = _TIME if powers[first] else _SHAPE
            spread = _EFFECT * coordinates.centring.matrix[i, i] if kind is Range.COEFFICIENT else spread
            transform = Bell(kind.coordinate(typical[first]), np.float64(spread), kind)
            low, high = kind.at(transform.centre + 1.959964 * np.array([-spread, spread]))
            words = f"{'lognormal' if kind.is_logged else 'normal'}, 95% sure between {low:.3g} and {high:.3g}"
        name = coordinates.names[first] + " at the centre" * is_centred
        found[i] = CoordinatePrior(name, f"{words} (default)", Slot(i, kind, is_centred), transform, is_default=True)
    for i in np.flatnonzero(coordinates.is_bounded.any(0)).tolist():
        found[i] = _within_bounds(found[i], coordinates.names[coordinates.first[i]], *coordinates.limits[:, i])
    if not found:
        raise DataError("every parameter is fixed, so there is nothing to sample. Free one.")
    return sorted(found.values(), key=lambda own: coordinates.first[own.slot.coordinate])


def _within_bounds(prior: CoordinatePrior, name: str, low: float, high: float) -> CoordinatePrior:
    if prior.slot.known is not None:
        raise DataError(f"{name} has bounds, and the prior of {prior.name} sets it too. Keep one of the two.")
    if (transform := cut_off(prior.transform, low, high)) is None:
        raise DataError(f"the prior of {name} leaves no value between its bounds of {low:g} and {high:g}. Change one.")
    words, default, _ = prior.words.partition(" (default)")
    words = f"{words}, within the bounds {low:g} and {high:g}{default}"
    # No longer a default, whose thresholds `ThresholdLimits` would shrink towards 0.
    return prior._replace(transform=transform, words=words, is_default=False)


def slot_of(name: str, model: Model, coordinates: Coordinates) -> Slot:
    if name in coordinates.names:
        i = int(coordinates.index[coordinates.names.index(name)])
        return Slot(i, coordinates.ranges[i])
    component, known = Known.parse(name) or ("", Known())
    if component not in model.components:
        others = [f"{own}.{word}" for own in model.components for word in ("mean", "B10")]
        raise DataError(f"priors: there is no quantity {quoted(name)}. {suggestion(name, coordinates.names + others)}")
    if coordinates.has_frailty:
        raise DataError(f"priors: under a frailty {name} depends on its variance too. State priors on the parameters.")
    life = model.lifetimes[component]
    powers, kinds = scale_powers(life) or (), list(parameters(life).values())
    places = sorted((i for i, power in enumerate(powers) if power), key=lambda i: kinds[i] is Range.NONNEGATIVE)
    index = coordinates.index[coordinates.component == (j := model.components.index(component))]
    if (
        not places
        or isinstance(life, Defective | DeadOnArrival | Mixed)
        or np.sum(coordinates.index == index[places[0]]) > 1
    ):
        raise DataError(
            f"priors: {name} needs a scale of that component's own, which is not tied, piecewise, mixed, defective "
            "or dead on arrival. "
            f"State priors on {listed(f'{component}.{own}' for own in parameters(life))} instead."
        )
    power = powers[places[0]]
    return Slot(int(index[places[0]]), known.kind, False, known, j, power, len(places) == 1)
