"""From the `estimator` and `interval` of a study to the methods that it runs."""

from typing import Any

from .._errors import DataError, quoted
from ..bayes import Bayes, priors_of
from ..estimation import check_word
from ..fitting import require_rates
from ..intervals import METHODS, SIMULATED, Bootstrap, Calibration, Request
from ._chunks import Method
from ._estimators import OwnEstimator, by_em, by_likelihood, by_own_function, by_posterior, with_reduced_bias
from ._intervals import by_bootstrap, by_calibration, by_median, by_profile, by_robust_errors
from ._targets import Estimands

Estimator = str | Bayes | Calibration | OwnEstimator
Interval = str | Bayes | Bootstrap | Calibration | None

LIKELIHOOD = Method("mle", by_likelihood)
_PLAIN = {
    "mle": LIKELIHOOD,
    "em": Method("em", by_em, cost=1000),
    "reduced_bias": Method("reduced_bias", with_reduced_bias, cost=20),
}
_USUAL = {"bayes": Bayes(), "median_unbiased": Calibration()}
_WITHOUT_BOUNDS = ("em", "reduced_bias", "bayes", "median_unbiased", "calibrated")
_ROUNDS = 2  # of a calibration, typically


def is_function(estimator: Any) -> bool:
    return callable(estimator) and not isinstance(estimator, type)


def check_keeps_bounds(method: Method, estimands: Estimands) -> None:
    if estimands.coordinates.has_bounds and method.name in _WITHOUT_BOUNDS:
        raise DataError(f'in a study, the method "{method.name}" cannot keep to bounds. Leave out one of the two.')


def estimator_method(estimator: Estimator, estimands: Estimands) -> Method:
    if isinstance(estimator, str):
        check_word("estimator", estimator, (*_PLAIN, *_USUAL))
        if estimator == "em":
            require_rates(estimands.model, "EM")
        return _PLAIN.get(estimator) or estimator_method(_USUAL[estimator], estimands)
    if isinstance(estimator, Bayes):
        priors_of(estimands.model, estimands.coordinates, estimator)  # for its checks
        return Method(
            "bayes", by_posterior, estimator, True, estimator.chains * (estimator.warmup + estimator.draws) // 4
        )
    if isinstance(estimator, Calibration):
        return Method(
            "median_unbiased", by_median, estimator, False, _ROUNDS * estimator.replicates * len(estimands.names)
        )
    if not is_function(estimator):
        raise DataError(
            f'estimator cannot be {quoted(estimator)}. Give a word such as "reduced_bias", a jm.Bayes, or a function '
            "of the packed data."
        )
    return Method("function", by_own_function, estimator, True)


def interval_method(interval: Interval, estimator: Method, estimands: Estimands, level: float) -> Method:
    """Wald's intervals follow from the errors of a method that has no bounds."""
    if isinstance(interval, str):
        check_word("interval", interval, (*METHODS, "credible"))
    if interval is None or (interval == "credible" and estimator.name == "bayes"):
        return estimator if estimator.has_bounds or estimator.name == "em" else LIKELIHOOD
    if interval == "wald":
        return LIKELIHOOD
    if interval == "profile":
        return Method("profile", by_profile, None, True, 40 * len(estimands.names))
    if interval == "robust":
        return Method("robust", by_robust_errors, None, True, 200)
    if interval == "credible" or isinstance(interval, Bayes):
        return estimator_method(interval if isinstance(interval, Bayes) else "bayes", estimands)
    if not isinstance(interval, str | Bootstrap | Calibration):
        raise DataError(
            f'interval cannot be {quoted(interval)}. Give a word such as "profile", a jm.Calibration, a jm.Bootstrap '
            "or a jm.Bayes."
        )
    settings: Any = Request.checked(level, SIMULATED.get(interval, interval), "both").method  # pyright: ignore
    if isinstance(settings, Bootstrap):
        return Method("bootstrap", by_bootstrap, settings, True, settings.replicates)
    return Method(
        "calibrated", by_calibration, settings, True, 2 * _ROUNDS * settings.replicates * len(estimands.names)
    )
