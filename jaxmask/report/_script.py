"""The Python that writes a report again."""

from pathlib import Path

import numpy as np

from ..estimation import estimates_of, has_true_likelihood
from ..fitting import Answers
from ..intervals import Request
from ..model import Conditions, reporting_of


def python_for(
    fit: Answers, file: str, request: Request, horizon: float | None, test_fit: bool, at: Conditions | None
) -> str:
    estimates = estimates_of(fit)
    reporting, (fixed, tied) = reporting_of(estimates.model), estimates.coordinates.constraints()
    constraints = {"fixed": fixed, "tied": tied, "bounds": estimates.coordinates.bounds}
    options = "".join(f", {name}={value!r}" for name, value in constraints.items() if value)
    if reporting is not None:
        known = "masking_function" if reporting.function else repr(fit.masking)
        options += f", masking={repr('estimate') if reporting.is_estimated else known}"
    options += ", method='em'" * bool(estimates.sample.paths) + ", method='reduced_bias'" * bool(
        estimates.sample.correction
    )
    call = "fit"
    if (chains := estimates.sample.chains) is not None:
        stated = [prior.name for prior in chains.priors if not prior.words.endswith("(default)")]
        settings = "".join(f", {name}={value!r}" for name, value in chains.settings.items() if name != "modes")
        call, options = "sample", f"{options}, priors={{{', '.join(f'{name!r}: ...' for name in stated)}}}{settings}"
    method = repr(None if chains else request.method)
    others = {
        "side": request.side != "both" and request.side,
        "horizon": horizon and float(horizon),
        "test_fit": test_fit,
        "at": at and {name: np.asarray(value).item() for name, value in at.items()},
    }
    extras = "".join(f", {name}={value!r}" for name, value in others.items() if value)
    try:
        is_file = Path(estimates.source).is_file()
    except (OSError, ValueError):
        is_file = False
    keywords = estimates.sample.table.source.keywords
    is_file &= bool(keywords) or has_true_likelihood(estimates.table)  # a loaded fit does not know the file's columns
    reading = "".join(f", {name}={value!r}" for name, value in keywords.items())
    data = f"read({estimates.source!r}{reading})" if is_file else f"...  # the table from {estimates.source!r}"
    result = f"{call}({estimates.model!r}, data{options})"
    report = f"write_report(result, {file!r}, {request.level!r}, {method}{extras})"
    return f"from jaxmask import *\ndata = {data}\nresult = {result}\n{report}"
