"""Bias and coverage of `jm.cumulative_incidence` under heavy masking, and its time for 100,000 rows.

The tables are drawn in plain NumPy, and the true incidence is integrated by SciPy.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize

import jaxmask as jm

NAMES = np.array(["A", "B", "C"])
SHAPES = np.array([0.7, 1.5, 5.0])  # the first failures are nearly all of A, and the last mostly of C
SCALES = np.array([2.0, 1.6, 1.0])
SHARES_FAILED = (0.1, 0.5, 0.9)
DESIGNS = {  # with the number of components that fail before the system does, itself included
    "known": 1,
    "blank": 1,
    "random": 1,
    "rising": 1,
    "resolved": 1,
    "pairs": 1,
    "cuts": 2,
}


def truth(fatal: int) -> tuple[np.ndarray, np.ndarray]:
    """The ages by which `SHARES_FAILED` have failed, and the incidence by [age, cause]."""

    def density(age: float) -> np.ndarray:
        cumulative = (age / SCALES) ** SHAPES
        up = np.exp(-cumulative)
        one, other = np.roll(up, 1), np.roll(up, 2)
        critical = one * other if fatal == 1 else one * (1 - other) + other * (1 - one)
        return SHAPES / age * cumulative * up * critical

    def excess(age: float, share: float) -> float:
        up = np.exp(-((age / SCALES) ** SHAPES))
        return 1 - (up.prod() if fatal == 1 else up @ np.roll(up, 1) - 2 * up.prod()) - share

    ages = np.array([optimize.brentq(excess, 0, 10, (share,)) for share in SHARES_FAILED])
    return ages, np.array([integrate.quad_vec(density, 0, age, epsabs=1e-7)[0] for age in ages])


def as_text(flags: np.ndarray) -> np.ndarray:
    texts = ["|".join(name for j, name in enumerate(NAMES) if code >> j & 1) for code in range(8)]
    return np.array(texts, object)[flags @ [1, 2, 4]]


def draw(rng: np.random.Generator, design: str, size: int) -> dict[str, Any]:
    lives = SCALES * rng.weibull(SHAPES, (4 * size, 3))
    life = np.sort(lives, 1)[:, DESIGNS[design] - 1]
    entry = rng.uniform(-0.5, 0.5, len(life)).clip(0) * (design == "resolved")
    seen = np.flatnonzero(life > entry)[:size]
    lives, life, entry = lives[seen], life[seen], entry[seen]
    end = entry + rng.uniform(0, 4, size)
    has_failed, is_cause, chance = (life <= end)[:, None], lives == life[:, None], rng.random((size, 1))
    table = {"time": np.minimum(life, end), "status": np.where(life <= end, "exact", "right"), "entry": entry}

    others = np.zeros((size, 3), bool)
    if design == "blank":
        others |= chance < 0.8
    elif design == "random":
        others = rng.random((size, 3)) < 0.7
    elif design == "rising":
        others |= chance < np.minimum(0.2 + 0.7 * life[:, None], 0.9)
    elif design == "resolved":
        others |= True
        table["resolved"] = as_text(is_cause & has_failed & (chance < 0.25))
    elif design == "pairs":
        others = np.where(chance < 0.5, np.roll(is_cause, 1, 1), np.roll(is_cause, 2, 1))
    elif design == "cuts":
        others = (lives <= life[:, None]) & (chance < 0.7)
        table["known_failed"] = as_text(others & has_failed)
        table["known_working"] = as_text(~others & (chance < 0.7) & has_failed)
    return table | {"causes": as_text((is_cause | others) & has_failed)}


def measure(design: str, size: int, replications: int) -> pd.DataFrame:
    """By age and cause. An age at which no system is left under observation gets no bounds, and is not counted."""
    rng, (ages, true) = np.random.default_rng(0), truth(DESIGNS[design])
    structure = "k_of_n(2, A, B, C)" if design == "cuts" else None
    found = [jm.cumulative_incidence(draw(rng, design, size), ages, structure=structure) for _ in range(replications)]
    estimate, lower, upper = (pd.DataFrame(own) for own in np.transpose(found, (2, 0, 1)))
    true = true.ravel()
    columns = {
        "true": true,
        "bias": estimate.mean() - true,
        "spread": estimate.std(),
        "coverage": ((lower <= true) & (true <= upper)).sum() / lower.count(),
        "too low": (upper < true).sum() / lower.count(),
        "too high": (lower > true).sum() / lower.count(),
        "width": (upper - lower).mean(),
        "no estimate": estimate.isna().mean(),
    }
    return pd.DataFrame(columns).set_axis(pd.MultiIndex.from_product([SHARES_FAILED, NAMES]))


def summary(cells: pd.DataFrame) -> str:
    worst = cells.iloc[np.argmax(cells["bias"].abs())]
    stretch = np.median(cells["width"] / (2 * 1.96 * cells["spread"]))
    coverage = f"{cells['coverage'].min():.3f} to {cells['coverage'].max():.3f}"
    bias = f"{worst['bias']:+.3f} ({worst['spread']:.3f})"
    return f"{bias} | {coverage} | {stretch:.2f} | {cells['no estimate'].max():.3f}"


def seconds(size: int) -> float:
    table = jm.read(draw(np.random.default_rng(0), "random", size))
    start = time.process_time()
    jm.cumulative_incidence(table)
    return time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[30, 300, 3000])
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--cells", action="store_true", help="also print each age and cause")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jm.FitWarning)
    print("| design | systems | greatest bias (standard deviation) | coverage | relative width | no estimate |")
    for design in options.designs:
        for size in options.sizes:
            cells = measure(design, size, options.replications)
            print(f"| {design} | {size:,} | {summary(cells)} |", flush=True)
            if options.cells:
                print(cells.round(4))
    print(f"100,000 rows: {seconds(100_000):.2f} s of processor time")
