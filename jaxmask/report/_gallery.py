"""Which plots a report has, and in which of its sections."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from .._errors import shorten
from ..bayes import Posterior
from ..fitting import Fit
from ..intervals import Method
from ..likelihood import typical_conditions
from ..model import has_profile
from ..structure import is_series_system
from ._axes import Axes
from ._block_diagram import plot_structure
from ._curve_plots import plot_causes, plot_hazard, plot_reliability
from ._effect_plots import plot_life_stress
from ._fit_plots import plot_probability
from ._html import figure, is_drawn, side_by_side
from ._mode_estimates import has_own_lives
from ._mode_plots import plot_modes
from ._posterior_plots import plot_posterior, plot_predictive
from ._profile_plots import plot_profile
from ._subject import MOST_NAMED, Subject
from ._timeline import plot_timeline
from ._units import age_label

_MOST_PROFILES, _MOST_PRIORS = 2, 24
_SOURCES = {
    "wald": "Wald's method",
    "profile": "the profile likelihood",
    "posterior": "the posterior",
    "robust": "robust standard errors",
}


def bands_in_words(level: float, method: Method) -> str:
    return f"Bands are two-sided, at {100 * level:.10g}%, and come from {_SOURCES.get(str(method), 'the bootstrap')}."


class Gallery(NamedTuple):
    """The plots of each section, as HTML."""

    main: str
    life: str
    modes: str
    model: str


def gallery(subject: Subject) -> Gallery:
    """Of life against stress, the modes and the system on its paper, the first that can be drawn opens the page."""
    stress = _life_against_stress(subject)
    modes = _modes(subject, is_main=not is_drawn(stress))
    is_main = not (is_drawn(stress) or is_drawn(modes))
    caption = "The system against the data. A bend that the line misses is lack of fit."
    caption = "The data on probability paper. The system has no fitted line." if subject.unsettled else caption
    paper = _against_the_data(subject, caption, partial(plot_probability, paper=None), is_main)
    main = stress + modes * (not is_drawn(stress)) + paper * is_main
    modes, paper = modes * is_drawn(stress), paper * (not is_main)
    reliability = _curves(subject, "The chance of working at each age.", plot_reliability)
    hazard = _curves(subject, "The failure rate at each age. A rising one is wear.", plot_hazard)
    if len(subject.names) == 1:
        return Gallery(main, side_by_side([reliability, hazard]), "", side_by_side([paper, *_of_the_model(subject)]))
    by_mode = modes + side_by_side([hazard, *_of_the_modes(subject)])
    return Gallery(main, side_by_side([reliability, paper]), by_mode, side_by_side(_of_the_model(subject)))


def _against_the_data(
    subject: Subject, caption: str, plot: Callable[..., Any], is_main: bool, is_large: bool = False
) -> str:
    level, method = subject.request.level, subject.band_method
    caption += f" {bands_in_words(level, method)}" * is_main
    return figure(caption, partial(plot, subject.fit, level=level, method=method), is_main or is_large)


def _life_against_stress(subject: Subject) -> str:
    stresses = typical_conditions(subject.estimates.model, subject.estimates.table, are_numbers=True)
    if not stresses or has_profile(subject.at):
        return ""
    caption = "Life against stress, with the ages of the systems."
    return _against_the_data(subject, caption, partial(plot_life_stress, at=subject.at), is_main=True)


def _modes(subject: Subject, is_main: bool) -> str:
    model = subject.fit.model
    if not 1 < len(model.structure.components) <= MOST_NAMED or has_profile(subject.at):
        return ""
    caption = "The systems that each mode would bring down, with the other modes' failures set aside."
    if has_own_lives(model):
        caption = "Each failure mode as if it acted alone."
        caption += " The model carries each mode's data to these conditions." * bool(subject.at)
    caption += " Points that follow their line support the model."
    if _lacks_a_part(subject):
        return figure(caption, partial(plot_modes, subject.fit, at=subject.at, method=None), True)
    return _against_the_data(subject, caption, partial(plot_modes, at=subject.at), is_main, is_large=True)


def _lacks_a_part(subject: Subject) -> bool:
    """Then only Wald's bands can be afforded, and in the tails they would contradict the profiles in the tables."""
    return bool(subject.unsettled) and subject.request.follows_profile


def _curves(subject: Subject, caption: str, plot: Callable[..., Any]) -> str:
    method = subject.band_method if len(subject.names) <= MOST_NAMED and not _lacks_a_part(subject) else None
    draw = partial(plot, subject.fit, until=subject.reach, at=subject.at, level=subject.request.level, method=method)
    caption += " The dotted line is the oldest age seen." * (subject.last < subject.reach)
    return figure(caption, partial(_with_end_of_data, subject, draw))


def _with_end_of_data(subject: Subject, draw: Callable[..., Any], ax: "Axes") -> None:
    draw(ax=ax)
    if subject.last < subject.reach:
        ax.axvline(subject.last, color="0.4", linestyle=":", linewidth=1)


def _of_the_modes(subject: Subject) -> Iterator[str]:
    causes = partial(plot_causes, subject.fit, until=subject.reach, at=subject.at)
    if not subject.unsettled and not has_profile(subject.at):
        yield figure("Which mode causes the failures at each age.", partial(_with_end_of_data, subject, causes))
    if not is_series_system(subject.fit.model.structure):
        structure = partial(plot_structure, subject.fit.model)
        yield figure("The structure. The system works while a path leads through.", structure)


def _of_the_model(subject: Subject) -> Iterator[str]:
    fit = subject.fit
    yield figure("The data, row by row.", partial(_timeline, subject))
    if isinstance(fit, Posterior):
        yield figure("The data among tables that the posterior predicts.", partial(plot_predictive, fit))
        for name in list(fit.priors)[:_MOST_PRIORS]:
            yield figure(f"Prior and posterior of {shorten(name)}.", partial(plot_posterior, fit, name))
    elif isinstance(fit, Fit) and subject.request.follows_profile and not subject.is_large and not subject.unsettled:
        for name in _most_lopsided(subject):
            caption = f"The profile likelihood of {shorten(name)}. Its standard error alone would mislead."
            yield figure(caption, partial(plot_profile, fit, name, level=subject.request.level))


def _timeline(subject: Subject, ax: "Axes") -> None:
    """The table of one group of a batch does not know the file's unit."""
    plot_timeline(subject.estimates.table, ax=ax).set_xlabel(age_label(subject.unit), parse_math=False)


def _most_lopsided(subject: Subject) -> list[str]:
    coordinates, has_estimate = subject.estimates.coordinates, subject.parameters["estimate"].notna()
    is_profiled = coordinates.is_free & ~coordinates.centring.is_mixed
    free = [coordinates.names[i] for i in sorted(coordinates.first[is_profiled])]
    names = [name for name in free if has_estimate[name] and subject.lopsidedness[name] > 2]
    return sorted(names, key=lambda name: -subject.lopsidedness[name])[:_MOST_PROFILES]
