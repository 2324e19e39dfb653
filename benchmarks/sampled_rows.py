"""The coverage of 95% intervals with weights, clusters and right truncation. The tables are drawn in plain NumPy.

python benchmarks/sampled_rows.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special

import jaxmask as jm

SHAPES, SCALES = np.array([1.2, 3.0]), np.array([200.0, 130.0])
MODEL = jm.Model("series(A, B)", jm.Weibull)
TRUTH = pd.Series({"A.shape": SHAPES[0], "A.scale": SCALES[0], "B.shape": SHAPES[1], "B.scale": SCALES[1]})


def systems(rng: np.random.Generator, normal: np.ndarray, stop: float) -> pd.DataFrame:
    """`normal` has a standard normal number for each system and component. 30% of the failures are masked."""
    lives = SCALES * (-special.log_ndtr(normal)) ** (1 / SHAPES)
    has_failed = lives.min(1) < stop
    causes = np.where(rng.random(len(lives)) < 0.3, "A|B", np.array(["A", "B"])[lives.argmin(1)])
    status = np.where(has_failed, "exact", "right")
    return pd.DataFrame(
        {"time": lives.min(1).clip(max=stop), "status": status, "causes": np.where(has_failed, causes, "")}
    )


def weighted(rng: np.random.Generator) -> pd.DataFrame:
    """Of 1,000 systems, every failure and one survivor in twenty."""
    frame = systems(rng, rng.normal(size=(1000, 2)), 60)
    frame["weight"] = np.where(frame["status"] == "right", 20.0, 1.0)
    return frame[rng.random(len(frame)) < 1 / frame["weight"]]


def clustered(rng: np.random.Generator, clusters: int) -> pd.DataFrame:
    """Ten systems in each, whose normal numbers have a correlation of 0.3."""
    cluster = np.repeat(np.arange(clusters), 10)
    normal = np.sqrt(0.3) * rng.normal(size=(clusters, 2))[cluster] + np.sqrt(0.7) * rng.normal(size=(len(cluster), 2))
    return systems(rng, normal, 150).assign(cluster=cluster)


def truncated(rng: np.random.Generator) -> pd.DataFrame:
    """Those of 150 systems that fail before limits that are uniform from 50 to 200."""
    frame = systems(rng, rng.normal(size=(150, 2)), np.inf).assign(right_truncation=rng.uniform(50, 200, 150))
    return frame[frame["time"] <= frame["right_truncation"]]


DESIGNS = {
    "weights": (weighted, "weight", "robust"),
    "40 clusters": (lambda rng: clustered(rng, 40), "cluster", "robust"),
    "10 clusters": (lambda rng: clustered(rng, 10), "cluster", "robust"),
    "right truncation": (truncated, "right_truncation", "profile"),
}


def main(replications: int) -> None:
    warnings.simplefilter("ignore", jm.FitWarning)
    for name, (draw, role, method) in DESIGNS.items():
        rng = np.random.default_rng(0)
        frame = pd.concat([draw(rng).assign(replication=i) for i in range(replications)])
        fits = jm.fit_many(MODEL, jm.read(frame, columns={role: role}), by="replication")
        is_kept = fits.status == "converged"
        print(f"{name}: {is_kept.sum():,} of {replications:,} converged")
        for own in ("wald", method):
            found = fits.intervals(method=own).loc[fits.groups[is_kept]]
            covers = found["lower"].le(TRUTH, level="parameter") & found["upper"].ge(TRUTH, level="parameter")
            print(f"  {own:8}", covers.groupby(level="parameter").mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
