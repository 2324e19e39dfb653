"""Whether chains have mixed, by the rank-normalised measures of Vehtari et al. (2021)."""

import numpy as np
from scipy.special import ndtri

from ._extra import numpyro_module

# For each number drawn: the chains, their parameters, and the copies that ranking them takes.
BYTES_OF_A_DRAW = 88


def _normalised(draws: np.ndarray) -> np.ndarray:
    from scipy.stats import rankdata

    flat = draws.reshape(-1, draws.shape[-1])
    return ndtri((rankdata(flat, axis=0) - 0.375) / (len(flat) + 0.25)).reshape(draws.shape)


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat and the bulk effective sample size of [chain, draw, column]. NaN for a column that never changes."""
    diagnostics, half = numpyro_module("diagnostics"), draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    with np.errstate(all="ignore"):
        bulk, tails = _normalised(halves), _normalised(np.abs(halves - np.median(halves, (0, 1))))
        r_hat = np.fmax(diagnostics.gelman_rubin(bulk), diagnostics.gelman_rubin(tails))
        size = np.asarray(diagnostics.effective_sample_size(bulk))
    most = bulk[..., 0].size * np.log10(bulk[..., 0].size)  # for chains that swing, the estimate is unstable
    is_constant = np.ptp(bulk, axis=(0, 1)) == 0
    size = np.where(size < 0, most, np.minimum(size, most))
    return np.where(is_constant, np.nan, r_hat), np.where(is_constant, np.nan, size)
