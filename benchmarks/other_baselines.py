"""As `baseline`, for series systems of other families, with a covariate, or after periodic inspections."""

from collections.abc import Callable, Sequence

import numpy as np
from baseline import Loss, Sample, maximised
from scipy import special

# From a component's coordinates and the ages: H and log h, and their derivatives by [coordinate, row].
Hazards = tuple[np.ndarray, np.ndarray, Sequence, Sequence]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def _exponential(x: np.ndarray, time: np.ndarray, log_time: np.ndarray, _: np.ndarray) -> Hazards:
    cumulative = time * np.exp(-x[0])
    return cumulative, -x[0] + 0 * time, [-cumulative], [-1 + 0 * time]


def _weibull(x: np.ndarray, _: np.ndarray, log_time: np.ndarray, stress: np.ndarray) -> Hazards:
    """A third coordinate is the coefficient of the stress."""
    shape = np.exp(x[0])
    z = shape * (log_time - x[1] - (x[2] * stress if len(x) > 2 else 0))
    cumulative, slopes = np.exp(z), [z, -shape + 0 * z, -shape * stress][: len(x)]
    return cumulative, x[0] + z - log_time, [cumulative * own for own in slopes], [z + 1, *slopes[1:]]


def _weibull3(x: np.ndarray, time: np.ndarray, _: np.ndarray, stress: np.ndarray) -> Hazards:
    """The third coordinate is the location, in hundreds."""
    age, shape = np.maximum(time - 100 * x[2], 1e-12), np.exp(x[0])
    cumulative, log_hazard, by_cumulative, by_hazard = _weibull(x[:2], age, np.log(age), stress)
    inverse, log_hazard = 100 * (age > 1e-12) / age, np.where(age > 1e-12, log_hazard, -np.inf)
    return cumulative, log_hazard, [*by_cumulative, -shape * cumulative * inverse], [*by_hazard, (1 - shape) * inverse]


def _lognormal(x: np.ndarray, _: np.ndarray, log_time: np.ndarray, __: np.ndarray) -> Hazards:
    z = (log_time - x[1]) / np.exp(x[0])
    cumulative = -special.log_ndtr(-z)
    log_normal_hazard = cumulative - z**2 / 2 - np.log(2 * np.pi) / 2
    hazard, slopes = np.exp(log_normal_hazard), [-z, -np.exp(-x[0])]
    by_hazard = [(hazard - z) * slopes[0] - 1, (hazard - z) * slopes[1]]
    return cumulative, log_normal_hazard - x[0] - log_time, [hazard * own for own in slopes], by_hazard


def _gamma(x: np.ndarray, time: np.ndarray, log_time: np.ndarray, _: np.ndarray) -> Hazards:
    """SciPy has no derivative of the tail by the shape, so that one is a difference."""
    shape, z, step = np.exp(x[0]), time * np.exp(-x[1]), 1e-7
    cumulative, moved = (-np.log(special.gammaincc(shape * np.exp(own), z) + 1e-300) for own in (0, step))
    log_front = shape * (log_time - x[1]) - z - special.gammaln(shape)
    by_shape, by_scale = (moved - cumulative) / step, -np.exp(log_front + cumulative)
    by_hazard = [shape * (log_time - x[1] - special.digamma(shape)) + by_shape, z - shape + by_scale]
    return cumulative, log_front - log_time + cumulative, [by_shape, by_scale], by_hazard


# Each family's hazards, and its start from the log of an exponential's mean life.
FAMILIES: dict[str, tuple[Callable[..., Hazards], Callable[[float], list[float]]]] = {
    "Exponential": (_exponential, lambda mean: [mean]),
    "Weibull": (_weibull, lambda mean: [0, mean]),
    "Accelerated": (_weibull, lambda mean: [0, mean, 0]),
    "Weibull3": (_weibull3, lambda mean: [0.7, mean - 0.7, 0]),
    "Lognormal": (_lognormal, lambda mean: [0, mean - 0.5]),
    "Gamma": (_gamma, lambda mean: [0, mean]),
}


def _log_mean_lives(sample: Sample) -> np.ndarray:
    shares = (sample.candidate / np.maximum(sample.candidate.sum(0), 1)).sum(1)
    return np.log(np.fmax(sample.time, (sample.time + sample.upper) / 2).sum() / np.maximum(shares, 0.5))


def fit_families(sample: Sample, families: Sequence[str]) -> float:
    starts = [FAMILIES[name][1](mean) for name, mean in zip(families, _log_mean_lives(sample), strict=True)]
    ends, ages = np.cumsum([len(own) for own in starts]), (sample.time, np.log(sample.time), sample.stress)
    is_working = ~sample.candidate.any(0)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        each = [FAMILIES[name][0](own, *ages) for name, own in zip(families, np.split(x, ends[:-1]), strict=True)]
        hazard = sample.candidate * np.exp([own[1] for own in each])
        total = hazard.sum(0) + is_working + 1e-300
        slopes = [np.array(own[3]) @ share - np.sum(own[2], 1) for own, share in zip(each, hazard / total, strict=True)]
        return sum(own[0].sum() for own in each) - np.log(total).sum(), -np.concatenate(slopes)

    bounds = None
    if "Weibull3" in families:  # there is no maximum with a shape below 1, or a location beyond a known failure
        latest = np.where(sample.candidate & (sample.candidate.sum(0) == 1), sample.time, np.inf).min(1) / 100.001
        bounds = [own for end in latest for own in ((0, None), (None, None), (0, end))]
    return maximised(loss, np.concatenate(starts), bounds)[0]


def inspected_loss(sample: Sample) -> Loss:
    """Weibull components. Each interval is integrated once for each cause, in the cube root of the age."""
    has_failed = np.isfinite(sample.upper)
    ends, interval = np.unique([sample.time[has_failed], sample.upper[has_failed]], axis=1, return_inverse=True)
    low, high = np.cbrt(ends)[..., None]
    roots = low + (high - low) * (_NODES + 1) / 2
    log_age, weight = 3 * np.log(roots), 3 * (high - low) * _WEIGHTS / 2 / roots
    candidate, member = sample.candidate[:, has_failed], interval == np.arange(ends.shape[1])[:, None]
    log_survivor = np.log(sample.time[~has_failed])

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        shape, log_scale = np.exp(x[: len(x) // 2, None]), x[len(x) // 2 :, None]
        z, survivor_z = shape[..., None] * (log_age - log_scale[..., None]), shape * (log_survivor - log_scale)
        cumulative, survivor = np.exp(z), np.exp(survivor_z)
        mass = shape[..., None] * cumulative * (np.exp(-cumulative.sum(0)) * weight)
        total = (candidate * (mass.sum(2) @ member)).sum(0) + 1e-300
        share = mass * ((candidate / total) @ member.T)[..., None]
        excess = share - share.sum(0) * cumulative
        by_shape = (share + excess * z).sum((1, 2)) - (survivor * survivor_z).sum(1)
        by_z = excess.sum((1, 2)) - survivor.sum(1)
        return survivor.sum() - np.log(total).sum(), np.concatenate([-by_shape, shape[:, 0] * by_z])

    return loss


def fit_inspected(sample: Sample) -> float:
    means = _log_mean_lives(sample)
    return maximised(inspected_loss(sample), np.concatenate([0 * means, means]))[0]
