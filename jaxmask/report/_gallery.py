"""The plots of a report, as HTML."""

import base64
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

from .._errors import DataError, FitWarning, shorten
from ..bayes import Posterior
from ..estimation import estimates_of
from ..fitting import Answers, Fit
from ..intervals import Request
from ..likelihood import typical_conditions
from ..model import Conditions
from ._axes import picture
from ._block_diagram import plot_structure
from ._curve_plots import plot_causes, plot_hazard, plot_reliability
from ._effect_plots import plot_life_stress
from ._fit_plots import plot_fit, plot_probability
from ._posterior_plots import plot_posterior, plot_predictive
from ._profile_plots import plot_profile
from ._timeline import plot_timeline

_MOST_CURVES, _MOST_PROFILES, _MOST_PRIORS = 8, 8, 24


def gallery(fit: Answers, request: Request, at: Conditions | None) -> str:
    # The tables have already given the warnings that the bands would.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return "".join(_figure(*own) for own in _plots(fit, request, at))


def _plots(fit: Answers, request: Request, at: Conditions | None) -> Iterator[tuple[str, Callable[..., Any]]]:
    names, level = fit.model.components, request.level
    estimates = estimates_of(fit)
    # Bands need many more searches than the tables, so those of a large model are Wald's.
    is_large = len(estimates.coordinates) > 12 or len(estimates.table) > 5000
    method = ("wald" if is_large else "profile") if request.follows_profile else request.method
    sources = {"wald": "Wald's method", "profile": "the profile likelihood", "posterior": "the posterior"}
    sources["robust"] = "robust standard errors"
    bands = f"All bands are two-sided, and come from {sources.get(str(method), 'the bootstrap')}."
    yield f"The fit against the data. {bands}", partial(plot_fit, fit, level=level, method=method)
    paper = "The same on probability paper. A bend in the points that the line misses is lack of fit."
    yield paper, partial(plot_probability, fit, level=level, method=method)
    if typical_conditions(estimates.model, estimates.table, are_numbers=True):
        yield "Life against stress.", partial(plot_life_stress, fit, at=at, level=level, method=method)
    how = {"at": at, "level": level, "method": method if len(names) <= _MOST_CURVES else None}
    yield "The chance of working at each age.", partial(plot_reliability, fit, **how)
    yield "The failure rate at each age. A rising one is wear.", partial(plot_hazard, fit, **how)
    if len(names) > 1:
        yield "Which component causes the failures at each age.", partial(plot_causes, fit, at=at)
        yield "The structure. The system works while a path leads through.", partial(plot_structure, fit.model)
    yield "The data.", partial(plot_timeline, estimates.table)
    if isinstance(fit, Posterior):
        yield "The data among tables that the posterior predicts.", partial(plot_predictive, fit)
        for name in list(fit.priors)[:_MOST_PRIORS]:
            yield f"Prior and posterior of {shorten(name)}.", partial(plot_posterior, fit, name)
    coordinates = estimates.coordinates
    is_profiled = coordinates.is_free & ~coordinates.centring.is_mixed
    free = [coordinates.names[i] for i in sorted(coordinates.first[is_profiled])]
    if isinstance(fit, Fit) and len(free) <= _MOST_PROFILES and method == "profile":
        for name in free:
            yield f"The profile likelihood of {shorten(name)}.", partial(plot_profile, fit, name, level=level)


def _figure(caption: str, draw: Callable[..., Any]) -> str:
    try:
        image = base64.b64encode(picture(draw, "svg", (5.6, 3.9))).decode()
    except DataError as error:
        return f'<p class="note">Not drawn: {escape(caption)} The reason: {escape(str(error))}</p>'
    source = f"data:image/svg+xml;base64,{image}"
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>\n'
