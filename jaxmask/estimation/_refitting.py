"""The same table under a model that has some of the fitted one's parameters."""

from .._arrays import take
from ..model import Model
from ._estimates import Estimates
from ._maximum_likelihood import coordinates_of, maximum_likelihood


def refitted(fit: Estimates, model: Model) -> Estimates:
    """Those parameters that remain keep their constraints."""
    fixed, tied = fit.coordinates.constraints()
    fixed = {name: value for name, value in fixed.items() if name in model.params}
    bounds = {name: pair for name, pair in fit.coordinates.bounds.items() if name in model.params}
    coordinates = coordinates_of(model, fixed, [tie for tie in tied if tie[0] in model.params], fit.table, bounds)
    solution = take(maximum_likelihood(model, fit.table, coordinates), 0)
    return Estimates(model, coordinates, solution, fit.sample._replace(correction=None))
