"""Which plots a report has, and in which of its sections."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .._errors import DataError, shorten
from ..bayes import Posterior
from ..fitting import Fit
from ..intervals import Method
from ..likelihood import typical_conditions
from ._axes import Axes
from ._block_diagram import plot_structure
from ._curve_plots import plot_causes, plot_hazard, plot_reliability
from ._effect_plots import plot_life_stress
from ._fit_plots import plot_probability
from ._html import drawn, figure
from ._mode_estimates import has_own_lives
from ._mode_plots import plot_modes
from ._posterior_plots import plot_posterior, plot_predictive
from ._profile_plots import plot_profile
from ._subject import MOST_NAMED, Subject
from ._timeline import plot_timeline
from ._units import age_label

Plot = tuple[str, Callable[..., Any]]  # a caption, and what draws on `ax`
_MOST_PROFILES, _MOST_PRIORS = 2, 24
_SOURCES = {
    "wald": "Wald's method",
    "profile": "the profile likelihood",
    "posterior": "the posterior",
    "robust": "robust standard errors",
}


def bands_in_words(level: float, method: Method) -> str:
    return f"Bands are two-sided, at {100 * level:.10g}%, and come from {_SOURCES.get(str(method), 'the bootstrap')}."


def main_and_others(subject: Subject) -> tuple[str, list[str]]:
    """The plots that hold the fit against the data. The first that can be drawn opens the page."""
    main, others = "", []
    for caption, draw in _against_the_data(subject):
        if main:
            others.append(figure(caption, draw))
            continue
        try:
            main = drawn(f"{caption} {bands_in_words(subject.request.level, subject.band_method)}", draw, is_main=True)
        except DataError as error:
            others.append(figure(caption, partial(_refuse, error)))
    return main, others


def _refuse(error: DataError, ax: "Axes") -> None:
    raise error


def _against_the_data(subject: Subject) -> Iterator[Plot]:
    fit, estimates = subject.fit, subject.estimates
    how = {"level": subject.request.level, "method": subject.band_method}
    if typical_conditions(estimates.model, estimates.table, are_numbers=True):
        yield "Life against stress, with the ages of the systems.", partial(plot_life_stress, fit, at=subject.at, **how)
    if 1 < len(fit.model.structure.components) <= MOST_NAMED:
        caption = "Each failure mode as if it acted alone."
        if not has_own_lives(fit.model):
            caption = "The systems that each mode would bring down if the others' failures were set aside."
        caption += " The model carries each mode's data to these conditions." * (
            bool(subject.at) and has_own_lives(fit.model)
        )
        yield (
            f"{caption} Points that follow their line support the model.",
            partial(plot_modes, fit, at=subject.at, **how),
        )
    yield (
        "The system against the data. A bend that the line misses is lack of fit.",
        partial(plot_probability, fit, **how),
    )


def life_plots(subject: Subject) -> Iterator[str]:
    method = subject.band_method if len(subject.names) <= MOST_NAMED else None
    how = {"until": subject.reach, "at": subject.at, "level": subject.request.level, "method": method}
    end = " The dotted line is the oldest age seen." * (subject.last < subject.reach)
    for caption, plot in (
        ("The chance of working at each age.", plot_reliability),
        ("The failure rate at each age. A rising one is wear.", plot_hazard),
    ):
        yield figure(caption + end, partial(_with_end_of_data, subject, partial(plot, subject.fit, **how)))


def _with_end_of_data(subject: Subject, draw: Callable[..., Any], ax: "Axes") -> None:
    draw(ax=ax)
    if subject.last < subject.reach:
        ax.axvline(subject.last, color="0.4", linestyle=":", linewidth=1)


def mode_plots(subject: Subject) -> Iterator[str]:
    causes = partial(plot_causes, subject.fit, until=subject.reach, at=subject.at)
    yield figure("Which mode causes the failures at each age.", partial(_with_end_of_data, subject, causes))
    structure = partial(plot_structure, subject.fit.model)
    yield figure("The structure. The system works while a path leads through.", structure)


def model_plots(subject: Subject) -> Iterator[str]:
    fit = subject.fit
    yield figure("The data, row by row.", partial(_timeline, subject))
    if isinstance(fit, Posterior):
        yield figure("The data among tables that the posterior predicts.", partial(plot_predictive, fit))
        for name in list(fit.priors)[:_MOST_PRIORS]:
            yield figure(f"Prior and posterior of {shorten(name)}.", partial(plot_posterior, fit, name))
    elif isinstance(fit, Fit) and subject.band_method == "profile":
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
