"""The result of sampling."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import pandas as pd

from .._errors import listed, optional, shorten, warn
from .._limits import check_memory
from ..diagnostics import Test, misfit, pooled, require_failures
from ..estimation import Chains, Estimates, Sample, estimates_of, setting_remarks, summary_frame
from ..fitting import Answers, Page, facts_of, figure, problems_of, remarks_of
from ..intervals import check_level, design_of
from ..likelihood import log_likelihood
from ..model import Model, input_columns, with_values
from ..simulation import Mixture, Observation, Seed, check_count, check_seed, resample
from ..solver import Coordinates, Role, Solution
from ..table import LifeData, Table

_MOST_POINTS = 25_000


class Posterior(Answers):
    """The result of `sample`. It prints as a table, and answers the questions of a `Fit` under the same names.

    There `estimate` is the posterior mean of a probability or a count, and the median of anything else. The bounds
    are the HPD interval, or a quantile for one side, and `method` is left out.
    """

    @property
    def draws(self) -> pd.DataFrame:
        """By chain and draw: the parameters, and any other quantities that have a prior."""
        draws = chains_of(self).draws
        index = pd.MultiIndex.from_product(list(map(range, draws.shape[:2])), names=["chain", "draw"])
        return pd.DataFrame(draws.reshape(len(index), -1), index, pd.Index(chains_of(self).names), copy=True)

    @property
    def mode(self) -> dict[str, float]:
        """Where the likelihood times the priors' densities is highest. A default or range counts on its log scale."""
        return dict(zip(chains_of(self).names, chains_of(self).mode.tolist(), strict=True))

    @property
    def priors(self) -> dict[str, str]:
        """Each in words."""
        return {prior.name: prior.words for prior in chains_of(self).priors}

    @property
    def divergences(self) -> int:
        return int(chains_of(self).is_divergent.sum())

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """By parameter: mean, sd, lower and upper (HPD), r_hat and ess."""
        check_level(level)
        chains = chains_of(self)
        return summary_frame(chains.names, chains.draws, chains.r_hat, chains.ess, level)

    def predictive(
        self, count: int = 100, seed: Seed = 0, *, observation: Observation | Mixture | None = None
    ) -> list[Table]:
        """Tables that could have been seen in place of the data, each under one draw, and observed as the data were.

        `observation` states how that was, in place of what the table suggests.
        """
        check_memory("count", count := check_count("count", count), 60 * int(self._estimates.tally.sum()))
        return [Table(table) for _, table in self._replicas(count, seed, observation)]

    def goodness_of_fit(
        self, replicates: int = 200, seed: Seed = 0, *, observation: Observation | Mixture | None = None
    ) -> Test:
        """The posterior predictive p-value: how often new data fit a draw as badly as the real data do."""
        require_failures(self._estimates)
        table, count = self._estimates.table.merged(), check_count("replicates", replicates, 20)
        check_memory("replicates", count, 400)
        replicas = self._replicas(count, seed, observation)
        parts = np.array([[misfit(model, table), misfit(model, new)] for model, new in replicas])
        parts = parts[np.isfinite(parts).all((1, 2))]
        # Only the new data set the units: a gross misfit of the real ones would otherwise shrink itself.
        seen, drawn = pooled(parts, usual=parts[:, 1].mean(0)).T
        p_value = float(np.mean(drawn >= seen))
        conclusion = "The model does not account for these data." if p_value < 0.05 else "It finds no lack of fit."
        words = f"Posterior predictive check: p = {p_value:.3g}, from {len(seen):,} draws. {conclusion}"
        return Test(float(seen.mean()), p_value, None, count - len(seen), words)

    def to_arviz(self) -> Any:
        """With the log-likelihood of each system, for `arviz.loo`."""
        estimates = self._estimates
        arviz, chains, table = optional("arviz", "this export", "bayes"), chains_of(self), estimates.table
        row = np.repeat(np.arange(len(table)), np.minimum(table.count, _MOST_POINTS + 1).astype(int))
        shares = 1 / table.count[row]
        if len(row) > _MOST_POINTS:
            warn(f"With over {_MOST_POINTS:,} systems, the pointwise log-likelihood is by row, times its count.")
            row, shares = np.arange(len(table)), 1.0
        each = lambda values: log_likelihood(with_values(estimates.fitted, values), table, per_row=True)  # noqa: E731
        points = np.asarray(jax.lax.map(each, estimates.draws))[:, row] * shares
        groups = {
            "posterior": dict(zip(chains.names, np.moveaxis(chains.draws, -1, 0), strict=True)),
            "sample_stats": {"diverging": chains.is_divergent, "energy": chains.energy},
            "log_likelihood": {"system": points.reshape(*chains.energy.shape, -1)},
        }
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)

    def _replicas(
        self, count: int, seed: Seed, observation: Observation | Mixture | None
    ) -> Iterator[tuple[Model, LifeData]]:
        rng, design = np.random.default_rng(check_seed(seed)), design_of(self._estimates, observation)
        for model in self._estimates.models(count):
            yield model, resample(design, model, 1, rng)[0].heeding(input_columns(model)).named("predicted data")

    def _problems(self) -> list[str]:
        return chains_of(self).problems()

    def _remarks(self) -> list[str]:
        found, settings = setting_remarks(self._estimates), chains_of(self).settings
        coordinates = self._estimates.coordinates
        if (is_unseen := self._estimates.failures.has_none(None) & (coordinates.is_free @ coordinates.owners)).any():
            found.append(
                f"No failure of {listed(np.array(self._estimates.model.components)[is_unseen])} was seen, so the "
                "estimate and the upper bound of that life come from the prior alone. Without a prior, the profile "
                "intervals of a fit give exact lower bounds."
            )
        if settings["modes"] > 1:
            found.append("The posterior has several peaks, and chains began at each. One interval hides that: plot it.")
        return found

    def __repr__(self) -> str:
        return posterior_page(self).text()

    def _repr_html_(self) -> str:
        return posterior_page(self).html()


