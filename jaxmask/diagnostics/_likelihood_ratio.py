"""The likelihood-ratio test, and whether one fit is a special case of another."""

import textwrap
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from scipy.special import chdtrc

from .._errors import DataError, listed, quoted
from ..estimation import Estimates, Result, estimates_of, problems, rests_on_families
from ..lifetimes import (
    DeadOnArrival,
    Defective,
    Exponential,
    ExponentiatedWeibull,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    Lifetime,
    Lognormal,
    ModifiedWeibull,
    PiecewiseExponential,
    Weibull,
    Weibull3,
    base_of,
    breaks_of,
    family_label,
    parameters,
    plain_family,
    populations_of,
    threshold_parameter,
)
from ..model import Model, covariate_terms, covariates_in, lifetimes_of, reporting_of
from ..solver import Coordinates
from ..structure import are_equivalent
from ..table import LifeData

# For a family and one that it is a special case of: the latter's parameters, as values or as the former's.
_EMBEDDINGS: dict[tuple[type, type], tuple[float | str, ...]] = {
    (Exponential, Weibull): (1.0, "1/rate"),
    (Exponential, Gamma): (1.0, "1/rate"),
    (Exponential, Gompertz): (0.0, "rate"),
    (Exponential, Weibull3): (1.0, "1/rate", 0.0),
    (Exponential, ModifiedWeibull): (1.0, "1/rate", 0.0),
    (Weibull, Weibull3): ("shape", "scale", 0.0),
    (Weibull, ModifiedWeibull): ("shape", "scale", 0.0),
    (Exponential, ExponentiatedWeibull): (1.0, "1/rate", 1.0),
    (Weibull, ExponentiatedWeibull): ("shape", "scale", 1.0),
    (Lognormal, GeneralizedGamma): ("mu", "sigma", 0.0),
    (Exponential, GeneralizedGamma): ("-log(rate)", 1.0, 1.0),
    (Weibull, GeneralizedGamma): ("log(scale)", "1/shape", 1.0),
    (Gamma, GeneralizedGamma): ("log(shape scale)", "1/sqrt(shape)", "1/sqrt(shape)"),
}


@dataclass(frozen=True, repr=False)
class Test:
    """The result of a test. It prints in words. `df` is None for a bootstrap test, and `failed` 0 for any other."""

    __test__ = False  # pytest would collect it wherever it is imported

    statistic: float
    p_value: float
    df: int | None
    failed: int
    _words: str

    def __repr__(self) -> str:
        return textwrap.fill(self._words, 88, break_on_hyphens=False)


def likelihood_ratio_test(restricted: Result, general: Result) -> Test:
    """Tests a fit against a more general one of the same data: with fewer values fixed or tied, or wider families."""
    return ratio_test(_single_fit("restricted", restricted), _single_fit("general", general))


def _single_fit(name: str, fit: Result) -> Estimates:
    found = estimates_of(fit) if isinstance(fit, Result) else None
    if found is None or found.solution.values.ndim > 1 or found.draws is not None:
        raise DataError(f"the {name} fit is a {type(fit).__name__}. Give the result of jm.fit.")
    return found


def ratio_test(restricted: Estimates, general: Estimates) -> Test:
    for name, fit in (("restricted", restricted), ("general", general)):
        if np.isnan(fit.maximum()) or np.isnan(fit.point_estimates()).any():
            raise DataError(f"the {name} fit has no regular maximum to test. {' '.join(problems(fit))}")
    if rests_on_families(general):
        raise DataError(f"these data cannot test a model with a frailty. {' '.join(problems(general))}")
    if not _is_same(restricted.table, general.table, restricted.model):
        raise DataError("the two fits are of different data, so their likelihoods cannot be compared. Fit one table.")
    require_true_likelihood(general)
    df = int(general.coordinates.is_free.sum() - restricted.coordinates.is_free.sum())
    if df < 1:
        raise DataError("the second fit has no more free parameters than the first. Give the restricted fit first.")
    edges = _on_the_edge(restricted, general)
    statistic = 2 * float(general.solution.loglik - restricted.solution.loglik)
    if statistic < -1e-5:
        raise DataError(
            "the general fit has the lower likelihood, so it missed its maximum. Give it values to start from."
        )
    statistic = statistic if statistic > 1e-8 else 0.0
    p_value = float(chdtrc(df, statistic))
    words = f"Likelihood-ratio test: statistic {statistic:.4f} with {df} degree{'s' * (df > 1)} of freedom"
    note = ""
    if edges:  # an equal mixture is the limit for one parameter on its edge, and a bound for several
        p_value = (p_value + (float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic == 0))) / 2
        note = f" It allows for {listed(edges)} being at the edge of the range."
    if any(threshold_parameter(life) for life in lifetimes_of(general.model)):
        note += " With a threshold it is only a rough guide."
    if not edges and any(own.coordinates.is_on_bound(own.solution.values).any() for own in (restricted, general)):
        note += " With an estimate on a bound it is only a rough guide."
    conclusion = (
        "The data speak against the restriction." if p_value < 0.05 else "The data are in line with the restriction."
    )
    return Test(statistic, p_value, df, 0, f"{words}, p = {p_value:.3g}. {conclusion}{note}")


def require_true_likelihood(fit: Estimates) -> None:
    way_out = "Hold a robust interval against the value in question."
    fit.table.refuse_sampling("a likelihood-ratio test", way_out, ("weight", "cluster"))


