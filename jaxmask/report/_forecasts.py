"""A report's forecast of the failures to come."""

from .._errors import shorten
from ..intervals import Bootstrap
from ..table import RIGHT
from ._html import table
from ._numbers import counted, rounded, with_bounds
from ._subject import Subject
from ._tables import cells, headings, method_of, page_of


def forecast(subject: Subject, horizon: float, bootstrap: Bootstrap) -> tuple[list[str], str]:
    """Its findings, and the content of its section."""
    request = subject.request.resampling(bootstrap)
    ahead = subject.fit.forecast(horizon, None, request.level, request.method, side=request.side)
    said = (
        f"Of the {counted(subject.estimates.tally[RIGHT], 'system')} still working, expect "
        f"{with_bounds(ahead.iloc[-1], request)} to fail in the next {subject.span(horizon)}."
    )
    body = ([shorten(str(name)), *cells(row, request, rounded)] for name, row in ahead.iterrows())
    page = page_of(["mode", *headings(request)], body, [method_of(request, ahead)])
    return [said], table(f"Failures to expect in the next {subject.span(horizon)}", page)
