"""The report of a test with no failures: what it demonstrates, as lower bounds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._errors import listed
from ..intervals import Request
from ..lifetimes import Exponential
from ..solver import Role
from . import _html as html
from ._axes import Axes, age_axis, in_words, label, legend
from ._findings import conditions
from ._numbers import counted, exactly, round_up, rounded_down
from ._subject import Subject
from ._tables import ages_of_interest, page_of
from ._units import age_label


def with_exact_bounds(subject: Subject) -> Subject:
    """No failures can bound life only from below, so all the confidence goes to that side."""
    level = subject.request.level
    return replace(subject, request=Request(level, "profile", "lower" if level > 0.5 else "both"))


def demonstration(subject: Subject) -> list[str]:
    """The sections that take the place of findings and lives."""
    table, level = subject.estimates.table, f"{100 * subject.request.level:.10g}%"
    b10 = subject.lives.loc[0.1, "lower"]
    reach = (
        round_up(max(1.3 * subject.last, 1.2 * b10 if math.isfinite(b10) else 0))
        if _has_shape(subject)
        else subject.last
    )
    ages = np.unique([*ages_of_interest(reach), subject.last])
    bounds = subject.fit.reliability(ages, **subject.how)["lower"]
    said = [
        f"None of the {counted(table.count.sum(), 'system')} failed. The oldest reached {subject.age(subject.last)}, "
        f"and together they ran for {subject.span(float(table.count @ (table.time - table.entry)))}.",
        *conditions(subject),
        f"With {level} confidence, at least {_percent(bounds[subject.last])} of such systems still work at "
        f"{subject.age(subject.last)}."
        if bounds[subject.last] > 0
        else f"These data give no lower bound on the share that still works at {subject.age(subject.last)}.",
        *_lives(subject, level),
        "With no failures the data give no estimate and no upper bound: the true life may be far longer. So the "
        "bounds on this page are lower bounds, with all the confidence on that side.",
    ]
    caption = f"The reliability that the test demonstrates, with {level} confidence."
    lives = [*subject.lives["lower"].items(), (None, subject.mean_life["lower"])]
    life_rows = [[f"B{100 * share:g}" if share else "mean life (MTTF)", _age(own)] for share, own in lives]  # pyright: ignore[reportOperatorIssue]
    rows = [[exactly(age), _percent(own), "*" * bool(age > subject.last)] for age, own in bounds.items()]  # pyright: ignore[reportArgumentType, reportOperatorIssue]
    lower = f"lower {level} bound"
    return [
        html.section("Findings", html.bullets(said), html.figure(caption, partial(_plot, subject, reach), True)),
        html.section(
            "What the test demonstrates",
            html.abreast(
                html.table(age_label(subject.unit, "Life"), page_of(["life", lower], life_rows)),
                html.table("Reliability", page_of([age_label(subject.unit), lower, ""], rows, labels=0)),
            ),
        ),
    ]


def _fixed(subject: Subject) -> dict[str, float]:
    estimates = subject.estimates
    each = zip(estimates.coordinates.names, estimates.values, estimates.solution.role, strict=True)
    return {name: float(value) for name, value, role in each if role == Role.FIXED}


def _has_shape(subject: Subject) -> bool:
    """Whether only a scale is left open in each component, so that the bounds reach beyond the test."""
    coordinates = subject.estimates.coordinates
    return bool((coordinates.is_free.astype(int) @ coordinates.owners <= 1).all())


def _lives(subject: Subject, level: str) -> Iterator[str]:
    if not _has_shape(subject):
        shapes = [name for name in subject.parameters.index if str(name).endswith((".shape", ".sigma"))]
        free = [name for name in shapes if name not in _fixed(subject)]
        advice = f" For bounds beyond it, fix {listed(free)} from what you know (Weibayes)." * bool(free)
        yield f"This assumes no shape, and so says nothing of ages beyond the test.{advice}"
        return
    b10, mean = (f"{_age(own['lower'])} {subject.unit}".strip() for own in (subject.lives.loc[0.1], subject.mean_life))
    yield f"With {level} confidence, the B10 life is at least {b10}, and the mean life (MTTF) at least {mean}."
    if fixed := _fixed(subject):
        values = listed(f"{name} is {value:.6g}" for name, value in fixed.items())
        yield f"These bounds assume that {values} (Weibayes). The test cannot check that, and another value moves them."
    elif all(type(life) is Exponential for life in subject.fit.model.lifetimes.values()):
        yield "These bounds assume a constant failure rate. If the systems wear out, they do not hold beyond the test."


def _age(bound: float) -> str:
    return rounded_down(bound) if 0 < bound < math.inf else "-"


def _percent(bound: float) -> str:
    """Rounded down, so as never to claim more than was shown."""
    if not bound > 0:
        return "-"
    places = min(max(1, -1 - math.floor(math.log10(max(1 - bound, 1e-9)))), 6)
    return f"{min(math.floor(bound * 10 ** (places + 2)), 10 ** (places + 2) - 1) / 10**places:.{places}f}%"


def _plot(subject: Subject, reach: float, ax: "Axes") -> None:
    ages = np.union1d(reach * np.linspace(0.02, 1, 40), [subject.last])
    bound: Any = 100 * subject.fit.reliability(ages, **subject.how)["lower"]
    area = ax.fill_between(ages, bound, 100, color="C0", alpha=0.13, linewidth=0)
    (line,) = ax.plot(ages, bound, color="C0")
    end = ax.axvline(subject.last, color="0.4", linestyle=":", linewidth=1)
    level = f"{100 * subject.request.level:.10g}%"
    legend(ax, [line, area, end], [f"lower {level} bound", "not ruled out", "oldest system"], loc="lower left")
    age_axis(ax, 1.02 * reach)
    ax.set_ylim(max(100 - 1.35 * (100 - np.nan_to_num(bound).min()), 0), 100)
    ax.grid(color="0.9")
    label(ax, age_label(subject.unit) + (f", at {in_words(subject.at)}" if subject.at else ""), "percent still working")
