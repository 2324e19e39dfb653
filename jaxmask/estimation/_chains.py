"""The draws of a sampler, and what follows from draws alone."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import listed

_MOST_R_HAT, _LEAST_ESS = 1.01, 400


class PriorCurve(NamedTuple):
    name: str
    words: str
    grid: np.ndarray
    density: np.ndarray


class Chains(NamedTuple):
    names: list[str]  # the model's parameters, and then any other quantities that have a prior
    draws: np.ndarray  # [chain, draw, name]
    mode: np.ndarray
    r_hat: np.ndarray
    ess: np.ndarray
    is_divergent: np.ndarray  # [chain, draw]
    is_cut_short: np.ndarray
    energy: np.ndarray
    priors: list[PriorCurve]
    settings: dict[str, Any]

    def problems(self) -> list[str]:
        found, size = [], self.is_divergent.size
        named = lambda flags: listed(np.array(self.names)[flags])  # noqa: E731
        if (is_apart := self.r_hat > _MOST_R_HAT).any():
            why = "Draw more, or state priors where the data are weak."
            if self.settings["modes"] > 1:
                why = "The posterior has several peaks, as where components can swap roles. Tie them, or state priors."
            found.append(
                f"The chains disagree on {named(is_apart)} (R-hat up to {np.nanmax(self.r_hat):.3f}, where "
                f"{_MOST_R_HAT} is the limit), so these draws are not yet the posterior. {why}"
            )
        if np.isnan(self.r_hat).all():
            found.append("The sampler never moved, so these draws are not the posterior. Check the priors.")
        if (is_few := self.ess < _LEAST_ESS).any():
            found.append(
                f"The draws of {named(is_few)} are worth as few as {np.nanmin(self.ess):.0f} independent ones, and "
                f"intervals need {_LEAST_ESS}. Draw more."
            )
        if count := self.is_divergent.sum():
            found.append(
                f"{count:,} of {size:,} draws diverged: the sampler could not follow part of the posterior, and may "
                "miss it. Raise acceptance towards 0.999, or state narrower priors."
            )
        if (count := self.is_cut_short.sum()) > 0.05 * size:
            found.append(
                f"{count:,} of {size:,} draws were cut short, which is slow but not wrong. Narrower priors help."
            )
        return found


def unmixed(names: list[str], r_hat: np.ndarray, ess: np.ndarray) -> list[str]:
    return [name for name, is_bad in zip(names, (r_hat > _MOST_R_HAT) | (ess < _LEAST_ESS), strict=True) if is_bad]


def hpd(draws: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The shortest interval that holds this share of each column of [draw, column]."""
    ranked, reach = np.sort(draws, 0), min(int(np.ceil(level * len(draws))), len(draws)) - 1
    with np.errstate(invalid="ignore"):
        widths = ranked[reach:] - ranked[: len(ranked) - reach]
    shortest = np.argmin(np.where(np.isnan(widths), np.inf, widths), 0)
    # Where every such interval is infinite, the two tails are equal.
    first = np.where(np.isfinite(widths).any(0), shortest, len(widths) // 2)[None]
    return np.take_along_axis(ranked, first, 0)[0], np.take_along_axis(ranked, first + reach, 0)[0]


def credible(draws: np.ndarray, level: float, side: str) -> np.ndarray:
    """[column, lower or upper]: the HPD interval, or for one side the quantiles."""
    return np.transpose(
        hpd(draws, level) if side == "both" else np.quantile(draws, [1 - level, level], 0, method="inverted_cdf")
    )


def summary_frame(
    names: list[str], draws: np.ndarray, r_hat: np.ndarray, ess: np.ndarray, level: float
) -> pd.DataFrame:
    flat = draws.reshape(-1, len(names))
    lower, upper = hpd(flat, level)
    with np.errstate(all="ignore"):
        columns = {"mean": flat.mean(0), "sd": np.where(np.ptp(flat, axis=0) > 0, flat.std(0, ddof=1), 0.0)}
    return pd.DataFrame(
        columns | {"lower": lower, "upper": upper, "r_hat": r_hat, "ess": ess}, pd.Index(names, name="parameter")
    )
