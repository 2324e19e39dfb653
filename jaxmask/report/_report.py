"""One self-contained HTML page on a fit."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from .._errors import DataError, FitWarning, shorten, warn
from .._files import write_atomically
from .._threads import in_parallel
from ..bayes import Posterior, posterior_page
from ..diagnostics import conclusion_of, decisive_rows
from ..estimation import estimates_of
from ..fitting import Answers, Fit, Page, problems_of, remarks_of, summarise, tabulated
from ..intervals import Bootstrap, Method, Request, usual_method
from ..likelihood import typical_conditions
from ..model import Conditions, covariate_terms, reporting_of
from ..prediction import checked_request
from ..solver import Role
from . import _html as html
from ._assumptions import assumptions
from ._findings import FINDINGS
from ._forecasts import forecast
from ._gallery import gallery
from ._no_failures import demonstration, with_exact_bounds
from ._script import python_for
from ._subject import Subject
from ._tables import acceleration_table, importance_table, life_table, mode_table, reliability_table
from ._warnings import doubts, is_definition

_HEADLINE = ("System", "Data")  # the facts under the title; the others go with the model


def write_report(
    fit: Answers,
    path: str | os.PathLike[str],
    level: float = 0.95,
    method: Method | None = None,
    *,
    side: str = "both",
    horizon: float | None = None,
    test_fit: bool = False,
    at: Conditions | None = None,
) -> None:
    """Writes one page that needs no other file: findings, warnings, tables, plots and assumptions.

    Unless `method` is given, the intervals of a fit are those of the profile likelihood, or robust ones where the
    table has weights or clusters.

    `horizon` adds a forecast of failures over that much more time, and `test_fit` a bootstrap test of fit. With
    covariates the findings are for the conditions `at`, or else for the medians of the data.
    """
    if not isinstance(fit, Answers):
        raise DataError(f"a report needs the result of jm.fit or jm.sample, and this is a {type(fit).__name__}.")
    usual = usual_method(estimates_of(fit).table, "profile") if isinstance(fit, Fit) else "wald"
    request = checked_request(fit, level, method or usual, side)
    recipe = python_for(fit, Path(path).name, request, horizon, test_fit, at)
    write_atomically(Path(path), render(fit, request, horizon, test_fit, at, recipe))


def render(
    fit: Answers, request: Request, horizon: float | None, test_fit: bool, at: Conditions | None, command: str
) -> bytes:
    estimates = estimates_of(fit)
    is_typical = at is None and bool(covariate_terms(estimates.model))
    subject = Subject(
        fit, request, typical_conditions(estimates.model, estimates.table) if is_typical else at, is_typical
    )
    if estimates.draws is None and not subject.failures and estimates.never_failed.all():
        parts = _without_failures(with_exact_bounds(subject), horizon is not None or test_fit)
    else:
        parts = _with_failures(subject, horizon, test_fit)
    title = f"Reliability report: {shorten(Path(estimates.source).name or estimates.source, 120)}"
    return html.document(title, [*parts, html.section("Assumptions", html.bullets(assumptions(fit)))], command)


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """What an answer would warn of belongs on the page, where its reader is. The list is filled at the end."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        yield messages
    messages += (str(own.message) for own in caught)


def _with_failures(subject: Subject, horizon: float | None, test_fit: bool) -> list[str]:
    fit, has_modes = subject.fit, len(subject.names) > 1
    if subject.estimates.draws is None and not subject.unsettled:
        _compile_side_by_side(subject)
    with gathered_warnings() as raised:
        summary, remarks = _summary(subject)
        said = [sentence for finding in FINDINGS for sentence in finding(subject)]
        life = [life_table(subject), reliability_table(subject), acceleration_table(subject)]
        modes = [mode_table(subject), importance_table(subject)] if has_modes and subject.failures else []
        model = [html.table("Parameters", summary), _masking_table(subject)]
        asked, ahead = _on_request(subject, horizon, test_fit)
        remarks += decisive_rows(subject.estimates)
    # The tables have already given the warnings that the bands would.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        plots = gallery(subject)
    return [
        _headline(subject, summary),
        html.section("Findings", html.bullets(problems_of(fit), "warnings"), html.bullets([*said, *asked]), plots.main),
        html.section("Warnings", html.bullets(doubts(subject, remarks, raised), "warnings")),
        html.section("Forecast", ahead),
        html.section("Life", html.abreast(*life), plots.life),
        html.section("Failure modes", *modes, plots.modes),
        html.section("Model and data", _other_facts(summary), *model, plots.model),
    ]


