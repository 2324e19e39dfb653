"""A first guess at the effect of covariates: least squares on the log ages of the failures."""

import numpy as np

from .._arrays import Numbers, namespace, numpy_rules
from ..kernels import Blocks, System, Terms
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
    if not _shares_all_terms(coordinates, blocks):
        return statistics_of(system, blocks, length)
    centred = coordinates.centring.applied(blocks)
    slopes = _slopes(centred)
    at_centre = {kind: _at_centre(terms, slopes) for kind, terms in centred.terms.items()}
    found = statistics_of(system, blocks._replace(terms=at_centre), length)
    return found._replace(coefficients=slopes / coordinates.centring.spread)


def _shares_all_terms(coordinates: Coordinates, blocks: Blocks) -> bool:
    """Whether one regression can stand for every component. A threshold does not stretch with the life."""
    effects = effects_of(coordinates.lifetimes, coordinates.index, coordinates.component)
    if len(effects) < len(coordinates.lifetimes) or coordinates.objective.has_threshold:
        return False
    columns = set(range(next(iter(blocks.terms.values())).covariates.shape[-2]))
    has_all = all(set(own.life.columns) == columns for own in effects)
    return has_all and bool(coordinates.is_free.all()) and len(coordinates) == len(coordinates.names)


def _slopes(centred: Blocks) -> Numbers:
    """By [set, column]."""
    xp, normal, right = namespace(centred.terms), 0.0, 0.0
    for terms in centred.terms.values():
        design = xp.concatenate([xp.ones_like(terms.time)[:, :, None], terms.covariates], 2)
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
