"""Each prior as a map from a real number, which the sampler moves, to the quantity that the prior is about."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.stats import norm
from scipy import special

from .._errors import DataError, quoted
from ..lifetimes import Range
from ._extra import numpyro_module
from ._priors import RangePrior, StepPrior


class Steps(eqx.Module):
    """Through the inverse distribution function, so the sampler's own density is normal and has no jumps."""

    edges: Any
    shares: Any  # below each edge

    def forward(self, z: Array) -> tuple[Array, Array]:
        """The quantity, and the log density of z."""
        return jnp.interp(norm.cdf(z), self.shares, self.edges), norm.logpdf(z)

    def log_density(self, value: Any) -> Array:
        step = jnp.clip(jnp.searchsorted(self.edges, value) - 1, 0, len(self.edges) - 2)
        is_inside = (value >= self.edges[0]) & (value <= self.edges[-1])
        return jnp.where(is_inside, jnp.log(jnp.diff(self.shares) / jnp.diff(self.edges))[step], -jnp.inf)

    def start(self, value: float) -> float:
        return float(special.ndtri(np.clip(np.interp(value, self.edges, self.shares), 0.02, 0.98)))


class Bell(eqx.Module):
    """Normal in the optimiser's coordinate for this kind of quantity."""

    centre: Any
    spread: Any
    kind: Range = eqx.field(static=True)

    def forward(self, z: Array) -> tuple[Array, Array]:
        return self.kind.at(self.centre + self.spread * z, jnp), norm.logpdf(z)

    def log_density(self, value: Any) -> np.ndarray:
        x = self.kind.coordinate(value)
        return -(((x - self.centre) / self.spread) ** 2) / 2 - np.log(self.spread * self.kind.slope(x) * math.tau**0.5)

    def start(self, value: float) -> float:
        return float(np.clip(np.nan_to_num((self.kind.coordinate(value) - self.centre) / self.spread), -4, 4))


class _BellLaw(eqx.Module):
    """A `Bell` as the law of a `Cut`."""

    bell: Bell

    def log_prob(self, value: Any) -> Array:
        bell, x = self.bell, self.bell.kind.coordinate(jnp.asarray(value))
        return norm.logpdf(x, bell.centre, bell.spread) - jnp.log(bell.kind.slope(x))


class Cut(eqx.Module):
    """Any distribution, between two ends. None stands for no end."""

    law: Any
    low: Any
    high: Any
    middle: Any

    def _value(self, z: Array) -> Array:
        if self.low is not None and self.high is not None:
            return self.low + (self.high - self.low) * jax.nn.sigmoid(z)
        if self.low is not None:
            return self.low + jnp.exp(z)
        return z if self.high is None else self.high - jnp.exp(-z)

    def forward(self, z: Array) -> tuple[Array, Array]:
        value, slope = jax.jvp(self._value, (z,), (jnp.ones_like(z),))
        return value, self.law.log_prob(value) + jnp.log(slope)

    def log_density(self, value: Any) -> Array:
        is_inside = (self.low is None or value > self.low) & (self.high is None or value < self.high)
        return jnp.where(is_inside, self.law.log_prob(jnp.where(is_inside, value, self.middle)), -jnp.inf)

    def start(self, value: float) -> float:
        own = value if self.log_density(value) > self.log_density(self.middle) - 8 else self.middle
        if self.low is None and self.high is None:
            return float(own)
        return float(
            (0 if self.low is None else np.log(own - self.low)) - (0 if self.high is None else np.log(self.high - own))
        )


Transform = Steps | Bell | Cut


def middle_of(transform: Transform) -> float:
    """The sampler's number for the middle of a prior."""
    return transform.start(transform.middle) if isinstance(transform, Cut) else 0.0


def steps(edges: Any, probabilities: Any, ceiling: float = math.inf) -> Steps:
    edges, shares = np.array(edges, float), np.append(0, np.cumsum(probabilities))
    kept = np.append(edges[edges < ceiling], [ceiling] * bool(ceiling <= edges[-1]))
    return Steps(kept, np.interp(kept, edges, shares) / np.interp(kept[-1], edges, shares))


