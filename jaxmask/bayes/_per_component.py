"""The per-component model of Rodrigues, Pereira and Polpo (2019). It needs no structure, and is not consistent."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError, listed, warn
from .._limits import check_memory
from ..estimation import ages, check_word, hpd, summary_frame, unmixed
from ..execution import on_devices, places
from ..fitting import Page, tabulated
from ..intervals import Arrangement, check_level
from ..lifetimes import Weibull3
from ..likelihood import bound, working_set
from ..model import (
    Conditions,
    Covariates,
    Model,
    changing_columns,
    covariate_effects,
    covariate_terms,
    has_profile,
    name_of,
    term_values_in,
    term_values_under,
)
from ..reading import TableLike, read
from ..simulation import Seed, check_count, check_seed, key_of
from ..structure import series
from ..table import life_data
from ._convergence import BYTES_OF_A_DRAW, mixing
from ._extra import numpyro_module
from ._gibbs import PADDING, Rows, component_rows
from ._gibbs_chains import gibbs_chains

_STATES = ("cause", "working", "failed")
_MOST_SYSTEMS = 5_000_000


class ComponentPosterior:
    """The result of `sample_components`. With `by`, each frame has the group first in its index."""

    def __init__(
        self, model: Model, groups: pd.Index | None, draws: dict[str, np.ndarray], acceptance: np.ndarray
    ) -> None:
        self._model, self._groups, self._draws, self._acceptance = model, groups, draws, acceptance

    def _joined(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        frames = list(frames)
        return (
            frames[0] if self._groups is None else pd.concat(frames, keys=list(self._groups), names=[self._groups.name])
        )

    @cached_property
    def _stacked(self) -> np.ndarray:
        """[group, chain, draw, column]."""
        return np.stack(list(self._draws.values()), -1)

    @property
    def draws(self) -> pd.DataFrame:
        """By chain and draw."""
        index = pd.MultiIndex.from_product(list(map(range, self._stacked.shape[1:3])), names=["chain", "draw"])
        return self._joined(
            pd.DataFrame(own.reshape(len(index), -1), index, pd.Index(self._draws)) for own in self._stacked
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """By parameter: mean, sd, lower and upper (HPD), r_hat and ess."""
        check_level(level)
        return self._joined(summary_frame(list(self._draws), own, *mixing(own), level) for own in self._stacked)

    def reliability(
        self, t: ArrayLike, component: str, level: float = 0.95, *, at: Conditions | None = None
    ) -> pd.DataFrame:
        """The posterior mean, and the HPD band, at each age: Rodrigues et al., section II."""
        check_level(level)
        t, model = ages("time", t), self._model
        name = model.components[Arrangement.of(model).part(str(component))]
        shape, scale, location = (
            self._draws[f"{name}.{own}"].reshape(len(self._stacked), -1, 1) for own in ("shape", "scale", "location")
        )
        if has_profile(at):
            raise DataError("the per-component model takes no profile of stress. Use sample.")
        values = term_values_under(model, at, [name])
        for term in covariate_effects(model).get(name, ()):
            scale = scale * np.exp(
                self._draws[f"{name}.{name_of(term)}"].reshape(scale.shape) * values[covariate_terms(model).index(term)]
            )
        frames = []
        for own in zip(shape, scale, location, strict=True):
            with np.errstate(over="ignore", divide="ignore"):  # so vague a prior lets a scale underflow
                curves = np.exp(-((np.maximum(t - own[2], 0) / own[1]) ** own[0]))
            lower, upper = hpd(curves, level)
            frames.append(
                pd.DataFrame({"estimate": curves.mean(0), "lower": lower, "upper": upper}, pd.Index(t, name="time"))
            )
        return self._joined(frames)

    def _page(self) -> Page:
        rates = f"Acceptance rates: {self._acceptance.min():.0%} to {self._acceptance.max():.0%}."
        caution = "This model depends on the unit of time, and stays biased as data grow. Prefer jm.sample."
        return tabulated(self.summary())._replace(warnings=[caution], footer=[f"95% HPD intervals. {rates}"])

    def __repr__(self) -> str:
        return self._page().text()


def sample_components(
    data: TableLike,
    *,
    masked: Iterable[str] = _STATES,
    symmetric: bool = False,
    unlisted: str | None = None,
    covariates: Covariates = None,
    by: str | None = None,
    draws: int = 1000,
    burn_in: int = 10_000,
    thin: int = 20,
    chains: int = 2,
    seed: Seed = 0,
) -> ComponentPosterior:
    """Samples a three-parameter Weibull for each component on its own, as Rodrigues et al. do. Prefer `sample`.

    `masked` lists the states in which a component can be among the masked causes: "cause", "working" and "failed".
    The chance of any other is fixed at 0. `symmetric` makes the chances equal. `unlisted="working"` is for series
    systems, whose rows name only the causes. `by` samples each group of rows, all in one batch.
    """
    numpyro_module("diagnostics")
    table, masked = life_data(read(data)), [masked] if isinstance(masked, str) else list(masked)
    for word in masked or [""]:
        check_word("masked", word, _STATES)
    check_word("unlisted", "working" if unlisted is None else unlisted, ("working",))
    lengths = check_count("burn_in", burn_in), check_count("thin", thin), check_count("draws", draws, 8)
    chains, seed, names = check_count("chains", chains), check_seed(seed), sorted(table.components)
    table.refuse_sampling("the per-component model", "Use sample.")
    if not names or table.count.sum() > _MOST_SYSTEMS:
        raise DataError(f"the per-component model needs named components, and at most {_MOST_SYSTEMS:,} systems.")
    model = bound(Model(series(*names), Weibull3, covariates), table, None)
    if changing_columns(model, table):
        raise DataError("the per-component model takes no stress that changes over a life. Use sample.")
    time, state = component_rows(table, names, unlisted)
    if any(term[0].kind == "eyring" for term in covariate_terms(model)):
        raise DataError("the per-component model has no Eyring term. Use arrhenius.")
    group, labels = (np.zeros(len(table), int), None) if by is None else table.groups(by)
    systems = np.repeat(order := np.argsort(group, kind="stable"), table.count[order].astype(int))
    sizes = np.bincount(group[systems], minlength=group.max() + 1)
    if not sizes.all():
        raise DataError(f"a group of {by} has only counts of 0. Leave it out.")
    bytes_each = len(sizes) * len(names) * (6 + len(covariate_terms(model))) * BYTES_OF_A_DRAW
    if chains > draws:
        check_memory("chains", chains, draws * bytes_each)
    check_memory("draws", draws, chains * bytes_each)
    slots = np.arange(sizes.max())
    index = systems[(np.cumsum(sizes) - sizes)[:, None] + np.minimum(slots, sizes[:, None] - 1)]
    values = term_values_in(model, table.frame, table.source)
    values = np.zeros((0, len(table))) if values is None else values
    centre, spread = values.mean(1), np.where(np.ptp(values, axis=1) > 0, values.std(1), 1)
    runs, found, rates = np.arange(len(sizes) * chains), {}, []
    lanes = int(np.clip(working_set() // (4 * len(slots)), 1, -(-len(runs) // len(places()))))
    for j, name in enumerate(names):
        terms = list(covariate_effects(model).get(name, ()))
        columns = [covariate_terms(model).index(term) for term in terms]

        def work(first: int, j: int = j, columns: list[int] = columns) -> Any:
            own = np.minimum(first + np.arange(lanes), runs[-1])
            places, is_real = index[own // chains], slots < sizes[own // chains, None]
            standard = ((values[columns] - centre[columns, None]) / spread[columns, None])[:, places].swapaxes(0, 1)
            rows = Rows(time[j, places], np.where(is_real, state[j, places], PADDING), standard)
            keys = jax.vmap(partial(key_of, seed))(own * len(names) + j)
            return gibbs_chains(*lengths, bool(symmetric), rows, np.isin(_STATES, masked), keys)

        own, rate = (
            np.concatenate(part)[: len(runs)] for part in zip(*on_devices(work, runs[::lanes].tolist()), strict=True)
        )
        own = own.reshape(len(sizes), chains, draws, -1)
        own[..., 3:-3] /= spread[columns]
        with np.errstate(over="ignore"):
            own[..., 1] *= np.exp(-own[..., 3:-3] @ centre[columns])
        chances = [f"masked_if_{word}" if word in masked and not symmetric else None for word in _STATES]
        for i, label in enumerate(["shape", "scale", "location", *map(name_of, terms), *chances]):
            found |= {f"{name}.{label}": own[..., i]} if label else {}
        rates.append(rate)
    result = ComponentPosterior(model, labels, found, np.array(rates))
    if by is None and (slow := unmixed(list(found), *mixing(result._stacked[0]))):
        warn(f"The chains have not mixed for {listed(slow)}. Raise thin, and do not rely on these numbers.")
    return result


def sampled_model(posterior: ComponentPosterior) -> Model:
    return posterior._model
