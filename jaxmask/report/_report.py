"""One self-contained HTML page on a fit."""

import os
import warnings
from pathlib import Path

from .._errors import DataError, FitWarning, shorten, warn
from .._files import write_atomically
from ..bayes import Posterior, posterior_page
from ..diagnostics import conclusion_of, decisive_rows
from ..estimation import estimates_of
from ..fitting import Answers, Differences, Fit, Fits, Page, problems_of, remarks_of, summarise, tabulated
from ..intervals import Bootstrap, Method, Request, usual_method
from ..likelihood import typical_conditions
from ..model import Conditions, covariate_terms, reporting_of
from ..prediction import checked_request
from ..solver import Role
from . import _html as html
from ._ahead import compile_side_by_side
from ._assumptions import assumptions
from ._findings import FINDINGS
from ._forecasts import forecast, usual_horizon
from ._gallery import gallery
from ._group_report import group_sections
from ._no_failures import demonstration, with_exact_bounds
from ._script import python_for
from ._subject import Subject, Wishes
from ._tables import acceleration_table, importance_table, life_table, maxima_table, mode_table, reliability_table
from ._warnings import doubts, gathered_warnings, is_definition, warn_of_unwatched_ages


def write_report(
    fit: Answers | Fits,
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
    table has weights or clusters. The page of a `fit_many` compares its groups.

    `horizon` adds a forecast of failures over that much more time, and `test_fit` a bootstrap test of fit. With
    covariates the findings are for the conditions `at`, or else for the medians of the data.
    """
    if not isinstance(fit, Answers | Fits):
        raise DataError(
            f"a report needs the result of jm.fit, jm.fit_many or jm.sample, and this is a {type(fit).__name__}."
        )
    estimates, wishes = estimates_of(fit), Wishes(horizon, test_fit, at)
    # The profile of a lower maximum would run off to the highest.
    is_local = isinstance(fit, Fit) and estimates.solution.rival > estimates.solution.loglik + 1e-6
    method = method or (
        "wald" if estimates.draws is not None else usual_method(estimates.table, "wald" if is_local else "profile")
    )
    request = (
        Request.checked(level, method, side) if isinstance(fit, Fits) else checked_request(fit, level, method, side)
    )
    recipe = python_for(fit, Path(path).name, request, wishes)
    write_atomically(Path(path), render(fit, request, horizon, test_fit, at, recipe))


def render(
    fit: Answers | Fits,
    request: Request,
    horizon: float | None,
    test_fit: bool,
    at: Conditions | None,
    command: str,
    differences: Differences | None = None,
) -> bytes:
    """`differences` are those of a batch, if they are at hand."""
    estimates, wishes = estimates_of(fit), Wishes(horizon, test_fit, at)
    title = f"Reliability report: {shorten(Path(estimates.source).name or estimates.source, 120)}"
    if isinstance(fit, Fits):
        return html.document(title, group_sections(fit, request, wishes, differences), command)
    is_typical = at is None and bool(covariate_terms(estimates.model))
    at = typical_conditions(estimates.model, estimates.table) if is_typical else at
    subject = Subject(fit, request, at, is_typical)
    if estimates.draws is None and not subject.failures and estimates.never_failed.all():
        parts = _without_failures(with_exact_bounds(subject), horizon is not None or test_fit)
    else:
        parts = _with_failures(subject, wishes)
    return html.document(title, [*parts, html.section("Assumptions", html.bullets(assumptions(fit)))], command)


def _with_failures(subject: Subject, wishes: Wishes) -> list[str]:
    fit, has_modes = subject.fit, len(subject.names) > 1
    compile_side_by_side(subject)
    with gathered_warnings() as raised:
        summary, remarks = _summary(subject)
        said = [sentence for finding in FINDINGS for sentence in finding(subject)]
        life = [life_table(subject), reliability_table(subject), acceleration_table(subject)]
        modes = [mode_table(subject), importance_table(subject)] if has_modes and subject.failures else []
        model = [html.table("Parameters", summary), maxima_table(subject), _masking_table(subject)]
        asked, ahead = _on_request(subject, wishes)
        remarks += decisive_rows(subject.estimates)
        warn_of_unwatched_ages(subject)
    # The tables have already given the warnings that the bands would.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        plots = gallery(subject)
    return [
        html.headline(summary, subject.estimates),
        html.section(
            "Findings",
            html.bullets(problems_of(fit), "warnings"),
            html.bullets([*asked, *said] if subject.chart else [*said, *asked]),
            plots.main,
        ),
        html.section("Warnings", html.bullets(doubts(subject, remarks, raised), "warnings")),
        html.section("Forecast", ahead),
        html.section("Life", html.abreast(*life), plots.life),
        html.section("Failure modes", *modes, plots.modes),
        html.section("Model and data", html.other_facts(summary), *model, plots.model),
    ]


def _without_failures(subject: Subject, is_more_asked: bool) -> list[str]:
    with gathered_warnings() as raised:
        summary, remarks = _summary(subject)
        parts = demonstration(subject)
    left_out = ["Left out: a forecast and a test of fit need failures."] * is_more_asked
    facts = {name: value for name, value in summary.facts.items() if name != "Status"}
    return [
        html.headline(summary, subject.estimates),
        parts[0],
        html.section("Warnings", html.bullets([*doubts(subject, remarks, raised), *left_out], "warnings")),
        *parts[1:],
        html.section(
            "Model and data",
            html.other_facts(summary._replace(facts=facts)),
            html.table("Parameters", summary._replace(footer=summary.footer[1:])),
        ),
    ]


def _summary(subject: Subject) -> tuple[Page, list[str]]:
    """The table of parameters with the remarks that explain it, and all the remarks."""
    fit, request = subject.fit, subject.request
    page = posterior_page(fit, request.level) if isinstance(fit, Posterior) else summarise(subject.estimates, request)
    remarks = remarks_of(fit) if isinstance(fit, Posterior) else page.footer[1:]
    return page._replace(footer=[line for line in page.footer if line not in remarks or is_definition(line)]), remarks


def _masking_table(subject: Subject) -> str:
    reporting, request = reporting_of(subject.estimates.model), subject.request
    if not (reporting and reporting.is_estimated):
        return ""
    chances = subject.fit.masking_probabilities(request.level, request.method, side=request.side)
    return html.table("The chance that a cause is reported as a set", tabulated(chances, request))


def _on_request(subject: Subject, wishes: Wishes) -> tuple[list[str], str]:
    """The findings of the forecast and of the test of fit, and the forecast's section."""
    method, said, ahead = subject.request.method, [], ""
    bootstrap = method if isinstance(method, Bootstrap) else Bootstrap()
    try:
        if (horizon := usual_horizon(subject) if wishes.horizon is None else wishes.horizon) is not None:
            said, ahead = forecast(subject, horizon, bootstrap)
        if wishes.test_fit:
            test = subject.fit.goodness_of_fit(seed=bootstrap.seed, observation=bootstrap.observation)  # pyright: ignore[reportAttributeAccessIssue]
            said.append(conclusion_of(test))
    except DataError as error:
        is_asked = wishes.horizon is not None or wishes.test_fit
        if is_asked and not (subject.estimates.solution.role > Role.AT_ZERO).any():
            raise
        warn(f"Left out: {str(error).partition('. ')[0]}.")
    return said, ahead