def cut_off(transform: Transform, low: float, high: float) -> Transform | None:
    """The same prior between two bounds. None if it has nothing there."""
    if isinstance(transform, Steps):
        edges = np.unique(np.clip(transform.edges, low, high))
        shares = np.interp(edges, transform.edges, transform.shares)
        return Steps(edges, (shares - shares[0]) / np.ptp(shares)) if np.ptp(shares) > 0 else None
    if isinstance(transform, Bell):
        law, middle = _BellLaw(transform), transform.kind.at(transform.centre)
    else:
        law, middle = transform.law, transform.middle
        low = low if transform.low is None else max(low, transform.low)
        high = high if transform.high is None else min(high, transform.high)
    if low >= high:
        return None
    if not low < middle < high:  # then a little inside the nearer bound
        nearer, inward = (low, 1) if middle <= low else (high, -1)
        middle = nearer + inward * min(high - low, max(abs(nearer), abs(middle)) or 1.0) / 4
    bottom, top = (np.float64(end) if math.isfinite(end) else None for end in (low, high))
    return Cut(law, bottom, top, np.float64(middle))


def transform_of(name: str, prior: Any, kind: Range, ceiling: float) -> tuple[Transform, str]:
    """Also the prior in words. The data rule out all values from `ceiling` on."""
    low, high = kind.ends
    below = f", and below {ceiling:g}" if ceiling < high else ""
    misfit = f"the prior of {name} does not suit a value that is {kind.value}{below}."
    if isinstance(prior, StepPrior):
        if prior.edges[0] < low or prior.edges[-1] > high or prior.edges[0] >= ceiling:
            raise DataError(f"{misfit} Move its edges.")
        shares, edges = (", ".join(map("{:g}".format, own)) for own in (prior.probabilities, prior.edges))
        words = f"steps of {shares} between {edges}"
        return steps(prior.edges, prior.probabilities, ceiling), words
    laws = numpyro_module("distributions")
    if isinstance(prior, RangePrior):
        if prior.lower <= low or prior.upper >= high:
            raise DataError(f"{misfit} Move its ends.")
        kind = Range.COEFFICIENT if kind is Range.REAL else kind
        ends = kind.coordinate(np.array([prior.lower, prior.upper], float))
        bell = Bell(ends.mean(), np.ptp(ends) / 2 / special.ndtri((1 + prior.probability) / 2), kind)
        words = f"{100 * prior.probability:.10g}% sure between {prior.lower:g} and {prior.upper:g}"
        if ceiling == math.inf:
            return bell, words
        prior = laws.LogNormal(bell.centre, bell.spread)
    elif not isinstance(prior, laws.Distribution) or prior.is_discrete or prior.shape() != ():
        raise DataError(
            f"the prior of {name} cannot be {quoted(prior)}. Give a jm.RangePrior, a jm.StepPrior, or a NumPyro "
            "distribution of one real number. To hold it at a value, use fixed."
        )
    else:
        own: dict[str, Any] = {key: getattr(prior, key, ()) for key in prior.arg_constraints}
        values = (f"{key}={float(value):g}" for key, value in own.items() if np.ndim(value) == 0)
        words = f"{type(prior).__name__}({', '.join(values)})"
    own_low, own_high = (
        float(getattr(prior.support, f"{end}_bound", far)) for end, far in (("lower", -np.inf), ("upper", np.inf))
    )
    low, high = max(low, own_low), min(high, own_high, ceiling)
    try:
        draws = np.asarray(prior.sample(jax.random.key(0), (1000,)))
    except NotImplementedError:  # an improper prior
        draws = np.array([low + 1, high - 1, 0.0])
    inside = draws[(draws > low) & (draws < high)]
    middle = np.median(inside) if len(inside) else (low + high) / 2
    if not low < middle < high or not np.isfinite(prior.log_prob(middle)):
        raise DataError(f"{misfit} Check its own parameters.")
    is_cut = bool(low > own_low or high < own_high)
    bottom, top = (np.float64(end) if math.isfinite(end) else None for end in (low, high))
    return Cut(prior, bottom, top, middle), words + f", cut to the range {low:g} to {high:g}" * is_cut