def _without_failures(subject: Subject, is_more_asked: bool) -> list[str]:
    with gathered_warnings() as raised:
        summary, remarks = _summary(subject)
        parts = demonstration(subject)
    left_out = ["Left out: a forecast and a test of fit need failures."] * is_more_asked
    facts = {name: value for name, value in summary.facts.items() if name != "Status"}
    return [
        _headline(subject, summary),
        parts[0],
        html.section("Warnings", html.bullets([*doubts(subject, remarks, raised), *left_out], "warnings")),
        *parts[1:],
        html.section(
            "Model and data",
            _other_facts(summary._replace(facts=facts)),
            html.table("Parameters", summary._replace(footer=summary.footer[1:])),
        ),
    ]


def _summary(subject: Subject) -> tuple[Page, list[str]]:
    """The table of parameters with the remarks that explain it, and all the remarks."""
    fit, request = subject.fit, subject.request
    page = posterior_page(fit, request.level) if isinstance(fit, Posterior) else summarise(subject.estimates, request)
    remarks = remarks_of(fit) if isinstance(fit, Posterior) else page.footer[1:]
    return page._replace(footer=[line for line in page.footer if line not in remarks or is_definition(line)]), remarks


def _headline(subject: Subject, summary: Page) -> str:
    """Without the folder of the file, which means nothing to a reader, or a structure of one block."""
    facts, source = {name: summary.facts[name] for name in _HEADLINE}, subject.estimates.source
    facts["Data"] = facts["Data"].removeprefix(f"{shorten(source, 300)}: ")
    return html.facts(facts if len(subject.names) > 1 else {"Data": facts["Data"]})


def _other_facts(summary: Page) -> str:
    return html.facts({name: value for name, value in summary.facts.items() if name not in _HEADLINE})


def _compile_side_by_side(subject: Subject) -> None:
    """Each kind of answer has a program of its own, which its Wald interval compiles at little other cost."""
    fit, at = subject.fit, subject.at
    jobs = [
        partial(fit.mean_life, at=at),
        partial(fit.quantile, 0.1, at=at),
        partial(fit.reliability, subject.last, at=at),
        *[fit.row_causes] * (len(subject.names) > 1),
        *[fit.influence] * isinstance(fit, Fit),  # pyright: ignore[reportAttributeAccessIssue]
        partial(import_module, "matplotlib.figure"),
    ]
    # The answers themselves will warn or raise, each in its place.
    with warnings.catch_warnings(action="ignore", category=FitWarning), suppress(DataError):
        in_parallel(lambda job: job(), jobs)


def _masking_table(subject: Subject) -> str:
    reporting, request = reporting_of(subject.estimates.model), subject.request
    if not (reporting and reporting.is_estimated):
        return ""
    chances = subject.fit.masking_probabilities(request.level, request.method, side=request.side)
    return html.table("The chance that a cause is reported as a set", tabulated(chances, request))


def _on_request(subject: Subject, horizon: float | None, test_fit: bool) -> tuple[list[str], str]:
    """The findings of the forecast and of the test of fit, and the forecast's section."""
    method, said, ahead = subject.request.method, [], ""
    bootstrap = method if isinstance(method, Bootstrap) else Bootstrap()
    try:
        if horizon is not None:
            said, ahead = forecast(subject, horizon, bootstrap)
        if test_fit:
            test = subject.fit.goodness_of_fit(seed=bootstrap.seed, observation=bootstrap.observation)  # pyright: ignore[reportAttributeAccessIssue]
            said.append(conclusion_of(test))
    except DataError as error:
        if not (subject.estimates.solution.role > Role.AT_ZERO).any():
            raise
        warn(f"Left out: {str(error).partition('. ')[0]}.")
    return said, ahead
