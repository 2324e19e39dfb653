"""The tables of a report."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import FitWarning, shorten
from ..estimation import estimates_of
from ..fitting import Fit, Page
from ..intervals import Request
from ..model import has_frailty
from ..structure import is_series_system
from ._axes import in_words
from ._html import table
from ._numbers import Writer, exactly, percent, rounded, rounded_down, written
from ._subject import Subject
from ._units import age_label

_BEYOND = "*"
_KEYS = {
    _BEYOND: "* Past the oldest system seen.",
    "-": "A dash: the data give no value.",
    "open": "Open: the data set no bound on that side.",
}
_MOST_AGES, _MOST_MAXIMA = 6, 4
_RIVAL = 5.0  # a maximum that is further below in log-likelihood is ruled out by the data


def cells(row: Any, request: Request, write: Writer = rounded) -> list[str]:
    """The estimate, and the bounds that were asked for."""
    estimate, *bounds = written(row, request, write)
    found = [estimate or ("infinite" if row["estimate"] == math.inf else "-")]
    for end, bound in zip(("lower", "upper"), bounds, strict=True):
        if request.side in (end, "both"):
            is_ruled_out = row["lower"] == math.inf  # every finite value is
            found.append(bound or ("-" if math.isnan(row[end]) else "infinite" if is_ruled_out else "open"))
    return found


def headings(request: Request) -> list[str]:
    return ["estimate", *(own for own in request.headings if own.endswith("%"))]


def page_of(head: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = (), labels: int = 1) -> Page:
    """The first columns are `labels`. A last one with no heading holds remarks, and the rest hold numbers."""
    body = [[shorten(cell) for cell in row] for row in [head, *rows]]
    numbers = {cell for row in body[1:] for cell in row[labels:]}
    keys = " ".join(words for cell, words in _KEYS.items() if cell in numbers)
    return Page({}, [], body, range(labels, len(head) - (not head[-1])), list(filter(None, [*notes, keys])))


def method_of(request: Request, frame: pd.DataFrame) -> str:
    columns: Mapping[str, Any] = {str(name): own.to_numpy() for name, own in frame.items()}
    return request.caption(columns).removesuffix(" Where one is open, the data set no bound.")


def titled(subject: Subject, title: str, has_unit: bool = False) -> str:
    unit = f", in {subject.unit}" * bool(has_unit and subject.unit)
    return title + (f" at {in_words(subject.at)}" if subject.at else "") + unit


def _beyond(subject: Subject, age: float) -> str:
    return _BEYOND * bool(age > subject.last)


def life_table(subject: Subject) -> str:
    request, lives = subject.request, subject.lives
    names = [f"B{100 * share:g}" for share in lives.index]
    rows = [*zip(names, (row for _, row in lives.iterrows()), strict=True), ("mean", subject.mean_life)]
    body = ([name, *cells(row, request), _beyond(subject, row["estimate"])] for name, row in rows)
    notes = [f"By the B10 life, 10% have failed. The mean is the MTTF. {method_of(request, lives)}"]
    page = page_of(["life", *headings(request), ""], body, notes)
    return table(titled(subject, "Life of the system", has_unit=True), page)


def ages_of_interest(last: float) -> np.ndarray:
    """Round ages that rise to this one."""
    power = 10.0 ** math.floor(math.log10(last))
    steps = np.outer(power * np.array([0.01, 0.1, 1]), [1, 2, 5]).ravel()
    return np.append(steps[steps < 0.85 * last], float(rounded_down(last).replace(",", "")))[-_MOST_AGES:]


def reliability_table(subject: Subject) -> str:
    request, ages = subject.request, ages_of_interest(subject.reach)
    if subject.lives["estimate"].isna().all() and not (subject.lives["lower"] > 0).any():
        return ""  # it would hold only dashes
    frame = subject.fit.reliability(ages, **subject.how)
    # Ages at which next to nothing can have failed say no more than the first after them.
    frame = frame.iloc[min(int((frame["lower"] > 1 - 1e-5).sum()), len(frame) - 3) :]
    body = ([exactly(age), *cells(row, request, percent), _beyond(subject, age)] for age, row in frame.iterrows())  # pyright: ignore[reportArgumentType]
    page = page_of([age_label(subject.unit), *headings(request), ""], body, labels=0)
    return table(titled(subject, "Reliability"), page)


def mode_table(subject: Subject) -> str:
    fit, request = subject.fit, subject.request

    def row(name: str) -> list[str]:
        known, masked, share = subject.causes.loc[name]
        is_settled = not math.isnan(share) and (name not in subject.unsettled or not masked)
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are of bounds, which are not shown
            mean = math.nan if name in subject.unsettled else fit.mean_life(name, at=subject.at)["estimate"].iloc[0]
        counts = [f"{known:,.0f}", f"{masked:,.0f}", percent(share) if is_settled and 0 < share < 1 else "-"]
        counts[2] = f"{share:.0%}" if share in (0, 1) else counts[2]
        mean_cell = rounded(mean) if math.isfinite(mean) else "infinite" if mean > 0 else "-"
        return [name, *counts, *cells(subject.b10_by_part[name], request), mean_cell]

    head = ["mode", "known", "masked", "share", "B10 life", *headings(request)[1:], "mean life"]
    notes = [
        "Known failures are surely of that mode, and masked ones may be. The share of all failures in the data counts "
        "each masked one by its chance. The lives are those of each component by itself."
    ]
    return table(
        titled(subject, "Failures in the data, and lives", has_unit=True),
        page_of(head, map(row, subject.names), notes),
    )


def importance_table(subject: Subject) -> str:
    """In series every component is critical, and the shares say all. Dependent components have no importance."""
    if is_series_system(subject.fit.model.structure) or has_frailty(subject.fit.model):
        return ""
    age = float(ages_of_interest(subject.reach)[-2])
    frame = subject.fit.importance(age, at=subject.at)
    body = ([str(name), *(f"{own:.3f}".replace("nan", "-") for own in row)] for name, row in frame.iterrows())
    notes = [
        "Birnbaum: the chance that the system hangs on this component. Criticality: the chance, if the system is down, "
        "that repairing this one alone would restore it."
    ]
    return table(f"Importance at {subject.age(age)}", page_of(["component", "Birnbaum", "criticality"], body, notes))


def acceleration_table(subject: Subject) -> str:
    request, has_parts = subject.request, len(subject.names) > 1
    body = [
        [in_words(test), *[str(name)] * has_parts, *cells(row, request)]
        for test, factors in subject.accelerations
        for name, row in factors.iterrows()
    ]
    page = page_of(["tested at", *["mode"] * has_parts, *headings(request)], body, labels=1 + has_parts)
    page.footer.insert(0, f"How many times longer life is at {in_words(subject.at)}.")
    return table("Acceleration factors", page) * bool(body)


def maxima_table(subject: Subject) -> str:
    """Where the fit's own search met another maximum. The wider search is made only then."""
    fit, solution = subject.fit, subject.estimates.solution
    gap = float(solution.loglik - solution.rival)
    if not isinstance(fit, Fit) or subject.unsettled or not (abs(gap) > 1e-6 and gap < _RIVAL):
        return ""
    others = [own for own in fit.maxima if own is not fit and own.loglik > fit.loglik - _RIVAL]
    if not others:
        return ""
    maxima = [fit, *others[: _MOST_MAXIMA - 1]]
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are of bounds, which are not shown
        lives = [own.quantile(0.1, at=subject.at)["estimate"].iloc[0] for own in maxima]
    values = np.column_stack([estimates_of(own).point_estimates() for own in maxima])
    rows = [("B10 life", lives), *zip(subject.estimates.coordinates.names, values, strict=True)]
    body = [["log-likelihood", *(f"{own.loglik:.2f}" for own in maxima)]]
    body += [[name, *("-" if math.isnan(value) else rounded(value) for value in row)] for name, row in rows]
    notes = ["These values fit the data nearly as well, or better. Bounds on a parameter can choose between them."]
    head = ["value", "this fit", *(f"other {i}" for i in range(1, len(maxima)))]
    return table("Other maxima of the likelihood", page_of(head, body, notes))
