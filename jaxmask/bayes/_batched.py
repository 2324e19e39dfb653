"""The posteriors of many data sets at once, for a study: NumPyro's HMC under `vmap`, with a lane for each chain.

Every lane takes the same number of leaps, where those of NUTS would all wait for the longest.
"""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._arrays import take
from .._compiling import compiled
from .._threads import end_if_stopped
from ..kernels import Blocks
from ..likelihood import working_set
from ..model import Model
from ..simulation import check_count, key_of
from ..solver import Coordinates, work_of
from ._convergence import mixing
from ._coordinate_priors import AgesSeen, CoordinatePrior, priors_by_coordinate
from ._density import Numbers, Shape, density_of, potential, unfold
from ._extra import numpyro_module
from ._labels import relabelled
from ._priors import check_priors
from ._transforms import Bell, Steps, Transform, middle_of

_MOST_R_HAT, _LEAST_ESS, _MOST_DIVERGENT = 1.05, 100, 0.02
_ACCEPTANCE = 0.85
_MOST_LANES, _MOST_DRAWS = 64, 2**18  # at one time
_SAMPLING = 7  # sets the sampler's keys apart from those that drew the data


@dataclass(frozen=True, eq=False)
class Bayes:
    """An `estimator` for `study`: the posterior mean, with the highest posterior density interval.

    `priors` are those of `sample`. `draws` and `warmup` are for each chain. A replication whose chains do not mix has
    the status `not_converged`.
    """

    priors: Mapping[str, Any] | None = None
    _: KW_ONLY
    draws: int = 500
    warmup: int = 200
    chains: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", check_priors(self.priors))
        for name, least, most in (("draws", 50, 10**6), ("warmup", 20, 10**6), ("chains", 1, 100)):
            object.__setattr__(self, name, check_count(name, getattr(self, name), least, most))


class Draws(NamedTuple):
    values: np.ndarray  # [set, draw of any chain, parameter]
    has_mixed: np.ndarray  # [set]


def priors_of(model: Model, coordinates: Coordinates, bayes: Bayes) -> list[CoordinatePrior]:
    """With defaults for ages near 1, which each data set then moves to its own."""
    numpyro_module("infer")
    seen = AgesSeen(np.full((1, len(coordinates.names)), 0.5), np.ones(1), np.full((1, len(coordinates)), np.inf))
    return priors_by_coordinate(model, coordinates, seen, bayes.priors or {})


