"""What the methods for small samples cost once compiled: on Guo's series example, and in a study of its fit."""

import machine  # isort: skip

import time
from collections.abc import Callable
from pathlib import Path

import jaxmask as jm

MODEL, DATA = (
    jm.Model("series(1, 2, 3)", jm.Weibull),
    jm.read(Path(__file__).parents[1] / "examples/data/guo2013_series.csv"),
)


def seconds(work: Callable[[int], object]) -> float:
    """Of the second call. Each has a seed of its own, so that no result is kept."""
    work(0)
    began = time.perf_counter()
    work(1)
    return time.perf_counter() - began


if __name__ == "__main__":
    print(f"On {machine.CORES} core(s).")
    profile = seconds(lambda _: jm.fit(MODEL, DATA).intervals(method="profile"))
    calibrated = seconds(lambda seed: jm.fit(MODEL, DATA).intervals(method=jm.Calibration(seed=seed)))
    print(f"six calibrated intervals: {calibrated:.1f} s, {calibrated / profile:.0f} times the profile's")
    truth, each = jm.fit(MODEL, DATA).model, {}
    cases = {
        "mle": ("estimator", 4000),
        "reduced_bias": ("estimator", 1000),
        "profile": ("interval", 200),
        "bayes": ("estimator", 64),
    }
    for name, (axis, count) in cases.items():
        options = {"replications": count, "masking": jm.RandomMasking(0.3), axis: name}
        each[name] = seconds(lambda seed, options=options: jm.study(truth, 30, seed=seed, **options)) / count
        print(
            f"{name}: {each[name] * 1e3:.2f} ms for each replication, {each[name] / each['mle']:.0f} times that of mle"
        )
