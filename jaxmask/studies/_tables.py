"""A study's summary as a table for a paper. Each figure is rounded to its Monte Carlo error."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from .._errors import DataError, quoted, suggestion
from ._summary import MEASURES, TITLES

_LATEX_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "|": "bar", "<": "less", ">": "greater"}


class Rounded(NamedTuple):
    value: str
    error: str = ""
    exponent: int = 0

    @staticmethod
    def of(value: float, error: float = 0.0) -> "Rounded":
        """Down to the first digit of the error, or to the second where the first is 1. With no error, four digits."""
        if not math.isfinite(value) or value == error == 0:
            return Rounded("" if math.isnan(value) else f"{value:g}")
        if not 0 < error < math.inf:
            digits, _, exponent = f"{value:.4g}".partition("e")
            return Rounded(digits, "", int(exponent or 0))
        last = math.floor(math.log10(error / 1.95))
        exponent = 0 if -6 <= last <= 3 else math.floor(math.log10(max(abs(value), error)))
        shown = (round(own / 10.0**last) * 10.0 ** (last - exponent) for own in (value, error))
        value_text, error_text = (f"{own:.{max(exponent - last, 0)}f}" for own in shown)
        return Rounded(value_text, error_text, exponent)

    def spelt(self, plus_minus: str, power: str) -> str:
        text = f"{self.value}{plus_minus}{self.error}" if self.error else self.value
        return f"{f'({text})' if self.error else text}{power.format(self.exponent)}" if self.exponent else text


def markdown(summary: pd.DataFrame, measures: Sequence[str], notes: Sequence[str]) -> str:
    def text(word: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", word)

    head, *rows = _cells(summary, measures, text, lambda own: own.spelt(" ± ", "e{}") or "-")
    rule = [":--" if i < summary.index.nlevels else "--:" for i in range(len(head))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows)) + f"\n{text(' '.join(notes))}\n"


def latex(summary: pd.DataFrame, measures: Sequence[str], notes: Sequence[str]) -> str:
    """It needs no package."""

    def text(word: str) -> str:
        special = lambda mark: rf"\text{_LATEX_WORDS[mark[0]]}{{}}" if mark[0] in _LATEX_WORDS else f"\\{mark[0]}"  # noqa: E731
        return re.sub(r"[\\~^|<>#$%&_{}]", special, word).replace("±", r"$\pm$").replace("[", "{[}")

    def number(own: Rounded) -> str:
        figures = own.spelt(r" \pm ", r" \times 10^{{{}}}").replace("inf", r"\infty")
        return f"${figures}$" if figures else "--"

    head, *rows = (" & ".join(row) + r" \\" for row in _cells(summary, measures, text, number))
    columns = "l" * summary.index.nlevels + "r" * (len(measures) + 2)
    body = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    caption = rf"\caption{{{text(' '.join(notes))}}}"
    return "\n".join([r"\begin{table}", r"\centering", caption, *body, r"\end{table}", ""])


def _cells(
    summary: pd.DataFrame, measures: Sequence[str], text: Callable[[str], str], number: Callable[[Rounded], str]
) -> list[list[str]]:
    for name in (name for name in measures if name not in MEASURES):
        raise DataError(f"there is no measure {quoted(name)}. {suggestion(name, MEASURES)}")

    def label(word: Any) -> str:
        return text(" ".join(str(word).split()))

    rows = [[*map(label, summary.index.names), "truth", *(TITLES[name] for name in measures), "used"]]
    for labels, row in zip(summary.index.to_frame().itertuples(index=False), summary.to_dict("records"), strict=True):
        figures = [Rounded.of(row["truth"]), *(Rounded.of(row[name], row[f"{name}_mcse"]) for name in measures)]
        rows.append([*map(label, labels), *map(number, figures), f"{row['used']:,}"])
    return rows
