"""The page that compares the groups of a batch."""

import math
import warnings
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._errors import DataError, FitWarning, listed, quoted, shorten
from ..diagnostics import conclusion_of
from ..estimation import estimates_of, remarks
from ..fitting import Differences, Fits, problems_of
from ..fitting import page_of as summary_of
from ..intervals import Request
from . import _html as html
from ._assumptions import assumptions
from ._axes import in_words
from ._findings import modes
from ._gallery import bands_in_words
from ._group_plots import plot_groups
from ._mode_plots import plot_modes
from ._numbers import counted, percent, with_bounds, written
from ._subject import MOST_NAMED, Subject, Wishes
from ._tables import ages_of_interest, cells, headings, method_of, mode_table, page_of, titled
from ._units import age_label
from ._warnings import doubts, gathered_warnings, is_definition

_MOST_GROUPS, _MOST_IN_DETAIL = 10, 4
_LEVEL = 0.05  # that at which the tests state their own verdicts
_BEYOND = " A life past the oldest system seen rests on the model."
Groups = dict[Hashable, Subject]


def group_sections(fits: Fits, request: Request, wishes: Wishes, differences: Differences | None) -> list[str]:
    _check(fits, wishes)
    estimates, by = estimates_of(fits), shorten(str(fits.groups.name))
    with gathered_warnings() as raised:
        differences = differences or Differences.of(fits, [0.1, 0.5], None, wishes.at, request)
        summary = summary_of(fits, request)
    groups = {label: Subject(fit, request, differences.at) for label, fit in zip(fits.groups, fits, strict=True)}
    first, warned, details = next(iter(groups.values())), list(dict.fromkeys(raised)), []
    for label, subject in groups.items():
        with gathered_warnings() as raised:
            details.append(_details(subject) if len(groups) <= _MOST_IN_DETAIL else "")
            _ = subject.lives, subject.mean_life
        own = [*problems_of(subject.fit), *doubts(subject, remarks(subject.estimates), raised)]
        warned += (f"{by} {shorten(str(label))}: {line}" for line in own)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they have all been gathered
        said = [*_conditions(differences, wishes), *_verdicts(by, differences), *_ratios(differences, groups)]
        said += [*_by_mode(fits, differences, groups), _lives(groups)]
        method = "wald" if any(own.band_method == "wald" for own in groups.values()) else first.band_method
        plot = partial(plot_groups, fits, at=differences.at, level=request.level, method=method)
        caption = f"The systems of each {by}. {bands_in_words(request.level, method)}"
        tables = [_life_table(by, groups), _ratio_table(by, differences), _reliability_table(by, groups)]
        main, by_mode = html.figure(caption, plot, is_main=True), html.side_by_side(_mode_plots(by, groups))
    tests = [own if isinstance(own, str) else conclusion_of(own) for own in differences.tests.values()]
    notes = [method_of(request, first.parameters), *filter(is_definition, remarks(first.estimates))]
    return [
        html.headline(summary, estimates),
        html.section("Findings", html.bullets(said), main),
        html.section("Warnings", html.bullets(warned, "warnings")),
        html.section("The groups side by side", html.abreast(*tables), *map(html.note, tests), by_mode),
        *(
            html.section(f"{by[:1].upper()}{by[1:]} {shorten(str(label))}", own)
            for label, own in zip(groups, details, strict=True)
        ),
        html.section(
            "Model and data", html.other_facts(summary), html.table("Parameters", summary._replace(footer=notes))
        ),
        html.section("Assumptions", html.bullets(_assumptions(by, groups))),
    ]


def _check(fits: Fits, wishes: Wishes) -> None:
    if wishes.horizon is not None or wishes.test_fit:
        raise DataError("a forecast and a test of fit are for one fit. Write the report of one group, as fits[label].")
    if len(fits) > _MOST_GROUPS:
        raise DataError(
            f"a report compares up to {_MOST_GROUPS} groups, and {quoted(fits.groups.name)} has {len(fits):,}. "
            "Merge some, or write the report of one group, as fits[label]."
        )


def _conditions(differences: Differences, wishes: Wishes) -> Iterator[str]:
    if differences.at:
        yield f"Lives are compared at {in_words(differences.at)}{', which is typical of the data' * (not wishes.at)}."


