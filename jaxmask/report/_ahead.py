"""Compiling is most of the wait for a report, so its programs are compiled side by side, and some during the fit."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module

import numpy as np

from .._errors import DataError, FitWarning
from .._threads import cores, in_parallel
from ..fitting import Fit
from ..intervals import Arrangement, BuiltIn, Quantity, log_hazard_at, log_mean, log_quantile
from ..kernels import SYSTEM
from ..likelihood import bound
from ..model import FittedMasking, Model, covariate_terms, with_params
from ..table import LifeData
from ._subject import Subject

_FORMULAS = ((log_quantile, [0.1]), (log_mean, []), (log_hazard_at, [1.0, 0, 0]))  # with settings of their own


@contextmanager
def compiling_ahead(model: Model, table: LifeData, masking: FittedMasking) -> Iterator[None]:
    """Around the fit of a report. The programs of its predictions need only the form of the model."""
    if cores() == 1 or callable(masking):  # a user's function is compiled anew for each fit
        yield
        return
    with warnings.catch_warnings(action="ignore"):  # the fit will give them
        model = bound(model, table, masking)
    with ThreadPoolExecutor(len(_FORMULAS)) as pool:
        for formula, settings in _FORMULAS:
            pool.submit(_compile, with_params(model, dict.fromkeys(model.params, 0.5)), formula, settings)
        yield


def _compile(like: Model, formula: object, own: list[float]) -> None:
    settings = np.array([[SYSTEM, *np.zeros(len(covariate_terms(like))), *own]], float)
    quantity = Quantity(BuiltIn(formula, Arrangement.of(like)), settings, np.exp, ())  # pyright: ignore[reportArgumentType]
    quantity.linearised(like, np.full((1, len(like.params)), 0.5), np.zeros(1, int))


def compile_side_by_side(subject: Subject) -> None:
    """Each kind of answer has a program of its own, which its Wald interval compiles at little other cost."""
    fit, at = subject.fit, subject.at
    if not isinstance(fit, Fit) or subject.unsettled:  # without estimates, even those take searches
        return
    jobs = [
        partial(fit.mean_life, at=at),
        partial(fit.quantile, 0.1, at=at),
        partial(fit.reliability, subject.last, at=at),
        fit.influence,
        *[fit.row_causes] * (len(subject.names) > 1),
        partial(import_module, "matplotlib.figure"),
    ]
    # The answers themselves will warn or raise, each in its place.
    with warnings.catch_warnings(action="ignore", category=FitWarning), suppress(DataError):
        in_parallel(lambda job: job(), jobs)