def posterior_of(model: Model, coordinates: Coordinates, sample: Sample) -> Posterior:
    """Its `model` has the values of the most central draw, which unlike the means are sure to belong together."""
    chains, size = sample.chains, len(coordinates.names)
    draws = chains.draws[..., :size].reshape(-1, size)  # pyright: ignore[reportOptionalMemberAccess]
    ranks = (draws.argsort(0).argsort(0) - len(draws) / 2)[:, np.ptp(draws, axis=0) > 0]
    central = draws[np.argmin((ranks**2).sum(1))]
    role = np.where(coordinates.is_free[coordinates.index], Role.ESTIMATED, Role.FIXED)
    zero, swaps, no = np.asarray(0.0), np.full(len(model.components), -1), np.asarray(False)
    solution = Solution(central, np.zeros((size, size)), zero, np.asarray(0), role, swaps, zero, no, np.asarray(True))
    return Posterior(Estimates(model, coordinates, solution, sample))


def chains_of(posterior: Posterior) -> Chains:
    return estimates_of(posterior).sample.chains  # pyright: ignore[reportReturnType]


def posterior_page(posterior: Posterior, level: float = 0.95) -> Page:
    percent, settings = f"{100 * level:.10g}%", chains_of(posterior).settings
    table = [["parameter", "mean", "sd", f"lower {percent}", f"upper {percent}", "R-hat", "ESS"]]
    for name, (*values, r_hat, ess) in posterior.summary(level).iterrows():
        mixing = ["-", "-"] if np.isnan(ess) else [f"{r_hat:.3f}", f"{ess:,.0f}"]
        table.append([shorten(str(name)), *(figure(value, values[1]) for value in values), *mixing])
    drawn = "{chains} chains of {draws:,}, seed {seed}, {0:,} divergent".format(posterior.divergences, **settings)
    priors = [f"Prior of {shorten(name)}: {words}." for name, words in posterior.priors.items()]
    facts = {**facts_of(estimates_of(posterior), estimates_of(posterior).tally), "Draws": drawn}
    notes = ["Highest posterior density intervals.", *priors, *remarks_of(posterior)]
    return Page(facts, problems_of(posterior), table, range(1, 7), notes)
