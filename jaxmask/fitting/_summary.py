"""Results as a short page, in plain text and in HTML."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rich.cells import cell_len

from .._errors import listed, quoted, shorten
from ..estimation import Estimates, problems, remarks
from ..intervals import Calibration, Request, errors_for, parameter_intervals, usual_method
from ..lifetimes import family_label
from ..solver import SHARED, STATUSES, Role
from ..table import LifeData, describe

_WIDTH = 88
_NOTES = {
    Role.FIXED: "fixed",
    Role.AT_ZERO: "on the boundary",
    Role.ON_RIDGE: "not identified",
    Role.WITHOUT_EFFECT: "not identified",
}


class Page(NamedTuple):
    facts: dict[str, str]
    warnings: list[str]
    table: list[list[str]]  # the first row is the header
    numeric: range  # the columns that align to the right
    footer: list[str]

    def text(self) -> str:
        widths = [max(map(cell_len, column)) for column in zip(*self.table, strict=True)]

        def padded(cell: str, column: int) -> str:
            space = " " * (widths[column] - cell_len(cell))
            return space + cell if column in self.numeric else cell + space

        rows = ["  ".join(padded(cell, i) for i, cell in enumerate(row)).rstrip() for row in self.table]
        rows.insert(1, "-" * cell_len(rows[0]))
        facts = [_wrapped(f"{name:8}{value}", " " * 8) for name, value in self.facts.items()]
        blocks = [
            "\n".join(facts),
            *map(_wrapped, self.warnings),
            "\n".join(rows),
            "\n".join(map(_wrapped, self.footer)),
        ]
        return "\n\n".join(filter(None, blocks))

    def html_table(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ("right" if i in self.numeric else "left" for i in range(len(cells)))
            style = "padding:0.2em 0.7em;text-align:"
            return (
                "<tr>"
                + "".join(
                    f'<{tag} style="{style}{side}">{escape(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
                + "</tr>"
            )

        body = "".join(row(cells, "td") for cells in self.table[1:])
        return f"<table><thead>{row(self.table[0], 'th')}</thead><tbody>{body}</tbody></table>"

    def html(self) -> str:
        facts = "<br>".join(f"<b>{name}:</b> {escape(value)}" for name, value in self.facts.items())
        alert = '<p style="border-left:4px solid #d9822b;padding-left:0.7em">'
        # The classes keep a notebook from reading a name between dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:50em"><p>{facts}</p>'
            + "".join(f"{alert}{escape(warning)}</p>" for warning in self.warnings)
            + self.html_table()
            + "".join(f"<p>{escape(line)}</p>" for line in self.footer)
            + "</div>"
        )


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def figure(value: float, error: float = math.nan) -> str:
    """Five digits, and more where the error is so small that it would not show."""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    digits = 5
    if value and error > 0:
        digits = min(max(digits, math.ceil(math.log10(abs(value)) - math.log10(error)) + 2), 15)
    if 0.999 < value < 1 - 1e-15:  # a reliability, whose small remainder matters unless it is rounding
        digits = max(digits, min(2 - math.floor(math.log10(1 - value)), 12))
    if 1e4 <= abs(value) < 1e9:
        return f"{value:.{max(digits - len(str(int(abs(value)))), 0)}f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def facts_of(estimates: Estimates, tally: np.ndarray) -> dict[str, str]:
    return {
        "System": shorten(str(estimates.model.structure), 400),
        "Data": f"{shorten(estimates.source, 300)}: {describe(tally)}",
    } | reading_facts(estimates.sample.table)


def reading_facts(table: LifeData) -> dict[str, str]:
    """Which columns were taken for what, and which play no part."""
    facts = {"Read": "; ".join(table.source.notes), "Unused": listed(map(quoted, table.unused()), limit=40)}
    return {name: text for name, text in facts.items() if text}


def shown(columns: Mapping[str, Any], row: int, error: float = math.nan) -> list[str]:
    """The estimate and the bounds of one row of intervals."""

    def cell(name: str) -> str:
        value = np.asarray(columns[name])[row]
        is_open = f"{name}_open" in columns and np.asarray(columns[f"{name}_open"])[row]
        return (
            "open"
            if is_open and value in (0, 1, math.inf, -math.inf)
            else figure(value, max(error, abs(value - np.asarray(columns["estimate"])[row])))
        )

    return [cell(name) for name in ("estimate", "lower", "upper")]


def tabulated(frame: pd.DataFrame, request: Request | None = None) -> Page:
    """Any answer as a table: one with intervals if there is a `request`."""

    def cell(value: Any) -> str:
        return f"{value:.10g}" if isinstance(value, float) else shorten(str(value))

    columns = {str(name): column.to_numpy() for name, column in frame.items()}
    head = ["estimate", *request.headings] if request else [name.replace("_", " ") for name in columns]
    table = [[*map(str, frame.index.names), *map(shorten, head)]]
    for i, labels in enumerate(frame.index.to_frame().itertuples(index=False)):
        numbers = shown(columns, i) if request else [figure(own[i]) for own in columns.values()]
        table.append([*map(cell, labels), *numbers])
    return Page({}, [], table, range(frame.index.nlevels, len(table[0])), [request.caption(columns)] if request else [])


def summarise(fit: Estimates, request: Request | None = None) -> Page:
    solution, coordinates = fit.solution, fit.coordinates
    request = request or Request(method=usual_method(fit.sample.table, "wald"))
    intervals, errors = parameter_intervals(fit, request), errors_for(fit, request)
    table = [["parameter", "family", "estimate", "std error", *request.headings, ""]]
    for i, name in enumerate(coordinates.names):
        is_shared = coordinates.component[i] == SHARED
        family = "Gamma" if is_shared else shorten(family_label(coordinates.lifetimes[coordinates.component[i]]), 60)
        estimate, lower, upper = shown(intervals, i, errors[i])
        note = _NOTES.get(solution.role[i], "no estimate" if solution.role[i] else "")
        note = note or "label swap" * bool(not is_shared and solution.swaps[coordinates.component[i]] >= 0)
        table.append([shorten(name), family, estimate, figure(errors[i]), lower, upper, note])
    scores = f"Log-likelihood {solution.loglik:.4f}, AIC {fit.score('aic'):.2f}, BIC {fit.score('bic'):.2f}."
    if np.isnan(fit.maximum()):
        scores = f"Log-likelihood {solution.loglik:.4f} where the search stopped."
    facts = {**facts_of(fit, fit.tally), "Status": STATUSES[solution.status].value}
    notes = [f"{scores} {request.caption(intervals)}", *remarks(fit, isinstance(request.method, Calibration))]
    return Page(facts, problems(fit), table, range(2, 6), notes)


def summarise_many(fits: Estimates) -> Page:
    solution = fits.solution
    counts = zip(STATUSES, np.bincount(solution.status, minlength=len(STATUSES)), strict=True)
    table = [["parameter", "estimates", "least", "median", "greatest"]]
    for name, values in fits.by_name(fits.point_estimates()).items():
        found = values[~np.isnan(values)]
        spread = np.quantile(found, [0, 0.5, 1]) if len(found) else [math.nan] * 3
        table.append([shorten(name), f"{len(found):,}", *map(figure, spread)])
    tallied = ", ".join(f"{count:,} {status}" for status, count in counts if count)
    facts = {**facts_of(fits, fits.tally.sum(0)), "Fits": f"{len(solution.status):,} ({tallied})"}
    return Page(facts, [], table, range(1, 5), ["Index by a group's label for its own table."])


def summarise_maxima(maxima: Sequence[Estimates]) -> str:
    if not maxima:
        return "No start led to a maximum."
    columns = [["maximum", "log-likelihood", "status", *map(shorten, maxima[0].coordinates.names)]]
    for number, own in enumerate(maxima, 1):
        head = [str(number), f"{own.solution.loglik:.4f}", STATUSES[own.solution.status].value]
        columns.append([*head, *map(figure, own.point_estimates())])
    return Page({}, [], list(map(list, zip(*columns, strict=True))), range(1, len(columns)), []).text()
