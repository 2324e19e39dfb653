"""Coverage of 95% Wald intervals in a 2-of-3 system of which only causes are known, in NumPy and SciPy alone.

It uses nothing of jaxmask, and starts each fit at the truth. It shows that the low coverage which `jm.study` finds
for this design belongs to Wald intervals, not to the implementation.
"""

import argparse

import numpy as np
from scipy.optimize import minimize

TRUTH = np.log([1.0, 100, 1.5, 100, 2.5, 100])


def loss(x: np.ndarray, time: np.ndarray, candidate: np.ndarray) -> float:
    shape, scale = np.exp(x[0::2, None]), np.exp(x[1::2, None])
    cumulative = (time / scale) ** shape
    up, down = np.exp(-cumulative), -np.expm1(-cumulative)
    critical = np.roll(up, 1, 0) * np.roll(down, 2, 0) + np.roll(down, 1, 0) * np.roll(up, 2, 0)
    return -np.log(np.sum(candidate * shape / time * cumulative * up * critical, 0)).sum()


def covers(rng: np.random.Generator, size: int) -> np.ndarray:
    lives = np.exp(TRUTH[1::2, None]) * rng.weibull(np.exp(TRUTH[0::2, None]), (3, size))
    time = np.median(lives, 0)
    candidate = lives == time
    candidate[:2] |= ~candidate[2] & (rng.random(size) < 0.3)
    with np.errstate(all="ignore"):  # trial steps may overflow
        x, steps = minimize(loss, TRUTH, (time, candidate), "BFGS", jac="3-point").x, 1e-3 * np.eye(6)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    information = [
        [sum(s * t * loss(x + s * a + t * b, time, candidate) for s, t in corners) / 4e-6 for a in steps] for b in steps
    ]
    return np.abs(x - TRUTH) < 1.959964 * np.sqrt(np.diag(np.linalg.inv(information)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=500)
    parser.add_argument("--replications", type=int, default=2000)
    options, generator = parser.parse_args(), np.random.default_rng(0)
    share = np.mean([covers(generator, options.n) for _ in range(options.replications)], 0)
    for name, own in zip((f"{c}.{p}" for c in "ABC" for p in ("shape", "scale")), share, strict=True):
        print(f"{name}  {own:.3f} ± {np.sqrt(own * (1 - own) / options.replications):.3f}")