def _verdicts(by: str, differences: Differences) -> Iterator[str]:
    words = {
        "alike": (f"Life differs by {by}", f"The data show no difference by {by}, which does not prove there is none"),
        "equal_shapes": (
            "The shapes differ, so the groups age in different ways",
            "The data show no difference in shape, or in the way they age",
        ),
    }
    for key, test in differences.tests.items():
        if isinstance(test, str):
            yield test
        else:
            p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
            yield f"{words[key][test.p_value >= _LEVEL]} ({p_value})."


def _ratios(differences: Differences, groups: Groups) -> Iterator[str]:
    if differences.ratios is None:
        return
    base, request = quoted(differences.baseline), differences.request
    for label, frame in differences.ratios.groupby(level=0, sort=False):
        rows: dict[Any, Any] = dict(frame.droplevel(0).iterrows())
        verdict = _verdict(quoted(label), base, {f"B{100 * share:g}": row for share, row in rows.items()})
        each = listed((f"{with_bounds(own, request)} for B{100 * share:g}" for share, own in rows.items()), limit=6)
        pair = {name: groups[name] for name in (label, differences.baseline)}
        is_clear = any(row["lower"] > 1 or row["upper"] < 1 for row in rows.values())
        if not all(own.failures for own in pair.values()):
            yield _at_a_common_age(pair) + f" {verdict}" * is_clear
            continue
        lacks_bounds = any(math.isnan(row["lower"]) or math.isnan(row["upper"]) for row in rows.values())
        if lacks_bounds and not is_clear:
            yield f"{_at_a_common_age(pair)} The ratio of their lives lacks the bounds to say which lasts longer."
            continue
        said = f"{verdict} The ratio of its life to that of {base} is {each}."
        if beyond := differences.beyond_the_data(label):
            lives = listed(f"B{100 * share:g}" for share in beyond)
            said += f" For {lives} this lies past the oldest system seen, so it rests on the model."
        is_beyond = len(beyond) == len(rows)
        if (is_beyond or lacks_bounds) and differences.at is None:  # under other conditions no age is within the data
            said = f"{_at_a_common_age(pair)} {'By the model alone, ' * (is_clear and is_beyond)}{said}"
        yield said


def _at_a_common_age(pair: Groups) -> str:
    """What the data show without extrapolation: the shares failed at the greatest age that both have reached."""
    age, first = min(own.last for own in pair.values()), next(iter(pair.values()))
    shares = []
    for label, subject in pair.items():
        if subject.failures:
            how: dict[str, Any] = subject.how | {"side": "both"}
            row = 1 - subject.fit.reliability(age, **how).iloc[0][["estimate", "lower", "upper"]].astype(float)
            row = row.rename({"lower": "upper", "upper": "lower"})
            share = with_bounds(row, subject.request._replace(side="both"), write=percent)
        else:
            level = subject.request.level
            least = subject.fit.reliability(age, None, level, "profile", side="lower", at=subject.at)["lower"].iloc[0]
            share = (
                f"at most {percent(1 - least, np.nan)} (with {100 * level:.10g}% confidence)"
                if least > 0
                else "unknown"
            )
        shares.append(f"{share} for {quoted(label)}")
    return f"The share failed by {first.age(age)} is {', and '.join(shares)}."


def _verdict(own: str, base: str, ratios: dict[str, Any]) -> str:
    longer = [name for name, row in ratios.items() if row["lower"] > 1]
    shorter = [name for name, row in ratios.items() if row["upper"] < 1]
    clear = [f"a {way} {listed(names)} life" for way, names in (("longer", longer), ("shorter", shorter)) if names]
    if not clear:
        return f"The data do not show whether {own} or {base} lasts longer."
    return f"{own} has {' but '.join(clear)} than {base}."


def _by_mode(fits: Fits, differences: Differences, groups: Groups) -> Iterator[str]:
    """In which mode the difference lies."""
    names, request = next(iter(groups.values())).names, differences.request
    if differences.ratios is None or len(groups) > _MOST_IN_DETAIL or not 1 < len(names) <= _MOST_IN_DETAIL:
        return
    how: dict[str, Any] = request._asdict() | {"baseline": differences.baseline, "at": differences.at}
    settled = [name for name in names if not any(name in own.unsettled for own in groups.values())]
    ratios = {name: fits.life_ratios(0.1, name, **how).droplevel("share") for name in settled}
    for label in fits.groups.drop([differences.baseline]) if ratios else ():
        each = "; ".join(f"{with_bounds(own.loc[label], request)} for {quoted(name)}" for name, own in ratios.items())
        base = quoted(differences.baseline)
        yield f"Mode by mode, the ratio of the B10 life of {quoted(label)} to that of {base} is {each}."


