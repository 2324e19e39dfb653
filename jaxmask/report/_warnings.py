"""What a report warns of, as against what only explains its numbers."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import FitWarning
from ..diagnostics import empirical
from ..estimation import can_calibrate
from ..fitting import problems_of
from ..intervals import Calibration
from ._numbers import counted
from ._subject import Subject

_FEW_FAILURES = 10
_DEFINITIONS = (
    "is multiplied by exp(coefficient times term)",
    "All hazards of a system share one gamma factor",
    "By cumulative exposure",
    "The log-likelihood includes",
    "The estimates have reduced bias",
    "Estimates and intervals keep to the bounds",
    "This is the best maximum at which",
    "are tied to one value",
)
# A page asks many questions, and each would repeat these. Its tables show what has no estimate.
_REPEATED = (
    "With so few failures",
    "There is no estimate for",
    "The data do not settle",
    "A bound is missing",
    "This takes the estimate of",
)


def is_definition(remark: str) -> bool:
    return any(words in remark for words in _DEFINITIONS)


def doubts(subject: Subject, remarks: Iterable[str], raised: Iterable[str]) -> list[str]:
    """From the fit's remarks and the warnings that its answers `raised`, each once."""
    source = subject.estimates.source
    found = [
        remark.replace(f"{source}, row", f"{Path(source).name}, row") for remark in remarks if not is_definition(remark)
    ]
    if subject.request.follows_profile:
        found = [remark.partition(" Wald intervals can then")[0] for remark in found]
    is_explained = bool(problems_of(subject.fit))
    for message in dict.fromkeys(raised):
        kind = next((words for words in _REPEATED if message.startswith(words)), None)
        if not (kind == "There is no estimate for" and is_explained and not _needs(subject, message)) and not any(
            own.startswith(kind or message) for own in found
        ):
            found.append(
                message.replace("so this uses", "so the shares of masked failures use").replace(
                    "rely on it", "rely on them"
                )
            )
    return found if any(own.startswith(_REPEATED[0]) for own in found) else [*_few_failures(subject), *found]


def _needs(subject: Subject, message: str) -> bool:
    """Shares of masked failures do rest on where the search stopped."""
    return "search stopped" in message and len(subject.names) > 1 and bool(subject.causes["masked"].any())


def _few_failures(subject: Subject) -> Iterator[str]:
    estimates, parts = subject.estimates, len(subject.names)
    if (
        estimates.draws is None
        and not isinstance(subject.request.method, Calibration)
        and can_calibrate(estimates)
        and 0 < subject.failures < _FEW_FAILURES * parts
    ):
        yield (
            f"The data hold {counted(subject.failures, 'failure')} for {counted(parts, 'component')}. With so few, any "
            'interval is approximate, and calibrated ones (method="calibrated", or --method calibrated) keep their '
            "level best."
        )


def warn_of_unwatched_ages(subject: Subject) -> None:
    """The plots are drawn with their warnings off, and this one changes how their points are to be read."""
    table = subject.estimates.table
    if table.entry.any() and table.right_truncation is None and not subject.at:
        empirical(table)


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """What an answer would warn of belongs on the page, where its reader is. The list is filled at the end."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        yield messages
    messages += (str(own.message) for own in caught)
