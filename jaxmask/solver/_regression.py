"""A first guess at the effect of covariates: least squares on the log ages of the failures."""

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules
from .._arrival import ARRIVAL
from ..kernels import Blocks, System, Terms
from ..lifetimes import Steps, can_be_dead_on_arrival
from ..structure import WORKS
from ._centring import effects_of
from ._coordinates import Coordinates
from ._matrices import definite_inverse
from ._statistics import Statistics, statistics_of, typical_log_age

_SHRINKAGE = 2.0  # towards no effect, in failures


@numpy_rules()
def starting_statistics(
    system: System, coordinates: Coordinates, blocks: Blocks, length: Numbers | None = None
) -> Statistics:
    """With covariates, they are those of the ages that the systems would have reached at the centre."""
    if any(map(can_be_dead_on_arrival, coordinates.lifetimes)):
        blocks = blocks._replace(terms={kind: _in_service(terms) for kind, terms in blocks.terms.items()})
    if not _shares_all_terms(coordinates, blocks):
        return statistics_of(system, blocks, length)
    centred = coordinates.centring.applied(blocks)
    on_life = effects_of(coordinates.lifetimes, coordinates.index, coordinates.component)[0].columns
    slopes = _slopes(centred, np.isin(np.arange(coordinates.centring.spread.shape[-1]), on_life))
    at_centre = {kind: _at_centre(terms, slopes) for kind, terms in centred.terms.items()}
    found = statistics_of(system, blocks._replace(terms=at_centre), length)
    return found._replace(coefficients=slopes / coordinates.centring.spread)


def _in_service(terms: Terms) -> Terms:
    """Without the terms at age 0, which say nothing of the curves."""
    return terms._replace(counts=namespace(terms).where(terms.time > ARRIVAL, terms.counts, 0.0))


def _shares_all_terms(coordinates: Coordinates, blocks: Blocks) -> bool:
    """Whether one regression can stand for every component. A threshold does not stretch with the life."""
    effects = effects_of(coordinates.lifetimes, coordinates.index, coordinates.component)
    if sum(not own.is_on_shape for own in effects) < len(coordinates.lifetimes) or coordinates.objective.has_threshold:
        return False
    if isinstance(covariates := next(iter(blocks.terms.values())).covariates, Steps):
        return False
    has_all = all(set(own.life.columns) == set(range(covariates.shape[-2])) for own in effects)
    return has_all and bool(coordinates.is_free.all()) and len(coordinates) == len(coordinates.names)


def _slopes(centred: Blocks, is_on_life: np.ndarray) -> Numbers:
    """By [set, column]. Those on a shape are 0."""
    xp, normal, right = namespace(centred.terms), 0.0, 0.0
    for terms in centred.terms.values():
        design = xp.concatenate([xp.ones_like(terms.time)[:, :, None], terms.covariates * is_on_life[:, None]], 2)
        failures = design * (xp.maximum(terms.counts, 0) * (terms.outcome != WORKS))[:, :, None]
        normal += (failures @ design.swapaxes(2, 3)).sum(1)
        right += (failures @ typical_log_age(terms)[..., None]).sum(1)
    ridge = np.diag([1e-9] + [_SHRINKAGE] * (xp.shape(normal)[-1] - 1))
    return (definite_inverse(normal + ridge) @ right)[:, 1:, 0]


def _at_centre(terms: Terms, slopes: Numbers) -> Terms:
    log_factor = (terms.covariates * slopes[:, None, :, None]).sum(2)
    if terms.lower is None:
        return terms._replace(log_time=terms.log_time - log_factor)  # the statistics read no other age
    factor = namespace(terms).exp(-log_factor)
    return terms._replace(time=terms.time * factor, lower=terms.lower * factor)
