"""Rows that contradict their own reported set. Only a masking with wrong diagnoses can account for them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import quoted
from ..model import Reporting
from ..table import LifeData

WAY_OUT = (
    "If the diagnosis was wrong, fit with a masking that gives that a chance: "
    'jm.MaskingSets({"A": {"B": 0.2}}), or --mask A=B:0.2, reports a fifth of the failures of B as A. '
    'With masking="estimate", or --mask estimate, such chances come from the rows that have a resolved cause.'
)


def said_in(table: LifeData, row: int, columns: Sequence[str]) -> str:
    cells = table.frame.iloc[row]
    return " and ".join(f"{name} {quoted(cells[name])}" for name in columns if isinstance(cells.get(name), str))


def check_contradictions(
    table: LifeData, names: Sequence[str], suspects: np.ndarray, reporting: Reporting | None = None
) -> None:
    """`suspects` flags, by [name, pattern], the causes for which the pattern's set can be reported."""
    patterns = table.patterns
    true_cause = table.flags(patterns.true_cause, names)
    is_cleared = table.flags(patterns.working | patterns.aged, names)

    def refuse(is_bad: Any, columns: Sequence[str], problem: str) -> None:
        if is_bad.any():
            # Under a masking, a row that counts for nothing may have no chance.
            is_good = ~is_bad[table.pattern] | ((table.count == 0) & (reporting is not None))
            table.source.require(is_good, lambda row: f"{said_in(table, row, columns)}: {problem} {WAY_OUT}")

    refuse(
        (true_cause & ~suspects).any(0),
        ("causes", "resolved", "known_failed"),
        "the true cause is not among the causes. Add it to them, or correct it.",
    )
    refuse(
        patterns.causes.any(1) & ~true_cause.any(0) & ~(suspects & ~is_cleared).any(0),
        ("causes", "known_failed", "known_working"),
        "every possible cause is known to be working, or to have failed earlier. Correct one of these cells.",
    )


def require_right_diagnoses(table: LifeData) -> None:
    causes = table.patterns.causes.T
    check_contradictions(table, table.names, causes | ~causes.any(0))
