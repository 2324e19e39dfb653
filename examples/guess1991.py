"""Figures 1 and 2 of Guess, Usher and Hodgson (1991), and their appendix on masking that depends on the cause."""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jaxmask as jm

SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
TRUTH = jm.Model("series(1, 2, 3)", jm.Exponential(rate=1))


def masking(share: float) -> jm.MaskingSets:
    """The paper does not say how it splits the masking between its two sets.

    Here a failure is wholly masked with chance q. If it is not, and lies in the subsystem {1,2}, it is masked to that
    with the same chance q. The masked share of all systems is then q + (2/3) (1 - q) q.
    """
    q = (5 - np.sqrt(25 - 24 * share)) / 4
    return jm.MaskingSets({"1|2|3": q, "1|2": (1 - q) * q})


def has_known_subsystem_cause(fits: pd.DataFrame) -> pd.Series:
    """The paper's rule, n1 + n2 > 0. Without such a failure the two rates are not identified, or are both 0."""
    return fits["status"].isin(["converged", "boundary"]) & (fits["1.rate"] + fits["2.rate"] > 0)


def closed_form(table: pd.DataFrame) -> np.ndarray | None:
    """The estimator of the paper's section 4."""
    n1, n2, n3, n12 = ((table["causes"] == causes).sum() for causes in ("1", "2", "3", "1|2"))
    if n1 + n2 == 0:
        return None
    shares = np.array([n1 + n12 * n1 / (n1 + n2), n2 + n12 * n2 / (n1 + n2), n3]) / (n1 + n2 + n3 + n12)
    return shares * len(table) / table["time"].sum()


def check(study: jm.Study, samples: int) -> float:
    """The greatest difference between the general fitter and the closed form, on the first samples of each point."""
    worst = 0.0
    for (n, share), fits in study.estimates().groupby(["n", "masking"]):
        for i, is_kept in enumerate(has_known_subsystem_cause(fits[:samples])):
            want = closed_form(study.data(i, n=n, masking=share).to_frame())
            assert is_kept == (want is not None)
            if want is not None:
                worst = max(worst, np.abs(fits.iloc[i][["1.rate", "2.rate", "3.rate"]] - want).max())
    assert worst < 1e-6
    return worst


def appendix(replications: int) -> pd.Series:
    """Cause 1 is masked in 10% of its failures and cause 2 in 90%, and the fit ignores the difference."""
    truth = jm.Model("series(1, 2)", jm.Exponential(rate=1))
    dependent = jm.MaskingSets({"1|2": {"1": 0.1, "2": 0.9}})
    study = jm.study(truth, [100, 1000, 10_000], replications=replications, masking=dependent)
    return study.summary().xs("1.rate", level="parameter")[["truth", "mean", "bias_mcse", "coverage"]]


def estimators(replications: int, path: Path) -> pd.DataFrame:
    """The paper ends by asking for better estimators. Its rule for leaving samples out never applies to a posterior."""
    priors = {f"{name}.rate": jm.RangePrior(0.25, 4, 0.9) for name in TRUTH.components}
    methods = {"maximum likelihood": "mle", "reduced bias": "reduced_bias", "Bayes": jm.Bayes(priors, chains=1)}
    grid = {share: masking(share) for share in (0, 0.2, 0.4, 0.6, 0.8)}
    study = jm.study(
        TRUTH, 10, replications=replications, masking=grid, estimator=methods, keep=has_known_subsystem_cause
    )
    figure = Figure(figsize=(10, 4), layout="constrained")
    for measure, ax in zip(("bias", "mse"), figure.subplots(1, 2), strict=True):
        jm.plot_study(study, measure, "masking", parameters=["1.rate"], ax=ax).set_xlabel("share of systems masked")
    figure.savefig(path, dpi=90)
    return study.summary().xs("1.rate", level="parameter")[["bias", "bias_mcse", "mse", "coverage", "left_out"]]


def main(replications: int, folder: Path) -> None:
    began, grid = time.perf_counter(), {share: masking(share) for share in SHARES}
    study = jm.study(TRUTH, [10, 100], replications=replications, masking=grid, keep=has_known_subsystem_cause)
    print(f"{2 * len(SHARES) * replications:,} fits took {time.perf_counter() - began:.0f} s.")
    print(f"The closed form agrees to {check(study, min(replications, 100)):.0e} on the samples that were drawn again.")
    print(study.summary()[["bias", "mse", "left_out"]].unstack("parameter").round(3).iloc[:, :7].to_string())
    for measure in ("bias", "mse"):
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        ax = jm.plot_study(study, measure, "masking", ax=figure.subplots())
        ax.set_xlabel("share of systems masked")
        figure.savefig(folder / f"guess1991_{measure}.png", dpi=110)
    print(estimators(min(replications, 1000), folder / "guess1991_estimators.png").round(3).to_string())
    print(f"\nAppendix: the estimate of a rate of 1 tends to 1.8 (printed: 0.9).\n{appendix(min(replications, 1000))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100_000)
    parser.add_argument("--folder", type=Path, default=Path(), help="where the figures go")
    main(**vars(parser.parse_args()))
