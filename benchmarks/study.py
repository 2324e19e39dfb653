"""A whole Weibull study (3 components, n = 100, 30% masking): jaxmask beside a NumPy and SciPy loop."""

import machine  # isort: skip

import argparse
import json
import subprocess
import sys
import time

import baseline
import numpy as np

import jaxmask as jm

SHAPES, SCALES, SIZE, MASKING = np.array([0.9, 1.3, 1.8]), np.array([1000.0, 900, 840]), 100, 0.3
TRUTH = jm.Model("series(0, 1, 2)", {str(j): jm.Weibull(SHAPES[j], SCALES[j]) for j in range(3)})


def with_scipy(replications: int) -> np.ndarray:
    """The bias of each shape and its Monte Carlo error. The loop computes no standard errors, which spares it work."""
    rng, shapes = np.random.default_rng(0), []
    unseen = np.zeros((3, SIZE), bool)
    for _ in range(replications):
        lives = SCALES[:, None] * rng.weibull(SHAPES[:, None], (3, SIZE))
        candidate = (lives == lives.min(0)) | (rng.random(lives.shape) < MASKING)
        sample = baseline.Sample(lives.min(0), np.full(SIZE, np.nan), candidate, unseen, unseen, np.zeros(SIZE))
        shapes.append(np.exp(baseline.fit(sample)[1][:3]))
    return np.array([np.mean(shapes, 0) - SHAPES, np.std(shapes, 0) / np.sqrt(replications)])


def with_jaxmask(replications: int) -> np.ndarray:
    study = jm.study(TRUTH, SIZE, replications=replications, masking=jm.RandomMasking(MASKING), progress=False)
    return study.summary().loc[[f"{j}.shape" for j in range(3)], ["bias", "bias_mcse"]].to_numpy().T


def measure(replications: int) -> dict[str, float]:
    """Seconds for each replication, once compiled."""
    began = time.perf_counter()
    with_jaxmask(400_000 if replications > 400_000 and machine.CORES > 1 else 2000)  # on the same kind of workers
    seconds, found = {"first": time.perf_counter() - began}, {}
    for name, run, count in (("jaxmask", with_jaxmask, replications), ("scipy", with_scipy, 1000)):
        began = time.perf_counter()
        found[name] = run(count)
        seconds[name] = (time.perf_counter() - began) / count
    (ours, our_error), (theirs, their_error) = found.values()
    if (np.abs(ours - theirs) > 4 * np.hypot(our_error, their_error)).any():
        raise SystemExit("jaxmask and SciPy find different biases")
    return {**seconds, "peak": machine.peak_gigabytes()}


def in_a_new_process(cores: int, replications: int) -> dict[str, float]:
    words = [sys.executable, __file__, "--cores", cores, "--replications", replications]
    return json.loads(subprocess.check_output(list(map(str, words))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("--cores", "--replications"):
        parser.add_argument(option, type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.replications:
        print(json.dumps(measure(options.replications)))
        sys.exit()
    machine.release()
    # In turns, and the best of each, because a shared machine changes its pace.
    sizes = ((1, 100_000), (2, 100_000), (1, 1_000_000), (2, 1_000_000))
    rounds = [[in_a_new_process(*own) for own in sizes] for _ in range(2)]
    best = [{key: min(run[key] for run in runs) for key in runs[0]} for runs in zip(*rounds, strict=True)]
    one, two, many_on_one, many = best
    print(f"one core: SciPy {one['scipy'] * 1e6:,.0f} us, jaxmask {one['jaxmask'] * 1e6:.1f} us for each replication")
    print(f"          {one['scipy'] / one['jaxmask']:.1f} times faster, after {one['first']:.1f} s for the first call")
    for label, alone, both in (("100,000", one, two), ("1,000,000", many_on_one, many)):
        gain = alone["jaxmask"] / both["jaxmask"]
        print(f"{label} replications: two cores are {gain:.2f} times as fast as one, in {both['peak']:.2f} GB")
    growth = [f"{10 * long['jaxmask'] / short['jaxmask']:.1f}" for short, long in ((one, many_on_one), (two, many))]
    print(f"a million take {many['jaxmask'] * 1e6:.0f} s on two cores")
    print(f"ten times the replications take {growth[0]} times as long on one core, and {growth[1]} times on two")
