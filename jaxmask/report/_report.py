"""One self-contained HTML page on a fit."""

import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, FitWarning, shorten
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
from ..table import RIGHT
from ._axes import ages_for, in_words
from ._findings import assumptions, cautions, findings, with_bounds
from ._gallery import gallery
from ._script import python_for

_POLICY = "default-src 'none';img-src data:;style-src 'unsafe-inline'"
_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1b1b1b;background:#fff;max-width:62em;margin:2em auto;padding:0 1em;
overflow-wrap:anywhere}h1{font-size:1.6em;margin-bottom:.3em}h2{border-bottom:1px solid #ccc;margin-top:1.8em}
h3{margin-bottom:.3em}.table{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums;
white-space:nowrap}th{border-bottom:1px solid #888}tbody tr:nth-child(even){background:#f4f4f4}
.warnings{border-left:5px solid #d9822b;background:#fdf3e7;padding:.6em .8em .6em 2em}
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,24em),1fr));gap:1.5em}
figure{margin:0;break-inside:avoid}img{width:100%}figcaption,.note{font-size:.88em;color:#555}
pre{background:#f4f4f4;padding:.8em;white-space:pre-wrap}
"""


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
    from importlib.metadata import version

    given, estimates = at, estimates_of(fit)
    at = typical_conditions(estimates.model, estimates.table) if at is None and covariate_terms(estimates.model) else at
    if estimates.draws is None:
        _compile_side_by_side(fit, at)
    # What an answer would warn of belongs on the page, where its reader is.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        summary = posterior_page(fit, request.level) if isinstance(fit, Posterior) else summarise(estimates, request)
        said, tables = _answers(fit, request, horizon, test_fit, at)
    plots = gallery(fit, request, at)
    if at:
        why = "" if given else ", which is typical of the data, as no conditions were given"
        said.insert(0, f"These findings are for {in_words(at)}{why}.")
    remarks = remarks_of(fit) if isinstance(fit, Posterior) else summary.footer[1:]
    doubts = [*problems_of(fit), *cautions(fit, request), *remarks, *decisive_rows(estimates)]
    doubts += dict.fromkeys(str(own.message) for own in caught)
    title = f"Reliability report: {shorten(Path(estimates.source).name or estimates.source, 120)}"
    facts = "<br>".join(f"<b>{name}:</b> {escape(value)}" for name, value in summary.facts.items())
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width,initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1><p>{facts}</p>",
        f"<h2>Findings</h2>{_list(said)}",
        f"<h2>Warnings</h2>{_list(doubts, 'warnings') if doubts else '<p>None.</p>'}",
        "<h2>Tables</h2>",
        _table("Parameters", summary._replace(footer=summary.footer[: -len(remarks) or None])),
        *(_table(*own) for own in tables),
        f'<h2>Plots</h2><div class="plots">{plots}</div>',
        f"<h2>Assumptions</h2>{_list(assumptions(fit))}",
        f"<h2>To reproduce this page</h2><pre>{escape(command)}</pre>",
        f'<p class="note">Written by jaxmask {version("jaxmask")}.</p></body></html>\n',
    ]
    return "\n".join(parts).encode(errors="backslashreplace")


def _compile_side_by_side(fit: Answers, at: Conditions | None) -> None:
    """Each kind of answer has a program of its own, which its Wald interval compiles at little other cost."""
    last = float(ages_for(fit, None, 2)[-1])
    jobs = [
        partial(fit.cause_probabilities, 0, last, at=at),
        partial(fit.mean_life, at=at),
        partial(fit.quantile, 0.1, at=at),
        partial(fit.reliability, last, at=at),
        partial(import_module, "matplotlib.figure"),
    ]
    # The answers themselves will warn or raise, each in its place.
    with warnings.catch_warnings(action="ignore", category=FitWarning), suppress(DataError):
        in_parallel(lambda job: job(), jobs)


def _answers(
    fit: Answers, request: Request, horizon: float | None, test_fit: bool, at: Conditions | None
) -> tuple[list[str], list[tuple[str, Page]]]:
    how: dict[str, Any] = {"level": request.level, "method": request.method, "side": request.side, "at": at}
    names, last = fit.model.components, float(ages_for(fit, None, 2)[-1])
    parts = [None, *names] if len(names) > 1 else [None]
    index = pd.Index([*(["(system)", *names] if len(names) > 1 else names)], name="part")
    b10 = pd.concat([fit.quantile(0.1, part, **how) for part in parts]).set_axis(index)
    mean = pd.concat([fit.mean_life(part, **how) for part in parts]).set_axis(index)
    ages = np.unique([float(f"{last * share:.2g}") for share in (0.05, 0.1, 0.25, 0.5, 1)])
    causes = fit.cause_probabilities(0, last, at=at)
    said = list(findings(fit, request, b10.iloc[0], causes, last))
    tables = [
        ("B10 life: the age by which a tenth have failed", tabulated(b10, request)),
        ("Mean life", tabulated(mean, request)),
        ("Reliability of the system", tabulated(fit.reliability(ages, **how), request)),
    ]
    if len(names) > 1:
        frame = pd.concat([causes.rename("share of failures"), fit.importance(ages[-2], at=at)], axis=1).rename_axis(
            "component"
        )
        note = f"Shares of the failures up to the age {last:.6g}, and importance at the age {ages[-2]:.6g}."
        tables.append(("Which part matters", tabulated(frame)._replace(footer=[note])))
    estimates = estimates_of(fit)
    reporting = reporting_of(estimates.model)
    if reporting and reporting.is_estimated:
        chances = fit.masking_probabilities(request.level, request.method, side=request.side)
        tables.append(("The chance that a cause is reported as a set", tabulated(chances, request)))
    bootstrap = request.method if isinstance(request.method, Bootstrap) else Bootstrap()
    try:
        if horizon is not None:
            own = request.resampling(bootstrap)
            ahead = fit.forecast(horizon, None, own.level, own.method, side=own.side)
            tables.append((f"Failures to expect in the next {horizon:.10g} units of age", tabulated(ahead, own)))
            said.append(
                f"Of the {estimates.tally[RIGHT]:,.0f} systems that still work, expect "
                f"{with_bounds(ahead.iloc[-1], own)} "
                f"to fail in the next {horizon:.10g} units of age."
            )
        if test_fit:
            test = fit.goodness_of_fit(seed=bootstrap.seed, observation=bootstrap.observation)  # pyright: ignore[reportAttributeAccessIssue]
            said.append(conclusion_of(test))
    except DataError as error:
        if not (estimates.solution.role > Role.AT_ZERO).any():
            raise
        warnings.warn(f"Left out: {str(error).partition('. ')[0]}.", FitWarning, stacklevel=1)
    return said, tables


def _list(lines: Iterable[str], style: str = "") -> str:
    return f'<ul class="{style}">{"".join(f"<li>{escape(line)}</li>" for line in lines)}</ul>'


def _table(title: str, page: Page) -> str:
    notes = "".join(f'<p class="note">{escape(line)}</p>' for line in page.footer)
    return f'<h3>{escape(title)}</h3><div class="table">{page.html_table()}</div>{notes}'
