"""The Python that writes a report again."""

from pathlib import Path

import numpy as np

from ..estimation import estimates_of, has_true_likelihood
from ..fitting import Answers, Fits
from ..intervals import Request
from ..model import reporting_of
from ._subject import Wishes


def python_for(fit: Answers | Fits, file: str, request: Request, wishes: Wishes) -> str:
    estimates, is_batch = estimates_of(fit), isinstance(fit, Fits)
    reporting, (fixed, tied) = reporting_of(estimates.model), estimates.coordinates.constraints()
    constraints = {"by": estimates.sample.table.by if is_batch else None, "fixed": fixed, "tied": tied}
    constraints |= {"bounds": estimates.coordinates.bounds}
    options = "".join(f", {name}={value!r}" for name, value in constraints.items() if value)
    if reporting is not None:
        known = (
            "masking_function"
            if reporting.function
            else repr((next(iter(fit)) if isinstance(fit, Fits) else fit).masking)
        )
        options += f", masking={repr('estimate') if reporting.is_estimated else known}"
    options += ", method='em'" * bool(estimates.sample.paths) + ", method='reduced_bias'" * bool(
        estimates.sample.correction
    )
    call = "fit_many" if is_batch else "fit"
    if (chains := estimates.sample.chains) is not None:
        stated = [prior.name for prior in chains.priors if not prior.words.endswith("(default)")]
        settings = "".join(f", {name}={value!r}" for name, value in chains.settings.items() if name != "modes")
        call, options = "sample", f"{options}, priors={{{', '.join(f'{name!r}: ...' for name in stated)}}}{settings}"
    method = repr(None if chains else request.method)
    others = {
        "side": request.side != "both" and request.side,
        "horizon": wishes.horizon and float(wishes.horizon),
        "test_fit": wishes.test_fit,
        "at": wishes.at and {name: np.asarray(value).item() for name, value in wishes.at.items()},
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