def _is_same(one: LifeData, other: LifeData, model: Model) -> bool:
    def columns(table: LifeData) -> list[Any]:
        sets = [table.flags(flags, model.components)[:, table.pattern] for flags in table.patterns[2:]]
        systems = np.array([hash(system) for system in (*table.systems, None)])[table.patterns.system]
        limits = [] if table.right_truncation is None else table.right_truncation
        numbers = (
            table.time,
            table.upper,
            table.weighted_count,
            table.entry,
            limits,
            np.sort(table.ages.age),
            *map(np.sort, table.windows[2:]),
        )
        covariates = jax.tree.leaves(covariates_in(model, table))
        return [*numbers, *covariates, table.status, systems[table.pattern], *sets]

    return one is other or all(
        np.array_equal(*pair, equal_nan=True) for pair in zip(columns(one), columns(other), strict=True)
    )


def _on_the_edge(restricted: Estimates, general: Estimates) -> list[str]:
    """The general fit's free parameters that the restriction puts on an edge. Raises unless the fits are nested."""
    narrow, wide, inner, outer = restricted.model, general.model, restricted.coordinates, general.coordinates

    def refuse(why: str) -> DataError:
        return DataError(f"the fits are not nested: {why}. Compare their aicc or bic instead.")

    is_alike = set(narrow.components) == set(wide.components)
    is_alike = is_alike and set(narrow.structure.components) == set(wide.structure.components)
    if not is_alike or not are_equivalent(narrow.structure, wide.structure):
        raise refuse("their structures differ")
    if _masking(narrow) != _masking(wide):
        raise refuse("their masking differs")
    if narrow.reference != wide.reference and covariate_terms(narrow) and any(outer.constraints()):
        raise refuse("their references differ")
    places: list[float | str] = []  # of each general parameter: a value, or a name for a free coordinate
    for name, life in zip(wide.components, lifetimes_of(wide), strict=True):
        small = lifetimes_of(narrow)[narrow.components.index(name)]
        if len(populations_of(small)) < len(populations_of(life)):
            raise DataError(
                f"{quoted(name)} has more Mixed populations in the general fit, and their number has no chi-squared "
                "test. That fit's status is converged only where each population adds more than chance would."
            )
        if (embedding := _embedding(plain_family(small), plain_family(life))) is None:
            raise refuse(f"for {quoted(name)}, {family_label(small)} is no special case of {family_label(life)}")
        own, others = (list(parameters(each))[len(parameters(plain_family(each))) :] for each in (small, life))
        # An Eyring term keeps its factor 1 / T at a coefficient of 0.
        if odd := [term for term in own + others if term not in others or (term not in own and "eyring(" in term)]:
            raise refuse(f"{name}.{odd[0]} is in only one of them")
        for place in (*embedding, *(term if term in own else 0.0 for term in others)):
            if isinstance(place, str) and place not in (*parameters(small), "1/rate"):
                place = f"{name}: {place}"  # any other function counts as free, and as this component's own
            elif isinstance(place, str):
                is_inverse = place == "1/rate"
                i = inner.index[inner.names.index(f"{name}.{'rate' if is_inverse else place}")]
                with np.errstate(divide="ignore"):
                    place = f"{i} {is_inverse}" if inner.is_free[i] else float(inner.fixed[i] ** (1 - 2 * is_inverse))
            places.append(place)
    if inner.has_frailty and not outer.has_frailty:
        raise refuse("only the restricted fit has a frailty")
    if outer.has_frailty:
        i = inner.index[-1]
        places.append(0.0 if not inner.has_frailty else f"{i} False" if inner.is_free[i] else float(inner.fixed[i]))
    for name, place, i in zip(outer.names, places, outer.index, strict=True):
        if not outer.is_free[i] and (isinstance(place, str) or not np.isclose(place, outer.fixed[i], 1e-12, 0)):
            raise refuse(f"{name} is fixed in the general fit, and not at that value in the other")
        if place != places[outer.first[i]]:
            raise refuse(f"{name} is tied in the general fit, and not in the other")
        if outer.is_bounded[:, i].any() and not _is_within(name, place, inner, outer.limits[:, i]):
            raise refuse(f"the general fit has bounds on {name} that the other does not keep to")
    return [
        outer.names[first]
        for i, first in enumerate(outer.first)
        if outer.is_free[i]
        and places[first] in (outer.ranges[i].edge, *outer.limits[outer.is_bounded[:, i], i].tolist())
    ]


def _is_within(name: str, place: float | str, inner: Coordinates, limits: np.ndarray) -> bool:
    if not isinstance(place, str):
        return bool(limits[0] <= place <= limits[1])
    own = inner.limits[:, inner.index[inner.names.index(name)]] if name in inner.names else [-np.inf, np.inf]
    return bool(limits[0] <= own[0] and own[1] <= limits[1])


def _masking(model: Model) -> object:
    reporting = reporting_of(model)
    return reporting and reporting._replace(function=getattr(reporting.function, "func", None))


def _embedding(small: Lifetime, large: Lifetime) -> tuple[float | str, ...] | None:
    if isinstance(large, DeadOnArrival):
        inside = _embedding(base_of(small) if isinstance(small, DeadOnArrival) else small, base_of(large))
        return inside and (*inside, "dead_on_arrival" if isinstance(small, DeadOnArrival) else 0.0)
    if isinstance(large, Defective):
        inside = _embedding(base_of(small) if isinstance(small, Defective) else small, base_of(large))
        return inside and (*inside, "fraction" if isinstance(small, Defective) else 1.0)
    if isinstance(large, PiecewiseExponential):
        if type(small) not in (Exponential, PiecewiseExponential) or not set(breaks_of(small)) <= set(breaks_of(large)):
            return None
        return tuple(list(parameters(small))[i] for i in np.searchsorted(breaks_of(small), [*breaks_of(large), np.inf]))
    is_same = type(small) is type(large) and family_label(small) == family_label(large)
    return tuple(parameters(large)) if is_same else _EMBEDDINGS.get((type(small), type(large)))


def conclusion_of(test: Test) -> str:
    return test._words