def sample_sets(
    model: Model, coordinates: Coordinates, blocks: Blocks, bayes: Bayes, seed: int, numbers: range
) -> Iterator[Draws]:
    """Some sets at a time. Each one's draws depend on the seed and on its own number alone."""
    priors, seen = priors_of(model, coordinates, bayes), _ages_seen(coordinates, blocks)
    shape, shared = density_of(coordinates, priors, seen.typical[0], blocks, has_limits=False)
    plain = coordinates.centring.outward(coordinates.from_values(seen.typical))
    own = _own_transforms(coordinates, priors, seen), plain, coordinates.centring.applied(blocks).terms
    # A threshold starts near 0, where it rules out no failure.
    is_threshold = coordinates.objective.is_threshold(len(coordinates))
    start = np.array([-3.0 if is_threshold[prior.slot.coordinate] else middle_of(prior.transform) for prior in priors])
    lanes = int(
        np.clip(min(working_set() // work_of(blocks), _MOST_DRAWS // bayes.draws) // bayes.chains, 1, _MOST_LANES)
    )
    settings = shape, bayes.chains, bayes.warmup, bayes.draws
    for first in range(0, len(numbers), lanes):
        end_if_stopped()
        sets = np.minimum(first + np.arange(lanes), len(numbers) - 1)
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):  # NumPyro relies on both
            found = compiled(_sampled, 0, 1, 2, 3)(*settings, shared, take(own, sets), start, seed, numbers[0] + sets)
        x, is_divergent = take(jax.device_get(found), np.s_[: len(numbers) - first])
        x = relabelled(coordinates, priors, x)
        free = x[..., coordinates.is_free]
        r_hat, ess = (each.reshape(len(x), -1) for each in mixing(np.moveaxis(free, 0, 2).reshape(*x.shape[1:3], -1)))
        has_mixed = ((r_hat <= _MOST_R_HAT) & (ess >= _LEAST_ESS)).all(1) & (
            is_divergent.mean((1, 2)) <= _MOST_DIVERGENT
        )
        yield Draws(coordinates.values(x.reshape(len(x), -1, len(coordinates))), has_mixed)


def _ages_seen(coordinates: Coordinates, blocks: Blocks) -> AgesSeen:
    """Each drawn system has one term with a count above 0."""
    time, counts = (
        np.hstack([getattr(terms, name).reshape(blocks.sets, -1) for terms in blocks.terms.values()])
        for name in ("time", "counts")
    )
    log_age = np.mean(np.log(time), 1, where=counts > 0)
    return AgesSeen.of(coordinates, blocks, log_age, time.max(1, where=counts > 0, initial=0))


def _own_transforms(coordinates: Coordinates, priors: list[CoordinatePrior], seen: AgesSeen) -> list[Transform | None]:
    """By prior, a default that follows each set's own ages, with the sets on its first axis. None for any other."""
    found, is_threshold, each = [], coordinates.objective.is_threshold(len(coordinates)), np.ones(len(seen.oldest))
    for prior in priors:
        i, usual = prior.slot.coordinate, prior.transform
        if prior.is_default and isinstance(usual, Bell):
            found.append(
                Bell(usual.kind.coordinate(seen.typical[:, coordinates.first[i]]), usual.spread * each, usual.kind)
            )
        elif prior.is_default and is_threshold[i]:
            found.append(Steps(np.outer(np.minimum(seen.ceilings[:, i], seen.oldest), [0, 1]), np.outer(each, [0, 1])))
        else:
            found.append(None)
    return found


def _sampled(
    shape: Shape,
    chains: int,
    warmup: int,
    draws: int,
    shared: Numbers,
    by_set: tuple,
    start: Array,
    seed: int,
    index: Array,
) -> tuple[Array, Array]:
    """The optimiser's coordinates by [set, chain, draw], and whether each draw diverged."""

    def one_chain(own: tuple, number: Array, chain: Array) -> tuple[Array, Array]:
        transforms = tuple(usual if new is None else new for usual, new in zip(shared.transforms, own[0], strict=True))
        numbers = shared._replace(transforms=transforms, plain=own[1], blocks=shared.blocks._replace(terms=own[2]))
        init, step = numpyro_module("infer.hmc").hmc(lambda z: potential(shape, numbers, z), algo="HMC")
        own_key = jax.random.fold_in(jax.random.fold_in(key_of(seed, number), _SAMPLING), chain)
        key, scatter, jitter = jax.random.split(own_key, 3)
        leaps = min(2 + 2 * len(start), 16)
        options = {"dense_mass": len(start) <= 20, "target_accept_prob": _ACCEPTANCE, "num_steps": leaps}
        z = start + 0.2 * jax.random.normal(scatter, start.shape)
        state = init(z, warmup, step_size=0.1, trajectory_length=None, rng_key=key, **options)

        def advance(state: Any, share: Array) -> tuple[Any, tuple[Array, Array]]:
            """Steps of one length could come full circle, so each draw takes a random share of the tuned one."""
            tuned = state.adapt_state.step_size
            state = step(_with_step_size(state, share * tuned))
            state = _with_step_size(state, jnp.where(state.i <= warmup, state.adapt_state.step_size, tuned))
            return state, (state.z, state.diverging)

        shares = jax.random.uniform(jitter, (warmup + draws,), minval=0.2)
        z, is_divergent = take(lax.scan(advance, state, shares)[1], np.s_[warmup:])
        return jax.vmap(lambda z: unfold(shape, numbers, z)[0])(z), is_divergent

    return jax.vmap(jax.vmap(one_chain, (None, None, 0)), (0, 0, None))(by_set, index, jnp.arange(chains))


def _with_step_size(state: Any, size: Array) -> Any:
    return state._replace(adapt_state=state.adapt_state._replace(step_size=size))
