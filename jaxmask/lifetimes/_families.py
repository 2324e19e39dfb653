"""The built-in families. Each gives log H and log h in a form that holds in both tails, and its own start."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri
from jaxtyping import Scalar

from .._arrays import Numbers, namespace, special_functions
from ._exponentiated import exponentiated
from ._gamma import log_gamma_tail
from ._lifetime import Lifetime
from ._log_gamma import log_gamma_hazards
from ._parameters import Range, declare, nonnegative, positive, real
from ._special import LOG_ROOT_2PI, fast_log, hazards_from_tail, normal_log_hazards, safe_log, softplus
from ._starting_values import StartingCurve

Start = tuple[Numbers, ...]


def _weibull(shape: Array, scale: Array, log_age: Array) -> tuple[Array, Array]:
    log_cumulative = shape * (log_age - jnp.log(scale))
    return log_cumulative, log_cumulative + jnp.log(shape) - log_age


def _given(curve: StartingCurve, name: str, otherwise: Numbers) -> Numbers:
    return curve.fixed[name] + curve.xp.zeros_like(otherwise) if name in curve.fixed else otherwise


def _failed_share(curve: StartingCurve) -> Numbers:
    xp = curve.xp
    return -xp.expm1(-xp.exp(xp.clip(curve.log_level, -600, 3)))


def _slope_in_level(failed: Numbers) -> Numbers:
    """d log F / d log H."""
    return (failed - 1) * namespace(failed).log1p(-failed) / failed


def _normal_line(curve: StartingCurve) -> tuple[Numbers, Numbers]:
    """The curve on lognormal paper: its normal deviate at the typical age, and the sigma that gives its slope."""
    xp = curve.xp
    failed = _failed_share(curve)
    z = special_functions(xp).ndtri(failed)
    slope_in_z = xp.exp(-(z**2) / 2 - LOG_ROOT_2PI) / ((failed - 1) * xp.log1p(-failed))
    return z, slope_in_z / curve.slope


class Exponential(Lifetime):
    """A constant failure rate: H(t) = rate t."""

    rate: Scalar = nonnegative()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_rate = safe_log(self.rate)
        return log_rate + log_age, log_rate + jnp.zeros_like(log_age)

    def _age_at(self, log_level: Array) -> Array:
        return jnp.exp(log_level) / self.rate

    def _powers(self) -> tuple[float, ...]:
        return (-1,)

    def _start(self, curve: StartingCurve) -> Start:
        return (curve.xp.exp(curve.log_level - curve.log_age),)


class Weibull(Lifetime):
    """H(t) = (t / scale)^shape: wear-out when `shape` > 1, early failures when `shape` < 1."""

    shape: Scalar = positive()
    scale: Scalar = positive()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        return _weibull(self.shape, self.scale, log_age)

    def _age_at(self, log_level: Array) -> Array:
        return self.scale * jnp.exp(log_level / self.shape)

    def _powers(self) -> tuple[float, ...]:
        return (0, 1)

    def _start(self, curve: StartingCurve) -> Start:
        shape = _given(curve, "shape", curve.slope)
        return shape, curve.xp.exp(curve.log_age - curve.log_level / shape)


class Weibull3(Lifetime):
    """A Weibull life that begins at the age `location`."""

    shape: Scalar = positive()
    scale: Scalar = positive()
    location: Scalar = nonnegative()
    _threshold_name: ClassVar[str | None] = "location"
    _smooth_at_zero: ClassVar[tuple[str, ...]] = ("location",)

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        return _weibull(self.shape, self.scale, log_age)

    def _age_at(self, log_level: Array) -> Array:
        return self.location + self.scale * jnp.exp(log_level / self.shape)

    def _powers(self) -> tuple[float, ...]:
        return (0, 1, 0)

    def _threshold(self) -> Array:
        return self.location

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        age = xp.exp(curve.log_age)
        location = _given(curve, "location", curve.blend * xp.minimum(curve.earliest, age))
        beyond = xp.maximum(age - location, 1e-3 * age)
        # Below a shape of 1 the search would head straight for the spike at the first failure.
        shape = _given(curve, "shape", xp.maximum(curve.slope * beyond / age, xp.minimum(curve.slope, 1.5)))
        return shape, beyond * xp.exp(-curve.log_level / shape), location


class Lognormal(Lifetime):
    """log T is normal, with mean `mu` and standard deviation `sigma`."""

    mu: Scalar = declare(Range.LOG_TIME)
    sigma: Scalar = positive()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = normal_log_hazards((log_age - self.mu) * (1 / self.sigma))
        return log_cumulative, log_hazard - jnp.log(self.sigma) - log_age

    def _age_at(self, log_level: Array) -> Array:
        level = jnp.exp(log_level)
        is_late = level > 0.7
        z = ndtri(jnp.where(is_late, jnp.exp(-level), -jnp.expm1(-level)))
        return jnp.exp(self.mu + self.sigma * jnp.where(is_late, -z, z))

    def _powers(self) -> tuple[float, ...]:
        return (1, 0)

    def _start(self, curve: StartingCurve) -> Start:
        z, sigma = _normal_line(curve)
        sigma = _given(curve, "sigma", sigma)
        return curve.log_age - sigma * z, sigma


class Gamma(Lifetime):
    """The gamma law, with mean `shape` times `scale`."""

    shape: Scalar = positive()
    scale: Scalar = positive()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_tail, is_upper, log_age_density = log_gamma_tail(self.shape, log_age - jnp.log(self.scale))
        return hazards_from_tail(log_tail, is_upper, log_age_density - log_age)

    def _powers(self) -> tuple[float, ...]:
        return (0, 1)

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        shape = _given(curve, "shape", xp.maximum(curve.slope, curve.slope**1.7))
        failed, special = _failed_share(curve), special_functions(xp)
        # The quantile by Wilson and Hilferty, or in the lower tail by the first term of its series.
        central = shape * (1 - 1 / (9 * shape) + special.ndtri(failed) / (3 * xp.sqrt(shape))) ** 3
        early = xp.exp((xp.log(failed) + special.gammaln(shape + 1)) / shape)
        return shape, xp.exp(curve.log_age) / xp.maximum(xp.maximum(central, early), 1e-100)


class Loglogistic(Lifetime):
    """H(t) = log(1 + (t / scale)^shape); `scale` is the median."""

    shape: Scalar = positive()
    scale: Scalar = positive()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        z = self.shape * (log_age - jnp.log(self.scale))
        is_tiny = z < -40
        log_cumulative = jnp.where(is_tiny, z, fast_log(softplus(jnp.where(is_tiny, 0.0, z))))
        return log_cumulative, jnp.log(self.shape) - log_age - softplus(-z)

    def _age_at(self, log_level: Array) -> Array:
        return self.scale * jnp.exp(jnp.log(jnp.expm1(jnp.exp(log_level))) / self.shape)

    def _powers(self) -> tuple[float, ...]:
        return (0, 1)

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        failed = _failed_share(curve)
        shape = _given(curve, "shape", -curve.slope * xp.log1p(-failed) / failed)
        return shape, xp.exp(curve.log_age - special_functions(xp).logit(failed) / shape)


class Gompertz(Lifetime):
    """A failure rate that starts at `rate` and grows as exp(shape t). A `shape` of 0 is the exponential."""

    shape: Scalar = nonnegative()
    rate: Scalar = positive()
    _smooth_at_zero: ClassVar[tuple[str, ...]] = ("shape",)

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        growth = self.shape * age
        is_small = growth < 1e-2
        small, large = jnp.where(is_small, growth, 0.0), jnp.where(is_small, 1.0, growth)
        series = small / 2 + small**2 / 24 - small**4 / 2880
        log_mean_growth = jnp.where(is_small, series, large + jnp.log(-jnp.expm1(-large) / large))
        return jnp.log(self.rate) + log_age + log_mean_growth, jnp.log(self.rate) + growth

    def _powers(self) -> tuple[float, ...]:
        return (-1, -1)

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        age = xp.exp(curve.log_age)
        shape = _given(curve, "shape", xp.maximum(curve.slope - 1 / curve.slope, curve.blend / 2) / age)
        growth = xp.clip(shape * age, 1e-100, 250)
        return shape, xp.exp(curve.log_level) * growth / (age * xp.expm1(growth))


class ModifiedWeibull(Lifetime):
    """H(t) = (t / scale)^shape exp(growth t): a bathtub when `shape` < 1. A `growth` of 0 is the Weibull."""

    shape: Scalar = positive()
    scale: Scalar = positive()
    growth: Scalar = nonnegative()
    _smooth_at_zero: ClassVar[tuple[str, ...]] = ("growth",)

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        growth = self.growth * age
        log_cumulative = self.shape * (log_age - jnp.log(self.scale)) + growth
        return log_cumulative, log_cumulative + fast_log(self.shape + growth) - log_age

    def _powers(self) -> tuple[float, ...]:
        return (0, 1, -1)

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        age = xp.exp(curve.log_age)
        growth = _given(curve, "growth", 0.7 * curve.blend * curve.slope / age)
        shape = _given(curve, "shape", xp.maximum(curve.slope - growth * age, 0.3 * curve.slope))
        return shape, age * xp.exp((growth * age - curve.log_level) / shape), growth


class GeneralizedGamma(Lifetime):
    """Prentice's form. A `q` of 0 is the lognormal, 1 is the Weibull of shape 1 / sigma, and `sigma` is the gamma."""

    mu: Scalar = declare(Range.LOG_TIME)
    sigma: Scalar = positive()
    q: Scalar = real()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = log_gamma_hazards((log_age - self.mu) * (1 / self.sigma), self.q)
        return log_cumulative, log_hazard - jnp.log(self.sigma) - log_age

    def _powers(self) -> tuple[float, ...]:
        return (1, 0, 0)

    def _start(self, curve: StartingCurve) -> Start:
        q = _given(curve, "q", 3 * curve.blend - 1)
        # Between the starts of the lognormal and the Weibull.
        weight, (z, normal_sigma) = curve.xp.clip(q, 0, 1), _normal_line(curve)
        sigma = _given(curve, "sigma", weight / curve.slope + (1 - weight) * normal_sigma)
        return curve.log_age - sigma * (weight * curve.log_level + (1 - weight) * z), sigma, q


