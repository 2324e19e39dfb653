"""From a model, its data and priors to a posterior."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from .._errors import DataError, quoted, warn
from .._limits import check_memory
from .._progress import progress_bar
from ..estimation import Chains, PriorCurve, Sample, coordinates_of, warn_of_likelihood
from ..fitting import problems_of
from ..kernels import Blocks, System
from ..lifetimes import plain_family
from ..likelihood import batches, bound, split, typical_conditions
from ..model import FittedMasking, Model, check_model, input_columns, lifetimes_of, with_fields, with_values
from ..reading import TableLike, read_for
from ..simulation import Seed, check_count, check_seed
from ..solver import Bounds, Coordinates, Starts, statistics_of
from ._convergence import BYTES_OF_A_DRAW, mixing
from ._coordinate_priors import AgesSeen, CoordinatePrior, priors_by_coordinate, slot_of
from ._density import Numbers, Shape, density_of, unfold_all, with_slope
from ._extra import numpyro_module
from ._labels import relabelled
from ._modes import descend, modes_of, polish
from ._nuts import MOST_DEPTH, run_chains
from ._posterior import Posterior, posterior_of
from ._priors import check_priors
from ._transforms import Steps, middle_of

_SAME_PEAK = 0.02  # in each coordinate


def sample(
    model: Model,
    data: TableLike,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    bounds: Bounds | None = None,
    masking: FittedMasking = None,
    draws: int = 1000,
    warmup: int = 500,
    chains: int = 4,
    acceptance: float | None = None,
    seed: Seed = 0,
    progress: bool | None = None,
) -> Posterior:
    """Draws from the posterior by NUTS. `fixed`, `tied`, `bounds` and `masking` are those of `fit`.

    `priors` has a `RangePrior`, a `StepPrior` or a NumPyro distribution by the name of a parameter, or of what is known
    of a component: "A.mean", "A.median", "A.B10" or "A.reliability(500)". All others get a weak default.
    Each prior is cut off at its parameter's bounds.
    `draws` and `warmup` are for each chain. A higher `acceptance`, up to 0.999, takes smaller and safer steps.
    """
    numpyro_module("infer")
    check_model(model)
    draws, warmup = check_count("draws", draws, 8), check_count("warmup", warmup, 20)
    chains = check_count("chains", chains, 1, 1000)
    seed, table = check_seed(seed), read_for(data, model.components, input_columns(model))
    table = table.heeding(input_columns(model))
    warn_of_likelihood(table, "The posterior and its intervals")
    if acceptance is not None and not (isinstance(acceptance, Real) and 0.5 <= float(acceptance) <= 0.999):
        raise DataError(f"acceptance cannot be {quoted(acceptance)}. Give a share from 0.5 to 0.999.")
    priors = check_priors(priors)
    model, tied = bound(model, table, masking), list(tied or ())
    coordinates = coordinates_of(model, fixed, tied, table, bounds)
    if _needs_a_reference(model, coordinates, priors):
        model = with_fields(model, reference=tuple(typical_conditions(model, table, are_numbers=True).items()))
        coordinates = coordinates_of(model, fixed, tied, table, bounds)
    check_memory("draws", draws, chains * len(coordinates.names) * BYTES_OF_A_DRAW)
    terms = split(model, table)
    (batch,) = batches(terms)
    seen = AgesSeen.in_table(coordinates, batch.blocks, table)
    coordinate_priors = priors_by_coordinate(model, coordinates, seen, priors)
    shape, numbers = density_of(coordinates, coordinate_priors, seen.typical[0], batch.blocks)
    first_guesses = _starts(model, coordinates, coordinate_priors, terms.system, batch.blocks)
    modes = modes_of(partial(with_slope, shape, numbers, False), first_guesses)
    if coordinates.objective.has_populations:  # the same peak with other labels is not another peak
        places = relabelled(coordinates, coordinate_priors, _unfolded(shape, numbers, [own.z for own in modes])[0])
        is_repeated = np.tril(np.abs(places[:, None] - places).max(-1) < _SAME_PEAK, -1).any(1)
        modes = list(compress(modes, ~is_repeated))
    if acceptance is None:  # a threshold bends the posterior sharply, and so do few failures
        is_narrow = np.abs(modes[0].root).max() < 0.1
        acceptance = 0.99 if coordinates.objective.has_threshold else 0.8 if is_narrow else 0.95
    with progress_bar(progress) as bar:
        task = bar.add_task(f"{chains} chains", total=chains * (warmup + draws))
        starts = [modes[chain % len(modes)] for chain in range(chains)]
        trace = run_chains(shape, numbers, starts, warmup, draws, acceptance, seed, partial(bar.advance, task))

    loss = partial(with_slope, shape, numbers, True)
    tries = [modes[0].z, *trace.z.reshape(chains * draws, -1)[:: max(chains * draws // 50, 1)]]
    has_steps = any(
        isinstance(prior.transform, Steps) and len(prior.transform.edges) > 2 for prior in coordinate_priors
    )
    top = descend(loss, min(tries, key=lambda z: loss(z)[0]))[0]
    top = polish(loss, top) if has_steps else top
    x, quantities = _unfolded(shape, numbers, [trace.z.reshape(chains * draws, -1), top])
    if coordinates.objective.has_populations:
        x = relabelled(coordinates, coordinate_priors, x)
        for i, slot in enumerate(shape.slots):
            quantities[:, i] = slot.kind.at(x[:, slot.coordinate]) if slot.is_centred else quantities[:, i]
    others = [i for i, prior in enumerate(coordinate_priors) if prior.name not in coordinates.names]
    columns = np.hstack([coordinates.values(x), quantities[:, others]])
    found = columns[:-1].reshape(chains, draws, -1)
    names = [*coordinates.names, *(coordinate_priors[i].name for i in others)]
    curves = [_described(prior, own) for prior, own in zip(coordinate_priors, quantities.T, strict=True)]
    settings = {"draws": draws, "warmup": warmup, "chains": chains, "acceptance": float(acceptance), "seed": seed}
    diagnostics = *mixing(found), trace.is_divergent, trace.leaps >= 2**MOST_DEPTH - 1, trace.energy
    result = Chains(names, found, columns[-1], *diagnostics, curves, settings | {"modes": len(modes)})
    posterior = posterior_of(model, coordinates, Sample(table, table.source.name, chains=result))
    if problems := problems_of(posterior):
        warn(" ".join(problems))
    return posterior


def _unfolded(shape: Shape, numbers: Numbers, z: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """By row, the optimiser's coordinates and each prior's quantity."""
    x, quantities, _ = unfold_all(shape, numbers, np.vstack(z))
    return np.asarray(x), np.array(quantities)


def _needs_a_reference(model: Model, coordinates: Coordinates, priors: Mapping[str, Any]) -> bool:
    """With a covariate as far from 0 as a year, a scale at 0 would overflow in some of the draws.

    But a prior on a scale speaks of the reference as it is, which must then stay.
    """
    matrix, is_mixed = coordinates.centring.matrix, coordinates.centring.is_mixed
    is_stated = any(is_mixed[slot_of(str(name), model, coordinates).coordinate] for name in priors)
    return bool(np.abs(matrix[is_mixed]).max(initial=0) > 50) and not is_stated


def _starts(
    model: Model, coordinates: Coordinates, coordinate_priors: list[CoordinatePrior], system: System, blocks: Blocks
) -> list[np.ndarray]:
    """The optimiser's own, and the middle of the priors. Few are needed where every cause is well seen."""
    found = statistics_of(system, blocks)
    has_one_peak = system.is_series and found.certain.min() >= 10 and not coordinates.objective.has_populations
    starts, count = Starts(coordinates, found, blocks), 1 if has_one_peak else 9
    places = []
    for x in (starts(np.zeros(1, int), number) for number in range(count)):
        values = coordinates.values(x)[0]

        def quantity(prior: CoordinatePrior, x: np.ndarray = x, values: np.ndarray = values) -> float:
            slot = prior.slot
            if slot.known is not None:
                return float(slot.known.of(plain_family(lifetimes_of(with_values(model, values))[slot.component])))
            return float(
                slot.kind.at(x[0, slot.coordinate]) if slot.is_centred else values[coordinates.first[slot.coordinate]]
            )

        places.append(np.array([prior.transform.start(quantity(prior)) for prior in coordinate_priors]))
    return [*places, np.array([middle_of(prior.transform) for prior in coordinate_priors])]


def _described(prior: CoordinatePrior, draws: np.ndarray) -> PriorCurve:
    """With its density over the draws and a little beyond, which is all that a plot needs."""
    (low, high), (least, most) = np.quantile(draws, [0.005, 0.98]), prior.slot.kind.ends
    grid = np.linspace(max(low - 0.3 * (high - low), least), min(high + 0.3 * (high - low), most), 202)[1:-1]
    with np.errstate(all="ignore"):
        density = np.nan_to_num(np.exp(np.asarray(prior.transform.log_density(grid))))
    return PriorCurve(prior.name, prior.words, grid, density)
