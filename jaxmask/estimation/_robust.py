"""The sandwich covariance, and what to say where a table has no true likelihood."""

from typing import Any

import numpy as np

from .._errors import listed, warn
from ..table import RIGHT, LifeData
from ._estimates import Estimates
from ._influence import influence

_FEW_UNITS = 30


def robust_covariance(fit: Estimates, cluster: Any = None) -> np.ndarray:
    """The sum of the squared pulls of the independent units: the clusters, or without any the systems."""
    table, cluster = fit.table, fit.table.cluster if cluster is None else cluster
    is_counted = table.count > 0
    pulls, counts = influence(fit)[is_counted], table.count[is_counted]
    if cluster is None:
        warn_of_few_units("The robust covariance", int(fit.tally.sum() - fit.tally[RIGHT]), "failure")
        return (pulls.T * counts) @ pulls
    number = np.unique(table.groups(cluster)[0][is_counted], return_inverse=True)[1]
    totals = np.stack([np.bincount(number, counts * own) for own in pulls.T], 1)
    if len(totals) < 2:
        warn(f"All rows of {fit.source} are in one cluster, so there is no robust standard error.")
        return np.where(fit.solution.covariance == 0, 0.0, np.nan)
    warn_of_few_units("The robust covariance", len(totals), "cluster")
    return totals.T @ totals


def robust_errors(fit: Estimates) -> np.ndarray:
    return np.where(np.isnan(fit.std_errors()), np.nan, np.sqrt(np.diagonal(robust_covariance(fit))))


def warn_of_few_units(method: str, count: int, unit: str) -> None:
    if 0 < count < _FEW_UNITS:
        warn(f"{method} tends to understate the error with fewer than {_FEW_UNITS} {unit}s, and here it has {count}.")


def has_true_likelihood(table: LifeData) -> bool:
    return table.weight is None and table.cluster is None


def likelihood_caveat(table: LifeData, subject: str) -> str:
    """`subject` names, in the plural, what assumes a true likelihood. Empty where there is one."""
    assumed = ["each weight were a number of systems"] * (table.weight is not None)
    assumed += ["the systems of a cluster were independent"] * (table.cluster is not None)
    return (
        f"{subject} assume a true likelihood, as if {listed(assumed)}. "
        'Robust and bootstrap intervals of a fit (method="robust", or --method robust) do not.'
    ) * bool(assumed)


def warn_of_likelihood(table: LifeData, subject: str) -> None:
    if caveat := likelihood_caveat(table, subject):
        warn(caveat)