class ExponentiatedWeibull(Lifetime):
    """F is a Weibull's to the `power`. The failure rate is a bathtub when `shape` > 1 and `shape` times `power` < 1."""

    shape: Scalar = positive()
    scale: Scalar = positive()
    power: Scalar = positive()

    def _log_hazards(self, age: Array, log_age: Array) -> tuple[Array, Array]:
        log_cumulative, log_slope = exponentiated(_weibull(self.shape, self.scale, log_age)[0], self.power)
        return log_cumulative, log_slope + jnp.log(self.shape) - log_age

    def _age_at(self, log_level: Array) -> Array:
        return self.scale * jnp.exp(exponentiated(log_level, 1 / self.power)[0] / self.shape)

    def _powers(self) -> tuple[float, ...]:
        return (0, 1, 0)

    def _start(self, curve: StartingCurve) -> Start:
        xp = curve.xp
        power = _given(curve, "power", xp.exp(3 * (0.5 - curve.blend)))
        failed = _failed_share(curve)
        own_failed = xp.clip(failed ** (1 / power), 1e-250, 1 - 1e-12)
        own_level = -xp.log1p(-own_failed)
        # The slope on Weibull paper, over the shape.
        steepening = power * _slope_in_level(own_failed) / _slope_in_level(failed)
        shape = _given(curve, "shape", curve.slope / steepening)
        return shape, xp.exp(curve.log_age - xp.log(own_level) / shape), power


FAMILIES = (
    Exponential,
    Weibull,
    Weibull3,
    Lognormal,
    Gamma,
    Loglogistic,
    Gompertz,
    ModifiedWeibull,
    GeneralizedGamma,
    ExponentiatedWeibull,
)