def _lives(groups: Groups) -> str:
    def life(subject: Subject) -> str:
        b10 = subject.lives.loc[0.1]
        return subject.life(b10) if subject.failures else f"unknown, with no failures{_at_least(subject, b10)},"

    each = "; ".join(f"{life(subject)} for {quoted(label)}" for label, subject in groups.items())
    is_beyond = any(own.last < own.lives.loc[0.1, "estimate"] < math.inf for own in groups.values())
    return f"The B10 life, by which a tenth have failed, is {each}." + _BEYOND * is_beyond


def _at_least(subject: Subject, row: Any) -> str:
    lower = written(row, subject.request)[1]
    return f" but at least {lower} {subject.unit}".rstrip() * bool(lower)


def _life_table(by: str, groups: Groups) -> str:
    first = next(iter(groups.values()))
    body = []
    for label, subject in groups.items():
        rows = {"B10": subject.lives.loc[0.1], "B50": subject.lives.loc[0.5], "mean": subject.mean_life}
        for i, (name, row) in enumerate(rows.items()):
            beyond = "*" * bool(subject.last < row["estimate"] < math.inf)
            body.append([str(label) * (i == 0), name, *cells(row, subject.request), beyond])
    page = page_of([by, "life", *headings(first.request), ""], body, [method_of(first.request, first.lives)], 2)
    return html.table(titled(first, "Life", has_unit=True), page)


def _ratio_table(by: str, differences: Differences) -> str:
    if (ratios := differences.ratios) is None:
        return ""
    request, labels = differences.request, ratios.index.to_list()
    body = [
        [str(label), f"B{100 * share:g}", *cells(row, request), "*" * (share in differences.beyond_the_data(label))]
        for (label, share), (_, row) in zip(labels, ratios.iterrows(), strict=True)
    ]
    page = page_of(
        [by, "life", *headings(request), ""], body, [f"Above 1 is a longer life. {method_of(request, ratios)}"], 2
    )
    return html.table(f"Life as a multiple of that of {shorten(str(differences.baseline))}", page)


def _reliability_table(by: str, groups: Groups) -> str:
    first, ages = next(iter(groups.values())), ages_of_interest(max(own.reach for own in groups.values()))[-4:-1]
    if min(ages) > (common := min(own.last for own in groups.values())) > 0:
        ages = [common, *ages[1:]]
    frames = {label: subject.fit.reliability(ages, **subject.how) for label, subject in groups.items()}
    for label in (label for label, subject in groups.items() if not subject.failures):
        frames[label]["estimate"] = np.nan  # it would read as a certainty
    body = [
        [
            f"{age:,.6g}" * (i == 0),
            str(label),
            *cells(frame.loc[age], first.request, percent),
            "*" * bool(age > groups[label].last),
        ]
        for age in ages
        for i, (label, frame) in enumerate(frames.items())
    ]
    page = page_of([age_label(first.unit), by, *headings(first.request), ""], body, labels=2)
    return html.table(titled(first, "Reliability"), page)


def _details(subject: Subject) -> str:
    if not subject.failures:
        return html.bullets([f"None of its {counted(subject.estimates.tally.sum(), 'system')} failed."])
    return html.bullets(modes(subject)) + (mode_table(subject) if len(subject.names) > 1 else "")


def _mode_plots(by: str, groups: Groups) -> Iterator[str]:
    for label, subject in groups.items() if len(groups) <= _MOST_IN_DETAIL else ():
        if subject.failures and 1 < len(subject.fit.model.structure.components) <= MOST_NAMED:
            how = {"at": subject.at, "level": subject.request.level, "method": subject.band_method}
            yield html.figure(
                f"The failure modes of {by} {shorten(str(label))}.", partial(plot_modes, subject.fit, **how)
            )


def _assumptions(by: str, groups: Groups) -> list[str]:
    each = dict.fromkeys(line for subject in groups.values() for line in assumptions(subject.fit))
    return [
        f"The groups are independent. Whatever else differs between them, such as use, is put down to the {by}.",
        *(line.replace("ll systems come from", "ll systems of a group come from") for line in each),
    ]
